"""Opens a store as a Dataset that reads no run until its values are needed."""

import math
import os
import threading
from abc import abstractmethod
from collections.abc import Hashable, Iterable
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ibm.records.declaration import Record
from ibm.results.array_layout import Numbers, statuses
from ibm.results.out_of_core import PREFERRED, block_shape, items_per_piece, slices
from ibm.results.store_reader import Store
from ibm.results.xarray_dataset import STATUS_WORDS, Selection
from ibm.support.errors import UserError

Places = NDArray[np.intp]


def open_lazily(store: str | os.PathLike[str], *, variables: Iterable[str] | None = None) -> xr.Dataset:
    """Opens a store lazily, without dask.

    Arithmetic on the result reads a whole variable, so use `by_pieces`, `summarised` or `load_variables`.
    """
    source = Store(store)
    layout, reader = source.layout, _Reader(source)
    selection, (height, width) = Selection(layout, variables), source.chunks.shape
    runs = max(height * width, items_per_piece(layout.bytes_per_run))
    batch = min(layout.cells, runs // width), width * max(1, runs // width // layout.cells)
    sizes: dict[Hashable, int] = dict(zip(layout.dimensions, layout.sweep_shape, strict=True))
    preferred = block_shape(sizes, batch[0]) | {"replicate": min(batch[1], layout.replicates)}
    stored = {one.name: one for one in selection.records} | {"status": None}
    arrays = {name: indexing.LazilyIndexedArray(_Stored(reader, selection, one, batch)) for name, one in stored.items()}
    results = selection.dataset(arrays, source.provenance)
    for name in arrays:
        results.variables[name].encoding = {PREFERRED: preferred}
    return results


def open_with_dask(store: str | os.PathLike[str], chunks: Any, *, variables: Iterable[str] | None = None) -> xr.Dataset:
    """Opens a store as dask arrays. `chunks` has the same meaning as in `xarray.open_dataset`."""
    if find_spec("dask") is None:
        raise UserError("`chunks` needs dask, which is not installed. Install it: `pip install dask`.")
    names = variables if variables is None or isinstance(variables, str) else list(variables)
    results = xr.open_dataset(Store(store).path.absolute(), engine=_Backend, chunks=chunks, variables=names)
    for name, variable in results.variables.items():
        variable.encoding = {}  # dask's chunks count from here on
        if name in results.coords:
            variable.load()
    return results


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None, variables: Any = None) -> xr.Dataset:
        return open_lazily(filename_or_obj, variables=variables)


class LazyRuns(BackendArray):
    """Lets xarray index an array [*swept dimensions, replicate, *axes within a run] without reading all of it.

    `batch` is the largest number of cells and of replicates that it reads at once.
    """

    def __init__(self, runs: tuple[int, ...], within: tuple[int, ...], dtype: Any, batch: tuple[int, int]) -> None:
        self.runs, self.within, self.batch = runs, within, batch
        self.shape, self.dtype = (*runs, *within), np.dtype(dtype)

    @abstractmethod
    def read(self, cells: Places, replicates: Places, years: slice) -> NDArray[Any]:
        """Reads these runs as [cell, replicate, *axes within a run]. Values outside `years` may be left unset."""

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._select)

    def _select(self, key: tuple[Any, ...]) -> NDArray[Any]:
        places = [np.arange(size)[one] for size, one in zip(self.shape, key, strict=True)]
        swept = len(self.runs) - 1
        replicates, *within = map(np.atleast_1d, places[swept:])
        numbers = np.arange(math.prod(self.runs[:-1])).reshape(self.runs[:-1])
        cells = np.ravel(numbers[np.ix_(*map(np.atleast_1d, places[:swept]))])
        found = np.empty((len(cells), len(replicates), *map(len, within)), self.dtype)
        if found.size:
            years = slice(within[0].min(), within[0].max() + 1) if within else slice(0, 1)
            height = min(len(cells), self.batch[0])
            for columns in slices(len(replicates), self.batch[0] // height * self.batch[1]):
                for rows in slices(len(cells), height):
                    part = self.read(cells[rows], replicates[columns], years)
                    for axis, one in enumerate(key[swept + 1 :], 2):
                        part = part[(*[slice(None)] * axis, one if isinstance(one, slice) else np.atleast_1d(one))]
                    found[rows, columns] = part
        return found.reshape([len(one) for one in places if one.ndim])


class _Reader:
    """Reads runs, and keeps the last runs for their other variables and the last chunk for its other runs."""

    def __init__(self, store: Store | Path) -> None:
        self.store = store if isinstance(store, Store) else Store(store)
        self.lock = threading.Lock()
        self._chunk = lru_cache(maxsize=1)(self.store.read)
        self._last_runs: tuple[Any, Any] = None, None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reader, (self.store.path,)

    def __deepcopy__(self, memo: Any) -> "_Reader":
        return self

    def runs(self, cells: Places, replicates: Places) -> Numbers:
        """Gives these runs as [cell, replicate, variable, year]."""
        with self.lock:
            if self._last_runs[0] != (asked := (cells.tobytes(), replicates.tobytes())):
                self._last_runs = None, None  # frees the memory first
                self._last_runs = asked, self._gather(cells, replicates)
            return np.asarray(self._last_runs[1])

    def _gather(self, cells: Places, replicates: Places) -> Numbers:
        chunks, (height, width) = self.store.chunks, self.store.chunks.shape
        found = np.empty((len(cells), len(replicates), *self.store.layout.shape[2:]))
        for column in np.unique(replicates // width).tolist():
            across = np.flatnonzero(replicates // width == column)
            for row in np.unique(cells // height).tolist():
                down = np.flatnonzero(cells // height == row)
                block = self._chunk(row * chunks.columns + column)
                within = _index(cells[down] % height, replicates[across] % width)
                found[_index(down, across)] = np.nan if block is None else block[within]
        return found


def _index(rows: Places, columns: Places) -> tuple[Any, ...]:
    """Gives an index for these rows and columns. It uses slices if it can, because they copy nothing."""
    if all((np.diff(one) == 1).all() for one in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


class _Stored(LazyRuns):
    """Reads one record from a store, or the status of the runs if `record` is None."""

    def __init__(self, reader: _Reader, selection: Selection, record: Record | None, batch: tuple[int, int]) -> None:
        layout, within = selection.layout, tuple(selection.within_run(record).values()) if record else ()
        runs = (*layout.sweep_shape, layout.replicates)
        super().__init__(runs, within, float if record else STATUS_WORDS.dtype, batch)
        self.reader, self.selection, self.record = reader, selection, record

    def read(self, cells: Places, replicates: Places, years: slice) -> NDArray[Any]:
        block = self.reader.runs(cells, replicates)
        return self.selection.values(self.record, block) if self.record else STATUS_WORDS[statuses(block)]
