"""Draws the legends and curves that the figures of several papers share."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.report.curve_drawing import draw_band
from ibm.report.style import EVOLUTION, shared_legend


def with_legend(figure: Figure, *, columns: int = 4) -> Figure:
    shared_legend(figure, columns=columns)
    return figure


def draw_with_and_without_evolution(axes: Axes, values: xr.DataArray) -> None:
    for evolution, look in EVOLUTION.items():
        draw_band(axes, values.sel(evolution=evolution), linewidth=1, **look)
