"""Finds and writes the corrections by age with which a study has its data's weights, ogive, SSB, F and discards."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri

from ibm.assessment.arrays_with_gaps import Values, with_gaps_filled
from ibm.cautions.on_stock_fit import on_a_new_gear
from ibm.kernels.densities.expected_trajectory import (
    CAUGHT,
    CAUGHT_LENGTH,
    CAUGHT_SQUARES,
    MATURE,
    NUMBERS,
    SELECTED,
    SSB,
    WEIGHT,
)
from ibm.stock.cohort_model import SteadyModel
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import COSTS, SELECTION_RANGE, fit, growth_residuals
from ibm.stock.mean_data import StockData, length_of
from ibm.stock.study_draft import FLEET, Draft, by_age

# An ogive is matched only to this near 0 and 1, and some fish mature at every age, so that evolution can still move it.
NEAR, _LEAST_MATURING = 0.005, 0.002
_FURTHEST = 3  # a midpoint is moved by at most so many times the greatest length
_SPAWNING_FACTORS = (0.2, 5.0)
_NORMALS = ndtri((np.arange(64) + 0.5) / 64)
MOST_FACTOR = 1e6  # that a table of factors may hold


def matched(steady: SteadyModel, life: Life, ssb_scale: float) -> Life:
    """Adds the corrections that give a steady stock exactly the weights, ogive and SSB of its data.

    The costs of growth and of gonads are fitted again on the way, since the corrections change the selection on those
    traits.
    """
    if steady.observed.ages[0] == 0 and np.isfinite(weight := steady.observed.weight[0, 0]):
        life = replace(life, newborn_length=float(length_of(weight, steady.weight)))
    life = _with_spawning_by_age(steady, _with_weights_and_ogive(steady, life))
    life = _with_weights_and_ogive(steady, fit(steady, life, COSTS, [growth_residuals]).life)
    return on_the_scale_of_ssb(steady, _with_spawning_by_age(steady, life), ssb_scale)


def with_weight_of_plus_group(steady: SteadyModel, life: Life) -> Life:
    """Gives the plus group its observed weight.

    A fit pays little heed to those few fish, but an unfished stock is largely made of them.
    """
    observed = steady.observed
    if not observed.plus_group or np.isnan(wanted := observed.weight[0, -1]):
        return life
    sums = observed.pooled(steady.sums(life))[0, -1]
    factor = float(wanted * sums[NUMBERS] / sums[WEIGHT]) ** (1 / steady.weight.exponent)
    return replace(life, final_growth=life.final_growth * factor)


def on_the_scale_of_ssb(steady: SteadyModel, life: Life, ssb_scale: float) -> Life:
    """Scales the simulated SSB to the assessment's.

    An assessment gives every fish of an age the same weight, whereas the simulated spawners are the heavier fish.
    """
    factor = ssb_scale * _assessed_ssb(steady, life).sum() / steady.sums(life)[..., SSB].sum()
    return replace(life, spawning_correction=tuple(factor * one for one in life.spawning_correction))


def _assessed_ssb(steady: SteadyModel, life: Life) -> Values:
    """Returns the simulated numbers at spawning times the data's weight and maturity, by age and per newborn."""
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


def _with_weights_and_ogive(steady: SteadyModel, life: Life) -> Life:
    """Corrects length and maturation from the youngest age up, since each age starts from the age before."""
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


def _with_spawning_by_age(steady: SteadyModel, life: Life) -> Life:
    """Scales the SSB of each age to the data's. An age at which hardly any fish spawn takes the factor of the next."""
    observed, life = steady.observed, replace(life, spawning_correction=(1.0,))
    assessed = _assessed_ssb(steady, life)
    assessed[1] += assessed[0]  # no simulated fish spawns at age 0
    assessed, simulated = (observed.pooled(one[None])[0] for one in (assessed, steady.sums(life)[0, :, SSB]))
    spawns = (observed.maturity[0] > NEAR) & (simulated > 0) & (assessed > 0)
    factors = np.clip(assessed[spawns] / simulated[spawns], *_SPAWNING_FACTORS)
    by_age = np.interp(range(observed.ages[-1] + 1), np.array(observed.ages)[spawns], factors)
    return replace(life, spawning_correction=tuple(by_age.tolist()))


def put_ssb_scale(draft: Draft, data: StockData, life: Life) -> None:
    source = data.origin.get("ssb", "numbers times weight times maturity")
    factors = np.array(life.spawning_correction)
    table = by_age(factors, range(len(factors)))
    draft.put("spawning.correction", table, f"estimated from {source}: it puts SSB on that scale")


def put_gear_correction(draft: Draft, data: StockData, pattern: Values, sums: Values) -> None:
    """Writes the factors by age with which the gear gives this pattern of F, while fish keep their sizes in `sums`.

    If the gear alone is far from the pattern, the study also gets a caution for anyone who replaces the gear.
    """
    selected = sums[:, SELECTED] / sums[:, NUMBERS]
    table = by_age(np.minimum(pattern / selected, MOST_FACTOR), data.ages)
    source = f"estimated from {data.origin['f']}: what the gear does not explain"
    draft.put(f"{FLEET}.selectivity.correction", table, source)
    if caution := on_a_new_gear(FLEET, data.ages, pattern, selected):
        draft.put(f"{FLEET}.new_gear_caution", caution, source)


def put_sorting(draft: Draft, data: StockData, steady: SteadyModel, life: Life) -> None:
    """Gives each age its landed share, and its weights among landings and discards. The longer fish are landed."""
    sums = steady.observed.pooled(steady.sums(life))[0]
    caught = np.maximum(sums[:, CAUGHT], 1e-300)
    mean = sums[:, CAUGHT_LENGTH] / caught
    spread = np.sqrt(np.maximum(sums[:, CAUGHT_SQUARES] / caught - mean**2, 0))
    lengths = np.maximum(mean[:, None] + spread[:, None] * _NORMALS, 0)  # of the caught fish, by age
    landed, at = np.ones_like(lengths), f"{FLEET}.sorting"
    if (share := data.landed_share) is not None and (discarded := sums[:, CAUGHT] * (1 - share)).any():
        steepness = float(np.log(9) / (SELECTION_RANGE * np.average(mean, weights=discarded)))
        at_length = np.array([_length_at_share(*one, steepness) for one in zip(lengths, share, strict=True)])
        landed = expit(logit(share)[:, None] + steepness * (lengths - at_length[:, None]))
        source = data.origin["landed_share"]
        draft.put(f"{at}.landed_share", by_age(share, data.ages, younger=share[0]), f"given: the mean of {source}")
        draft.put(f"{at}.at_length", by_age(at_length, data.ages, younger=at_length[0]), f"estimated from {source}")
        draft.assume(f"{at}.steepness", steepness, "a range of a fifth of the mean length of the discards")
    mass = life.catch_condition * steady.weight.coefficient * lengths**steady.weight.exponent
    for word, weight, chance in (
        ("landed", data.catch_weight if data.landed_weight is None else data.landed_weight, landed),
        ("discard", data.discard_weight, 1 - landed),
    ):
        if weight is not None:
            with np.errstate(invalid="ignore", divide="ignore"):  # an age of which none are caught, or none weighed
                factors = weight * chance.sum(axis=1) / (chance * mass).sum(axis=1)
            table = by_age(np.where(factors < MOST_FACTOR, factors, 1), data.ages, younger=1)
            draft.put(
                f"{at}.{word}_condition", table, f"estimated from the weights beside {data.origin['catch_weight']}"
            )


def _length_at_share(lengths: Values, share: float, steepness: float) -> float:
    """Returns the length at which a fish must have this chance of being landed, if that is the mean chance."""
    if not 0 < share < 1:
        return float(lengths.mean())

    def excess(length: float) -> float:
        return float(expit(logit(share) + steepness * (lengths - length)).mean() - share)

    return float(brentq(excess, lengths.min() - 1, lengths.max() + 1))
