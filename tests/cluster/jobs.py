"""Submits jobs to the test cluster, and follows them."""

import os
import subprocess
from pathlib import Path

from runner.studies import wait_for

EXAMPLES = Path(__file__).parents[2] / "slurm"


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


def release(job):
    """SLURM holds a requeued job for two minutes. Started within the same second, it would be refused."""
    call("scontrol", "update", f"jobid={job}", "StartTime=now+3")
