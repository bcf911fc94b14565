"""Turns SIGINT, SIGTERM and SIGUSR1 into a request to stop, which the work honours when it has saved."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
FORCED_STOP_SECONDS = 3.0  # seconds after which a second Ctrl-C ends the process at once


class Stopped(BaseException):
    """Unwinds work that was asked to stop. Not an Exception, so that nothing takes it for a failure."""


@dataclass
class StopRequest:
    signal: int = 0
    since: float = 0.0
    abrupt: bool = False

    def make(self, number: int) -> None:
        if number and not self.signal:
            self.signal, self.since = number, time.monotonic()


request = StopRequest()


def _handle(number: int, _frame: object) -> None:
    request.make(number)
    if request.abrupt:
        raise Stopped
    if number == signal.SIGINT and time.monotonic() - request.since > FORCED_STOP_SECONDS:
        if "ipykernel" in sys.modules:  # a notebook would lose all its variables
            raise KeyboardInterrupt
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


@contextmanager
def deferred() -> Iterator[None]:
    """Makes a signal only set `request.signal` inside the block. Python allows that only in the main thread."""
    if signal.getsignal(signal.SIGTERM) is not _handle:  # an enclosing call may have heard one already
        request.signal = 0
    in_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, _handle) for number in STOPPING} if in_main_thread else {}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def abrupt() -> Iterator[None]:
    """Makes a deferred signal raise `Stopped`, for slow steps with nothing to save."""
    before, request.abrupt = request.abrupt, True
    try:
        if request.signal:
            raise Stopped
        yield
    finally:
        request.abrupt = before
