"""Puts into words what a hindcast found about maturation."""

from collections.abc import Iterable, Iterator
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
from ibm.hindcast.shift_in_records import ShiftInRecords, shift_in
from ibm.hindcast.trend_regression import Estimate
from ibm.hindcast.verdict_on_records import NO_TREND, on_condition, on_jumps_in_records, on_the_shift_in_records
from ibm.stock.life_history import Life
from ibm.support.number_formats import cm_between, span

_CLEAR = np.log(3)  # in the log of the Bayes factor


@dataclass(frozen=True)
class MaturationVerdict:
    case: HindcastInputs
    genes: MidpointChange
    delay: MaturationDelay | None  # None where too few years are evidence
    rivals: list[Rival]
    in_records: ShiftInRecords | None  # None without records, or where they give no trend

    @property
    def norm_shift(self) -> Estimate:
        """Returns the shift in the records, or else that in the ogives."""
        if self.in_records:
            return self.in_records.estimate
        return self.delay.norm_shift if self.delay else Estimate(np.nan, np.nan, np.nan)

    @property
    def genes_of_shift(self) -> MidpointChange:
        """Returns the genetic change over the same cohorts or years as `norm_shift`."""
        return self.in_records.genes if self.in_records else self.genes

    def rival(self, cause: Cause) -> Rival:
        return next(rival for rival in self.rivals if rival.cause == cause)

    @property
    def paragraphs(self) -> list[str]:
        return [text for part in self._parts() if (text := " ".join(part))]

    def _parts(self) -> Iterator[Iterable[str]]:
        norms = self.case.norms
        if norms and self.in_records:
            yield on_the_shift_in_records(norms, self.in_records)
        else:
            yield [NO_TREND] * bool(norms)
            yield _on_the_shift(self, self.delay) if self.delay else [_no_evidence(self.case)]
        yield [_on_fishing(self), *([_beside_the_shift(self)] if self.delay or self.in_records else [])]
        if norms and self.case.sizes:
            yield on_jumps_in_records(norms)
            yield on_condition(self.case, self.case.sizes)
        if self.delay:
            yield [*[_in_the_ogives(self.delay)] * bool(self.in_records), *_on_rivals(self, self.delay)]
            yield _on_the_data(self, self.delay)


def verdict_of(case: HindcastInputs, drifting: Life) -> MaturationVerdict:
    genes = genetic_change(case, drifting)
    delay = MaturationDelay(case, drifting) if has_evidence(case.seen) else None
    in_records = shift_in(case.norms, case, drifting) if case.norms else None
    return MaturationVerdict(case, genes, delay, rivals_of(delay, genes) if delay else [], in_records)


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
    if case.sizes:
        forced += (
            "Growth is fitted to the records' lengths, and a yearly condition turns those into the assessment's "
            "weights. Maturation is fitted to the records' maturity at length, and to the ogives. "
        )
    elif not case.held_out:
        forced += "Growth is fitted to the weights at age, and maturation to the ogives. "
    if not case.held_out:
        return forced + "SSB is not fitted."
    return forced + (
        f"Maturity in {span(case.held_out)} is held out, and nothing in the fits or the studies has seen it. The "
        f"{numbers}, F, M{', lengths' * bool(case.sizes)} and weights of those years are still used, so this tests the "
        "maturation alone, and is no forecast of the stock."
    )


def _in_the_ogives(delay: MaturationDelay) -> str:
    shift = delay.norm_shift
    return (
        f"The assessment's ogives are a second source. With the same lengths, they give a shift of {shift.value:+z.1f} "
        f"cm ({cm_between(shift.low, shift.high)}) from {delay.years[0]} to {delay.years[-1]}."
    )


def _no_evidence(case: HindcastInputs) -> str:
    opening = f"{'The tables' if case.records else 'These data'} cannot tell whether maturation has shifted."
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
        f"{cm_between(shift.low, shift.high)}). That midpoint is the length at which a fish of a given age has an even "
        "chance of maturing."
    )
    if shift.is_clear:
        age = abs(shift.value) * float(np.ptp(delay.per_cm_of_drift))
        yield f"Without the shift, fish would now mature {age:.1f} years {'later' if shift.value < 0 else 'earlier'}."


def _on_fishing(verdict: MaturationVerdict) -> str:
    genes = verdict.genes_of_shift
    when = f"the cohorts of {span(genes.years)}" if verdict.in_records else span(years_of_shift(verdict.case.seen))
    heritability = " to ".join(f"{one:g}" for one in dict.fromkeys(genes.heritabilities))
    return (
        f"At a heritability of {heritability}, the assessed fishing would move the midpoint of the reaction norm "
        f"by {cm_between(*genes.by_fishing)} in {when}. That is the genetic change "
        f"with that fishing ({cm_between(*genes.range_of(genes.fished))}), less the change with no fishing "
        f"({cm_between(*genes.range_of(genes.unfished))})."
    )


def _beside_the_shift(verdict: MaturationVerdict) -> str:
    shift, (low, high) = verdict.norm_shift, verdict.genes_of_shift.by_fishing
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
    drift, fishing = (verdict.rival(cause) for cause in (Cause.DRIFT, Cause.FISHING))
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
    elif delay.norm_shift.is_clear:
        yield (
            f"Evolution under the assessed fishing misses the mean age at maturation by {fishing.rmse:#.2g} years, and "
            f"a steady drift by {drift.rmse:#.2g}. Warming, a new mix of substocks or a slow change in sampling could "
            "make such a drift. Tables at age cannot tell those causes from evolution."
        )
    shift, change = delay.norm_shift, delay.change_in_length
    if (
        verdict.case.records is None
        and shift.is_clear
        and abs(verdict.rival(Cause.CONDITION).size) > abs(shift.value) / 4
    ):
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
        out = "left out of the ogives' shift" if verdict.in_records else "left out"
        yield f"The years {span(left_out)} are {out}, since their ogive or their weights are constant or missing."
