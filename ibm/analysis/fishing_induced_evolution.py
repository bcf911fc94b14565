"""Measures the effect of the evolution that fishing causes: evolution's effect at each F, minus its effect at F = 0."""

import xarray as xr

from ibm.analysis.confidence_intervals import named_interval
from ibm.analysis.msy_shift import longest_sweep_of_f, periods_of
from ibm.analysis.paired_differences import has_both_variants, mean_with_interval
from ibm.cautions.on_results import has_no_impact
from ibm.results.cell_lookup import finished
from ibm.results.read_settings_by_cell import mean_over

# Whether the effect on each is a share of its value without evolution. A catch has no counterpart at F = 0.
IS_RELATIVE = {"ssb": True, "biomass": True, "a50": False, "age_at_maturation": False, "length_at_maturation": False}


def fishing_induced(results: xr.Dataset, window: int, phase: str | None = None) -> xr.Dataset | None:
    """Gives `effect`, and `net` with its interval, over the swept dimensions and `measure`. `over` names that of F.

    Each is a mean of the last `window` years of fishing, from the replicates that have a value at both values of F.
    There is no result unless the sweep holds F = 0 and both values of `evolution`.
    """
    over = longest_sweep_of_f(results) if has_both_variants(results) else None
    if not over or not (results[over] == 0).any() or not IS_RELATIVE.keys() & set(results):
        return None
    years = periods_of(results, over, window, phase).isel(period=-1, drop=True)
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
        found[name] = xr.Dataset(named_interval("net", net) | {"effect": effect.mean("replicate")})
    return xr.concat(list(found.values()), "measure").assign_coords(measure=list(found)).assign_attrs(over=over)
