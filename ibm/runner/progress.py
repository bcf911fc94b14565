"""Tells the user how far a study has come."""

import logging
import sys
from contextlib import suppress

from rich import console, progress

from ibm.support.control_characters import visible, with_controls
from ibm.support.number_formats import duration

REDRAW_SECONDS = 0.25
LINE_SECONDS = 10.0  # between the lines of a log at first; later, a fifth of the time so far
LONGEST_SILENCE = 600.0


class Progress:
    """Shows nothing, and sends its notes to the logger `ibm`. Scripts use it, and displays override its methods."""

    def note(self, text: str) -> None:
        logging.getLogger("ibm").info(visible(text))

    def start(self, done: int, total: int) -> None: ...

    def advance(self, runs: int) -> None: ...

    def close(self) -> None: ...


class Display(Progress):
    """Prints the notes, and under them a bar that disappears at the end. A log gets plain lines in place of the bar."""

    def __init__(self, in_notebook: bool = False) -> None:
        self._in_notebook = in_notebook
        self._stream = sys.stdout if in_notebook else with_controls(sys.stderr)  # notebooks show standard error in red
        self._bar = progress.Progress(
            progress.BarColumn(),
            "{task.completed:,} of {task.total:,} runs",
            progress.TimeElapsedColumn(),
            "elapsed",
            progress.TimeRemainingColumn(),
            "left",
            console=console.Console(file=self._stream),
            transient=True,
            refresh_per_second=1 / REDRAW_SECONDS,
            speed_estimate_period=LONGEST_SILENCE,
            redirect_stdout=False,
            redirect_stderr=False,  # rich would obey the escape sequences in what it is given
        )

    def note(self, text: str) -> None:
        if self._bar.live.is_started:
            self._bar.console.print(visible(text), markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            with suppress(OSError):  # a full disk or a closed pipe must not stop the work
                print(visible(text), file=self._stream, flush=True)

    def start(self, done: int, total: int) -> None:
        self._bar.add_task("", completed=done, total=total)
        self._task, self._done_at_start = self._bar.tasks[-1], done
        self._next_update = 0.0 if self._in_notebook else LINE_SECONDS
        if self._in_notebook:  # rich's own live display would need ipywidgets there
            self._output = sys.modules["IPython"].display.display(self._bar, display_id=True)
        elif self._stream.isatty():
            self._bar.start()

    def advance(self, runs: int) -> None:
        self._bar.advance(self._task.id, runs)
        done, left, elapsed = self._task.completed, self._task.remaining, self._task.elapsed or 0.0
        if self._bar.live.is_started or not runs or not left or elapsed < self._next_update:
            return
        if self._in_notebook:
            self._next_update = elapsed + REDRAW_SECONDS
            self._output.update(self._bar)
        else:
            self._next_update = elapsed + min(max(LINE_SECONDS, elapsed / 5), LONGEST_SILENCE)
            wait = duration(elapsed * left / (done - self._done_at_start))
            self.note(f"{done:,} of {done + left:,} runs in {duration(elapsed)}; about {wait} left")

    def close(self) -> None:
        self._bar.live.stop()
        if self._in_notebook:
            self._output.update({"text/plain": ""}, raw=True)


def for_python() -> Progress:
    """Returns a display in a Jupyter notebook, and else the silent `Progress`. It never imports IPython to ask."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return Display(in_notebook=True) if hasattr(shell, "kernel") else Progress()


def for_command_line() -> Progress:
    return Display()
