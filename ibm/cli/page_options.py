"""Defines the options and checks that the commands which write a page and its figures share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from ibm.support.errors import UserError

FigureFolder = Annotated[Path | None, typer.Option(help="Also save each figure in this folder.", metavar="DIR")]
FigureFormat = Annotated[
    str | None, typer.Option("--format", help="The figures' file format. [default: png]", metavar="png|pdf|svg")
]
Force = Annotated[bool, typer.Option("--force", help="Also replace files that ecogen-ibm did not write.")]


def figure_format(figures: Path | None, file_format: str | None) -> str:
    from ibm.report.style import require_format

    if file_format is not None and figures is None:
        raise UserError("--format is the format of the files that --figures saves. Add --figures DIR.")
    require_format(chosen := "png" if file_format is None else file_format)
    return chosen


def require_places(page: Path, figures: Path | None, *, force: bool) -> None:
    """Checks that the page and the figures can be written, so that a bad path is found before the work starts."""
    from ibm.report.html_page import page_output

    if page.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"-o {page}: the page is HTML, so end its name in .html. For image files use --figures DIR.")
    page_output(page, force=force).check()
    require_figure_folder(figures)


def require_figure_folder(figures: Path | None) -> None:
    from ibm.support.safe_writing import require_writable

    if figures is not None:
        require_writable(figures / "figure")


def spare_inputs(inputs: Mapping[Path, str], figures: Path | None, ending: str) -> None:
    """Refuses a folder of figures in which an input has the name of an image."""
    from ibm.support.input_guard import refuse_replacing

    if figures is not None:
        refuse_replacing(inputs, figures.glob(f"*.{ending}"), "--figures")


def written(page: Path, figures: Path | None) -> str:
    return f"Wrote {page}" + (f", and the figures in {figures}" if figures else "")
