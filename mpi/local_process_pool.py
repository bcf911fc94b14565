"""Runs a pool of local processes.

Helpers are fresh interpreters. A fork would be unsafe once threads run, and multiprocessing's spawn would run the
user's script again. They stay for the next call, and leave when their line to the leader closes.
"""

import atexit
import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection, Pipe

from ibm.mpi import signals
from ibm.mpi.task_dispatch import Helper, Message, MessageKind, Pool, T
from ibm.support import allotted_resources


def _listen(line: Connection, deliver: Callable[[Message], None], on_closing: Callable[[], Message]) -> None:
    """Empties the line in the background, so that a long message never holds up its sender."""

    def listen() -> None:
        try:
            while True:
                deliver(line.recv())
        except Exception:
            deliver(on_closing())

    threading.Thread(target=listen, daemon=True).start()


def _send(line: Connection, message: Message) -> None:
    with contextlib.suppress(OSError):  # the listener reports a closed line
        line.send(message)


def _take(inbox: "queue.SimpleQueue[T]", wait: float) -> T | None:
    with contextlib.suppress(queue.Empty):
        return inbox.get(timeout=wait)
    return None


class Processes(Pool):
    def __init__(self) -> None:
        self._forget()
        os.register_at_fork(after_in_child=self._forget)
        atexit.register(self._dismiss)

    def _forget(self) -> None:
        self._members: dict[int, tuple[subprocess.Popen[bytes], Connection]] = {}
        self._inbox: queue.SimpleQueue[tuple[int, Message]] = queue.SimpleQueue()

    def _dismiss(self) -> None:
        for member in self._members:
            self.send(member, (MessageKind.DISMISS, None))
        for process, _ in self._members.values():
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)

    def cores(self) -> int:
        return allotted_resources.cores()

    def helpers(self, count: int) -> list[int]:
        self._members = {pid: member for pid, member in self._members.items() if member[0].poll() is None}
        while len(self._members) < count:
            self._start()
        return list(self._members)[:count]

    def _start(self) -> None:
        near, far = Pipe()
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        # The helper inherits this mask, and lifts it when its handlers are in place.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals.STOPPING)
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({far.fileno()})"],
                stdin=subprocess.DEVNULL,
                pass_fds=[far.fileno()],
                env=environment,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            far.close()

        def report_death() -> Message:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            process.kill()
            status = process.wait()
            cause = f"was killed by signal {-status}" if status < 0 else f"left with status {status}"
            return MessageKind.DIED, f"Worker process {process.pid} {cause}"

        self._members[process.pid] = process, near
        _listen(near, lambda message: self._inbox.put((process.pid, message)), report_death)

    def send(self, member: int, message: Message) -> None:
        _send(self._members[member][1], message)

    def receive(self, wait: float) -> tuple[int, Message] | None:
        return _take(self._inbox, wait)


def serve(descriptor: int) -> None:
    """Works as a helper until the leader dismisses it or dies, and then ends the process."""
    line = Connection(descriptor)
    inbox: queue.SimpleQueue[tuple[int, Message]] = queue.SimpleQueue()

    with signals.deferred():
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the leader too, which passes it on
        signal.pthread_sigmask(signal.SIG_UNBLOCK, signals.STOPPING)
        _listen(line, lambda message: inbox.put((0, message)), lambda: (MessageKind.DISMISS, None))
        Helper(partial(_take, inbox), lambda message: _send(line, message)).serve()
        sys.stdout.flush()
        os._exit(0)  # everything is saved, and the leader need not wait while modules are torn down
