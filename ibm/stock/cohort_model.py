"""Predicts a stock's expected numbers and sizes, steady or year by year, for a fit. Arrays run over year and age."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.checked_tables import Tables
from ibm.biology.weight_and_newborns import Weight
from ibm.kernels.densities import expected_trajectory
from ibm.stock.life_history import GONAD_COST, TRAITS, Life, at_every_age
from ibm.stock.mean_data import StockData, length_of
from ibm.stock.stock_file import KnownFishery, Variation

RECRUIT_YEARS = 10  # whose geometric mean stands for the recruits that the assessment has yet to see


@dataclass(frozen=True)
class CohortModel:
    """Follows cohorts without chance under given rates, and holds the observations that they are to match."""

    observed: Tables  # a steady stock has one year
    weight: Weight
    variation: Variation
    rates: Values  # F, M, and the shares of each before spawning, from age 0 to `max_age`
    fish: int = field(default=32, kw_only=True)  # that stand for the variation in a cohort: a power of 2
    from_lengths: bool = field(default=False, kw_only=True)  # the observed weight is that of the mean length
    ogive_counts: Values | float = field(default=1.0, kw_only=True)  # as how many years each year's ogive counts

    @property
    def max_age(self) -> int:
        return int(self.rates.shape[1] - 1)

    def laws(self, life: Life, *, f_is_mean_of_age: bool = True) -> expected_trajectory.Laws:
        """Returns a life history as the compiled model takes it."""
        ages = self.max_age + 1
        means = np.array([getattr(life, trait) for trait in TRAITS], np.float64)
        is_intercept = np.array(TRAITS) == "pmrn_intercept"
        variance = (means * np.where(is_intercept, life.pmrn_spread, self.variation.expressed_cv)) ** 2
        genetic = variance * np.where(is_intercept, life.heritability, self.variation.usual_heritability)
        return expected_trajectory.Laws(
            means=means,
            genetic_variance=genetic,
            other_variance=variance - genetic,
            spread=_spread(self.fish),
            evolves=life.evolves,
            newborn_length=float(life.newborn_length),
            slowing=float(life.slowing),
            gonad_cost=GONAD_COST,
            coefficient=float(self.weight.coefficient),
            exponent=float(self.weight.exponent),
            maturation_steepness=float(np.log(9) / life.width),
            growth_cost=float(life.growth_cost),
            reference_growth=float(life.growth * life.usual_growth),
            gsi_cost=float(life.gsi_cost),
            l50=float(life.l50),
            steepness=float(life.steepness),
            f_is_mean_of_age=f_is_mean_of_age,
            size_at_death=float(life.size_at_death),
            catch_condition=float(life.catch_condition),
            final_age=int(life.final_age),
            growth_correction=life.length_factors(ages),
            maturation_correction=at_every_age(life.maturation_correction, ages),
            spawning_correction=at_every_age(life.spawning_correction, ages),
        )

    def sums(self, life: Life) -> Values:
        """Returns the sums that `expectation` defines, by year and age."""
        raise NotImplementedError


@cache
def _spread(fish: int) -> Values:
    """Returns evenly spread standard normals, with a mean and a correlation of exactly 0, in a row for each trait."""
    points = ndtri(qmc.Sobol(4, scramble=False).random(fish) + 0.5 / fish).T
    return np.ascontiguousarray(np.linalg.solve(np.linalg.cholesky(points @ points.T / fish), points))


@dataclass(frozen=True)
class SteadyModel(CohortModel):
    """Follows one cohort under constant rates. Its sums are for each newborn."""

    follows_f_at_age: bool  # else the gear alone decides it

    @classmethod
    def of(
        cls, data: StockData, fishery: KnownFishery, weight: Weight, variation: Variation, max_age: int
    ) -> "SteadyModel":
        tables, follows_f = data.as_one_year(), data.f is not None and fishery.f is None and fishery.l50 is None
        return cls(tables, weight, variation, _rates(tables, max_age), follows_f, from_lengths=data.length is not None)

    def sums(self, life: Life) -> Values:
        return self._follow(life, self.rates[0, :, 0] if self.follows_f_at_age else life.f)[0][None]

    def unfished(self, life: Life) -> tuple[Values, Values]:
        """Returns the sums by age without fishing, and how far the parents' traits lie above the mean, in SDs."""
        return self._follow(life, 0.0)

    def _follow(self, life: Life, f: Values | float) -> tuple[Values, Values]:
        rates = self.rates[0].copy()
        rates[:, 0] = f
        laws = self.laws(life, f_is_mean_of_age=self.follows_f_at_age)
        sums, gonads = expected_trajectory.follow_cohort(laws, rates)
        return sums, laws.spread @ gonads / max(gonads.sum(), 1e-300)


@dataclass(frozen=True)
class HistoryModel(CohortModel):
    """Follows all cohorts through the assessed years. Its sums are for the whole stock."""

    founders: Values  # number, length, share mature and spread, by age
    newborns: Values
    driver: Values  # less its mean, over its SD
    elapsed: Values  # by year, the share of any drift that has happened
    _latest: list[tuple[Life, Values]] = field(default_factory=list, init=False, repr=False, compare=False)

    @classmethod
    def of(
        cls, tables: Tables, weight: Weight, variation: Variation, max_age: int, driver: Values, elapsed: Values
    ) -> "HistoryModel":
        assert tables.numbers is not None
        youngest, recruits = tables.ages[0], tables.numbers[:, 0]
        usual = np.exp(np.log(recruits[recruits > 0][-RECRUIT_YEARS:]).mean())
        newborns = np.r_[recruits, np.full(youngest, usual)][youngest:]
        rates, founders = _rates(tables, max_age), _founders(tables, weight, max_age)
        counts = 1 / repeats(tables.maturity, tables.plus_group)[:, None]
        return cls(tables, weight, variation, rates, founders, newborns, driver, elapsed, ogive_counts=counts)

    def sums(self, life: Life) -> Values:
        """Returns the sums. If only some years' growth differs from the latest call, only their cohorts are followed.

        Most of a fit's calls are of that kind. With evolution, each cohort depends on its parents, so all are followed.
        """
        known, sums = self._latest.pop() if self._latest else (None, np.zeros(0))
        if known and not life.evolves and replace(known, good_years=life.good_years) == life:
            changed = np.flatnonzero(np.array(known.good_years) != life.good_years)
            born = np.arange(len(self.newborns))[:, None] - np.arange(self.max_age + 1)  # by year and age
            grew = np.isin(born, changed[:, None] - np.arange(life.final_age))
            part = replace(self, founders=self.founders * grew[0, :, None], newborns=self.newborns * grew[:, 0])
            sums = np.where(grew[..., None], part.follow(life)[0], sums)
        else:
            sums = self.follow(life)[0]
        sums.flags.writeable = False
        self._latest.append((life, sums))
        return sums

    def follow(self, life: Life, shift: Values | float = 0.0) -> tuple[Values, Values]:
        """Returns the sums, and the genetic means of each year's newborns.

        `shift` moves each year's reaction norm, in cm.
        """
        return expected_trajectory.follow_stock(
            self.laws(life),
            self.founders,
            self.newborns,
            self.rates,
            np.exp(np.array(life.good_years) + life.driver_on_growth * self.driver),
            life.driver_on_maturation * self.driver + life.drift * self.elapsed + shift,
        )


def single_ages(table: Values, plus_group: bool) -> Values:
    """Drops the plus group, whose values move with its mix of ages even if those of each age are held constant."""
    return table[:, :-1] if plus_group else table


def repeats(table: Values, plus_group: bool) -> NDArray[np.int64]:
    """Returns, for each year, the length of the run of years that have the same values, but for rounding."""
    rows = np.nan_to_num(single_ages(table, plus_group), nan=-1)
    run = np.r_[0, np.cumsum(~np.isclose(rows[1:], rows[:-1], rtol=1e-9, atol=0).all(axis=1))]
    return np.asarray(np.bincount(run)[run])


def _rates(tables: Tables, max_age: int) -> Values:
    """Returns F, M and their shares before spawning, by [year, age, rate].

    The last age holds for older fish, and no fish dies before it is counted as a recruit.
    """
    every_age, rates = np.arange(max_age + 1), np.zeros((len(tables.years), max_age + 1, 4))
    for kind, table in enumerate((tables.f, tables.natural_mortality, tables.f_before, tables.m_before)):
        if table is not None:
            rates[..., kind] = [np.interp(every_age, tables.ages, row, left=0) for row in table]
    return rates


def _founders(tables: Tables, weight: Weight, max_age: int) -> Values:
    """Returns the number, length, share mature and spread of the first year's fish, by age.

    Fish that are too young to be assessed are the next years' recruits. Each age has yet to meet this year's
    maturation.
    """
    assert tables.numbers is not None
    ages, youngest = np.arange(max_age + 1), tables.ages[0]

    def first_seen(table: Values) -> tuple[NDArray[np.int64], Values]:
        seen = np.flatnonzero(~np.isnan(table).all(axis=0))
        return seen + youngest, table[np.argmax(~np.isnan(table), axis=0)[seen], seen]

    founders = np.zeros((max_age + 1, 4))
    founders[:, 3] = 1
    founders[youngest : tables.ages.stop, 0] = tables.numbers[0]
    founders[:youngest, 0] = tables.numbers[youngest:0:-1, 0]
    founders[0, 0] = 0  # they are born in the first year
    weighed, weights = first_seen(tables.weight)
    lengths = length_of(weights, weight)
    increments = np.diff(lengths[:4]) / np.diff(weighed[:4])
    # A gear takes only the largest fish of the first age, whose weight can then hide a year's growth.
    increment = increments[0] if increments[0] >= np.median(increments) / 2 else np.median(increments)
    at_birth = max(0.0, lengths[0] - weighed[0] * increment)
    founders[:, 1] = np.interp(ages, np.r_[-1e-9, weighed], np.r_[min(at_birth, lengths[0]), lengths])
    founders[:, 2] = np.interp(ages - 1, *first_seen(tables.maturity), left=0)
    return founders
