"""What a hindcast found, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.hindcast.case import Case
from ibm.hindcast.comparison import expected_course, misses, observed_course
from ibm.hindcast.evidence import (
    FEWEST_OGIVES,
    HELD_CONSTANT,
    LEAST_SHIFT,
    LEVEL,
    Evidence,
    is_measured,
    root_mean_square,
    yearly_misses,
)
from ibm.hindcast.fits import Fits
from ibm.stock.data import Values
from ibm.stock.draft import at_bounds
from ibm.stock.reading.findings import span
from ibm.stock.replay import repeats

FITS = {False: "The fit with plasticity alone", True: "The fit with evolution"}
# Beyond these a fit is poor: root mean squares of the log, and a ratio of means.
_POOR_SSB, _POOR_WEIGHT, _POOR_CATCH = 0.25, 0.25, 1.15
_HIGH_HERITABILITY = 0.5  # most that are measured for life-history traits in fish lie from 0.1 to 0.4
_JUMP = 6  # median yearly steps, or 4 SDs of normal ones
_LITTLE_BETTER = 0.9  # of the miss of the mean ogive
_UNEXPLAINED = 0.3  # years of age at maturation, from the first third of the measured years to the last


@dataclass(frozen=True)
class Findings:
    given: str
    verdict: list[str]
    other_causes: list[str]
    cautions: dict[bool, list[str]]  # on each fit, by `evolution`


def findings_of(fits: Fits) -> Findings:
    case, evidence = fits.case, fits.evidence
    cautions = {evolution: list(_cautions(case, fits, evidence, evolution)) for evolution in FITS}
    if evidence is None:
        return Findings(_given(case), [_no_evidence(case)], [], cautions)
    verdict = [*_verdict(case, fits, evidence), *_constant_years(case)]
    return Findings(_given(case), verdict, list(_other_causes(case, fits, evidence)), cautions)


def _given(case: Case) -> str:
    tables = case.tables
    source = "a VPA's" if tables.from_vpa else "the assessment's"
    forced = (
        f"The simulated stock starts from {source} numbers of {tables.years[0]}, with that year's weights and ogive. "
        f"In every year of {span(tables.years)} it takes {source} recruits of age {tables.ages[0]} and F at age, and "
        "M at age from the tables. "
    )
    if case.stock.driver:
        forced += f"Both fits know each year's {case.stock.driver.name}. "
    if not case.held_out:
        return forced + "Its life history is fitted to the weights and maturity at age of all years. SSB is not fitted."
    return forced + (
        f"Maturity in {span(case.held_out)} is held out, and nothing in the fits or the studies has seen it. The "
        "recruits, F, M and weights of those years are still used, so this tests the maturation alone, and is no "
        "forecast of the stock."
    )


def _no_evidence(case: Case) -> str:
    measured = int(is_measured(case.history).sum())
    cause = f"The ogive is measured anew in only {measured} years, and a test needs {FEWEST_OGIVES}. " * bool(measured)
    return (
        f"These data cannot say whether maturation has evolved. {cause}An ogive that the assessment holds constant is "
        "no evidence, for evolution or against it. The fit with evolution uses an assumed heritability."
    )


def _constant_years(case: Case) -> Iterator[str]:
    maturity = case.seen.maturity
    is_constant = (repeats(maturity) >= HELD_CONSTANT) & ~np.isnan(maturity).all(axis=1)
    if is_constant.any():
        spans = span(np.array(case.seen.years)[is_constant])
        yield f"The assessment holds the ogive constant in {spans}. That is no evidence, and the test leaves it out."


def _change(values: Values) -> float:
    """From the first third of the values to the last."""
    third = max(1, len(values) // 3)
    return float(values[-third:].mean() - values[:third].mean())


def _verdict(case: Case, fits: Fits, evidence: Evidence) -> Iterator[str]:
    history, life = case.history, fits.evolving.life
    left = {evolution: _change(yearly_misses(history, fits.of(evolution).life)) for evolution in FITS}
    is_explained = abs(left[evidence.needs_evolution]) < _UNEXPLAINED
    spread = float(np.nansum(history.observed.maturity - case.means.maturity, axis=1)[is_measured(history)].std())
    if evidence.needs_evolution:
        yield "Evolution is needed: crowding and good and bad years for growth do not explain the maturation trend."
    elif is_explained and min(evidence.plastic_miss, evidence.evolving_miss) > _LITTLE_BETTER * spread:
        yield (
            "Evolution is not shown to be needed. Neither fit follows maturation much better than one ogive for all "
            f"years, which misses by {spread:.2f} years: its changes are noise, or have a cause that both fits lack."
        )
    elif is_explained:
        yield "Evolution is not needed to explain the course of maturation. That does not show that there was none."
    else:
        yield "Evolution is not shown to be needed, but plasticity alone does not explain the maturation trend either."
    p = "p < 0.001" if evidence.p < 0.001 else f"p = {evidence.p:.2g}"
    yield (
        f"Plasticity alone misses the mean age at maturation by {evidence.plastic_miss:.2f} years (root mean square), "
        f"and with evolution the miss is {evidence.evolving_miss:.2f} ({p}; the {evidence.years} years count as "
        f"{evidence.independent_years:.0f} independent ones). Genetic change in the reaction norm moves that age "
        f"by {evidence.shift:+z.2f} years. Evolution counts as needed if p < {LEVEL} and it "
        f"moves the age by {LEAST_SHIFT} years or more."
    )
    yield (
        f"{'That takes' if evidence.needs_evolution else 'The best fit with evolution has'} a genetic variance of "
        f"{(life.genetic_cv * life.pmrn_intercept) ** 2:.3g} cm^2 in the reaction norm's intercept: a genetic CV of "
        f"{life.genetic_cv:.1%}, and {life.genetic_share:.0%} of all the variance in length at maturation. The "
        f"intercept then moves by {evidence.genetic_change:+z.1f} cm."
    )
    if not is_explained:
        miss = left[evidence.needs_evolution]
        yield (
            f"{FITS[evidence.needs_evolution]} leaves part of the trend: from the first third of the years to the "
            f"last, its fish come to mature {abs(miss):.1f} years too {'late' if miss > 0 else 'early'}."
        )


def _other_causes(case: Case, fits: Fits, evidence: Evidence) -> Iterator[str]:
    drift, tables = fits.drifting.life, case.seen
    miss = root_mean_square(yearly_misses(case.history, drift))
    yield (
        f"A reaction norm that drifts steadily by {drift.drift:+z.1f} cm over the history, with no evolution, misses "
        f"by {miss:.2f} years, against {evidence.evolving_miss:.2f} with evolution. Any slow change could make such a "
        "drift: in temperature, in condition, in the mix of substocks, or in how maturity is sampled and staged. These "
        "tables cannot tell such a cause from evolution."
    )
    if driver := case.stock.driver:
        life = fits.plastic.life
        yield (
            f"Without evolution, one SD of {driver.name} changes growth by {np.expm1(life.driver_on_growth):+z.1%} and "
            f"moves the reaction norm by {life.driver_on_maturation:+z.1f} cm. Both fits allow for it."
        )
    else:
        yield "No such cause was tested. To try one, name its yearly series under `[driver]` in the stock file."
    steps = np.abs(np.diff(observed_course(tables).a50))
    if evidence.needs_evolution and np.isfinite(steps).any():
        step, usual = np.nanmax(steps), np.nanmedian(steps)
        if step > max(_UNEXPLAINED, _JUMP * usual):
            yield (
                f"A50 jumps by {step:.1f} years in {tables.years[int(np.nanargmax(steps)) + 1]}, where its usual step "
                f"is {usual:.1f}. No evolution is that quick, so check whether the sampling changed then."
            )


def _cautions(case: Case, fits: Fits, evidence: Evidence | None, evolution: bool) -> Iterator[str]:
    fit, which = fits.of(evolution), FITS[evolution]
    observed, expected = observed_course(case.seen), expected_course(case, fit.life)
    poor = [
        f"{label} by over {limit:.0%} in a usual year"
        for name, label, limit in (("ssb", "SSB", _POOR_SSB), ("weight", "weight at age", _POOR_WEIGHT))
        if root_mean_square(misses(name, getattr(observed, name), getattr(expected, name))) > limit
    ]
    if (catch := observed.catch.sum()) > 0 and abs(np.log(expected.catch.sum() / catch)) > np.log(_POOR_CATCH):
        poor.append(f"the mean catch by over {_POOR_CATCH - 1:.0%}")
    if poor:
        yield f"{which} is POOR: it misses {', and '.join(poor)}. See the hindcast's report before you rely on it."
    yield from at_bounds(fit, which)
    if evolution and evidence and evidence.needs_evolution and fit.life.genetic_share > _HIGH_HERITABILITY:
        yield (
            f"{which} takes {fit.life.genetic_share:.0%} of the variance in length at maturation to be genetic "
            "(`trait.pmrn_intercept.cv`), which is more than is usually measured in fish. Part of the trend probably "
            "has another cause."
        )
