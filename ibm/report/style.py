"""Gives all figures one style, which suits print and colour-blind readers, and uses no global state of pyplot.

Decorate a function that draws with `@styled()`, start it with `panels()`, and return the figure.
"""

import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ibm.results.output_files import Output
from ibm.support.errors import UserError, did_you_mean

# The palette of Okabe and Ito. Vermilion and blue are kept out of COLOURS, to mean with and without evolution.
VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY = "#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#8A8A8A"
COLOURS = (INK, GREEN, ORANGE, PURPLE, SKY, GREY)
COLOUR_MAP = "viridis"

EVOLUTION: dict[bool, dict[str, Any]] = {
    True: {"color": VERMILION, "linestyle": "-", "label": "with evolution"},
    False: {"color": BLUE, "linestyle": "--", "label": "without evolution"},
}
"""Gives the line style for each value of `evolution`. The dashes keep the lines distinct when printed in grey."""

PAGE_WIDTH = 7.2  # inches: two journal columns

_MARK = "Drawn by ecogen-ibm"
# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": _MARK},
    "pdf": {"Creator": _MARK, "CreationDate": None},
    "svg": {"Creator": _MARK, "Date": None},
}

_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "text.color": INK,
    "text.hinting": "none",  # it is slow, and pixels this fine have no need of it
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # to find a free place for each title would take a quarter of the time
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),  # a power of ten above an axis would run into the panel's letter
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "image.cmap": COLOUR_MAP,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "ibm",
}


@contextmanager
def styled() -> Iterator[None]:
    """Applies the style, as a context or a decorator, and restores the caller's own settings afterwards."""
    with mpl.rc_context(_SETTINGS):
        yield


class StyledFigure(Figure):
    """Keeps its look when a user saves it, and shows itself in a notebook, where a plain figure needs pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Renders the figure at a higher resolution than it is shown at, for sharp screens."""
        return render(self, "png"), {"width": round(self.get_figwidth() * self.dpi)}


@styled()
def panels(
    rows: int = 1, columns: int = 1, *, width: float = PAGE_WIDTH, row_height: float = 2.3, **sharing: Any
) -> tuple[Figure, NDArray[Any]]:
    """Returns a figure and its axes, indexed [row, column] and lettered if there are several. Sizes are in inches."""
    figure = StyledFigure(figsize=(width, rows * row_height + 0.4), layout="constrained")
    grid: NDArray[Any] = figure.subplots(rows, columns, squeeze=False, **sharing)
    if grid.size > 1:
        for letter, axes in zip(ascii_lowercase, grid.flat, strict=False):
            axes.set_title(letter, loc="left", fontweight="bold")
    return figure, grid


def wrapped_panels(count: int, columns: int, **options: Any) -> tuple[Figure, list[Any]]:
    """Returns a figure with `count` panels, in as many rows as they need. `options` are those of `panels`."""
    figure, grid = panels(-(-count // columns), columns, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


@styled()
def shared_legend(figure: Figure, *, columns: int = 4) -> Figure:
    """Adds one legend under all the panels, in which each label appears once, and returns the figure."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
    return figure


def require_format(name: str) -> None:
    if name not in _METADATA:
        raise UserError(f"Figures cannot be saved as '{name}'. {did_you_mean(name, _METADATA)}")


@styled()
def render(figure: Figure, file_format: str) -> bytes:
    require_format(file_format)
    content = io.BytesIO()
    figure.savefig(content, format=file_format, metadata=_METADATA[file_format])
    return content.getvalue()


@styled()
def png_of(figure: Figure) -> bytes:
    """Gives the pixels for a page. It draws the figure once, where `savefig` draws it twice."""
    dpi, content = figure.dpi, io.BytesIO()
    figure.set_dpi(mpl.rcParams["savefig.dpi"])
    canvas: Any = FigureCanvasAgg(figure)
    canvas.print_png(content, pil_kwargs={"compress_type": zlib.Z_RLE})
    figure.set_dpi(dpi)
    return content.getvalue()


def save(figures: Mapping[Path, Figure], *, force: bool | None = None) -> None:
    """Writes PNG, PDF or SVG, by each file's ending. Writes none if one of them would replace a file of the user's."""
    outputs = {Output(path, force, _MARK.encode()): figure for path, figure in figures.items()}
    for output in outputs:
        output.check()
    for output, figure in outputs.items():
        output.write(render(figure, output.path.suffix.removeprefix(".").lower()))
