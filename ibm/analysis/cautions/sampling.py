"""Cautions on a stock of too few simulated individuals, and on a risk that is only their sampling."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cells import describe_cells
from ibm.analysis.grid import by_cell, ends_of
from ibm.results.pieces import Summary, mean_from, summarised
from ibm.study import Cell

FEWEST_SPAWNERS, FEWEST_TO_EVOLVE, FEWEST_AT_THE_LIMIT = 20, 50, 300
LEAN_YEARS = 10
_SPAWNER_WEIGHT = 2  # over that of a fish that is just maturing
_RUNS = ["replicate", "year"]
_MEND = "Lower `superindividual`, and see that the answer stays."


def superindividual(results: xr.Dataset) -> xr.DataArray:
    return by_cell(results, lambda cell: cell.settings.superindividual, reads=["superindividual"])


def _spawning_stock(results: xr.Dataset) -> xr.DataArray | None:
    """The spawners if they are recorded, and else their mass. NaN where no fish lives."""
    if "spawners" not in results and not {"ssb", "length_at_maturation"} <= set(results):
        return None
    return results["spawners" if "spawners" in results else "ssb"].where(results.get("abundance", 1) > 0)


def _share_in_ssb(results: xr.Dataset) -> xr.DataArray:
    """Of the spawners, roughly."""
    return by_cell(results, lambda cell: 0.5 if cell.phases[-1].conditions.spawning.ssb_of == "females" else 1.0)


def _as_simulated(stock: xr.DataArray, results: xr.Dataset, seen: Summary) -> xr.DataArray:
    """From `_spawning_stock` to simulated spawners. NaN where every fish is simulated."""
    fish = superindividual(results)
    if "spawners" not in results:
        coefficient = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.coefficient, reads=["weight"])
        exponent = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.exponent, reads=["weight"])
        stock = (
            stock
            / _share_in_ssb(results)
            / (_SPAWNER_WEIGHT * coefficient * mean_from(seen["length"], seen["lengths"]) ** exponent)
        )
    return stock / fish.where(fish != 1)


def simulated_spawners(results: xr.Dataset) -> xr.DataArray | None:
    """In each run and year, of results in memory. Estimated from the SSB, unless recorded."""
    return None if (stock := _spawning_stock(results)) is None else _as_simulated(stock, results, _lengths(results))


def _lengths(runs: xr.Dataset) -> Summary:
    if (length := runs.get("length_at_maturation")) is None:
        return {}
    return {"length": length.sum(_RUNS), "lengths": length.count(_RUNS)}


def look_at_spawners(runs: xr.Dataset) -> Summary:
    return {} if (stock := _spawning_stock(runs)) is None else {"lean": in_lean_years(stock), **_lengths(runs)}


def in_lean_years(spawners: xr.DataArray) -> xr.DataArray:
    """For each run, the number in its tenth leanest year. Founders that have yet to mature are no lean years."""
    counts = spawners.transpose(..., "year")
    grown = np.logical_or.accumulate(counts.values >= _kth(counts.values, None), axis=-1)
    return counts.isel(year=0, drop=True).copy(data=_kth(np.where(grown, counts, np.nan), LEAN_YEARS)[..., 0])


def _kth(values: np.ndarray, k: int | None) -> np.ndarray:
    """The k-th least of the known values along the last axis, or their median if that comes first."""
    middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle if k is None else np.minimum(middle, k - 1), axis=-1)


def too_few_spawners(results: xr.Dataset, seen: Summary) -> Iterator[str]:
    if "lean" not in seen:
        return
    lean, extinct = _as_simulated(seen["lean"], results, seen), results["status"] == "extinct"
    # A stock that is declared extinct while it still has enough spawners would be so at any size.
    threshold = by_cell(results, _simulated_threshold, reads=["superindividual", "min_spawners"])
    lean = lean.where(~extinct | (threshold < FEWEST_SPAWNERS))
    by_chance = extinct & (lean < FEWEST_SPAWNERS)
    evolves = by_cell(results, lambda cell: cell.settings.evolution, reads=["evolution"])
    usual = lean.reduce(lambda runs, axis: _kth(np.moveaxis(runs, axis, -1), None)[..., 0], "replicate")
    few = usual < FEWEST_SPAWNERS + evolves * (FEWEST_TO_EVOLVE - FEWEST_SPAWNERS)
    if by_chance.any():
        yield (
            f"{int(by_chance.sum()):,} of the runs died out after years with under {FEWEST_SPAWNERS} simulated spawners"
            f"{describe_cells(by_chance.any('replicate'))}, which the real stock may outlive. {_MEND}"
        )
    elif few.any():
        yield (
            f"In lean years the simulated spawners number only about {max(1, int(usual.where(few).min()))}"
            f"{describe_cells(few)}, so chance and genetic drift bias the results. {_MEND}"
        )


def _simulated_threshold(cell: Cell) -> float:
    return min(phase.conditions.spawning.min_spawners for phase in cell.phases) / cell.settings.superindividual


def risk_by_sampling(results: xr.Dataset, ssb_limit: float, years: xr.DataArray) -> Iterator[str]:
    read = [name for name in ("ssb", "spawners", "abundance", "length_at_maturation") if name in results]
    seen = summarised(_look_at_risk, results[read], years)
    noises = ["year_sd", "assessment_sd", "implementation_sd"]
    first, last = ends_of(years)
    is_noisy = partial(_has_yearly_noise, float(first.min()), float(last.max()))
    is_steady = ~by_cell(results, is_noisy, reads=noises) & seen["lowest"].notnull().any("replicate")
    if is_steady.any():
        yield (
            f"The stock has no good and bad years{describe_cells(is_steady)}, so its risk is only the sampling of "
            "individuals. Set `recruitment.year_sd`."
        )
    if "ratio" not in seen:
        return
    # Only the fish that the SSB counts make it waver.
    at_the_limit = (
        ssb_limit * _share_in_ssb(results) * _as_simulated(mean_from(seen["ratio"], seen["ratios"]), results, seen)
    )
    if (coarse := (seen["lowest"] < ssb_limit).any("replicate") & (at_the_limit < FEWEST_AT_THE_LIMIT)).any():
        yield (
            f"The SSB limit is only about {float(at_the_limit.where(coarse).min()):.0f} simulated spawners"
            f"{describe_cells(coarse)}, so their sampling inflates the risk. {_MEND}"
        )


def _look_at_risk(runs: xr.Dataset, years: xr.DataArray) -> Summary:
    ssb = runs["ssb"].where(years)
    seen: Summary = {"lowest": ssb.min("year")}
    if (stock := _spawning_stock(runs)) is not None:
        ratio = stock / ssb.where(ssb > 0)
        seen |= {"ratio": ratio.sum(_RUNS), "ratios": ratio.count(_RUNS), **_lengths(runs)}
    return seen


def _has_yearly_noise(first: float, last: float, cell: Cell) -> bool:
    """In any phase of the years in which risk is counted."""
    counted = (one.conditions for one in cell.phases if one.calendar[0] <= last and one.calendar[-1] >= first)
    return any(
        conditions.recruitment.year_sd
        or conditions.growth.year_sd
        or any(fleet.assessment_sd or fleet.implementation_sd for fleet in conditions.fleet.values())
        for conditions in counted
    )
