"""Declares the laws of maturation."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ibm import kernels
from ibm.biology.law_base import FeelsTemperature, Heritable, Law
from ibm.biology.weight_and_newborns import OLDEST
from ibm.kernels.constants import Array
from ibm.parameters.age_tables import LengthAtAge
from ibm.parameters.base import KeyMistake, parameter
from ibm.parameters.yearly_values import Temperature

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call


class Maturation(Law):
    """The law decides when an immature fish matures. A mature fish stays mature."""

    variant_key: ClassVar[str] = "law"

    def is_due(self, traits: Mapping[str, float], age: int, length: float) -> bool:
        """Tells whether such a fish is more likely to mature than not in every year, before any correction.

        Only the check of gears uses this. With a law that does not override it, fish grow on without gonads.
        """
        return False

    def mature(self) -> "Call":
        raise NotImplementedError


class ReactionNorm(Maturation, FeelsTemperature):
    """A fish with L > 0 matures with the probability 1 / (1 + exp(-ln(9) * (L - midpoint) / width)). The midpoint is
    pmrn_intercept + pmrn_slope * age + temperature_effect * T + correction(age).
    """

    traits: ClassVar[tuple[Heritable, ...]] = (
        Heritable("pmrn_intercept", "reaction norm intercept", "cm", deviate=1, has_natural_zero=True),
        Heritable("pmrn_slope", "reaction norm slope", "cm/yr", deviate=2),
    )
    law: Literal["reaction_norm"] = "reaction_norm"
    width: float = parameter("Distance between the lengths at which 25% and 75% mature", "cm", ge=1e-6, le=1e4)
    temperature: Temperature = parameter("T, or any other driver", "degC", 0.0)
    temperature_effect: float = parameter("This * T is added to the midpoint", "cm/degC", 0.0, ge=-100, le=100)
    correction: LengthAtAge | None = parameter("Added to the midpoint", "cm", None)

    def is_due(self, traits: Mapping[str, float], age: int, length: float) -> bool:
        return bool(length > traits["pmrn_intercept"] + traits["pmrn_slope"] * age + np.max(self.warmth))

    def chance(self, intercept: Array, slope: Array, age: Array, length: Array) -> Array:
        """Gives each fish's probability of maturing, as the kernel does. The law must hold the values of one year."""
        midpoint = intercept + slope * age + self.warmth
        midpoint += self.correction.at_every_age()[age] if self.correction else 0
        return np.asarray(0.5 + 0.5 * np.tanh(math.log(3) / self.width * (length - midpoint)))

    def mature(self) -> "Call":
        norm = {"steepness": math.log(9) / self.width, "shift": self.warmth}
        if self.correction is None:
            return kernels.maturation.mature_by_reaction_norm(**norm)
        return kernels.maturation.mature_by_corrected_norm(correction=self.correction.at_every_age(), **norm)


class HeritableAge(Maturation):
    """A fish matures at the whole age nearest to its expressed `maturation_age`, from `youngest` to `oldest`."""

    traits: ClassVar[tuple[Heritable, ...]] = (
        Heritable("maturation_age", "maturation age", "yr", deviate=1, has_natural_zero=True),
    )
    law: Literal["age"] = "age"
    youngest: int = parameter("Youngest age at maturation", "yr", ge=0, le=OLDEST)
    oldest: int = parameter("Age by which every fish has matured", "yr", ge=0, le=OLDEST)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.oldest < self.youngest:
            raise KeyMistake("oldest", "must not be below `youngest`.")
        return self

    def is_due(self, traits: Mapping[str, float], age: int, length: float) -> bool:
        return age >= min(max(round(traits["maturation_age"]), self.youngest), self.oldest)

    def mature(self) -> "Call":
        return kernels.maturation.mature_by_age(youngest=self.youngest, oldest=self.oldest)
