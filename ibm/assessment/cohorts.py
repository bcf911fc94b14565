"""What follows from the rest of a cohort: gaps in an assessment's numbers and F, or one of them altogether."""

import numpy as np

from ibm.assessment.values import Values
from ibm.assessment.vpa import caught_share

_HIGHEST_F = 20.0


def with_oldest_repeated(rates: Values) -> Values:
    """A year whose row stops early had a younger plus group."""
    rates = rates.copy()
    is_beyond = beyond_oldest(rates)
    for age in range(1, rates.shape[1]):
        rates[:, age] = np.where(is_beyond[:, age], rates[:, age - 1], rates[:, age])
    return rates


def beyond_oldest(values: Values) -> np.typing.NDArray[np.bool_]:
    """The gaps after the last value of each year, if that year has values for half its ages or more."""
    is_known = np.isfinite(values)
    is_after = np.cumsum(is_known[:, ::-1], axis=1)[:, ::-1] == 0
    return np.asarray(is_after & (is_known.mean(axis=1, keepdims=True) >= 0.5))


def f_from_decline(numbers: Values, m: Values, plus_group: bool) -> Values:
    """0 where a cohort falls by less than M, as those of a state-space model may."""
    z = np.full_like(numbers, np.nan)
    with np.errstate(all="ignore"):
        z[:-1, :-1] = np.log(numbers[:-1, :-1] / numbers[1:, 1:])
        if plus_group:
            z[:-1, -2:] = np.log(numbers[:-1, -2:].sum(axis=1) / numbers[1:, -1])[:, None]
    return np.where(np.isfinite(z), np.maximum(z - m, 0), np.nan)


def f_from_catches(numbers: Values, catch: Values, m: Values) -> Values:
    """Baranov's equation, by bisection. NaN where there were not so many fish to catch."""
    low, high = np.zeros_like(m), np.full_like(m, _HIGHEST_F)
    with np.errstate(all="ignore"):
        for _ in range(45):
            middle = (low + high) / 2
            is_enough = numbers * caught_share(middle, m) >= catch
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.where(high < _HIGHEST_F, low, np.nan)


def numbers_from_catches(f: Values, catch: Values, m: Values) -> Values:
    """NaN at an age that was not fished."""
    with np.errstate(all="ignore"):
        return np.where((f > 0) & (catch > 0), catch / caught_share(f, m), np.nan)


def along_cohorts(numbers: Values, z: Values, plus_group: bool) -> Values:
    """Fills a gap from the same cohort a year before, or else a year after."""
    numbers = numbers.copy()
    with np.errstate(all="ignore"):
        for year in range(1, len(numbers)):
            left = numbers[year - 1] * np.exp(-z[year - 1])
            left[-2] += left[-1] if plus_group else 0
            numbers[year, 1:] = np.where(np.isnan(numbers[year, 1:]), left[:-1], numbers[year, 1:])
        ages = numbers.shape[1] - (2 if plus_group else 1)
        for year in reversed(range(len(numbers) - 1)):
            earlier = numbers[year + 1, 1 : ages + 1] * np.exp(z[year, :ages])
            numbers[year, :ages] = np.where(np.isnan(numbers[year, :ages]), earlier, numbers[year, :ages])
    return numbers
