"""Declares the numbers at age that a counted stock is made to follow, as in a hindcast."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from ibm.kernels.constants import AGES
from ibm.parameters.age_tables import NumberAtAge
from ibm.parameters.base import KeyMistake, Parameters, parameter

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call

_FISH_IN = {"fish": 1.0, "thousands": 1e3, "millions": 1e6}


class ObservedNumbers(Parameters):
    """At the start of each year, the counts of each age are multiplied by one factor, so that they add up to the given
    number of whole fish. Deaths then decide which fish of an age live, but not how many. Ages outside the table are
    left as they are, and an age with no living fish stays empty. This table needs `cohort_size`.
    """

    at_age: NumberAtAge = parameter("Numbers at the start of the year, before the first process of `order`")
    unit: Literal["fish", "thousands", "millions"] = parameter("Unit of those numbers")
    plus_group: bool = parameter("Whether the last number includes all older fish")

    @model_validator(mode="after")
    def _leaves_younger_fish(self) -> Self:
        if self.at_age.younger is not None:
            raise KeyMistake("at_age.younger", "is not used, since younger fish are left as they are. Remove it.")
        return self

    def rescale(self) -> list["Call"]:
        from ibm.kernels import rescaling

        table = self.at_age
        end = table.from_age + table.values.shape[-1]
        numbers = np.full((*table.values.shape[:-1], AGES), rescaling.NOT_GIVEN)
        numbers[..., table.from_age : end] = np.rint(table.values * _FISH_IN[self.unit])
        pooled_from = (end if self.plus_group else AGES) - 1
        return [
            rescaling.count_by_age(pooled_from=pooled_from),
            rescaling.rescale_counts(pooled_from=pooled_from, numbers=numbers),
        ]
