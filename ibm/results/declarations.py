"""Asks results what their variables are. Results of earlier releases get their declarations from their study."""

import json
from functools import lru_cache

import xarray as xr

from ibm.records.record import Record, RecordKind
from ibm.records.variables import variables_of
from ibm.study import Study
from ibm.study.recorded_variables import outlines_of
from ibm.support.errors import UserError


def records_of(results: xr.Dataset, *kinds: RecordKind, sex: str | None = "") -> list[Record]:
    """Lists the declarations of the variables of these kinds, or of any kind, in the order of the results.

    They are those of both sexes together, or of the given `sex`. With `sex=None` they are all listed. Arithmetic keeps
    attributes, so a variable that repeats the declaration of an earlier one is a user's, and is left out.
    """
    found: dict[object, Record] = {}
    for name, values in with_declarations(results).data_vars.variables.items():
        stated = {key: values.attrs[key] for key in ("kind", "subject", "sex") if key in values.attrs}
        if not stated or (kinds and stated.get("kind") not in kinds) or sex not in (None, stated.get("sex", "")):
            continue
        beyond = (axis for axis in values.dims if axis != "year" and axis not in results.variables["status"].dims)
        axes = {str(axis): tuple(results.variables[axis].values.tolist()) for axis in beyond}
        units, long_name = values.attrs.get("units", "1"), values.attrs.get("long_name", name)
        record = Record(str(name), units, long_name, **stated, axes=axes, per_run="year" not in values.dims)
        found.setdefault((record.kind, record.subject, record.sex, *axes), record)
    return list(found.values())


def with_declarations(results: xr.Dataset) -> xr.Dataset:
    """Declares the variables that a store or an export of an earlier release left undeclared."""
    variables = results.data_vars.variables
    names = [name for name in variables if name != "status" and variables[name].attrs.get("kind") in _UNDECLARED]
    if not names or "study" not in results.attrs:
        return results
    known, results = _declared_by(results.attrs["study"]), results.copy()
    for name in known.keys() & names:
        variable = results.variables[name]
        variable.attrs = known[name].attributes | {key: one for key, one in variable.attrs.items() if key != "kind"}
    return results


_UNDECLARED = (None, "undeclared")


@lru_cache(maxsize=4)
def _declared_by(study: str) -> dict[str, Record]:
    """Gives what the study records, by name. A user's record may bear a name that a later release took."""
    try:
        outlines = {outline: None for cell in Study(json.loads(study)).cells() for outline in cell.ask(outlines_of)}
    except UserError:  # a study that cannot be read must not keep its store from opening
        return {}
    variables = (variable for outline in outlines for variable in variables_of(outline))
    return {variable.name: variable for variable in sorted(variables, key=lambda one: one.kind == "own")}
