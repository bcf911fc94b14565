"""Projects true-breeding types by age, which are fished on the spawning ground and then on the feeding ground."""

import numpy as np
from numpy.typing import NDArray

from ibm.kernels.densities import Array, compiled, interruptible


@compiled
def _age_and_spawn(numbers: Array, eggs: Array, newborn_survival: float, survival: float) -> None:
    newborns = 0.0
    for age in range(numbers.size - 1, 0, -1):
        numbers[age] = numbers[age - 1] * (survival if age > 1 else newborn_survival)
        newborns += numbers[age] * eggs[age]
    numbers[0] = newborns


@interruptible
@compiled
def fish_two_grounds(
    numbers: Array,
    eggs: Array,
    first_age: NDArray[np.int64],
    landed_weight: Array,
    rules: Array,
    uncrowded_survival: Array,
    estimate_error: Array,
    capacity: float,
    survival: float,
) -> tuple[Array, Array, Array, Array, Array]:
    """Projects competing types `numbers[type, age]`, with Ricker survival of newborns and successive fisheries.

    Fishery k takes ages from `first_age[k, type]` on, weighing `landed_weight[k, type, age]`. Its quota is
    rules[k, 0] * estimated biomass + rules[k, 1]. Returns, by year: newborn survival; the fraction, mass and number
    caught by each fishery; and the newborns of each type. Once less than one fish is left, all are zero.
    """
    years, fisheries, types = uncrowded_survival.size, rules.shape[0], numbers.shape[0]
    newborn_survival, newborns = np.zeros(years), np.zeros((years, types))
    fraction, catch, caught = np.zeros((years, fisheries)), np.zeros((years, fisheries)), np.zeros((years, fisheries))
    for year in range(years):
        if numbers.sum() < 1.0:
            break
        newborn_survival[year] = uncrowded_survival[year] * np.exp(-numbers[:, 0].sum() / capacity)
        for kind in range(types):
            _age_and_spawn(numbers[kind], eggs[kind], newborn_survival[year], survival)
            newborns[year, kind] = numbers[kind, 0]
        for k in range(fisheries):
            biomass = exposed = 0.0
            for kind in range(types):
                for age in range(first_age[k, kind], numbers.shape[1]):
                    biomass += numbers[kind, age] * landed_weight[k, kind, age]
                    exposed += numbers[kind, age]
            quota = rules[k, 0] * biomass * estimate_error[year] + rules[k, 1]
            if biomass > 0.0 and quota > 0.0:
                taken = min(1.0, quota / biomass)
                fraction[year, k], catch[year, k], caught[year, k] = taken, taken * biomass, taken * exposed
                for kind in range(types):
                    for age in range(first_age[k, kind], numbers.shape[1]):
                        numbers[kind, age] *= 1.0 - taken
    return newborn_survival, fraction, catch, caught, newborns


@compiled
def mean_log_growth(
    eggs: Array, first_age: NDArray[np.int64], newborn_survival: Array, fraction: Array, survival: float, burn_in: int
) -> float:
    """Returns the mean log growth rate of a rare type, under the survival and fishing from `fish_two_grounds`."""
    numbers = np.ones(eggs.size)
    log_growth = 0.0
    for year in range(newborn_survival.size):
        _age_and_spawn(numbers, eggs, newborn_survival[year], survival)
        for k in range(first_age.size):
            for age in range(first_age[k], numbers.size):
                numbers[age] *= 1.0 - fraction[year, k]
        total = numbers.sum()
        if total == 0.0:
            return -np.inf
        # Rescaling keeps the numbers in range. Only the scale reached by the end of the burn-in is dropped.
        if year in (burn_in - 1, newborn_survival.size - 1) or not 1e-100 < total < 1e100:
            numbers /= total
            if year >= burn_in:
                log_growth += np.log(total)
    return log_growth / (newborn_survival.size - burn_in)
