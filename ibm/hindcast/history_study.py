"""Writes the study of a history under both fits, and the keys that it shares with the study of the future."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.hindcast.history_errors import expected_condition, spawning_factor
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.length_and_condition import at_year_end
from ibm.hindcast.life_history_fitting import HistoryFits
from ibm.stock.cohort_model import RECRUIT_YEARS
from ibm.stock.counted_or_equal import put_individuals
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import LifeFit
from ibm.stock.match_study_to_age_data import MOST_FACTOR, put_ssb_scale
from ibm.stock.study_draft import FLEET, RATES, Draft, by_age, fitted_stock, mark_bounds, report_f_over, rounded
from ibm.study.key_lookup import leaves, look_up
from ibm.support.number_formats import span

_COHORT_SIZE = 1024  # since each year's weights and ogive are compared, age by age


def history_study(fits: HistoryFits) -> Draft:
    """Returns the fit with evolution as a study, whose control has the values of the fit with plasticity alone."""
    case = fits.case
    draft, plastic = (_fitted_history(case, fits.of(evolution)) for evolution in (True, False))
    draft.assume("without_evolution.inheritance", "founders", "the fit with plasticity alone")
    for key, value in leaves(plastic.document):
        if value != look_up(draft.document, key):
            draft.put(f"without_evolution.conditions.{'.'.join(key)}", value, plastic.sources[".".join(key)])
    put_individuals(draft, case.size, _COHORT_SIZE)
    if case.size.is_counted:
        _given_numbers(draft, case)
    _founders(draft, case)
    if not case.seen.plus_group:
        draft.assume("max_age", case.history.max_age, "the assessment has no plus group, and counts no older fish")
    draft.put("replicates", 4)
    draft.put("record", ["at_age", "maturity_ogive", "growth"])
    draft.put("first_year", case.seen.years[0], "given: the assessment's first year")
    draft.put("schedule", ["history"])
    draft.put("phase.history.years", len(case.seen.years), f"given: {span(case.seen.years)}")
    draft.put("sweep.evolution", [True, False])
    return draft


def _fitted_history(case: HindcastInputs, fit: LifeFit) -> Draft:
    origin, life = case.fitted_means.origin, fit.life
    if case.records:
        origin = origin | {"maturity": f"the records' maturity at length and {origin['maturity']}"}
    draft = fitted_stock(case.stock, replace(case.fitted_means, origin=origin), life)
    if case.sizes:
        source = f"estimated from {case.seen.origin['weight']} of the next year, over that of the fitted lengths"
        draft.put("weight.condition", _series(case, at_year_end(expected_condition(case, life))), source)
    is_fitted = life.evolves and case.shows_heritability
    spread = f"{origin['maturity']}: " + ("how steep the ogive is, and its trend" if is_fitted else "how steep it is")
    draft.estimate("trait.pmrn_intercept.cv", life.pmrn_spread * life.heritability**0.5, spread)
    if is_fitted:
        draft.estimate("trait.pmrn_intercept.heritability", life.heritability, f"{origin['maturity']}: its trend")
    draft.assume("crowding.rate", 0, "the good and bad years for growth include any crowding")
    draft.put(
        "growth.environment", _series(case, np.exp(np.array(life.good_years))), f"estimated from {origin['weight']}"
    )
    put_driver(draft, case, life, _series(case, case.history.driver), "less its mean and over its SD")
    put_gear(draft, case, life, origin["f"])
    put_ssb_scale(draft, case.means, replace(life, spawning_correction=(spawning_factor(case, life),)))
    _given_rates(draft, case)
    _given_sorting(draft, case)
    mark_bounds(draft, fit)
    return draft


def put_gear(draft: Draft, case: HindcastInputs, life: Life, origin: str) -> None:
    for word in ("l50", "steepness"):
        draft.estimate(f"{FLEET}.selectivity.{word}", getattr(life, word), origin)
        draft.give(f"{FLEET}.selectivity.{word}", getattr(case.stock.fishery, word))


def put_driver(draft: Draft, case: HindcastInputs, life: Life, value: object, scale: str) -> None:
    """Writes the stock file's first driver and its effects, since a study has room for only one."""
    effects = {"growth": (life.driver_on_growth, "weight"), "maturation": (life.driver_on_maturation, "maturity")}
    for given in case.stock.driver[:1]:
        for table, (effect, data) in effects.items():
            draft.put(f"{table}.temperature", value, f"given: {given.name} in {given.file}, {scale}")
            draft.estimate(f"{table}.temperature_effect", effect, case.means.origin[data])


def _series(case: HindcastInputs, values: Values, digits: int = 4) -> dict[str, float]:
    return dict(zip(map(str, case.seen.years), rounded(values, digits), strict=True))


def _given_rates(draft: Draft, case: HindcastInputs) -> None:
    tables = case.seen
    assert tables.f is not None
    for key, name in RATES.items():
        if np.any(values := getattr(tables, name)):
            draft.put(key, by_age(values, tables.ages, tables.years), f"given: {tables.origin[name]}")
    draft.assume(f"{FLEET}.f", 1, "a multiplier on `f_at_age`")
    draft.put(f"{FLEET}.f_at_age", by_age(tables.f, tables.ages, tables.years), _source(case, "f"))
    draft.assume("recruitment.law", "observed")
    source = f"{_source(case, 'numbers')}, age {tables.ages[0]} in the year in which it was of age 0"
    source += f"; those not yet assessed are the geometric mean of the last {RECRUIT_YEARS}" * bool(tables.ages[0])
    draft.put("recruitment.recruits", _series(case, case.history.newborns, 6), source)


def _given_numbers(draft: Draft, case: HindcastInputs) -> None:
    """Writes the numbers from age 1 up. Those of age 0 are the recruits, which are born after the start of the year."""
    tables, first = case.seen, max(1, case.seen.ages[0])
    rows = np.rint(case.given_numbers[:, first - tables.ages[0] :]).astype(np.int64).tolist()
    table = {"from_age": first, "values": dict(zip(map(str, tables.years), rows, strict=True))}
    free = "Set `observed_numbers = false` to let the numbers respond to other recruits, F or M"
    draft.put("observed_numbers.at_age", table, f"{_source(case, 'numbers')}. {free}")
    draft.put("observed_numbers.unit", "fish", "given")
    draft.put("observed_numbers.plus_group", tables.plus_group, "given")


def _given_sorting(draft: Draft, case: HindcastInputs) -> None:
    tables, at = case.seen, f"{FLEET}.sorting"
    if tables.landed_share is None:
        return
    source = f"given: {tables.origin['landed_share']}"
    draft.put(f"{at}.landed_share", by_age(tables.landed_share, tables.ages, tables.years), source)
    for word, weight in (("landed", tables.landed_weight), ("discard", tables.discard_weight)):
        if weight is not None and tables.catch_weight is not None:
            factors = np.nan_to_num(weight / tables.catch_weight, nan=1).clip(max=MOST_FACTOR)
            table = by_age(factors, tables.ages, tables.years, younger=1)
            draft.put(f"{at}.{word}_condition", table, f"given: their weights, over {tables.origin['catch_weight']}")


def _source(case: HindcastInputs, table: str) -> str:
    """Says where the numbers or F come from."""
    return f"{'estimated by' if case.seen.from_vpa else 'given:'} {case.seen.origin[table]}"


def mean_f(draft: Draft, f: Values, ages: range) -> Values:
    """Averages F, along the last axis, over the ages of the draft's `fbar`.

    If those are hardly fished, it returns the highest F.
    """
    survey = draft.document["survey"]
    reported = np.arange(survey["fbar_from_age"], survey["fbar_to_age"] + 1)
    mean, most = f[..., np.minimum(reported, ages[-1]) - ages[0]].mean(axis=-1), f.max(axis=-1)
    return np.asarray(np.where(mean > 0.01 * most, mean, most))


def _founders(draft: Draft, case: HindcastInputs) -> None:
    tables, history = case.seen, case.history
    assert case.means.f is not None
    report_f_over(draft, case.stock, case.means, case.means.f)
    numbers, lengths, mature = history.founders[1 : tables.ages.stop, :3].T
    draft.assume("founders.age", 1, "the first year's spawning gives age 0")
    draft.put("founders.numbers", rounded(numbers, 6), f"{_source(case, 'numbers')}, {tables.years[0]}")
    draft.estimate("founders.lengths", lengths, f"{case.fitted.origin['weight']}, {tables.years[0]}")
    draft.estimate(
        "founders.mature", mature, f"{tables.origin['maturity']}: a year younger, as they have yet to mature"
    )
