"""Sums up runs for figures and tables: means over replicates and years, and bands that hold most replicates."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.impact_assessment import WINDOW
from ibm.results.cell_lookup import cells_of, extinct_runs, finished, swept_dimensions
from ibm.results.fishing_periods import fishing_period
from ibm.results.out_of_core import by_pieces, items_per_piece, mean_of, slices
from ibm.study import Cell

BAND = 0.05, 0.95
_FEWEST_FOR_A_BAND = 20
_PIECES_AT_ONCE = 6


def overall_mean(values: xr.DataArray) -> float:
    """Gives the mean over the replicates and years of one cell."""
    return float(mean_of(lambda runs: runs, ["replicate", "year"], values))


def mean_of_each_run(values: xr.DataArray, years: range) -> xr.DataArray:
    return by_pieces(lambda runs: runs.mean("year"), values.sel(year=values["year"].isin(years)))


def last_fished_years(cell: Cell) -> range:
    """Gives the years that sum a cell up: the last recorded ones of fishing or, failing that, of the run."""
    period = fishing_period(cell) or cell.years
    fished = range(max(period.start, cell.years.start), min(period.stop, cell.years.stop))
    return (fished or cell.years)[-WINDOW:]


def at_end_of_fishing(results: xr.Dataset, variables: list[str]) -> xr.Dataset:
    """Gives each cell's means over finished replicates and `last_fished_years`, and the number of `extinct` runs."""
    dimensions, calendar = swept_dimensions(results), results["year"].values
    within = np.zeros([*(results.sizes[name] for name in dimensions), len(calendar)], bool)
    for place, cell in cells_of(results):
        years = last_fished_years(cell)
        within[tuple(place.values())] = (years.start <= calendar) & (calendar < years.stop)
    needed = within.reshape(-1, len(calendar)).any(axis=0)
    chosen, counted = results.isel(year=needed), xr.DataArray(within[..., needed], dims=[*dimensions, "year"])
    means = xr.Dataset()
    for name in variables:
        mean = mean_of(xr.DataArray.where, ["replicate", "year"], chosen[name], counted)
        means[name] = mean.assign_attrs(chosen[name].attrs)
    return means.assign(runs=finished(results).sum("replicate"), extinct=extinct_runs(results))


def percent_of_baseline(results: xr.Dataset, recovery: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Gives the means of these variables in percent of their levels before fishing, as results of one replicate."""

    def in_percent(name: str, runs: xr.Dataset, before: xr.DataArray) -> xr.DataArray:
        return 100 * runs[name].where(runs["abundance"] != 0, 0) / before.where(before > 0)

    means = results[["status"]].isel(replicate=[0]).assign_coords(results["phase"].coords)
    means["status"] = means["status"].where(~finished(results).any("replicate"), "done")
    for name in names:
        before = recovery["before_fishing"].sel(variable=name).reset_coords(drop=True)
        mean = mean_of(partial(in_percent, name), ["replicate"], results[list({name, "abundance"})], before)
        attributes = {"units": "%", "long_name": results[name].attrs["long_name"]}
        means[name] = mean.drop_attrs().assign_attrs(attributes).expand_dims("replicate").variable
    return means


def middle_replicates(answer: Numbers) -> Numbers | None:
    """Gives the ends of the band that holds 90% of the replicates, if there are enough of them."""
    if (known := answer[~np.isnan(answer)]).size < _FEWEST_FOR_A_BAND:
        return None
    return np.array([np.quantile(known, BAND[0], method="lower"), np.quantile(known, BAND[1], method="higher")])


def mean_and_band(values: xr.DataArray, size: float) -> tuple[Numbers, Numbers]:
    """Gives the labels of the dimension beside `replicate`, and [mean, lower end, upper end] in units of `size`."""
    [across], parts = set(values.dims) - {"replicate"}, []
    # A quantile needs every replicate, so the pieces go along the curve. Each costs a read of all, so they are large.
    for some in slices(values.sizes[across], _PIECES_AT_ONCE * items_per_piece(8 * values.sizes["replicate"])):
        runs = values.variable.isel({across: some}).compute().transpose(across, "replicate").values
        parts.append(_along_rows(np.divide(runs, size, order="C")))
    return values[across].values, np.hstack(parts)


def _along_rows(runs: Numbers) -> Numbers:
    """Gives the mean and the band of each row, and overwrites the rows. `np.nanquantile` is far slower."""
    runs.sort()
    unknown, rows = np.isnan(runs), np.arange(len(runs))
    known = runs.shape[1] - unknown.sum(axis=1)
    places = np.outer(BAND, np.maximum(known - 1, 0))
    below, above = runs[rows, np.floor(places).astype(int)], runs[rows, np.ceil(places).astype(int)]
    runs[unknown] = 0
    return np.vstack([runs.sum(axis=1) / np.where(known, known, np.nan), below + (above - below) * (places % 1)])
