"""Draws the parts that the figures of a calibration and of a hindcast have in common."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.report import style

DOTS: dict[str, Any] = {"marker": "o", "linestyle": "", "color": style.INK, "markersize": 2.6, "mew": 0.7}


def wrapped_panels(panels: int, columns: int, row_height: float) -> tuple[Figure, list[Axes]]:
    """Returns a figure with so many panels, in as many rows as they need."""
    figure, grid = style.panels(math.ceil(panels / columns), columns, row_height=row_height)
    for spare in grid.flat[panels:]:
        spare.remove()
    return figure, list(grid.flat[:panels])


def label_years(axes: Axes, ylabel: str, held_out: range | None = None) -> None:
    """Labels a panel that has years along x, and shades those that are held out."""
    if held_out:
        axes.axvspan(held_out.start - 0.5, held_out.stop - 0.5, color=style.GREY, alpha=0.13, linewidth=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel(ylabel)
