"""Finds where too few individuals were simulated for a mean, a risk or an extinction, and advises a better setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.detect_yearly_noise import states_noise, varies_beyond_sampling
from ibm.results.cell_lookup import BY_CHANCE, describe_cells, study_of
from ibm.results.out_of_core import Summary, mean_from, summarised
from ibm.results.read_settings_by_cell import by_cell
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
    """Gives the number of spawners if it is recorded, and otherwise the SSB. It is NaN where no fish is alive."""
    if "spawners" not in results and not {"ssb", "length_at_maturation"} <= set(results):
        return None
    return results["spawners" if "spawners" in results else "ssb"].where(results.get("abundance", 1) > 0)


def _share_in_ssb(results: xr.Dataset) -> xr.DataArray:
    """Gives the approximate share of the spawners that the SSB counts."""
    return by_cell(results, lambda cell: 0.5 if cell.phases[-1].conditions.spawning.ssb_of == "females" else 1.0)


def _as_simulated(stock: xr.DataArray, results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Converts a value of `_spawning_stock` to simulated spawners. It is NaN where every fish is simulated."""
    fish = superindividual(results)
    if "spawners" not in results:
        coefficient = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.coefficient, reads=["weight"])
        exponent = by_cell(results, lambda cell: cell.phases[-1].conditions.weight.exponent, reads=["weight"])
        weight = _SPAWNER_WEIGHT * coefficient * mean_from(summary["length"], summary["lengths"]) ** exponent
        stock = stock / _share_in_ssb(results) / weight
    return stock / fish.where(fish != 1)


def simulated_spawners(results: xr.Dataset) -> xr.DataArray | None:
    """Gives the simulated spawners of each run and year. Unless they are recorded, they are estimated from the SSB."""
    return None if (stock := _spawning_stock(results)) is None else _as_simulated(stock, results, _lengths(results))


def _lengths(runs: xr.Dataset) -> Summary:
    if (length := runs.get("length_at_maturation")) is None:
        return {}
    return {"length": length.sum(_RUNS), "lengths": length.count(_RUNS)}


def summarise_spawners(runs: xr.Dataset) -> Summary:
    if (stock := _spawning_stock(runs)) is None:
        return {}
    return {"lean": in_lean_years(stock), "first": stock.isel(year=0, drop=True), **_lengths(runs)}


def in_lean_years(spawners: xr.DataArray) -> xr.DataArray:
    """Gives each run's tenth lowest yearly number. The years before the founders have matured are not counted."""
    counts = spawners.transpose(..., "year")
    # A stock that evolves to mature early may have more spawners in most years than it ever had before its lean ones.
    usual = np.fmin(_kth(counts.values, None), _kth(counts.values[..., :_FIRST_YEARS], None))
    grown = np.logical_or.accumulate(counts.values >= usual, axis=-1)
    return counts.isel(year=0, drop=True).copy(data=_kth(np.where(grown, counts, np.nan), LEAN_YEARS)[..., 0])


def _kth(values: np.ndarray, k: int | None) -> np.ndarray:
    """Gives the k-th lowest known value along the last axis, or the median if that is lower."""
    middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle if k is None else np.minimum(middle, k - 1), axis=-1)


def died_by_chance(results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Tells whether each run died out after years with so few simulated spawners that the real stock might survive."""
    extinct = results["status"] == "extinct"
    if not extinct.any():
        return xr.zeros_like(extinct)
    is_few = _as_simulated(summary["lean"], results, summary) < FEWEST_SPAWNERS
    if results["year"].min() > by_cell(results, lambda cell: cell.years.start).min():
        is_few = is_few | (summary["lean"].isnull() & (superindividual(results) != 1))  # it died before these years
    return extinct & is_few & ~_has_a_threshold(results)


def _has_a_threshold(results: xr.Dataset) -> xr.DataArray:
    """Tells whether a stock counts as extinct while it has enough simulated spawners, and so would at any size."""

    def simulated(cell: Cell) -> float:
        return min(phase.conditions.spawning.min_spawners for phase in cell.phases) / cell.settings.superindividual

    return by_cell(results, simulated, reads=["superindividual", "min_spawners"]) >= FEWEST_SPAWNERS


def _lean_spawners(results: xr.Dataset, summary: Summary) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Gives the simulated spawners in lean years of each run and of each cell's median run, and the number needed."""
    lean = _as_simulated(summary["lean"], results, summary)
    lean = lean.where((results["status"] != "extinct") | ~_has_a_threshold(results))
    usual = lean.reduce(lambda runs, axis: _kth(np.moveaxis(runs, axis, -1), None)[..., 0], "replicate")
    evolves = by_cell(results, lambda cell: cell.settings.evolution, reads=["evolution"])
    runs_high = evolves * ("spawners" not in results)  # the estimate from the SSB does, as the stock evolves
    return lean, usual, FEWEST_SPAWNERS + runs_high * (FEWEST_TO_EVOLVE - FEWEST_SPAWNERS)


def sparse_cells(results: xr.Dataset, summary: Summary) -> xr.DataArray:
    _, usual, fewest = _lean_spawners(results, summary)
    return (usual < fewest).reset_coords(drop=True)


def too_few_spawners(results: xr.Dataset, summary: Summary) -> Iterator[Caution]:
    lean, usual, fewest = _lean_spawners(results, summary)
    if (by_chance := results["status"] == BY_CHANCE).any():
        finer = _size_advice(results, lean.fillna(1).clip(min=1).where(by_chance) / FEWEST_SPAWNERS)
        threshold = FEWEST_SPAWNERS * float(superindividual(results).where(by_chance).max())
        is_usual = bool(((usual < fewest) & by_chance.any("replicate")).any())
        others = ", and so are the other figures where most runs had so few" * is_usual
        at_first = _as_simulated(summary["first"], results, summary).fillna(0).where(by_chance).min()
        or_lost = (
            f" Or count the stock as lost below a number of spawners: set `spawning.min_spawners` to {threshold:.12g}."
        ) * bool(_LOST * at_first >= FEWEST_SPAWNERS)
        yield Caution(
            f"Runs died out after years with under {FEWEST_SPAWNERS} simulated spawners"
            f"{describe_cells(by_chance.any('replicate'))}, which the real stock might survive. So the rate of "
            f"extinction is left out there{others}. {finer}.{or_lost}"
        )
    if (few := (usual < fewest) & ~by_chance.any("replicate")).any():
        yield Caution(
            f"In lean years the simulated spawners number only about {max(1, int(usual.where(few).min()))}"
            f"{describe_cells(few)}, so chance and genetic drift bias those runs. The analyses leave out the figures "
            f"that depend on those runs. {_size_advice(results, usual.clip(min=1).where(few) / fewest)}."
        )


def _size_advice(results: xr.Dataset, shares: xr.DataArray) -> str:
    """Advises a `superindividual` for cells with these shares of the needed spawners. At most, that is all fish."""
    fish = superindividual(results)
    sizes = fish * shares / _AMPLE
    size = float(sizes.where((sizes > 1) | (fish < 1), 1).where(shares.notnull()).min())
    unit = 10.0 ** math.floor(math.log10(size))
    return f"Set `superindividual` to {unit * math.floor(size / unit):.12g}" + " or less" * (size != 1)


@dataclass(frozen=True)
class SampledRisk:
    """Tells how the sampling of individuals affects each cell's risk. It raises a small risk, so 0 is kept."""

    prevails: xr.DataArray  # some run fell below the limit, and near the limit sampling would decide which do
    is_artefact: xr.DataArray  # and the runs do not lie so far below the limit that all would fall anyway
    cautions: list[Caution]


def sampled_risk(results: xr.Dataset, ssb_limit: float, years: xr.DataArray) -> SampledRisk:
    read = [name for name in ("ssb", "spawners", "abundance", "length_at_maturation") if name in results]
    summary = summarised(_summarise_risk, results[read], years)
    lowest = summary["lowest"].reset_coords(drop=True)
    fell, runs = (lowest < ssb_limit).any("replicate"), lowest.count("replicate")

    per_kg = xr.DataArray(np.nan)  # simulated spawners; only the fish that the SSB counts make it waver
    if "ratio" in summary:
        in_a_kg = _as_simulated(mean_from(summary["ratio"], summary["ratios"]), results, summary)
        per_kg = _share_in_ssb(results) * in_a_kg.reset_coords(drop=True)

    is_steady = (runs > 0) & ~states_noise(results, years)
    has_python = by_cell(results, lambda cell: cell.has_own_processes or cell.has_own_rules)
    if (is_steady & has_python).any():
        is_steady = is_steady & ~(has_python & varies_beyond_sampling(results, years, per_kg))
    # Runs also differ by their draws, and where every fish is simulated their chance is the real stock's.
    is_alike = fell & is_steady & (runs > 1) & (superindividual(results) != 1) & (not study_of(results).uncertain.axes)
    spawners = ssb_limit * per_kg
    is_coarse = fell & (spawners < FEWEST_AT_THE_LIMIT)
    cautions = [*_no_yearly_noise(is_steady, has_python, is_alike), *_coarse_limit(results, spawners.where(is_coarse))]
    is_near = (lowest > _CLEARLY_BELOW * ssb_limit).any("replicate")
    return SampledRisk(is_coarse | is_alike, is_coarse | (is_alike & is_near), cautions)


def _no_yearly_noise(is_steady: xr.DataArray, has_python: xr.DataArray, is_alike: xr.DataArray) -> Iterator[Caution]:
    if is_steady.any():
        left_out = " A risk near the limit would be only the sampling of individuals, and is left out."
        may_be_hidden = bool((is_steady & has_python).any())
        or_finer = ", or lower `superindividual` if your Python makes such years" * may_be_hidden
        yield Caution(
            f"The stock has no good and bad years{' that stand out from sampling' * may_be_hidden}"
            f"{_where(is_steady)}, so its risk is not that of a real stock.{left_out * bool(is_alike.any())} Set "
            f"`recruitment.year_sd`{or_finer}."
        )


def _coarse_limit(results: xr.Dataset, spawners: xr.DataArray) -> Iterator[Caution]:
    """Words the caution for the cells that have a value in `spawners`, the simulated spawners at the SSB limit."""
    if spawners.notnull().any():
        yield Caution(
            f"The SSB limit is only about {float(spawners.min()):,.0f} simulated spawners"
            f"{_where(spawners.notnull())}, whose sampling would inflate the risk. So that risk is left out, with any "
            f"precautionary F or best rule that depends on it. {_size_advice(results, spawners / FEWEST_AT_THE_LIMIT)}."
        )


def _where(flags: xr.DataArray) -> str:
    return describe_cells(flags.any({"period"} & set(flags.dims)))


def _summarise_risk(runs: xr.Dataset, years: xr.DataArray) -> Summary:
    ssb = runs["ssb"].where(years)
    summary: Summary = {"lowest": ssb.min("year")}
    if (stock := _spawning_stock(runs)) is not None:
        ratio = stock / runs["ssb"].where(runs["ssb"] > 0)
        ratio = ratio.where(years | ratio.where(years).isnull().all("year"))  # a run may have died before those years
        summary |= {"ratio": ratio.sum(_RUNS), "ratios": ratio.count(_RUNS), **_lengths(runs)}
    return summary
