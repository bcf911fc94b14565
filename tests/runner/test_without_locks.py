"""Stores on file systems whose locks stay on their node, or do not exist."""

import errno
import fcntl
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runner.studies import assert_same_bits, assert_undisturbed, undisturbed

import ibm
from ibm.results import chunk_grouping, store_creation, store_transaction
from ibm.results.chunk_grouping import Chunks
from ibm.results.store_reader import Store
from ibm.runner.plan import make_plan
from ibm.runner.scheduler import origin


def ordeal(name, number):
    program = [sys.executable, "-P", str(Path(__file__).with_name("crowd.py")), name, str(number)]
    result = subprocess.run(program, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("elements", [24, pytest.param(100, marks=pytest.mark.full_size)])
def test_array_elements_that_start_together_all_succeed_with_the_bits_of_one_worker(elements):
    assert ordeal("array", elements) == {"elements": 3 * elements}


@pytest.mark.slow
@pytest.mark.parametrize("kills", [30, pytest.param(200, marks=pytest.mark.full_size)])
def test_kills_at_random_moments_lose_no_saved_run_and_change_no_bit(kills):
    assert ordeal("kills", kills)["kills"] >= kills


def test_a_file_system_that_refuses_locks_serves(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "lockf", refuse)
    ibm.run("small.toml", "out.zarr", overrides={"replicates": 1}, workers=1)
    assert_same_bits(ibm.run("small.toml", "out.zarr", workers=1), undisturbed("small.toml"))


def opening(path, **overrides):
    plan = make_plan("small.toml", overrides)
    layout = plan.layout
    proposal = Chunks.choose(layout.cells, layout.replicates, layout.bytes_per_run)
    return store_creation.open_for_writing(Path(path), layout, proposal, origin(plan))


def test_of_two_studies_that_create_one_store_the_second_is_refused(monkeypatch):
    draft = store_creation._draft

    def overtaken(*arguments, **options):
        monkeypatch.setattr(store_creation, "_draft", draft)
        ibm.run("small.toml", "out.zarr", workers=1)
        return draft(*arguments, **options)

    monkeypatch.setattr(store_creation, "_draft", overtaken)
    with pytest.raises(ibm.UserError, match="seed: 2009 before, 1 now"), opening("out.zarr", seed=1):
        pass
    assert_undisturbed("out.zarr", "small.toml")


def test_a_job_from_before_replicates_were_raised_can_write_nothing():
    ibm.run("small.toml", "out.zarr", overrides={"replicates": 1}, workers=1)
    early = Store("out.zarr").files
    table = early.read(range(1))
    ibm.run("small.toml", "out.zarr", workers=1)
    with pytest.raises(ibm.UserError, match="another job raised its `replicates`"):
        early.write(range(1), 2 * table)
    assert_undisturbed("out.zarr", "small.toml")


class Killed(BaseException):
    pass


def cut_short(patch, steps):
    """After so many renamings of a change."""
    move, left = store_transaction._move, iter(range(steps))

    def mortal(*paths):
        if next(left, None) is None:
            raise Killed
        move(*paths)

    patch.setattr(store_transaction, "_move", mortal)


@pytest.mark.parametrize("steps", [0, 7])
def test_a_creation_that_is_cut_short_is_finished_by_the_next_job(monkeypatch, steps):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        cut_short(patch, steps)
        opening("out.zarr").__enter__()
    with pytest.raises(ibm.UserError, match="still being created"):
        ibm.open("out.zarr")
    assert_same_bits(ibm.run("small.toml", "out.zarr", workers=1), undisturbed("small.toml"))


@pytest.mark.parametrize("most_chunks", [1800, 3])
@pytest.mark.slow
def test_an_extension_that_is_cut_short_at_any_step_is_finished_by_the_next_job(monkeypatch, most_chunks):
    pilot = ibm.run("small.toml", "pilot.zarr", overrides={"replicates": 1}, workers=1)
    files = Store("pilot.zarr").files
    table = files.read(range(1))
    files._put(0, files._fragment_path(range(1)), table)  # one run is not merged yet
    files.chunk_path(0).unlink()
    monkeypatch.setattr(chunk_grouping, "MOST_CHUNKS", most_chunks)
    monkeypatch.setattr(store_creation, "MOST_CHUNKS", most_chunks)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        cut_short(patch, 0)
        opening("pilot.zarr").__enter__()
    for steps in itertools.count(1):
        shutil.copytree("pilot.zarr", store := f"after{steps}.zarr")
        with monkeypatch.context() as patch:
            cut_short(patch, steps)
            try:
                store_transaction.StoreChange(Path(store), 1).carry_out()
                break
            except Killed:
                pass
        with opening(store):
            store_transaction.StoreChange(
                Path(store), 1
            ).carry_out()  # as a slow process would, when it is done already
        assert_same_bits(ibm.open(store).isel(replicate=[0]), pilot)
    assert steps > 10
