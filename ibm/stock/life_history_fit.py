"""Finds the life history and the gear whose survivors look most like the data, steady or year by year."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.biology.weight_and_newborns import Weight
from ibm.kernels.densities.expected_trajectory import (
    CATCH,
    CAUGHT,
    GROWTH,
    GSI,
    LENGTH,
    MATURE,
    NUMBERS,
    SELECTED,
    WEIGHT,
    M,
)
from ibm.stock.cohort_model import CohortModel, SteadyModel
from ibm.stock.life_history import Life
from ibm.stock.mean_data import StockData, length_of
from ibm.stock.stock_file import KnownFishery
from ibm.study.error_messages import Mistake

# Errors of these sizes count alike.
_LOG_WEIGHT = 0.05
MATURITY_ERROR = 0.03
_LOG_F = 0.1
_LOG_SURVIVORS = 0.005
_SELECTION = 0.002  # SDs of a trait in a generation
_GOOD_YEAR = 0.05  # in ln growth

USUAL_GSI = 0.15
WIDTH_SHARE = 0.15  # of the length at which half are mature
SELECTION_RANGE = 0.2  # of the length at which half are retained
GEAR = ("f", "l50", "steepness")
NORM = ("pmrn_intercept", "pmrn_slope", "width")
COSTS = ("growth_cost", "gsi_cost", "usual_growth")
_FURTHER_GROWTH = 0.2  # of the greatest length, in fish older than the data
_AT_A_BOUND = 1e-3  # of the range
_MOST_STEPS = 40
_ADULT_LENGTHS = (3, 400)  # cm


@dataclass(frozen=True)
class LifeFit:
    """Holds a fitted life history, and the fields that ended at a bound of the search."""

    life: Life
    at_bounds: dict[str, str]  # "lowest" or "highest", by field


def check_data(data: StockData, relation: Weight) -> None:
    """Refuses data that cannot be those of a fish stock, as when a unit is wrong."""
    weight = data.weight[~np.isnan(data.weight)]
    if not _ADULT_LENGTHS[0] < (longest := length_of(weight, relation).max()) < _ADULT_LENGTHS[1]:
        problem = f"makes the largest fish {longest:,.1f} cm long. Check its unit, and that of the weights."
        raise Mistake(("length_weight",), problem)
    if np.nanmax(data.maturity) < 0.5:
        advice = "Add older ages. If the ogive includes the share of females, divide it by that."
        raise Mistake((data.origin["maturity"],), f"under half are mature at every age. {advice}")
    if weight[-1] < 1.1 * weight[0]:
        raise Mistake((data.origin["weight"],), "the oldest fish are hardly larger than the youngest. Check them.")


def fit_steady(steady: SteadyModel, fishery: KnownFishery) -> LifeFit:
    """Fits growth, maturation and the gear together, to the survivors of a cohort whose fish vary.

    What `fishery` gives is held fixed. The rest of the gear is fitted if the data have F, and is otherwise left at a
    guess. The costs of growth and gonads are fitted so that neither trait is selected without fishing. They keep the
    mean M of the data, although M falls slightly with age as the costly fish die.
    """
    given = {key: value for key, value in fishery if value is not None}
    gear = [key for key in GEAR if key not in given and steady.observed.f is not None]
    start = replace(first_guess(steady), **given)
    return fit(steady, start, [*body_of(steady), *NORM, *gear, *COSTS], [growth_residuals, maturity_residuals])


def body_of(model: CohortModel) -> list[str]:
    """Lists the fields that decide weight at age."""
    free = ["newborn_length", "growth", "slowing", "gsi", *["final_growth"] * model.observed.plus_group]
    return [*free, "catch_condition"] if model.observed.catch_weight is not None else free


def fit(model: CohortModel, start: Life, fields: Iterable[str], data: Sequence["Residuals"]) -> LifeFit:
    """Changes the named fields to minimise the sum of squares of these kinds of residual, and of the penalties."""
    guess, fields = first_guess(model), list(fields)
    free, years = [key for key in fields if key != "good_years"], start.good_years if "good_years" in fields else ()
    bounds = _bounds(guess, model)
    free = [key for key in free if bounds[key][0] < bounds[key][1]]
    low, high = np.array([bounds[key] for key in free] + [(-2, 2)] * len(years)).T

    def life_at(place: Values) -> Life:
        values = (low + place * (high - low)).tolist()
        return replace(
            start, **dict(zip(free, values, strict=False)), good_years=tuple(values[len(free) :]) or start.good_years
        )

    def residuals(place: Values) -> Values:
        life = life_at(place)
        with np.errstate(invalid="ignore", divide="ignore"):  # where nothing was seen, or no fish lived
            sums = model.observed.pooled(model.sums(life))
            parts = [part for of_kind in data for part in of_kind(model, life, sums)]
        # A penalty must hold against every year's data, whose errors in the mean pattern do not average out.
        parts.append(np.array(_penalties(life, guess)) * len(model.observed.weight) ** 0.5)
        return np.asarray(np.nan_to_num(np.concatenate([np.ravel(part) for part in parts]), posinf=0, neginf=0))

    values = np.array([*(getattr(start, key) for key in free), *years])
    place = np.clip((values - low) / (high - low), 0.01, 0.99)
    best = least_squares(residuals, place, bounds=(0, 1), x_scale="jac", ftol=1e-5, max_nfev=_MOST_STEPS).x
    ends = np.where(best < _AT_A_BOUND, 0, np.where(best > 1 - _AT_A_BOUND, 1, best))  # a search only nears a bound
    at_bounds = {key: ("lowest", "highest")[int(end)] for key, end in zip(free, ends, strict=False) if end in (0, 1)}
    return LifeFit(life_at(ends), at_bounds)


Residuals = Callable[[CohortModel, Life, Values], Iterator[Values]]  # from the sums on the observed ages


def maturity_residuals(model: CohortModel, life: Life, sums: Values) -> Iterator[Values]:
    """Yields the residuals of the ogives."""
    missed = sums[..., MATURE] / sums[..., NUMBERS] - model.observed.maturity
    counts = model.ogive_counts * np.isfinite(missed)
    yield missed * np.sqrt(counts) / MATURITY_ERROR
    # Years that repeat an ogive say nothing of its course, but the mean ogive must still hold against the penalties.
    repeated = (np.isfinite(missed) - counts).sum(axis=0)
    yield np.nansum(missed * counts, axis=0) / counts.sum(axis=0) * np.sqrt(repeated) / MATURITY_ERROR


def growth_residuals(model: CohortModel, life: Life, sums: Values) -> Iterator[Values]:
    """Yields the residuals of weight, and of the rates of death that depend on size.

    On average over the ages, an error of 5% in a weight costs as much as changing a year's growth by 5%.
    """
    observed = model.observed
    means, years = sums / sums[..., [NUMBERS]], len(sums)
    weight = means[..., WEIGHT]
    if model.from_lengths:
        weight = model.weight.coefficient * means[..., LENGTH] ** model.weight.exponent
    # Half of the weighting is even, and half follows the biomass, since few fish are weighed at the oldest ages.
    share = (sums[..., WEIGHT] / sums[..., WEIGHT].sum(axis=1, keepdims=True)).mean(axis=0)
    yield np.log(weight / observed.weight) * np.sqrt((1 + share * len(share)) / 2) / _LOG_WEIGHT
    yield np.array(life.good_years) / _GOOD_YEAR
    excess = np.nanmean(means[..., M] - observed.natural_mortality, axis=0)
    yield np.cumsum(np.nan_to_num(excess)) @ share * years**0.5 / _LOG_SURVIVORS
    if observed.f is not None:
        # A trawl cannot select the old less than the young. That is left to their availability.
        f = np.maximum.accumulate(observed.f.mean(axis=0))
        ours, slight = life.f * np.nanmean(means[..., SELECTED], axis=0), 0.1 * f[-1]
        yield np.log((ours + slight) / (f + slight)) * years**0.5 / _LOG_F
    if observed.catch_weight is not None:
        catch = np.where(observed.catch_weight > 0, sums[..., CATCH], 0).sum(axis=0)
        ratio = catch / np.nansum(sums[..., CAUGHT] * observed.catch_weight, axis=0)
        yield np.log(ratio) * np.sqrt(catch / catch.sum() * years) / _LOG_WEIGHT
    if isinstance(model, SteadyModel):
        yield model.unfished(life)[1][[GROWTH, GSI]] / _SELECTION


def _penalties(life: Life, guess: Life) -> list[float]:
    """Returns the residuals that settle what the data leave open, as priors would.

    The GSI is pulled towards 0.15, and `_bounds` keeps it from 0.03 to 0.5. The reaction norm's slope is pulled towards
    0, and its width towards 15% of the length at maturity. The gear's selection range is pulled towards a fifth of its
    l50.
    """
    return [
        np.log(life.gsi / USUAL_GSI) / 0.2,
        life.pmrn_slope / (0.3 * guess.growth),
        np.log(life.width / guess.width) / 0.5,
        np.log(life.pmrn_spread / guess.pmrn_spread) / 0.5,
        np.log(life.steepness * life.l50 / (guess.steepness * guess.l50)) / 0.3,
        np.log(life.catch_condition) / 0.1,
        life.newborn_length / guess.pmrn_intercept,
    ]


def _mean_lengths(model: CohortModel) -> tuple[Values, Values]:
    """Returns the ages that have a weight, and their lengths."""
    weight = model.observed.weight
    weighed = ~np.isnan(weight).all(axis=0)
    ages = np.array(model.observed.ages, float)
    return ages[weighed], length_of(np.nanmean(weight[:, weighed], axis=0), model.weight)


def first_guess(model: CohortModel) -> Life:
    observed, (ages, length) = model.observed, _mean_lengths(model)
    seen = ~np.isnan(observed.maturity).all(axis=0)
    ogive = np.maximum.accumulate(np.nanmean(observed.maturity[:, seen], axis=0)) + 1e-9 * np.arange(seen.sum())
    mature_length = float(np.interp(np.interp(0.5, ogive, np.array(observed.ages)[seen]), ages, length))
    growth = float(max(length[-1] / ages[-1], length[0] / max(ages[0], 1)))
    return Life(
        newborn_length=float(length[0]) * (0.9 if ages[0] == 0 else 0.2),
        growth=growth,
        slowing=max(growth / float(length[-1]) - 0.15, 0.0),
        gsi=USUAL_GSI,
        pmrn_intercept=mature_length,
        pmrn_slope=0.0,
        width=WIDTH_SHARE * mature_length,
        pmrn_spread=model.variation.expressed_cv,
        heritability=model.variation.usual_heritability,
        f=float(observed.natural_mortality[-1, -1] if observed.f is None else observed.f.mean(axis=0).max()),
        l50=mature_length,
        steepness=float(np.log(9)) / (SELECTION_RANGE * mature_length),
        size_at_death=_growth_before_capture(model),
        final_age=_final_age(model),
    )


def _final_age(model: CohortModel) -> int:
    """Returns the age from which fish keep their length.

    That is the plus group, which has one weight, or else the age by which fish would have added a fifth to their last
    observed length.
    """
    if model.observed.plus_group:
        return int(model.observed.ages[-1])
    ages, length = _mean_lengths(model)
    increment = (length[-1] - length[-3]) / (ages[-1] - ages[-3])
    further = np.ceil(_FURTHER_GROWTH * length[-1] / increment) if increment > 0 else 0
    return int(min(model.observed.ages[-1] + further, model.max_age))


def _growth_before_capture(model: CohortModel) -> float:
    """Returns the share of a year's growth that fish have made when they are caught, from their weights.

    If the catch weights equal the stock weights, fish are caught at the size with which they start the year.
    """
    observed = model.observed
    if observed.catch_weight is None:
        return 0.5
    stock, caught = (length_of(mean_over_years(one), model.weight) for one in (observed.weight, observed.catch_weight))
    growth = np.diff(stock)[: -1 if observed.plus_group else None]
    shares = (caught - stock)[: len(growth)][growth > 0] / growth[growth > 0]
    return float(np.clip(np.nanmedian(shares), 0, 1)) if np.isfinite(shares).any() else 0.5


def _bounds(guess: Life, model: CohortModel) -> dict[str, tuple[float, float]]:
    ages, length = _mean_lengths(model)
    longest, increment = float(length.max()), float((length[-1] - length[0]) / (ages[-1] - ages[0]))
    return {
        "newborn_length": (0, 1.2 * float(length[0])),
        "growth": (guess.growth / 10, 4 * longest),
        "slowing": (-0.05, 3),
        "gsi": (0.03, 0.5),
        "pmrn_intercept": (0.1, 4 * longest),
        "pmrn_slope": (-longest, increment / 2),  # else a fish that is late to mature never would
        "width": (guess.width / 10, guess.width * 10),
        "pmrn_spread": (0.001, model.variation.expressed_cv),  # a steep ogive shows less, but none can show more
        "heritability": model.variation.plausible_heritabilities,
        "growth_cost": (0, 10),
        "gsi_cost": (0, 10),
        "usual_growth": (0.5, 1.5),
        "f": (1e-3, 5),
        "l50": (0.1, 1.5 * longest),
        "steepness": (guess.steepness / 10, guess.steepness * 10),
        "catch_condition": (0.5, 2),
        "final_growth": (0.7, 3),
        "drift": (-4 * longest, 4 * longest),
        "driver_on_growth": (-1, 1),
        "driver_on_maturation": (-longest / 2, longest / 2),
    }
