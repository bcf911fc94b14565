"""Defines `ibm pmrn`, which estimates maturation reaction norms from records of single fish."""

from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import FigureFolder, FigureFormat, figure_format, spare_inputs, written


def command(
    records: Annotated[
        Path, typer.Argument(help="A file of single fish, or a TOML file that describes one.", metavar="RECORDS")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.", metavar="FOLDER")],
    method: Annotated[str, typer.Option(help="How to estimate the norms.", metavar="direct|demographic")] = "direct",
    covariate: Annotated[
        str | None, typer.Option(help="Allow for this column, such as condition or temperature.", metavar="NAME")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace another estimate, or edits, in FOLDER.")] = False,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
) -> None:
    """Estimate maturation reaction norms, and their trend over cohorts, from records of single fish.

    Writes report.html, lp50.csv, trend.csv, dropped.csv and norms.nc. Run again with the same RECORDS, method and
    covariate, it replaces these files unless you have edited them.
    """
    from ibm.cli.printing import print_paragraph, print_table
    from ibm.fish_records.reading import read_records
    from ibm.pmrn.estimation import estimate_norms, require_method
    from ibm.pmrn.output_folder import DATASET, DROPPED, LP50, REPORT, TREND, OutputFolder, require_writable_later
    from ibm.report.pmrn_page import page_of
    from ibm.report.pmrn_tables import dropped_table, failure_table, jump_table
    from ibm.report.pmrn_text import findings, what_was_read
    from ibm.runner.progress import Display

    require_method(method)
    ending, folder = figure_format(figures, file_format), OutputFolder(output, records, method, covariate, force)
    folder.check(inputs := {records: "the records"})
    if figures is not None:
        require_writable_later(figures)
    fish = read_records(records, covariate)
    folder.check(inputs := inputs | {fish.path or records: "the records"})
    spare_inputs(inputs, figures, ending)
    norms = estimate_norms(fish, method)
    page = page_of(norms)
    folder.write(norms, page.html())
    if figures is not None:
        page.save_figures(figures, ending, force=force)
    for paragraph in (what_was_read(norms), *norms.records.notes):
        print_paragraph(paragraph)
    for table in filter(None, [dropped_table(norms.records), failure_table(norms.dataset), jump_table(norms.jumps)]):
        print_table(table)
    for paragraph in findings(norms):
        print_paragraph(paragraph)
    print_cautions(norms.cautions)
    Display().note(f"{written(output / REPORT, figures)}, beside {LP50}, {TREND}, {DROPPED} and {DATASET}")
