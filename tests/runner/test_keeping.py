"""Keeping the population at the end of every phase."""

import errno
import os
import shutil
import signal
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
from runner.populations import kept, lived_straight_through
from runner.studies import assert_same_bits, command, diary, finish, start, undisturbed, wait_for

import ibm
from ibm.runner.kept_populations import PopulationKeeper
from ibm.runner.plan import make_plan

EVERY = {"keep_population": "every_phase"}
SET_EVERY = "--set=keep_population=every_phase"


def files_on_disk(store):
    return len({path.stat().st_ino for path in Path(store).rglob("*.h5")})


NO_RESTART = {"phase.moratorium.restart": False, "replicates": 2}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        NO_RESTART | {"sweep": {"phase.harvest.years": [0, 5], "phase.moratorium.years": [0, 3]}},
        NO_RESTART | {"phase.spinup.years": 0, "sweep": {"trait.growth.mean": [11, 12]}},
        NO_RESTART
        | {"schedule": ["harvest", "moratorium", "harvest", "spinup"], "sweep": {"evolution": [True, False]}},
        NO_RESTART | {"uncertain": {"mortality.background": {"from": 0.05, "to": 0.15}}},
        {"replicates": 1, "genome": {"loci": 40, "neutral": 10}},
    ],
    ids=["restart", "empty phases", "founders", "twice", "uncertain", "loci"],
)
@pytest.mark.slow
def test_each_file_holds_the_end_of_its_phase_and_a_shared_one_lies_once_on_disk(keys):
    ibm.run("small.toml", "out.zarr", overrides=keys | EVERY, workers=1)
    assert kept("out.zarr") == lived_straight_through("small.toml", keys)
    plan = make_plan("small.toml", keys | EVERY)
    assert files_on_disk("out.zarr") * plan.population_bytes == plan.disk_bytes - plan.result_bytes
    assert not list(Path("out.zarr/ibm-work").glob("*.h5"))


@pytest.mark.slow
def test_keeping_every_phase_changes_no_result_and_repeats_no_year(monkeypatch):
    expected = undisturbed("ruled.toml")
    ibm.run("ruled.toml", "last.zarr", overrides={"keep_population": True}, workers=1)
    monkeypatch.setenv("DIARY", "diary")
    assert_same_bits(ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1), expected)
    assert kept("last.zarr") == {name: one for name, one in kept("out.zarr").items() if "phase" not in name}
    ibm.run("ruled.toml", "long.zarr", overrides=EVERY | {"schedule": ["spinup", "harvest", "harvest"]}, workers=1)
    assert Counter(f for _, _, f in diary()) == {"0.05": 2 * 2 * 10} | dict.fromkeys(["0.1", "0.2", "0.3"], 2 * 3 * 20)


def test_the_end_of_an_earlier_phase_starts_another_study():
    whole = ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    founders = {"source": "saved", "file": "out.zarr/populations/cell2-replicate{replicate}-phase1.h5"}
    later = ibm.run("ruled.toml", overrides={"schedule": ["harvest"], "founders": founders}, workers=1)
    np.testing.assert_array_equal(later.biomass, whole.biomass.isel(year=slice(10, None)))


def test_more_replicates_add_their_own_files():
    ibm.run("ruled.toml", "out.zarr", overrides=EVERY | {"replicates": 1}, workers=1)
    ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    assert kept("out.zarr") == lived_straight_through("ruled.toml", {})


def flip_a_bit(path):
    """In place, so that every hard link to the file is damaged."""
    with h5py.File(path) as file:
        start = file["fish/length"].id.get_offset()
    content = bytearray(path.read_bytes())
    content[start] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("harm", "name", "runs"),
    [
        (Path.unlink, "cell1-replicate1", 1),
        (lambda path: path.write_bytes(b""), "cell2-replicate0", 1),
        (flip_a_bit, "cell0-replicate1-phase1", 3),
        (lambda path: shutil.rmtree(path.parent), "cell0-replicate0", 6),
        (lambda path: shutil.copy(path.with_name("cell1-replicate0.h5"), path), "cell1-replicate1", 1),
    ],
    ids=["deleted", "emptied", "shared", "folder", "replaced"],
)
@pytest.mark.slow
def test_a_lost_population_counts_as_missing_and_is_made_again(command, harm, name, runs):
    results = ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    before = kept("out.zarr")
    harm(Path(f"out.zarr/populations/{name}.h5"))
    status, said, _ = command("status", "out.zarr")
    assert status == 1 and f"{runs} missing" in said and f"{name}.h5" in said and "Complete" not in said
    assert_same_bits(ibm.open("out.zarr"), results)
    status, _, said = command("run", "ruled.toml", "-o", "out.zarr", SET_EVERY, "--workers=1")
    assert status == 0 and f"Simulated {runs} run" in said
    assert kept("out.zarr") == before and command("status", "out.zarr")[0] == 0
    assert_same_bits(ibm.open("out.zarr"), results)
    assert not list(Path("out.zarr/ibm-work").glob("*.h5"))


@pytest.mark.slow
def test_damage_to_a_shared_end_is_not_passed_on_to_later_runs(monkeypatch):
    monkeypatch.setenv("FAIL_AT", "0.3")
    with pytest.warns(RuntimeWarning):
        ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    flip_a_bit(Path("out.zarr/populations/cell0-replicate0-phase1.h5"))
    monkeypatch.delenv("FAIL_AT")
    ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    assert kept("out.zarr") == lived_straight_through("ruled.toml", {})


def test_without_hard_links_each_run_gets_a_copy(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    ibm.run("ruled.toml", "out.zarr", overrides=EVERY, workers=1)
    assert kept("out.zarr") == lived_straight_through("ruled.toml", {})


def test_an_end_that_another_job_tidied_away_is_simulated_again(monkeypatch):
    def after_tidying(*given, keep=PopulationKeeper.keep):
        for path in Path("out.zarr/ibm-work").glob("*.h5"):
            path.unlink()
        keep(*given)

    monkeypatch.setattr(PopulationKeeper, "keep", after_tidying)
    ibm.run("small.toml", "out.zarr", overrides=EVERY | {"replicates": 1}, workers=1)
    assert kept("out.zarr") == lived_straight_through("small.toml", {"replicates": 1})


@pytest.mark.slow
def test_workers_and_the_elements_of_an_array_keep_the_same_files():
    expected = lived_straight_through("small.toml", {})
    command("run", "small.toml", SET_EVERY, "--workers=3")
    assert kept("small.zarr") == expected
    shutil.rmtree("small.zarr")
    places = [{"SLURM_ARRAY_TASK_ID": str(number), "SLURM_ARRAY_TASK_COUNT": "5"} for number in range(5)]
    for job in [start("run", "small.toml", SET_EVERY, "--workers=1", env=place) for place in places]:
        finish(job)
    assert kept("small.zarr") == expected


@pytest.mark.slow
def test_a_run_killed_in_a_later_phase_keeps_the_earlier_without_living_it_again():
    keys = {"replicates": 1, "sweep": {}, "phase.harvest.years": 1000}
    words = "run", "ruled.toml", SET_EVERY, "--set=replicates=1", "--set=sweep={}", "--set=phase.harvest.years=1000"
    process = start(*words, env={"DIARY": "diary", "SECONDS_PER_YEAR": "0.003", "IBM_SAVE_SECONDS": "0.1"})
    wait_for(lambda: len(diary()) > 300)
    process.kill()
    finish(process, -signal.SIGKILL)
    Path("diary").unlink()
    command(*words, env={"DIARY": "diary"})
    assert {f for _, _, f in diary()} == {"0.1"}
    assert kept("ruled.zarr") == lived_straight_through("ruled.toml", keys)


def test_the_estimate_of_the_disk_counts_genomes():
    keys = EVERY | {"replicates": 1, "sweep": {}, "genome.loci": 20_000, "phase.spinup.years": 0}
    ibm.run("ruled.toml", "out.zarr", overrides=keys | {"phase.harvest.years": 1}, workers=1)
    founders = Path("out.zarr/populations/cell0-replicate0-phase1.h5").stat().st_size
    assert make_plan("ruled.toml", keys).population_bytes == pytest.approx(founders, rel=0.2)
