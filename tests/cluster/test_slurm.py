import re
from pathlib import Path

import pytest
from cluster.jobs import EXAMPLES, call, ended, logs, release, states, submit
from runner.studies import LONG_YEARS, assert_undisturbed, command, diary, wait_for

import ibm

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("slurm")]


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


@pytest.mark.parametrize("ranks", [False, pytest.param(True, marks=pytest.mark.mpi)])
def test_a_signalled_job_requeues_itself_and_loses_no_year(ranks, request):
    options = ["--ranks=2", f"--mpi={request.getfixturevalue('mpi').plugin}"] if ranks else []
    job = submit("long.toml", "--tasks=1", *options, DIARY="diary", SECONDS_PER_YEAR="0.001")
    wait_for(diary)
    call("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: states(job) == ["PENDING"])
    assert 0 < len(diary()) < LONG_YEARS
    release(job)
    assert ended(job) == ["COMPLETED"], logs()
    assert "Stopped by SIGUSR1" in logs()
    assert len(diary()) == LONG_YEARS
    assert_undisturbed("long.zarr", "long.toml")


def test_ranks_killed_outright_start_again_when_requeued(mpi):
    job = submit("long.toml", "--tasks=1", "--ranks=2", f"--mpi={mpi.plugin}", DIARY="diary", SECONDS_PER_YEAR="0.001")
    wait_for(diary)
    call("scancel", "--batch", "--signal=STOP", job)  # or the script would end the job before it is requeued
    call("scancel", "--signal=KILL", f"{job}_0.0")
    wait_for(lambda: "Killed" in logs())
    call("scontrol", "requeue", job)
    wait_for(lambda: states(job) == ["PENDING"])
    release(job)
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


def test_ranks_that_mpi_does_not_join_are_refused(mpi):
    status = 1 if mpi.name == "Open MPI" else 2  # which stops them by itself
    assert mpi.refusal in command("run", "small.toml", launcher=["srun", "--mpi=none", "--ntasks=2"], status=status)


def test_the_worked_spinup_array_and_report():
    for name in ("spinup.toml", "harvest.toml"):
        text = (EXAMPLES / name).read_text().replace("300_000", "30").replace("step = 0.1", "step = 0.4")
        Path(name).write_text("superindividual = 200\n" + text)
    said = call(EXAMPLES / "spinup-then-array.sh", "spinup.toml", "harvest.toml", "2")
    assert [set(ended(job)) for job in re.findall(r"\d+", said)] == [{"COMPLETED"}] * 3, logs()
    assert "<html" in Path("harvest.html").read_text()
