"""Measures how far a set of tables departs from the equations that hold in any assessment.

An error is the median of |ln(one side / the other)|, or NaN if a table is lacking. Whole powers of 1,000 are taken out
of it, since the units are checked later.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share
from ibm.assessment.quantities import BEFORE_SPAWNING, AgeTables, YearlyTotal
from ibm.assessment.sum_landings_and_discards import in_years, with_whole_catch

EXACT = 0.001  # what rounding leaves of an equation that the assessment itself solved
_ONLY_LANDINGS = 0.004  # the least error of an F that leaves out the discards, since an F that holds them is likelier


def log_error(ours: Values, theirs: Values) -> float:
    with np.errstate(all="ignore"):
        logs = np.log(ours / theirs)
    if not (logs := logs[np.isfinite(logs)]).size:
        return np.nan
    return float(np.median(abs(logs - np.log(1e3) * np.round(np.median(logs) / np.log(1e3)))))


def equation_errors(tables: AgeTables, totals: list[YearlyTotal]) -> dict[str, float]:
    """Returns the error of each equation, under the name that messages give to the equation."""
    tables = with_whole_catch(tables)
    only_landings = np.maximum(catch_error(tables, "landings_numbers"), _ONLY_LANDINGS)
    found = {
        "the decline of the cohorts": cohort_error(tables),
        "the catch equation": float(np.fmin(catch_error(tables), only_landings)),
    }
    for series in totals:
        sums = _ssb(tables) if series.variable == "ssb" else _yields(tables)
        each = [log_error(values, series.on(years)) for years, values in sums]
        found[f"the yearly totals in {series.source}"] = float(np.fmin.reduce([np.nan, *each]))
    return found


def cohort_error(tables: AgeTables) -> float:
    """Returns the error of N(a + 1, y + 1) = N(a, y) exp(-F - M), without the last age."""
    if not (found := _beside(tables, "stock_numbers", "fishing_mortality", "natural_mortality")):
        return np.nan
    numbers, f, m = found
    with np.errstate(over="ignore"):
        return log_error(numbers[1:, 1:-1], (numbers * np.exp(-f - m))[:-1, :-2])


def catch_error(tables: AgeTables, caught: str = "catch_numbers") -> float:
    """Returns the error of Baranov's equation. It sums all ages but the last, since rare ages are sampled poorly."""
    if not (found := _beside(tables, "stock_numbers", "fishing_mortality", "natural_mortality", caught)):
        return np.nan
    numbers, f, m, catch = (values[:, :-1] for values in found)
    with np.errstate(all="ignore"):
        expected = numbers * caught_share(f, m)
    return log_error(*(np.where(np.isfinite(expected + catch), side, 0).sum(axis=1) for side in (expected, catch)))


def _beside(tables: AgeTables, *keys: str) -> list[Values]:
    """Returns these tables on the years and ages of the first, or an empty list if a table is lacking."""
    if any(key not in tables for key in keys):
        return []
    return [in_years(tables[key], tables[keys[0]].year_span, tables[keys[0]].age_span) for key in keys]


def _yields(tables: AgeTables) -> Iterator[tuple[range, Values]]:
    """Yields the mass of the catch and of the landings, since a file of totals seldom says which it holds."""
    landed = "landings_weights" if "landings_weights" in tables else "catch_weights"
    for counts, weights in (("catch_numbers", "catch_weights"), ("landings_numbers", landed)):
        if found := _beside(tables, counts, weights):
            yield tables[counts].year_span, np.nansum(found[0] * found[1], axis=1)
    if found := _beside(tables, "catch_numbers", landed, "landed_share"):
        yield tables["catch_numbers"].year_span, np.nansum(found[0] * found[1] * found[2], axis=1)


def _ssb(tables: AgeTables) -> Iterator[tuple[range, Values]]:
    """Yields the SSB at the start of the year, and at spawning."""
    if not (found := _beside(tables, "stock_numbers", "stock_weights", "maturity")):
        return
    years, mature = tables["stock_numbers"].year_span, found[0] * found[1] * found[2]
    rates = zip(("fishing_mortality", "natural_mortality"), BEFORE_SPAWNING, strict=True)
    before = [[0 * one[1], one[1] * one[2]] for pair in rates if (one := _beside(tables, "stock_numbers", *pair))]
    for deaths in product(*before):
        yield years, np.nansum(mature * np.exp(-np.nansum(deaths, axis=0)), axis=1)
