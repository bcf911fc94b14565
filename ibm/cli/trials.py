"""What `ibm calibrate` and `ibm sensitivity` have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import written
from ibm.errors import UserError

if TYPE_CHECKING:
    from ibm.report.page import Page
    from ibm.trials.bench import Bench

REPORT = "report.html"
Folder = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="For the results and the runs. [default: FILE, less .toml]", metavar="DIR"),
]


@contextmanager
def working_on(file: Path, output: Path | None, workers: int | None) -> Iterator["Bench"]:
    """Ends as `ibm run` does, with the same exit statuses. Of MPI ranks, only the leader speaks."""
    from mpi import signals

    with signals.deferred():
        from ibm.runner.campaign import FAILED, STOPPED
        from ibm.runner.progress import for_command_line
        from ibm.trials.bench import Bench, RunsFailedError

        bench = Bench(output or file.name.removesuffix(".toml"), workers, for_command_line)
        try:
            yield bench
        except UserError:
            if bench.team.leads:
                raise
            raise typer.Exit(2) from None
        except RunsFailedError as failure:
            bench.note(f"{failure}\nThe same command again retries them. `ibm status --verbose` shows tracebacks.")
            raise typer.Exit(FAILED) from None
        except (KeyboardInterrupt, SystemExit):
            bench.note("Stopped by a signal. Work is saved: run the same command to go on.")
            raise typer.Exit(STOPPED) from None


def publish(bench: "Bench", page: "Page", figures: Path | None, ending: str) -> None:
    assert bench.folder is not None
    print_cautions(page.cautions)
    page.write(bench.folder / REPORT)
    if figures is not None:
        page.save_figures(figures, ending)
    bench.note(written(bench.folder / REPORT, figures))
