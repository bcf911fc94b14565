"""Many jobs on one store, on a file system whose locks do nothing. A program: `crowd.py ORDEAL NUMBER`.

Each job is a fork of this process, so that jobs start within milliseconds of each other, and cheaply.
"""

import contextlib
import fcntl
import json
import os
import random
import shutil
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import ibm
from ibm.cli import main
from ibm.results import chunk_grouping, store_creation
from ibm.results.store_reader import Store

STORE = Path("crowd.zarr")


def start(replicates, element=0, elements=1, gate=None):
    if child := os.fork():
        return child
    status = 99
    try:
        sys.argv[1:] = "run", "small.toml", f"-o{STORE}", f"--set=replicates={replicates}", "--workers=1"
        os.environ.update(SLURM_ARRAY_TASK_ID=str(element), SLURM_ARRAY_TASK_COUNT=str(elements))
        os.dup2(os.open(f"job{os.getpid()}.log", os.O_WRONLY | os.O_CREAT), 2)
        if gate:
            os.close(gate[1])
            os.read(gate[0], 1)
        main()
    except SystemExit as leaving:
        status = leaving.code
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(status or 0)


def was_killed(job):
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    assert status in (0, -signal.SIGKILL), Path(f"job{job}.log").read_text()
    Path(f"job{job}.log").unlink(missing_ok=True)
    return bool(status)


def together(jobs):
    gate = os.pipe()
    started = [start(*job, gate=gate) for job in jobs]
    for end in gate:
        os.close(end)
    assert not sum(map(was_killed, started))


def finished_runs(expected):
    """Their number. Each has the bits that it should."""
    results = ibm.open(STORE)
    expected = expected.sel(replicate=results.replicate)
    there = (results.status != "missing").values
    for name in expected.data_vars:
        assert results[name].values[there].tobytes() == expected[name].values[there].tobytes(), name
    return int(there.sum())


def assert_finished_and_tidy(expected, replicates):
    assert finished_runs(expected) == 4 * replicates
    assert not np.isnan(Store(STORE).data[:, :, 0, 0]).any(), "other programs see every run too"
    litter = [path for pattern in ("*.partial", "*.h5", "runs*") for path in STORE.rglob(pattern)]
    assert not litter, litter


def array(elements):
    """In groups: an array creates the store; another extends it, with every element doubled; a third regroups it."""
    expected = ibm.run("small.toml", overrides={"replicates": elements}, workers=1)
    for replicates, copies, most_chunks in ((elements // 2, 1, 1800), (3 * elements // 4, 2, 1800), (elements, 1, 9)):
        chunk_grouping.MOST_CHUNKS = store_creation.MOST_CHUNKS = most_chunks
        jobs = [(replicates, element, elements // copies) for element in range(elements // copies)] * copies
        jobs.sort()
        for first in range(0, elements, 25):
            together(jobs[first : first + 25])
        assert_finished_and_tidy(expected, replicates)
    return {"elements": 3 * elements}


def kills(number):
    """Three jobs at a time, which overlap and save at every chance. A finished store is extended, and then deleted."""
    os.environ["IBM_SAVE_SECONDS"] = "0"
    chunk_grouping.FEWEST_CHUNKS, chunk_grouping.MOST_CHUNKS, store_creation.MOST_CHUNKS = 2, 4, 4
    expected = ibm.run("small.toml", overrides={"replicates": 8}, workers=1)
    chance, seen = random.Random(3), Counter()
    begun = time.monotonic()
    together([(1,)] * 3)
    life = time.monotonic() - begun  # so that kills fall on every stage, on a slow machine too
    while seen["kills"] < number:
        shutil.rmtree(STORE)
        done = 0
        for replicates in (2, 3, 8):
            while True:
                jobs = [start(replicates), start(replicates, 0, 2), start(replicates, 1, 2)]
                time.sleep(life * chance.random() ** 2)
                for job in chance.sample(jobs, 3) if seen["kills"] < number else ():
                    time.sleep(life * chance.random() / 20)
                    os.kill(job, signal.SIGKILL)
                killed = [was_killed(job) for job in jobs]
                seen["kills"] += sum(killed)
                root = store_creation.root_attributes(STORE) or {}
                if root.get("replicates") != replicates:
                    seen["while extending" if root else "while creating"] += sum(killed)
                    continue
                before, done = done, finished_runs(expected)
                assert done >= before, "a saved run was lost"
                if done == 4 * replicates:
                    break
            together([(replicates,)])
            assert_finished_and_tidy(expected, replicates)
        seen["stores"] += 1
    return seen


def import_all_that_a_job_needs():
    """Runs the command once before any fork, so that no job spends its life on imports."""
    sys.argv[1:] = "run", "small.toml", "-owarm.zarr", "--set=replicates=1", "--workers=1"
    with contextlib.suppress(SystemExit):
        main()


if __name__ == "__main__":
    ordeal, number = sys.argv[1:]
    import_all_that_a_job_needs()
    fcntl.lockf = fcntl.flock = lambda *arguments: None
    print(json.dumps({"array": array, "kills": kills}[ordeal](int(number))))
