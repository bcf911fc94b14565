"""Declares the laws of natural mortality."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ibm import kernels
from ibm.biology.law_base import FeelsTemperature, Law
from ibm.parameters.age_tables import RateAtAge
from ibm.parameters.base import TRAIT_UNIT, KeyMissing, parameter
from ibm.parameters.yearly_values import Factor, Rate, Share, Temperature

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call


class Mortality(Law, FeelsTemperature):
    """The law gives each fish its natural mortality M."""

    variant_key: ClassVar[str] = "law"

    temperature: Temperature = parameter("T, or any other driver", "degC", 0.0)
    temperature_effect: float = parameter("M is multiplied by exp(this * T)", "1/degC", 0.0, ge=-10, le=10)

    def risks(self) -> "list[Call]":
        """Gives the steps that set each fish's M."""
        if np.any(self.warmth):
            return [self.risk(), kernels.mortality.scale_risk_by_temperature(warmth=self.warmth)]
        return [self.risk()]

    def risk(self) -> "Call":
        raise NotImplementedError


class SizeDependentMortality(Mortality):
    """M = background + predation * L^-predation_exponent * (1 + foraging * G^foraging_exponent), where G is
    max(0, expressed growth).
    """

    law: Literal["size"] = "size"
    background: Rate = parameter("Part of M that is the same for all fish", "1/yr")
    predation: Factor = parameter("Predation on a fish of 1 cm", "1/yr", 0.0)
    predation_exponent: float = parameter("How fast predation falls with length", default=1.0, ge=0, le=10)
    foraging: float = parameter("Extra predation on fish that grow fast", default=0.0, ge=0, le=1e6)
    foraging_exponent: float = parameter("How fast that risk rises with growth", default=1.0, gt=0, le=20)

    def risk(self) -> "Call":
        return kernels.mortality.risk_by_size(
            background=self.background,
            predation=self.predation,
            predation_exponent=self.predation_exponent,
            foraging=self.foraging,
            foraging_exponent=self.foraging_exponent,
        )


class GrowthSurvivalTradeOff(Mortality):
    """exp(-M) = (1 - background_fraction) * (1 - genetic growth / lethal_growth).

    The last factor is limited to [0, 1].
    """

    law: Literal["growth_trade_off"] = "growth_trade_off"
    background_fraction: Share = parameter("Share that die each year, apart from the cost of growth")
    lethal_growth: float = parameter("Genetic growth that no fish survives", TRAIT_UNIT, ge=1e-6, le=1e12)

    def risk(self) -> "Call":
        return kernels.mortality.risk_by_growth(
            background_fraction=self.background_fraction, lethal_growth=self.lethal_growth
        )


class MortalityAtAge(Mortality):
    """M = rates(age, year) * (max(0, expressed growth) / reference_growth)^growth_cost. For a mature fish it is also
    multiplied by (max(0, expressed GSI) / reference_gsi)^gsi_cost.
    """

    law: Literal["at_age"] = "at_age"
    rates: RateAtAge = parameter("M of a fish with the reference growth", "1/yr")
    growth_cost: float = parameter("How fast M rises with growth", default=0.0, ge=0, le=20)
    reference_growth: float | None = parameter(
        "Growth at which M is `rates`; needed with a `growth_cost`", TRAIT_UNIT, None, ge=1e-6, le=1e6
    )
    gsi_cost: float = parameter("How fast a mature fish's M rises with its GSI", default=0.0, ge=0, le=20)
    reference_gsi: float | None = parameter("GSI at which M is `rates`, for `gsi_cost`", default=None, ge=1e-6, le=1e6)

    @model_validator(mode="after")
    def _has_its_references(self) -> Self:
        for trait in ("growth", "gsi"):
            if getattr(self, f"{trait}_cost") and getattr(self, f"reference_{trait}") is None:
                raise KeyMissing(f"reference_{trait}", f", and `{trait}_cost` needs it. Try `trait.{trait}.mean`.")
        return self

    def risk(self) -> "Call":
        return kernels.mortality.risk_by_age(
            rates=self.rates.at_every_age(),
            growth_cost=self.growth_cost,
            reference_growth=self.reference_growth or 1.0,
            gsi_cost=self.gsi_cost,
            reference_gsi=self.reference_gsi or 1.0,
        )
