"""Computes the engine's expected course for given recruits, F and M. It is smooth, and quick enough to fit.

A fixed spread of fish stands for the variation in traits. Each is followed as an immature and as a mature class.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from ibm.kernels.densities import Array, compiled, interruptible

GROWTH, GSI, INTERCEPT, SLOPE = range(4)
# Sums by year and age: over the fish on 1 January, and then over those that spawn or are caught.
NUMBERS, LENGTH, WEIGHT, MATURE, SELECTED, F, M, SSB, GONADS, CAUGHT, CATCH, CAUGHT_LENGTH, CAUGHT_SQUARES = range(13)
SUMS = 13
_NEGLIGIBLE = 1e-9  # of a class's twin


class Laws(NamedTuple):
    means: Array  # by trait
    genetic_variance: Array  # of the founders
    other_variance: Array
    spread: Array  # standard normals, by trait and fish
    evolves: bool
    newborn_length: float
    slowing: float
    gonad_cost: float
    coefficient: float
    exponent: float
    maturation_steepness: float
    growth_cost: float
    reference_growth: float
    gsi_cost: float
    l50: float
    steepness: float
    f_is_mean_of_age: bool  # else it is that of a fully selected fish
    size_at_death: float
    catch_condition: float
    final_age: int  # from which fish keep their length
    growth_correction: Array  # each by age, as in the engine
    maturation_correction: Array
    spawning_correction: Array


@compiled
def _express(laws: Laws, mean: Array, variance: Array, traits: Array, risk: Array) -> None:
    """Fills in a cohort's expressed traits, and `risk`, the multiplier on M of its immature and its mature fish."""
    for k in range(traits.shape[1]):
        for trait in range(4):
            traits[trait, k] = mean[trait] + sqrt(variance[trait] + laws.other_variance[trait]) * laws.spread[trait, k]
        traits[GROWTH, k], traits[GSI, k] = max(traits[GROWTH, k], 1e-9), max(traits[GSI, k], 0.0)
        risk[0, k] = (traits[GROWTH, k] / laws.reference_growth) ** laws.growth_cost
        risk[1, k] = risk[0, k] * (traits[GSI, k] / laws.means[GSI]) ** laws.gsi_cost


@compiled
def _mature(laws: Laws, number: Array, length: Array, traits: Array, age: int, shift: float) -> None:
    for k in range(number.shape[1]):
        if number[0, k] > 0:
            midpoint = traits[INTERCEPT, k] + traits[SLOPE, k] * age + shift + laws.maturation_correction[age]
            maturing = number[0, k] / (1 + exp(min(laws.maturation_steepness * (midpoint - length[0, k]), 200.0)))
            if number[0, k] - maturing < _NEGLIGIBLE * number[1, k]:
                maturing = number[0, k]
            number[0, k] -= maturing
            number[1, k] += maturing
            if maturing > 0:
                length[1, k] += maturing / number[1, k] * (length[0, k] - length[1, k])


@compiled
def _power(length: float, exponent: float, powers: Array, mature: int, k: int) -> float:
    """Returns length^exponent. That is slow and most lengths repeat, so `powers` keeps each fish's latest."""
    if length != powers[0, mature, k]:
        powers[0, mature, k], powers[1, mature, k] = length, length**exponent
    power: float = powers[1, mature, k]
    return power


@compiled
def _live_a_year(
    laws: Laws,
    age: int,
    number: Array,
    length: Array,
    powers: Array,
    traits: Array,
    risk: Array,
    food: float,
    rates: Array,
    sums: Array,
) -> Array:
    """Takes one cohort through a year from 1 January, and returns each fish's gonads.

    `rates` are F, M and their shares before spawning. `powers` is the cohort's memory for `_power`.
    """
    f, m, f_before, m_before = rates
    fish = number.shape[1]
    gonads = np.zeros(fish)
    weight, size, selected = np.empty((2, fish)), np.empty((2, fish)), np.empty((2, fish))
    for mature in range(2):
        for k in range(fish):
            n = number[mature, k]
            if n > 0:
                before, upkeep = length[mature, k], laws.slowing + mature * laws.gonad_cost / 3 * traits[GSI, k]
                if age < laws.final_age:
                    length[mature, k] = laws.growth_correction[age] * (before + food * traits[GROWTH, k]) / (1 + upkeep)
                size[mature, k] = before + laws.size_at_death * (length[mature, k] - before)
                weight[mature, k] = laws.coefficient * _power(before, laws.exponent, powers, mature, k)
                selected[mature, k] = 1 / (1 + exp(min(laws.steepness * (laws.l50 - size[mature, k]), 80.0)))
                sums[NUMBERS] += n
                sums[LENGTH] += n * before
                sums[WEIGHT] += n * weight[mature, k]
                sums[MATURE] += n * mature
                sums[SELECTED] += n * selected[mature, k]
    if laws.f_is_mean_of_age and sums[SELECTED] > 0:
        f *= sums[NUMBERS] / sums[SELECTED]
    for mature in range(2):
        for k in range(fish):
            n = number[mature, k]
            if n > 0:
                its_f, its_m = f * selected[mature, k], m * risk[mature, k]
                # Never quite 0, so that the oldest ages have means even while a fit tries absurd rates.
                number[mature, k] = max(n * exp(-its_f - its_m), 1e-200)
                caught = (n - number[mature, k]) * its_f / (its_f + its_m + 1e-300)
                sums[F] += n * its_f
                sums[M] += n * its_m
                sums[CAUGHT] += caught
                cubed = _power(size[mature, k], laws.exponent, powers, mature, k)
                sums[CATCH] += caught * laws.catch_condition * laws.coefficient * cubed
                sums[CAUGHT_LENGTH] += caught * size[mature, k]
                sums[CAUGHT_SQUARES] += caught * size[mature, k] ** 2
                if mature:
                    spawning = n * weight[1, k] * exp(-f_before * its_f - m_before * its_m)
                    spawning *= laws.spawning_correction[age]
                    gonads[k] = spawning * traits[GSI, k]
                    sums[SSB] += spawning
                    sums[GONADS] += gonads[k]
    return gonads


@interruptible
@compiled
def follow_cohort(laws: Laws, rates: Array) -> tuple[Array, Array]:
    """Follows one newborn's cohort. Returns the sums by age, and each fish's lifetime gonads."""
    fish = laws.spread.shape[1]
    number, length = np.zeros((2, fish)), np.full((2, fish), laws.newborn_length)
    traits, risk, gonads = np.empty((4, fish)), np.empty((2, fish)), np.zeros(fish)
    sums, powers = np.zeros((len(rates), SUMS)), np.full((2, 2, fish), np.nan)
    number[0] = 1 / fish
    _express(laws, laws.means, laws.genetic_variance, traits, risk)
    for age in range(len(rates)):
        if age > 0:
            _mature(laws, number, length, traits, age, 0.0)
        gonads += _live_a_year(laws, age, number, length, powers, traits, risk, 1.0, rates[age], sums[age])
    return sums, gonads


@compiled
def _add_parents(laws: Laws, gonads: Array, traits: Array, mean: Array, variance: Array, moments: Array) -> None:
    """Adds the moments of the parents' genetic values, about the founders' mean.

    A parent's genetic value is regressed on its expressed value.
    """
    for trait in range(4):
        whole = variance[trait] + laws.other_variance[trait]
        heritability = variance[trait] / whole if whole > 0 else 0.0
        for k in range(len(gonads)):
            genetic = mean[trait] + heritability * (traits[trait, k] - mean[trait]) - laws.means[trait]
            moments[0, trait] += gonads[k] * genetic
            moments[1, trait] += gonads[k] * (genetic * genetic + variance[trait] * (1 - heritability))


@interruptible
@compiled
def follow_stock(
    laws: Laws, founders: Array, newborns: Array, rates: Array, food: Array, shift: Array
) -> tuple[Array, Array]:
    """Follows a whole stock. Returns the sums by year and age, and the genetic means of each year's newborns.

    `founders` has the number, length, share mature and spread of each age, as in the engine. `shift` is
    added to the reaction norm.
    """
    years, ages, fish = rates.shape[0], rates.shape[1], laws.spread.shape[1]
    cohorts = years + ages  # the one born in a year has the number year + ages
    number, length = np.zeros((cohorts, 2, fish)), np.full((cohorts, 2, fish), laws.newborn_length)
    traits, risk = np.empty((cohorts, 4, fish)), np.empty((cohorts, 2, fish))
    mean, variance = np.empty((cohorts, 4)), np.empty((cohorts, 4))
    for c in range(cohorts):
        for trait in range(4):
            mean[c, trait], variance[c, trait] = laws.means[trait], laws.genetic_variance[trait]
    sums, powers = np.zeros((years, ages, SUMS)), np.full((cohorts, 2, 2, fish), np.nan)
    for age in range(1, ages):
        c, (size, mean_length, share_mature, spread) = ages - age, founders[age]
        _express(laws, mean[c], variance[c], traits[c], risk[c])
        for k in range(fish):
            number[c, 0, k], number[c, 1, k] = size * (1 - share_mature) / fish, size * share_mature / fish
            length[c, 0, k] = length[c, 1, k] = mean_length * (traits[c, GROWTH, k] / laws.means[GROWTH]) ** spread
    for year in range(years):
        born, meal, moments = year + ages, food[year], np.zeros((2, 4))
        for age in range(1, ages):
            c = born - age
            if number[c, 0, 0] + number[c, 1, 0] == 0:  # no fish dies out, so this cohort never had any
                continue
            _mature(laws, number[c], length[c], traits[c], age, shift[year])
            gonads = _live_a_year(
                laws, age, number[c], length[c], powers[c], traits[c], risk[c], meal, rates[year, age], sums[year, age]
            )
            if laws.evolves:
                _add_parents(laws, gonads, traits[c], mean[c], variance[c], moments)
        spawned = sums[year, :, GONADS].sum()
        for trait in range(4 if laws.evolves and spawned > 0 else 0):
            change = moments[0, trait] / spawned
            mean[born, trait] += change
            variance[born, trait] = (variance[born, trait] + max(moments[1, trait] / spawned - change**2, 0.0)) / 2
        _express(laws, mean[born], variance[born], traits[born], risk[born])
        number[born, 0] = newborns[year] / fish
        _live_a_year(
            laws,
            0,
            number[born],
            length[born],
            powers[born],
            traits[born],
            risk[born],
            meal,
            rates[year, 0],
            sums[year, 0],
        )
    return sums, mean[ages:]
