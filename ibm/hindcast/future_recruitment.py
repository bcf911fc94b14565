"""Takes the future's recruitment curves and its limit on SSB from the stock's own pairs of SSB and recruits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.assessment.vpa import UNSURE_YEARS
from ibm.assessment.yearly_totals import yearly_totals
from ibm.cautions.caution import Caution
from ibm.cautions.on_hindcast import allee_effect, doubtful_recruitment
from ibm.hindcast.inputs import RECENT_YEARS, HindcastInputs
from ibm.hindcast.recruitment_curves import (
    LAWS,
    Pairs,
    StockRecruit,
    breakpoint_of,
    fit_curves,
    odds_of_depensation,
    since_the_last_rise,
    steps_of,
    with_regimes,
)
from ibm.hindcast.trend_regression import Estimate
from ibm.study.error_messages import Mistake
from ibm.support.number_formats import span

_FEWEST_PAIRS = 5


@dataclass(frozen=True)
class FutureRecruitment:
    """Holds the fitted curves and their breakpoint. SSB is in kg, on the assessment's scale."""

    history: Pairs  # with any earlier regimes that the fit leaves out
    fit: StockRecruit
    breakpoint: Estimate

    @property
    def has_clear_breakpoint(self) -> bool:
        """Tells whether the breakpoint's whole interval lies inside the observed SSB."""
        bends = self.fit.pairs.bends
        return bool(bends[0] < self.breakpoint.low and self.breakpoint.high < bends[-1])


def pairs_of(case: HindcastInputs) -> Pairs:
    """Returns the pairs of SSB and recruits, without held-out years or the last three year classes of a VPA."""
    seen, lag = case.seen, case.seen.ages[0] + case.stock.recruitment.extra_year
    assert seen.numbers is not None
    count = max(len(seen.years) - lag - UNSURE_YEARS * seen.from_vpa, 0)
    ssb, recruits = yearly_totals(seen)["ssb"][:count], seen.numbers[lag : lag + count, 0]
    is_pair = (ssb > 0) & (recruits > 0) & ~case.is_held_out[:count]
    pairs = Pairs(np.array(seen.years)[:count][is_pair], ssb[is_pair], recruits[is_pair])
    if len(pairs.years) < _FEWEST_PAIRS:
        problem = f"a recruitment curve needs {_FEWEST_PAIRS} year classes whose SSB is known, and there are"
        raise Mistake(("files",), f"{problem} {len(pairs.years)}.")
    if stated := case.stock.advice.recruitment_years:
        inside = pairs.within(range(stated[0], stated[1] + 1))
        if len(inside.years) < _FEWEST_PAIRS:
            problem = f"must hold {_FEWEST_PAIRS} or more of the assessed year classes, {span(pairs.years)}."
            raise Mistake(("advice", "recruitment_years"), problem)
        return inside
    return with_regimes(pairs)


def laws_of(case: HindcastInputs) -> list[str]:
    """Returns the laws to choose among. A given steepness allows only Beverton-Holt, for which it is defined."""
    stated = case.stock.advice.recruitment_laws
    if case.stock.recruitment.steepness is None:
        return [law for law in LAWS if law in (stated or LAWS)]
    if stated and set(stated) != {"beverton_holt"}:
        raise Mistake(
            ("advice", "recruitment_laws"), "cannot go with `recruitment.steepness`, which needs Beverton-Holt."
        )
    return ["beverton_holt"]


def recruitment_of(case: HindcastInputs, unfished: float) -> FutureRecruitment:
    """Fits the curves and the breakpoint. `unfished` is the kg of SSB that a recruit gives without fishing."""
    history, steepness = pairs_of(case), case.stock.recruitment.steepness
    pairs = since_the_last_rise(history)
    fit = fit_curves(pairs, laws_of(case), steepness and 4 * steepness / (1 - steepness) / unfished)
    return FutureRecruitment(history, fit, breakpoint_of(pairs))


def tonnes(kg: float) -> str:
    return f"{float(f'{kg / 1e3:.3g}'):,.10g} t"


def on_the_curves(recruitment: FutureRecruitment) -> str:
    fit, history = recruitment.fit, recruitment.history
    pairs, best, recent = fit.pairs, fit.best, history.recent
    text = f"The recruitment curves are fitted to the {len(pairs.years)} year classes of {span(pairs.years)}"
    if history.changes:
        earlier = "give the curves only their shape" if pairs.changes else "are left out"
        text += (
            f". Since {history.changes[-1]}, recruitment has been {steps_of(history)[-1]:.2g} times what the same SSB "
            f"gave before. The future keeps this recent level, and earlier year classes {earlier}. To choose the year "
            "classes yourself, set `advice.recruitment_years`"
        )
    weights = ", ".join(f"{LAWS[law].name} {weight:.0%}" for law, weight in fit.weights.items())
    return (
        f"{text}. The replicates draw their curves in these shares: {weights}. Around the {LAWS[best.law].name} curve, "
        f"ln recruits have an SD of {best.year_sd:.2f} and an autocorrelation of {best.autocorrelation:.2f}. SSB "
        f"ranged from {tonnes(recent.ssb.min())} to {tonnes(recent.ssb.max())} in {span(recent.years)}, and beyond "
        "that any curve is an assumption."
    )


def on_the_limit(case: HindcastInputs, recruitment: FutureRecruitment) -> str:
    """Says where the limit on SSB comes from, or why there is none.

    If a stated limit lies below every SSB that the curves are fitted to, the risk rests on their assumed shape, and the
    text says so.
    """
    point, pairs = recruitment.breakpoint, recruitment.fit.pairs
    ssb, years = pairs.ssb, span(pairs.years)
    interval = f"{tonnes(point.low)} to {tonnes(point.high)}"
    if (stated := case.stock.advice.ssb_limit) is not None:
        below = (
            f" That is below any SSB of {years}, to which the recruitment curves are fitted, so the risk rests on how "
            f"they are assumed to fall below {tonnes(ssb.min())}."
        )
        return f"The stock file states a limit of {stated / 1e3:,.10g} t.{below * bool(stated < ssb.min())}"
    if recruitment.has_clear_breakpoint:
        return (
            "The stock file states no `advice.ssb_limit`, so the hindcast took the breakpoint of a segmented "
            f"regression of recruits on SSB, {tonnes(point.value)} (95% interval {interval})."
        )
    ends = [end for end, is_met in (("lowest", point.low <= ssb.min()), ("highest", point.high >= ssb.max())) if is_met]
    return (
        "The stock file states no `advice.ssb_limit`, and the data do not show at what SSB recruitment starts to fall. "
        f"The 95% interval of the breakpoint, {interval}, reaches the {' and the '.join(ends)} SSB of {years}."
    )


def recruitment_cautions(fit: StockRecruit, eggs_per_kg: float, unfished: float) -> Iterator[Caution]:
    """Yields the cautions on the curves. `unfished` is the kg of SSB that a recruit gives without fishing."""
    replacement = np.array([curve.alpha * unfished for curve in fit.draws])
    last = fit.pairs.within(range(fit.pairs.years[-1] - RECENT_YEARS + 1, fit.pairs.years[-1] + 1))
    ratio = last.recruits.sum() / fit.mean_at(last.ssb).sum()
    yield from doubtful_recruitment(replacement, ratio, span(last.years), fit.best.year_sd)
    yield from allee_effect(odds_of_depensation(fit.pairs, list(fit.curves)), fit.pairs.ssb.min() * eggs_per_kg)
