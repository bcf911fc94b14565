"""Fixed corrections by age, with which a steady stock has the very weights, ogive and SSB of its data."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ibm.assessment.values import Values, with_gaps_filled
from ibm.kernels.densities.expectation import MATURE, NUMBERS, SSB, WEIGHT
from ibm.stock.averaging import length_of
from ibm.stock.cohort_model import Steady
from ibm.stock.fitting import COSTS, fit, of_growth
from ibm.stock.life_history import Life

# An ogive is matched only to this near 0 and 1, and some fish mature at every age, so that evolution can still move it.
NEAR, _LEAST_MATURING = 0.005, 0.002
_FURTHEST = 3  # a midpoint is moved by at most so many times the greatest length
_SPAWNING_FACTORS = (0.2, 5.0)


def matched(steady: Steady, life: Life, ssb_scale: float) -> Life:
    """The costs of growth and of gonads are fitted again on the way, since the corrections change what pays."""
    if steady.observed.ages[0] == 0 and np.isfinite(weight := steady.observed.weight[0, 0]):
        life = replace(life, newborn_length=float(length_of(weight, steady.weight)))
    life = _with_spawning_by_age(steady, _with_weights_and_ogive(steady, life))
    life = _with_weights_and_ogive(steady, fit(steady, life, COSTS, [of_growth]).life)
    return on_the_scale_of_ssb(steady, _with_spawning_by_age(steady, life), ssb_scale)


def with_weight_of_plus_group(steady: Steady, life: Life) -> Life:
    """A fit gives little weight to the few fish of a plus group, of which an unfished stock is largely made."""
    observed = steady.observed
    if not observed.plus_group or np.isnan(wanted := observed.weight[0, -1]):
        return life
    sums = observed.pooled(steady.sums(life))[0, -1]
    factor = float(wanted * sums[NUMBERS] / sums[WEIGHT]) ** (1 / steady.weight.exponent)
    return replace(life, final_growth=life.final_growth * factor)


def on_the_scale_of_ssb(steady: Steady, life: Life, ssb_scale: float) -> Life:
    """An assessment gives every fish of an age the same weight, whereas the simulated spawners are the heavier fish."""
    factor = ssb_scale * _assessed_ssb(steady, life).sum() / steady.sums(life)[..., SSB].sum()
    return replace(life, spawning_correction=tuple(factor * one for one in life.spawning_correction))


def _assessed_ssb(steady: Steady, life: Life) -> Values:
    """For each newborn and every age: the simulated numbers, times the data's weight and maturity, at spawning."""
    observed, sums = steady.observed, steady.sums(life)[0]
    ages = np.arange(len(sums))
    weight, maturity = (
        np.interp(ages, observed.ages, with_gaps_filled(table[0], table[0], younger=0), left=0)
        for table in (observed.weight, observed.maturity)
    )
    if not observed.plus_group:  # the data say nothing of older fish
        weight = np.where(ages > observed.ages[-1], sums[:, WEIGHT] / sums[:, NUMBERS], weight)
    f, m, f_before, m_before = steady.rates[0].T
    return np.asarray(sums[:, NUMBERS] * weight * maturity * np.exp(-f * f_before - m * m_before))


def _with_weights_and_ogive(steady: Steady, life: Life) -> Life:
    """Works upwards by age, since each age starts from the fish that the age before has left."""
    observed = steady.observed
    youngest, oldest = int(observed.ages[0]), int(observed.ages[-1])
    lengths, shifts = np.ones(oldest + 1), np.zeros(min(oldest + 1, steady.max_age) + 1)
    shifts[0] = reach = _FURTHEST * float(np.nanmax(length_of(observed.weight, steady.weight)))

    def means(age: int) -> Values:
        nonlocal life
        life = replace(life, growth_correction=tuple(lengths.tolist()), maturation_correction=tuple(shifts.tolist()))
        sums = replace(steady, rates=steady.rates[:, : age + 1]).sums(life)[0, age]
        return np.asarray(sums / sums[NUMBERS])

    def excess(shift: float, age: int, wanted: float) -> float:
        shifts[age] = shift
        return float(means(age)[MATURE] - wanted)

    for age in range(1, len(shifts)):
        column = min(age, oldest) - youngest
        if youngest <= age <= oldest and np.isfinite(weight := observed.weight[0, column]):
            for _ in range(2):  # the first round also changes which fish the gear took
                lengths[age - 1] *= (weight / means(age)[WEIGHT]) ** (1 / steady.weight.exponent)
        wanted, by_law = observed.maturity[0, column] if age >= youngest else 0.0, means(age)[MATURE]
        wanted = min(max(wanted, means(age - 1)[MATURE] + _LEAST_MATURING, NEAR), 1 - NEAR)
        is_met = max(by_law, wanted) <= NEAR or min(by_law, wanted) >= 1 - NEAR
        if np.isfinite(wanted) and not is_met:
            is_within_reach = excess(-reach, age, wanted) > 0 > excess(reach, age, wanted)
            shifts[age] = brentq(excess, -reach, reach, (age, wanted), xtol=1e-3) if is_within_reach else reach
    means(0)
    return life


def _with_spawning_by_age(steady: Steady, life: Life) -> Life:
    """An age at which hardly any fish spawn takes the factor of the next."""
    observed, life = steady.observed, replace(life, spawning_correction=(1.0,))
    assessed = _assessed_ssb(steady, life)
    assessed[1] += assessed[0]  # no simulated fish spawns at age 0
    assessed, simulated = (observed.pooled(one[None])[0] for one in (assessed, steady.sums(life)[0, :, SSB]))
    spawns = (observed.maturity[0] > NEAR) & (simulated > 0) & (assessed > 0)
    factors = np.clip(assessed[spawns] / simulated[spawns], *_SPAWNING_FACTORS)
    by_age = np.interp(range(observed.ages[-1] + 1), np.array(observed.ages)[spawns], factors)
    return replace(life, spawning_correction=tuple(by_age.tolist()))
