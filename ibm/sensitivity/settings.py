"""The keys of a sensitivity file."""

from typing import Literal, Self

from pydantic import model_validator

from ibm.parameters.base import KeyMistake, parameter
from ibm.study.refusals.magnitudes import as_a_share
from ibm.trials.settings import Common, Period


class Result(Period):
    """One number for each run: a statistic of a variable over the years `from` to `to`, or over all."""

    variable: str = parameter("Any that a study can record")
    statistic: Literal["mean", "sum", "min", "max", "npv"] = parameter("Over the years", default="mean")
    discount: float | None = parameter("Of `npv`, back to the first year: 0.02 is 2%", "1/yr", None, gt=-1, le=10)
    age: int | None = parameter("Of a variable at age", "yr", None, ge=0)
    effect_of_evolution: bool = parameter("With evolution less without, on the same random numbers", default=False)

    @model_validator(mode="after")
    def _is_discounted_if_need_be(self) -> Self:
        if (self.statistic == "npv") != (self.discount is not None):
            problem = "is missing, and `npv` needs it." if self.discount is None else 'belongs to statistic = "npv".'
            raise KeyMistake("discount", problem)
        if self.discount is not None and self.discount >= 1:
            raise KeyMistake("discount", as_a_share(self.discount))
        return self


class SensitivitySettings(Common):
    samples: int = parameter("A power of 2; the study is run samples * (keys + 3) times", default=256, ge=8)
    result: dict[str, Result] = parameter("A table for each result, such as [result.yield]", default={})

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if self.samples.bit_count() != 1:
            above = 1 << self.samples.bit_length()
            raise KeyMistake("samples", f"must be a power of 2, such as {above // 2} or {above}, not {self.samples}.")
        return self
