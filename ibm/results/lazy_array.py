"""A variable that xarray can index without reading it."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from ibm.results.pieces import slices

Places = NDArray[np.intp]


class LazyRuns(BackendArray):
    """[*swept dimensions, replicate, *within a run]. It reads at most `batch` cells and replicates at once."""

    def __init__(self, runs: tuple[int, ...], within: tuple[int, ...], dtype: Any, batch: tuple[int, int]) -> None:
        self.runs, self.within, self.batch = runs, within, batch
        self.shape, self.dtype = (*runs, *within), np.dtype(dtype)

    @abstractmethod
    def read(self, cells: Places, replicates: Places, years: slice) -> NDArray[Any]:
        """[cell, replicate, *within a run]. Along the first axis within a run, only `years` need be right."""

    def variable(self, dimensions: Any, attributes: Any, encoding: Any = None) -> xr.Variable:
        return xr.Variable(dimensions, indexing.LazilyIndexedArray(self), attributes, encoding)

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
