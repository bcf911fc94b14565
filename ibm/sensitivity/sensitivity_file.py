"""Defines and reads a sensitivity file. All that can be refused is refused here, before anything runs."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import model_validator

from ibm.fishery.economy import net_present_value
from ibm.parameters.base import KeyMistake, parameter
from ibm.records.variables import Variable
from ibm.results.find_gene_records import gene_variables, settled_size, start_of_parenthood
from ibm.study import Study
from ibm.study.error_messages import Mistake, blaming
from ibm.study.key_lookup import Key
from ibm.study.run_checks.implausible_values import as_a_share
from ibm.study.sweep import SCENARIO
from ibm.support.errors import UserError
from ibm.trials.batches import check_effort
from ibm.trials.settings_file import CommonSettings, Period, SettingsFile, Source, check_recorded, recording
from ibm.trials.varied_keys import VariedKeys

Measure: TypeAlias = Callable[[xr.Dataset], xr.DataArray]


class Result(Period):
    """Asks for one number from each run: a statistic of a variable over the years `from` to `to`, or over all."""

    variable: str = parameter("Any variable that a study can record")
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


class SensitivitySettings(CommonSettings):
    samples: int = parameter("A power of 2; the study is run samples * (keys + 3) times", default=256, ge=8)
    result: dict[str, Result] = parameter("A table for each result, such as [result.yield]", default={})

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if self.samples.bit_count() != 1:
            above = 1 << self.samples.bit_length()
            raise KeyMistake("samples", f"must be a power of 2, such as {above // 2} or {above}, not {self.samples}.")
        return self


def stated_measure(name: str, result: Result, variable: Variable, study: Study) -> Measure:
    """Checks a [result] table, and returns the function that takes this result from some runs."""
    at = ("result", name)
    if variable.per_run:
        for word in (word for word in ("from", "to", "statistic") if Result.words()[word] in result.model_fields_set):
            raise Mistake((*at, word), f"has no use, since '{variable.name}' has one value for a whole run.")
    elif result.first is not None or result.last is not None:
        check_recorded(at, result.within(study.years), study)
    if variable.ages is None and result.age is not None:
        raise Mistake((*at, "age"), "is only for a variable at age.")
    if variable.ages is not None and result.age not in variable.ages:
        raise Mistake((*at, "age"), f"must be given, from {variable.ages[0]} to {variable.ages[-1]}.")

    def measure(runs: xr.Dataset) -> xr.DataArray:
        values = runs[variable.name]
        if variable.name == "effective_size" and variable.name in gene_variables(runs):
            values = settled_size(runs, start_of_parenthood(runs))
        if result.age is not None:
            values = values.reindex(age=[result.age]).squeeze("age")
        if not variable.per_run:
            values = _over_years(values, runs["phase"] != "", result)
        if result.effect_of_evolution:
            return values.sel(evolution=True) - values.sel(evolution=False)
        return values.sel(evolution=study.cell(0).settings.evolution) if "evolution" in values.dims else values

    return measure


def _over_years(values: xr.DataArray, recorded: xr.DataArray, result: Result) -> xr.DataArray:
    """Takes the statistic over each candidate's own recorded years. A year without a value is left out of a mean."""
    period = {"year": slice(result.first, result.last)}
    values, recorded = values.sel(period), recorded.sel(period)
    if result.discount is not None:
        values = xr.apply_ufunc(
            net_present_value, values.where(recorded, 0), result.discount, input_core_dims=[["year"], []]
        )
    elif result.statistic == "sum":
        values = values.where(recorded, 0).sum("year", skipna=False)
    else:
        values = getattr(values, result.statistic)("year")
    return values.where(recorded.any("year"))


def by_candidate(name: str, measure: Measure, runs: xr.Dataset) -> NDArray[np.float64]:
    """Returns each candidate's mean over replicates, which is NaN if any replicate has no value."""
    values = measure(runs)
    if not isinstance(values, xr.DataArray) or set(values.dims) - {"replicate"} != {SCENARIO}:
        found = f"the dimensions {values.dims}" if isinstance(values, xr.DataArray) else f"a {type(values).__name__}"
        raise UserError(
            f"`results`: '{name}' must give a DataArray over `scenario`, and perhaps `replicate`, not {found}."
        )
    values = values.reindex_like(runs[SCENARIO]).astype(float)
    return (values.mean("replicate", skipna=False) if "replicate" in values.dims else values).values


class SensitivityInputs(SettingsFile[SensitivitySettings]):
    """Holds the checked settings, the study, the keys to vary and the function of each result."""

    def __init__(self, source: Source, overrides: Mapping[str, Any] | None, own: Mapping[str, Measure]) -> None:
        super().__init__(SensitivitySettings, source, overrides)
        results = self.settings.result
        with blaming(self.name):
            wanted: dict[Key, str] = {("result", name, "variable"): result.variable for name, result in results.items()}
            self.study, variables = recording(self.study, wanted)
            self.space = VariedKeys(self.study, self.settings.vary)
            self.measures = {
                name: stated_measure(name, result, variables[result.variable], self.study)
                for name, result in results.items()
            } | dict(own)
            self._check_names(own)
            paired = [name for name, result in results.items() if result.effect_of_evolution]
            if paired and "evolution" in self.space.axes:
                raise Mistake(
                    ("result", paired[0], "effect_of_evolution"), "cannot be measured while `evolution` varies."
                )
            self.sweep = {"evolution": [True, False]} if paired else {}
            candidates = self.settings.samples * (len(self.space.free) + 3)
            check_effort("samples", candidates, self.study.replicates * (2 if paired else 1))

    def _check_names(self, own: Mapping[str, Measure]) -> None:
        if not self.measures:
            raise Mistake(("result",), 'is missing. Add a table such as [result.yield], with variable = "catch".')
        for name in self.measures:
            if not re.fullmatch(r"[^\W\d_][\w -]{0,59}", name):
                problem = "a result's name is a letter, then up to 59 letters, digits, spaces, _ or -."
                raise Mistake(("result", repr(name)), problem)
            if name in (*self.space.axes, "seed") or (name in own and name in self.settings.result):
                raise Mistake(("result", name), "this name is taken by a key or another result. Choose another.")
