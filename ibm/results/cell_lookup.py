"""Finds the study and the cells that made some results, also after the results were narrowed with `.sel` or `.isel`."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ibm.study import Cell, Study
from ibm.study.study import representative_places
from ibm.support.errors import UserError

Place = dict[str, int]  # for `results.isel(place)`
# In examined results, the `status` of a run that may have died out only because so few individuals were simulated.
BY_CHANCE = "chance"


def study_of(results: xr.Dataset) -> Study:
    if not isinstance(results, xr.Dataset) or "study" not in results.attrs or "status" not in results:
        raise UserError(
            "These are not results with their study and `status`. Pass the Dataset that `ibm.run` or `ibm.open` "
            "gave, whole or narrowed with `.sel`."
        )
    return _study(results.attrs["study"], results.attrs.get("title", "study"))


@lru_cache(maxsize=4)
def _study(text: str, name: str) -> Study:
    return Study(json.loads(text), name)


def swept_dimensions(results: xr.Dataset) -> list[str]:
    return [str(name) for name in results.variables["status"].dims if name != "replicate"]


def finished(results: xr.Dataset) -> xr.DataArray:
    """Tells whether each run has finished. A run that died out has finished."""
    return results["status"].isin(["done", "extinct", BY_CHANCE])


def died_out(results: xr.Dataset) -> xr.DataArray:
    """Tells whether each run ended extinct, for whatever reason."""
    return results["status"].isin(["extinct", BY_CHANCE])


def extinct_runs(results: xr.Dataset, counted: xr.DataArray | bool = True) -> xr.DataArray:
    """Counts the `counted` runs of each cell that died out. It is NaN if the real stock might have survived in any."""
    number = (died_out(results) & counted).sum("replicate")
    is_unknown = ((results["status"] == BY_CHANCE) & counted).any("replicate")
    return number.where(~is_unknown) if is_unknown.any() else number


def cells_of(results: xr.Dataset) -> Iterator[tuple[Place, Cell]]:
    """Yields each cell with its place, in C order over `swept_dimensions`."""
    study, dimensions = study_of(results), swept_dimensions(results)
    coordinates = {values.attrs["key"]: values for values in results.coords.variables.values() if "key" in values.attrs}
    numbers = xr.Variable((), 0)
    for key, labels in study.labels.items():
        if key not in coordinates:
            raise UserError(f"These results have lost the coordinate of '{key}'. Select without `drop=True`.")
        numbers = numbers * len(labels) + _positions(coordinates[key], labels)
    for index, number in np.ndenumerate(numbers.transpose(*dimensions).values):
        yield dict(zip(dimensions, index, strict=True)), study.cell(int(number))


def representative_cells(results: xr.Dataset) -> list[Cell]:
    """Picks a few cells that together show whatever any cell shows, so that a large grid is checked quickly."""
    relevant = {
        name: list(representative_places(name, results[name].values.tolist())) for name in swept_dimensions(results)
    }
    return [cell for _, cell in cells_of(results[["status"]].isel(relevant))]


def _positions(coordinate: xr.Variable, labels: list[Any]) -> xr.Variable:
    as_stored = [str(label) for label in labels] if coordinate.dtype.kind in "UO" else labels
    position = {label: i for i, label in enumerate(as_stored)}
    found = [position[label] for label in coordinate.values.ravel().tolist()]
    return xr.Variable(coordinate.dims, np.reshape(found, coordinate.shape))


def first_place(flags: xr.DataArray) -> Place:
    """Gives the place of the first flag that is True."""
    return dict(zip(map(str, flags.dims), np.argwhere(flags.values)[0].tolist(), strict=True))


def describe_cells(flags: xr.DataArray) -> str:
    """Names the flagged cells in a phrase such as " (at f = 0.3, and in 2 more)". It is empty if all are flagged."""
    if flags.all():
        return ""
    first = first_place(flags)
    relevant = {name: i for name, i in first.items() if not (flags == flags.isel({name: 0}, drop=True)).all()}
    others = int(flags.isel({name: 0 for name in first if name not in relevant}).sum()) - 1
    place = ", ".join(f"{name} = {as_written(flags[name].values[i])}" for name, i in relevant.items())
    return f" (at {place}{f', and in {others:,} more' if others else ''})"


def as_written(label: Any) -> str:
    """Writes a swept value as a study file has it, and spells out any character that a terminal would act on."""
    if isinstance(label, bool | np.bool_):
        return str(label).lower()
    text = f"{label:.12g}" if isinstance(label, float) else str(label)
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
