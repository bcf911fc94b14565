"""Draws what evolution does to the MSY and F_MSY of each stock in an atlas."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from ibm.analysis.confidence_intervals import ENDS, Numbers
from ibm.report import style
from ibm.report.atlas_rows import CHANGES, AtlasRow
from ibm.results.cell_lookup import as_written

CAPTION = (
    "The change that evolution makes, in percent of the value without evolution, with its 95% confidence interval. A "
    "dot is filled if its interval excludes zero. An arrowhead marks an interval that has no end on that side."
)
_FOOTNOTE = "Lines are 95% confidence intervals. Filled dots differ from zero. The heritabilities are assumed."
_TITLES = {"msy": "Yield at F$_\\mathrm{MSY}$", "f_msy": "F$_\\mathrm{MSY}$"}
_LINE, _GAP, _FRAME, _TALLEST = 0.125, 0.065, 0.5, 300  # inches
_NAME_WIDTH, _MANY_ROWS = 40, 30


@style.styled()
def atlas_figure(rows: Sequence[AtlasRow]) -> Figure:
    """Puts the stocks in order of their change in yield, and those without one last."""
    labels = {row.stock: _label(row, number) for number, row in enumerate(rows, 1)}
    rows = sorted(rows, key=lambda row: (row.findings is None, np.nan_to_num(-_change(row, "msy")[0], nan=np.inf)))
    # A long name is wrapped and never cut, since two stocks may differ in any one word.
    names = [textwrap.fill(labels[row.stock], _NAME_WIDTH) for row in rows]
    edges = np.cumsum([0, *(_GAP + _LINE * (1 + name.count("\n")) for name in names)])
    figure, [grid] = style.panels(1, 2, row_height=min(_FRAME + edges[-1], _TALLEST), sharey=True)
    for axes, name in zip(grid, CHANGES, strict=True):
        _draw_changes(axes, rows, edges, name)
        axes.set_xlabel("Change due to evolution (%)")
        axes.tick_params(left=False, top=len(rows) > _MANY_ROWS, labeltop=len(rows) > _MANY_ROWS)
        axes.spines["left"].set_visible(False)
        axes.spines["top"].set_visible(len(rows) > _MANY_ROWS)
        pad = 18 if len(rows) > _MANY_ROWS else None
        axes.set_title(axes.get_title("left"), loc="left", fontweight="bold", pad=pad)
        axes.set_title(_TITLES[name], pad=pad)
    grid[0].set_yticks((edges[:-1] + edges[1:]) / 2, names, parse_math=False)
    grid[0].set_ylim(edges[-1], 0)
    figure.supxlabel(_FOOTNOTE, fontsize=7.5)
    return figure


def _label(row: AtlasRow, number: int) -> str:
    """Gives the stock's name. If the font lacks one of its letters, the name of its folder or its row stands in."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    names = (as_written(" ".join(name.split())) for name in (row.stock, Path(row.folder).name))
    return next((name for name in names if name and set(map(ord, name)) <= letters.keys()), f"Stock {number}")


def _change(row: AtlasRow, name: str) -> list[float]:
    return [row.findings.numbers[f"{name}_change_percent{end}"] if row.findings else np.nan for end in ENDS]


def _draw_changes(axes: Axes, rows: Sequence[AtlasRow], edges: Numbers, name: str) -> None:
    changes, places = np.array([_change(row, name) for row in rows]), (edges[:-1] + edges[1:]) / 2
    known = np.r_[-1, 1, changes[np.isfinite(changes)]]
    margin = 0.05 * np.ptp(known)
    left, right = known.min() - margin, known.max() + margin
    estimate, low, high = changes.T
    for top, bottom in zip(edges[::2], edges[1::2], strict=False):
        axes.axhspan(top, bottom, color="#F2F2F2", linewidth=0, zorder=0)
    axes.axvline(0, color=style.GREY, linewidth=0.7, zorder=1)
    axes.hlines(places, low.clip(left), high.clip(max=right), color=style.VERMILION, linewidth=1.2)
    for is_open, edge, marker in ((low < left, left, "<"), (high > right, right, ">")):
        arrows = np.full(is_open.sum(), edge), places[is_open]
        axes.plot(*arrows, marker, color=style.VERMILION, clip_on=False, in_layout=False)
    is_clear = (low > 0) | (high < 0)
    for chosen, face in ((is_clear, style.VERMILION), (~is_clear, "white")):
        axes.plot(estimate[chosen], places[chosen], "o", color=style.VERMILION, markerfacecolor=face)
    # The reason for a gap stands on the wider side of zero, away from the line.
    x, side = (0.98, "right") if right > -left else (0.02, "left")
    for gap in np.flatnonzero(np.isnan(estimate)).tolist():
        look = {"color": "#59636E", "fontsize": 7, "style": "italic", "transform": axes.get_yaxis_transform()}
        axes.text(x, places[gap], rows[gap].words(f"{name}_change"), look, ha=side, va="center")
    axes.set_xlim(left, right)
