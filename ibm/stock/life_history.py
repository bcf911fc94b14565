"""Defines the parameters that are fitted to a stock: its life history and its gear."""

from dataclasses import dataclass

import numpy as np

from ibm.assessment.arrays_with_gaps import Values

GONAD_COST = 1.0
TRAITS = ("growth", "gsi", "pmrn_intercept", "pmrn_slope")  # in the order of `expectation.Laws`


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
        return at_every_age(self.growth_correction, ages) * np.where(
            np.arange(ages) == self.final_age - 1, self.final_growth, 1
        )


def at_every_age(by_age: tuple[float, ...], ages: int) -> Values:
    """Returns a value for each of so many ages, by repeating the last one."""
    return np.array(by_age, np.float64)[np.minimum(np.arange(ages), len(by_age) - 1)]
