"""Declares, by age, which of the fish that a fleet kills are landed, and what they weigh."""

from ibm.parameters.age_tables import FactorAtAge, LengthAtAge, ShareAtAge
from ibm.parameters.base import Parameters, parameter


class Sorting(Parameters):
    """The catch is split into landings and dead discards, as an assessment gives them by age. The odds that a killed
    fish of length L is landed are landed_share / (1 - landed_share) * exp(steepness * (L - at_length)). No fish under
    `landing_length` is landed. `discard_mortality` applies only to those undersized fish.
    """

    landed_share: ShareAtAge = parameter("Share landed at `at_length`", default=1.0, validate_default=True)
    at_length: LengthAtAge = parameter("Length at which that share holds", "cm", 0.0, validate_default=True)
    steepness: float = parameter("Effect of length on the odds; 0 means none", "1/cm", 0.0, ge=0, le=1e3)
    landed_condition: FactorAtAge = parameter(
        "Multiplies the weight of a landed fish, as `catch_condition` does", default=1.0, validate_default=True
    )
    discard_condition: FactorAtAge = parameter("The same for a discard", default=1.0, validate_default=True)

    @property
    def discards(self) -> bool:
        share = self.landed_share
        return bool((share.at_every_age()[..., share.youngest :] < 1).any())
