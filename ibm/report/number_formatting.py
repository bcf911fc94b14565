"""Results in tables: in units that keep them short, with their intervals, and tidy for scripts."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ibm.report.curve_drawing import handy_unit, in_handy_units
from ibm.report.shown_cases import Case
from ibm.report.table import Table
from ibm.results.study_cells import as_written


def scale_for(name: str, unit: str, *values: Any) -> tuple[float, str]:
    """The size of a handy unit for these values, and their heading."""
    sizes = np.abs(np.concatenate([np.ravel(some) for some in values]))
    largest = sizes[np.isfinite(sizes)].max(initial=0) if unit != "darwins" else 0
    return in_handy_units({"units": as_written(unit), "long_name": as_written(name)}, largest)


def short(number: Any, sign: str = "", *, decimals: int | None = None, digits: int = 3) -> str:
    """So many significant digits, and no exponent."""
    if not np.isfinite(number := float(number)):
        return "-" if np.isnan(number) else "?"
    decimals = _decimals(number, digits) if decimals is None else decimals
    return f"{number:{sign},.{decimals}f}" if round(number, decimals) else "0"


def out_of(some: Any, runs: Any) -> str:
    """Such as "3 of 8". A count of NaN was left out."""
    return "left out" if np.isnan(some) else f"{int(some):,} of {int(runs):,}"


def amount(number: float, unit: str, beside: float = 0) -> str:
    """For a sentence, such as "56.4 t". Its unit also suits the number that it stands beside."""
    size, name = handy_unit(as_written(unit), max(abs(number), abs(beside)))
    return f"{short(number / size)} {'years' if name == 'yr' else name}"


def from_and_to(then: float, now: float, unit: str) -> str:
    size = handy_unit(as_written(unit), max(abs(then), abs(now)))[0]
    return f"from {short(then / size)} to {amount(now, unit, then)}"


def has_a_percentage(one: xr.Dataset) -> bool:
    """Whether a difference can be given in percent: not beside a loss, or a stock that is all but gone."""
    return bool(abs(one["difference"]) < 10 * one["without_evolution"])


def _decimals(number: float, digits: int) -> int:
    return int(np.clip(digits - 1 - np.floor(np.log10(abs(number))), 0, 6)) if number else 0


def with_interval(
    *estimate_and_ends: Any, size: float = 1.0, suffix: str = "", sign: str = "+", decimals: int | None = None
) -> str:
    """An estimate and its interval, with no more decimals than the interval warrants."""
    estimate, low, high = (float(number) / size for number in estimate_and_ends)
    if not np.isfinite(estimate):
        return "-"
    if decimals is None:
        decimals = _decimals(high - low, 2) if 0 < high - low < np.inf else _decimals(estimate, 3)
    text, lower, upper = (short(number, sign, decimals=decimals) for number in (estimate, low, high))
    return text + suffix + ("" if np.isnan(low) or low == high else f" ({lower} to {upper})")


def tidy_frame(found: xr.Dataset, labels: Iterable[str] | None = None) -> Any:
    """A row for each point of the dataset. Its dimensions come first, then `labels` or else all other coordinates."""
    order = max((list(values.dims) for values in found.data_vars.values()), key=lambda names: len(names))
    others = [name for name in labels or found.coords if name not in order]
    return found.to_dataframe(order).reset_index()[[*order, *others, *found.data_vars]]


def tidy_table(found: xr.Dataset, labels: Iterable[str] | None = None) -> Table:
    return Table.from_frame(tidy_frame(found, labels))


def of_case(found: xr.Dataset, case: Case, *, but: str | None = None) -> xr.Dataset:
    """The part of an analysis that belongs to one combination of the swept values."""
    fixed = [name for name in found.dims if name != but and name in case.results.coords and not case.results[name].dims]
    return found.sel({name: case.results[name].item() for name in fixed})
