"""Length, weight, and what a fish is at birth."""

import math

from ibm.kernels.layout import AGES
from ibm.parameters.base import Parameters, parameter

OLDEST = AGES - 6


class Weight(Parameters):
    """W = coefficient * L^exponent, in kg and cm."""

    coefficient: float = parameter("Weight at 1 cm", "kg/cm^exponent", ge=1e-9, le=1e-2)
    exponent: float = parameter("Of length", ge=1, le=5)

    def at(self, length: float) -> float:
        return self.coefficient * math.pow(length, self.exponent)

    @property
    def for_kernels(self) -> dict[str, float]:
        return {"weight_coefficient": self.coefficient, "weight_exponent": self.exponent}


class Newborn(Parameters):
    """A fish as it enters the population."""

    age: int = parameter("Age on entering", "yr", ge=0, lt=OLDEST)
    length: float = parameter("Length on entering", "cm", ge=0, le=1e3)
    survival_to_recruitment: float = parameter(
        "Newborns = recruits / this, where recruits are counted at a later age", default=1.0, ge=1e-6, le=1
    )
