"""Intervals from resampling replicates."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
RESAMPLES = 1000
CONFIDENCE = 0.95


@lru_cache(maxsize=16)
def resamples(replicates: int) -> Numbers:
    """[resample, replicate]: how often each is drawn. `resamples(n) @ values / n` are the resampled means.

    The draws are the same on every call, so results repeat, and cells that share their replicates stay paired.
    """
    drawn = np.random.PCG64(replicates).random_raw((RESAMPLES, replicates)) % np.uint64(replicates)
    counts = np.array([np.bincount(row.astype(np.int64), minlength=replicates) for row in drawn], np.float64)
    counts.flags.writeable = False
    return counts


def sample_weights(replicates: int) -> Numbers:
    """[sample, replicate]: first the replicates as they are, and then, if there are several, each resample."""
    return np.vstack([np.ones(replicates), resamples(replicates)]) if replicates > 1 else np.ones((1, 1))


def estimate_with_interval(samples: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """From values in the order of `sample_weights`. The ends are NaN without resamples, or without an estimate."""
    estimate = samples[0]
    if len(samples) == 1:
        return estimate, np.full_like(estimate, np.nan), np.full_like(estimate, np.nan)
    low, high = np.where(np.isnan(estimate), np.nan, interval(samples[1:]))
    return estimate, low, high


def interval(estimates: Numbers) -> tuple[Numbers, Numbers]:
    """The central 95% of estimates along the first axis. Its ends are estimates themselves, so infinity is allowed.

    An estimate that is NaN could have been anything: it widens the interval on both sides.
    """
    tail, unknown = (1 - CONFIDENCE) / 2, np.isnan(estimates)
    low = np.quantile(np.where(unknown, -np.inf, estimates), tail, axis=0, method="lower")
    high = np.quantile(np.where(unknown, np.inf, estimates), 1 - tail, axis=0, method="higher")
    return low, high
