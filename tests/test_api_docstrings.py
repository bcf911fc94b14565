"""Checks the docstrings of the documented Python API, from which docs/reference/python.md is written."""

import doctest
import inspect
import runpy
from pathlib import Path

import pytest

import ibm

ROOT = Path(__file__).parents[1]
WRITER = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))
MEMBERS = {name: one for module in WRITER["public_modules"]() for name, one in WRITER["public_members"](module).items()}
FUNCTIONS = [name for name, member in MEMBERS.items() if inspect.isfunction(member)]
CLASSES = [name for name, member in MEMBERS.items() if inspect.isclass(member)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_every_parameter_and_has_an_example(name):
    sections = dict(WRITER["sections_of"](inspect.getdoc(MEMBERS[name]) or ""))
    described = WRITER["entries_of"](sections.get("Args", ""))
    assert sorted(described) == sorted(inspect.signature(MEMBERS[name]).parameters)
    assert all(described.values())
    assert doctest.DocTestParser().get_examples(sections.get("Example", ""))


@pytest.mark.slow
def test_the_examples_give_what_they_show(tmp_path, monkeypatch, one_core):
    """Runs them all in one process, so that they share the imports and the compiled code."""
    runner, report = doctest.DocTestRunner(verbose=False), []
    for number, name in enumerate(FUNCTIONS + CLASSES):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "examples").symlink_to(ROOT / "examples")
        monkeypatch.chdir(folder)
        examples = doctest.DocTestParser().get_doctest(inspect.getdoc(MEMBERS[name]) or "", {"ibm": ibm}, name, None, 0)
        runner.run(examples, out=report.append)
    assert not report, "".join(report)
