import contextlib
import json
import os
import random
import shutil
import signal
import time
from pathlib import Path

import pytest
from runner.studies import (
    LONG_YEARS,
    assert_same_bits,
    assert_undisturbed,
    command,
    diary,
    finish,
    start,
    undisturbed,
    wait_for,
)
from stocks import SMALL_COD

import ibm
from ibm.results import chunk_grouping, store_creation
from ibm.results.store_reader import Store
from ibm.runner import shared_spinups
from ibm.support import allotted_resources

SLOWLY = {"DIARY": "diary", "SECONDS_PER_YEAR": "0.001"}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def chunk_count():
    return len(list(Path("small.zarr").glob("data/c.*.0.0")))


def test_a_second_run_does_only_what_is_missing(monkeypatch):
    expected = undisturbed("ruled.toml")
    ibm.run("ruled.toml", "out.zarr", workers=1)
    monkeypatch.setenv("DIARY", "diary")
    ibm.run("ruled.toml", "out.zarr", workers=1)
    assert diary() == []
    Path("out.zarr/data/c.2.1.0.0").unlink()
    assert_same_bits(ibm.run("ruled.toml", "out.zarr", workers=1), expected)
    assert [f for _, _, f in diary()] == ["0.05"] * 10 + ["0.3"] * 20


@pytest.mark.parametrize("most_chunks", [1800, 3])
def test_more_replicates_extend_a_store(monkeypatch, most_chunks):
    expected = undisturbed("ruled.toml")
    ibm.run("ruled.toml", "out.zarr", overrides={"replicates": 1}, workers=1)
    monkeypatch.setenv("DIARY", "diary")
    monkeypatch.setattr(chunk_grouping, "MOST_CHUNKS", most_chunks)
    monkeypatch.setattr(store_creation, "MOST_CHUNKS", most_chunks)
    assert_same_bits(ibm.run("ruled.toml", "out.zarr", workers=1), expected)
    assert len(diary()) == 10 + 3 * 20
    assert len(list(Path("out.zarr/data").glob("c.*"))) == Store("out.zarr").chunks.count <= most_chunks


@pytest.mark.parametrize(
    ("overrides", "difference"),
    [
        ({"seed": 1}, "seed: 2009 before, 1 now"),
        ({"replicates": 2}, "replicates: 3 before, 2 now"),
        ({"phase.harvest.years": 41, "replicates": 4}, "phase.harvest.years: 40 before, 41 now"),
        ({"sweep": {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.3, 6.0]}}, "order of the sweep"),
    ],
)
def test_another_study_is_refused_with_the_difference(overrides, difference):
    ibm.run("small.toml", "out.zarr", workers=1)
    before = contents("out.zarr")
    with pytest.raises(ibm.UserError, match=difference):
        ibm.run("small.toml", "out.zarr", overrides=overrides)
    assert contents("out.zarr") == before


def test_other_code_is_refused(monkeypatch):
    ibm.run("ruled.toml", "out.zarr", workers=1)
    with monkeypatch.context() as patch, pytest.raises(ibm.UserError, match="results version 99"):
        patch.setattr(shared_spinups, "results_version", lambda cell: 99)
        ibm.run("ruled.toml", "out.zarr", overrides={"replicates": 50})
    rules = Path("my_rules.py")
    rules.write_text(rules.read_text().replace("f / 2", "f / 3"))
    with pytest.raises(ibm.UserError, match=r"function\.source"):
        ibm.run("ruled.toml", "out.zarr")


@pytest.mark.parametrize(
    "stop", [signal.SIGTERM, *(pytest.param(one, marks=pytest.mark.slow) for one in (signal.SIGUSR1, signal.SIGINT))]
)
def test_a_signal_loses_no_year_of_a_long_run(monkeypatch, stop):
    expected = undisturbed("long.toml")
    process = start("run", "long.toml", env=SLOWLY)
    wait_for(diary)
    process.send_signal(stop)
    assert f"Stopped by {stop.name}" in finish(process, 75)
    assert len(diary()) < LONG_YEARS
    monkeypatch.setenv("DIARY", "diary")
    assert_same_bits(ibm.run("long.toml", "long.zarr", workers=1), expected)
    assert [int(year) for _, year, _ in diary()] == list(range(LONG_YEARS))
    assert not list(Path("long.zarr").rglob("*.h5"))


@pytest.mark.slow
def test_ctrl_c_stops_every_worker_without_a_traceback():
    process = start("run", "long.toml", "--set=replicates=2", "--workers=2", env=SLOWLY, start_new_session=True)
    wait_for(lambda: len({entry[0] for entry in diary()}) == 2)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in finish(process, 75)
    command("run", "long.toml", "--set=replicates=2", env={"DIARY": "diary"})
    assert len(diary()) == 2 * LONG_YEARS


@pytest.mark.slow
@pytest.mark.parametrize("truncate", [False, True])
def test_a_killed_run_goes_on_from_its_checkpoint_unless_that_is_damaged(truncate):
    process = start("run", "long.toml", env=SLOWLY | {"IBM_SAVE_SECONDS": "0.1"})
    wait_for(lambda: len(diary()) > LONG_YEARS / 2)
    process.kill()
    finish(process, -signal.SIGKILL)
    Path("diary").unlink()
    [checkpoint] = Path("long.zarr/ibm-work").glob("*.h5")
    if truncate:
        os.truncate(checkpoint, checkpoint.stat().st_size // 2)
    said = command("run", "long.toml", env={"DIARY": "diary"})
    assert ("is damaged" in said) == (len(diary()) == LONG_YEARS) == truncate
    assert_undisturbed("long.zarr", "long.toml")


@pytest.mark.slow
def test_two_jobs_on_one_store_do_each_run_once():
    jobs = [start("run", "ruled.toml", env={"DIARY": "diary", "SECONDS_PER_YEAR": "0.02"}) for _ in range(2)]
    for job in jobs:
        assert "6 done" in finish(job)
    assert len(diary()) == 2 * (10 + 3 * 20)
    assert_undisturbed("ruled.zarr", "ruled.toml")


@pytest.mark.slow
@pytest.mark.parametrize("number", [6, pytest.param(20, marks=pytest.mark.full_size)])
def test_kills_at_random_moments_change_no_bit(number):
    expected = ibm.run("small.toml", overrides={"replicates": 15}, workers=1)
    words = "run", "small.toml", "--set=replicates=15", "--workers=2"
    chance, kills = random.Random(3), 0
    while kills < number:
        # It saves at every chance, so that most kills land on a write. Some land on the creation of the store.
        goal = chunk_count() + chance.randint(0, 10) if Path("small.zarr").exists() else 0
        process = start(*words, env={"IBM_SAVE_SECONDS": "0"}, start_new_session=True)
        while process.poll() is None and not (Path("small.zarr").exists() and chunk_count() >= goal):
            time.sleep(0.005)
        time.sleep(chance.uniform(0, 0.05))
        with contextlib.suppress(ProcessLookupError):
            chance.choice([os.kill, os.killpg])(process.pid, signal.SIGKILL)  # the leader alone, or everybody
        said = process.communicate()[1]
        if process.returncode == -signal.SIGKILL:
            kills += 1
        else:
            assert process.returncode == 0, said
            assert_same_bits(ibm.open("small.zarr"), expected)
            shutil.rmtree("small.zarr")
    command(*words)
    assert_same_bits(ibm.open("small.zarr"), expected)
    assert not list(Path("small.zarr").rglob("*.partial"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "overrides"),
    [("genes", {"genome.loci": 100, "genome.mutation": 1e-3}), ("counted", {"cohort_size": 64})],
    ids=["genes", "counted"],
)
def test_genes_and_counted_individuals_have_the_same_bits_on_two_workers_and_after_a_kill(study, overrides):
    command("run", f"{study}.toml", "--workers=2")
    assert_undisturbed(f"{study}.zarr", f"{study}.toml")
    words = "run", "long.toml", *(f"--set={key}={value}" for key, value in overrides.items())
    process = start(*words, env=SLOWLY | {"IBM_SAVE_SECONDS": "0.1"})
    wait_for(lambda: len(diary()) > LONG_YEARS / 2)
    process.kill()
    finish(process, -signal.SIGKILL)
    Path("diary").unlink()
    command(*words, env={"DIARY": "diary"})
    assert 0 < len(diary()) < LONG_YEARS
    expected = ibm.run("long.toml", overrides=overrides, workers=1)
    assert_same_bits(ibm.open("long.zarr"), expected)


@pytest.mark.parametrize("store", [None, "out.zarr"])
def test_large_gene_pools_are_shared_through_the_disk_and_never_copied(monkeypatch, store):
    keys = {"genome.loci": 100}
    expected = ibm.run("ruled.toml", overrides=keys, workers=1), undisturbed("genes.toml")
    monkeypatch.setattr("ibm.runner.checkpoints.REMEMBERED_BYTES", 0)
    assert_same_bits(ibm.run("genes.toml", workers=1), expected[1])
    monkeypatch.setenv("DIARY", "diary")
    monkeypatch.delattr("ibm.engine.run.Run.copy")
    assert_same_bits(ibm.run("ruled.toml", store, overrides=keys, workers=1), expected[0])
    assert len(diary()) == 2 * (10 + 3 * 20)


def test_a_study_that_states_no_replicates_is_stored_and_found_again(monkeypatch):
    study = json.loads(undisturbed("ruled.toml").attrs["study"])
    del study["replicates"]
    first = ibm.run(study, "out.zarr", workers=1)
    monkeypatch.setattr(
        allotted_resources, "memory", lambda: 2**20
    )  # too little to simulate, so the store must be complete
    assert_same_bits(ibm.run(study, "out.zarr"), first)


@pytest.mark.parametrize("sweep", [{}, {"evolution": [True, False]}, {"scenario": [{}, {"evolution": False}]}])
def test_another_control_makes_another_study_only_if_it_is_run(tmp_path, sweep):
    study = SMALL_COD | {"superindividual": 400, "sweep": sweep}
    ibm.run(study, tmp_path / "store", workers=1)
    with pytest.raises(ibm.UserError, match="holds other results") if sweep else contextlib.nullcontext():
        ibm.run(
            study,
            tmp_path / "store",
            overrides={"without_evolution.inheritance": "founders", "replicates": 2},
            workers=1,
        )
