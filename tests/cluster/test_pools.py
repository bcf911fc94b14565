import json
import os
import signal
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from cluster import errands

from ibm.mpi.launcher_environment import Share, array_share, launched_ranks
from ibm.support import allotted_resources


@pytest.fixture(params=["processes", pytest.param("ranks", marks=pytest.mark.mpi)])
def launcher(request):
    return request.getfixturevalue("mpiexec")(2) if request.param == "ranks" else []


def launch(launcher, kind, **env):
    tests = Path(__file__).parents[1]
    environment = {**os.environ, **env, "PYTHONPATH": f"{tests}{os.pathsep}{tests.parent}"}
    return subprocess.run([*launcher, *errands.command(kind)], env=environment, capture_output=True, timeout=120)


def report(launcher, kind):
    result = launch(launcher, kind)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_work_goes_to_whoever_is_free_and_the_leader_works_too(launcher):
    seen = report(launcher, "uneven")
    assert sorted(task for task, _ in seen["outcomes"]) == list(range(errands.TASKS))
    assert Counter(pid for _, pid in seen["outcomes"])[seen["leader"]] in (1, 2)


def test_an_error_in_a_helper_reaches_the_leader(launcher):
    assert report(launcher, "raise") == {"error": "no such fish"}


def test_a_signal_to_one_helper_stops_everybody(launcher):
    seen = report(launcher, "signal")
    assert seen["signal"] == signal.SIGUSR1
    assert len(seen["outcomes"]) == 2


@pytest.mark.slow
def test_no_message_outlives_its_call_or_the_program(mpiexec):
    # Open MPI over UCX warns of any that does.
    over_ucx = {"OMPI_MCA_pml": "ucx", "OMPI_MCA_pml_ucx_tls": "any", "OMPI_MCA_pml_ucx_devices": "any"}
    result = launch(mpiexec(2), "after a signal", **over_ucx)
    assert b"not matched" not in result.stdout + result.stderr
    seen = json.loads(result.stdout)
    assert (seen["signal"], len(seen["outcomes"])) == (0, errands.TASKS)


def test_a_dead_process_costs_only_the_task_in_its_hand():
    seen = report([], "die")
    assert len(seen["outcomes"]) == errands.TASKS - 1
    assert "killed by signal 9" in seen["deaths"][0]


def test_a_dead_rank_ends_the_job(mpiexec):
    assert launch(mpiexec(2), "die").returncode != 0


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
def test_a_dead_rank_ends_the_job_under_a_plain_srun(mpi):
    result = launch(["srun", f"--mpi={mpi.plugin}", "--ntasks=2"], "die")
    assert result.returncode != 0
    assert (b"rank 1 has died" if mpi.plugin == "pmi2" else b"task 1: Killed") in result.stderr  # pmix ends it itself


@pytest.mark.parametrize(
    ("element", "first", "last", "step", "count", "share"),
    [
        (2, 0, 2, 1, 3, Share(2, 3)),
        (1, 1, 5, 1, 5, Share(0, 5)),
        (4, 0, 8, 4, 3, Share(1, 3)),
        (2, 1, 7, 1, 3, Share()),
    ],
)
def test_the_elements_of_any_array_cover_the_study(monkeypatch, element, first, last, step, count, share):
    for name, value in {"ID": element, "MIN": first, "MAX": last, "STEP": step, "COUNT": count}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
    assert array_share() == share


INHERITED = "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0 PMI_JOBID=7.0 PMI_SIZE=2"  # by a job, from srun


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        ("", 1),
        ("PMI_SIZE=3", 3),
        ("PMIX_RANK=0", 0),
        (INHERITED, 1),
        (f"{INHERITED} PMIX_RANK=0", 1),
        (f"{INHERITED} SLURM_UMASK=0022 SLURM_STEP_NUM_TASKS=3", 3),  # the job's own srun
        (f"{INHERITED} SLURM_PROCID=1", 2),
        (f"{INHERITED} MPI_LOCALNRANKS=4 PMI_SIZE=4", 4),  # its own mpiexec, of MPICH
        (f"{INHERITED} OMPI_COMM_WORLD_SIZE=5", 5),
    ],
)
def test_the_ranks_are_those_of_the_nearest_launcher(monkeypatch, variables, ranks):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", dict(word.split("=") for word in variables.split()))
        assert launched_ranks() == ranks


def test_the_cores_are_those_that_slurm_allots(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allotted_resources.cores() == 1
