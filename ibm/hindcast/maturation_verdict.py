"""Puts into words what a hindcast found about maturation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibm.hindcast.find_usable_ogive_years import (
    FEWEST_OGIVES,
    has_evidence,
    has_ogives,
    is_evidence,
    is_measured,
    years_of_shift,
)
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.maturation_shift import (
    Cause,
    MaturationDelay,
    MidpointChange,
    Rival,
    genetic_change,
    rivals_of,
    standing_out,
)
from ibm.hindcast.trend_regression import Estimate
from ibm.stock.life_history import Life
from ibm.support.number_formats import span

_CLEAR = np.log(3)  # in the log of the Bayes factor


@dataclass(frozen=True)
class MaturationVerdict:
    case: HindcastInputs
    genes: MidpointChange
    delay: MaturationDelay | None  # None where too few years are evidence
    rivals: list[Rival]

    @property
    def norm_shift(self) -> Estimate:
        return self.delay.norm_shift if self.delay else Estimate(np.nan, np.nan, np.nan)

    def rival(self, cause: Cause) -> Rival:
        return next(rival for rival in self.rivals if rival.cause == cause)

    @property
    def paragraphs(self) -> list[str]:
        if self.delay is None:
            return [_no_evidence(self.case), _on_fishing(self)]
        parts = [_on_the_shift(self, self.delay), [_on_fishing(self), _beside_the_shift(self)]]
        parts += [_on_rivals(self, self.delay), _on_the_data(self, self.delay)]
        return [text for part in parts if (text := " ".join(part))]


def verdict_of(case: HindcastInputs, drifting: Life) -> MaturationVerdict:
    genes = genetic_change(case, drifting)
    delay = MaturationDelay(case, drifting) if has_evidence(case.seen) else None
    return MaturationVerdict(case, genes, delay, rivals_of(delay, genes) if delay else [])


def what_is_given(case: HindcastInputs) -> str:
    """Says what the simulated history takes from the assessment, and what is fitted."""
    tables = case.tables
    source = "a VPA's" if tables.from_vpa else "the assessment's"
    numbers = "numbers" if case.size.is_counted else "recruits"
    taken = "numbers at age" if case.size.is_counted else f"recruits of age {tables.ages[0]}"
    forced = (
        f"The simulated stock starts from {source} numbers of {tables.years[0]}, with that year's weights and ogive. "
        f"In every year of {span(tables.years)} it takes {source} {taken} and F at age, and "
        "M at age from the tables. "
    )
    if case.size.is_counted:
        forced += "So the errors in SSB and landings come only from the sizes and the maturity of the fish. "
    if case.drivers:
        forced += f"Both fits know each year's {case.drivers[0][0]}. "
    if not case.held_out:
        return forced + "Growth is fitted to the weights at age, and maturation to the ogives. SSB is not fitted."
    return forced + (
        f"Maturity in {span(case.held_out)} is held out, and nothing in the fits or the studies has seen it. The "
        f"{numbers}, F, M and weights of those years are still used, so this tests the maturation alone, and is no "
        "forecast of the stock."
    )


def _between(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:+z.1f}" for end in ends)).replace("+0.0", "0.0") + " cm"


def _no_evidence(case: HindcastInputs) -> str:
    opening = "These data cannot tell whether maturation has shifted."
    if has_ogives(case.seen):
        return (
            f"{opening} The ogive and the weights are both measured anew in {is_evidence(case.seen).sum()} years, and "
            f"{FEWEST_OGIVES} are the fewest that can show a shift. Weights that the assessment holds constant hide "
            "any change in growth, which could be what moved the ogive."
        )
    measured = int(is_measured(case.seen, "maturity").sum())
    cause = (
        f"The ogive is measured anew in only {measured} years, and {FEWEST_OGIVES} are the fewest that can show one. "
    )
    return f"{opening} {cause * bool(measured)}An ogive that the assessment holds constant is no evidence either way."


def _on_the_shift(verdict: MaturationVerdict, delay: MaturationDelay) -> Iterator[str]:
    shift, years = verdict.norm_shift, f"From {delay.years[0]} to {delay.years[-1]}"
    if shift.is_clear:
        direction = "earlier" if shift.value < 0 else "later"
        yield f"{years}, the ogives shifted to {direction} maturation than growth explains."
    else:
        yield f"{years}, these data show no clear shift in maturation beyond what growth explains."
    yield (
        f"The midpoint of the reaction norm changed by {shift.value:+z.1f} cm (95% interval "
        f"{_between((shift.low, shift.high))}). That midpoint is the length at which a fish of a given age has an even "
        "chance of maturing."
    )
    if shift.is_clear:
        age = abs(shift.value) * float(np.ptp(delay.per_cm_of_drift))
        yield f"Without the shift, fish would now mature {age:.1f} years {'later' if shift.value < 0 else 'earlier'}."


def _on_fishing(verdict: MaturationVerdict) -> str:
    genes = verdict.genes
    heritability = " to ".join(f"{one:g}" for one in dict.fromkeys(genes.heritabilities))
    return (
        f"At a heritability of {heritability}, the assessed fishing would move the midpoint of the reaction norm "
        f"by {_between(genes.by_fishing)} in {span(years_of_shift(verdict.case.seen))}. That is the genetic change "
        f"with that fishing ({_between(genes.range_of(genes.fished))}), less the change with no fishing "
        f"({_between(genes.range_of(genes.unfished))})."
    )


def _beside_the_shift(verdict: MaturationVerdict) -> str:
    shift, (low, high) = verdict.norm_shift, verdict.genes.by_fishing
    overlaps = shift.low <= high and shift.high >= low
    if not shift.is_clear:
        if overlaps:
            return "The interval of the shift includes both that and no change, so these data cannot tell them apart."
        return "The interval of the shift excludes that. Either the heritability is lower, or another cause hides it."
    least, most = sorted((low / shift.value, high / shift.value))
    if most <= 0:
        return "That is in the opposite direction, so the fishing does not explain the shift."
    if least > 1:
        return "That is more than the shift, so the fishing could have caused all of it."
    share = f"{max(least, 0):.0%} to {'all' if most >= 1 else f'{most:.0%}'}"
    rest = " Within the interval of the shift, it could have caused all of it." * (most < 1)
    rest = rest if overlaps else " The rest has another cause, or the heritability is higher."
    return f"So the fishing could have caused {share} of the estimated shift.{rest}"


def _on_rivals(verdict: MaturationVerdict, delay: MaturationDelay) -> Iterator[str]:
    drift, fishing, condition = (verdict.rival(cause) for cause in (Cause.DRIFT, Cause.FISHING, Cause.CONDITION))
    if best := standing_out(verdict.rivals, delay):
        what = f"A step in {best.year}" if best.cause == Cause.STEP else f"The series of {best.name}"
        yield (
            f"{what} fits the ogives better than any gradual change. It misses the mean age at maturation by "
            f"{best.rmse:#.2g} years, against {drift.rmse:#.2g} for a steady drift and {fishing.rmse:#.2g} for "
            "evolution under the assessed fishing."
        )
        if best.log_evidence - drift.log_evidence < _CLEAR:
            yield "Errors that last for years could also give such a difference."
        if best.cause == Cause.STEP:
            yield "No evolution is that quick, so check whether the survey or the staging of maturity changed then."
    elif verdict.norm_shift.is_clear:
        yield (
            f"Evolution under the assessed fishing misses the mean age at maturation by {fishing.rmse:#.2g} years, and "
            f"a steady drift by {drift.rmse:#.2g}. Warming, a new mix of substocks or a slow change in sampling could "
            "make such a drift. Tables at age cannot tell those causes from evolution."
        )
    shift, change = verdict.norm_shift, delay.change_in_length
    if shift.is_clear and abs(condition.size) > abs(shift.value) / 4:
        yield (
            f"The tables hold no lengths. The weights imply that length at these ages changed by {change:+z.1f} cm. If "
            f"the fish only became {'thinner' if change < 0 else 'fatter'}, the shift is "
            f"{shift.value - change:+z.1f} cm."
        )


def _on_the_data(verdict: MaturationVerdict, delay: MaturationDelay) -> Iterator[str]:
    seen = verdict.case.seen
    if delay.is_smoothed:
        yield (
            f"The observed age at maturation changes direction in only {delay.turns} of {len(delay.years)} "
            "years, as that of a smoothed or interpolated ogive would. The interval is widened for that, and the "
            "yearly samples would narrow it."
        )
    squares = (delay.values - verdict.rival(Cause.DRIFT).fitted) ** 2
    if squares.max() > squares.sum() / 2:
        yield f"The ogive of {delay.years[squares.argmax()]} alone makes over half of the squared error. Check it."
    if left_out := [year for year in seen.years if year not in delay.years and year not in verdict.case.held_out]:
        yield f"The years {span(left_out)} are left out, since their ogive or their weights are constant or missing."
