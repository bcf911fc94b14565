"""Intervals for anything that is computed from means over replicates: compute it again from other likely means.

`weights @ values` gives the means: first as they are, and then, if there are several replicates, 1,000 others. The
weights are the same on every call, so results repeat, and cells that share their replicates stay paired.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from ibm.results.piecewise import items_per_piece, slices

Numbers = NDArray[np.float64]
DRAWS = 1000
_HALF = DRAWS // 2
CONFIDENCE = 0.95
ENDS = ("", "_low", "_high")  # of the names of an estimate and of its interval


def student_weights(replicates: int, among: slice = slice(None)) -> Numbers:
    """[draw, replicate]. The means follow Student's t, so unlike resampled ones they are honest for a handful."""
    return _student(replicates, *among.indices(replicates)[:2]) if replicates > 1 else np.ones((1, 1))


def resampling_weights(replicates: int, among: slice = slice(None)) -> Numbers:
    """[draw, replicate], for the bootstrap."""
    if replicates == 1:
        return np.ones((1, 1))
    return _with_the_mean(_resamples(replicates)[:, among] / replicates, replicates)


def groups(replicates: int, values_in_each: int = 0) -> list[slice]:
    """Of so few replicates that their weights and values fit in memory."""
    return slices(replicates, items_per_piece(8 * max(DRAWS, values_in_each)))


def likely_means(values: Numbers) -> Numbers:
    """`student_weights @ values`, for values that are [..., replicate, anything]."""
    replicates = values.shape[-2]
    return np.asarray(sum(student_weights(replicates, among) @ values[..., among, :] for among in groups(replicates)))


@lru_cache(maxsize=2)
def _resamples(replicates: int) -> NDArray[np.uint8]:
    """How often each is drawn. Of many replicates that is Poisson with a mean of 1, so a byte holds it."""
    bits, counts = np.random.PCG64(replicates), np.empty((DRAWS, replicates), np.uint8)
    for row in counts:
        row[:] = np.bincount(
            (bits.random_raw(replicates) % np.uint64(replicates)).astype(np.int64), minlength=replicates
        )
    return counts


@lru_cache(maxsize=4)
def _student(replicates: int, start: int, stop: int) -> Numbers:
    """Each draw has its mirror image, and the chi-squares are evenly spaced quantiles, which steadies the tails."""
    bits, raw = np.random.PCG64(replicates).advance(start), np.empty((_HALF, stop - start), np.uint64)
    for row in raw:
        row[:] = bits.random_raw(len(row))
        bits.advance(replicates - len(row))
    chi_squares = chdtri(replicates - 1, (np.arange(_HALF) + 0.5) / _HALF)
    deviations = (_normals(raw) - _mean_normals(replicates)[:, None]) / np.sqrt(replicates * chi_squares)[:, None]
    return _with_the_mean(1 / replicates + np.vstack([deviations, -deviations]), replicates)


@lru_cache(maxsize=64)
def _mean_normals(replicates: int) -> Numbers:
    bits, parts = np.random.PCG64(replicates), slices(_HALF, items_per_piece(8 * replicates))
    return np.concatenate([_normals(bits.random_raw((one.stop - one.start, replicates))).mean(axis=1) for one in parts])


def _normals(raw: NDArray[np.uint64]) -> Numbers:
    return np.asarray(ndtri(((raw >> np.uint64(12)) + 0.5) * 2.0**-52))


def _with_the_mean(weights: Numbers, replicates: int) -> Numbers:
    return np.vstack([np.full(weights.shape[1], 1 / replicates), weights])


def estimate_with_interval(samples: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """From values in the order of the weights. The ends are NaN without draws, or without an estimate."""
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
