"""Ranks harvest rules by their scores in paired replicates, and estimates the cost of choosing without evolution."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.analysis.confidence_intervals import ENDS, Numbers
from ibm.analysis.paired_differences import has_both_variants, mean_with_interval
from ibm.results.cell_lookup import finished

COSTS = tuple(f"cost_of_ignoring_evolution{end}" for end in ENDS)


def comparable_runs(results: xr.Dataset, choices: list[str]) -> xr.DataArray:
    """Marks the runs on which rules are ranked. Each rule has the same replicates, so no rule has better years.

    A rule with a failed run is not ranked, since bad years are what make a rule fail. In an unfinished store, the
    replicates are those that at least half of the started rules have. A rule that lacks one of them is not ranked.
    """
    done = finished(results) & ~(results["status"] == "failed").any("replicate")
    shared = 2 * done.sum(choices) >= done.any("replicate").sum(choices)
    return done & shared & (done | ~shared).all("replicate")


def ranking(score: xr.DataArray, allowed: xr.DataArray, choices: list[str]) -> dict[str, xr.DataArray]:
    """Finds the best rule and how far behind each rule is. Among equal scores, the first rule in the sweep is best."""
    top = score.mean("replicate").where(allowed, -np.inf).argmax(choices)
    assert isinstance(top, dict)
    best = allowed
    for name, place in top.items():
        best = best & (xr.DataArray(np.arange(score.sizes[name]), dims=[name]) == place)
    gaps = score.where(best).sum(choices, min_count=1) - score

    # The best of many close rules is partly the luckiest, so its lead must be clear against each of them.
    behind = gaps.mean("replicate")
    close = allowed & (mean_with_interval(gaps, _rivals(behind.where(allowed), choices))[1] <= 0)
    _, low, high = mean_with_interval(gaps, _rivals(behind.where(close), choices))
    tied = allowed & ((low <= 0) | (behind == 0))
    found = {"best": best, "tied": tied, "behind": behind, "behind_low": low, "behind_high": high}
    if has_both_variants(score):
        # Any rule that is tied without evolution might be the one to choose, and any might be the best with it.
        scores, likely = _held_out(score, allowed, choices), tied.sel(evolution=False, drop=True)
        low, high, allowed = (one.sel(evolution=True, drop=True) for one in (low, high, allowed))
        cost = (scores.sel(evolution=True, drop=True) - scores.sel(evolution=False, drop=True)).mean("replicate")
        least = low.where(likely).min(choices)
        most = xr.ufuncs.fmax(high.where(likely).max(choices), -low.where(allowed).min(choices))
        ends = (end.where(cost.notnull()) for end in (cost, xr.ufuncs.fmin(least, cost), xr.ufuncs.fmax(most, cost)))
        found |= dict(zip(COSTS, ends, strict=True))
    return found


def _held_out(score: xr.DataArray, allowed: xr.DataArray, choices: list[str]) -> xr.DataArray:
    """Gives each replicate's score with evolution, under the rule that each stock's other replicates find best.+"""
    others = (score.sum("replicate") - score).where(allowed & (score.count("replicate") > 1))
    top = others.fillna(-np.inf).argmax(choices)
    assert isinstance(top, dict)
    chosen = score.sel(evolution=True, drop=True).isel(top).reset_coords(drop=True)
    return chosen.where(others.notnull().any(choices))


def might_lead(score: xr.DataArray, allowed: xr.DataArray, upper: xr.DataArray, choices: list[str]) -> xr.DataArray:
    """Tells whether any other rule could overtake the best allowed rule, if it reached its `upper` score."""
    mean = score.mean("replicate").where(allowed, -np.inf)
    top = mean.max(choices)
    return ((upper > top) & ~(allowed & (mean == top))).any(choices)


def _rivals(behind: xr.DataArray, choices: list[str]) -> xr.DataArray:
    """Counts the rules with a value, other than the best. Rules that gave exactly the same result count once."""

    def count(values: Numbers) -> int:
        return max(1, np.unique(values[np.isfinite(values)]).size - 1)

    rivals: xr.DataArray = xr.apply_ufunc(count, behind, input_core_dims=[choices], vectorize=True)
    return rivals


def pareto_front(first: Numbers, second: Numbers) -> NDArray[np.intp]:
    """Gives the places of the points that no other exceeds in both."""
    order = np.lexsort((-second, -first))
    order = order[np.isfinite(first + second)[order]]
    return order[np.diff(np.maximum.accumulate(second[order]), prepend=-np.inf) > 0]
