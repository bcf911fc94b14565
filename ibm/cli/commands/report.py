"""Defines `ibm report`, which writes a store's results as one page of figures and tables."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.analysis_options import SsbLimit
from ibm.cli.cautions import print_cautions
from ibm.cli.page_options import FigureFolder, FigureFormat, Force, figure_format, require_places, written
from ibm.cli.study_options import StorePath


def command(
    store: StorePath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The page to write. [default: STORE.html]", metavar="FILE.html"),
    ] = None,
    ssb_limit: SsbLimit = None,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
    force: Force = False,
) -> None:
    """Write one self-contained HTML page of figures and tables, for a finished or an unfinished store."""
    from ibm.report.results_page import page_of_results
    from ibm.results.lazy_store import open_lazily

    atexit.register(gc.freeze)  # freeing the figures one by one would delay the exit by a second
    ending = figure_format(figures, file_format)
    path = output or Path(store.resolve().name.removesuffix(".zarr") + ".html")
    results = open_lazily(store)  # first, so that no folder is made for what is not a store
    require_places(path, figures, force=force)
    page = page_of_results(results, ssb_limit)
    print_cautions(page.cautions)
    page.write(path, force=force)
    if figures is not None:
        page.save_figures(figures, ending, force=force)
    print(written(path, figures), file=sys.stderr)
