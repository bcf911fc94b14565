"""Measures how far, and how fast, the genetic means moved in each run."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ibm.results.declaration_lookup import genetic_means, names_of, records_of
from ibm.results.find_gene_records import varies_only_by_rounding
from ibm.results.out_of_core import by_pieces, is_ever_positive
from ibm.results.read_settings_by_cell import by_run, ends_of, in_year, mean_over
from ibm.study import Cell


@dataclass(frozen=True)
class GeneticChange:
    """Holds the change in one trait's genetic mean over some years. It is NaN if the stock died out."""

    start: xr.DataArray
    end: xr.DataArray
    years: xr.DataArray
    phenotypic_sd: xr.DataArray  # pooled over the two ends

    @property
    def in_sds(self) -> xr.DataArray:
        moved = self.end - self.start
        return (moved / self.phenotypic_sd.where(self.phenotypic_sd > 0)).where(moved != 0, 0)

    def haldanes(self, generation_time: xr.DataArray) -> xr.DataArray:
        """Gives the rate in phenotypic standard deviations per generation."""
        return self.in_sds * generation_time / self.years

    @property
    def darwins(self) -> xr.DataArray:
        """Gives the rate in factors of e per million years."""
        ratio = (self.end / self.start.where(self.start > 0)).where(self.end > 0)
        logarithm: xr.DataArray = xr.ufuncs.log(ratio)
        return 1e6 * logarithm / self.years


def genetic_variables(results: xr.Dataset) -> list[str]:
    return names_of(results, "genetic_mean", "genetic_variance")


def genetic_changes(results: xr.Dataset, years: xr.DataArray) -> dict[str, GeneticChange]:
    """Gives the change in each trait that varies genetically in any run."""
    first, last = ends_of(years)
    changes = {}
    variances = {record.subject: results[record.name] for record in records_of(results, "genetic_variance")}
    for trait, name in genetic_means(results).items():
        mean, variance = results[name], variances.get(trait)
        if variance is None or not is_ever_positive(variance):
            continue
        if (is_fixed := varies_only_by_rounding(results, trait)).all():
            continue
        start, end = in_year(mean, first), in_year(mean, last)
        genetic = (in_year(variance, first) + in_year(variance, last)) / 2
        expression = by_run(results, partial(_expression_sd, trait), reads=["trait"])
        end, elapsed = end.where(~is_fixed | end.isnull(), start), (last - first).where(last > first)
        changes[trait] = GeneticChange(start, end, elapsed, (genetic + expression**2) ** 0.5)
    return changes


def _expression_sd(trait: str, cell: Cell) -> float:
    traits = cell.phases[-1].conditions.trait
    return traits[trait].deviations()[1] if trait in traits else float("nan")


def has_generation_time(results: xr.Dataset) -> bool:
    """Tells whether the generation time was recorded. In an old store, a user's record may have the same name."""
    return bool(records_of(results, "generation_time"))


def generation_time(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray:
    """Gives the harmonic mean over the years, so that it counts the generations. It is NaN if it was not recorded."""
    if not has_generation_time(results):
        return xr.full_like(results["status"], np.nan, float)
    return 1 / by_pieces(lambda t, counted: mean_over(1 / t.where(t > 0), counted), results["generation_time"], years)
