"""The effect of the evolution that fishing causes: what evolution does at each F, less what it does at F = 0."""

import xarray as xr

from ibm.analysis.paired_differences import has_both_variants, mean_with_interval
from ibm.analysis.sustainable_yield import longest_sweep_of_f
from ibm.cautions.on_results import has_no_impact
from ibm.results.cell_values import mean_over
from ibm.results.study_cells import finished

# Whether the effect on each is a share of its value without evolution. A catch has no counterpart at F = 0.
IS_RELATIVE = {"ssb": True, "biomass": True, "a50": False, "age_at_maturation": False, "length_at_maturation": False}


def sweep_from_zero(results: xr.Dataset) -> str | None:
    """The dimension that sweeps F, if it includes 0 and evolution is swept too."""
    over = longest_sweep_of_f(results) if has_both_variants(results) else None
    return over if over and (results[over] == 0).any() else None


def fishing_induced(results: xr.Dataset, over: str, years: xr.DataArray) -> xr.Dataset:
    """`effect`, and `net` with `net_low` and `net_high`, over the other swept dimensions and `measure`.

    Each is of the mean of these years, from the replicates that have a value at both values of F.
    """
    found, is_sound = {}, finished(results) & ~has_no_impact(results)
    for name in (name for name in IS_RELATIVE if name in results):
        means = mean_over(results[name], years).where(is_sound).reset_coords(drop=True)
        evolving, other = (means.sel(evolution=side, drop=True) for side in (True, False))
        effect = evolving - other
        if IS_RELATIVE[name]:  # each replicate's part in the ratio of the means, by the delta method
            base = other.mean("replicate").where(lambda mean: mean > 0)
            ratio = effect.mean("replicate") / base
            effect = ratio + (effect - ratio * other) / base
        net = mean_with_interval(effect - effect.sel({over: 0}, drop=True))
        fields = dict(zip(("net", "net_low", "net_high"), net, strict=True))
        found[name] = xr.Dataset(fields | {"effect": effect.mean("replicate")})
    return xr.concat(list(found.values()), "measure").assign_coords(measure=list(found))
