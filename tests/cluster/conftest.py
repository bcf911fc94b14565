import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from runner.studies import write_studies

import ibm

# MPI libraries listen on all interfaces, so their tests get a network of their own where that is allowed.
# Open MPI does not start on loopback alone, so it has a bridge too, which leads nowhere.
OWN_NETWORK = """
ip link set lo up && ip address add 127.0.0.2/8 dev lo &&
ip link add nowhere up type bridge && ip address add 192.0.2.1/32 dev nowhere && exec "$@"
"""
CONFINED = ["unshare", "--net", "sh", "-c", OWN_NETWORK, "-"]


def lacking(reason):
    if os.environ.get("IBM_REQUIRE_CLUSTER") == "1":
        pytest.fail(f"IBM_REQUIRE_CLUSTER is set, but {reason}")
    pytest.skip(reason)


def works(command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True, timeout=60).returncode == 0


class MPI(NamedTuple):
    name: str
    mpiexec: list[str]
    plugin: str  # of srun
    refusal: str  # what is said without that plugin


@functools.cache
def installed_mpi():
    """The one that mpi4py loads. `make test-versions` makes that Open MPI."""
    ask = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.get_vendor()[0])"
    name = subprocess.run([sys.executable, "-c", ask], capture_output=True, text=True).stdout.strip()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if not name or not (program := shutil.which("mpiexec", path=path)):
        lacking("there is no MPI: `pip install mpi4py mpich` gives one")
    if name == "Open MPI":
        options = ["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
        return MPI(name, [shutil.which("mpiexec.openmpi") or program, *options], "pmix", "direct launched")
    return MPI(name, [program], "pmi2", "but MPI joins only 1")


@pytest.fixture(scope="session")
def mpi():
    return installed_mpi()


@pytest.fixture(scope="session")
def mpiexec():
    """The words that start a number of ranks."""
    program = installed_mpi().mpiexec
    confinement = CONFINED if works([*CONFINED, "true"]) else []
    return lambda ranks: [*confinement, *program, "-n", str(ranks)]


@pytest.fixture(scope="session")
def slurm(tmp_path_factory):
    """Only the throwaway one: tests must not fill a real cluster's queue."""
    configuration = Path(os.environ.get("SLURM_CONF", "absent"))
    if not (configuration.is_file() and "ClusterName=ibm-test" in configuration.read_text() and works(["sinfo"])):
        lacking("no test SLURM is running: use `.ci/start-slurm pytest tests/cluster`")
    from ibm.kernels.machinery.compiled_cache import cache_folder

    # Each host has a cache of its own. A copy spares it the compiling.
    write_studies(studies := tmp_path_factory.mktemp("studies"))
    for study in ("small.toml", "ruled.toml"):
        ibm.run(studies / study, workers=1)
    for host in ("steady", "frail"):
        cache = configuration.parent / host / "cache/ecogen-ibm" / cache_folder().name
        shutil.copytree(cache_folder(), cache, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))


@pytest.fixture(autouse=True)
def among_studies(tmp_path, monkeypatch):
    write_studies(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
