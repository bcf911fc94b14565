"""Computes differences between cells whose replicates had the same good and bad years, with confidence intervals."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri, stdtrit

from ibm.analysis.confidence_intervals import CONFIDENCE, named_interval
from ibm.results.out_of_core import Summary, mean_from, summarised

DIFFERENCE = ("difference", "difference_low", "difference_high")
RELATIVE = ("relative", "relative_low", "relative_high")


def mean_with_interval(
    differences: xr.DataArray, comparisons: int | xr.DataArray = 1
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Gives the mean over replicates and Student's interval, corrected for the number of `comparisons` (Bonferroni).

    With one replicate, the ends of the interval are NaN.
    """
    pairs, mean = differences.count("replicate"), differences.mean("replicate")
    return student_interval(mean, ((differences - mean) ** 2).sum("replicate"), pairs, comparisons)


def student_interval(
    mean: xr.DataArray, squares: xr.DataArray, pairs: xr.DataArray, comparisons: int | xr.DataArray = 1
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Gives a mean and Student's interval, from the sum of the squared deviations from that mean."""
    freedom = (pairs - 1).where(pairs > 1)
    variance = squares / freedom
    margin = stdtrit(freedom, 1 - (1 - CONFIDENCE) / 2 / comparisons) * (variance / pairs) ** 0.5
    return mean, mean - margin, mean + margin


def compare(runs: xr.DataArray) -> xr.Dataset:
    """Compares the runs with and without evolution, over the replicates that have a value in both.

    If no replicate has both, as when one stock always dies out, there is no difference and each mean is given alone.
    """
    sides = [runs.sel(evolution=evolution, drop=True) for evolution in (True, False)]
    evolving: Any = sides[0].variable  # to align coordinates at each step would take most of the time
    other: Any = sides[1].variable
    paired = evolving.notnull() & other.notnull()
    shown = paired | ~paired.any("replicate")
    difference, low, high = mean_with_interval(evolving - other)
    # The mean that a share is taken of is uncertain too: the delta method allows for that.
    base = other.where(paired).mean("replicate")
    base = base.where(base > 0)
    relative = difference / base
    _, below, above = mean_with_interval((evolving - other - difference * other / base) / base)
    fields = {
        "with_evolution": evolving.where(shown).mean("replicate"),
        "without_evolution": other.where(shown).mean("replicate"),
        **named_interval("difference", (difference, low, high)),
        "pairs": paired.sum("replicate"),
        **named_interval("relative", (relative, relative + below, relative + above)),
    }
    labels = {name: one.variable for name, one in sides[0].coords.items() if "replicate" not in one.dims}
    return xr.Dataset(fields, labels)


def compare_shares(events: xr.DataArray) -> xr.Dataset:
    """Compares the shares of runs that are 1 and not 0.

    The interval is Bonett and Price's, because Student's has no width when all pairs agree.
    """
    compared = compare(events)
    differences = events.sel(evolution=True, drop=True) - events.sel(evolution=False, drop=True)
    pairs = compared["pairs"].where(compared["pairs"] > 1) + 2
    more, fewer = (((differences == sign).sum("replicate") + 1) / pairs for sign in (1, -1))
    margin = ndtri((1 + CONFIDENCE) / 2) * ((more + fewer - (more - fewer) ** 2) / pairs) ** 0.5
    low, high = ((more - fewer + sign * margin).clip(-1, 1) for sign in (-1, 1))
    return compared.drop_vars(RELATIVE).assign(difference_low=low, difference_high=high)


def has_both_variants(results: xr.Dataset | xr.DataArray) -> bool:
    return results.sizes.get("evolution") == 2


def _smoothed(values: xr.DataArray, span: int) -> xr.DataArray:
    """Gives running means of the years that have a value."""
    axis, known = values.get_axis_num("year"), ~np.isnan(values.values)
    sums, counts = (
        uniform_filter1d(one, span, axis, float, mode="constant") for one in (np.where(known, values.values, 0), known)
    )
    return values.copy(data=sums / np.where(known, counts, np.nan)) if span > 1 else values


def yearly_difference(values: xr.DataArray, span: int) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Gives the difference that evolution makes in each year, with its interval, as running means of `span` years."""

    def sums(evolving: xr.DataArray, other: xr.DataArray) -> Summary:
        found = _smoothed(evolving, span) - _smoothed(other, span)
        return {"pairs": found.count("replicate"), 1: found.sum("replicate"), 2: (found**2).sum("replicate")}

    totals = summarised(sums, *(values.sel(evolution=side, drop=True) for side in (True, False)))
    mean = mean_from(totals[1], totals["pairs"])
    return student_interval(mean, (totals[2] - mean * totals[1]).clip(min=0), totals["pairs"])
