"""Draws figures with a panel for each variable and case."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.report import style
from ibm.report.curve_drawing import axis_label, in_handy_units, largest_of, plain
from ibm.report.html_page import Picture
from ibm.report.shown_cases import SIDE_BY_SIDE, Case, side_by_side
from ibm.study import Cell

Draw = Callable[[Axes, xr.DataArray, float, Cell], None]  # takes a variable of a cell's runs, and its unit's size
Lines = Mapping[str, Sequence[str]]  # the variables to draw on a variable's panel, in its place
_MOST_ROWS = 6


def grids(
    name: str,
    cases: list[Case],
    variables: Sequence[str],
    draw: Draw,
    *,
    across: str,
    caption: str,
    lines: Lines | None = None,
) -> Iterator[Picture]:
    """Draws the variables of all cases, in as many figures as they need. `across` labels the horizontal axes."""
    if not variables:
        return
    most = _MOST_ROWS * (2 if len(cases) == 1 else 1)
    batches = np.array_split(np.array(variables), -(-len(variables) // most))
    parts = [(group, batch.tolist()) for batch in batches for group in side_by_side(cases)]
    for number, (group, batch) in enumerate(parts, 1):
        figure = grid_figure(group, batch, draw, across, lines)
        yield Picture(f"{name}-{number}" if len(parts) > 1 else name, figure, caption)


@style.styled()
def grid_figure(cases: list[Case], variables: list[str], draw: Draw, across: str, lines: Lines | None = None) -> Figure:
    """Draws a row for each variable and a column for each case. A single case is spread over two columns."""
    on_a_page = min(len(cases), SIDE_BY_SIDE)  # further cases widen the figure
    if len(cases) == 1:
        figure, panels = style.wrapped_panels(len(variables), min(2, len(variables)), row_height=1.9, sharex=True)
        rows = np.reshape(panels, (-1, 1))
        if cases[0].title:
            figure.suptitle(plain(cases[0].title, 110), fontsize="medium")
    else:
        width = style.PAGE_WIDTH * (len(cases) / on_a_page)
        figure, rows = style.panels(len(variables), len(cases), width=width, row_height=1.6, sharex="col", sharey="row")
        for axes, case in zip(rows[0], cases, strict=True):
            axes.set_title(plain(case.title, 80 // on_a_page, lines=4))
    cells = [list(case.cells()) for case in cases]
    for variable, row in zip(variables, rows, strict=False):
        names = (lines or {}).get(variable, [variable])
        largest = max(largest_of(runs[name]) for each in cells for runs, _ in each for name in names)
        size, label = in_handy_units(cases[0].results[variable].attrs, largest)
        row[0].set_ylabel(axis_label(label))
        for axes, each in zip(row, cells, strict=True):
            for (runs, cell), name in product(each, names):
                draw(axes, runs[name], size, cell)
            if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
                axes.text(0.5, 0.5, "no values", color=style.GREY, ha="center", va="center", transform=axes.transAxes)
    for axes in figure.axes[-(len(cases) if len(cases) > 1 else 2) :]:
        axes.set_xlabel(plain(across, 80 // on_a_page))
        axes.tick_params(labelbottom=True)
    return style.shared_legend(figure)
