"""Measures how far the reaction norm has moved beyond what growth explains, and fits rival causes to that shift."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import logsumexp, stdtrit

from ibm.assessment.arrays_with_gaps import Values
from ibm.hindcast.find_usable_ogive_years import has_evidence, is_evidence, ogives, years_of_shift
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.trend_regression import Estimate, Regression
from ibm.kernels.densities.expected_trajectory import INTERCEPT, NUMBERS, SLOPE, WEIGHT
from ibm.stock.cohort_model import single_ages
from ibm.stock.life_history import Life
from ibm.stock.mean_data import length_of

_GROWTH_ERROR = 0.2  # the SD of the share by which the fit misjudges what growth does to the ogive
_SMOOTH = 0.2  # turns in a year; independent errors make two in three
_WEIGHED_YEARS = 5  # over which the errors in length are averaged, since those of one year are mostly sampling error
_LEAST_DRIFT = 1.0  # cm, from which the response to a drift is measured
_USUAL_CHANGE = 1.0  # years of age at maturation: the SD of the whole change that a cause makes, beforehand
_SHORTEST_SIDE = 3  # years on each side of a step
_BETTER = 0.8  # of a sum of squares


@dataclass(frozen=True, eq=False)
class MaturationDelay:
    """Measures, for each year of evidence, the years by which fish matured later than their growth explains.

    It is the area between the observed ogive and that of a fixed reaction norm. `life` is the fit with a steady drift.
    """

    case: HindcastInputs
    life: Life

    @cached_property
    def years(self) -> NDArray[np.int64]:
        return np.asarray(np.array(self.case.seen.years)[is_evidence(self.case.seen)])

    @cached_property
    def _fixed_norm(self) -> Life:
        return replace(self.life, drift=0.0)

    def _area(self, life: Life, shift: Values | float = 0.0) -> Values:
        missed = ogives(self.case.history, life, shift) - self.case.seen.maturity
        return np.asarray(np.nansum(missed, axis=1)[is_evidence(self.case.seen)])

    @cached_property
    def _unmoved(self) -> Values:
        return self._area(self._fixed_norm)

    def response(self, shift: Values) -> Values:
        """Returns the delay that these cm, added to each year's reaction norm, would give."""
        return self._unmoved - self._area(self._fixed_norm, shift)

    @cached_property
    def per_cm_of_drift(self) -> Values:
        drift = self.life.drift if abs(self.life.drift) > _LEAST_DRIFT else _LEAST_DRIFT
        return self.response(drift * self.case.history.elapsed) / drift

    @cached_property
    def _lengths(self) -> tuple[Values, Values]:
        """Returns, by year, the observed length and its excess over the fitted one, at the ages of maturation."""
        history = self.case.history
        sums, mature = history.observed.pooled(history.sums(self.life)), np.nan_to_num(ogives(history, self.life))
        with np.errstate(invalid="ignore"):
            fitted = length_of(sums[..., WEIGHT] / sums[..., NUMBERS], history.weight)
        observed = length_of(history.observed.weight, history.weight)
        weights = np.where(np.isfinite(observed + fitted), mature * (1 - mature), 0)[is_evidence(self.case.seen)]
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        usual = weights.mean(axis=0)  # the same ages in every year, so that only growth makes a trend
        filled = np.where(np.isnan(observed), fitted, observed)
        missed = np.nansum(weights * (observed - fitted)[is_evidence(self.case.seen)], axis=1)
        return np.nan_to_num(filled[is_evidence(self.case.seen)]) @ usual, missed

    @cached_property
    def values(self) -> Values:
        """Returns the delay of each year.

        Fish that were a cm longer than in the fit needed a norm a cm higher to mature as they did, so that is added.
        """
        longer: Values = uniform_filter1d(self._lengths[1], _WEIGHED_YEARS)
        return self._unmoved + longer * self.response(np.ones(len(self.case.seen.years)))

    @cached_property
    def change_in_length(self) -> float:
        """Returns the trend over these years, in cm, in the length that the weights imply at the ages of maturation."""
        return float(np.polyfit(self.years, self._lengths[0], 1)[0] * np.ptp(self.years))

    @cached_property
    def regression(self) -> Regression:
        """Prepares the regression of the delay. The fitted effect of growth may be wrong, with an SD of 20% of it."""
        usual = (float(np.mean(self.life.good_years)),) * len(self.life.good_years)
        growth_residuals = self._area(replace(self._fixed_norm, good_years=usual, driver_on_growth=0.0)) - self._unmoved
        return Regression(self.years, self.values, _GROWTH_ERROR * growth_residuals)

    @cached_property
    def turns(self) -> int:
        """Counts how often the observed age at maturation changes direction."""
        seen = self.case.seen
        steps = np.nansum(np.diff(single_ages(seen.maturity, seen.plus_group)[is_evidence(seen)], axis=0), axis=1)
        return int(np.count_nonzero(np.diff(np.sign(steps[steps.round(9) != 0]))))

    @property
    def is_smoothed(self) -> bool:
        """Tells whether the age at maturation changes direction in under a fifth of the years."""
        return self.turns < _SMOOTH * len(self.years)

    @cached_property
    def norm_shift(self) -> Estimate:
        """Estimates the change in the midpoint, in cm, as a steady trend from the first year of evidence to the last.

        The interval averages over errors that are independent, autocorrelated or smoothed. A smoothed ogive with k
        changes of direction counts as at most 2 + 1.5 k independent years.
        """
        size = self.regression.size(self.per_cm_of_drift)
        if not self.is_smoothed:
            return size
        # Smoothing hides the errors of a few samples in the trend. n independent values turn 2 (n - 2) / 3 times.
        count, x = 2 + 1.5 * self.turns, self.per_cm_of_drift
        error = np.std(self.values - size.value * x) / np.std(x) / max(count - 2, 1) ** 0.5
        margin = float(stdtrit(max(count - 2, 1), 0.975) * error)
        margin = max(margin, size.high - size.value)
        return Estimate(size.value, size.value - margin, size.value + margin)


@dataclass(frozen=True)
class MidpointChange:
    """Holds the genetic change in the midpoint of the fish that mature, or else are born, in each year, in cm.

    Arrays are by [heritability, year]. The heritabilities are the lowest and the highest that are plausible.
    """

    heritabilities: tuple[float, float]
    years: range
    fished: Values
    unfished: Values
    trend: Values  # the weights that give a yearly series' trend over the years of the shift

    @property
    def by_fishing(self) -> tuple[float, float]:
        """Returns the lowest and the highest change with the assessed fishing, less the change with no fishing."""
        return self.range_of(self.fished - self.unfished)

    def range_of(self, courses: Values) -> tuple[float, float]:
        low, high = np.sort(courses @ self.trend).tolist()
        return low, high


def genetic_change(case: HindcastInputs, life: Life) -> MidpointChange:
    """Returns the change in the fish that mature in each assessed year."""
    seen, mean_ogive = case.seen, np.nanmean(ogives(case.history, life), axis=0)
    age = min(seen.ages[0] + float(np.nansum(1 - mean_ogive)), seen.ages[-1])  # the mean age at maturation
    years = np.arange(len(seen.years))
    counted = is_evidence(seen) if has_evidence(seen) else np.full(len(years), True)
    centred = np.where(counted, years - years[counted].mean(), 0)
    trend = centred / (centred @ centred) * (len(years_of_shift(seen)) - 1)
    return _replayed(case, life, age, np.asarray(years - age), seen.years, trend)


def genetic_change_by_cohort(case: HindcastInputs, life: Life, cohorts: range, age: float) -> MidpointChange:
    """Returns the change, at this age, in the fish that are born in each of these years."""
    born = np.array(cohorts, float) - case.seen.years[0]
    centred = born - born.mean()
    return _replayed(case, life, age, born, cohorts, centred / (centred @ centred) * (len(cohorts) - 1))


def _replayed(
    case: HindcastInputs, life: Life, age: float, born: Values, years: range, trend: Values
) -> MidpointChange:
    """Replays the history with the assessed F, and with none. `born` counts from the first assessed year."""
    history, plausible = case.history, case.stock.variation.plausible_heritabilities

    def midpoints(f: float, heritability: float) -> Values:
        variation = history.variation.at(heritability)
        model = replace(history, rates=history.rates * [f, 1, 1, 1], variation=variation)
        means = model.follow(replace(life, evolves=True, heritability=heritability, drift=0.0))[1]
        of_newborns = means[:, INTERCEPT] - life.pmrn_intercept + (means[:, SLOPE] - life.pmrn_slope) * age
        return np.asarray(np.interp(born, np.arange(len(means)), of_newborns, left=0))

    fished, unfished = (np.array([midpoints(f, one) for one in plausible]) for f in (1.0, 0.0))
    return MidpointChange(plausible, years, fished, unfished, trend)


class Cause(StrEnum):
    NONE = "none"
    FISHING = "fishing"
    CONDITION = "condition"
    DRIFT = "drift"
    STEP = "step"
    DRIVER = "driver"


@dataclass(frozen=True, eq=False)
class Rival:
    """Holds the fit of one possible cause to the yearly delay in maturation.

    `size` is a heritability for fishing, years of age for a step, cm for each SD of a driver, and otherwise cm.
    """

    cause: Cause
    size: float
    fitted: Values  # the delay that it gives, by year of evidence
    rmse: float  # root mean square, in years
    log_evidence: float  # for its course, at any size; for a step, in any year
    year: int | None = None  # the first after a step
    name: str | None = None  # of a driver


def rivals_of(delay: MaturationDelay, genes: MidpointChange) -> list[Rival]:
    """Fits each possible cause to the same yearly delay.

    Evolution is limited to the plausible heritabilities, and condition to the whole trend in length. Records measure
    length, so with them condition is no rival. The drift, the step and the drivers may have any size. The step is
    placed in the year that fits best.
    """
    y, drift, drivers = delay.values, delay.per_cm_of_drift, delay.case.drivers

    def rival(cause: Cause, x: Values, bounds: tuple[float, float] | None = None) -> Rival:
        centred = x - x.mean()
        size = float(centred @ y / max(centred @ centred, 1e-300))
        size = min(max(size, min(bounds)), max(bounds)) if bounds else size
        fitted = y.mean() + size * centred
        return Rival(cause, size, fitted, float(np.std(y - fitted)), delay.regression.log_evidence(x, _USUAL_CHANGE))

    per_heritability = delay.response(genes.fished[-1]) / genes.heritabilities[-1]
    steps = [
        replace(rival(Cause.STEP, (delay.years >= year) * 1.0), year=int(year))
        for year in delay.years[_SHORTEST_SIDE : 1 - _SHORTEST_SIDE]
    ]
    of_any_step = float(logsumexp([step.log_evidence for step in steps], b=1 / len(steps)))
    return [
        rival(Cause.NONE, 0 * y),
        rival(Cause.FISHING, per_heritability, genes.heritabilities),
        *[rival(Cause.CONDITION, drift, (0, delay.change_in_length))] * (delay.case.records is None),
        rival(Cause.DRIFT, drift),
        replace(min(steps, key=lambda step: step.rmse), log_evidence=of_any_step),
        *(replace(rival(Cause.DRIVER, delay.response(values)), name=name) for name, values in drivers),
    ]


def standing_out(rivals: list[Rival], delay: MaturationDelay) -> Rival | None:
    """Returns the step or driver, if any, that is likelier than no change and fits better than a gradual cause.

    Its squared error must be a fifth lower. A smoothed ogive cannot show a step, though its slow waves may fit one.
    """
    by_cause = {rival.cause: rival for rival in rivals}
    gradual = min(by_cause[cause].rmse for cause in (Cause.DRIFT, Cause.FISHING))
    unchanged = by_cause[Cause.NONE].log_evidence
    named = [rival for rival in rivals if rival.cause in (Cause.DRIVER, *[Cause.STEP] * (not delay.is_smoothed))]
    likely = [rival for rival in named if rival.log_evidence > unchanged]
    better = [rival for rival in likely if rival.rmse**2 < _BETTER * gradual**2]
    return max(better, key=lambda rival: rival.log_evidence, default=None)
