"""How runs are divided among elements and workers, and gathered into chunks again."""

import heapq
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner.studies import assert_undisturbed, diary, undisturbed
from typer.testing import CliRunner

import ibm
from ibm.cli import build_app
from ibm.mpi.launcher_environment import Share
from ibm.results import chunk_grouping
from ibm.results.chunk_files import ChunkFiles
from ibm.results.chunk_grouping import Chunks
from ibm.results.store_reader import Store
from ibm.runner.partition_runs import runs_of, stretches_of, tasks_for

thoroughly = settings(derandomize=True, deadline=None, max_examples=60)


@thoroughly
@given(st.integers(1, 60), st.integers(1, 60), st.integers(1, 300))
def test_elements_get_each_run_once_and_nearly_as_many_each(cells, replicates, parts):
    shares = [[run for runs in runs_of(Share(k, parts), cells, replicates) for run in runs] for k in range(parts)]
    assert sorted(run for share in shares for run in share) == list(range(cells * replicates))
    sizes = list(map(len, shares))
    assert max(sizes) - min(sizes) <= 1


@thoroughly
@given(st.integers(1, 200), st.integers(1, 40), st.integers(1, 500), st.floats(1e-3, 100), st.floats(0, 1))
def test_tasks_hold_each_missing_run_once_and_stay_within_a_chunk(cells, replicates, workers, seconds, done):
    grouping = Chunks.choose(cells, replicates, 100_000)
    missing = np.random.default_rng(1).random(cells * replicates) >= done**3
    tasks = tasks_for(stretches_of(missing), grouping, workers, seconds)
    assert sorted(run for task in tasks for run in task) == np.flatnonzero(missing).tolist()
    assert all(grouping.holding(task[0]) == grouping.holding(task[-1]) for task in tasks)


@thoroughly
@given(st.integers(1, 200), st.integers(1, 40), st.integers(1, 500), st.floats(1e-3, 100))
def test_a_new_studys_tasks_are_rectangles_of_cells_and_replicates(cells, replicates, workers, seconds):
    for task in tasks_for([range(cells * replicates)], Chunks.choose(cells, replicates, 100_000), workers, seconds):
        assert task[0] // cells == task[-1] // cells or task.start % cells == task.stop % cells == 0


@pytest.mark.parametrize(("cells", "replicates"), [(1, 10_000), (10_000, 1), (2, 5000), (123, 45)])
def test_n_runs_of_a_second_occupy_n_ranks(cells, replicates):
    runs = cells * replicates
    assert len(tasks_for([range(runs)], Chunks.choose(cells, replicates, 100_000), runs, 1.0)) == runs


@pytest.mark.parametrize(("cells", "replicates", "workers"), [(8282, 100, 1000), (2, 50_000, 1000), (2, 50, 2)])
def test_workers_finish_together(cells, replicates, workers):
    runs, busy = cells * replicates, [0] * workers
    for task in tasks_for([range(runs)], Chunks.choose(cells, replicates, 40_000), workers, 0.1):
        heapq.heapreplace(busy, busy[0] + len(task))
    assert max(busy) - min(busy) <= 2


def test_the_first_tasks_wait_for_no_shared_beginning():
    tasks = tasks_for([range(4000)], Chunks.choose(2, 2000, 100_000), 1000, 1.0)
    assert len({task.start // 2 for task in tasks[:1000]}) == 1000


def element(number, of, *words):
    place = {"SLURM_ARRAY_TASK_ID": str(number), "SLURM_ARRAY_TASK_COUNT": str(of)}
    return CliRunner().invoke(build_app(), ["run", "ruled.toml", "--workers=1", *words], env=place).exit_code


def status():
    return CliRunner().invoke(build_app(), ["status", "ruled.zarr"])


@pytest.fixture
def one_chunk(monkeypatch):
    undisturbed("ruled.toml")
    monkeypatch.setattr(chunk_grouping, "FEWEST_CHUNKS", 1)


def test_fragments_are_read_at_once_and_merged_by_whoever_adds_the_last(one_chunk):
    for number in range(6):
        assert not list(Path("ruled.zarr/data").glob("c.*"))
        assert element(number, 6) == 0
        assert (ibm.open("ruled.zarr").status == "done").sum() == number + 1
    assert_undisturbed("ruled.zarr", "ruled.toml")
    ibm.run("ruled.toml", "alone.zarr", workers=1)

    def files(store):
        return {path.relative_to(store): path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}

    assert files("ruled.zarr") == files("alone.zarr")


def test_fragments_that_a_killed_job_did_not_merge_are_merged_by_the_next(one_chunk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ChunkFiles, "merge", lambda files, chunk: False)
        assert [element(number, 2) for number in range(2)] == [0, 0]
    assert (status().exit_code, "not merged" in status().stdout) == (1, True)
    monkeypatch.setenv("DIARY", "diary")
    assert element(0, 1) == status().exit_code == 0
    assert diary() == []
    assert (Store("ruled.zarr").data[:, :, 0, 0] == 1).all()


def test_a_damaged_fragment_is_named_and_done_again(one_chunk):
    assert element(0, 2) == 0
    [fragment] = Path("ruled.zarr").rglob("runs*")
    os.truncate(fragment, 100)
    assert f"Damaged, so its runs count as missing: {fragment}" in status().stdout
    assert element(0, 1) == status().exit_code == 0
    assert_undisturbed("ruled.zarr", "ruled.toml")


def test_failed_runs_show_in_the_array_and_are_replaced_there(one_chunk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("FAIL_AT", "0.2")
        assert element(0, 1) == 1
    assert Store("ruled.zarr").data[:, :, 0, 0].tolist() == [[1, 1], [3, 3], [1, 1]]
    assert element(0, 1) == status().exit_code == 0
    assert (Store("ruled.zarr").data[:, :, 0, 0] == 1).all()
    assert_undisturbed("ruled.zarr", "ruled.toml")


def test_a_damaged_fragment_is_mended_beside_a_run_that_keeps_failing(one_chunk, monkeypatch):
    monkeypatch.setenv("FAIL_AT", "0.2")
    assert element(0, 1) == 1
    [fragment] = Path("ruled.zarr").rglob("runs*")
    os.truncate(fragment, 100)
    assert element(0, 1) == 1
    assert (ibm.open("ruled.zarr").status == "done").sum() == 4
