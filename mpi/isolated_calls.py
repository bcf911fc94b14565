"""Makes each call in a fresh process, so that a crash ends only that call. The process is never an MPI rank."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from ibm.mpi import signals
from ibm.mpi.launcher_environment import without_launcher
from ibm.mpi.task_dispatch import PAUSE, Attend
from ibm.support.errors import UserError
from ibm.support.safe_writing import writing


@dataclass(frozen=True)
class Call:
    key: str  # tells the caller's calls apart
    pickled: bytes  # a function without arguments, so that only the fresh process imports what it needs
    log: Path  # gets all that the process prints


@dataclass(frozen=True)
class Ending:
    key: str
    seconds: float
    problem: str | None = None
    was_stopped: bool = False  # by a signal that lets work be saved, which is no failure


class IsolatedCalls:
    """Performs calls as the tasks of a pool."""

    def perform(self, call: Call, attend: Attend) -> Ending:
        start = time.monotonic()
        try:
            problem, was_stopped = _supervise(call, attend)
        except UserError as obstacle:
            problem, was_stopped = str(obstacle), False
        return Ending(call.key, time.monotonic() - start, problem, was_stopped)

    def close(self) -> None: ...


def _supervise(call: Call, attend: Attend) -> tuple[str | None, bool]:
    """Returns the call's problem, if it had one, and whether it was stopped."""
    near, far = Pipe()
    with near:
        with far, writing(call.log):
            call.log.parent.mkdir(parents=True, exist_ok=True)
            with call.log.open("ab") as log:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({far.fileno()})"],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[far.fileno()],
                    env={"OPENBLAS_NUM_THREADS": "1", **without_launcher(), "PYTHONPATH": os.pathsep.join(sys.path)},
                )
        with suppress(OSError, EOFError):  # the process has died
            near.send(call)
            while not near.poll(PAUSE):
                if attend():
                    process.terminate()
            answer: tuple[str | None, bool] = near.recv()
            process.wait()
            return answer
        status = process.wait()
    if -status in signals.STOPPING or attend():
        return None, True
    cause = f"was killed by signal {-status}" if status < 0 else f"left with status {status}"
    return f"Its process {cause}{' (out of memory?)' * (status == -signal.SIGKILL)}. See {call.log}.", False


def serve(descriptor: int) -> None:
    """Makes the call that arrives on the line, and answers. If the caller dies, this process ends at once."""
    # Ctrl-C ends it as SIGTERM does. A library may swallow a KeyboardInterrupt, and go on from a broken state.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    line = Connection(descriptor)
    call: Call = line.recv()

    def end_with_the_caller() -> None:
        line.poll(None)
        os._exit(1)

    threading.Thread(target=end_with_the_caller, daemon=True).start()
    problem, was_stopped = None, False
    try:
        pickle.loads(call.pickled)()
    except (KeyboardInterrupt, SystemExit):
        was_stopped = True
    except UserError as mistake:
        print(f"Error: {(problem := str(mistake))}", file=sys.stderr)
    except Exception as error:
        traceback.print_exc()
        problem = f"{type(error).__name__}: {error}. The traceback is in {call.log}."
    sys.stdout.flush()
    line.send((problem, was_stopped))
    os._exit(0)  # everything is saved, and the caller need not wait while modules are torn down
