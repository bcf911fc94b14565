"""Gives a figure the pixels that `savefig` would, for less work."""

import io
import zlib
from collections.abc import Callable
from contextlib import closing
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from ibm.report.style import styled


class _Memory:
    """Matplotlib works out an axis's ticks some twenty times while it takes three positions, and a label's shape as
    often as it moves. The methods that do so are private, so a release without them only loses the saving.
    """

    def __init__(self, figure: Figure) -> None:
        self._replaced: list[tuple[Artist, str]] = []
        for axes in figure.axes:
            self._watch_axis(axes.xaxis)
            self._watch_axis(axes.yaxis)
            for text in (child for child in axes.get_children() if type(child) is Text and not child.get_wrap()):
                self._remember(text, "_get_layout", text.get_text)

    def close(self) -> None:
        for artist, name in self._replaced:
            delattr(artist, name)

    def _watch_axis(self, axis: Axis) -> None:
        def position() -> tuple[float, ...]:
            return *axis.axes.bbox.get_points().round(6).flat, *axis.get_view_interval()

        def watch_labels(ticks: list[Tick]) -> None:
            for label in (axis.label, *(tick.label1 for tick in ticks)):
                self._remember(label, "_get_layout", label.get_text)

        self._remember(axis, "_update_ticks", position, then=watch_labels)
        self._remember(axis, "_get_ticklabel_bboxes", position)
        self._remember(axis, "_update_label_position", position)

    def _remember(
        self, artist: Artist, name: str, state: Callable[[], object], then: Callable[[Any], None] = lambda answer: None
    ) -> None:
        """The method gives its last answer for as long as the state stays."""
        if name in vars(artist) or not hasattr(artist, name):
            return
        method, last_state, answer = getattr(artist, name), None, None

        def remembered(*arguments: Any, **options: Any) -> Any:
            nonlocal last_state, answer
            if (now := state()) != last_state:
                last_state, answer = now, method(*arguments, **options)
                then(answer)
            return answer

        setattr(artist, name, remembered)
        self._replaced.append((artist, name))


@styled()
def png_of(figure: Figure) -> bytes:
    """It is drawn once, where `savefig` draws a figure with a layout twice."""
    canvas, dpi, content = figure.canvas, figure.dpi, io.BytesIO()
    figure.dpi = mpl.rcParams["savefig.dpi"]
    try:
        with closing(_Memory(figure)):
            agg: Any = FigureCanvasAgg(figure)
            agg.print_png(content, pil_kwargs={"compress_type": zlib.Z_RLE})
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
    return content.getvalue()
