"""Lays out and labels the panels of a calibration, a hindcast or a sensitivity analysis."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ibm.report import style
from ibm.study.varied_key_ranges import Axis

DOTS: dict[str, Any] = {"marker": "o", "linestyle": "", "color": style.INK, "markersize": 2.6, "mew": 0.7}
FIT_LINES = {False: style.EVOLUTION[False] | {"label": "plasticity alone"}, True: style.EVOLUTION[True]}
FEW_DECADES = 300  # a ratio of ends, below which powers of ten alone make too few ticks


def label_years(axes: Axes, ylabel: str, held_out: range | None = None) -> None:
    """Labels a panel that has years along x, and shades those that are held out."""
    if held_out:
        axes.axvspan(held_out.start - 0.5, held_out.stop - 0.5, color=style.GREY, alpha=0.13, linewidth=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel(ylabel)


def folded(key: str) -> str:
    """Breaks a key after its dots, into lines that fit under a panel."""
    return textwrap.fill(key.replace(".", ". "), 32, break_long_words=False).replace(". ", ".")


def along(axes: Axes, axis: Axis, values: Any) -> list[Any]:
    """Makes x span the key's whole range, and gives the values as they are to be plotted."""
    axes.set_xlabel(folded(axis.key), fontsize=7.5)
    if isinstance(axis.ends[0], bool | str):
        return [str(value) for value in values]
    axes.set_xscale(axis.range.scale)
    axes.update_datalim([(end, 0) for end in axis.ends], updatey=False)
    if axis.range.scale == "log" and axis.ends[1] < FEW_DECADES * axis.ends[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    return list(values)
