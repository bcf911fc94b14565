"""From a batch of runs to one number for each candidate."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.fishery.discounting import net_present_value
from ibm.records.variables import Variable
from ibm.results.gene_records import gene_variables, settled_size, start_of_parenthood
from ibm.sensitivity.settings import Result
from ibm.study import Study
from ibm.study.error_messages import Mistake
from ibm.study.sweep import SCENARIO
from ibm.support.errors import UserError
from ibm.trials.variables import check_recorded

Measure: TypeAlias = Callable[[xr.Dataset], xr.DataArray]


def stated_measure(name: str, result: Result, variable: Variable, study: Study) -> Measure:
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
    """Where durations vary, each candidate has its own recorded years. A year without a value is left out of a mean."""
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
    """The mean over replicates; NaN if any of them has no value."""
    values = measure(runs)
    if not isinstance(values, xr.DataArray) or set(values.dims) - {"replicate"} != {SCENARIO}:
        found = f"the dimensions {values.dims}" if isinstance(values, xr.DataArray) else f"a {type(values).__name__}"
        raise UserError(
            f"`results`: '{name}' must give a DataArray over `scenario`, and `replicate` if it likes, not {found}."
        )
    values = values.reindex_like(runs[SCENARIO]).astype(float)
    return (values.mean("replicate", skipna=False) if "replicate" in values.dims else values).values
