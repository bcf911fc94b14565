"""Gives the chance that a fish of a given age and length is mature, from the reaction norms that it has lived through.

A fish is immature if it failed to mature at every age so far. Its earlier lengths are taken in proportion to its
cohort's mean lengths. Maturation slows growth, so a fish that matured at an earlier age would by now be longer had it
stayed immature. Each possible age at maturation is weighted by how common that greater length is in the cohort, and by
the chance of surviving any extra mortality of mature fish since then.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp

from ibm.analysis.confidence_intervals import Numbers

LN_9 = np.log(9)  # the rise in the logit from 25% to 75%
_TAILS = 10  # degrees of freedom of the t distribution of ln length


@dataclass(frozen=True, eq=False)
class Slopes:
    """Holds the derivatives of the log odds of being mature. The first three are by [group of fish, age so far]."""

    by_midpoint: Numbers
    by_log_width: Numbers
    by_mortality: Numbers
    by_cost: Numbers


def lost_growth(mean_length: Numbers) -> Numbers:
    """Returns the ln length lost for each unit of cost, by [cohort, age now, age at maturation].

    Each year after maturation takes the share `cost` of that year's length.
    """
    summed = mean_length.cumsum(axis=1)
    return np.asarray(np.maximum(summed[:, :, None] - summed[:, None, :], 0) / mean_length[:, :, None])


def log_odds_of_maturity(
    length: Numbers,
    mean_length: Numbers,
    spread: float,
    lost: Numbers,
    mean_lost: Numbers,
    midpoint: Numbers,
    width: Numbers,
    mortality: Numbers,
    cost: float,
) -> tuple[Numbers, Slopes]:
    """Returns the log odds of being mature for groups of fish of one age, with the derivatives.

    `length` is by group. The other arrays are by [group, age so far]: `lost` is the growth lost by a fish that matured
    at that age, and `mean_lost` is the mean loss that the cohort had at that age. `mortality` is the extra rate of
    mature fish. `spread` is the SD of ln length.
    """
    count = midpoint.shape[1]
    relative = lost - mean_lost[:, -1:]
    deviation = np.log(length / mean_length[:, -1])[:, None] + cost * relative  # by the age at maturation
    # The arrays of three axes are by [group, age at maturation, age so far].
    past = (mean_length * np.exp(cost * mean_lost))[:, None, :] * np.exp(deviation)[:, :, None]
    steepness = LN_9 / width[:, None, :]
    z = (past - midpoint[:, None, :]) * steepness
    failing, chance = np.logaddexp(0, z), expit(z)
    so_far, own = np.tri(count), np.arange(count)
    since = so_far * (own < count - 1)[:, None]  # by [age so far, age at maturation]: the years lived as mature
    variance = _TAILS * spread**2
    commonness = -(_TAILS + 1) / 2 * np.log1p(deviation**2 / variance)
    matured_at = commonness + z[:, own, own] - (failing * so_far).sum(axis=2) - mortality @ since
    mature = logsumexp(matured_at, axis=1)
    log_odds = mature - commonness[:, -1] + failing[:, -1].sum(axis=1)

    shares = np.exp(matured_at - mature[:, None])
    by_z = shares[:, :, None] * (np.eye(count) - chance * so_far)
    by_z[:, -1] += chance[:, -1]
    rarer = -(_TAILS + 1) * deviation / (variance + deviation**2) * relative
    by_cost = (by_z * steepness * past * (relative[:, :, None] + mean_lost[:, None, :])).sum(axis=(1, 2))
    by_cost += (shares * rarer).sum(axis=1) - rarer[:, -1]
    by_log_width = -(by_z * z).sum(axis=1)
    return log_odds, Slopes(-(by_z * steepness).sum(axis=1), by_log_width, -shares @ since.T, by_cost)
