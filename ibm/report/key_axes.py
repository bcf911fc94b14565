"""Varied keys as the axes of figures."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from ibm.study.value_ranges import Axis

FEW_DECADES = 300  # a ratio of ends, below which powers of ten alone make too few ticks


def folded(key: str, width: int = 32) -> str:
    """Broken after its dots into lines that fit under a panel."""
    return textwrap.fill(key.replace(".", ". "), width, break_long_words=False).replace(". ", ".")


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
