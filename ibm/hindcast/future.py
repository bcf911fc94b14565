"""The study of the future: the assessment's stock carried on, over a sweep of F."""

from collections.abc import Iterator

import numpy as np

from ibm.assessment.findings import span
from ibm.assessment.totals import vpa_ranges, yearly_totals
from ibm.assessment.values import Values
from ibm.cautions.caution import Caution
from ibm.cautions.on_hindcast import closed_fishery, doubtful_evolution, start_from_a_vpa, unusual_mortality
from ibm.hindcast.case import Case
from ibm.hindcast.crowding import GrowthYears, on_crowding
from ibm.hindcast.ogives import half_mature, has_ogives
from ibm.hindcast.present import Present, survivors
from ibm.hindcast.recruitment import Recruitment, on_the_curves, on_the_limit, recruitment_cautions
from ibm.hindcast.sizing import sizes_of
from ibm.hindcast.stock_recruit import Curve
from ibm.hindcast.studies import mean_f, put_driver, put_gear
from ibm.kernels.densities.expectation import NUMBERS, WEIGHT
from ibm.stock.averaging import StockData
from ibm.stock.corrections import put_gear_correction, put_sorting, put_ssb_scale
from ibm.stock.life_history import TRAITS, Life
from ibm.stock.study_draft import FLEET, Draft, by_age, fitted_stock, mean_rates, report_f_over, rounded

REPLICATES = 120
# ICES's usual advice error: the SD of the yearly innovation in ln F, and its autocorrelation.
F_CV, F_PHI = 0.212, 0.423
_PHASE = "phase.future"


def future_study(case: Case, present: Present, recruitment: Recruitment, growth: GrowthYears, driven: Life) -> Draft:
    """`driven` is the fit that holds the effects of the stock file's driver."""
    stock, data, life = case.stock, present.data, present.life
    draft = fitted_stock(stock, data, life)
    draft.put("replicates", REPLICATES)
    draft.put("record", ["fbar_ices", "maturity_ogive"])
    draft.put("first_year", case.seen.years.stop, "given: the year after the assessment's last")
    draft.put("schedule", ["future"])
    draft.assume("without_evolution.inheritance", "founders", "every year class is like today's fish")
    _biology(draft, case, present)
    pattern = _fishery(draft, case, present)
    _recruitment(draft, case, recruitment, present.eggs_per_kg)
    if stock.advice.ssb_limit is None and recruitment.has_clear_breakpoint:
        draft.estimate("ssb_limit", rounded(recruitment.breakpoint.value, 3), "the breakpoint of recruits on SSB")
    _design(draft, case, present, pattern, recruitment)
    _environment(draft, case, growth, driven, _founders(draft, case, present, recruitment))
    _heritability(draft, case)
    _observed_range(draft, case)
    draft.put("notes.biology", _on_biology(case, data))
    draft.put("notes.recruitment", on_the_curves(recruitment))
    draft.put(
        "notes.ssb_limit" if "ssb_limit" in draft.document else "notes.no_ssb_limit", on_the_limit(case, recruitment)
    )
    draft.put("notes.crowding", on_crowding(case, growth))
    return draft


def future_cautions(case: Case, present: Present, recruitment: Recruitment) -> Iterator[Caution]:
    seen, recent, variation = case.ahead, case.ahead.during(case.biology_years), case.stock.variation
    assert recent.f is not None
    yield from map(Caution, case.seen.cautions)
    assumed = None if "heritability" in variation.model_fields_set else variation.plausible_heritabilities
    yield from doubtful_evolution(assumed, present.data.maturity[present.data.ages > 0])
    yield from start_from_a_vpa(vpa_ranges(recent), span(recent.years))
    is_closed = ~recent.f.any(axis=1)
    yield from closed_fishery(
        span(np.array(recent.years)[is_closed]), span((seen if is_closed.all() else recent).years)
    )
    yearly, kept = seen.natural_mortality.mean(axis=1), float(recent.natural_mortality.mean())
    yield from unusual_mortality(yearly, span(seen.years), kept, span(recent.years))
    yield from recruitment_cautions(recruitment.fit, present.eggs_per_kg, present.unfished_ssb)


def _on_biology(case: Case, data: StockData) -> str:
    seen = case.seen
    scale = f"that of {seen.origin['ssb']}" if seen.ssb is not None else "numbers times weight times maturity"
    landings = f"Yield is landings, by {seen.origin['landed_share']}." if seen.landed_share is not None else None
    years = span(case.biology_years)
    hidden = f" Maturity is held out then, so it is from {data.origin['maturity']}." * case.hides(case.biology_years)
    spawns_at_0 = data.ages[0] == 0 and data.maturity[0] > 0
    at_0 = " Fish cannot spawn at age 0, so its SSB is counted with age 1." if spawns_at_0 else ""
    return (
        f"The stock starts from the survivors of the assessment's numbers of {seen.years[-1]}. Without evolution it "
        f"keeps the weights, maturity, M and, with the fitted gear, the pattern of F of {years}.{hidden}{at_0} "
        f"The scale of SSB is {scale}. "
        + (landings or "The tables show no discards, so the whole catch counts as landings.")
    )


def _biology(draft: Draft, case: Case, present: Present) -> None:
    data, life = present.data, present.life
    if not data.plus_group:
        draft.assume("max_age", present.steady.max_age, "the assessment has no plus group, and counts no older fish")
    elif case.stock.max_age is None:
        draft.assume("max_age", present.steady.max_age, "hardly a fish of the plus group would live longer")
    mean_rates(draft, data)
    shifts = np.array(life.maturation_correction)
    source = f"estimated from {data.origin['maturity']}: what the reaction norm does not explain"
    draft.put("maturation.correction", by_age(shifts, range(len(shifts))), source)
    put_ssb_scale(draft, data, life)
    if case.stock.recruitment.extra_year:
        order = [process for process in draft.document["order"] if process != "birth"]
        draft.put("order", [*order, "birth"], "given: fish are of age 0 in the year after their spawning")


def _fishery(draft: Draft, case: Case, present: Present) -> Values:
    """Returns the F of each assessed age at a mean F of 1."""
    data, life = present.data, present.life
    assert data.f is not None and case.means.f is not None
    report_f_over(draft, case.stock, case.means, case.means.f)
    f = max(float(mean_f(draft, data.f, case.seen.ages)), 1e-3)
    put_gear(draft, case, life, data.origin["f"])
    put_gear_correction(draft, data, data.f / f, present.steady.observed.pooled(present.sums[None])[0])
    put_sorting(draft, data, present.steady, life)
    draft.assume(f"{FLEET}.f_measure", "fbar_ices", "F is a mean over ages, as in an assessment")
    draft.estimate(f"{_PHASE}.{FLEET}.f", rounded(f, 2), f"{data.origin['f']}; the sweep replaces it")
    error = f"ICES's usual advice error, with an Fcv of {F_CV} and an Fphi of {F_PHI}"
    draft.assume(f"{FLEET}.assessment_sd", F_CV / (1 - F_PHI**2) ** 0.5, error)
    draft.assume(f"{FLEET}.assessment_autocorrelation", F_PHI, error)
    draft.assume(f"{FLEET}.assessment_error_in", "f", "as in EqSim")
    return data.f / f


def _recruitment(draft: Draft, case: Case, recruitment: Recruitment, eggs: float) -> None:
    def keys_of(curve: Curve) -> dict[str, object]:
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
        draft.put("recruitment.year_sd", case.stock.recruitment.year_sd, "given")
        keys.remove("recruitment.year_sd")
    rows = [[keys_of(curve)[key] for key in keys] for curve in fit.draws]
    draft.draw("curves", {"keys": keys, "rows": rows}, f"{origin}: the best curve of each bootstrap sample")


def _design(draft: Draft, case: Case, present: Present, pattern: Values, recruitment: Recruitment) -> None:
    sizes = sizes_of(
        present, pattern, recruitment.fit.draws, draft.document.get("ssb_limit"), case.stock.advice.b_trigger
    )
    draft.assume(f"{_PHASE}.years", sizes.years, "so that the stock has settled before the last 20")
    living = f"about {rounded(float(sizes.individuals), 2):,.0f} individuals live at F_MSY"
    draft.assume("superindividual", rounded(sizes.superindividual, 2), living)
    sweep: dict[str, object] = {f"{_PHASE}.{FLEET}.f": sizes.rates}
    if (trigger := case.stock.advice.b_trigger) is not None:  # ICES finds F_MSY without it, and judges risk with it
        sweep[f"{_PHASE}.{FLEET}.b_trigger"] = [0, trigger]
    draft.put("sweep", sweep | {"evolution": [True, False]})


def _founders(draft: Draft, case: Case, present: Present, recruitment: Recruitment) -> float:
    """Returns their biomass, in kg."""
    seen, extra_year = case.seen, case.stock.recruitment.extra_year
    first, ssb = 0 if extra_year else 1, yearly_totals(seen)["ssb"]
    count = seen.ages[0] + extra_year  # of the year classes that the assessment has yet to see
    unseen = recruitment.fit.foreseen(np.array(seen.years)[::-1][:count], ssb[::-1][:count])
    numbers, ages = np.r_[unseen, survivors(case)], slice(first, seen.ages.stop)
    lengths, spreads, mature = (values[ages] for values in present.founders())
    source = f"estimated from {seen.origin['numbers']}: the survivors of {seen.years[-1]}"
    draft.assume("founders.source", "at_age")
    draft.assume("founders.age", first, "the first year's spawning gives the next year class")
    draft.put(
        "founders.numbers",
        rounded(numbers, 6),
        source + ", and the recruits that the curves foresee" * bool(unseen.size),
    )
    draft.estimate("founders.lengths", lengths, present.data.origin["weight"])
    draft.estimate("founders.spreads", spreads, "the fitted law of growth")
    draft.estimate("founders.mature", mature, f"{present.data.origin['maturity']}: before the first year's maturation")
    return float(numbers @ (present.sums[ages, WEIGHT] / present.sums[ages, NUMBERS]))


def _environment(draft: Draft, case: Case, growth: GrowthYears, driven: Life, biomass: float) -> None:
    """Growth and maturation are those of the recent years at today's biomass and at those years' driver."""
    weights, rate = case.seen.origin["weight"], 0.0
    draft.estimate("growth.year_sd", growth.year_sd, f"{weights}: the changes from year to year")
    if case.stock.advice.crowding and growth.crowding and growth.crowding.value > 0:
        draft.estimate("crowding.rate", rate := growth.crowding.value / growth.mean_biomass, weights)
        draft.assume("growth.environment", float(np.exp(rate * biomass)), "it makes up for today's crowding")
    else:
        draft.assume("crowding.rate", rate, "none, as in an assessment's forecast")
    put_driver(draft, case, driven, 0.0, f"in SDs from its mean of {span(case.biology_years)}")


def _heritability(draft: Draft, case: Case) -> None:
    """The genetic CV goes with it, so that fish vary as much in every replicate."""
    variation = case.stock.variation
    ends = np.array(variation.plausible_heritabilities)
    for trait in TRAITS if ends[0] < ends[1] else ():
        key, cvs = f"trait.{trait}.heritability", variation.expressed_cv * np.sqrt(ends)
        draft.draw(key, _on_a_log_scale(ends), "assumed: no assessment measures it")
        draft.draw(f"trait.{trait}.cv", _on_a_log_scale(cvs) | {"with": key}, "so that fish vary as much as today")


def _on_a_log_scale(ends: Values) -> dict[str, object]:
    return dict(zip(("from", "to"), rounded(ends), strict=True)) | {"scale": "log"}


def _observed_range(draft: Draft, case: Case) -> None:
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
        from_zero = ", and 0, since a lower F needs no word" * (name == "fbar_ices")
        ends = rounded(np.array([np.nanmin(values), np.nanmax(values)]), 3)
        draft.put(f"observed_range.{name}", ends, f"given: the tables of {span(seen.years)}{from_zero}")
