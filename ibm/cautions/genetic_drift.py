"""Gives a caution if genes drift at a rate, set by the simulated individuals, that differs from the real stock's."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.spawner_numbers import superindividual
from ibm.results.cell_lookup import describe_cells
from ibm.results.declaration_lookup import names_of, records_of
from ibm.results.find_gene_records import LOSSES, PARENTHOOD, yearly_drift, years_with_parents
from ibm.results.out_of_core import Summary, mean_from
from ibm.results.read_settings_by_cell import by_cell
from ibm.study import Cell

MOST_DIFFERENCE = 0.05  # between the simulated and the real stock, in a share that is lost or in a frequency's SD
_FIRST_YEARS = 10  # whose rate of drift stands for the years that have none
_REMEDY = "Run the study with `superindividual` nearer to 1, or sweep that key, and check that the answer is the same."


def summarise_drift(runs: xr.Dataset, start: xr.DataArray) -> Summary:
    """Sums up the drift and the lost alleles of each run."""
    if len(records_of(runs, *PARENTHOOD)) < len(PARENTHOOD):
        return {}
    rate, has_parents = yearly_drift(runs, start), runs["generation_time"].notnull()
    known = rate.notnull()
    summary: Summary = {
        "drift": rate.sum("year"),
        "years of drift": known.sum("year"),
        "first drift": rate.where(known.cumsum("year") <= _FIRST_YEARS).mean("year"),
    }
    for name in names_of(runs, *LOSSES):
        summary["lost", name] = runs[name].where(has_parents).max("year")
    for name in names_of(runs, "allele_frequency"):
        summary["lost", name] = runs[name].isin([0, 1]).where(runs[name].notnull() & has_parents).max("year")
        living = runs[name].where(runs["status"] == "done")
        summary |= {(power, name): (living**power).where(living.notnull()).sum("replicate") for power in range(3)}
    return summary


def misleading_drift(results: xr.Dataset, summary: Summary) -> Iterator[Caution]:
    """Gives at most one caution on drift. Only surviving runs count, since an extinct stock loses all at any size."""
    if "drift" not in summary:
        return
    fish, lives = superindividual(results), results["status"].reset_coords(drop=True) == "done"
    in_other_years = (years_with_parents(results) - summary["years of drift"]) * summary["first drift"]
    drift = (summary["drift"] + in_other_years).where(lives)  # the sum of 1 / (2 Ne T) over all years, recorded or not
    loci = by_cell(results, lambda cell: cell.heredity.genome.loci + cell.heredity.genome.neutral, reads=["genome"])
    simulated, real = (-xr.ufuncs.expm1(-drift / size).mean("replicate") for size in (1, fish))
    found = chain(
        _lost_heterozygosity(simulated.where(loci > 0), real),
        _lost_alleles(results, summary, lives, fish),
        _drifting_frequencies(results, summary, simulated, fish),
    )
    yield from (Caution(f"{caution} {_REMEDY}") for caution in islice(found, 1))


def _lost_heterozygosity(simulated: xr.DataArray, real: xr.DataArray) -> Iterator[str]:
    if (is_off := (difference := abs(simulated - real)) > MOST_DIFFERENCE).any():
        model, stock = (_percent(float(one.where(difference == difference.max()).max())) for one in (simulated, real))
        yield (
            f"Drift follows the simulated individuals, and takes {_up_to(is_off)}{model} of their heterozygosity"
            f"{describe_cells(is_off)}. It would take {stock} of the real stock's."
        )


def _lost_alleles(results: xr.Dataset, summary: Summary, lives: xr.DataArray, fish: xr.DataArray) -> Iterator[str]:
    """Looks for lost alleles. Selection can make an allele so rare that a little drift removes it."""
    for record in (*records_of(results, "allele_frequency"), *records_of(results, *LOSSES)):
        share, is_major = summary["lost", record.name].where(lives), record.kind == "allele_frequency"
        if is_major:
            share = share.where(by_cell(results, partial(_is_polymorphic, record.subject), reads=["major_locus"]))
        lost = share.mean("replicate")
        if (is_off := lost * abs(1 - 1 / fish) > MOST_DIFFERENCE).any():
            most = _up_to(is_off) + _percent(float(lost.where(is_off).max()))
            what = f"{most} of the loci, by `{record.name}`"
            if is_major:
                what = f"`major_locus.{record.subject}` in {most} of the runs"
            yield (
                f"An allele is lost at {what}{describe_cells(is_off)}. Whether a rare allele lasts depends on the "
                "number of simulated individuals, which is not that of the real stock."
            )


def _drifting_frequencies(
    results: xr.Dataset, summary: Summary, drift: xr.DataArray, fish: xr.DataArray
) -> Iterator[str]:
    """Looks for major loci whose frequency drifts much more or less than it would in the real stock.

    Drift gives a frequency the variance p (1 - p) times the share of heterozygosity that is lost. Selection may hold
    the runs closer together, so that variance is capped at the variance among runs in the later years.
    """
    for record in records_of(results, "allele_frequency"):
        runs, total, squares = (summary[power, record.name] for power in range(3))
        p = mean_from(total, runs)
        is_late = (runs > 0).cumsum("year") > (runs > 0).sum("year") / 2
        between = ((squares - total * p) / (runs - 1).where(is_late & (runs > 1))).mean("year")
        sd = xr.ufuncs.minimum((p * (1 - p)).max("year") * drift, between.fillna(1)).clip(min=0) ** 0.5
        if (is_off := sd * abs(1 - fish**-0.5) > MOST_DIFFERENCE).any():
            yield (
                f"Drift follows the simulated individuals, and moves the frequency at `major_locus.{record.subject}` "
                f"by {_up_to(is_off) or 'about '}{float(sd.where(is_off).max()):.2g} in a typical run"
                f"{describe_cells(is_off)}. The real stock has a different size, so it would drift differently."
            )


def _up_to(is_off: xr.DataArray) -> str:
    return "up to " if is_off.sum() > 1 else ""


def _is_polymorphic(name: str, cell: Cell) -> bool:
    return name in cell.settings.major_locus and 0 < cell.settings.major_locus[name].frequency < 1


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.{int(share < 0.095)}%}"
