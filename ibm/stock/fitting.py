"""Finds the life history and the fishery whose survivors look most like the facts."""

from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import least_squares

from ibm.biology.body import Weight
from ibm.stock.cohort import Cohort, Life
from ibm.stock.description import KnownFishery
from ibm.stock.facts import Facts, Values, length_of
from ibm.study.mistakes import Mistake

# Misses that count alike.
_LOG_WEIGHT = 0.05
_MATURITY = 0.03
_LOG_M = _LOG_F = _LOG_SURVIVORS = 0.1
_SELECTION = 0.002  # SDs of growth in a generation

WIDTH_SHARE = 0.2  # of the length at which half are mature


def length_at_maturity(facts: Facts, weight: Weight) -> float:
    """Where the ogive first reaches a half."""
    ogive, length = np.maximum.accumulate(facts.maturity), length_of(facts.weight, weight)
    return float(np.interp(0.5, ogive + 1e-9 * np.arange(len(ogive)), length))


def check_facts(facts: Facts) -> None:
    if facts.maturity.max() < 0.5:
        raise Mistake((facts.origin["maturity"],), "under half are mature at every age. Add older ages.")
    if facts.weight[-1] < 1.1 * facts.weight[0]:
        raise Mistake((facts.origin["weight"],), "the oldest fish are hardly larger than the youngest. Check them.")


def at_observed_ages(facts: Facts, alive: Values, values: Values) -> Values:
    """The mean of `values` over the fish of each of the facts' ages."""
    sums, numbers = (alive * values).sum(axis=(1, 2)), alive.sum(axis=(1, 2))
    if facts.plus_group:
        oldest = facts.ages[-1]
        sums[oldest], numbers[oldest] = sums[oldest:].sum(), numbers[oldest:].sum()
    return np.asarray(sums[facts.ages] / numbers[facts.ages])


def fit_life(facts: Facts, fishery: KnownFishery, weight: Weight, expressed_cv: float, max_age: int) -> Life:
    """What `fishery` gives is held. The rest of it is fitted if the facts have F, and else left at a first guess."""
    start = _first_guess(facts, weight)
    start = replace(start, **{key: value for key, value in fishery if value is not None})
    bounds = _bounds(start, facts, weight)
    fits_f = facts.f is not None and any(value is None for _, value in fishery)
    free = [key for key in bounds if getattr(fishery, key, None) is None and (fits_f or key not in dict(fishery))]
    low, high = np.array([bounds[key] for key in free]).T

    def life_at(place: Values) -> Life:
        return replace(start, **dict(zip(free, (low + place * (high - low)).tolist(), strict=True)))

    def weight_ratio(cohort: Cohort, alive: Values) -> Values:
        if facts.length is None:
            return at_observed_ages(facts, alive, cohort.weight) / facts.weight
        return (at_observed_ages(facts, alive, cohort.length) / facts.length) ** weight.exponent

    def misses(place: Values) -> Values:
        life = life_at(place)
        cohort = Cohort(life, weight, expressed_cv, max_age)
        alive = cohort.alive(life.f)
        m = at_observed_ages(facts, alive, cohort.m)
        parts: list[Values | list[float]] = [
            np.log(weight_ratio(cohort, alive)) / _LOG_WEIGHT,
            (at_observed_ages(facts, alive, cohort.mature) - facts.maturity) / _MATURITY,
            np.log(m / facts.natural_mortality) / _LOG_M,
            np.cumsum(m - facts.natural_mortality) / _LOG_SURVIVORS,
            [cohort.selection_on_growth(cohort.alive(0)) / _SELECTION],
            _leanings(life, start, cohort, facts),
        ]
        if facts.f is not None and fits_f:
            f, slight = life.f * at_observed_ages(facts, alive, cohort.selected), 0.1 * facts.f.max()
            parts.append(np.log((f + slight) / (facts.f + slight)) / _LOG_F)
        return np.concatenate(parts)

    place = np.clip((np.array([asdict(start)[key] for key in free]) - low) / (high - low), 0.01, 0.99)
    best = least_squares(misses, place, bounds=(0, 1), x_scale="jac", ftol=1e-5, max_nfev=60).x
    return life_at(np.where(best < 1e-5, 0, best))  # the search nears a bound, and never reaches it


def _leanings(life: Life, start: Life, cohort: Cohort, facts: Facts) -> list[float]:
    """Weak pulls, which settle what the facts leave open."""
    return [
        life.pmrn_slope / (0.3 * start.growth),
        (life.foraging_share - 0.5) / 0.5,
        (cohort.m[0].mean() - facts.natural_mortality[0]) / 0.2,  # else most of a run goes on fish that die unseen
        np.log(life.steepness / start.steepness) / 2,
    ]


def _first_guess(facts: Facts, weight: Weight) -> Life:
    length, mature_length = length_of(facts.weight, weight), length_at_maturity(facts, weight)
    growth = float(1.3 * (length[-1] - length[0]) / (facts.ages[-1] - facts.ages[0]))
    adult_m = float(facts.natural_mortality[-1])
    return Life(
        newborn_length=max(0.0, float(length[0] - growth * facts.ages[0])),
        growth=growth,
        gsi=0.15,
        pmrn_intercept=mature_length,
        pmrn_slope=0.0,
        width=WIDTH_SHARE * mature_length,
        background=adult_m / 2,
        size_risk=float(facts.natural_mortality[0]) - adult_m / 2,
        predation_exponent=0.5,
        foraging_share=0.5,
        reference_length=float(length[0]),
        f=adult_m if facts.f is None else float(facts.f.max()),
        l50=mature_length,
        steepness=float(np.log(9)) / (WIDTH_SHARE * mature_length),
    )


def _bounds(start: Life, facts: Facts, weight: Weight) -> dict[str, tuple[float, float]]:
    longest, most_m = float(length_of(facts.weight, weight).max()), float(facts.natural_mortality.max())
    return {
        "newborn_length": (0, start.reference_length),
        "growth": (start.growth / 4, longest),
        "gsi": (0.02, 3),
        "pmrn_intercept": (0.1, 2 * longest),
        "pmrn_slope": (-start.growth, start.growth / 2),
        "background": (0, most_m),
        "size_risk": (1e-4, 2 * most_m),
        "predation_exponent": (0, 4),
        "foraging_share": (0, 0.99),
        "f": (1e-3, 5),
        "l50": (0.1, longest),
        "steepness": (start.steepness / 10, start.steepness * 5),
    }
