"""How far the reaction norm has moved beyond what growth explains, and how far the assessed fishing could move it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from ibm.assessment.values import Values
from ibm.hindcast.case import Case
from ibm.hindcast.ogives import has_evidence, is_evidence, ogives, years_of_shift
from ibm.hindcast.regression import Estimate, Regression
from ibm.kernels.densities.expectation import INTERCEPT, NUMBERS, SLOPE, WEIGHT
from ibm.stock.averaging import length_of
from ibm.stock.cohort_model import single_ages
from ibm.stock.life_history import Life

_GROWTH_DOUBT = 0.2  # the SD of the share by which the fit misjudges what growth does to the ogive
_SMOOTH = 0.2  # turns in a year; independent errors make two in three
_WEIGHED_YEARS = 5  # over which the misses in length are averaged, since those of one year are mostly sampling error
_LEAST_DRIFT = 1.0  # cm, from which the response to a drift is measured


@dataclass(frozen=True, eq=False)
class Lateness:
    """For each year of evidence, the years by which fish matured later than their growth explains.

    It is the area between the observed ogive and that of a fixed reaction norm. `life` is the fit with a steady drift.
    """

    case: Case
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
        """The lateness that these cm, added to each year's reaction norm, would give."""
        return self._unmoved - self._area(self._fixed_norm, shift)

    @cached_property
    def per_cm_of_drift(self) -> Values:
        drift = self.life.drift if abs(self.life.drift) > _LEAST_DRIFT else _LEAST_DRIFT
        return self.response(drift * self.case.history.elapsed) / drift

    @cached_property
    def _lengths(self) -> tuple[Values, Values]:
        """The observed and the fitted length, each as a mean over the ages at which fish mature, by year."""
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
        """Fish that were a cm longer than the fit has them needed a norm a cm higher to mature as they did."""
        longer: Values = uniform_filter1d(self._lengths[1], _WEIGHED_YEARS)
        return self._unmoved + longer * self.response(np.ones(len(self.case.seen.years)))

    @cached_property
    def change_in_length(self) -> float:
        """The trend over these years, in cm, in the length that the weights imply at the ages of maturation."""
        return float(np.polyfit(self.years, self._lengths[0], 1)[0] * np.ptp(self.years))

    @cached_property
    def regression(self) -> Regression:
        usual = (float(np.mean(self.life.good_years)),) * len(self.life.good_years)
        of_growth = self._area(replace(self._fixed_norm, good_years=usual, driver_on_growth=0.0)) - self._unmoved
        return Regression(self.years, self.values, _GROWTH_DOUBT * of_growth)

    @cached_property
    def turns(self) -> int:
        """How often the observed age at maturation changes direction."""
        seen = self.case.seen
        steps = np.nansum(np.diff(single_ages(seen.maturity, seen.plus_group)[is_evidence(seen)], axis=0), axis=1)
        return int(np.count_nonzero(np.diff(np.sign(steps[steps.round(9) != 0]))))

    @property
    def is_smoothed(self) -> bool:
        return self.turns < _SMOOTH * len(self.years)

    @cached_property
    def norm_shift(self) -> Estimate:
        """The change in the midpoint, in cm, as a steady trend from the first year of evidence to the last."""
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
class GeneticCourse:
    """The genetic change in the midpoint of the fish that mature in each year, in cm, by [heritability, year].

    The heritabilities are the lowest and the highest that are plausible.
    """

    heritabilities: tuple[float, float]
    fished: Values
    unfished: Values
    trend: Values  # the weights that give a yearly series' trend over the years of the shift

    @property
    def by_fishing(self) -> tuple[float, float]:
        """The lowest and highest change with the assessed fishing, less that with no fishing."""
        return self.range_of(self.fished - self.unfished)

    def range_of(self, courses: Values) -> tuple[float, float]:
        low, high = np.sort(courses @ self.trend).tolist()
        return low, high


def genetic_course(case: Case, life: Life) -> GeneticCourse:
    """Replays the history with the assessed F, and with none."""
    history, seen, plausible = case.history, case.seen, case.stock.variation.plausible_heritabilities
    mean_ogive = np.nanmean(ogives(history, life), axis=0)
    age = min(seen.ages[0] + float(np.nansum(1 - mean_ogive)), seen.ages[-1])  # the mean age at maturation
    years = np.arange(len(seen.years))

    def midpoints(f: float, heritability: float) -> Values:
        variation = history.variation.at(heritability)
        replay = replace(history, rates=history.rates * [f, 1, 1, 1], variation=variation)
        means = replay.follow(replace(life, evolves=True, heritability=heritability, drift=0.0))[1]
        of_newborns = means[:, INTERCEPT] - life.pmrn_intercept + (means[:, SLOPE] - life.pmrn_slope) * age
        return np.asarray(np.interp(years - age, years, of_newborns, left=0))

    counted = is_evidence(seen) if has_evidence(seen) else np.full(len(years), True)
    centred = np.where(counted, years - years[counted].mean(), 0)
    fished, unfished = (np.array([midpoints(f, one) for one in plausible]) for f in (1.0, 0.0))
    return GeneticCourse(plausible, fished, unfished, centred / (centred @ centred) * (len(years_of_shift(seen)) - 1))
