"""Defines the parameters that are fitted to a stock: its life history and its gear."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ibm.assessment.arrays_with_gaps import Values
from ibm.biology.body import Weight
from ibm.kernels.densities.expectation import Laws
from ibm.stock.stock_file import Variation

GONAD_COST = 1.0
TRAITS = ("growth", "gsi", "pmrn_intercept", "pmrn_slope")  # in the order of `Laws`


@dataclass(frozen=True)
class Life:
    """Holds the parameters of a life history and a gear. Each is named as in a study, where a study has the key."""

    newborn_length: float
    growth: float
    slowing: float
    gsi: float
    pmrn_intercept: float
    pmrn_slope: float
    width: float
    pmrn_spread: float  # CV of the expressed intercept
    heritability: float  # of the intercept
    f: float
    l50: float
    steepness: float
    growth_cost: float = 1.5
    gsi_cost: float = 0.3
    usual_growth: float = 1.0  # of the fish that meet the given M, over `growth`
    size_at_death: float = 0.5
    catch_condition: float = 1.0
    evolves: bool = False
    final_age: int = 255  # from which fish keep their length
    final_growth: float = 1.0  # multiplies the length of those that reach `final_age`
    driver_on_growth: float = 0.0  # in ln growth, for each SD of the driver
    driver_on_maturation: float = 0.0  # cm, likewise
    drift: float = 0.0  # cm by which the reaction norm moves over the history, with no cause named
    good_years: tuple[float, ...] = ()  # ln of each year's multiplier on growth
    # By age from 0. The last holds for older fish.
    growth_correction: tuple[float, ...] = (1.0,)
    maturation_correction: tuple[float, ...] = (0.0,)
    spawning_correction: tuple[float, ...] = (1.0,)

    def length_factors(self, ages: int) -> Values:
        """Returns the multiplier on length after growth, by age: the correction, and the step to the final length."""
        return _held(self.growth_correction, ages) * np.where(
            np.arange(ages) == self.final_age - 1, self.final_growth, 1
        )

    @property
    def genetic_cv(self) -> float:
        """Returns the genetic CV of the reaction norm's intercept."""
        return float(self.pmrn_spread * self.heritability**0.5)

    def laws(self, weight: Weight, variation: Variation, ages: int, fish: int, *, f_is_mean_of_age: bool) -> Laws:
        """Returns these parameters as the compiled model takes them, with so many ages and so many fish in a cohort."""
        means = np.array([getattr(self, trait) for trait in TRAITS], np.float64)
        is_intercept = np.array(TRAITS) == "pmrn_intercept"
        variance = (means * np.where(is_intercept, self.pmrn_spread, variation.expressed_cv)) ** 2
        genetic = variance * np.where(is_intercept, self.heritability, variation.usual_heritability)
        return Laws(
            means=means,
            genetic_variance=genetic,
            other_variance=variance - genetic,
            spread=_spread(fish),
            evolves=self.evolves,
            newborn_length=float(self.newborn_length),
            slowing=float(self.slowing),
            gonad_cost=GONAD_COST,
            coefficient=float(weight.coefficient),
            exponent=float(weight.exponent),
            maturation_steepness=float(np.log(9) / self.width),
            growth_cost=float(self.growth_cost),
            reference_growth=float(self.growth * self.usual_growth),
            gsi_cost=float(self.gsi_cost),
            l50=float(self.l50),
            steepness=float(self.steepness),
            f_is_mean_of_age=f_is_mean_of_age,
            size_at_death=float(self.size_at_death),
            catch_condition=float(self.catch_condition),
            final_age=int(self.final_age),
            growth_correction=self.length_factors(ages),
            maturation_correction=_held(self.maturation_correction, ages),
            spawning_correction=_held(self.spawning_correction, ages),
        )


def _held(by_age: tuple[float, ...], ages: int) -> Values:
    """Returns a value for each of so many ages, by repeating the last one."""
    return np.array(by_age, np.float64)[np.minimum(np.arange(ages), len(by_age) - 1)]


@cache
def _spread(fish: int) -> Values:
    """Returns evenly spread standard normals, with a mean and a correlation of exactly 0, in a row for each trait."""
    points = ndtri(qmc.Sobol(4, scramble=False).random(fish) + 0.5 / fish).T
    return np.ascontiguousarray(np.linalg.solve(np.linalg.cholesky(points @ points.T / fish), points))
