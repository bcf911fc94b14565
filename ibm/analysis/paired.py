"""Differences between cells that met the same good and bad years."""

import xarray as xr
from scipy.special import stdtrit

from ibm.analysis.bootstrap import CONFIDENCE


def mean_with_interval(differences: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Over replicates, with Student's interval, which unlike resampling is honest for a handful. NaN for just one."""
    pairs, mean = differences.count("replicate"), differences.mean("replicate")
    freedom = (pairs - 1).where(pairs > 1)
    variance = ((differences - mean) ** 2).sum("replicate") / freedom
    margin = stdtrit(freedom, (1 + CONFIDENCE) / 2) * (variance / pairs) ** 0.5
    return mean, mean - margin, mean + margin


def compare(runs: xr.DataArray) -> xr.Dataset:
    """With evolution against without, over the replicates that have a value in both.

    Where none has, as when one stock always dies out, there is no difference and each mean stands alone.
    """
    evolving, other = (runs.sel(evolution=evolution, drop=True) for evolution in (True, False))
    paired = evolving.notnull() & other.notnull()
    shown = paired | ~paired.any("replicate")
    difference, low, high = mean_with_interval(evolving - other)
    return xr.Dataset(
        {
            "with_evolution": evolving.where(shown).mean("replicate"),
            "without_evolution": other.where(shown).mean("replicate"),
            "difference": difference,
            "difference_low": low,
            "difference_high": high,
            "pairs": paired.sum("replicate"),
        }
    )


def has_both_variants(results: xr.Dataset | xr.DataArray) -> bool:
    return results.sizes.get("evolution") == 2
