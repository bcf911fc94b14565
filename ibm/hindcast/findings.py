"""What a hindcast found, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.hindcast.case import Case
from ibm.hindcast.cautions import UNEXPLAINED, fit_cautions, trend_left
from ibm.hindcast.comparison import observed_course
from ibm.hindcast.evidence import (
    CLEAR_LEVEL,
    FEWEST_OGIVES,
    LEAST_SHIFT,
    LEVEL,
    Evidence,
    has_ogives,
    is_evidence,
    is_measured,
    root_mean_square,
    yearly_misses,
)
from ibm.hindcast.fits import Fits
from ibm.stock.reading.findings import span

_JUMP = 6  # median yearly steps, or 4 SDs of normal ones
_LITTLE_BETTER = 0.9  # of the other miss
_SMOOTH = 0.2  # turns in a year; independent errors make two in three


@dataclass(frozen=True)
class Findings:
    given: str
    verdict: list[str]
    other_causes: list[str]
    cautions: dict[bool, list[str]]  # on each fit, by `evolution`


def findings_of(fits: Fits) -> Findings:
    case, evidence = fits.case, fits.evidence
    cautions = {evolution: list(fit_cautions(fits, evolution)) for evolution in (False, True)}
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
    history, opening = case.history, "These data cannot say whether maturation has evolved."
    if has_ogives(history):
        return (
            f"{opening} The ogive and the weights are both measured anew in {is_evidence(history).sum()} years, and a "
            f"test needs {FEWEST_OGIVES}. Weights that the assessment holds constant hide any change in growth, which "
            "could be what moved the ogive. The fit with evolution shows what it takes if growth did not change."
        )
    measured = int(is_measured(history, "maturity").sum())
    cause = f"The ogive is measured anew in only {measured} years, and a test needs {FEWEST_OGIVES}. " * bool(measured)
    return (
        f"{opening} {cause}An ogive that the assessment holds constant is no evidence, for evolution or against it. "
        "The fit with evolution uses an assumed heritability."
    )


def _constant_years(case: Case) -> Iterator[str]:
    for table, name in (("maturity", "the ogive"), ("weight", "the weights")):
        is_constant = ~is_measured(case.history, table) & ~np.isnan(getattr(case.seen, table)).all(axis=1)
        if is_constant.any():
            spans = span(np.array(case.seen.years)[is_constant])
            yield f"The assessment holds {name} constant in {spans}. That is no evidence, and the test leaves it out."


def _verdict(case: Case, fits: Fits, evidence: Evidence) -> Iterator[str]:
    history, life = case.history, fits.evolving.life
    is_explained = abs(trend_left(fits)) < UNEXPLAINED
    spread = float(np.nansum(history.observed.maturity - case.means.maturity, axis=1)[is_evidence(history)].std())
    if evidence.needs_evolution:
        yield "Evolution is needed: crowding and good and bad years for growth do not explain the maturation trend." + (
            f" The evidence is weak, since p is over {CLEAR_LEVEL}." if evidence.p > CLEAR_LEVEL else ""
        )
    elif is_explained and min(evidence.plastic_miss, evidence.evolving_miss) > _LITTLE_BETTER * spread:
        yield (
            "Evolution is not shown to be needed. Neither fit follows maturation much better than one ogive for all "
            f"years, which misses by {spread:#.2g} years: its changes are noise, or have a cause that both fits lack."
        )
    elif is_explained and evidence.evolving_miss < _LITTLE_BETTER * evidence.plastic_miss and evidence.p >= LEVEL:
        yield "Evolution is not shown to be needed. It fits better, but these years are too few to rule out chance."
    elif is_explained:
        yield "Evolution is not needed to explain the course of maturation. That does not show that there was none."
    else:
        yield "Evolution is not shown to be needed, but plasticity alone does not explain the maturation trend either."
    p = "p < 0.001" if evidence.p < 0.001 else f"p = {evidence.p:.2g}"
    yield (
        f"Plasticity alone misses the mean age at maturation by {evidence.plastic_miss:#.2g} years (root mean square), "
        f"and with evolution the miss is {evidence.evolving_miss:#.2g} ({p}; the {evidence.years} years count as "
        f"{evidence.independent_years:.1f} independent ones). Genetic change in the reaction norm moves that age "
        f"by {evidence.shift:+z.2f} years. Evolution counts as needed if p < {LEVEL} and it "
        f"moves the age by {LEAST_SHIFT} years or more."
    )
    yield (
        f"{'That takes' if evidence.needs_evolution else 'The best fit with evolution has'} a genetic variance of "
        f"{(life.genetic_cv * life.pmrn_intercept) ** 2:.3g} cm^2 in the reaction norm's intercept: a genetic CV of "
        f"{life.genetic_cv:.1%}, and {life.genetic_share:.0%} of all the variance in length at maturation. The "
        f"intercept then moves by {evidence.genetic_change:+z.1f} cm."
    )
    squares = yearly_misses(history, life) ** 2
    if squares.max() > squares.sum() / 2:
        year = np.array(case.seen.years)[is_evidence(history)][squares.argmax()]
        yield f"The ogive of {year} alone makes over half of the squared miss, and so sways the test. Check it."
    if evidence.turns < _SMOOTH * evidence.years:
        yield (
            f"The observed age at maturation changes direction {evidence.turns} time(s) in {evidence.years} years, as "
            "that of a smoothed or interpolated ogive would. The yearly samples behind it would make a stronger test."
        )


def _other_causes(case: Case, fits: Fits, evidence: Evidence) -> Iterator[str]:
    drift, tables = fits.drifting.life, case.seen
    miss = root_mean_square(yearly_misses(case.history, drift))
    yield (
        f"A reaction norm that drifts steadily by {drift.drift:+z.1f} cm over the history, with no evolution, misses "
        f"by {miss:#.2g} years, against {evidence.evolving_miss:#.2g} with evolution. Any slow change could make such "
        "a drift: in temperature, in condition, in the mix of substocks, or in how maturity is sampled and staged. "
        "These tables cannot tell such a cause from evolution."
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
        if step > max(UNEXPLAINED, _JUMP * usual):
            yield (
                f"A50 jumps by {step:.1f} years in {tables.years[int(np.nanargmax(steps)) + 1]}, where its usual step "
                f"is {usual:.1f}. No evolution is that quick, so check whether the sampling changed then."
            )
