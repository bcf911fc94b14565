"""The caution on genes that drift as the simulated individuals do, and not as the real stock would."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.cautions.sampling import superindividual
from ibm.analysis.cells import describe_cells
from ibm.analysis.genes import FREQUENCY, LOSSES, PARENTHOOD, major_loci, yearly_drift, years_with_parents
from ibm.analysis.grid import by_cell
from ibm.results.pieces import Summary
from ibm.study import Cell

MOST_DIFFERENCE = 0.05  # between the simulated and the real stock, in the share of diversity that is lost
_FIRST_YEARS = 10  # whose rate of drift stands for the years that have none
_MEND = "Run it with `superindividual` nearer to 1, or sweep that key, and see that the answer stays."


def look_at_genes(names: list[str], runs: xr.Dataset, start: xr.DataArray) -> Summary:
    """For each run. `names` are from `gene_variables`."""
    if not set(PARENTHOOD) <= set(names):
        return {}
    rate, has_parents = yearly_drift(runs, start), runs["effective_size"].notnull()
    known = rate.notnull()
    seen: Summary = {
        "drift": rate.sum("year"),
        "years of drift": known.sum("year"),
        "first drift": rate.where(known.cumsum("year") <= _FIRST_YEARS).mean("year"),
    }
    for name in (name for name in names if name in LOSSES or name.startswith(FREQUENCY)):
        lost = runs[name] if name in LOSSES else runs[name].isin([0, 1]).where(runs[name].notnull())
        seen["lost", name] = lost.where(has_parents).max("year")
    return seen


def drift_of_runs(results: xr.Dataset, seen: Summary) -> xr.DataArray:
    """The sum of 1 / (2 Ne T) over all years, recorded or not."""
    return seen["drift"] + (years_with_parents(results) - seen["years of drift"]) * seen["first drift"]


def misleading_drift(results: xr.Dataset, seen: Summary) -> Iterator[str]:
    """A stock that dies out loses all at any size, so only the runs that live count."""
    if "drift" not in seen:
        return
    fish, lives = superindividual(results), results["status"].reset_coords(drop=True) == "done"
    drift = drift_of_runs(results, seen).where(
        lives & by_cell(results, _has_two_alleles, reads=["major_locus", "genome"])
    )
    simulated, real = (-xr.ufuncs.expm1(-drift / size).mean("replicate") for size in (1, fish))
    if (is_off := (difference := abs(simulated - real)) > MOST_DIFFERENCE).any():
        worst = difference.where(is_off) == difference.max()
        ours, theirs = (_percent(float(one.where(worst).max())) for one in (simulated, real))
        yield (
            f"Drift follows the simulated individuals, so alleles do not wander or vanish as the real stock's would"
            f"{describe_cells(is_off)}. {'At worst it' if is_off.sum() > 1 else 'It'} takes {ours} of heterozygosity, "
            f"where it would take {theirs}. {_MEND}"
        )
        return
    # Selection can make an allele so rare that a little drift ends it.
    for name, share in _losses(results, seen):
        lost = share.where(lives).mean("replicate")
        if (is_off := lost * abs(1 - 1 / fish) > MOST_DIFFERENCE).any():
            most = f"{'up to ' * int(is_off.sum() > 1)}{_percent(float(lost.where(is_off).max()))}"
            what = f"{most} of the loci (`{name}`)" if name in LOSSES else f"`major_locus.{name}` in {most} of the runs"
            yield (
                f"An allele is lost at {what}{describe_cells(is_off)}. Whether a rare allele lasts depends on "
                f"the number of simulated individuals, which is not that of the real stock. {_MEND}"
            )
            return


def _losses(results: xr.Dataset, seen: Summary) -> Iterator[tuple[str, xr.DataArray]]:
    for name in major_loci(results):
        varied = by_cell(results, partial(_is_polymorphic, name), reads=["major_locus"])
        yield name, seen["lost", FREQUENCY + name].where(varied)
    yield from ((name, seen["lost", name]) for name in LOSSES if ("lost", name) in seen)


def _is_polymorphic(name: str, cell: Cell) -> bool:
    return name in cell.settings.major_locus and 0 < cell.settings.major_locus[name].frequency < 1


def _has_two_alleles(cell: Cell) -> bool:
    genome = cell.heredity.genome
    return bool(genome.loci or genome.neutral) or any(_is_polymorphic(name, cell) for name in cell.settings.major_locus)


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{np.round(100 * share, int(share < 0.095)):g}%"
