"""Telling the user how far a study has come: not at all, in plain lines, with a bar, or in a notebook."""

import logging
import sys
import time
from contextlib import suppress

from ibm.support.control_characters import visible, with_controls
from ibm.support.number_formats import duration

LINE_SECONDS = 10.0  # between lines at first; later, a fifth of the time so far
LONGEST_SILENCE = 600.0
REDRAW_SECONDS, BAR_WIDTH = 0.2, 24  # in a notebook


class Progress:
    """For scripts: speaks only through the logger `ibm`."""

    def note(self, text: str) -> None:
        logging.getLogger("ibm").info(visible(text))

    def start(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def advance(self, runs: int) -> None:
        self.done += runs

    def close(self) -> None:
        pass


class Lines(Progress):
    def note(self, text: str) -> None:
        with suppress(OSError):  # a full disk or a closed pipe must not stop the work
            print(text, file=sys.stderr, flush=True)

    def start(self, done: int, total: int) -> None:
        super().start(done, total)
        self._done_at_start, self._start, self._next_line = done, time.monotonic(), LINE_SECONDS

    def advance(self, runs: int) -> None:
        super().advance(runs)
        elapsed = time.monotonic() - self._start
        if runs and elapsed > self._next_line and self.done < self.total:
            self._next_line = elapsed + min(max(LINE_SECONDS, elapsed / 5), LONGEST_SILENCE)
            left = elapsed * (self.total - self.done) / (self.done - self._done_at_start)
            self.note(f"{self.done:,} of {self.total:,} runs in {duration(elapsed)}; about {duration(left)} left")


class Bar(Progress):
    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "runs",
            progress.TimeElapsedColumn(),
            "elapsed",
            progress.TimeRemainingColumn(),
            "left",
            console=console.Console(file=with_controls(sys.stderr)),
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=LONGEST_SILENCE,
            redirect_stdout=False,
            redirect_stderr=False,  # rich would obey the escape sequences in what it is given
        )

    def note(self, text: str) -> None:
        self._bar.console.print(visible(text), markup=False, highlight=False, emoji=False, soft_wrap=True)

    def start(self, done: int, total: int) -> None:
        self._task = self._bar.add_task("", completed=done, total=total)
        self._bar.start()

    def advance(self, runs: int) -> None:
        self._bar.advance(self._task, runs)

    def close(self) -> None:
        self._bar.stop()


class InNotebook(Progress):
    """Notes, and under them a bar of text. Every notebook honours a carriage return, so no widget is needed."""

    _line = ""

    def note(self, text: str) -> None:
        line = self._line
        self._show("")
        print(visible(text), flush=True)  # standard error would be shown in red
        self._show(line)

    def start(self, done: int, total: int) -> None:
        super().start(done, total)
        self._done_at_start, self._start, self._next_redraw = done, time.monotonic(), 0.0
        self._show(self._bar())

    def advance(self, runs: int) -> None:
        super().advance(runs)
        elapsed = time.monotonic() - self._start
        if runs and elapsed >= self._next_redraw:
            self._next_redraw = elapsed + REDRAW_SECONDS
            left = elapsed * (self.total - self.done) / (self.done - self._done_at_start)
            self._show(f"{self._bar()}; about {duration(left)} left")

    def close(self) -> None:
        self._show("")

    def _bar(self) -> str:
        return f"[{'#' * (BAR_WIDTH * self.done // self.total):.<{BAR_WIDTH}}] {self.done:,} of {self.total:,} runs"

    def _show(self, line: str) -> None:
        if line or self._line:
            print("\r" + line.ljust(len(self._line)), end="" if line else "\r", flush=True)
        self._line = line


def for_python() -> Progress:
    """Only a Jupyter kernel has a shell with a `kernel`. IPython is never imported just to ask."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return InNotebook() if hasattr(shell, "kernel") else Progress()


def for_command_line() -> Progress:
    return Bar() if sys.stderr.isatty() else Lines()
