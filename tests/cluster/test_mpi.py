import os
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from runner.populations import kept, lived_straight_through
from runner.studies import LONG_YEARS, assert_undisturbed, command, diary, finish, start, wait_for

pytestmark = pytest.mark.slow

GRACE = {"OMPI_MCA_odls_base_sigkill_timeout": "3"}  # seconds from Open MPI's SIGTERM to its SIGKILL


@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_give_the_bits_of_one_worker(mpiexec, ranks):
    said = command("run", "small.toml", launcher=mpiexec(ranks))
    assert f"on {ranks} ranks" in said
    assert said.count("12 runs: 6 done, 6 extinct") == 1
    assert_undisturbed("small.zarr", "small.toml")


@pytest.mark.parametrize("study", ["genes", "counted"])
def test_ranks_give_those_bits_with_genes_and_with_counted_individuals(mpiexec, study):
    command("run", f"{study}.toml", launcher=mpiexec(3))
    assert_undisturbed(f"{study}.zarr", f"{study}.toml")


def test_both_of_two_ranks_apply_a_users_rule_and_share_beginnings(mpiexec):
    command("run", "ruled.toml", launcher=mpiexec(2), env={"DIARY": "diary"})
    assert len({process for process, _, _ in diary()}) == 2
    assert Counter(f for _, _, f in diary())["0.05"] == 2 * 10
    assert_undisturbed("ruled.zarr", "ruled.toml")


def test_a_script_can_run_study_after_study_and_every_rank_gets_the_results(mpiexec):
    Path("script.py").write_text(
        "import ibm, os\n"
        "sums = [float(ibm.run('small.toml', overrides={'seed': seed}).biomass.sum()) for seed in (1, 2, 1)]\n"
        "ibm.run('small.toml', 'out.zarr')\n"
        "open(f'sums-{os.getpid()}', 'w').write(' '.join(map(str, sums)))\n"
    )
    subprocess.run([*mpiexec(2), sys.executable, "script.py"], check=True, timeout=240)
    one, other = (path.read_text().split() for path in Path().glob("sums-*"))
    assert one == other
    assert one[0] == one[2] != one[1]
    assert_undisturbed("out.zarr", "small.toml")


def test_a_failed_run_fails_the_job_after_the_others_finish(mpiexec):
    said = command("run", "ruled.toml", launcher=mpiexec(2), env={"FAIL_AT": "0.2"}, status=1)
    assert "4 done, 0 extinct, 2 failed" in said


def test_a_mistake_is_told_once(mpiexec):
    said = command("run", "small.toml", "--set=replicats=2", launcher=mpiexec(2), status=2)
    assert said.count("Did you mean 'replicates'") == 1


def test_ranks_that_are_given_different_work_are_refused(mpiexec):
    script = "import ibm, os; ibm.run('small.toml', overrides={'seed': os.getpid()})"
    result = subprocess.run([*mpiexec(2), sys.executable, "-c", script], capture_output=True, text=True, timeout=240)
    assert result.returncode and "given different work" in result.stderr


@pytest.mark.parametrize(
    ("target", "number"), [("mpiexec", signal.SIGINT), ("mpiexec", signal.SIGUSR1), ("one rank", signal.SIGTERM)]
)
def test_a_signal_makes_every_rank_save(mpi, mpiexec, target, number):
    words = "run", "long.toml", "--set=replicates=2"
    job = start(*words, launcher=mpiexec(2), env={"DIARY": "diary", "SECONDS_PER_YEAR": "0.003"} | GRACE)
    wait_for(lambda: len({entry[0] for entry in diary()}) == 2)
    os.kill(job.pid if target == "mpiexec" else max(int(entry[0]) for entry in diary()), number)
    ends_the_job_itself = mpi.name == "Open MPI" and number == signal.SIGINT
    said = finish(job, 1 if ends_the_job_itself else 75)
    assert f"Stopped by {'SIGTERM' if ends_the_job_itself else number.name}" in said
    assert len(diary()) < 2 * LONG_YEARS
    command(*words, env={"DIARY": "diary"})
    assert len(diary()) == 2 * LONG_YEARS


def test_ranks_keep_the_populations_of_one_worker(mpiexec):
    command("run", "small.toml", "--set=keep_population=every_phase", launcher=mpiexec(3))
    assert kept("small.zarr") == lived_straight_through("small.toml", {})
