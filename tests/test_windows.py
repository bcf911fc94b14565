"""A clone that was made on Windows works under WSL, and Windows itself gets one line."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Windows has no fcntl. The standard modules are imported first, or they would look for modules that only Windows has.
AS_ON_WINDOWS = "import pathlib, runpy, sys; sys.platform = 'win32'; sys.modules['fcntl'] = None; "


def git(*words):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a clone")
    return subprocess.run(["git", *map(str, words)], cwd=ROOT, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    "program",
    ["import ibm", "from ibm.cli import main; main()", "runpy.run_module('ibm', run_name='__main__')"],
    ids=["import", "command", "python -m"],
)
def test_windows_itself_gets_one_line(program):
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS + program, "--help"], capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "") and "Use WSL" in line


def test_windows_allows_every_name():
    names = git("ls-files", "-z").split("\0")[:-1]
    forbidden = re.compile(r'[<>:"|?*\\]|[. ](/|$)|(^|/)(con|prn|aux|nul|com\d|lpt\d)([./]|$)|.{160}', re.IGNORECASE)
    assert list(filter(forbidden.search, names)) == []
    assert len({name.casefold() for name in names}) == len(names)


@pytest.mark.slow
def test_a_clone_with_the_settings_of_git_for_windows_runs_and_keeps_its_line_ends(tmp_path):
    clone = tmp_path / "clone"
    git("clone", "--config=core.symlinks=false", "--config=core.autocrlf=true", ROOT, clone)
    assert (clone / "ibm/kernels").is_file()
    ends = [line.split() for line in git("-C", clone, "ls-files", "--eol").splitlines()]
    assert [line[-1] for line in ends if line[0][2:] != line[1][2:] and line[0] != "i/"] == []
    scripts = [*clone.glob("slurm/*"), *clone.glob(".ci/*"), clone / "Makefile", clone / "ibm/runner/requeue.sh"]
    assert [path for path in scripts if b"\r" in path.read_bytes()] == []

    # As `pip install --editable` does, this puts the clone on the path.
    program = f"""if True:
        import ibm, ibm.kernels, ibm.mpi
        assert all(module.__file__.startswith({str(clone)!r}) for module in (ibm, ibm.kernels, ibm.mpi))
        keys = {{"replicates": 2, "superindividual": 200}}
        assert (ibm.run("enberg2009", overrides=keys, workers=2).status != "failed").all()"""
    subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(clone)}, check=True
    )
