"""Finds how many spawners each run simulated, in every year and in its lean years.

Equal individuals are simply counted. Counted individuals differ in their fish, so their effective number is used.
"""

import numpy as np
import xarray as xr

from ibm.results.cell_lookup import BY_CHANCE
from ibm.results.out_of_core import Summary, mean_from
from ibm.results.read_settings_by_cell import by_cell

LEAN_YEARS, _FIRST_YEARS = 10, 50
SIZE_KEYS = ["superindividual", "cohort_size"]  # each of which can replace the other
RUNS = ["replicate", "year"]
# Real spawners for each effective one, up to which a year's chance is mostly the real stock's. Spawners differ in
# weight, so even with one individual for each fish that ratio is 1 to 4.
MOST_FISH_IF_REAL = 10
_MOST_IF_ESTIMATED = 20  # in a single year, since the estimate from the SSB can run high
_SPAWNER_WEIGHT = 2  # over that of a fish that is just maturing
_COARSE = 16  # newborn fish for each individual, from which a year class lacks its rare fish
_FEW_PARENTS = 10  # effective spawners, below which such fish would matter
_PLENTY = 1e9  # stands for the simulated spawners of a year whose chance is real


def superindividual(results: xr.Dataset) -> xr.DataArray:
    """Gives each cell's `superindividual`, which is 1 in a cell of counted individuals."""
    return by_cell(results, lambda cell: cell.settings.superindividual, reads=SIZE_KEYS)


def cohort_size(results: xr.Dataset) -> xr.DataArray:
    """Gives each cell's `cohort_size`, which is NaN in a cell of equal individuals."""
    return by_cell(results, lambda cell: cell.settings.cohort_size or np.nan, reads=SIZE_KEYS)


def spawning_stock(results: xr.Dataset) -> xr.DataArray | None:
    """Gives the number of spawners if it is recorded, and otherwise the SSB. It is NaN where no fish is alive."""
    if "spawners" not in results and not {"ssb", "length_at_maturation"} <= set(results):
        return None
    return results["spawners" if "spawners" in results else "ssb"].where(results.get("abundance", 1) > 0)


def share_in_ssb(results: xr.Dataset) -> xr.DataArray:
    """Gives the approximate share of the spawners that the SSB counts."""
    return by_cell(results, lambda cell: 0.5 if cell.phases[-1].conditions.spawning.ssb_of == "females" else 1.0)


def _as_real(stock: xr.DataArray, results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Converts a value of `spawning_stock` to real spawners. `summary` has the lengths at maturation."""
    if "spawners" in results:
        return stock
    coefficient = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.coefficient, reads=["weight"])
    exponent = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.exponent, reads=["weight"])
    weight = _SPAWNER_WEIGHT * coefficient * mean_from(summary["length"], summary["lengths"]) ** exponent
    return stock / share_in_ssb(results) / weight


def as_simulated(stock: xr.DataArray, results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Converts a value of `spawning_stock` to equal individuals. It is NaN where `superindividual` is 1."""
    fish = superindividual(results)
    return _as_real(stock, results, summary) / fish.where(fish != 1)


def simulated_spawners(results: xr.Dataset) -> xr.DataArray | None:
    """Gives the equal individuals that spawn in each run and year. If not recorded, they are estimated from the SSB."""
    stock = spawning_stock(results)
    return None if stock is None else as_simulated(stock, results, summarise_lengths(results))


def summarise_lengths(runs: xr.Dataset, over: list[str] = RUNS) -> Summary:
    if (length := runs.get("length_at_maturation")) is None:
        return {}
    return {"length": length.sum(over), "lengths": length.count(over)}


def fish_per_effective_spawner(runs: xr.Dataset) -> xr.DataArray | None:
    """Gives the real fish of the SSB for each effective spawner, by run and year. It is NaN for equal individuals."""
    if "effective_spawners" not in runs or (stock := spawning_stock(runs)) is None:
        return None
    effective, real = runs["effective_spawners"], _as_real(stock, runs, summarise_lengths(runs, ["year"]))
    return real * share_in_ssb(runs) / effective.where(effective > 0)


def summarise_spawners(runs: xr.Dataset) -> Summary:
    if (stock := spawning_stock(runs)) is None:
        return {}
    summary: Summary = {"lean": in_lean_years(stock), "first": stock.isel(year=0, drop=True), **summarise_lengths(runs)}
    if (fish := fish_per_effective_spawner(runs)) is not None:
        is_sampled = fish > (MOST_FISH_IF_REAL if "spawners" in runs else _MOST_IF_ESTIMATED)
        summary["lean effective"] = in_lean_years(runs["effective_spawners"], ignoring=~is_sampled)
        if "recruits" in runs:
            summary["bottleneck"] = _in_a_bottleneck(runs)
    return summary


def _in_a_bottleneck(runs: xr.Dataset) -> xr.DataArray:
    """Gives each run's fewest effective spawners in a year when very few had a coarsely sampled year class, or NaN.

    Such a stock depends on rare fish, such as the earliest maturers, and a single bad year can end it.
    """
    survival = by_cell(runs, lambda cell: cell.phases[-1].conditions.newborn.survival_to_recruitment, reads=["newborn"])
    effective, is_coarse = runs["effective_spawners"], runs["recruits"] / survival >= _COARSE * cohort_size(runs)
    return effective.where(is_coarse & (effective < _FEW_PARENTS)).min("year")


def lean_spawners(results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Gives each run's simulated spawners in its lean years. It is NaN or very large where the chance is real."""
    equal = as_simulated(summary["lean"], results, summary)
    lean = equal.fillna(summary["lean effective"]) if "lean effective" in summary else equal
    if "bottleneck" in summary:
        lean = xr.ufuncs.fmin(lean, summary["bottleneck"].where(results["status"].isin(["extinct", BY_CHANCE])))
    return lean


def in_lean_years(spawners: xr.DataArray, ignoring: xr.DataArray | None = None) -> xr.DataArray:
    """Gives each run's tenth lowest yearly number. The years before the founders have matured are not counted.

    The years that `ignoring` marks count as years of plenty.
    """
    counts = spawners.transpose(..., "year")
    # A stock that evolves to mature early may have more spawners in most years than it ever had before its lean ones.
    usual = np.fmin(kth_lowest(counts.values, None), kth_lowest(counts.values[..., :_FIRST_YEARS], None))
    grown = np.logical_or.accumulate(counts.values >= usual, axis=-1)
    if ignoring is not None:
        counts = counts.where(~ignoring | counts.isnull(), _PLENTY)
    return counts.isel(year=0, drop=True).copy(data=kth_lowest(np.where(grown, counts, np.nan), LEAN_YEARS)[..., 0])


def kth_lowest(values: np.ndarray, k: int | None) -> np.ndarray:
    """Gives the k-th lowest known value along the last axis, or the median if that is lower."""
    middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle if k is None else np.minimum(middle, k - 1), axis=-1)
