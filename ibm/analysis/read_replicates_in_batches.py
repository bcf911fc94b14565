"""Reads one variable in one cell's years before or after fishing, a group of replicates at a time, to limit memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers, groups
from ibm.results import out_of_core

Read = Callable[[slice, Any], Any]  # some replicates and positions along `year` -> [replicate, year]


def reader(values: xr.Variable, replicates: Any) -> Read:
    """Makes a function that reads these replicates of one cell. If they are few, they are read only once."""
    if values.nbytes <= out_of_core.PIECE_BYTES:
        whole = values.compute().transpose("replicate", "year").values[replicates]
        return lambda among, years: whole[among][:, years]
    return lambda among, years: (
        values.isel(replicate=replicates[among], year=years).compute().transpose("replicate", "year").values
    )


class BatchedYears:
    """Reads some years in groups of replicates, and counts the living runs. Without `alive`, every run is alive."""

    def __init__(self, values: Read, alive: Read | None, runs: int, years: Any) -> None:
        self._values, self._alive, self._years, self._groups = values, alive, years, groups(runs, len(years))
        self.living, self.known = np.zeros((2, len(years)), int)  # replicates in each year
        self._sum, self._runs = np.zeros(len(years)), runs
        for among in self._groups:
            some, living = values(among, years), self._lives(among, years)
            known = np.isfinite(some) & living
            self.living += living.sum(axis=0)
            self.known += known.sum(axis=0)
            self._sum += np.where(known, some, 0).sum(axis=0)

    def _lives(self, among: slice, years: Any) -> Any:
        return self._alive(among, years) if self._alive else np.ones((among.stop - among.start, len(years)), bool)

    def filled(self, columns: Any) -> Iterator[tuple[slice, Numbers, Any]]:
        """Yields each group of replicates, its values in some of these years, and whether each run is alive in them.

        A run without a value, as when no fish matures, gets the year's mean. The other runs are spread further from the
        mean, so that its standard error stays the same.
        """
        years, known = self._years[columns], self.known[columns]
        mean, spread = self._sum[columns] / np.where(known, known, np.nan), self.living[columns] / np.maximum(known, 1)
        for among in self._groups:
            values = self._values(among, years)
            if (self.known == self._runs).all():
                yield among, values, True
            else:
                living = self._lives(among, years)
                yield among, mean + np.where(np.isfinite(values) & living, (values - mean) * spread, 0), living


class RunningVariance:
    """Accumulates the variance of each column from groups of rows, by Chan's update."""

    def __init__(self) -> None:
        self.rows = 0
        self.mean: Any = 0.0
        self.squares: Any = 0.0

    def add(self, values: Numbers) -> None:
        rows, mean = len(values), values.mean(axis=0)
        shift, share = mean - self.mean, rows / (self.rows + rows)
        self.squares += ((values - mean) ** 2).sum(axis=0) + shift**2 * self.rows * share
        self.rows, self.mean = self.rows + rows, self.mean + shift * share

    @property
    def variance(self) -> Numbers:
        return np.asarray(self.squares / (self.rows - 1))
