"""Formats results as text, with short units and confidence intervals, and as tidy tables for scripts."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ibm.report.curve_drawing import handy_unit, in_handy_units
from ibm.report.shown_cases import Case
from ibm.report.table import Table
from ibm.results.cell_lookup import as_written


def scale_for(name: str, unit: str, *values: Any) -> tuple[float, str]:
    """Returns the size of a unit that keeps these values short, and a heading with that unit."""
    sizes = np.abs(np.concatenate([np.ravel(some) for some in values]))
    largest = sizes[np.isfinite(sizes)].max(initial=0) if unit != "darwins" else 0
    return in_handy_units({"units": as_written(unit), "long_name": as_written(name)}, largest)


def short(number: Any, sign: str = "", *, decimals: int | None = None, digits: int = 3) -> str:
    """Writes a number with `digits` significant digits and no exponent. NaN gives a dash, and infinity a `?`."""
    if not np.isfinite(number := float(number)):
        return "-" if np.isnan(number) else "?"
    decimals = _decimals(number, digits) if decimals is None else decimals
    return f"{number:{sign},.{decimals}f}" if round(number, decimals) else "0"


def out_of(some: Any, runs: Any) -> str:
    """Writes a count in the form "3 of 8", or says that the count is left out if it is NaN."""
    return "left out" if np.isnan(some) else f"{int(some):,} of {int(runs):,}"


def amount(number: float, unit: str, beside: float = 0) -> str:
    """Writes a number and its unit for a sentence, as in "56.4 t". The unit is chosen to suit `beside` too."""
    size, name = handy_unit(as_written(unit), max(abs(number), abs(beside)))
    return f"{short(number / size)} {'years' if name == 'yr' else name}"


def share(risk: Any) -> str:
    return "-" if np.isnan(risk) else f"{100 * float(risk):.3g}%"


def has_a_percentage(one: xr.Dataset) -> bool:
    """Tells whether a difference can be given in percent, which a negative or tiny baseline rules out."""
    return bool(abs(one["difference"]) < 10 * one["without_evolution"])


def _decimals(number: float, digits: int) -> int:
    return int(np.clip(digits - 1 - np.floor(np.log10(abs(number))), 0, 6)) if number else 0


def with_interval(
    *estimate_and_ends: Any, size: float = 1.0, suffix: str = "", sign: str = "+", decimals: int | None = None
) -> str:
    """Writes an estimate and its confidence interval, with no more decimals than the interval's width justifies."""
    estimate, low, high = (float(number) / size for number in estimate_and_ends)
    if not np.isfinite(estimate):
        return "-"
    if decimals is None:
        decimals = _decimals(high - low, 2) if 0 < high - low < np.inf else _decimals(estimate, 3)
    text, lower, upper = (short(number, sign, decimals=decimals) for number in (estimate, low, high))
    return text + suffix + ("" if np.isnan(low) or low == high else f" ({lower} to {upper})")


def tidy_frame(found: xr.Dataset, labels: Iterable[str] | None = None) -> Any:
    """Makes a row for each point of the dataset. Dimensions come first, then `labels` or else the other coordinates."""
    order = max((list(values.dims) for values in found.data_vars.values()), key=lambda names: len(names))
    others = [name for name in labels or found.coords if name not in order]
    return found.to_dataframe(order).reset_index()[[*order, *others, *found.data_vars]]


def tidy_table(found: xr.Dataset, labels: Iterable[str] | None = None) -> Table:
    return Table.from_frame(tidy_frame(found, labels))


def of_case(found: xr.Dataset, case: Case, *, but: str | None = None) -> xr.Dataset:
    """Selects the part of an analysis that belongs to one case. The dimension `but` is kept whole."""
    fixed = [name for name in found.dims if name != but and name in case.results.coords and not case.results[name].dims]
    return found.sel({name: case.results[name].item() for name in fixed})
