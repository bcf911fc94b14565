"""The two studies that a hindcast writes: the history under both fits, and a future that goes on from it."""

import numpy as np

from ibm.fishery.fleets import ByF
from ibm.hindcast.case import RECENT_YEARS, Case
from ibm.hindcast.cautions import recruitment_cautions, start_cautions
from ibm.hindcast.evidence import has_ogives
from ibm.hindcast.findings import Findings
from ibm.hindcast.fits import Fits
from ibm.hindcast.stock_recruit import fit_curve
from ibm.kernels.densities.expectation import GONADS, MATURE, NUMBERS, SELECTED
from ibm.stock.averaging import mean_stock
from ibm.stock.data import StockData, Values
from ibm.stock.draft import EGGS_PER_KG, FLEET, RATES, Draft, by_age, fitted_stock, mean_rates, report_f_over, rounded
from ibm.stock.life import Life
from ibm.stock.reading.findings import span
from ibm.stock.replay import RECRUIT_YEARS, Steady
from ibm.stock.stock_file import KnownFishery
from ibm.stock.study_file import USUAL_STEEPNESS, availability
from ibm.study.keys import leaves, look_up, split

FUTURE_YEARS = 50
F_MULTIPLES = (0, 0.5, 1, 1.5)
_PAST = "phase.history."
_SPAWNERS, _INDIVIDUALS = 5_000, (100_000, 400_000)  # simulated: wanted in the leanest year, and allowed in the richest


def history_study(fits: Fits, findings: Findings) -> Draft:
    case = fits.case
    draft, plastic = (_life(case, fits.of(evolution).life) for evolution in (True, False))
    _year_by_year(draft, case, fits.evolving.life, "")
    _year_by_year(plastic, case, fits.plastic.life, "")
    draft.assume("without_evolution.inheritance", "founders", "the fit with plasticity alone")
    for key, value in leaves(plastic.document):
        if value != look_up(draft.document, key):
            draft.put(f"without_evolution.conditions.{'.'.join(key)}", value, plastic.sources[".".join(key)])
    _stock(draft, case, fits.evolving.life)
    if not case.seen.plus_group:
        draft.assume("max_age", case.history.max_age, "the assessment has no plus group, and counts no older fish")
    draft.put("replicates", 4)
    draft.put("record", ["at_age", "maturity_ogive", "growth"])
    draft.put("first_year", case.seen.years[0], "given: the assessment's first year")
    draft.put("schedule", ["history"])
    draft.put("sweep.evolution", [True, False])
    draft.cautions += [*case.seen.cautions, *findings.cautions[True], *findings.cautions[False]]
    return draft


def future_study(fits: Fits, findings: Findings) -> Draft:
    """The history is replayed unrecorded, under the fit that the data support."""
    case, evolved = fits.case, bool(fits.needs_evolution)
    life, years = fits.of(evolved).life, case.seen.years
    recent = mean_stock(case.seen.during(years[-RECENT_YEARS:]))
    draft = _life(case, life)
    draft.put("replicates", 8)
    draft.put("first_year", years.stop, "given: the year after the assessment's last")
    draft.put("schedule", ["history", "future"])
    draft.assume("without_evolution.inheritance", "frozen", "genotypes stay as they are when the history ends")
    draft.assume("without_evolution.from_phase", "future")
    _stock(draft, case, life)
    draft.put("phase.history.recorded", False)
    for table in ("growth", "recruitment"):
        draft.assume(f"phase.history.{table}.year_sd", 0, "the history's good and bad years are known")
    if not evolved:
        draft.assume("phase.history.inheritance", "founders", "the history is that of the fit with plasticity alone")
    _year_by_year(draft, case, life, _PAST)
    _shield_the_past(draft, case)
    draft.cautions += [*case.seen.cautions, *findings.cautions[evolved], *start_cautions(fits)]
    _future(draft, case, life, recent)
    _recruitment(draft, case, life)
    return draft


def _life(case: Case, life: Life) -> Draft:
    origin, stock = case.means.origin, case.stock
    draft = fitted_stock(stock, case.means, life)
    is_fitted = life.evolves and has_ogives(case.history)
    # The written spread is the genetic one over the root of the heritability, so neither may be 0.
    heritability = max(life.heritability, 1e-4)
    spread = f"{origin['maturity']}: " + ("how steep the ogive is, and its trend" if is_fitted else "how steep it is")
    draft.estimate("trait.pmrn_intercept.cv", life.pmrn_spread * heritability**0.5, spread)
    if is_fitted:
        draft.estimate("trait.pmrn_intercept.heritability", heritability, f"{origin['maturity']}: its trend")
    draft.estimate("crowding.rate", life.crowding / case.history.mean_biomass, origin["weight"])
    for word in ("l50", "steepness"):
        if (given := getattr(stock.fishery, word)) is None:
            draft.estimate(f"{FLEET}.selectivity.{word}", getattr(life, word), origin["f"])
        else:
            draft.put(f"{FLEET}.selectivity.{word}", given, "given")
    if case.driver is not None:
        draft.estimate("growth.temperature_effect", life.driver_on_growth, origin["weight"])
        draft.estimate("maturation.temperature_effect", life.driver_on_maturation, origin["maturity"])
    return draft


def _series(case: Case, values: Values, digits: int = 4) -> dict[str, float]:
    return dict(zip(map(str, case.seen.years), rounded(values, digits), strict=True))


def _driver(draft: Draft, case: Case, value: object, at: str, when: str = "") -> None:
    if driver := case.stock.driver:
        source = f"given: {driver.name} in {driver.file}{when}, less its mean and over its SD"
        for table in ("growth", "maturation"):
            draft.put(f"{at}{table}.temperature", value, source)


def _year_by_year(draft: Draft, case: Case, life: Life, at: str) -> None:
    tables, history = case.seen, case.history
    good_years = _series(case, np.exp(np.array(life.good_years)))
    draft.put(f"{at}growth.environment", good_years, f"estimated from {case.means.origin['weight']}")
    _driver(draft, case, _series(case, history.driver), at)
    for key, name in RATES.items():
        if np.any(values := getattr(tables, name)):
            draft.put(at + key, by_age(values, tables.ages, tables.years), f"given: {tables.origin[name]}")
    _fishing(draft, case, at)
    draft.assume(f"{at}recruitment.law", "observed")
    source = f"{_source(case, 'numbers')}, age {tables.ages[0]} in its year of spawning"
    source += f"; those not yet assessed are the geometric mean of the last {RECRUIT_YEARS}" * bool(tables.ages[0])
    draft.put(f"{at}recruitment.recruits", _series(case, history.newborns, 6), source)
    draft.put("phase.history.years", len(tables.years), f"given: {span(tables.years)}")


def _source(case: Case, table: str) -> str:
    """Of the numbers or of F."""
    return f"{'estimated by' if case.seen.from_vpa else 'given:'} {case.seen.origin[table]}"


def _fishing(draft: Draft, case: Case, at: str) -> None:
    f, source = case.seen.f, _source(case, "f")
    assert f is not None
    if at == _PAST:  # on the future's scale, since a rule may start from the last year's F
        most = f.max(axis=1)
        draft.put(f"{at}{FLEET}.f", _series(case, most, 5), f"{source}, at the most fished age")
        f, source = f / np.where(most > 0, most, 1)[:, None], f"{source}, over `f`"
    else:
        draft.assume(f"{at}{FLEET}.f", 1, "a multiplier on `f_at_age`")
    draft.put(f"{at}{FLEET}.f_at_age", by_age(f, case.seen.ages, case.seen.years), source)


def _shield_the_past(draft: Draft, case: Case) -> None:
    """A rule, a gear or a warming that is set for the whole study would otherwise rewrite the history."""
    stated = look_up(draft.document, split(FLEET)) | look_up(draft.document, split(_PAST + FLEET))
    usual = {word: field.default for word, field in ByF.model_fields.items() if word not in stated}
    keys = {f"{FLEET}.{word}": False if value is None else value for word, value in usual.items()}
    keys |= {f"{FLEET}.selectivity.{word}": value for word, value in stated["selectivity"].items()}
    keys |= {f"{table}.temperature": 0 for table in ("mortality", *("growth", "maturation") * (case.driver is None))}
    for key, value in keys.items():
        draft.assume(_PAST + key, value, "as in the history, whatever is set for the future")


def _stock(draft: Draft, case: Case, life: Life) -> None:
    tables, history = case.seen, case.history
    totals = history.sums(life).sum(axis=1)
    most = totals[:, NUMBERS].max()
    size = np.clip(totals[:, MATURE].min() / _SPAWNERS, most / _INDIVIDUALS[1], most / _INDIVIDUALS[0])
    draft.assume("superindividual", rounded(size, 2), f"at most {most / size:,.0f} individuals live at a time")
    assert case.means.f is not None
    report_f_over(draft, tables.ages, case.means.f)
    numbers, lengths, mature = history.founders[1 : tables.ages.stop].T
    draft.assume("founders.source", "at_age")
    draft.assume("founders.age", 1, "the first year's spawning gives age 0")
    draft.put("founders.numbers", rounded(numbers, 6), f"{_source(case, 'numbers')}, {tables.years[0]}")
    draft.estimate("founders.lengths", lengths, f"{tables.origin['weight']}, {tables.years[0]}")
    draft.estimate(
        "founders.mature", mature, f"{tables.origin['maturity']}: a year younger, as they have yet to mature"
    )


def _future(draft: Draft, case: Case, life: Life, recent: StockData) -> None:
    assert recent.f is not None
    years, at = span(case.seen.years[-RECENT_YEARS:]), "phase.future."
    draft.assume(f"{at}years", FUTURE_YEARS)
    mean_rates(draft, recent)
    good_years = np.array(life.good_years)
    draft.assume("growth.environment", float(np.exp(good_years[-RECENT_YEARS:]).mean()), f"as in {years}")
    draft.estimate("growth.year_sd", float(good_years.std(ddof=1)), "the history's good and bad years")
    _driver(draft, case, rounded(case.history.driver[-RECENT_YEARS:].mean()), "", f", mean of {years}")
    # A fishery that has been closed has no recent pattern.
    fished = recent if recent.f.any() else case.means
    assert fished.f is not None
    sums = case.history.observed.pooled(case.history.sums(life))[-RECENT_YEARS:].sum(axis=0)
    f, origin = max(float(fished.f.max()), 1e-3), fished.origin["f"]
    table = availability(fished.f / f, sums[:, SELECTED] / np.maximum(sums[:, NUMBERS], 1e-300), fished)
    draft.put(f"{at}{FLEET}.availability", table, f"estimated from {origin}: what the gear does not explain")
    draft.estimate(f"{at}{FLEET}.f", rounded(f, 2), f"{origin}: F at the most fished age; the sweep replaces it")
    draft.put("sweep", {f"{at}{FLEET}.f": [rounded(rounded(f, 2) * times, 3) for times in F_MULTIPLES]})
    draft.put("sweep.evolution", [True, False])


def _recruitment(draft: Draft, case: Case, life: Life) -> None:
    stock, history, given = case.stock, case.history, case.stock.recruitment
    assessed = slice(len(case.seen.years) - case.seen.ages[0])
    eggs, recruits = EGGS_PER_KG * history.sums(life)[assessed, :, GONADS].sum(axis=1), history.newborns[assessed]
    steady = Steady.of(case.means, KnownFishery(), history.weight, stock.variation, draft.document["max_age"])
    unfished = EGGS_PER_KG * float(steady.unfished(life)[0][:, GONADS].sum())
    curve = fit_curve(eggs[recruits > 0], recruits[recruits > 0], unfished, given.steepness)
    origin = "the history's recruits and eggs"
    leaning = (
        "the given steepness" if given.steepness else f"{origin}, leaning towards a steepness of {USUAL_STEEPNESS}"
    )
    draft.assume("recruitment.law", "beverton_holt")
    draft.assume("recruitment.spawn", "eggs")
    draft.estimate("recruitment.alpha", curve.alpha, f"{leaning}; it is {curve.steepness:.3g}")
    draft.estimate("recruitment.beta", curve.beta, origin)
    if given.year_sd is None:
        draft.estimate("recruitment.year_sd", min(float(curve.misses.std(ddof=1)), 3.0), origin)
    else:
        draft.put("recruitment.year_sd", given.year_sd, "given")
    draft.cautions += recruitment_cautions(curve, case.seen.from_vpa)
