"""The command `ibm reproduce` redraws a paper's figures and tests its claims."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.page_options import FigureFolder, FigureFormat, Force, figure_format, require_places, written
from ibm.cli.study_options import Workers

_PAPERS = "enberg2009, eikeset2013, zimmermann2015, heino1998, bunwong2017, or 'all' for one page of all five."


def command(
    paper: Annotated[str, typer.Argument(help=_PAPERS, metavar="PAPER")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The page to write. [default: PAPER.html]", metavar="FILE.html"),
    ] = None,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
    force: Force = False,
    full: Annotated[bool, typer.Option("--full", help="Simulate at the published size.")] = False,
    workers: Workers = None,
    stores: Annotated[
        Path | None, typer.Option(help="Keep the simulations in this folder, and resume them.", metavar="DIR")
    ] = None,
    kola: Annotated[Path | None, typer.Option(help="Yearly Kola temperatures, in °C.", metavar="FILE")] = None,
    ices: Annotated[Path | None, typer.Option(help="Yearly mean F of Northeast Arctic cod.", metavar="FILE")] = None,
) -> None:
    """Redraw a paper's figures, and print each published claim beside what this run gave.

    Each claim gets a verdict: holds, differs, or cannot be checked. --full, --workers and --stores apply to enberg2009
    and eikeset2013, which simulate individuals. --kola and --ices apply only to eikeset2013.
    """
    from ibm.cli.printing import print_table
    from ibm.papers.running_papers import Options, choose_papers, page_of

    file_format = figure_format(figures, file_format)
    options = Options(full=full, workers=workers, stores=stores, kola=kola, ices=ices)
    chosen = choose_papers(paper, options)
    page = output or Path(f"{paper}.html")
    require_places(page, figures, force=force)

    logging.basicConfig(format="%(message)s")
    logging.getLogger("ibm").setLevel(logging.INFO)  # simulations take minutes, and say how far they are
    reproductions = {}
    for name, module in chosen.items():
        print(f"Redrawing {name} ...", file=sys.stderr)
        reproductions[name] = reproduction = module.reproduce(options)
        print_table(reproduction.verdicts())
    page_of(reproductions).write(page, force=force)
    if figures is not None:
        for name, reproduction in reproductions.items():
            reproduction.save_figures(figures, name, file_format, force=force)
    print(written(page, figures), file=sys.stderr)
