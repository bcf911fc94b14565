"""Computes the reaction norm that a perfect survey would find, from every individual's own chance of maturing.

Fish of one age and length differ in their traits, so the norm of the population is wider than that of one fish. The
fish that are still immature at a high age are also those with high midpoints, so it lies above the mean midpoint.
"""

import numpy as np
from numpy.typing import NDArray

from ibm.kernels.constants import Array

FEWEST_IMMATURE = 20  # individuals, as an effective number
LARGEST_ERROR = 0.05  # the standard error of Lp50 that chance among the individuals may give, over their mean length
_CLEAR_SLOPE = 4  # standard errors. The error of a ratio is understated if its divisor may be 0.
_ROUNDS, _CONVERGED = 30, 1e-7
_DECIMALS = 4  # exp differs in its last bit between processors, and rounding hides that


def true_norms(
    group: Array, groups: int, count: Array, is_immature: Array, length: Array, chance: Array, midpoint: Array
) -> dict[str, NDArray[np.float64]]:
    """Gives Lp50, the share that matures and the mean midpoint of each group, such as the females of one age."""

    def mean(values: Array) -> Array:
        return np.bincount(group, count * values, groups)[:groups] / np.bincount(group, count, groups)[:groups]

    tried = is_immature & (length > 0) & (count > 0)
    with np.errstate(all="ignore"):  # a group with no fish, or with no answer, is NaN
        lp50 = _lp50(group[tried], groups, count[tried], length[tried], chance[tried])
        found = {"true_lp50": lp50, "true_maturing": mean(chance * tried), "genetic_midpoint": mean(midpoint)}
    return {name: values.round(_DECIMALS) for name, values in found.items()}


def _lp50(group: Array, groups: int, count: Array, length: Array, chance: Array) -> Array:
    """Regresses the chance on length in all groups at once, by Newton's method for the logistic model."""

    def total(values: Array) -> Array:
        return np.bincount(group, values, groups)

    weight = count / total(count)[group]
    centre = total(weight * length)
    x = length - centre[group]
    spread = np.sqrt(total(weight * x * x))
    x /= spread[group]
    share = total(weight * chance)
    level, slope = np.log(share / (1 - share)), np.zeros(groups)
    is_usable = (total(weight * weight) * FEWEST_IMMATURE <= 1) & (spread > 1e-4 * centre) & np.isfinite(level)
    for _ in range(_ROUNDS):
        fitted = 1 / (1 + np.exp(-level[group] - slope[group] * x))
        residual, variance = weight * (chance - fitted), weight * fitted * (1 - fitted)
        a, b, c = total(variance), total(variance * x), total(variance * x * x)
        by_level, by_slope = total(residual), total(residual * x)
        steps = np.array([c * by_level - b * by_slope, a * by_slope - b * by_level]) / (a * c - b * b)
        size = np.abs(steps).max(axis=0)
        level, slope = np.array([level, slope]) + steps / np.maximum(size / 2, 1)  # a long step can overshoot
        if not (is_usable & (size > _CONVERGED)).any():
            break
    half = -level / slope

    def error(of_level: Array, of_slope: Array) -> Array:
        """Gives the sandwich estimate of the standard error of this combination of the level and the slope."""
        constant, linear = np.array([c * of_level - b * of_slope, a * of_slope - b * of_level]) / (a * c - b * b)
        return np.sqrt(total((residual * (constant[group] + linear[group] * x)) ** 2))

    rises = slope > _CLEAR_SLOPE * error(np.zeros(groups), np.ones(groups))
    is_precise = error(spread / slope, spread / slope * half) <= LARGEST_ERROR * centre
    return np.where(is_usable & (size <= _CONVERGED) & rises & is_precise, centre + spread * half, np.nan)
