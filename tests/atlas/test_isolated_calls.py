import os
import pickle
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from runner.studies import wait_for

from ibm.mpi.isolated_calls import Call, IsolatedCalls
from ibm.support.safe_writing import Locks


def ending(code, attend=lambda: False):
    return IsolatedCalls().perform(Call("cod", pickle.dumps(partial(exec, code, {})), Path("cod/log.txt")), attend)


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        ("import ibm; raise ibm.UserError('No table.')", "No table."),
        ("1 / 0", "ZeroDivisionError: division by zero. The traceback is in cod/log.txt."),
        ("import os; os.kill(os.getpid(), 9)", "Its process was killed by signal 9 (out of memory?). See cod/log.txt."),
        ("import os; os._exit(3)", "Its process left with status 3. See cod/log.txt."),
    ],
)
def test_a_failure_comes_back_with_its_cause(code, problem):
    found = ending(code)
    assert (found.problem, found.was_stopped) == (problem, False)


def test_the_process_of_a_rank_is_not_a_rank(monkeypatch):
    for name in ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "PMIX_RANK"):
        monkeypatch.setenv(name, "4")
    assert ending("import ibm.mpi; print(ibm.mpi.launched_ranks())").problem is None
    assert Path("cod/log.txt").read_text() == "1\n"


def test_a_stop_is_passed_on_and_is_no_failure():
    found = ending("import time; time.sleep(100)", attend=lambda: True)
    assert (found.problem, found.was_stopped) == (None, True)


def test_no_library_can_turn_ctrl_c_into_a_failure():
    found = ending("import signal\ntry: signal.raise_signal(signal.SIGINT)\nfinally: 1 / 0")
    assert (found.problem, found.was_stopped) == (None, True)


def test_the_process_ends_with_its_caller():
    inner = (
        "import time, ibm.support.safe_writing as s; s.Locks('lock').take('x'); print(1, flush=True); time.sleep(200)"
    )
    outer = f"""
import functools, pathlib, pickle
from ibm.mpi.isolated_calls import Call, IsolatedCalls
IsolatedCalls().perform(Call("", pickle.dumps(functools.partial(exec, {inner!r})), pathlib.Path("log")), bool)
"""
    with subprocess.Popen([sys.executable, "-c", outer]) as caller:
        wait_for(lambda: Path("log").exists() and Path("log").read_text())
        locks = Locks(Path("lock"))
        assert not locks.take("x")
        os.kill(caller.pid, signal.SIGKILL)
    wait_for(lambda: locks.take("x"), 30)
    locks.close()
