import os
import re
import subprocess
from pathlib import Path

import pytest
from runner.studies import LONG_YEARS, assert_undisturbed, command, diary, wait_for

import ibm

EXAMPLES = Path(__file__).parents[2] / "slurm"
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("slurm")]


def call(*words, **options):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout.strip()


def submit(*words, **env):
    """The script of `ibm slurm`, as it is."""
    return call("sbatch", "--parsable", input=call("ibm", "slurm", *words) + "\n", env=os.environ | env)


def states(job):
    return call("squeue", "--noheader", "--array", "--states=all", f"--jobs={job}", "--format=%T").split()


def ended(job):
    wait_for(lambda: not {"PENDING", "RUNNING", "COMPLETING"} & set(states(job)))
    return states(job)


def logs():
    return "".join(path.read_text() for path in Path().glob("*.out"))


def test_an_array_of_three_gives_the_bits_of_one_worker():
    job = submit("small.toml", "--tasks=3", "--partition=debug", "--account=cod")
    assert ended(job) == ["COMPLETED"] * 3, logs()
    assert logs().count("Simulated 4 runs") == 3
    assert_undisturbed("small.zarr", "small.toml")


def test_elements_may_start_late_or_twice():
    jobs = [submit("ruled.toml", "--tasks=2", *more, DIARY="diary") for more in (["--throttle=1"], [])]
    assert [ended(job) for job in jobs] == [["COMPLETED"] * 2] * 2, logs()
    assert len(diary()) == 2 * (10 + 3 * 20)
    assert_undisturbed("ruled.zarr", "ruled.toml")


@pytest.mark.usefixtures("mpiexec")
@pytest.mark.parametrize("options", [[], ["--ranks=2", "--mpi=pmi2"]])
def test_a_signalled_job_requeues_itself_and_loses_no_year(options):
    job = submit("long.toml", "--tasks=1", *options, DIARY="diary", SECONDS_PER_YEAR="0.001")
    wait_for(diary)
    call("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: states(job) == ["PENDING"])
    assert 0 < len(diary()) < LONG_YEARS
    # SLURM holds it for two minutes. Started within the same second, it would be refused.
    call("scontrol", "update", f"jobid={job}", "StartTime=now+3")
    assert ended(job) == ["COMPLETED"], logs()
    assert "Stopped by SIGUSR1" in logs()
    assert len(diary()) == LONG_YEARS
    assert_undisturbed("long.zarr", "long.toml")


@pytest.mark.usefixtures("mpiexec")
def test_ranks_killed_outright_start_again_when_requeued():
    job = submit("long.toml", "--tasks=1", "--ranks=2", "--mpi=pmi2", DIARY="diary", SECONDS_PER_YEAR="0.001")
    wait_for(diary)
    call("scancel", "--batch", "--signal=STOP", job)  # or the script would end the job before it is requeued
    call("scancel", "--signal=KILL", f"{job}_0.0")
    wait_for(lambda: "Killed" in logs())
    call("scontrol", "requeue", job)
    wait_for(lambda: states(job) == ["PENDING"])
    call("scontrol", "update", f"jobid={job}", "StartTime=now+3")
    assert ended(job) == ["COMPLETED"], logs()
    assert "Stopped by" not in logs()
    assert_undisturbed("long.zarr", "long.toml")


def test_a_cancelled_job_saves_and_stays_cancelled():
    job = submit("long.toml", "--tasks=1", DIARY="diary", SECONDS_PER_YEAR="0.001")
    wait_for(diary)
    call("scancel", job)
    assert ended(job) == ["CANCELLED"]
    assert "Work is saved" in logs()


def test_names_stay_text_in_a_script(monkeypatch):
    folder = 'it\'s $(touch ran) `touch ran`; "é"'
    name = f"{folder} 100%j"
    Path(folder).mkdir()
    Path("small.toml").rename(f"{folder}/{name}.toml")
    monkeypatch.chdir(folder)
    job = submit(f"{name}.toml", "--tasks=1", f"--set=title={name}")
    assert ended(job) == ["COMPLETED"], logs()
    assert ibm.open(f"{name}.zarr").attrs["title"] == name
    assert not list(Path("..").rglob("ran"))


@pytest.mark.usefixtures("mpiexec")
def test_ranks_that_mpi_does_not_join_are_refused():
    assert "--mpi=pmi2" in command("run", "small.toml", launcher=["srun", "--mpi=none", "--ntasks=2"], status=2)


@pytest.mark.usefixtures("mpiexec")
def test_the_worked_mpi_grid():
    smaller = "--nodes=1", "--ntasks-per-node=2"
    env = os.environ | {"SLURM_MPI_TYPE": "pmi2"}
    job = call("sbatch", "--parsable", *smaller, EXAMPLES / "mpi-grid.sbatch", "small.toml", env=env)
    assert ended(job) == ["COMPLETED"], logs()
    assert "on 2 ranks" in logs()
    assert_undisturbed("small.zarr", "small.toml")


def test_the_worked_spinup_array_and_report():
    for name in ("spinup.toml", "harvest.toml"):
        text = (EXAMPLES / name).read_text().replace("300_000", "30").replace("step = 0.1", "step = 0.4")
        Path(name).write_text("superindividual = 200\n" + text)
    said = call(EXAMPLES / "spinup-then-array.sh", "spinup.toml", "harvest.toml", "2")
    assert [set(ended(job)) for job in re.findall(r"\d+", said)] == [{"COMPLETED"}] * 3, logs()
    assert "<html" in Path("harvest.html").read_text()
