"""Declares the gears, each of which gives the share of a fleet's F that acts on a fish of a given length."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ibm import kernels
from ibm.kernels.constants import TABLE_POINTS
from ibm.parameters.age_tables import FactorAtAge
from ibm.parameters.base import KeyMistake, Variants, parameter
from ibm.parameters.yearly_values import Length

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call

Curve = NDArray[np.float64]


class Selectivity(Variants):
    """Selectivity is the share of a fleet's F that acts on a fish of length L."""

    variant_key: ClassVar[str] = "shape"
    default_variant: ClassVar[str | None] = "logistic"

    correction: FactorAtAge | None = parameter(
        "Multiplies selectivity. It is dropped if a later layer or a phase sets any key of the gear", default=None
    )

    @property
    def has_a_size_limit(self) -> bool:
        return False

    def at(self, lengths: ArrayLike) -> Curve:
        raise NotImplementedError

    def select(self) -> "Call":
        raise NotImplementedError


class Logistic(Selectivity):
    """As in a trawl, selectivity is 1 / (1 + exp(-steepness * (L - l50)))."""

    shape: Literal["logistic"] = "logistic"
    l50: Length = parameter("Length at which half are retained", "cm")
    steepness: float = parameter("ln(9) divided by the range from 25% to 75% retained", "1/cm", gt=0, le=1e6)

    def at(self, lengths: ArrayLike) -> Curve:
        return np.asarray(np.exp(-np.logaddexp(0, -self.steepness * (np.asarray(lengths) - self.l50))))

    def select(self) -> "Call":
        return kernels.selectivity.select_logistic(l50=self.l50, steepness=self.steepness)


class KnifeEdge(Selectivity):
    """Selectivity is 1 from `min_length` up, and 0 below."""

    shape: Literal["knife_edge"] = "knife_edge"
    min_length: Length = parameter("Smallest length caught", "cm")

    @property
    def has_a_size_limit(self) -> bool:
        return bool(np.any(self.min_length))

    def at(self, lengths: ArrayLike) -> Curve:
        return np.asarray(np.asarray(lengths) >= self.min_length, np.float64)

    def select(self) -> "Call":
        return kernels.selectivity.select_slot(min_length=self.min_length, max_length=np.inf)


class SlotLimit(Selectivity):
    """Selectivity is 1 from `min_length` to `max_length`, and 0 outside."""

    shape: Literal["slot"] = "slot"
    min_length: Length = parameter("Smallest length caught", "cm")
    max_length: Length = parameter("Largest length caught", "cm")

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if np.any(self.max_length <= self.min_length):
            raise KeyMistake("max_length", "must be above `min_length`.")
        return self

    @property
    def has_a_size_limit(self) -> bool:
        return True

    def at(self, lengths: ArrayLike) -> Curve:
        lengths = np.asarray(lengths)
        return np.asarray((lengths >= self.min_length) & (lengths <= self.max_length), np.float64)

    def select(self) -> "Call":
        return kernels.selectivity.select_slot(min_length=self.min_length, max_length=self.max_length)


class Dome(Selectivity):
    """As in a gillnet, selectivity is exp(-((L - peak_length) / spread)^2 / 2)."""

    shape: Literal["dome"] = "dome"
    peak_length: Length = parameter("Length caught best", "cm")
    spread: float = parameter("Standard deviation of the bell", "cm", ge=1e-3, le=1e6)

    def at(self, lengths: ArrayLike) -> Curve:
        return np.asarray(np.exp(-0.5 * ((np.asarray(lengths) - self.peak_length) / self.spread) ** 2))

    def select(self) -> "Call":
        return kernels.selectivity.select_dome(peak_length=self.peak_length, spread=self.spread)


class Tabulated(Selectivity):
    """Selectivity is interpolated linearly between points. The first and last values hold beyond the ends."""

    shape: Literal["table"] = "table"
    lengths: list[Annotated[float, Field(ge=0, le=1e4)]] = parameter(
        "Lengths, in rising order", "cm", min_length=2, max_length=TABLE_POINTS
    )
    values: list[Annotated[float, Field(ge=0, le=100)]] = parameter("Selectivity at each length")

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if any(longer - shorter < 1e-3 for shorter, longer in pairwise(self.lengths)):
            raise KeyMistake("lengths", "must rise from each to the next, by 0.001 cm or more.")
        if len(self.values) != len(self.lengths):
            raise KeyMistake("values", f"has {len(self.values)} numbers for {len(self.lengths)} lengths.")
        return self

    def at(self, lengths: ArrayLike) -> Curve:
        return np.asarray(np.interp(np.asarray(lengths, np.float64), self.lengths, self.values))

    def select(self) -> "Call":
        return kernels.selectivity.select_from_table(points=len(self.lengths), lengths=self.lengths, values=self.values)
