"""Writes the study of the future, which carries the assessment's stock on over a sweep of F."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.yearly_totals import vpa_ranges, yearly_totals
from ibm.cautions.caution import Caution
from ibm.cautions.on_hindcast import closed_fishery, doubtful_evolution, start_from_a_vpa, unusual_mortality
from ibm.hindcast.find_usable_ogive_years import FEWEST_OGIVES, half_mature, has_ogives, is_measured
from ibm.hindcast.future_f_and_run_size import FUTURE_PHASE, put_design
from ibm.hindcast.future_recruitment import FutureRecruitment, on_the_curves, on_the_limit, recruitment_cautions
from ibm.hindcast.history_study import mean_f, put_driver, put_gear
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.recent_stock import RecentStock, survivors
from ibm.hindcast.recruitment_curves import FittedCurve
from ibm.hindcast.trend_regression import Estimate, Regression
from ibm.kernels.densities.expected_trajectory import NUMBERS, WEIGHT
from ibm.stock.life_history import TRAITS, Life
from ibm.stock.match_study_to_age_data import put_gear_correction, put_sorting, put_ssb_scale
from ibm.stock.mean_data import StockData
from ibm.stock.study_draft import FLEET, Draft, by_age, fitted_stock, mean_rates, report_f_over, rounded
from ibm.support.number_formats import span

REPLICATES = 120
# ICES's usual advice error: the SD of the yearly innovation in ln F, and its autocorrelation.
F_CV, F_PHI = 0.212, 0.423


@dataclass(frozen=True)
class GrowthYears:
    """Holds what the weights say of good and bad years for growth, and of density-dependent growth."""

    year_sd: float  # of ln growth, without its slow changes
    crowding: Estimate | None  # the fall in ln growth as the biomass rises by its mean; None with too few weights
    mean_biomass: float  # kg


def growth_years(case: HindcastInputs, life: Life) -> GrowthYears:
    """Regresses each year's growth on the assessed biomass, and measures its noise.

    A year's growth shows in the next year's weights, so the last year's is unknown, and is left out.
    """
    is_known = np.r_[is_measured(case.seen, "weight")[1:], False]
    years, growth = np.array(case.seen.years)[is_known], np.array(life.good_years)[is_known]
    biomass = yearly_totals(case.seen)["biomass"]
    if len(years) < FEWEST_OGIVES - 1:
        return GrowthYears(0.0, None, float(biomass.mean()))
    crowding = Regression(years, growth).size(-biomass[is_known] / biomass.mean())
    return GrowthYears(float(np.diff(growth).std() / 2**0.5), crowding, float(biomass.mean()))


def on_crowding(case: HindcastInputs, growth: GrowthYears) -> str:
    if (crowding := growth.crowding) is None:
        return "Too few years have their own weights to estimate density-dependent growth, so the future has none."
    change, high, low = (np.expm1(-one) for one in (crowding.value, crowding.low, crowding.high))
    found = (
        f"The weights suggest that growth changes by {change:+z.0%} ({low:+z.0%} to {high:+z.0%}) when the biomass "
        "doubles from its historical mean"
    )
    if not case.stock.advice.crowding:
        return f"{found}. The future has no density-dependent growth; `advice.crowding = true` adds it."
    if crowding.value <= 0:
        return f"{found}. Growth does not fall, so the future has no density-dependent growth."
    return f"{found}. The future has that density-dependent growth, also beyond the observed biomass."


def future_study(
    case: HindcastInputs, recent: RecentStock, recruitment: FutureRecruitment, growth: GrowthYears, driven: Life
) -> Draft:
    """Returns the study of the future. `driven` is the fit that holds the effects of the stock file's driver."""
    stock, data, life = case.stock, recent.data, recent.life
    draft = fitted_stock(stock, data, life)
    draft.put("replicates", REPLICATES)
    draft.put("record", ["fbar_ices", "maturity_ogive"])
    draft.put("first_year", case.seen.years.stop, "given: the year after the assessment's last")
    draft.put("schedule", ["future"])
    draft.assume("without_evolution.inheritance", "founders", "every year class is like today's fish")
    _biology(draft, case, recent)
    pattern = _fishery(draft, case, recent)
    _recruitment(draft, case, recruitment, recent.eggs_per_kg)
    if stock.advice.ssb_limit is None and recruitment.has_clear_breakpoint:
        draft.estimate("ssb_limit", rounded(recruitment.breakpoint.value, 3), "the breakpoint of recruits on SSB")
    put_design(draft, recent, pattern, recruitment.fit.draws, stock.advice.b_trigger)
    _environment(draft, case, growth, driven, _founders(draft, case, recent, recruitment))
    _heritability(draft, case)
    _observed_range(draft, case)
    draft.put("notes.biology", _on_biology(case, data))
    draft.put("notes.recruitment", on_the_curves(recruitment))
    limit = "ssb_limit" if "ssb_limit" in draft.document else "no_ssb_limit"
    draft.put(f"notes.{limit}", on_the_limit(case, recruitment))
    draft.put("notes.crowding", on_crowding(case, growth))
    return draft


def future_cautions(case: HindcastInputs, recent: RecentStock, recruitment: FutureRecruitment) -> Iterator[Caution]:
    seen, last, variation = case.ahead, case.ahead.during(case.biology_years), case.stock.variation
    assert last.f is not None
    yield from case.seen.cautions
    assumed = None if "heritability" in variation.model_fields_set else variation.plausible_heritabilities
    yield from doubtful_evolution(assumed, recent.data.maturity[recent.data.ages > 0])
    yield from start_from_a_vpa(vpa_ranges(last), span(last.years))
    is_closed = ~last.f.any(axis=1)
    yield from closed_fishery(span(np.array(last.years)[is_closed]), span((seen if is_closed.all() else last).years))
    yearly, kept = seen.natural_mortality.mean(axis=1), float(last.natural_mortality.mean())
    yield from unusual_mortality(yearly, span(seen.years), kept, span(last.years))
    yield from recruitment_cautions(recruitment.fit, recent.eggs_per_kg, recent.unfished_ssb)


def _on_biology(case: HindcastInputs, data: StockData) -> str:
    seen = case.seen
    scale = f"that of {seen.origin['ssb']}" if seen.ssb is not None else "numbers times weight times maturity"
    landings = f"Yield is landings, by {seen.origin['landed_share']}." if seen.landed_share is not None else None
    years, is_hidden = span(case.biology_years), set(case.biology_years) <= set(case.held_out)
    hidden = f" Maturity is held out then, so it is from {data.origin['maturity']}." * is_hidden
    spawns_at_0 = data.ages[0] == 0 and data.maturity[0] > 0
    at_0 = " Fish cannot spawn at age 0, so its SSB is counted with age 1." if spawns_at_0 else ""
    return (
        f"The stock starts from the survivors of the assessment's numbers of {seen.years[-1]}. Without evolution it "
        f"keeps the weights, maturity, M and, with the fitted gear, the pattern of F of {years}.{hidden}{at_0} "
        f"The scale of SSB is {scale}. "
        + (landings or "The tables show no discards, so the whole catch counts as landings.")
    )


def _biology(draft: Draft, case: HindcastInputs, recent: RecentStock) -> None:
    data, life = recent.data, recent.life
    if not data.plus_group:
        draft.assume("max_age", recent.steady.max_age, "the assessment has no plus group, and counts no older fish")
    elif case.stock.max_age is None:
        draft.assume("max_age", recent.steady.max_age, "hardly a fish of the plus group would live longer")
    if case.sizes:
        source = (
            f"estimated from `length_weight` and the records: it includes the condition of {span(case.biology_years)}"
        )
        draft.put("weight.coefficient", case.recent_relation.coefficient, source)
    mean_rates(draft, data)
    shifts = np.array(life.maturation_correction)
    source = f"estimated from {data.origin['maturity']}: what the reaction norm does not explain"
    draft.put("maturation.correction", by_age(shifts, range(len(shifts))), source)
    put_ssb_scale(draft, data, life)
    if case.stock.recruitment.extra_year:
        order = [process for process in draft.document["order"] if process != "birth"]
        draft.put("order", [*order, "birth"], "given: fish are of age 0 in the year after their spawning")


def _fishery(draft: Draft, case: HindcastInputs, recent: RecentStock) -> Values:
    """Writes the gear, F and the advice error. Returns the F of each assessed age at a mean F of 1."""
    data, life = recent.data, recent.life
    assert data.f is not None and case.means.f is not None
    report_f_over(draft, case.stock, case.means, case.means.f)
    f = max(float(mean_f(draft, data.f, case.seen.ages)), 1e-3)
    put_gear(draft, case, life, data.origin["f"])
    put_gear_correction(draft, data, data.f / f, recent.steady.observed.pooled(recent.sums[None])[0])
    put_sorting(draft, data, recent.steady, life)
    draft.assume(f"{FLEET}.f_measure", "fbar_ices", "F is a mean over ages, as in an assessment")
    draft.estimate(f"{FUTURE_PHASE}.{FLEET}.f", rounded(f, 2), f"{data.origin['f']}; the sweep replaces it")
    error = f"ICES's usual advice error, with an Fcv of {F_CV} and an Fphi of {F_PHI}"
    draft.assume(f"{FLEET}.assessment_sd", F_CV / (1 - F_PHI**2) ** 0.5, error)
    draft.assume(f"{FLEET}.assessment_autocorrelation", F_PHI, error)
    draft.assume(f"{FLEET}.assessment_error_in", "f", "as in EqSim")
    return data.f / f


def _recruitment(draft: Draft, case: HindcastInputs, recruitment: FutureRecruitment, eggs: float) -> None:
    def keys_of(curve: FittedCurve) -> dict[str, object]:
        numbers = {"alpha": curve.alpha / eggs, "beta": curve.beta / eggs, "year_sd": curve.year_sd}
        numbers |= {"autocorrelation": curve.autocorrelation}
        return {"recruitment.law": curve.law} | {f"recruitment.{word}": rounded(one) for word, one in numbers.items()}

    fit = recruitment.fit
    origin = f"estimated from the assessment's year classes of {span(fit.pairs.years)}"
    for key, value in keys_of(fit.best).items():
        draft.put(key, value, f"{origin}: the best curve, which the draws replace")
    draft.assume("recruitment.spawn", "eggs", f"a kg of the assessment's recent SSB lays {eggs:.4g} of them")
    keys = list(keys_of(fit.best))
    if case.stock.recruitment.year_sd is not None:
        draft.give("recruitment.year_sd", case.stock.recruitment.year_sd)
        keys.remove("recruitment.year_sd")
    rows = [[keys_of(curve)[key] for key in keys] for curve in fit.draws]
    draft.draw("curves", {"keys": keys, "rows": rows}, f"{origin}: the best curve of each bootstrap sample")


def _founders(draft: Draft, case: HindcastInputs, recent: RecentStock, recruitment: FutureRecruitment) -> float:
    """Writes the fish that start the future. Returns their biomass, in kg."""
    seen, extra_year = case.seen, case.stock.recruitment.extra_year
    first, ssb = 0 if extra_year else 1, yearly_totals(seen)["ssb"]
    count = seen.ages[0] + extra_year  # of the year classes that the assessment has yet to see
    unseen = recruitment.fit.predicted(np.array(seen.years)[::-1][:count], ssb[::-1][:count])
    numbers, ages = np.r_[unseen, survivors(case)], slice(first, seen.ages.stop)
    lengths, spreads, mature = (values[ages] for values in recent.founders())
    source = f"estimated from {seen.origin['numbers']}: the survivors of {seen.years[-1]}"
    draft.assume("founders.age", first, "the first year's spawning gives the next year class")
    source += ", and the recruits that the curves predict" * bool(unseen.size)
    draft.put("founders.numbers", rounded(numbers, 6), source)
    draft.estimate("founders.lengths", lengths, recent.data.origin["weight"])
    draft.estimate("founders.spreads", spreads, "the fitted law of growth")
    draft.estimate("founders.mature", mature, f"{recent.data.origin['maturity']}: before the first year's maturation")
    return float(numbers @ (recent.sums[ages, WEIGHT] / recent.sums[ages, NUMBERS]))


def _environment(draft: Draft, case: HindcastInputs, growth: GrowthYears, driven: Life, biomass: float) -> None:
    """Writes crowding and the driver, so that growth and maturation stay as they are at today's biomass and driver."""
    weights, rate = case.seen.origin["weight"], 0.0
    draft.estimate("growth.year_sd", growth.year_sd, f"{weights}: the changes from year to year")
    if case.stock.advice.crowding and growth.crowding and growth.crowding.value > 0:
        draft.estimate("crowding.rate", rate := growth.crowding.value / growth.mean_biomass, weights)
        draft.assume("growth.environment", float(np.exp(rate * biomass)), "it makes up for today's crowding")
    else:
        draft.assume("crowding.rate", rate, "none, as in an assessment's forecast")
    put_driver(draft, case, driven, 0.0, f"in SDs from its mean of {span(case.biology_years)}")


def _heritability(draft: Draft, case: HindcastInputs) -> None:
    """Draws each heritability, and the genetic CV with it, so that fish vary as much in every replicate."""
    variation = case.stock.variation
    ends = np.array(variation.plausible_heritabilities)
    for trait in TRAITS if ends[0] < ends[1] else ():
        key, cvs = f"trait.{trait}.heritability", variation.expressed_cv * np.sqrt(ends)
        draft.draw(key, _on_a_log_scale(ends), "assumed: no assessment measures it")
        draft.draw(f"trait.{trait}.cv", _on_a_log_scale(cvs) | {"with": key}, "so that fish vary as much as today")


def _on_a_log_scale(ends: Values) -> dict[str, object]:
    return dict(zip(("from", "to"), rounded(ends), strict=True)) | {"scale": "log"}


def _observed_range(draft: Draft, case: HindcastInputs) -> None:
    """Writes the ranges of A50, SSB and F in the history, beyond which a result is an extrapolation."""
    seen = case.seen
    assert seen.f is not None
    from_none = np.column_stack([np.where(np.isnan(seen.maturity).all(axis=1), np.nan, 0), seen.maturity])
    observed = {
        "a50": half_mature(from_none, range(seen.ages.start - 1, seen.ages.stop)),
        "ssb": yearly_totals(seen)["ssb"][~case.is_held_out],
        "fbar_ices": np.r_[0, mean_f(draft, seen.f, seen.ages)],
    }
    if not has_ogives(seen):  # an ogive that is held constant has no observed range
        del observed["a50"]
    for name, values in observed.items():
        from_zero = ", and 0, since a lower F needs no caution" * (name == "fbar_ices")
        ends = rounded(np.array([np.nanmin(values), np.nanmax(values)]), 3)
        draft.put(f"observed_range.{name}", ends, f"given: the tables of {span(seen.years)}{from_zero}")
