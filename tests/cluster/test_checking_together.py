import subprocess
import sys
from pathlib import Path

import pytest
from runner.studies import command

pytestmark = pytest.mark.slow

PLANS = """
from dataclasses import replace
from functools import partial
from ibm import UserError, mpi
from ibm.runner.plan import make_plan
from ibm.runner.shared_checks import visit_together

def compare():
    together = partial(visit_together, pool)
    try:
        make_plan("enberg2009", {"sweep": {"fleet.trawl.assessment_sd": [i / 300 for i in range(2000)]}}, together)
    except UserError as mistake:
        print(mistake)
    shared, alone = make_plan("eikeset2013-grid", None, together), make_plan("eikeset2013-grid")
    assert replace(shared, study=None) == replace(alone, study=None)
    assert shared.study.cell.cache_info().misses < shared.study.cell_count

pool = mpi.join()
pool.lead(compare)
"""


def test_two_ranks_share_the_cells_and_come_to_the_plan_or_the_mistake_of_one(mpiexec):
    done = subprocess.run([*mpiexec(2), sys.executable, "-c", PLANS], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert "must be at most 3, not 3.00333" in done.stdout


@pytest.mark.parametrize("rank", [0, 1])
def test_ctrl_c_stops_the_checks(mpiexec, rank):
    Path("stops.py").write_text(
        "import signal\n"
        "from mpi4py import MPI\n"
        f"if MPI.COMM_WORLD.rank == {rank}: signal.raise_signal(signal.SIGINT)\n"
        "def rule(stock, f): return f\n"
    )
    rules = ["my_rules.py:rule", "stops.py:rule"]  # each rank's first task has both, and the first cell has only one
    sweep = f'{{ seed = {{ from = 1, to = 5000, step = 1 }}, "phase.harvest.fleet.trawl.function" = {rules} }}'
    said = command("run", "ruled.toml", f"--set=sweep={sweep}", launcher=mpiexec(2), status=75)
    assert "Stopped by SIGINT" in said
    assert not Path("ruled.zarr").exists()
