import os
import sys
from pathlib import Path

import pytest

from ibm.cli import main


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"mpi", "mpiexec"} & set(item.fixturenames):
            item.add_marker("mpi")
        if item.get_closest_marker("full_size"):
            item.add_marker("slow")
        if "slurm" in item.fixturenames:  # these mostly wait, so one worker takes them all while the others compute
            item.add_marker(pytest.mark.xdist_group("slurm"))


@pytest.fixture(scope="session")
def real_data():
    """Other people's data, which the project does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real assessment files are not in ../shared/data")
    return folder


@pytest.fixture
def one_core(monkeypatch):
    """Where tests run side by side, the other cores are taken: a further worker would only cost its start."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")


@pytest.fixture
def undrawn(monkeypatch):
    """For a test of a page's words. Its figures are made, but not turned into pixels, which takes most of the time."""
    monkeypatch.setattr("ibm.report.style.png_of", lambda figure: b"")


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `ibm` in an empty folder, and gives its exit status, output and errors."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["ibm", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
