import contextlib
import json
import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from runner.studies import IBM, assert_same_bits, assert_undisturbed, command, diary, undisturbed
from typer.testing import CliRunner

import ibm
from ibm.cli import build_app
from ibm.mpi.local_process_pool import Processes
from ibm.results.chunk_files import ChunkFiles
from ibm.runner.plan import make_plan
from ibm.runner.tasks import Tasks
from ibm.runner.worker_counts import choose_workers
from ibm.support import allotted_resources


@pytest.mark.slow
def test_one_worker_and_two_give_the_same_bits_in_memory_and_in_a_store():
    assert set(undisturbed("small.toml").status.values.flat) == {"done", "extinct"}
    assert_same_bits(ibm.run("small.toml", workers=2), undisturbed("small.toml"))
    assert_same_bits(ibm.run("small.toml", "two.zarr", workers=2), undisturbed("small.toml"))
    assert {path.name for path in Path("two.zarr/ibm-work").rglob("*") if path.is_file()} == {
        "leaving",
        "lock",
        "zarr.json",
    }


@pytest.mark.slow
def test_the_command_names_its_store_after_the_study_and_status_calls_it_complete():
    assert "small.zarr: 12 runs: 6 done, 6 extinct, 0 failed, 0 missing" in command("run", "small.toml")
    assert_undisturbed("small.zarr", "small.toml")
    status = CliRunner().invoke(build_app(), ["status", "small.zarr"])
    assert (status.exit_code, status.stdout.splitlines()[-1]) == (0, "Complete.")


def test_results_carry_the_study_that_makes_them_again():
    results = undisturbed("ruled.toml")
    Path("my_rules.py").unlink()
    assert_same_bits(ibm.run(json.loads(results.attrs["study"]), workers=1), results)
    assert results.attrs["seed"] == 2009
    assert json.loads(results.attrs["versions"])["numpy"] == np.__version__


@pytest.mark.parametrize("evolution", [True, False])
def test_shared_beginnings_leave_results_unchanged(evolution):
    alone = ibm.run("small.toml", overrides={"sweep": {}, "evolution": evolution, "phase.harvest.fleet.trawl.f": 0.3})
    together = undisturbed("small.toml").sel(f=0.3, evolution=evolution, drop=True)
    assert_same_bits(alone, together[list(alone)])


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 3])
def test_a_shared_beginning_is_simulated_once_for_each_replicate(workers):
    command("run", "ruled.toml", f"--workers={workers}", env={"DIARY": "diary"})
    assert Counter(f for _, _, f in diary()) == {"0.05": 2 * 10, "0.1": 2 * 20, "0.2": 2 * 20, "0.3": 2 * 20}


def test_a_kept_population_starts_another_study():
    base = {"base": "enberg2009", "superindividual": 200, "replicates": 2, "phase.harvest.years": 5}
    spinup = base | {"schedule": ["harvest"], "keep_population": True}
    first = ibm.run(spinup, "spinup.zarr")
    founders = {"source": "saved", "file": "spinup.zarr/populations/cell0-replicate{replicate}.h5"}
    second = ibm.run(base | {"schedule": ["harvest"], "founders": founders})
    whole = ibm.run(base | {"schedule": ["harvest"], "phase.harvest.years": 10})
    np.testing.assert_array_equal(np.concatenate([first.biomass, second.biomass], axis=1), whole.biomass)
    with pytest.raises(ibm.UserError, match="needs a store"):
        ibm.run(spinup)


def test_a_swept_duration_pads_the_shorter_cells():
    results = ibm.run("small.toml", overrides={"replicates": 1, "sweep": {"phase.harvest.years": [2, 5]}})
    assert results.biomass.notnull().sum("year").values.ravel().tolist() == [32, 35]
    assert results.phase.sel(year=23).values.tolist() == ["moratorium", "harvest"]


def test_check_counts_the_runs_and_writes_nothing():
    before = set(Path().iterdir())
    said = CliRunner().invoke(build_app(), ["check", "small.toml", "--set", "replicates=5"]).stdout
    for fact in ("4 (2 f x 2 evolution)", "Runs       20\n", "Time", "Memory", "Disk"):
        assert fact in said
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("overrides", "store", "key"),
    [
        ({"superindividual": 0.001}, "big.zarr", "Raise `superindividual`"),
        ({"cohort_size": 10**6, "founders.number": 1e9}, "big.zarr", "Lower `cohort_size`"),
        ({"replicates": 10**6}, None, "`replicates`"),
    ],
)
def test_a_study_past_the_memory_is_refused_at_once(monkeypatch, overrides, store, key):
    monkeypatch.setattr(allotted_resources, "memory", lambda: 2**30)
    with pytest.raises(ibm.UserError, match=f"of memory.*{key}"):
        ibm.run("small.toml", store, overrides=overrides)
    assert not Path("big.zarr").exists()


def test_workers_past_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(allotted_resources, "memory", lambda: 1.5 * make_plan("small.toml").worker_bytes)
    with pytest.raises(ibm.UserError, match="Set `workers` to 1 or fewer"):
        ibm.run("small.toml", workers=2)


@pytest.mark.parametrize("number", [{"workers": 0}, {"workers": 1.5}, {"threads": True}])
def test_impossible_numbers_of_workers_are_refused(number):
    with pytest.raises(ibm.UserError, match="whole number"):
        ibm.run("small.toml", **number)


@pytest.mark.parametrize(
    ("tasks", "workers", "threads", "expected"),
    [
        (100, None, None, (8, 1)),
        (2, None, None, (2, 4)),
        (100, None, 4, (2, 4)),
        (100, 4, 8, (4, 2)),
        (100, 16, 2, (16, 1)),
        (1, 1, None, (1, 1)),
    ],
)
def test_threads_take_only_the_cores_that_workers_leave(monkeypatch, tasks, workers, threads, expected):
    monkeypatch.setattr(allotted_resources, "cores", lambda: 8)
    monkeypatch.setattr(allotted_resources, "memory", lambda: 2**36)
    chosen = choose_workers(Processes(), make_plan("enberg2009"), tasks, workers, threads, logging.info)
    assert chosen == expected


@pytest.mark.slow
def test_a_terminal_gets_a_bar():
    near, far = os.openpty()
    process = subprocess.Popen([*IBM, "run", "small.toml"], stderr=far, env={**os.environ, "TERM": "xterm"})
    os.close(far)
    screen = b""
    with os.fdopen(near, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
        while more := terminal.read(4096):
            screen += more
    assert process.wait() == 0
    assert b"12 of 12 runs" in screen


@pytest.mark.slow
def test_a_script_without_a_main_guard_can_use_workers():
    Path("script.py").write_text("import ibm\nprint('once')\nibm.run('small.toml', 'out.zarr', workers=2)")
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout == b"once\n"
    assert_undisturbed("out.zarr", "small.toml")


@pytest.mark.slow
def test_8282_runs_make_at_most_2000_files():
    sweep = {"phase.harvest.fleet.trawl.f": {"from": 0, "to": 0.4, "step": 0.01}}
    brief = {"schedule": ["harvest"], "phase.harvest.years": 2, "replicates": 202, "sweep": sweep}
    results = ibm.run("enberg2009", "grid.zarr", overrides=brief | {"superindividual": 1000})
    assert (results.status == "done").sum() == 8282
    assert len(list(Path("grid.zarr").rglob("*"))) <= 2000


def test_without_a_store_each_machine_uses_its_own_temporary_folder(monkeypatch, tmp_path):
    plan = make_plan("small.toml")
    sent = pickle.dumps(Tasks(plan.study, plan.layout, {}, None, 1, 60))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert pickle.loads(sent).folder.parent == tmp_path


def test_status_reads_each_chunk_once(monkeypatch):
    ibm.run("small.toml", "small.zarr", workers=1)
    read, read_block = Counter(), ChunkFiles.read_block
    monkeypatch.setattr(ChunkFiles, "read_block", lambda *given: read.update(given[1:2]) or read_block(*given))
    assert "6 done, 6 extinct" in CliRunner().invoke(build_app(), ["status", "small.zarr"]).stdout
    assert set(read.values()) == {1}
