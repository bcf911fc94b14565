"""Builds a `SavedAssessment` from arrays by year and age, whichever format they came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, ratio
from ibm.assessment.quantities import BEFORE_SPAWNING, AgeTables, Grid, YearlyTotal
from ibm.readers import AtAge
from ibm.support.errors import UserError, did_you_mean

_TOLERANCE = 0.02
FITTED_CATCH = "The catches at age are those that the assessment fitted, not the observed ones."

_NAMES = {"ssb": "SSB", "recruits": "recruitment", "f": "mean F"}


@dataclass(frozen=True)
class SavedAssessment:
    """Holds a stock as one sex, area and season. Numbers are at the start of the year, and F is that of all fleets."""

    tables: AgeTables  # only those that the file fills
    totals: dict[str, YearlyTotal]  # by variable; "f" is the mean over `fbar_ages`
    fbar_ages: tuple[int, int] | None
    notes: tuple[str, ...]  # whole sentences for the user


class NoAssessment(UserError):
    """Says that a file can be read, but holds no assessment."""


def assemble(
    arrays: Grid,
    series: Mapping[str, Values],
    years: NDArray[np.int64],
    ages: NDArray[np.int64],
    plus_group: bool | None,
    fbar_range: Sequence[float],
    notes: Sequence[str],
    causes: Mapping[str, str],
    units: Mapping[str, str | None] = {},
) -> SavedAssessment:
    """Makes a table of each array and a total of each series, leaving out those that have no values.

    A series starts in the first year, may end early, and is in the tables' own units. `fbar_range` holds the first
    and last age of mean F, or is empty. `causes` says, by total, why that total may differ from the tables.
    """
    tables, units = {}, {"fishing_mortality": "per year", **units, "f": "per year"}
    for key, array in arrays.items():
        values = np.where(np.isfinite(array), array, np.nan)
        if (values >= 0 if key in BEFORE_SPAWNING else values > 0).any():  # only those shares may be 0 throughout
            tables[key] = AtAge(years, ages, values, plus_group, units.get(key))
    for part in ("landings", "discard"):
        if f"{part}_numbers" not in tables:
            tables.pop(f"{part}_weights", None)
    totals = {}
    for key in (key for key, values in series.items() if (values > 0).any()):
        known = {int(year): float(value) for year, value in zip(years, series[key], strict=False) if np.isfinite(value)}
        totals[key] = YearlyTotal(key, known, units.get(key))
    first, last = (fbar_range[0], fbar_range[-1]) if fbar_range else (np.nan, np.nan)
    fbar_ages = (int(first), int(last)) if first in ages and last in ages and first <= last else None
    saved = SavedAssessment(tables, totals, fbar_ages, tuple(notes))
    return replace(saved, notes=(*notes, *_differences(saved, causes)))


def _differences(saved: SavedAssessment, causes: Mapping[str, str]) -> Iterator[str]:
    """Yields a note, with its cause, for each total that differs from the tables by over 2% in some year."""
    for key, cause in causes.items():
        if key in saved.totals and (ours := _from_tables(saved, key)) is not None:
            ratios = ratio(saved.totals[key].on(saved.tables["maturity"].years), ours)
            ratios = ratios[ratios > 0]
            if (abs(ratios - 1) > _TOLERANCE).any():
                low, high = f"{ratios.min():.2f}", f"{ratios.max():.2f}"
                span = low if low == high else f"{low} to {high}"
                yield f"The file's {_NAMES[key]} is {span} times that of the tables, because {cause}."


def _from_tables(saved: SavedAssessment, key: str) -> Values | None:
    needed = ("stock_numbers", "fishing_mortality", "natural_mortality", "stock_weights", "maturity")
    if not all(name in saved.tables for name in needed):
        return None
    numbers, f, m, weights, maturity = (saved.tables[name].values for name in needed)
    if key == "recruits":
        return numbers[:, 0]
    if key == "f":
        ages, (first, last) = saved.tables["maturity"].ages, saved.fbar_ages or (0, np.inf)
        return np.asarray(f[:, (ages >= first) & (ages <= last)].mean(axis=1))
    f_before, m_before = (
        saved.tables[name].values if name in saved.tables else 0 for name in ("f_before_spawning", "m_before_spawning")
    )
    return np.asarray(np.nansum(numbers * weights * maturity * np.exp(-f_before * f - m_before * m), axis=1))


def choose(path: Path, stock: str | None, names: Sequence[str], other_names: Sequence[Sequence[str]] = ()) -> int:
    """Gives the position of the stock. `other_names` has each stock's further names, which are not listed."""
    if stock is None:
        if len(names) > 1:
            raise UserError(f"{path}: holds {len(names)} stocks. Give `stock`, one of: {', '.join(names)}.")
        return 0
    fitting = [i for i, name in enumerate(names) if name == stock]
    fitting = fitting or [i for i, others in enumerate(other_names) if stock in others]
    if len(fitting) > 1:
        raise UserError(f"{path}: holds {len(fitting)} stocks named '{stock}'. Save the one that you want alone.")
    if fitting:
        return fitting[0]
    if len(names) == 1:
        raise UserError(f"{path}: holds one stock, which is not named '{stock}'. Leave `stock` out.")
    raise UserError(f"{path}: holds no stock '{stock}'. {did_you_mean(stock, names)}")
