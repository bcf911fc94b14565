"""Defines the base classes by which a biological law declares its traits, its states and its use of temperature.

The layout of a fish, its birth, its saving and its records all follow from the traits and states that laws declare.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ibm.parameters.base import KeyMissing, Parameters, Variants
from ibm.parameters.yearly_values import Yearly


class Heritable(NamedTuple):
    """Declares a trait, whose values a study gives in `[trait.NAME]`."""

    name: str
    meaning: str
    unit: str = "1"  # empty if the growth law sets the unit
    # The usual traits share one draw of four normal deviates, and this says which is theirs. Others draw by name.
    deviate: int | None = None
    has_natural_zero: bool = False  # so that a ratio of two values means something


class Law(Variants):
    """Describes one form of a built-in process, with the traits and states that it needs."""

    traits: ClassVar[tuple[Heritable, ...]] = ()
    states: ClassVar[Mapping[str, float]] = {}  # and what founders and newborns start with


class FeelsTemperature(Parameters):
    # For a table that has the keys `temperature` and `temperature_effect`, and says there what they do.

    @model_validator(mode="after")
    def _feels_its_temperature(self) -> Self:
        if np.any(vars(self)["temperature"]) and "temperature_effect" not in self.model_fields_set:
            raise KeyMissing("temperature_effect", ", and `temperature` does nothing without it.")
        return self

    @property
    def warmth(self) -> Yearly:
        """Gives temperature_effect * T."""
        warmth: Yearly = vars(self)["temperature_effect"] * vars(self)["temperature"]
        return warmth
