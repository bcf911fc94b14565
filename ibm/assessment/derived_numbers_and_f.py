"""Fills the gaps in an assessment's numbers and F from the rest of each cohort, or derives one table from the other."""

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, a_year_older, caught_share
from ibm.assessment.cross_checks import is_unit_error, typical_ratio
from ibm.assessment.quantities import AgeTables, Grid
from ibm.assessment.reading_log import ReadingLog

_HIGHEST_F = 20.0


def complete_assessment(
    grid: Grid, at_age: AgeTables, plus_group: bool, log: ReadingLog
) -> tuple[Grid, dict[str, str]]:
    """Returns numbers and F with all the gaps filled that can be, and the origin of each table.

    An absent table of F comes from the numbers and catches by Baranov's equation, or without catches from the decline
    of each cohort. An absent table of numbers comes from F and the catches. Beyond a year's oldest age, F repeats that
    age and the numbers are 0.
    """
    m = grid["natural_mortality"]
    gaps = np.full_like(m, np.nan)
    numbers, f, catch = (grid.get(key, gaps) for key in ("stock_numbers", "fishing_mortality", "catch_numbers"))
    names = {key: table.source for key, table in at_age.items()}
    origin = {"numbers": names.get("stock_numbers", ""), "f": names.get("fishing_mortality", "")}
    decline = _f_from_decline(numbers, m, plus_group)
    if "fishing_mortality" not in at_age:
        ratio = typical_ratio(catch, numbers * caught_share(decline, m))
        if ratio is None or is_unit_error(ratio):  # the check of the catches then refuses
            origin["f"] = f"the decline of the cohorts in {origin['numbers']}"
        else:
            f = f_from_catches(numbers, catch, m)
            origin["f"] = f"{origin['numbers']} and {names['catch_numbers']}"
        log.notes.append(f"There is no table of F, so it is derived from {origin['f']}.")
    f = with_oldest_repeated(f)
    f = with_oldest_repeated(np.where(np.isnan(f), decline, f))
    if "stock_numbers" in at_age:
        numbers = np.where(beyond_oldest(numbers), 0, numbers)
        numbers = _along_cohorts(numbers, f + m, plus_group)
    else:
        numbers = _along_cohorts(_numbers_from_catches(f, catch, m), f + m, plus_group)
        numbers = np.where(beyond_oldest(numbers), 0, numbers)
        origin["numbers"] = f"{origin['f']} and {names['catch_numbers']}"
        log.notes.append(f"There is no table of numbers, so they are derived from {origin['numbers']}.")
    # Assessments count the survivors of their last year, and some write an F of 0 beside them.
    for last in np.flatnonzero(np.isfinite(f).any(axis=1))[-1:]:
        if not f[last].any() and f[last - 1].any() and np.isnan(catch[last]).all():
            f[last] = np.nan
    return {"stock_numbers": numbers, "fishing_mortality": f}, origin


def with_oldest_repeated(rates: Values) -> Values:
    """Repeats the last rate of a year whose row stops early, since that year had a younger plus group."""
    rates = rates.copy()
    is_beyond = beyond_oldest(rates)
    for age in range(1, rates.shape[1]):
        rates[:, age] = np.where(is_beyond[:, age], rates[:, age - 1], rates[:, age])
    return rates


def beyond_oldest(values: Values) -> np.typing.NDArray[np.bool_]:
    """Marks the gaps after the last value of each year, if that year has values for half its ages or more."""
    is_known = np.isfinite(values)
    is_after = np.cumsum(is_known[:, ::-1], axis=1)[:, ::-1] == 0
    return np.asarray(is_after & (is_known.mean(axis=1, keepdims=True) >= 0.5))


def _f_from_decline(numbers: Values, m: Values, plus_group: bool) -> Values:
    """Derives F from the decline of each cohort.

    F is 0 where a cohort falls by less than M, as in state-space models.
    """
    z = np.full_like(numbers, np.nan)
    with np.errstate(all="ignore"):
        z[:-1, :-1] = np.log(numbers[:-1, :-1] / numbers[1:, 1:])
        if plus_group:
            z[:-1, -2:] = np.log(numbers[:-1, -2:].sum(axis=1) / numbers[1:, -1])[:, None]
    return np.where(np.isfinite(z), np.maximum(z - m, 0), np.nan)


def f_from_catches(numbers: Values, catch: Values, m: Values) -> Values:
    """Solves Baranov's equation for F by bisection. F is NaN where there were too few fish for the catch."""
    low, high = np.zeros_like(m), np.full_like(m, _HIGHEST_F)
    with np.errstate(all="ignore"):
        for _ in range(45):
            middle = (low + high) / 2
            is_enough = numbers * caught_share(middle, m) >= catch
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.where(high < _HIGHEST_F, low, np.nan)


def _numbers_from_catches(f: Values, catch: Values, m: Values) -> Values:
    """Solves Baranov's equation for the numbers, which are NaN at an age that was not fished."""
    with np.errstate(all="ignore"):
        return np.where((f > 0) & (catch > 0), catch / caught_share(f, m), np.nan)


def _along_cohorts(numbers: Values, z: Values, plus_group: bool) -> Values:
    """Fills a gap from the same cohort a year before, or else a year after."""
    numbers = numbers.copy()
    with np.errstate(all="ignore"):
        for year in range(1, len(numbers)):
            left = a_year_older(numbers[year - 1] * np.exp(-z[year - 1]), plus_group)
            numbers[year, 1:] = np.where(np.isnan(numbers[year, 1:]), left, numbers[year, 1:])
        ages = numbers.shape[1] - (2 if plus_group else 1)
        for year in reversed(range(len(numbers) - 1)):
            earlier = numbers[year + 1, 1 : ages + 1] * np.exp(z[year, :ages])
            numbers[year, :ages] = np.where(np.isnan(numbers[year, :ages]), earlier, numbers[year, :ages])
    return numbers
