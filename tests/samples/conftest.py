"""A small store with every kind of locus, and other people's readers of VCF."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest
from samples.genes import STUDY

import ibm


def lacking(reason):
    if os.environ.get("IBM_REQUIRE_VCF_READERS") == "1":
        pytest.fail(f"IBM_REQUIRE_VCF_READERS is set, but {reason}")
    pytest.skip(reason)


@pytest.fixture
def bcftools():
    """Gives what it printed. Even a warning is a failure."""
    if not shutil.which("bcftools"):
        lacking("bcftools is not installed")

    def run(*words):
        done = subprocess.run(["bcftools", *map(str, words)], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


@pytest.fixture(params=["plink1.9", "plink2"])
def plink(request):
    """Runs with its defaults. Even a warning is a failure."""
    if not shutil.which(request.param):
        lacking(f"{request.param} is not installed")

    def run(*words):
        done = subprocess.run([request.param, *map(str, words)], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")

    return run


@pytest.fixture
def allel():
    if importlib.util.find_spec("allel") is None:
        if sys.version_info >= (3, 14):
            pytest.skip("scikit-allel has no wheel for this Python")
        lacking("scikit-allel is not installed")
    return importlib.import_module("allel")


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("samples") / "genes.zarr"
    ibm.run(STUDY, path, workers=1)
    return path
