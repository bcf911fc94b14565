"""Describes where each number of a study's results lies in the one array [cell, replicate, variable, year]."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm.records.declaration import Record

Numbers = NDArray[np.float64]
Codes = NDArray[np.int8]
STATUS_ROW = 0


class Status(IntEnum):
    MISSING = 0
    DONE = 1
    EXTINCT = 2
    FAILED = 3


def statuses(block: Numbers) -> Codes:
    """Reads the status of each run from its [variable, year] table. A run that was never written holds NaN."""
    return np.nan_to_num(block[..., STATUS_ROW, 0]).astype(np.int8)


def finished(codes: Codes) -> NDArray[np.bool_]:
    return np.asarray((codes == Status.DONE) | (codes == Status.EXTINCT))


class Failure(NamedTuple):
    cell: int
    replicate: int
    error: str
    traceback: str


@dataclass(frozen=True)
class Layout:
    dimensions: dict[str, list[Any]]  # of the sweep; cells are numbered in C order over them
    keys: dict[str, str]  # the study key behind each dimension
    replicates: int
    years: range
    records: list[Record]
    phase_names: list[str]
    phase_spans: list[tuple[int, int, int, int]]  # cell, first column, end column, index into phase_names

    @property
    def sweep_shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.dimensions.values())

    @property
    def cells(self) -> int:
        return math.prod(self.sweep_shape)

    @property
    def runs(self) -> int:
        return self.cells * self.replicates

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Gives each record a row, or one for each place along its axes. A per-run value fills its row."""
        rows, start = {}, STATUS_ROW + 1
        for record in self.records:
            rows[record.name] = slice(start, start := start + math.prod(record.shape))
        return rows

    @cached_property
    def row_names(self) -> list[str]:
        names = ["status"]
        for record in self.records:
            places = (",".join(map(str, place)) for place in product(*record.axes.values()))
            names += [f"{record.name}[{place}]" if record.axes else record.name for place in places]
        return names

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.cells, self.replicates, len(self.row_names), len(self.years)

    @property
    def bytes_per_run(self) -> int:
        return 8 * len(self.row_names) * len(self.years)

    def phases(self) -> NDArray[np.int16]:
        """Gives an index into `phase_names` for each [cell, year], or -1 outside the cell's years."""
        phases = np.full((self.cells, len(self.years)), -1, np.int16)
        for cell, start, stop, name in self.phase_spans:
            phases[cell, start:stop] = name
        return phases

    def pack(self, into: Numbers, results: Mapping[str, Any], years: range, status: Status) -> None:
        """Fills one run's [variable, year] table, with those of its results that have a row."""
        into[:] = np.nan
        columns = slice(years.start - self.years.start, years.stop - self.years.start)
        for record in (record for record in self.records if record.name in results):
            rows, values = into[self.rows[record.name]], results[record.name]
            if record.per_run:
                rows.T[:] = np.ravel(values)
            elif record.axes:  # other cells may have longer axes, such as older ages
                rows.reshape(*record.shape, -1)[(*map(slice, values.shape[1:]), columns)] = np.moveaxis(values, 0, -1)
            else:
                rows[0, columns] = values
        into[STATUS_ROW] = status

    def labels(self, dimension: str) -> NDArray[Any]:
        """Gives the labels of a swept dimension. Labels of mixed types become text, so that True does not become 1."""
        labels = self.dimensions[dimension]
        kinds = {float if type(label) is int else type(label) for label in labels}
        return np.array(labels if kinds in ({float}, {bool}) else [str(label) for label in labels])

    def describe(self, cell: int, replicate: int) -> str:
        position = np.unravel_index(cell, self.sweep_shape) if self.dimensions else ()
        swept = [f"{name} = {labels[i]}" for (name, labels), i in zip(self.dimensions.items(), position, strict=True)]
        return f"cell {cell}{' (' + ', '.join(swept) + ')' if swept else ''}, replicate {replicate}"
