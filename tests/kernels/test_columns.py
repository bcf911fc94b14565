"""A misspelt column is named, and declared columns lie where the kernels look for them."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pytest

from ibm import kernels
from ibm.kernels.constants import COLUMN, STATE, TRAIT
from ibm.kernels.machinery.fish_column_layout import FISH, Columns
from ibm.kernels.machinery.jit_decorators import Step
from ibm.kernels.step_arguments import CountedFish, CountedWork, Stock, Totals

FOLDER = Path(kernels.__file__).parent
RECORDS = {"fish": CountedFish, "stock": Stock, "totals": Totals, "work": CountedWork}


def misspelt(source, steps):
    """A step may use its own parameters, and a helper those of any step of its module."""
    for function in (node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)):
        own = [steps[function.name]] if function.name in steps else steps.values()
        known = {name: {*dir(record), *get_type_hints(record)} for name, record in RECORDS.items()}
        known["given"] = {name for step in own for name in step.given.names}
        for node in ast.walk(function):
            owner = getattr(getattr(node, "value", None), "id", None)
            if isinstance(node, ast.Attribute) and owner in known and node.attr not in known[owner]:
                yield f"{function.name}: {owner}.{node.attr}"


def source_and_steps(name):
    steps = {key: one for key, one in vars(import_module(f"ibm.kernels.{name}")).items() if isinstance(one, Step)}
    return (FOLDER / f"{name.replace('.', '/')}.py").read_text(), steps


@pytest.mark.parametrize(
    "path", [*FOLDER.glob("[a-z]*.py"), *FOLDER.glob("machinery/[a-z]*.py")], ids=lambda path: path.name
)
def test_no_kernel_misspells_a_column_or_a_parameter(path):
    assert list(misspelt(*source_and_steps(".".join(path.relative_to(FOLDER).with_suffix("").parts)))) == []


def test_a_misspelling_would_be_found():
    source, steps = source_and_steps("maturation")
    source = source.replace("given.oldest", "given.eldest").replace("totals.matured_age", "totals.mature_age")
    assert {*misspelt(source, steps)} == {"mature_by_age: given.eldest", "_mature_the_chosen: totals.mature_age"}


@pytest.mark.slow
def test_mypy_names_a_misspelt_column(tmp_path):
    """With the settings of `make lint`, and so with its cache."""
    program = (
        "from ibm.kernels.step_arguments import Fish\ndef grow(fish: Fish) -> None:\n    fish.lenght[0] = fish.age[0]"
    )
    (tmp_path / "misspelt.py").write_text(program)
    command = [sys.executable, "-m", "mypy", tmp_path / "misspelt.py"]
    done = subprocess.run(command, cwd=FOLDER.parents[1], capture_output=True, text=True)
    assert '"Fish" has no attribute "lenght"' in done.stdout and "Found 1 error" in done.stdout


def test_python_and_the_kernels_agree_on_where_each_column_lies():
    columns = Columns(tuple("abcde"), ("index", "span"), ("intake",))
    blocks = np.zeros(1, columns.dtype)

    def offset(view):
        return view.ctypes.data - blocks.ctypes.data

    assert columns.dtype.itemsize % 64 == offset(columns.view(blocks, "length")) % 64 == 0
    for name in ("length", "gonad", "index", "span", "intake"):
        assert offset(columns.view(blocks, name)) == FISH.fields["state"][1] + 4 * COLUMN * columns.number(STATE, name)
    for kind in ("genetic", "expressed"):
        assert offset(columns.view(blocks, kind)[..., 4]) == FISH.fields[kind][1] + 8 * COLUMN * columns.number(
            TRAIT, "e"
        )


def test_a_stock_has_columns_only_for_what_it_declares():
    three, four = (Columns(tuple("abcd"[:count])).dtype.itemsize for count in (3, 4))
    assert four - three == 2 * 4 * COLUMN
