"""Lays out Saltelli's design in the unit cube, and estimates the Sobol indices from it with SciPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Numbers = NDArray[np.float64]
RESAMPLES = 999


class Indices(NamedTuple):
    """Holds the indices of each side of the cube, with their 95% intervals."""

    first_order: Numbers
    first_order_low: Numbers
    first_order_high: Numbers
    total: Numbers
    total_low: Numbers
    total_high: Numbers


def design(samples: int, sides: int, seed: int) -> Numbers:
    """Returns points by [sample, sides + 2, side]: a point A, a point B, and then A with each side taken from B."""
    a, b = np.hsplit(stats.qmc.Sobol(2 * sides, rng=np.random.default_rng([seed, 0])).random(samples), 2)
    return np.stack([a, b, *(np.where(taken, b, a) for taken in np.eye(sides, dtype=bool))], axis=1)


def estimate(outputs: Numbers, seed: int) -> Indices:
    """Estimates the indices from `outputs` at the points of `design`, by [sample, sides + 2].

    All are NaN if the outputs are constant or incomplete.
    """
    samples, sides = outputs.shape[0], outputs.shape[1] - 2
    if not np.isfinite(outputs).all() or np.ptp(outputs[:, :2]) == 0:
        return Indices(*np.full((len(Indices._fields), sides), np.nan))

    def both_orders(rows: NDArray[np.int64]) -> Numbers:
        drawn = outputs[rows].T[:, None]
        found = stats.sobol_indices(func={"f_A": drawn[0], "f_B": drawn[1], "f_AB": drawn[2:]}, n=samples)
        return np.reshape([found.first_order, found.total_order], (2, sides))

    # The result of `sobol_indices` has a bootstrap of its own, but that takes no seed.
    low, high = stats.bootstrap(
        [np.arange(samples)],
        both_orders,
        n_resamples=RESAMPLES,
        method="percentile",
        vectorized=False,
        rng=np.random.default_rng([seed, 1]),
    ).confidence_interval
    first_order, total = both_orders(np.arange(samples))
    return Indices(first_order, low[0], high[0], total, low[1], high[1])
