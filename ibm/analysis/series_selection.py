"""Picks the yearly series that a user names, such as "ssb" or "length_at_age[3]"."""

import re
from collections.abc import Iterable, Iterator
from itertools import product

import xarray as xr

from ibm.support.errors import UserError, did_you_mean


def without_labels(name: str) -> str:
    """Gives the variable in a name that a user has written: "length_at_age" for "length_at_age[3]"."""
    return re.sub(r"\[.+]$", "", name)


def choose_series(results: xr.Dataset, variables: str | Iterable[str]) -> dict[str, xr.DataArray]:
    """Gives each series by its name. A variable with axes, such as age, stands for a series at each of their labels."""
    yearly = [str(name) for name, values in results.data_vars.items() if {"replicate", "year"} <= set(values.dims)]
    series: dict[str, xr.DataArray] = {}
    for name in [variables] if isinstance(variables, str) else variables:
        if (variable := without_labels(name)) not in yearly:
            hint = did_you_mean(name, yearly) if name == variable else 'Variables at age need `record = ["at_age"]`.'
            raise UserError(f"There is no yearly variable '{name}' in these results. {hint}")
        offered = dict(_each_series(results, variable))
        if name != variable and name not in offered:
            raise UserError(f"There is no '{name}' in these results. {did_you_mean(name, offered)}")
        series |= {name: offered[name]} if name in offered else offered
    if not series:
        raise UserError(f"Name at least one variable. {did_you_mean('', yearly)}")
    return series


def _each_series(results: xr.Dataset, name: str) -> Iterator[tuple[str, xr.DataArray]]:
    values = results[name]
    axes = [axis for axis in values.dims if axis not in (*results["status"].dims, "year")]
    for labels in product(*(values[axis].values for axis in axes)):
        place, meaning = dict(zip(axes, labels, strict=True)), values.attrs.get("long_name", name.replace("_", " "))
        for axis, label in place.items():
            before, phrase, after = meaning.partition(f" at {axis}")
            meaning = f"{before} at {axis} {label}{after}" if phrase else f"{meaning}, {axis} {label}"
        labelled = f"{name}[{','.join(map(str, labels))}]" if axes else name
        yield labelled, values.sel(place).assign_attrs(long_name=meaning)
