"""Builds a self-contained HTML page from sections of text, captioned figures and tables."""

import re
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from ibm.cautions.caution import Caution
from ibm.report import style
from ibm.report.judge_published_claims import Verdict
from ibm.report.table import INTERVAL, Table, readable
from ibm.results.output_files import Output
from ibm.support.version import __version__

_MARK = b"<footer>Made by ecogen-ibm "  # in the pages of every release


@dataclass(frozen=True)
class Picture:
    """Holds a figure and its caption. `name`, such as "fig2-yield", is the file name when the figure is saved."""

    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Listing:
    """Holds text that is shown unchanged, such as a study file. Only its title is visible until it is clicked."""

    title: str
    text: str


@dataclass(frozen=True)
class Link:
    """Holds a cell of a table that leads to another file. `path` starts from the page's folder."""

    text: str
    path: str


@dataclass(frozen=True)
class Section:
    """Holds a title and the blocks under it, in order. A string is a paragraph of plain text."""

    title: str
    blocks: Sequence[str | Picture | Table | Listing]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    cautions: Sequence[Caution] = ()  # shown at the top, after the paragraphs that open the first section

    def html(self) -> str:
        """Renders the page as HTML that needs no other file and no network. All text is escaped."""
        templates = Environment(
            loader=PackageLoader("ibm.report", "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters.update(readable=readable, embedded=_embedded, unbroken=_unbroken, with_code=_with_code)
        templates.tests.update(
            picture=lambda block: isinstance(block, Picture),
            table=lambda block: isinstance(block, Table),
            listing=lambda block: isinstance(block, Listing),
            link=lambda cell: isinstance(cell, Link),
            verdict=lambda cell: isinstance(cell, Verdict),
        )
        return templates.get_template("page.html").render(page=self, version=__version__)

    def write(self, path: Path, *, force: bool = False) -> None:
        page_output(path, force=force).write(self.html().encode())

    def save_figures(self, folder: Path, file_format: str, *, force: bool | None = None) -> None:
        pictures = (block for section in self.sections for block in section.blocks if isinstance(block, Picture))
        style.save({folder / f"{one.name}.{file_format}": one.figure for one in pictures}, force=force)


def page_output(path: Path, *, force: bool) -> Output:
    """Returns the output file of a page. Without `force`, it may replace an earlier page but no other file."""
    return Output(path, force, _MARK)


def _unbroken(text: str) -> Markup:
    return _marked(INTERVAL.split(text), '<span class="whole">{}</span>', Markup.escape)


def _with_code(text: str) -> Markup:
    return _marked(re.split(r"`([^`]+)`", text), "<code>{}</code>", _unbroken)


def _marked(parts: list[str], tag: str, otherwise: Callable[[str], Markup]) -> Markup:
    """Wraps every second part in the tag, and passes the other parts to `otherwise`."""
    return Markup().join(Markup(tag).format(part) if i % 2 else otherwise(part) for i, part in enumerate(parts))


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + b64encode(style.png_of(figure)).decode()
