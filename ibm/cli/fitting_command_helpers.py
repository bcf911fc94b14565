"""Holds what `ibm calibrate` and `ibm sensitivity` have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import written
from ibm.support.errors import UserError

if TYPE_CHECKING:
    from ibm.report.html_page import Page
    from ibm.trials.batches import BatchRunner

REPORT = "report.html"
Folder = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Folder for the results. [default: FILE without .toml]", metavar="DIR"),
]


@contextmanager
def working_on(file: Path, output: Path | None, workers: int | None) -> Iterator["BatchRunner"]:
    """Gives a runner of batches, and ends with the exit statuses of `ibm run`. Only the leading MPI rank prints."""
    from ibm.mpi import signals

    with signals.deferred():
        from ibm.runner.progress import for_command_line
        from ibm.runner.scheduler import FAILED, STOPPED
        from ibm.trials.batches import BatchRunner, RunsFailedError

        runner = BatchRunner(output or file.name.removesuffix(".toml"), workers, for_command_line)
        try:
            yield runner
        except UserError:
            if runner.pool.leads:
                raise
            raise typer.Exit(2) from None
        except RunsFailedError as failure:
            runner.note(f"{failure}\nRun the command again to retry them. `ibm status --verbose` shows tracebacks.")
            raise typer.Exit(FAILED) from None
        except (KeyboardInterrupt, SystemExit):
            runner.note("Stopped by a signal. Work is saved: run the same command to go on.")
            raise typer.Exit(STOPPED) from None
        finally:
            runner.close()


def publish(runner: "BatchRunner", page: "Page", figures: Path | None, ending: str) -> None:
    """Prints the cautions, and writes the page and the figures."""
    assert runner.folder is not None
    print_cautions(page.cautions)
    runner.folder.write(REPORT, page.html())
    if figures is not None:
        page.save_figures(figures, ending)
    runner.note(written(runner.folder.path / REPORT, figures))
