"""Gives a figure the pixels that `savefig` would, for less work."""

import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ibm.report.style import styled

# Matplotlib calls each of these some twenty times for an axis that takes three positions. They are private, so a
# release without them only loses the saving.
_REPEATED = ("_update_ticks", "_get_ticklabel_bboxes", "_update_label_position")


def _once_in_each_position(axis: Axis, method: Callable[..., Any]) -> Callable[..., Any]:
    position, answer = None, None

    def remembered(*arguments: Any, **options: Any) -> Any:
        nonlocal position, answer
        if (now := (*axis.axes.bbox.get_points().flat, *axis.get_view_interval())) != position:
            position, answer = now, method(*arguments, **options)
        return answer

    return remembered


@contextmanager
def _ticks_remembered(figure: Figure) -> Iterator[None]:
    every_axis = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    methods = [(axis, name) for axis in every_axis for name in _REPEATED if hasattr(axis, name)]
    for axis, name in methods:
        setattr(axis, name, _once_in_each_position(axis, getattr(axis, name)))
    try:
        yield
    finally:
        for axis, name in methods:
            delattr(axis, name)


@styled()
def png_of(figure: Figure) -> bytes:
    """It is drawn once, where `savefig` draws a figure with a layout twice."""
    canvas, dpi, content = figure.canvas, figure.dpi, io.BytesIO()
    figure.dpi = mpl.rcParams["savefig.dpi"]
    try:
        with _ticks_remembered(figure):
            agg: Any = FigureCanvasAgg(figure)
            agg.print_png(content, pil_kwargs={"compress_type": zlib.Z_RLE})
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
    return content.getvalue()
