"""Turns blocks of runs into an xarray Dataset, with a dimension for each swept key."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ibm.records.declaration import Record
from ibm.results.array_layout import Layout, Numbers, Status, statuses
from ibm.results.declaration_lookup import with_declarations
from ibm.results.out_of_core import WITHIN_RUN
from ibm.results.store_reader import Store
from ibm.study import Study
from ibm.study.key_lookup import split
from ibm.study.study import named
from ibm.study.uncertain_draws import UNCERTAIN
from ibm.support import allotted_resources
from ibm.support.errors import UserError, did_you_mean
from ibm.support.number_formats import size

STATUS_WORDS = np.array([status.name.lower() for status in Status])


class Selection:
    """Chooses some variables of a layout, and knows their form in a Dataset.

    Records that share an axis keep the order of its labels. If their labels differ, the axis has all of them, sorted.
    """

    def __init__(self, layout: Layout, names: str | Iterable[str] | None = None) -> None:
        self.layout = layout
        known = {record.name: record for record in layout.records}
        names = [names] if isinstance(names, str) else known if names is None else names
        wanted = [name for name in dict.fromkeys(names) if name != "status"]
        for name in wanted:
            if name not in known:
                raise UserError(f"There is no variable '{name}' in these results. {did_you_mean(name, known)}")
        self.records = [known[name] for name in wanted]
        self.axes: dict[str, list[Any]] = {}  # the labels along each axis that any of the records has
        for axis, labels in (entry for record in self.records for entry in record.axes.items()):
            if self.axes.setdefault(axis, list(labels)) != list(labels):
                self.axes[axis] = sorted({*self.axes[axis], *labels})

    def within_run(self, record: Record) -> dict[str, int]:
        """Gives the sizes of the record's dimensions within one run."""
        years = {} if record.per_run else {"year": len(self.layout.years)}
        return years | {axis: len(self.axes[axis]) for axis in record.axes}

    def values(self, record: Record, block: Numbers) -> Numbers:
        """Takes one record's values from a block of runs, as [cell, replicate, year, *axes]."""
        values = block[:, :, self.layout.rows[record.name]]
        values = values[..., 0] if record.per_run else values.swapaxes(2, 3)
        values = values.reshape(*values.shape[:-1], *record.shape)
        if all(list(labels) == self.axes[axis] for axis, labels in record.axes.items()):
            return values
        padded = np.full((*values.shape[:2], *self.within_run(record).values()), np.nan)
        places = ([*map(self.axes[axis].index, labels)] for axis, labels in record.axes.items())
        within: tuple[Any, ...] = ..., *np.ix_(*places)
        padded[within] = values
        return padded

    def dataset(self, arrays: Mapping[str, Any], provenance: Mapping[str, Any]) -> xr.Dataset:
        """Labels the arrays of the chosen variables and of `status`, which have a dimension for each swept key."""
        layout, runs = self.layout, [*self.layout.dimensions, "replicate"]
        variables = {
            one.name: ([*runs, *self.within_run(one)], arrays[one.name], one.attributes) for one in self.records
        }
        variables["status"] = runs, arrays["status"], {"units": "1", "long_name": "done, extinct, failed or missing"}
        coordinates: dict[str, Any] = {
            name: (name, layout.labels(name), {"long_name": key, "key": key}) for name, key in layout.keys.items()
        }
        coordinates["replicate"] = "replicate", np.arange(layout.replicates), {"long_name": "replicate"}
        coordinates |= _draws(layout, provenance)
        coordinates["year"] = "year", np.array(layout.years), {"long_name": "calendar year"}
        for axis, labels in self.axes.items():
            units = {"units": "yr"} if axis == "age" else {}
            coordinates[axis] = axis, labels, {"long_name": axis, **units, WITHIN_RUN: 1}
        return with_declarations(xr.Dataset(variables, {**coordinates, "phase": _phases(layout)}, dict(provenance)))


class DatasetBuilder:
    """Sorts blocks of runs into one array for each variable."""

    def __init__(self, layout: Layout, selection: Selection | None = None) -> None:
        self.selection = selection = selection or Selection(layout)
        self.codes = np.zeros(layout.shape[:2], np.int8)
        self.arrays = {
            record.name: np.full([*layout.shape[:2], *selection.within_run(record).values()], np.nan)
            for record in selection.records
        }

    def add(self, region: tuple[slice, slice], block: Numbers) -> None:
        self.codes[region] = statuses(block)
        for record in self.selection.records:
            self.arrays[record.name][region] = self.selection.values(record, block)

    def dataset(self, provenance: Mapping[str, Any]) -> xr.Dataset:
        arrays, shape = self.arrays | {"status": STATUS_WORDS[self.codes]}, self.selection.layout.sweep_shape
        by_swept_key = {name: values.reshape(*shape, *values.shape[1:]) for name, values in arrays.items()}
        return self.selection.dataset(by_swept_key, provenance)


def _draws(layout: Layout, provenance: Mapping[str, Any]) -> dict[str, xr.Variable]:
    """Gives each replicate's value of each uncertain key. They follow from the study, so a store does not hold them."""
    if UNCERTAIN not in (document := json.loads(provenance["study"])):
        return {}
    uncertain = Study(document).uncertain
    draws = [uncertain.draw(replicate) for replicate in range(layout.replicates)]
    swept = [*layout.keys, *(split(key)[-1] for key in layout.keys.values())]
    taken = [*swept, *layout.rows, *(axis for record in layout.records for axis in record.axes)]
    return {
        name: xr.Variable(
            "replicate",
            np.array([draw[key] for draw in draws]),
            {"long_name": key, UNCERTAIN: key, "units": uncertain.axes[key].unit or "1"},
        )
        for name, key in named(uncertain.axes, UNCERTAIN, taken).items()
    }


def _phases(layout: Layout) -> xr.Variable:
    """Names the phase of each year. The result has only those swept dimensions along which the phases differ."""
    phases = xr.Variable([*layout.dimensions, "year"], layout.phases().reshape(*layout.sweep_shape, -1))
    for dimension in layout.dimensions:
        if not np.diff(phases.values, axis=phases.get_axis_num(dimension)).any():
            phases = phases.isel({dimension: 0})
    return xr.Variable(phases.dims, np.array([*layout.phase_names, ""])[phases.values], {"long_name": "phase"})


def open_store(store: str | os.PathLike[str], *, variables: Iterable[str] | None = None) -> xr.Dataset:
    """Reads a store, finished or not, into memory: all its variables, or those named."""
    source = Store(store)
    selection = Selection(layout := source.layout, variables)
    rows = sum(math.prod(record.shape) for record in selection.records)
    if (needed := 8 * layout.runs * rows * len(layout.years)) > (available := allotted_resources.memory()):
        raise UserError(
            f"{store} needs {size(needed)} of memory, and there are {size(available)}. Open it lazily, "
            "with `ibm.open(store, chunks={})`, or read fewer variables, with `ibm.open(store, variables=[...])`."
        )
    assembly = DatasetBuilder(layout, selection)
    for chunk in range(source.chunks.count):
        if (block := source.read(chunk)) is not None:
            assembly.add(source.chunks.region(chunk), block)
    return assembly.dataset(source.provenance)


def uncertain_coordinates(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """Gives the coordinates of the uncertain keys, by name."""
    return {str(name): values for name, values in results.coords.items() if UNCERTAIN in values.attrs}
