"""Writes the corrections by age that give a study its data's SSB, pattern of F, landings and discards."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri

from ibm.assessment.values import Values
from ibm.cautions.on_stock import on_a_new_gear
from ibm.kernels.densities.expectation import CAUGHT, CAUGHT_LENGTH, CAUGHT_SQUARES, NUMBERS, SELECTED
from ibm.stock.averaging import StockData
from ibm.stock.cohort_model import Steady
from ibm.stock.fitting import SELECTION_RANGE
from ibm.stock.life_history import Life
from ibm.stock.study_draft import FLEET, Draft, by_age

_NORMALS = ndtri((np.arange(64) + 0.5) / 64)
MOST_FACTOR = 1e6  # that a table of factors may hold


def put_ssb_scale(draft: Draft, data: StockData, life: Life) -> None:
    source = data.origin.get("ssb", "numbers times weight times maturity")
    factors = np.array(life.spawning_correction)
    table = by_age(factors, range(len(factors)))
    draft.put("spawning.correction", table, f"estimated from {source}: it puts SSB on that scale")


def put_gear_correction(draft: Draft, data: StockData, pattern: Values, sums: Values) -> None:
    """The gear then gives this pattern of F at age, as long as the fish keep the sizes that they have in `sums`."""
    selected = sums[:, SELECTED] / sums[:, NUMBERS]
    table = by_age(np.minimum(pattern / selected, MOST_FACTOR), data.ages)
    source = f"estimated from {data.origin['f']}: what the gear does not explain"
    draft.put(f"{FLEET}.selectivity.correction", table, source)
    if caution := on_a_new_gear(FLEET, data.ages, pattern, selected):
        draft.put(f"{FLEET}.new_gear_caution", caution, source)


def put_sorting(draft: Draft, data: StockData, steady: Steady, life: Life) -> None:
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
    """The length at which a fish must have this chance of being landed, for that to be the mean chance of them all."""
    if not 0 < share < 1:
        return float(lengths.mean())

    def excess(length: float) -> float:
        return float(expit(logit(share) + steepness * (lengths - length)).mean() - share)

    return float(brentq(excess, lengths.min() - 1, lengths.max() + 1))
