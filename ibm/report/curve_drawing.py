"""Draws what the figures of simulated runs share: means with bands, shaded fishing, and axis labels with units."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.means_and_bands import mean_and_band
from ibm.readers.units import factor
from ibm.report import style
from ibm.results.cell_lookup import as_written
from ibm.results.fishing_periods import fishing_spells
from ibm.results.out_of_core import extremes
from ibm.results.read_settings_by_cell import is_numeric
from ibm.study import Cell
from ibm.study.key_lookup import field_at, split, unit_of

_MOST_TICKS = 6
_SHADE = "#E9E9E9"
_LARGER_UNITS = {"kg": {"t": factor("t", "kg"), "kt": factor("kt", "kg"), "Mt": factor("million tonnes", "kg")}}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}


def plain(text: str, width: int = 30, lines: int = 3) -> str:
    """Wraps a user's text, and escapes dollar signs so that matplotlib does not read them as mathematics."""
    return textwrap.fill(as_written(text), width, max_lines=lines, placeholder="...").replace("$", r"\$")


def axis_label(text: str) -> str:
    """Wraps a label to the height of a panel, and writes the powers in its unit as superscripts."""
    label = plain(re.sub(r"\((\w+)\)\^", r"\1^", text), 24, lines=4)
    return label if "\\" in label else re.sub(r"\^([\d.]+)", r"$^{\1}$", label)


def capitalised(text: str) -> str:
    """Makes the first letter a capital, and leaves the others, such as those of "SSB", as they are."""
    return text[:1].upper() + text[1:]


def handy_unit(unit: str, largest: float) -> tuple[float, str]:
    """Returns the size and name of a unit that keeps numbers up to `largest` short, such as a tonne."""
    bare = "" if unit == "1" else unit
    larger = _LARGER_UNITS.get(unit, {f"{word} {bare}".strip(): size for word, size in _MULTIPLES.items()})
    return [(1.0, bare), *((size, word) for word, size in larger.items() if largest >= 2 * size)][-1]


def in_handy_units(attributes: Mapping[Any, Any], largest: float) -> tuple[float, str]:
    """Returns the size of a unit that keeps a variable's numbers short, and an axis label with that unit."""
    name, (size, unit) = attributes["long_name"], handy_unit(attributes["units"], largest)
    return size, capitalised(name) + (f" ({unit})" if unit else "")


def is_swept_mass(labels: xr.DataArray) -> bool:
    field = field_at(split(labels.attrs.get("key", "")))
    return bool(field and is_numeric(labels) and unit_of(field) == "kg")


def swept_units(labels: xr.DataArray) -> tuple[float, str]:
    """Returns the size of the unit in which to show a swept key, and the key's name, with the unit of a mass."""
    if not is_swept_mass(labels):
        return 1.0, str(labels.name)
    size, unit = handy_unit("kg", labels.values.max())
    return size, f"{labels.name} ({unit})"


def lay_out(axes: Axes, side: str, labels: xr.DataArray) -> Any:
    """Labels an axis with a swept key, and returns the positions of its values. Text values are spaced evenly."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    size, name = swept_units(labels)
    axis.set_label_text(plain(name))
    if is_numeric(labels):
        gaps = np.diff(np.sort(labels.values))
        if labels.size <= _MOST_TICKS and (gaps >= gaps.sum() / _MOST_TICKS).all():  # or their labels would overlap
            axis.set_ticks(labels.values / size)
        return labels.values / size
    places = np.arange(labels.size)
    ticks = places[:: -(-labels.size // _MOST_TICKS)]
    words = [plain(as_written(label), 16, lines=2) for label in labels.values[ticks]]
    is_crowded = side == "x" and len(words) > 3 and sum(map(len, words)) > 36
    axis.set_ticks(ticks, words, rotation=90 if is_crowded else 0)
    (axes.set_xlim if side == "x" else axes.set_ylim)(-0.5, labels.size - 0.5)
    return places


def largest_of(values: xr.DataArray) -> float:
    """Returns the largest absolute value, or 0 if there is no value."""
    return float(np.nan_to_num(np.abs(extremes(values))).max())


def draw_band(axes: Axes, values: xr.DataArray, size: float = 1.0, /, *, band: bool = True, **line: Any) -> None:
    """Draws the mean over replicates, and a band that holds 90% of the replicates, both in units of `size`."""
    along, (mean, *ends) = mean_and_band(values, size)
    axes.plot(along, mean, marker="o" if len(along) < 3 else "", **line)
    if band and values.sizes["replicate"] > 1:
        axes.fill_between(along, *ends, color=line["color"], alpha=0.18, linewidth=0)


def by_evolution(data: Any) -> list[tuple[dict[str, Any], Any]]:
    """Splits a Dataset or DataArray by the swept values of `evolution`, and pairs each part with its line style."""
    if "evolution" not in data.dims:
        return [({"color": style.INK, "label": ""}, data)]
    return [(style.EVOLUTION[bool(one)], data.sel(evolution=one)) for one in data["evolution"].values]


def shade(axes: Axes, years: range) -> None:
    axes.axvspan(years.start, years.stop, color=_SHADE, linewidth=0, zorder=0, label="fishing")


def shade_fishing(axes: Axes, cell: Cell, drawn: xr.DataArray) -> None:
    """Shades the fished years among the years that are drawn, unless all of them are fished."""
    years = range(max(cell.years.start, int(drawn.min())), min(cell.years.stop, int(drawn.max()) + 1))
    for spell in fishing_spells(cell):
        recorded = range(max(spell.start, years.start), min(spell.stop, years.stop))
        if recorded and recorded != years:
            shade(axes, recorded)


def square_root_time(axes: Axes, years: int) -> None:
    """Puts time on a square-root scale, so that the first decades of a long recovery can be read."""
    axes.set_xscale("function", functions=(lambda time: np.sqrt(np.maximum(time, 0)), np.square))
    axes.set_xlim(0, years)
    ticks = [0]
    for tick in (step * 10**power for power in range(7) for step in (1, 3)):
        if tick <= years and tick**0.5 - ticks[-1] ** 0.5 > 0.15 * years**0.5:
            ticks.append(tick)
    axes.set_xticks(ticks)
