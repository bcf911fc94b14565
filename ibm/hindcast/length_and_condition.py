"""Splits the assessment's weights at age into the lengths of the records and a yearly condition.

Where records and tables meet, ln(the tables' weight / the weight of the records' mean length) is fitted as a term for
the year, which is the condition, plus a term for the age. The rest is kept as far as the sample is large enough to
show it. Years and ages without records take the ratio of the nearest that have them. So they keep the course of the
tables, and there is no step where the records begin.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.assessment.checked_tables import Tables
from ibm.biology.weight_and_newborns import Weight
from ibm.fish_records.records import FishRecords
from ibm.hindcast.shared_records import FEWEST_SHARED_YEARS, on_the_grid
from ibm.stock.mean_data import length_of
from ibm.study.error_messages import Mistake
from ibm.support.number_formats import ages_named, span

_FEWEST_FISH = 5  # of a year and age
_MISMATCH = 0.1  # the SD of ln weight by which tables and records differ in a year and age, beyond sampling error
_AT_THE_PEAK = 0.9  # of the catch of the commonest age
_EDGE_YEARS = 3  # whose mean holds before and after the records
_MOST_LENGTH_RATIO = 1.5  # of the records over the tables or the reverse, which is a factor of 3.4 in weight


@dataclass(frozen=True, eq=False)
class LengthAndCondition:
    """Holds arrays on the assessment's years and ages."""

    lengths: Values  # the records' mean on 1 January, in cm; NaN with too few fish
    is_used: NDArray[np.bool_]  # where that mean is fitted
    condition: Values  # by year
    weight: Values  # at a condition of 1; growth is fitted to it
    shares: Values  # of each age in the condition
    weighed_condition: Values  # by year, from the records' own weights; NaN without them

    @cached_property
    def is_covered(self) -> NDArray[np.bool_]:
        """Tells, by year, whether the records give lengths."""
        return np.asarray(self.is_used.any(axis=1))

    def without_condition(self, tables: Tables) -> Tables:
        """Returns the tables with the weights of the stock and of the catch at a condition of 1."""
        caught = None if tables.catch_weight is None else tables.catch_weight / at_year_end(self.condition)[:, None]
        origin = tables.origin | {"weight": f"the records' lengths and {tables.origin['weight']}"}
        return replace(tables, weight=self.weight, catch_weight=caught, origin=origin)


def length_and_condition(records: FishRecords, tables: Tables, relation: Weight, cv: float) -> LengthAndCondition:
    """Compares the records with the tables. `cv` is that of length at age in the model, which adds to a mean weight."""
    assert tables.numbers is not None
    fish, power = on_the_grid(records.fish, tables, relation), relation.exponent
    lengths, sizes, caught, spread = _mean_lengths(fish, tables.weight.shape)
    of_lengths = relation.coefficient * lengths**power * (1 + power * (power - 1) / 2 * cv**2)
    ratios = np.log(tables.weight / of_lengths)
    trust = np.where(np.isfinite(ratios), sizes / (sizes + (power * spread / _MISMATCH) ** 2), 0)

    # A survey's gear misses the small fish of the ages below the peak of its catch.
    first = int(np.argmax(caught >= _AT_THE_PEAK * caught.max()))
    used = trust * (np.arange(len(tables.ages)) >= first)
    if (years := np.count_nonzero(used.any(axis=1))) < FEWEST_SHARED_YEARS:
        raise Mistake(
            ("fish",),
            f"only {years} years have {_FEWEST_FISH} fish of an age that has a weight in the tables, and a hindcast "
            f"needs {FEWEST_SHARED_YEARS}. The records have ages {span(sorted(set(records.fish['age'])))}, and the "
            f"tables have {span(tables.ages)}.",
        )
    shares = used.sum(axis=0) * np.nan_to_num(mean_over_years(tables.numbers * tables.weight))
    shares /= shares.sum()
    by_year, by_age = _year_and_age_terms(ratios, used, shares)
    _check(lengths, tables, relation, used)

    rest = np.where(used > 0, used * (ratios - by_year[:, None] - by_age), np.nan)
    by_year, ages = _extended(by_year), np.flatnonzero(used.any(axis=0))
    # Samples by length class bias the mean length of young and old fish, so only the tables give the pattern by age.
    known = np.column_stack([_extended(rest[:, age]) + by_age[age] * (not records.is_stratified) for age in ages])
    smooth = by_year[:, None] + np.array([np.interp(range(len(tables.ages)), ages, row) for row in known])
    if not records.is_stratified:  # the young are at most as long as those that the gear caught
        excess = (trust * np.nan_to_num(ratios - smooth)).sum(axis=0) / np.maximum(trust.sum(axis=0), 1e-300)
        smooth[:, :first] += excess[:first].clip(0)
    weight = tables.weight / np.exp(smooth)
    weighed = _weighed_condition(records.fish, tables.years, relation)
    return LengthAndCondition(lengths, used > 0, np.exp(by_year), weight, shares, weighed)


def condition_of_fit(tables: Tables, fitted_weight: Values) -> Values:
    """Returns the yearly condition that takes a fit's weights to the tables'. Each age counts by its mean biomass.

    It lacks the sampling errors of the records' lengths, which no growth can follow.
    """
    assert tables.numbers is not None
    ratios = np.log(tables.weight / fitted_weight)
    shares = np.where(np.isfinite(ratios), np.nan_to_num(mean_over_years(tables.numbers * tables.weight)), 0)
    with np.errstate(invalid="ignore"):  # a year without weights
        return np.exp(_extended(np.nansum(ratios * shares, axis=1) / shares.sum(axis=1)))


def at_year_end(condition: Values) -> Values:
    """Returns the condition as a study states it: a year's growth leads to the weights of the next 1 January."""
    return np.asarray(np.r_[condition[1:], condition[-1]])


def _mean_lengths(fish: pd.DataFrame, shape: tuple[int, ...]) -> tuple[Values, Values, Values, float]:
    """Returns mean lengths and effective sample sizes by year and age, the catch by age, and the CV within an age."""
    cell, caught = (fish["row"].to_numpy(), fish["column"].to_numpy()), fish["count"] * fish["raising"]

    def total(values: "pd.Series[float]") -> Values:
        sums = np.zeros(shape)
        np.add.at(sums, cell, values.to_numpy())
        return sums

    numbers = total(caught)
    with np.errstate(invalid="ignore"):  # where there are no fish
        means = total(caught * fish["january_length"]) / numbers
        sizes = np.nan_to_num(numbers**2 / total(caught * fish["raising"]))
        variance = total(caught * (fish["january_length"] / means[cell] - 1) ** 2).sum() / numbers.sum()
    spread = max(float(np.nan_to_num(variance)) ** 0.5, 1e-6)
    return np.where(total(fish["count"]) >= _FEWEST_FISH, means, np.nan), sizes, numbers.sum(axis=0), spread


def _year_and_age_terms(values: Values, weights: Values, shares: Values) -> tuple[Values, Values]:
    """Fits a term for each year and each age by weighted least squares. Those of the ages have a mean of 0."""
    rows, columns = np.nonzero(weights)
    years, ages = values.shape
    design, roots = np.hstack([np.eye(years)[rows], np.eye(ages)[columns]]), np.sqrt(weights[rows, columns])
    terms = np.linalg.lstsq(design * roots[:, None], values[rows, columns] * roots)[0]
    level = shares @ terms[years:]
    return np.where(weights.any(axis=1), terms[:years] + level, np.nan), terms[years:] - level


def _extended(series: Values) -> Values:
    """Fills the gaps of a yearly series by straight lines, and its ends by the mean of the nearest years."""
    known = np.flatnonzero(np.isfinite(series))
    before, after = series[known[:_EDGE_YEARS]].mean(), series[known[-_EDGE_YEARS:]].mean()
    return np.asarray(np.interp(range(len(series)), known, series[known], before, after))


def _check(lengths: Values, tables: Tables, relation: Weight, trust: Values) -> None:
    """Refuses records whose fish, at a well-sampled age, are far longer or shorter than the tables' weights allow."""
    ages = np.flatnonzero(trust.sum(axis=0) >= trust.sum(axis=0).max() / 2)
    measured, implied = (
        np.average(np.nan_to_num(table[:, ages]), axis=0, weights=trust[:, ages])
        for table in (lengths, length_of(tables.weight, relation))
    )
    if (misses := abs(np.log(measured / implied))).max() > np.log(_MOST_LENGTH_RATIO):
        worst = int(misses.argmax())
        raise Mistake(
            ("fish",),
            f"the records' fish of age {tables.ages[ages[worst]]} are {measured[worst]:.3g} cm long, but the weights "
            f"in the tables make them {implied[worst]:.3g} cm. Check the unit of the lengths, the ages, the species "
            "and `length_weight`.",
        )


def _weighed_condition(fish: pd.DataFrame, years: range, relation: Weight) -> Values:
    """Returns each year's geometric mean of a fish's own weight over the weight of its length."""
    if "weight" not in fish:
        return np.full(len(years), np.nan)
    fish = fish[fish["weight"] > 0]
    logs = np.log(fish["weight"] / (relation.coefficient * fish["length"] ** relation.exponent))
    sums = pd.DataFrame({"logs": logs * fish["count"], "fish": fish["count"]}).groupby(fish["year"]).sum()
    return np.asarray(np.exp(sums["logs"] / sums["fish"]).where(sums["fish"] >= _FEWEST_FISH).reindex(years), float)


def on_the_lengths(sizes: LengthAndCondition, records: FishRecords, tables: Tables) -> str:
    """Says which lengths growth is fitted to."""
    years, ages = np.array(tables.years), np.array(tables.ages)[sizes.is_used.any(axis=0)]
    text = (
        f"Growth is fitted to the records' mean lengths at {ages_named(ages)} in {span(years[sizes.is_covered])}. "
        "Other years and ages take their lengths from the assessment's weights, at the condition of the nearest "
        "records."
    )
    if np.isfinite(sizes.lengths[:, : ages[0] - tables.ages[0]]).any():
        text += " The younger fish of the records are left out, since the survey may have missed the small ones."
    if records.is_stratified:
        text += (
            " The samples were taken by length class, which biases the mean lengths of young and old fish. So the "
            "records give the level of length and its changes, and the assessment gives its pattern by age."
        )
    return text
