import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runner.studies import write_studies

# MPI libraries listen on all interfaces, so their tests get a network of their own where that is allowed.
LOOPBACK_ONLY = [
    "unshare",
    "--net",
    "sh",
    "-c",
    'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"',
    "-",
]


def lacking(reason):
    if os.environ.get("IBM_REQUIRE_CLUSTER") == "1":
        pytest.fail(f"IBM_REQUIRE_CLUSTER is set, but {reason}")
    pytest.skip(reason)


def works(command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True, timeout=60).returncode == 0


@pytest.fixture(scope="session")
def mpiexec():
    """The words that start a number of ranks."""
    program = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if not program or not importlib.util.find_spec("mpi4py"):
        lacking("there is no MPI: `pip install mpi4py mpich` gives one")
    confinement = LOOPBACK_ONLY if works([*LOOPBACK_ONLY, "true"]) else []
    return lambda ranks: [*confinement, program, "-n", str(ranks)]


@pytest.fixture(scope="session")
def slurm():
    """Only the throwaway one: tests must not fill a real cluster's queue."""
    configuration = Path(os.environ.get("SLURM_CONF", "absent"))
    if not (configuration.is_file() and "ClusterName=ibm-test" in configuration.read_text() and works(["sinfo"])):
        lacking("no test SLURM is running: use `.ci/start-slurm pytest tests/cluster`")


@pytest.fixture(autouse=True)
def among_studies(tmp_path, monkeypatch):
    write_studies(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
