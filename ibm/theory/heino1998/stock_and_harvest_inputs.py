"""Defines the inputs of the model of Heino (1998): the stock's parameters, and the harvest of each fishery."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ibm.parameters.base import parameter
from ibm.support.errors import UserError
from ibm.theory.argument_checks import Array, CheckedParameters, NonNegative

Fishery = Literal["spawner", "feeder"]
Strategy = Literal["rate", "escapement", "quota"]
Noise = Literal["none", "survival", "both"]


class Harvest(CheckedParameters):
    """Says how one fishery sets its yearly quota."""

    strategy: Strategy = parameter('A constant "rate", a constant "escapement" after fishing, or a fixed "quota"')
    level: float = parameter("F, the escapement E or the quota Q", "1/year or kg", ge=0)


class Model(CheckedParameters):
    """Holds the parameters, which describe Northeast Arctic cod.

    The defaults are the published values, except for the growth curve. The paper's table of weights is not available,
    so a curve that is fitted to the ICES stock weights of 1983 stands in, unless you give `weights`. That `burn_in`,
    `yield_years` and `invasion_years` are in years is assumed.
    """

    max_age: int = parameter("Oldest age", "years", 30, ge=2, le=200)
    mortality: float = parameter("M, natural mortality from age 1 on", "1/year", 0.2, ge=0)
    newborn_survival: float = parameter("s, survival of uncrowded newborns to age 1", "", 4.75e-6, gt=0, le=1)
    capacity: float = parameter("K, of Ricker crowding", "newborns", 4.1e14, gt=0)
    fecundity: float = parameter("C, female eggs per body mass", "1/kg", 250_000.0, gt=0)
    gsi: float = parameter("P, share of body mass that is spawned", "", 0.1, ge=0, lt=1)
    first_feeder_age: int = parameter("aF, youngest age in the feeder fishery", "years", 4, ge=1)

    original_maturation_age: int = parameter("aM before any evolution", "years", 6)
    earliest_maturation_age: int = parameter("Lowest aM that can evolve", "years", 4, ge=1)
    latest_maturation_age: int = parameter("Highest aM that can evolve", "years", 15)

    asymptotic_weight: float = parameter("Winf, of the stand-in growth curve", "kg", 33.0, gt=0)
    growth_rate: float = parameter("k, of the stand-in growth curve", "1/year", 0.1, gt=0)
    age_at_zero_weight: float = parameter("t0, of the stand-in growth curve", "years", 0.44)
    weights: dict[int, tuple[NonNegative, ...]] | None = parameter(
        "In place of that curve: for each maturation age, the weights at ages 0 to max_age", "kg", None
    )

    survival_sd: float = parameter("SD of the yearly factor es on newborn survival", "", 0.2, ge=0)
    estimate_sd: float = parameter("SD of the yearly factor ex on the estimated stock", "", 0.2, ge=0)
    burn_in: int = parameter("Time that is discarded before anything is measured", "years", 2000, ge=1)
    yield_years: int = parameter("Time over which yield is averaged", "years", 1000, ge=1)
    invasion_years: int = parameter("Time over which a mutant's growth is averaged", "years", 5000, ge=1)

    @model_validator(mode="after")
    def _ages_fit(self) -> Self:
        if self.original_maturation_age not in self.maturation_ages or self.latest_maturation_age > self.max_age:
            raise ValueError(
                "earliest_maturation_age, original_maturation_age, latest_maturation_age and max_age must be in that "
                f"order, not {self.earliest_maturation_age}, {self.original_maturation_age}, "
                f"{self.latest_maturation_age} and {self.max_age}."
            )
        if self.first_feeder_age > self.max_age:
            raise ValueError(f"first_feeder_age = {self.first_feeder_age} is above max_age = {self.max_age}.")
        return self

    @model_validator(mode="after")
    def _weights_fit(self) -> Self:
        if self.weights is None:
            return self
        if unused := sorted(self.model_fields_set & {"asymptotic_weight", "growth_rate", "age_at_zero_weight"}):
            raise ValueError(f"weights replaces the growth curve, so {unused[0]} would have no effect. Leave it out.")
        if sorted(self.weights) != list(self.maturation_ages):
            raise ValueError(
                f"weights has the maturation ages {sorted(self.weights)}, but needs each from earliest_maturation_age "
                f"= {self.earliest_maturation_age} to latest_maturation_age = {self.latest_maturation_age}."
            )
        for age, column in self.weights.items():
            if len(column) != self.max_age + 1:
                raise ValueError(
                    f"weights[{age}] has {len(column)} values, but needs one for each age from 0 to {self.max_age}."
                )
        return self

    @property
    def maturation_ages(self) -> range:
        return range(self.earliest_maturation_age, self.latest_maturation_age + 1)

    def weight_at_age(self, maturation_age: int) -> Array:
        """Gives kg at ages 0 to `max_age`. The stand-in is von Bertalanffy's curve, less a share P per spawning."""
        if maturation_age not in self.maturation_ages:
            raise UserError(
                f"The maturation age {maturation_age} is outside the model's earliest_maturation_age = "
                f"{self.earliest_maturation_age} to latest_maturation_age = {self.latest_maturation_age}."
            )
        if self.weights is not None:
            return np.array(self.weights[maturation_age], dtype=np.float64)
        ages = np.arange(self.max_age + 1)
        grown = -np.expm1(-self.growth_rate * np.maximum(0, ages - self.age_at_zero_weight))
        weight: Array = self.asymptotic_weight * grown**3 * (1 - self.gsi) ** np.maximum(0, ages - maturation_age)
        return weight


COD = Model()
