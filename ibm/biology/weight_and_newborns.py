"""Declares the length-weight relationship, and the age and length of a newborn."""

import math

from ibm.kernels.constants import AGES
from ibm.parameters.base import Parameters, parameter

OLDEST = AGES - 6


class Weight(Parameters):
    """A fish's weight is W = coefficient * L^exponent, in kg and cm."""

    coefficient: float = parameter("Weight at 1 cm", "kg/cm^exponent", ge=1e-9, le=1e-2)
    exponent: float = parameter("Exponent of length", ge=1, le=5)

    def at(self, length: float) -> float:
        return self.coefficient * math.pow(length, self.exponent)

    @property
    def for_kernels(self) -> dict[str, float]:
        return {"weight_coefficient": self.coefficient, "weight_exponent": self.exponent}


class Newborn(Parameters):
    """A newborn enters the population with this age and length."""

    age: int = parameter("Age on entering", "yr", ge=0, lt=OLDEST)
    length: float = parameter("Length on entering", "cm", ge=0, le=1e3)
    survival_to_recruitment: float = parameter(
        "Survival to the age at which recruits are counted: newborns = recruits / this", default=1.0, ge=1e-6, le=1
    )
