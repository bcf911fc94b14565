"""Calibration and sensitivity analysis give the same files however they are run."""

import signal
from pathlib import Path

import pytest
from runner.studies import command, finish, start, wait_for

pytestmark = pytest.mark.slow

COMMON = """
base = "eikeset2013"
set = { replicates = 1, superindividual = 2e6, first_year = 0, phase.burnin.years = 5, phase.projection.years = 10 }
vary."phase.projection.fleet.feeding.f" = { from = 0.05, to = 0.5 }
"""
SETTINGS = {
    "calibrate": """
        fitted = { from = 2, to = 8 }
        generations = 4
        range_generations = 2
        observed.fbar.file = "f.csv"
    """,
    "sensitivity": """
        samples = 16
        result.yield.variable = "catch"
    """,
}


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture(params=SETTINGS)
def words(request):
    Path("f.csv").write_text("year,f\n2,0.1\n4,0.12\n6,0.11\n8,0.13\n")
    Path("settings.toml").write_text(COMMON + SETTINGS[request.param])
    command(request.param, "settings.toml", "-o", "alone", "--workers=1")
    return request.param, "settings.toml"


def test_ranks_and_workers_that_take_over_from_a_stop_write_what_one_process_does(words, mpiexec):
    said = command(*words, "-o", "ranks", launcher=mpiexec(2))
    assert "on 2 ranks" in said and said.count("report.html") == 1
    assert files("ranks") == files("alone")

    stopped = start(*words, "-o", "resumed", "--workers=1")
    wait_for(lambda: any(Path("resumed").glob("runs/*/data/c.*")))
    stopped.send_signal(signal.SIGTERM)
    assert "Work is saved" in finish(stopped, status=75)
    command(*words, "-o", "resumed", "--workers=2")
    assert files("resumed") == files("alone")
