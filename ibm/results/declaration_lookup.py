"""Asks results what their variables are. Results of earlier releases get their declarations from their study."""

import json
from collections.abc import Hashable
from functools import lru_cache

import xarray as xr

from ibm.records.declaration import Record, RecordKind
from ibm.records.variables import variables_of
from ibm.study import Study
from ibm.study.find_recorded_variables import outlines_of
from ibm.study.schema import built_in_traits
from ibm.support.errors import UserError

_DECLARATION = ("units", "long_name", "kind", "subject", "sex")


def records_of(results: xr.Dataset, *kinds: RecordKind, sex: str | None = "") -> list[Record]:
    """Lists the declarations of the variables of these kinds, or of any kind, in the order of the results.

    They are those of both sexes together, or of the given `sex`. With `sex=None` they are all listed.
    """
    found, of_runs = [], (*results.variables["status"].dims, "year")
    for name, values in with_declarations(results).data_vars.variables.items():
        if not _is_declared(name, values):
            continue
        stated = {key: values.attrs[key] for key in _DECLARATION if key in values.attrs}
        if (not kinds or stated["kind"] in kinds) and sex in (None, stated.get("sex", "")):
            axes = {str(axis): tuple(results[axis].values.tolist()) for axis in values.dims if axis not in of_runs}
            found.append(Record(str(name), **stated, axes=axes, per_run="year" not in values.dims))
    return found


def _is_declared(name: Hashable, values: xr.Variable) -> bool:
    """Tells whether the attributes declare this very variable. Arithmetic copies them to variables of the user's."""
    return values.attrs.get("record") == name


def names_of(results: xr.Dataset, *kinds: RecordKind) -> list[str]:
    return [record.name for record in records_of(results, *kinds)]


def genetic_means(results: xr.Dataset) -> dict[str, str]:
    """Gives the name of each trait's genetic mean, by trait. The built-in traits come first."""
    means = {record.subject: record.name for record in records_of(results, "genetic_mean")}
    return {trait: means[trait] for trait in (*built_in_traits(), *means) if trait in means}


def records_by_sex(results: xr.Dataset) -> dict[str, list[str]]:
    """Gives the names of the variables of one sex, under the name of the same variable of both sexes."""
    every = records_of(results, sex=None)
    both = {(one.kind, one.subject, *one.axes): one.name for one in every if not one.sex}
    found: dict[str, list[str]] = {}
    for one in every:
        if one.sex and (name := both.get((one.kind, one.subject, *one.axes))):
            found.setdefault(name, []).append(one.name)
    return found


def with_declarations(results: xr.Dataset) -> xr.Dataset:
    """Declares the variables that a store or an export of an earlier release left undeclared."""
    variables = results.data_vars.variables
    of_runs = (name for name in variables if name != "status" and "replicate" in variables[name].dims)
    names = [name for name in of_runs if not _is_declared(name, variables[name])]
    if not names or "study" not in results.attrs:
        return results
    known, results = _declared_by(results.attrs["study"]), results.copy()
    for name in known.keys() & names:
        stored = results.variables[name].attrs
        kept = () if "record" in stored else ("units", "long_name")
        results.variables[name].attrs = known[name].attributes | {key: stored[key] for key in kept if key in stored}
    return results


@lru_cache(maxsize=4)
def _declared_by(study: str) -> dict[str, Record]:
    """Gives what the study records, by name. A user's record may bear a name that a later release took."""
    try:
        outlines = {outline: None for cell in Study(json.loads(study)).cells() for outline in cell.ask(outlines_of)}
    except UserError:  # a study that cannot be read must not keep its store from opening
        return {}
    variables = (variable for outline in outlines for variable in variables_of(outline))
    return {variable.name: variable for variable in sorted(variables, key=lambda one: one.kind == "own")}
