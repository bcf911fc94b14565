"""Two hosts, which share the store and the installation but not their memory, temporary folder or kernel cache."""

import fcntl
import os
import pickle
import re
import sys
from collections import Counter
from pathlib import Path

import pytest
from cluster.jobs import EXAMPLES, call, ended, logs, release, states
from runner.studies import LONG_YEARS, assert_same_bits, assert_undisturbed, diary, undisturbed, wait_for

pytestmark = pytest.mark.slow

TEST_HOST = Path(__file__).parents[2] / ".ci/test-host"
WATCHED = {"DIARY": "diary", "IBM_SAVE_SECONDS": "0.2"}
HALFWAY = LONG_YEARS // 2
# Notes the host of each year, and from halfway on crawls until a host is lost.
RULE = f"""
import os, time

def rule(stock, f):
    if "DIARY" in os.environ:
        with open("diary", "a") as file:
            print(os.uname().nodename, stock.year, file=file)
        time.sleep(0.2 if stock.year > {HALFWAY} and os.path.exists("crawl") else 0)
    return f if stock.ssb > 1000 else f / 2
"""


def state_of_frail():
    return call("sinfo", "--noheader", "--nodes=frail", "--partition=both", "--format=%t")


def boot_frail():
    call(TEST_HOST, "boot", "frail")
    # Not until "idle": SLURM can show another word for minutes, for a node on which it would start a job.
    wait_for(lambda: not re.search(r"down|unk|\*", state_of_frail()))


@pytest.fixture(autouse=True)
def both_hosts(slurm, among_studies, monkeypatch):
    """One test at a time may use the host that can be lost."""
    Path("my_rules.py").write_text(RULE)
    Path("twice.toml").write_text(Path("long.toml").read_text().replace("replicates = 1", "replicates = 2"))
    monkeypatch.setenv("MPIR_CVAR_CH4_NETMOD", "ofi")  # the UCX addresses of MPICH 5 are too long for SLURM's pmi2
    cluster = Path(os.environ["SLURM_CONF"]).parent
    with (cluster / "frail.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
        if not (cluster / "frail.pid").exists():
            boot_frail()


def years_by_host():
    return Counter(entry[0] for entry in diary())


def submit_and_lose_frail(*words, script=None, **env):
    """Gives the job, once it is requeued."""
    Path("crawl").touch()
    job = call("sbatch", "--parsable", *words, input=script, env=os.environ | WATCHED | env)
    wait_for(lambda: min(years_by_host()[host] for host in ("steady", "frail")) > HALFWAY + 10)
    call(TEST_HOST, "lose", "frail")
    # What SLURM does by itself after five minutes of silence.
    call("scontrol", "update", "nodename=frail", "state=down", "reason=Not responding")
    wait_for(lambda: "PENDING" in states(job))
    Path("crawl").unlink()
    return job


def assert_finished_from_what_was_saved():
    assert 2 * LONG_YEARS <= len(diary()) < 2 * LONG_YEARS + HALFWAY
    assert_undisturbed("twice.zarr", "twice.toml")


def test_a_script_without_a_store_gets_its_results_from_both_hosts(mpi):
    Path("script.py").write_text(
        "import ibm, os, pickle\n"
        "results = ibm.run('twice.toml')\n"
        "pickle.dump(results, open(f'{os.uname().nodename}.pickle', 'wb'))\n"
    )
    launch = "srun", "--partition=both", "--nodes=2", f"--mpi={mpi.plugin}"
    call(*launch, sys.executable, "script.py", env=os.environ | {"DIARY": "diary"}, timeout=240)
    assert years_by_host() == {"steady": LONG_YEARS, "frail": LONG_YEARS}
    for host in ("steady", "frail"):
        assert_same_bits(pickle.loads(Path(f"{host}.pickle").read_bytes()), undisturbed("twice.toml"))


def test_an_array_element_on_a_lost_host_is_requeued_on_the_other():
    script = call("ibm", "slurm", "twice.toml", "--tasks=2", "--partition=both") + "\n"
    # With more than half of a host's cores each, the two cannot share one.
    job = submit_and_lose_frail("--cpus-per-task=4", script=script)
    release(call("squeue", "--noheader", "--array", f"--jobs={job}", "--states=PENDING", "--format=%i"))
    assert ended(job) == ["COMPLETED"] * 2, logs()
    assert_finished_from_what_was_saved()


@pytest.mark.parametrize("leader", ["steady", "frail"])
def test_ranks_that_lose_a_host_are_requeued_and_finish(mpi, leader):
    Path("hosts").write_text("steady\nfrail\n" if leader == "steady" else "frail\nsteady\n")
    placed = "--partition=both", "--nodes=2", "--ntasks-per-node=1", f"--batch={leader}", "--constraint=steady|frail"
    env = {"SLURM_MPI_TYPE": mpi.plugin, "SLURM_HOSTFILE": "hosts", "SLURM_DISTRIBUTION": "arbitrary"}
    job = submit_and_lose_frail(*placed, EXAMPLES / "mpi-grid.sbatch", "twice.toml", **env)
    boot_frail()
    release(job)
    assert ended(job) == ["COMPLETED"], logs()
    assert_finished_from_what_was_saved()
