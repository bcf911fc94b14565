"""A life history and a gear: all that is fitted."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ibm.biology.body import Weight
from ibm.kernels.densities.expectation import Laws
from ibm.stock.data import Values
from ibm.stock.stock_file import Variation

GONAD_COST = 1.0
TRAITS = ("growth", "gsi", "pmrn_intercept", "pmrn_slope")  # in the order of `Laws`
_FISH = 32


@dataclass(frozen=True)
class Life:
    """Named as in a study, where a study has the key."""

    newborn_length: float
    growth: float  # at the stock's mean biomass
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
    crowding: float = 0.0  # fall in ln growth as the biomass rises by its mean
    driver_on_growth: float = 0.0  # in ln growth, for each SD of the driver
    driver_on_maturation: float = 0.0  # cm, likewise
    drift: float = 0.0  # cm by which the reaction norm moves over the history, with no cause named
    good_years: tuple[float, ...] = ()  # ln of each year's multiplier on growth

    @property
    def capacity(self) -> float:
        """The growth trait: growth in an empty sea."""
        return float(self.growth * np.exp(self.crowding))

    @property
    def genetic_cv(self) -> float:
        """Of the intercept."""
        return float(self.pmrn_spread * self.heritability**0.5)

    @property
    def genetic_share(self) -> float:
        """Of all the variance in length at maturation. Unlike `heritability`, it counts the chance in `width` too."""
        by_chance = (self.width / np.log(9) * np.pi) ** 2 / 3
        expressed = (self.pmrn_spread * self.pmrn_intercept) ** 2
        return float(self.heritability * expressed / (expressed + by_chance))

    def laws(self, weight: Weight, variation: Variation, *, f_is_mean_of_age: bool) -> Laws:
        means = np.array([getattr(self, trait) for trait in TRAITS], np.float64)
        is_intercept = np.array(TRAITS) == "pmrn_intercept"
        variance = (means * np.where(is_intercept, self.pmrn_spread, variation.expressed_cv)) ** 2
        genetic = variance * np.where(is_intercept, self.heritability, variation.heritability)
        return Laws(
            means=means,
            genetic_variance=genetic,
            other_variance=variance - genetic,
            spread=_spread(),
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
        )


@cache
def _spread() -> Values:
    """Evenly spread standard normals, with exactly no mean and no correlation: a row for each trait."""
    points = ndtri(qmc.Sobol(4, scramble=False).random(_FISH) + 0.5 / _FISH).T
    return np.ascontiguousarray(np.linalg.solve(np.linalg.cholesky(points @ points.T / _FISH), points))
