"""Takes sums, means and ratios of arrays by year and age in which NaN marks a gap."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def mean_over_years(values: Values) -> Values:
    """Returns the mean of each age over the years that have a value, or NaN at an age that has none."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def with_gaps_filled(values: Values, means: Values, younger: float | None = None) -> Values:
    """Fills a gap with its age's mean. An age with no mean is interpolated, or is `younger` below all known ages."""
    known = np.flatnonzero(np.isfinite(means))
    means = np.interp(range(len(means)), known, means[known], left=younger) if known.size else means
    return np.where(np.isnan(values), means, values)


def caught_share(f: Values, m: Values) -> Values:
    """Returns the share of the fish that is caught in a year, by Baranov: C / N = F / Z (1 - exp(-Z))."""
    return np.asarray(f / (f + m) * -np.expm1(-f - m))


def a_year_older(survivors: Values, plus_group: bool) -> Values:
    """Returns next year's numbers from the second age up. The oldest survivors stay only in a plus group."""
    older = survivors[..., :-1].copy()
    older[..., -1] += survivors[..., -1] if plus_group else 0
    return older


def ratio(above: Values, below: Values) -> Values:
    """Gives NaN where the denominator is not positive."""
    return above / np.where(below > 0, below, np.nan)


def added(values: Values, axes: tuple[int, ...] = (0, 1, 2)) -> Values:
    """Gives a sum in which missing values count as 0, unless all are missing."""
    return np.where(np.isnan(values).all(axes), np.nan, np.nansum(values, axes))


def mean(values: Values, fish: Values, axes: tuple[int, ...] = (0, 1, 2)) -> Values:
    """Gives the mean over the fish, or the plain mean where there are no fish."""
    known = ~np.isnan(values)
    weighted = ratio(added(values * fish, axes), added(fish * known, axes))
    return np.where(np.isnan(weighted), ratio(added(values, axes), known.sum(axes)), weighted)
