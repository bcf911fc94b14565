"""Declares crowding, which sets the year's food, and the growth laws, which turn intake into length and gonads."""

import math
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from ibm import kernels
from ibm.biology.law_base import FeelsTemperature, Heritable, Law
from ibm.biology.weight_and_newborns import OLDEST, Weight
from ibm.kernels.constants import AGES
from ibm.parameters.age_tables import AgeTable, FactorAtAge
from ibm.parameters.base import parameter
from ibm.parameters.yearly_values import Factor, Temperature, Yearly

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call


class Crowding(Law):
    """Growth is multiplied by D, which depends on the weight B of all fish at the census."""

    variant_key: ClassVar[str] = "law"

    @property
    def in_an_empty_sea(self) -> float:
        """Gives the highest possible D. A law that does not override this allows any D."""
        return math.inf

    def crowd(self, growth: "Growth") -> "Call":
        raise NotImplementedError


class LinearCrowding(Crowding):
    """D = max(0, 1 - strength * (B / reference_biomass - 1))."""

    law: Literal["linear"] = "linear"
    strength: float = parameter("Gain in growth at a biomass of 0; 0 means no crowding", ge=0, le=1e3)
    reference_biomass: float = parameter("Biomass at which D is 1", "kg", ge=1e-9, le=1e18)

    @property
    def in_an_empty_sea(self) -> float:
        return 1 + self.strength

    def crowd(self, growth: "Growth") -> "Call":
        return kernels.growth.crowd_linearly(
            strength=self.strength, reference_biomass=self.reference_biomass, **growth.year
        )


class ExponentialCrowding(Crowding):
    """D = exp(-rate * B)."""

    law: Literal["exponential"] = "exponential"
    rate: float = parameter("Strength of crowding; 0 means none", "1/kg", ge=0, le=1e9)

    @property
    def in_an_empty_sea(self) -> float:
        return 1.0

    def crowd(self, growth: "Growth") -> "Call":
        return kernels.growth.crowd_exponentially(rate=self.rate, **growth.year)


class Growth(Law, FeelsTemperature):
    """A fish's intake is max(0, expressed growth * D * E * Normal(1, individual_sd)), where the year's
    E = environment * exp(temperature_effect * T) * exp(Normal(-year_sd^2 / 2, year_sd)).
    """

    variant_key: ClassVar[str] = "law"
    traits: ClassVar[tuple[Heritable, ...]] = (
        Heritable("growth", "growth capacity", "", deviate=0, has_natural_zero=True),
        Heritable("gsi", "gonado-somatic index", deviate=3, has_natural_zero=True),
    )

    environment: Factor = parameter("Multiplier for known good and bad years", default=1.0)
    year_sd: float = parameter("SD of the log of the year's food", default=0.0, ge=0, le=3)
    individual_sd: float = parameter("SD of each fish's own yearly multiplier", default=0.0, ge=0, le=3)
    from_age: int = parameter("Younger fish do not grow", "yr", 0, ge=0, le=OLDEST)
    temperature: Temperature = parameter("T, or any other driver", "degC", 0.0)
    temperature_effect: float = parameter("Intake is multiplied by exp(this * T)", "1/degC", 0.0, ge=-10, le=10)

    @property
    def year(self) -> dict[str, Yearly]:
        """Gives the kernels' parameters for the year's environment E."""
        return {"environment": self.environment, "warmth": self.warmth, "year_sd": self.year_sd}

    @property
    def trait_unit(self) -> str:
        raise NotImplementedError

    def length_exponent(self, weight: Weight) -> float:
        """Gives the power of lifelong intake to which immature length is proportional: 1 if intake is in cm."""
        return 1.0

    def length_after(self, length: float, intake: float, gsi: float, weight: Weight) -> float:
        """Gives a fish's length a year later, before any correction. The GSI of an immature fish is 0.

        Only the check of gears uses it. A law that does not give it allows any length.
        """
        return math.inf

    def feed(self) -> "Call":
        return kernels.growth.feed(individual_sd=self.individual_sd, from_age=self.from_age)

    def grow(self, weight: Weight) -> "Call":
        raise NotImplementedError


class AllometricGrowth(Growth):
    """With W in grams and b the exponent: W'^b = (W^b + b * intake) / (1 + b * r). r is 0 for the immature, and else
    the expressed GSI held to [0, intake / W^b], so that no fish shrinks. Gonads weigh r * W'.
    """

    law: Literal["allometric"] = "allometric"
    exponent: float = parameter("b: intake scales with weight to the power 1 - b", ge=0.05, le=1)

    @property
    def trait_unit(self) -> str:
        return f"g^{self.exponent:g}/yr"

    def length_exponent(self, weight: Weight) -> float:
        return 1 / (self.exponent * weight.exponent)

    def length_after(self, length: float, intake: float, gsi: float, weight: Weight) -> float:
        grown = (math.pow(1000 * weight.at(length), self.exponent) + self.exponent * intake) / (1 + self.exponent * gsi)
        return math.pow(grown / math.pow(1000 * weight.coefficient, self.exponent), self.length_exponent(weight))

    def grow(self, weight: Weight) -> "Call":
        intake_scale = math.pow(1000 * weight.coefficient, -self.exponent)
        return kernels.growth.grow_allometrically(
            exponent=self.exponent, intake_scale=intake_scale, **weight.for_kernels
        )


class LinearGrowth(Growth):
    """L' = (L + intake) / (1 + slowing + gonad_cost / 3 * r). r is 0 for the immature, and else the expressed GSI.
    Gonads weigh r * W'.
    """

    law: Literal["linear"] = "linear"
    gonad_cost: float = parameter("Energy in gonads relative to the same weight of body", ge=0, le=1e3)
    slowing: float = parameter("Slowing of growth with length, from `from_age`", default=0.0, ge=-0.1, le=10)
    correction: FactorAtAge | None = parameter("Multiplies L', by the age in which a fish grows", default=None)
    final_age: int | None = parameter("Fish of this age and older keep their length", "yr", None, ge=0, le=OLDEST)

    @property
    def trait_unit(self) -> str:
        return "cm/yr"

    def length_after(self, length: float, intake: float, gsi: float, weight: Weight) -> float:
        return (length + intake) / (1 + self.slowing + self.gonad_cost / 3 * gsi)

    def grow(self, weight: Weight) -> "Call":
        law = {"gonad_cost": self.gonad_cost, "slowing": self.slowing, "from_age": self.from_age, **weight.for_kernels}
        if self.correction is None and self.final_age is None:
            return kernels.growth.grow_linearly(**law)
        return kernels.growth.grow_linearly_by_age(
            correction=(self.correction or AgeTable(np.ones(1))).at_every_age(),
            final_age=AGES - 1 if self.final_age is None else self.final_age,
            **law,
        )
