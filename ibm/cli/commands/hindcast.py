"""`ibm hindcast`: replay a stock's assessed history."""

from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import FigureFolder, FigureFormat, figure_format, require_figure_folder, spare_inputs, written
from ibm.cli.study_options import Workers


def command(
    stock: Annotated[Path, typer.Argument(help="The stock file (TOML), with its [files].", metavar="STOCK")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.", metavar="FOLDER")],
    held_out: Annotated[
        str | None,
        typer.Option(help="Hide these years' maturity from the fit: 10 (the last ten), or 2008-2017.", metavar="YEARS"),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace another hindcast, or edits, in FOLDER.")] = False,
    workers: Workers = None,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
) -> None:
    """Replay a stock's assessed history, measure the shift in its maturation, and write a study of its future.

    Writes history.toml, future.toml, errors.csv and report.html. Run again, it resumes.
    """
    from ibm.cli.printing import print_paragraph, print_table
    from ibm.hindcast.inputs import read_inputs
    from ibm.hindcast.maturation_verdict import what_is_given
    from ibm.hindcast.open_or_resume_folder import ERRORS, FUTURE, HISTORY, REPORT, hindcast_folder
    from ibm.hindcast.run import run_hindcast
    from ibm.report.hindcast_page import BASELINE, error_tables, page_of
    from ibm.runner.progress import Display
    from ibm.runner.scheduler import STOPPED

    case, say = read_inputs(stock, held_out), Display().note
    ending = figure_format(figures, file_format)
    require_figure_folder(figures)
    spare_inputs(case.files, figures, ending)
    with hindcast_folder(output) as folder:
        try:
            found, details = run_hindcast(case, folder, workers, force, say)
        except (KeyboardInterrupt, SystemExit):
            say("Stopped by a signal. Work is saved: run the same command to go on.")
            raise typer.Exit(STOPPED) from None
        if folder is None:  # another MPI rank writes and prints
            return
        page = page_of(found, details)
        folder.write(REPORT, page.html())
    if figures is not None:
        page.save_figures(figures, ending, force=force)
    for paragraph in (*found.notes, what_is_given(case)):
        print_paragraph(paragraph)
    for table in error_tables(found, case):
        print_table(table)
    for paragraph in (BASELINE, *found.verdict, *details.basis):
        print_paragraph(paragraph)
    print_cautions(list(dict.fromkeys([*found.cautions, *details.cautions_on_future])))
    say(f"{written(output / REPORT, figures)}, beside {HISTORY}, {FUTURE} and {ERRORS}")
