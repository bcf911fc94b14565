"""Sums up genetic diversity over replicates: the effective size, and the heterozygosity that drift alone leaves."""

import numpy as np
import xarray as xr

from ibm.analysis.impact_assessment import WINDOW
from ibm.analysis.means_and_bands import overall_mean
from ibm.results.find_gene_records import PARENTHOOD, gene_variables, settled_size, start_of_parenthood, yearly_drift
from ibm.results.out_of_core import mean_of

BY_DRIFT = "heterozygosity by drift"


def with_mean_drift(results: xr.Dataset) -> xr.Dataset:
    """Replaces the effective size by its harmonic mean over replicates, and adds the variable `BY_DRIFT`."""
    results, names = results.copy(), gene_variables(results)
    if "heterozygosity" in names:
        results[BY_DRIFT] = "year", np.full(results.sizes["year"], np.nan)
    if set(PARENTHOOD) <= set(names):
        runs, start = results[list(PARENTHOOD)], start_of_parenthood(results)
        size = 1 / mean_of(lambda *piece: 1 / settled_size(*piece), ["replicate"], runs, start)
        results["effective_size"] = size.assign_attrs(results["effective_size"].attrs).variable
        if "heterozygosity" in names:
            mean = mean_of(lambda values: values, ["replicate"], results["heterozygosity"])
            expected = _by_drift(mean, mean_of(yearly_drift, ["replicate"], runs, start))
            results[BY_DRIFT] = expected.drop_attrs().variable
    return results


def mean_in_year(values: xr.DataArray, year: int) -> float:
    """Gives the mean over replicates. For the mean effective size, it gives the harmonic mean of the last years."""
    if "replicate" in values.dims:
        return overall_mean(values.sel(year=[year]))
    sizes = values.sel(year=slice(year - WINDOW + 1, year)).dropna("year")
    return float(1 / (1 / sizes).mean()) if sizes.size else np.nan


def _by_drift(heterozygosity: xr.DataArray, rate: xr.DataArray) -> xr.DataArray:
    """Predicts heterozygosity from the first year that has a rate of drift, and anew after any years that have none."""

    def along(observed: np.ndarray, rates: np.ndarray, years: np.ndarray) -> np.ndarray:
        expected = np.full(len(years), np.nan)
        for i in np.flatnonzero(np.isfinite(rates)):
            follows = i > 0 and years[i] == years[i - 1] + 1 and np.isfinite(rates[i - 1])
            expected[i] = expected[i - 1] * np.exp(-rates[i - 1]) if follows else observed[i]
        return expected

    arguments = (one.reset_coords(drop=True) for one in (heterozygosity, rate, rate["year"]))
    found: xr.DataArray = xr.apply_ufunc(
        along, *arguments, input_core_dims=[["year"]] * 3, output_core_dims=[["year"]], vectorize=True
    )
    return found
