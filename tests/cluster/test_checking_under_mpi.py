import subprocess
import sys
from pathlib import Path

import pytest
from runner.studies import command

pytestmark = pytest.mark.slow

LOADS = """
from pathlib import Path
from mpi4py import MPI
import ibm

try:
    ibm.run("enberg2009", overrides={"sweep": {"fleet.trawl.assessment_sd": [i / 300 for i in range(2000)]}})
except ibm.UserError as mistake:
    Path(f"rank{MPI.COMM_WORLD.rank}").write_text(str(mistake))
"""


def test_every_rank_gets_the_same_mistake(mpiexec):
    done = subprocess.run([*mpiexec(2), sys.executable, "-c", LOADS], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert "must be at most 3, not 3.00333" in Path("rank0").read_text() == Path("rank1").read_text()


def test_ctrl_c_during_the_checks_stops_every_rank(mpiexec):
    Path("stops.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\ndef rule(stock, f): return f\n")
    rules = ["my_rules.py:rule", "stops.py:rule"]
    sweep = f'{{ seed = {{ from = 1, to = 5000, step = 1 }}, "phase.harvest.fleet.trawl.function" = {rules} }}'
    said = command("run", "ruled.toml", f"--set=sweep={sweep}", launcher=mpiexec(2), status=75)
    assert "Stopped by SIGINT" in said
    assert not Path("ruled.zarr").exists()
