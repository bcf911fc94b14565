"""Defines `ibm atlas`, which takes many stocks from their tables to their advice."""

from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import FigureFolder, FigureFormat, figure_format, require_figure_folder, written
from ibm.cli.study_options import Settings, Workers
from ibm.support.errors import UserError


def command(
    stocks: Annotated[list[Path], typer.Argument(help="The stock files, each with its [files].", metavar="STOCK...")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.", metavar="FOLDER")],
    settings: Settings = None,
    workers: Workers = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace runs from another --set, before an edit, or of another release.")
    ] = False,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
) -> None:
    """Take many stocks from their tables to their advice, and draw what evolution does to their yield and F_MSY.

    Writes atlas.csv, atlas.html and atlas.png, and for each stock its hindcast, its runs and its advice. --set changes
    the study of every stock's future. If a stock fails, the others go on. Run again, it does only the stocks that are
    unfinished, have failed or have changed.

    The same command works under mpiexec or srun, and in a SLURM array, where each element does its share of the stocks.

    Exit status: 0 finished, 1 some stocks failed, 2 refused, 75 stopped by a signal with its work saved.
    """
    from ibm import mpi
    from ibm.mpi import launcher_environment, signals

    with signals.deferred():  # before the slow imports, so that an early signal too ends in an orderly way
        from ibm.atlas.atlas_folder import FIGURE, PAGE, TABLE
        from ibm.atlas.run import run_atlas
        from ibm.cautions.on_atlas import cautions_of_stocks
        from ibm.cli.printing import print_table
        from ibm.report.atlas_page import cautions_by_stock, page_of, summary_table, tally_of
        from ibm.runner.progress import Display
        from ibm.runner.scheduler import FAILED, STOPPED
        from ibm.study import parse_overrides
        from ibm.support.safe_writing import persistently

        leads, note = mpi.join().leads, Display().note
        try:
            overrides, ending = parse_overrides(settings), figure_format(figures, file_format)
            share = launcher_environment.array_share()
            summary = run_atlas(
                [*stocks], output, overrides, workers, force, share, note, lambda: require_figure_folder(figures)
            )
        except UserError:
            if leads:
                raise
            raise typer.Exit(2) from None
    if summary.signal:
        if leads:
            note("Stopped by a signal. Work is saved: run the same command to go on.")
        raise typer.Exit(STOPPED)
    if leads and summary.is_written:
        if figures is not None:
            persistently(lambda: page_of(summary.rows).save_figures(figures, ending, force=force))
        print_table(summary_table(summary.rows))
        print_cautions(cautions_of_stocks(cautions_by_stock(summary.rows)))
        for row in summary.lacking:
            note(row.describe())
        note(f"{tally_of(summary.rows)}. {written(output / PAGE, figures)}, beside {TABLE} and {FIGURE}")
    raise typer.Exit(FAILED if summary.lacking else 0)
