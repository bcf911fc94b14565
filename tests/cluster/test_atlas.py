"""An atlas is the same however it is run."""

import signal
from pathlib import Path

import pandas as pd
import pytest
from atlas.made_up_stocks import QUICK, SETTINGS, work_in_this_process, write_stock_file
from cluster.jobs import ended, logs, submit
from runner.studies import assert_same_bits, command, finish, start, wait_for

import ibm

pytestmark = pytest.mark.slow


def test_an_array_of_ranks_goes_on_past_failures_and_gives_the_row_of_one_process(slurm, mpi, monkeypatch):
    """The first element's rank 0 has the dab, whose folder is blocked, and its rank 1 has the cod."""
    files = [write_stock_file("dab.toml", "Dab"), "absent.toml", write_stock_file("cod.toml", "Cod")]
    Path("atlas/.atlas").mkdir(parents=True)
    Path("atlas/stocks").mkdir()
    Path("atlas/stocks/dab").write_text("")
    job = submit("--atlas", *files, "-o", "atlas", *SETTINGS, "--tasks=2", "--ranks=2", f"--mpi={mpi.plugin}")
    work_in_this_process(monkeypatch)
    ibm.atlas.atlas("cod.toml", "alone", overrides=QUICK, workers=1)
    assert ended(job) == ["FAILED"] * 2 and "2 stocks to do, on 2 ranks" in logs(), logs()
    assert list(pd.read_csv("atlas/atlas.csv").status) == ["failed", "failed", "done"], logs()
    assert len({Path(folder, "atlas.csv").read_text().splitlines()[-1] for folder in ("atlas", "alone")}) == 1
    assert_same_bits(*(ibm.open(f"{folder}/stocks/cod/future.zarr") for folder in ("atlas", "alone")))


@pytest.mark.full_size
def test_ranks_and_workers_that_take_over_from_a_stop_and_a_kill_write_what_one_process_does(mpiexec):
    files = write_stock_file("north/cod.toml", "Cod"), write_stock_file("south/cod.toml", "Cod", a50=5)
    words = "atlas", *files, *SETTINGS, "-o"

    def summary(folder):
        return {name: Path(folder, name).read_bytes() for name in ("atlas.csv", "atlas.html", "atlas.png")}

    command(*words, "alone", "--workers=1")
    said = command(*words, "ranks", launcher=mpiexec(2))
    assert "on 2 ranks" in said and said.count("atlas.html") == 1
    assert summary("ranks") == summary("alone")

    for number, status, made in ((signal.SIGTERM, 75, "hindcast/future.toml"), (signal.SIGKILL, -9, "future.zarr")):
        stopped = start(*words, "resumed", "--workers=2")
        wait_for(Path("resumed/stocks/north-cod", made).exists)
        stopped.send_signal(number)
        finish(stopped, status)
    command(*words, "resumed", "--workers=2")
    assert summary("resumed") == summary("alone")
    assert "to do" not in command(*words, "resumed")
