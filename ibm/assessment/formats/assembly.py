"""Turns arrays by year and age into a saved assessment, and says where the file's totals differ from them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.formats.pooling import Array, ratio
from ibm.assessment.formats.saved import SavedAssessment, Total
from ibm.readers import AtAge

TOLERANCE = 0.02
FITTED_CATCH = "The catches at age are those that the assessment fitted, not the observed ones."

_NAMES = {"ssb": "SSB", "recruits": "recruitment", "f": "mean F"}


def tables_of(
    arrays: Mapping[str, Array],
    years: NDArray[np.int64],
    ages: NDArray[np.int64],
    plus_group: bool | None,
    units: Mapping[str, str | None],
) -> dict[str, AtAge]:
    """Leaves out the arrays that have no values. Only the shares before spawning can be 0 throughout."""
    tables = {}
    for key, array in arrays.items():
        values = np.where(np.isfinite(array), array, np.nan)
        if (values >= 0 if key.endswith("_before_spawning") else values > 0).any():
            tables[key] = AtAge(years, ages, values, plus_group, units.get(key))
    for kind in ("landings", "discard"):
        if f"{kind}_numbers" not in tables:
            tables.pop(f"{kind}_weights", None)
    return tables


def totals_of(
    series: Mapping[str, Array], years: Iterable[int], units: Mapping[str, str | None] | None = None
) -> dict[str, Total]:
    """Each series starts in the first year, and may end early. Empty series are left out."""
    return {
        key: Total(
            {int(year): float(value) for year, value in zip(years, values, strict=False) if np.isfinite(value)},
            "per year" if key == "f" else (units or {}).get(key),
        )
        for key, values in series.items()
        if (values > 0).any()
    }


def mean_f_ages(first: float, last: float, ages: NDArray[np.int64]) -> tuple[int, int] | None:
    return (int(first), int(last)) if first in ages and last in ages and first <= last else None


def explained(saved: SavedAssessment, causes: Mapping[str, str]) -> SavedAssessment:
    """Adds a note, with its cause, for each total that differs from the tables by over 2% in some year.

    The tables must share their years and ages, and the totals must be in the tables' own units.
    """
    notes = []
    for key, cause in causes.items():
        if key in saved.totals and (ours := _from_tables(saved, key)) is not None:
            stated = np.array([saved.totals[key].values.get(year, np.nan) for year in saved.tables["maturity"].years])
            ratios = ratio(stated, ours)
            ratios = ratios[ratios > 0]
            if (abs(ratios - 1) > TOLERANCE).any():
                low, high = f"{ratios.min():.2f}", f"{ratios.max():.2f}"
                span = low if low == high else f"{low} to {high}"
                notes.append(f"The file's {_NAMES[key]} is {span} times that of the tables, because {cause}.")
    return replace(saved, notes=(*saved.notes, *notes))


def _from_tables(saved: SavedAssessment, key: str) -> Array | None:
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
