"""Arrays by year and age: their means, and what stands in for their gaps."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def mean_over_years(values: Values) -> Values:
    """By age, over the years that have a value; NaN at an age that has none."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def with_gaps_filled(values: Values, means: Values, younger: float | None = None) -> Values:
    """A gap takes its age's mean. An age with none takes its neighbours', or `younger` if it is younger than all."""
    known = np.flatnonzero(np.isfinite(means))
    means = np.interp(range(len(means)), known, means[known], left=younger) if known.size else means
    return np.where(np.isnan(values), means, values)
