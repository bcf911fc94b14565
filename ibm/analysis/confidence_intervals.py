"""Gives an interval for any function of means over replicates, by computing it again from other likely means.+"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from ibm.results.out_of_core import items_per_piece, slices

Numbers = NDArray[np.float64]
DRAWS = 1000
_HALF = DRAWS // 2
CONFIDENCE = 0.95
ENDS = ("", "_low", "_high")  # of the names of an estimate and of its interval


def student_weights(replicates: int, among: slice = slice(None)) -> Numbers:
    """Gives weights [draw, replicate] whose means follow Student's t, which holds even for few replicates."""
    return _student(replicates, *among.indices(replicates)[:2]) if replicates > 1 else np.ones((1, 1))


def resampling_weights(replicates: int, among: slice = slice(None)) -> Numbers:
    """Gives the weights [draw, replicate] of a bootstrap."""
    return _with_the_mean(_resamples(replicates)[:, among] / replicates, replicates)


def groups(replicates: int, values_in_each: int = 0) -> list[slice]:
    """Divides the replicates into groups whose weights and values fit in memory."""
    return slices(replicates, items_per_piece(8 * max(DRAWS, values_in_each)))


def likely_means(values: Numbers) -> Numbers:
    """Computes `student_weights @ values` group by group, for values that are [..., replicate, anything]."""
    replicates = values.shape[-2]
    return np.asarray(sum(student_weights(replicates, among) @ values[..., among, :] for among in groups(replicates)))


@lru_cache(maxsize=2)
def _resamples(replicates: int) -> NDArray[np.uint8]:
    """Counts how often each bootstrap sample draws each replicate. Counts are near 1, so a byte holds them."""
    bits, counts = np.random.PCG64(replicates), np.empty((DRAWS, replicates), np.uint8)
    for row in counts:
        drawn = bits.random_raw(replicates) % np.uint64(replicates)
        row[:] = np.bincount(drawn.astype(np.int64), minlength=replicates)
    return counts


@lru_cache(maxsize=4)
def _student(replicates: int, start: int, stop: int) -> Numbers:
    """Draws weights in mirrored pairs, with evenly spaced quantiles of chi-square, which makes the tails steadier."""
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
    """Gives the estimate and the central 95% of its draws, from values in the order of the weights.

    The ends are NaN without draws or without an estimate. They are draws themselves, so they may be infinite. A draw
    that is NaN could have had any value, so it widens the interval on both sides.
    """
    estimate = samples[0]
    if len(samples) == 1:
        return estimate, np.full_like(estimate, np.nan), np.full_like(estimate, np.nan)
    draws, tail = samples[1:], (1 - CONFIDENCE) / 2
    low = np.quantile(np.where(np.isnan(draws), -np.inf, draws), tail, axis=0, method="lower")
    high = np.quantile(np.where(np.isnan(draws), np.inf, draws), 1 - tail, axis=0, method="higher")
    return estimate, *np.where(np.isnan(estimate), np.nan, [low, high])


def named_interval(name: str, values: Iterable[Any]) -> dict[str, Any]:
    """Names an estimate and the ends of its interval `name`, `name_low` and `name_high`."""
    return {f"{name}{end}": value for end, value in zip(ENDS, values, strict=True)}


def described_interval(name: str, meaning: str) -> dict[str, str]:
    return named_interval(name, (meaning, "lower end of its 95% interval", "upper end of its 95% interval"))
