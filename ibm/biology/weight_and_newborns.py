"""Declares the length-weight relationship, and the age and length of a newborn."""

import math

import numpy as np

from ibm.kernels.constants import AGES
from ibm.parameters.base import Parameters, parameter
from ibm.parameters.yearly_values import Multiple, Yearly

OLDEST = AGES - 6


class Weight(Parameters):
    """A fish's weight is W = coefficient * L^exponent, in kg and cm. It takes the year's `condition` when the fish is
    born, grows or is caught.
    """

    coefficient: float = parameter("Weight at 1 cm", "kg/cm^exponent", ge=1e-9, le=1e-2)
    exponent: float = parameter("Exponent of length", ge=1, le=5)
    condition: Multiple | None = parameter("Multiplies W in fat and thin years, and changes no length", default=None)

    @property
    def yearly_factor(self) -> Yearly:
        """Gives the condition, which is 1 unless it is stated."""
        return 1.0 if self.condition is None else self.condition

    def at(self, length: float) -> float:
        """Gives the weight at a condition of 1."""
        return self.coefficient * math.pow(length, self.exponent)

    @property
    def of_founders(self) -> "Weight":
        """Gives the relation of the first year, with its condition as a part of the coefficient."""
        coefficient = self.coefficient * float(np.ravel(self.yearly_factor)[0])
        return self.model_copy(update={"coefficient": coefficient, "condition": None})

    @property
    def for_kernels(self) -> dict[str, Yearly]:
        return {"weight_coefficient": self.coefficient * self.yearly_factor, "weight_exponent": self.exponent}


class Newborn(Parameters):
    """A newborn enters the population with this age and length."""

    age: int = parameter("Age on entering", "yr", ge=0, lt=OLDEST)
    length: float = parameter("Length on entering", "cm", ge=0, le=1e3)
    survival_to_recruitment: float = parameter(
        "Survival to the age at which recruits are counted: newborns = recruits / this", default=1.0, ge=1e-6, le=1
    )
