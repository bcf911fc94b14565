"""Puts into words what the records of single fish add to a hindcast's verdict."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.hindcast.find_usable_ogive_years import is_measured
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.length_and_condition import LengthAndCondition
from ibm.hindcast.shared_records import FEWEST_SHARED_YEARS, kind_of_fish
from ibm.hindcast.shift_in_records import ShiftInRecords
from ibm.hindcast.trend_regression import relative_change
from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.jump_wording import on_jumps
from ibm.support.number_formats import ages_named, cm_between, span

_SMALL_PART = 0.25
_OTHER_CONDITION = 0.1  # a difference between two changes in condition
NO_TREND = (
    "The records cannot tell whether maturation has shifted, since too few of their cohorts have enough fish near the "
    "length at maturation."
)


def on_the_shift_in_records(norms: ReactionNorms, found: ShiftInRecords) -> Iterator[str]:
    shift, (low, high) = found.estimate, found.genes.by_fishing
    if not shift.is_clear:
        yield "The records show no clear shift in maturation beyond what growth explains."
    else:
        opening = f"The records show a shift to {'earlier' if shift.value < 0 else 'later'} maturation"
        furthest, nearest = (-low, -shift.high) if shift.value < 0 else (high, shift.low)
        if furthest >= abs(shift.value):
            yield f"{opening}, and fishing can explain it."
        elif furthest >= nearest:
            yield (
                f"{opening}, and fishing can explain up to {furthest / abs(shift.value):.0%} of the estimate. The "
                "shift is uncertain, so the records cannot exclude that fishing explains all of it."
            )
        elif furthest > 0:
            part = "a small part" if furthest < _SMALL_PART * abs(shift.value) else "a part"
            yield f"{opening}, and fishing can explain only {part} of it."
        else:
            yield f"{opening}, and fishing cannot explain it."
    yield (
        f"In the {kind_of_fish(norms.records)} born in {span(found.genes.years)}, the midpoint of the reaction norm "
        f"(Lp50) changed by {shift.value:+z.1f} cm (95% interval {cm_between(shift.low, shift.high)}). That "
        "midpoint is the length at which a fish of a given age has an even chance of maturing."
    )
    if covariate := norms.records.covariate:
        yield f"The shift leaves out the estimated effect of {covariate}."
    if shift.is_clear:
        yield (
            "The lengths are measured, so the shift is not an error from thinner fish or slower growth. It does not "
            "prove evolution: temperature and condition can also change the length at which a fish matures. The "
            "estimate also moves with a change in how well mature and immature fish survive or are caught, as when a "
            "spawning fishery shrinks."
        )


def on_jumps_in_records(norms: ReactionNorms) -> Iterator[str]:
    if norms.jumps:
        yield on_jumps(norms.jumps, norms.dataset.attrs["method"])
        yield "So no jump is a part of the shift. `ibm pmrn` lists them all."


def on_condition(case: HindcastInputs, sizes: LengthAndCondition) -> Iterator[str]:
    """Splits the trend in the tables' weights into that of condition and that of length."""
    years, is_compared = np.array(case.seen.years), sizes.is_covered & is_measured(case.seen, "weight")

    def change(values: Values, chosen: NDArray[np.bool_]) -> float:
        return relative_change(years[chosen], values[chosen]).value

    def during(chosen: NDArray[np.bool_]) -> str:
        return f"From {years[chosen][0]} to {years[chosen][-1]}"

    ages, power = ages_named(np.array(case.seen.ages)[sizes.shares > 0]), case.stock.length_weight.exponent
    of_length = np.nan_to_num(np.log(sizes.weight) - mean_over_years(np.log(sizes.weight))) @ sizes.shares
    condition, weighed = np.log(sizes.condition), np.log(sizes.weighed_condition)
    if is_compared.sum() < FEWEST_SHARED_YEARS:
        yield (
            f"{during(sizes.is_covered)}, length at {ages} changed by "
            f"{change(of_length / power, sizes.is_covered):+z.0%}. The assessment holds its weights constant, so they "
            "cannot show a change in condition."
        )
    else:
        trend = relative_change(years[is_compared], condition[is_compared])
        yield (
            f"{during(is_compared)}, the assessment's weight at {ages} changed by "
            f"{change(of_length + condition, is_compared):+z.0%}. The records' length changed by "
            f"{change(of_length / power, is_compared):+z.0%}, which alone changes weight by "
            f"{change(of_length, is_compared):+z.0%}. The rest is condition, the weight at a given length, which "
            f"changed by {trend.value:+z.0%} (95% interval {trend.low:+z.0%} to {trend.high:+z.0%})."
        )
    if (is_weighed := np.isfinite(weighed)).sum() >= FEWEST_SHARED_YEARS:
        own = change(weighed, is_weighed)
        yield f"{during(is_weighed)}, the records' own weights show a change in condition of {own:+z.0%}."
        both = is_weighed & is_compared
        if both.sum() >= FEWEST_SHARED_YEARS and abs(change(condition - weighed, both)) > _OTHER_CONDITION:
            yield (
                "That is the more direct measure. The difference means that the assessment and the records disagree "
                "on how the size at age has changed, as errors in ageing can cause."
            )
