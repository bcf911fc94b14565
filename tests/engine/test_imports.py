"""Imports run one way, and the heavy ones come late."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ABOVE_THE_ENGINE = ["ibm.cli", "ibm.report", "ibm.analysis", "ibm.runner", "ibm.results"]
MAY_NOT_IMPORT = {
    "kernels": ["ibm", "mpi"],
    "mpi": ["ibm", "kernels"],
    "ibm/biology": [*ABOVE_THE_ENGINE, "ibm.engine", "ibm.study"],
    "ibm/fishery": [*ABOVE_THE_ENGINE, "ibm.engine", "ibm.study"],
    "ibm/readers": [*ABOVE_THE_ENGINE, "ibm.engine", "ibm.study"],
    "ibm/theory": [*ABOVE_THE_ENGINE, "ibm.engine"],
    "ibm/study": ABOVE_THE_ENGINE,
    "ibm/engine": ABOVE_THE_ENGINE,
    "ibm/results": ABOVE_THE_ENGINE[:4],
    "ibm/runner": ABOVE_THE_ENGINE[:3],
    "ibm/analysis": ABOVE_THE_ENGINE[:2],
    "ibm/report": ABOVE_THE_ENGINE[:1],
}


def imports_of(source):
    for node in ast.walk(ast.parse(source.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (f"{getattr(node, 'module', '')}.{alias.name}.".lstrip(".") for alias in node.names)


@pytest.mark.parametrize(("package", "forbidden"), MAY_NOT_IMPORT.items())
def test_imports_run_one_way(package, forbidden):
    imports = [(source.name, name) for source in (ROOT / package).rglob("*.py") for name in imports_of(source)]
    assert imports
    assert [pair for pair in imports if pair[1].startswith(tuple(f"{name}." for name in forbidden))] == []


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [(["--help"], {"numba", "zarr", "xarray", "numpy", "matplotlib"}), (["init", "enberg2009"], {"numba", "xarray"})],
)
def test_quick_commands_import_nothing_heavy(arguments, heavy):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "ibm", *arguments], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported
    assert not imported & heavy
