"""Finds where too few individuals were simulated for a mean, a risk or an extinction, and which setting would do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.yearly_noise import states_noise, varies_beyond_sampling
from ibm.results.piecewise import Summary, mean_from, summarised
from ibm.results.study_cells import BY_CHANCE, describe_cells, study_of
from ibm.results.values_by_cell import by_cell
from ibm.study import Cell

FEWEST_SPAWNERS, FEWEST_TO_EVOLVE, FEWEST_AT_THE_LIMIT = 20, 50, 300
LEAN_YEARS, _FIRST_YEARS = 10, 50
_SPAWNER_WEIGHT = 2  # over that of a fish that is just maturing
_RUNS = ["replicate", "year"]
_AMPLE = 3  # times the fewest spawners, which the advised setting gives
_LOST = 0.1  # of the first year's spawners: a stock with more than this cannot be called lost
_CLEARLY_BELOW = 0.8  # of the limit: four SDs of the sampling of the fewest spawners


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
    if (stock := _spawning_stock(runs)) is None:
        return {}
    return {"lean": in_lean_years(stock), "first": stock.isel(year=0, drop=True), **_lengths(runs)}


def in_lean_years(spawners: xr.DataArray) -> xr.DataArray:
    """For each run, the number in its tenth leanest year. Founders that have yet to mature are no lean years."""
    counts = spawners.transpose(..., "year")
    # A stock that evolves to mature early may have more spawners in most years than it ever had before its lean ones.
    usual = np.fmin(_kth(counts.values, None), _kth(counts.values[..., :_FIRST_YEARS], None))
    grown = np.logical_or.accumulate(counts.values >= usual, axis=-1)
    return counts.isel(year=0, drop=True).copy(data=_kth(np.where(grown, counts, np.nan), LEAN_YEARS)[..., 0])


def _kth(values: np.ndarray, k: int | None) -> np.ndarray:
    """The k-th least of the known values along the last axis, or their median if that comes first."""
    middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle if k is None else np.minimum(middle, k - 1), axis=-1)


def died_by_chance(results: xr.Dataset, seen: Summary) -> xr.DataArray:
    """Whether each run died out after years with so few simulated spawners that the real stock may have lived."""
    extinct = results["status"] == "extinct"
    if "lean" not in seen or not extinct.any():
        return xr.zeros_like(extinct)
    is_few = _as_simulated(seen["lean"], results, seen) < FEWEST_SPAWNERS
    if results["year"].min() > by_cell(results, lambda cell: cell.years.start).min():
        is_few = is_few | (seen["lean"].isnull() & (superindividual(results) != 1))  # it died before these years
    return extinct & is_few & ~_has_a_threshold(results)


def _has_a_threshold(results: xr.Dataset) -> xr.DataArray:
    """A stock that is declared extinct while it still has enough spawners would be so at any size."""

    def simulated(cell: Cell) -> float:
        return min(phase.conditions.spawning.min_spawners for phase in cell.phases) / cell.settings.superindividual

    return by_cell(results, simulated, reads=["superindividual", "min_spawners"]) >= FEWEST_SPAWNERS


def _lean_spawners(results: xr.Dataset, seen: Summary) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The simulated spawners of lean years in each run, those in each cell's median run, and the fewest that do."""
    lean = _as_simulated(seen["lean"], results, seen)
    lean = lean.where((results["status"] != "extinct") | ~_has_a_threshold(results))
    usual = lean.reduce(lambda runs, axis: _kth(np.moveaxis(runs, axis, -1), None)[..., 0], "replicate")
    evolves = by_cell(results, lambda cell: cell.settings.evolution, reads=["evolution"])
    runs_high = evolves * ("spawners" not in results)  # the estimate from the SSB does, as the stock evolves
    return lean, usual, FEWEST_SPAWNERS + runs_high * (FEWEST_TO_EVOLVE - FEWEST_SPAWNERS)


def sparse_cells(results: xr.Dataset, seen: Summary) -> xr.DataArray:
    if "lean" not in seen:
        return xr.DataArray(False)
    _, usual, fewest = _lean_spawners(results, seen)
    return (usual < fewest).reset_coords(drop=True)


def too_few_spawners(results: xr.Dataset, seen: Summary) -> Iterator[Caution]:
    if "lean" not in seen:
        return
    lean, usual, fewest = _lean_spawners(results, seen)
    if (by_chance := results["status"] == BY_CHANCE).any():
        finer = _finer(results, lean.fillna(1).clip(min=1).where(by_chance) / FEWEST_SPAWNERS)
        threshold = FEWEST_SPAWNERS * float(superindividual(results).where(by_chance).max())
        is_usual = bool(((usual < fewest) & by_chance.any("replicate")).any())
        others = ", and so are the other figures where most runs had so few" * is_usual
        at_first = _as_simulated(seen["first"], results, seen).fillna(0).where(by_chance).min()
        or_lost = (
            f" Or count the stock as lost below a number of spawners: set `spawning.min_spawners` to {threshold:.12g}."
        ) * bool(_LOST * at_first >= FEWEST_SPAWNERS)
        yield Caution(
            f"Runs died out after years with under {FEWEST_SPAWNERS} simulated spawners"
            f"{describe_cells(by_chance.any('replicate'))}, which the real stock may outlive. So the rate of "
            f"extinction is left out there{others}. {finer}.{or_lost}"
        )
    if (few := (usual < fewest) & ~by_chance.any("replicate")).any():
        yield Caution(
            f"In lean years the simulated spawners number only about {max(1, int(usual.where(few).min()))}"
            f"{describe_cells(few)}, so chance and genetic drift bias those runs. The analyses leave out the figures "
            "that rest on them. "
            f"{_finer(results, usual.clip(min=1).where(few) / fewest)}."
        )


def _finer(results: xr.Dataset, shares: xr.DataArray) -> str:
    """The advice for cells that have these shares of the fewest spawners. It asks for every fish at most."""
    fish = superindividual(results)
    sizes = fish * shares / _AMPLE
    size = float(sizes.where((sizes > 1) | (fish < 1), 1).where(shares.notnull()).min())
    unit = 10.0 ** math.floor(math.log10(size))
    return f"Set `superindividual` to {unit * math.floor(size / unit):.12g}" + " or less" * (size != 1)


@dataclass(frozen=True)
class SampledRisk:
    """For each cell, what the sampling of individuals does to its risk. Sampling raises a small risk, so 0 stands."""

    prevails: xr.DataArray  # some run fell below the limit, and near the limit sampling would decide which do
    is_artefact: xr.DataArray  # and the runs do not lie so far below the limit that all would fall anyway
    cautions: list[Caution]


def sampled_risk(results: xr.Dataset, ssb_limit: float, years: xr.DataArray) -> SampledRisk:
    read = [name for name in ("ssb", "spawners", "abundance", "length_at_maturation") if name in results]
    seen = summarised(_look_at_risk, results[read], years)
    lowest, cautions = seen["lowest"].reset_coords(drop=True), []
    fell, runs = (lowest < ssb_limit).any("replicate"), lowest.count("replicate")

    per_kg = xr.DataArray(np.nan)  # simulated spawners; only the fish that the SSB counts make it waver
    if "ratio" in seen:
        in_a_kg = _as_simulated(mean_from(seen["ratio"], seen["ratios"]), results, seen).reset_coords(drop=True)
        per_kg = _share_in_ssb(results) * in_a_kg

    is_steady = (runs > 0) & ~states_noise(results, years)
    has_python = by_cell(results, lambda cell: cell.has_own_processes or cell.has_own_rules)
    if (is_steady & has_python).any():
        is_steady = is_steady & ~(has_python & varies_beyond_sampling(results, years, per_kg))
    # Runs also differ by their draws, and where every fish is simulated their chance is the real stock's.
    is_alike = fell & is_steady & (runs > 1) & (superindividual(results) != 1) & (not study_of(results).uncertain.axes)
    if is_steady.any():
        left_out = " A risk near the limit would be only the sampling of individuals, and is left out."
        may_be_hidden = bool((is_steady & has_python).any())
        or_finer = ", or lower `superindividual` if your Python makes such years" * may_be_hidden
        cautions.append(
            Caution(
                f"The stock has no good and bad years{' that stand out from sampling' * may_be_hidden}"
                f"{_where(is_steady)}, so its risk is not that of a real stock.{left_out * bool(is_alike.any())} Set "
                f"`recruitment.year_sd`{or_finer}."
            )
        )

    spawners = ssb_limit * per_kg
    if (is_coarse := fell & (spawners < FEWEST_AT_THE_LIMIT)).any():
        cautions.append(
            Caution(
                f"The SSB limit is only about {float(spawners.where(is_coarse).min()):,.0f} simulated spawners"
                f"{_where(is_coarse)}, whose sampling would inflate the risk. So that risk is left out, with any "
                "precautionary F or best rule that rests on it. "
                f"{_finer(results, spawners.where(is_coarse) / FEWEST_AT_THE_LIMIT)}."
            )
        )
    is_near = (lowest > _CLEARLY_BELOW * ssb_limit).any("replicate")
    return SampledRisk(is_coarse | is_alike, is_coarse | (is_alike & is_near), cautions)


def _where(flags: xr.DataArray) -> str:
    return describe_cells(flags.any({"period"} & set(flags.dims)))


def _look_at_risk(runs: xr.Dataset, years: xr.DataArray) -> Summary:
    ssb = runs["ssb"].where(years)
    seen: Summary = {"lowest": ssb.min("year")}
    if (stock := _spawning_stock(runs)) is not None:
        ratio = stock / runs["ssb"].where(runs["ssb"] > 0)
        ratio = ratio.where(years | ratio.where(years).isnull().all("year"))  # a run may have died before those years
        seen |= {"ratio": ratio.sum(_RUNS), "ratios": ratio.count(_RUNS), **_lengths(runs)}
    return seen
