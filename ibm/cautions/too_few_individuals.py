"""Finds where too few individuals were simulated for a mean, a risk or an extinction, and advises a better setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.detect_yearly_noise import states_noise, varies_beyond_sampling
from ibm.cautions.spawner_numbers import (
    MOST_FISH_IF_REAL,
    RUNS,
    SIZE_KEYS,
    as_simulated,
    cohort_size,
    fish_per_effective_spawner,
    kth_lowest,
    lean_spawners,
    share_in_ssb,
    spawning_stock,
    summarise_lengths,
    superindividual,
)
from ibm.results.cell_lookup import BY_CHANCE, describe_cells, study_of
from ibm.results.out_of_core import Summary, mean_from, summarised
from ibm.results.read_settings_by_cell import by_cell
from ibm.study import Cell
from ibm.study.equal_or_counted import COHORT_SIZE
from ibm.study.limits import MAX_COHORT_SIZE

FEWEST_SPAWNERS, FEWEST_TO_EVOLVE, FEWEST_AT_THE_LIMIT = 20, 50, 300
FEWEST_EFFECTIVE, FEWEST_EFFECTIVE_AT_THE_LIMIT = 50, 150  # of counted individuals
_AMPLE = 3  # times the fewest spawners, which the advised setting gives
_LOST = 0.1  # of the first year's spawners: a stock with more than this cannot be called lost
_CLEARLY_BELOW = 0.8  # of the limit: four SDs of the sampling of the fewest spawners
_FOUR_SDS = 2.8  # of the sampling of ln SSB by counted individuals, times the root of the effective spawners
_AROUND_THE_LIMIT = 2  # the factor within which a year's SSB tells the effective spawners at the limit
_SINGLE_FISH = 2  # real spawners for each effective one, up to which sampling adds almost nothing to real chance


def died_by_chance(results: xr.Dataset, summary: Summary) -> xr.DataArray:
    """Tells whether each run died out after years with so few simulated spawners that the real stock might survive."""
    extinct = results["status"] == "extinct"
    if not extinct.any():
        return xr.zeros_like(extinct)
    is_few = lean_spawners(results, summary) < FEWEST_SPAWNERS
    if results["year"].min() > by_cell(results, lambda cell: cell.years.start).min():
        may_be_few = (superindividual(results) != 1) | (cohort_size(results) < COHORT_SIZE)
        is_few = is_few | (summary["lean"].isnull() & may_be_few)  # it died before these years
    return extinct & is_few & ~_has_a_threshold(results)


def _has_a_threshold(results: xr.Dataset) -> xr.DataArray:
    """Tells whether a stock counts as extinct while it has enough simulated spawners, and so would at any size.

    Counted individuals do not become fewer as the stock falls, so a threshold does not keep them from being too few.
    """

    def simulated(cell: Cell) -> float:
        if cell.settings.cohort_size:
            return 0
        return min(phase.conditions.spawning.min_spawners for phase in cell.phases) / cell.settings.superindividual

    return by_cell(results, simulated, reads=[*SIZE_KEYS, "min_spawners"]) >= FEWEST_SPAWNERS


def _lean_spawners(results: xr.Dataset, summary: Summary) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Gives the simulated spawners in lean years of each run and of each cell's median run, and the number needed."""
    lean = lean_spawners(results, summary).where((results["status"] != "extinct") | ~_has_a_threshold(results))
    usual = lean.reduce(lambda runs, axis: kth_lowest(np.moveaxis(runs, axis, -1), None)[..., 0], "replicate")
    evolves = by_cell(results, lambda cell: cell.settings.evolution, reads=["evolution"])
    runs_high = evolves * ("spawners" not in results)  # the estimate from the SSB does, as the stock evolves
    fewest = FEWEST_SPAWNERS + runs_high * (FEWEST_TO_EVOLVE - FEWEST_SPAWNERS)
    return lean, usual, fewest.where(cohort_size(results).isnull(), FEWEST_EFFECTIVE)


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
        at_first = as_simulated(summary["first"], results, summary).fillna(0).where(by_chance).min()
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
    """Advises each cell's own key, for cells with these shares of the needed spawners."""
    sizes = cohort_size(results)
    of_equal, counted = shares.where(sizes.isnull()), (sizes * _AMPLE / shares).max()
    if counted.isnull():
        return _superindividual_advice(results, of_equal)
    size = min(MAX_COHORT_SIZE, max(COHORT_SIZE, 2 ** math.ceil(math.log2(float(counted)))))
    if of_equal.isnull().all():
        return f"Set `cohort_size` to {size} or more"
    return f"{_superindividual_advice(results, of_equal)}, and `cohort_size` to {size} or more, each in its own cells"


def _superindividual_advice(results: xr.Dataset, shares: xr.DataArray) -> str:
    """Advises a `superindividual`. At most, that makes an individual of every fish."""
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
    names = ("ssb", "spawners", "effective_spawners", "abundance", "length_at_maturation", "status")
    summary = summarised(partial(_summarise_risk, ssb_limit), results[[one for one in names if one in results]], years)
    lowest = summary["lowest"].reset_coords(drop=True)
    fell, runs = (lowest < ssb_limit).any("replicate"), lowest.count("replicate")

    per_kg = xr.DataArray(np.nan)  # simulated spawners; only the fish that the SSB counts make it waver
    if "ratio" in summary:
        in_a_kg = as_simulated(mean_from(summary["ratio"], summary["ratios"]), results, summary)
        per_kg = share_in_ssb(results) * in_a_kg.reset_coords(drop=True)

    is_counted, (effective, fish) = cohort_size(results).notnull(), _counted_at_the_limit(summary)

    is_steady = (runs > 0) & ~states_noise(results, years)
    has_python = by_cell(results, lambda cell: cell.has_own_processes or cell.has_own_rules)
    if (is_steady & has_python).any():
        is_steady = is_steady & ~(has_python & varies_beyond_sampling(results, years, per_kg))
    # Runs also differ by their draws, and where every fish is simulated their chance is the real stock's.
    is_sampled = (superindividual(results) != 1) | (is_counted & ~(fish <= _SINGLE_FISH))
    is_alike = fell & is_steady & (runs > 1) & is_sampled & (not study_of(results).uncertain.axes)
    clearly_below = xr.ufuncs.exp(-_FOUR_SDS / effective**0.5).clip(max=_CLEARLY_BELOW).fillna(_CLEARLY_BELOW)
    is_near = (lowest > clearly_below * ssb_limit).any("replicate")
    spawners = (ssb_limit * per_kg).where(~is_counted, effective.where(is_near & (fish > MOST_FISH_IF_REAL)))
    shares = (spawners / FEWEST_AT_THE_LIMIT).where(~is_counted, spawners / FEWEST_EFFECTIVE_AT_THE_LIMIT)
    is_coarse = fell & (shares < 1)
    cautions = [
        *_no_yearly_noise(is_steady, has_python, is_alike, is_counted),
        *_coarse_limit(results, spawners.where(is_coarse), shares.where(is_coarse)),
    ]
    return SampledRisk(is_coarse | is_alike, is_coarse | (is_alike & is_near), cautions)


def _counted_at_the_limit(summary: Summary) -> tuple[xr.DataArray, xr.DataArray]:
    """Gives the effective spawners near the limit, and the real fish for each. Both are NaN for equal individuals."""
    if "effective" not in summary:
        return xr.DataArray(np.nan), xr.DataArray(np.nan)
    effective, fish = (mean_from(summary[name], summary["years near"]) for name in ("effective", "fish"))
    return effective.reset_coords(drop=True), fish.reset_coords(drop=True)


def _no_yearly_noise(
    is_steady: xr.DataArray, has_python: xr.DataArray, is_alike: xr.DataArray, is_counted: xr.DataArray
) -> Iterator[Caution]:
    if is_steady.any():
        left_out = " A risk near the limit would be only the sampling of individuals, and is left out."
        may_be_hidden = bool((is_steady & has_python).any())
        finer = {"lower `superindividual`": ~is_counted, "raise `cohort_size`": is_counted}
        changes = " or ".join(change for change, cells in finer.items() if (is_steady & has_python & cells).any())
        or_finer = f", or {changes} if your Python makes such years" * may_be_hidden
        yield Caution(
            f"The stock has no good and bad years{' that stand out from sampling' * may_be_hidden}"
            f"{_where(is_steady)}, so its risk is not that of a real stock.{left_out * bool(is_alike.any())} Set "
            f"`recruitment.year_sd`{or_finer}."
        )


def _coarse_limit(results: xr.Dataset, spawners: xr.DataArray, shares: xr.DataArray) -> Iterator[Caution]:
    """Words the caution for the cells that have a value in `spawners`, the simulated spawners at the SSB limit."""
    if spawners.notnull().any():
        yield Caution(
            f"The SSB limit is only about {float(spawners.min()):,.0f} simulated spawners"
            f"{_where(spawners.notnull())}, whose sampling would inflate the risk. So that risk is left out, with any "
            f"precautionary F or best rule that depends on it. {_size_advice(results, shares)}."
        )


def _where(flags: xr.DataArray) -> str:
    return describe_cells(flags.any({"period"} & set(flags.dims)))


def _summarise_risk(ssb_limit: float, runs: xr.Dataset, years: xr.DataArray) -> Summary:
    ssb = runs["ssb"].where(years)
    summary: Summary = {"lowest": ssb.min("year")}
    if (stock := spawning_stock(runs)) is not None:
        ratio = stock / runs["ssb"].where(runs["ssb"] > 0)
        ratio = ratio.where(years | ratio.where(years).isnull().all("year"))  # a run may have died before those years
        summary |= {"ratio": ratio.sum(RUNS), "ratios": ratio.count(RUNS), **summarise_lengths(runs)}
    if (fish := fish_per_effective_spawner(runs)) is not None:
        fish = fish.where((ssb > ssb_limit / _AROUND_THE_LIMIT) & (ssb < ssb_limit * _AROUND_THE_LIMIT))
        effective = runs["effective_spawners"].where(fish.notnull())
        summary |= {"effective": effective.sum(RUNS), "fish": fish.sum(RUNS), "years near": fish.count(RUNS)}
    return summary
