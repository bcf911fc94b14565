"""A yearly driver on a process."""

from typing import Self

import numpy as np
from pydantic import model_validator

from ibm.parameters.base import KeyMissing, Parameters
from ibm.parameters.yearly_values import Yearly


class FeelsTemperature(Parameters):
    # For a table that has the keys `temperature` and `temperature_effect`, and says there what they do.

    @model_validator(mode="after")
    def _feels_its_temperature(self) -> Self:
        if np.any(vars(self)["temperature"]) and "temperature_effect" not in self.model_fields_set:
            raise KeyMissing("temperature_effect", ", and `temperature` does nothing without it.")
        return self

    @property
    def warmth(self) -> Yearly:
        """temperature_effect * T."""
        warmth: Yearly = vars(self)["temperature_effect"] * vars(self)["temperature"]
        return warmth
