"""The caution on genes that drift as the simulated individuals do, and not as the real stock would."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.too_few_individuals import superindividual
from ibm.records.record import Record
from ibm.results.declarations import names_of, records_of
from ibm.results.gene_records import LOSSES, PARENTHOOD, yearly_drift, years_with_parents
from ibm.results.piecewise import Summary, mean_from
from ibm.results.study_cells import describe_cells
from ibm.results.values_by_cell import by_cell
from ibm.study import Cell

MOST_DIFFERENCE = 0.05  # between the simulated and the real stock, in a share that is lost or in a frequency's SD
_FIRST_YEARS = 10  # whose rate of drift stands for the years that have none
_MEND = "Run it with `superindividual` nearer to 1, or sweep that key, and see that the answer stays."


def look_at_genes(runs: xr.Dataset, start: xr.DataArray) -> Summary:
    """Sums up the drift and the lost alleles of each run."""
    if len(records_of(runs, *PARENTHOOD)) < len(PARENTHOOD):
        return {}
    rate, has_parents = yearly_drift(runs, start), runs["generation_time"].notnull()
    known = rate.notnull()
    seen: Summary = {
        "drift": rate.sum("year"),
        "years of drift": known.sum("year"),
        "first drift": rate.where(known.cumsum("year") <= _FIRST_YEARS).mean("year"),
    }
    for name in names_of(runs, *LOSSES):
        seen["lost", name] = runs[name].where(has_parents).max("year")
    for name in names_of(runs, "allele_frequency"):
        seen["lost", name] = runs[name].isin([0, 1]).where(runs[name].notnull() & has_parents).max("year")
        living = runs[name].where(runs["status"] == "done")
        seen |= {(power, name): (living**power).where(living.notnull()).sum("replicate") for power in range(3)}
    return seen


def _drift_of_runs(results: xr.Dataset, seen: Summary) -> xr.DataArray:
    """The sum of 1 / (2 Ne T) over all years, recorded or not."""
    return seen["drift"] + (years_with_parents(results) - seen["years of drift"]) * seen["first drift"]


def misleading_drift(results: xr.Dataset, seen: Summary) -> Iterator[Caution]:
    """One is enough. A stock that dies out loses all at any size, so only the runs that live count."""
    if "drift" not in seen:
        return
    fish, lives = superindividual(results), results["status"].reset_coords(drop=True) == "done"
    drift, has_genome = _drift_of_runs(results, seen).where(lives), by_cell(results, _has_genome, reads=["genome"])
    simulated, real = (-xr.ufuncs.expm1(-drift / size).mean("replicate") for size in (1, fish))
    found = chain(
        _lost_heterozygosity(simulated.where(has_genome), real),
        _lost_alleles(results, seen, lives, fish),
        _wandering(results, seen, simulated, fish),
    )
    yield from (Caution(f"{caution} {_MEND}") for caution in islice(found, 1))


def _lost_heterozygosity(simulated: xr.DataArray, real: xr.DataArray) -> Iterator[str]:
    if (is_off := (difference := abs(simulated - real)) > MOST_DIFFERENCE).any():
        ours, theirs = (_percent(float(one.where(difference == difference.max()).max())) for one in (simulated, real))
        yield (
            f"Drift follows the simulated individuals, and takes {_up_to(is_off)}{ours} of their heterozygosity"
            f"{describe_cells(is_off)}. It would take {theirs} of the real stock's."
        )


def _lost_alleles(results: xr.Dataset, seen: Summary, lives: xr.DataArray, fish: xr.DataArray) -> Iterator[str]:
    """Selection can make an allele so rare that a little drift ends it."""
    for record, share in _losses(results, seen):
        lost = share.where(lives).mean("replicate")
        if (is_off := lost * abs(1 - 1 / fish) > MOST_DIFFERENCE).any():
            most = _up_to(is_off) + _percent(float(lost.where(is_off).max()))
            what = f"{most} of the loci, by `{record.name}`"
            if record.kind == "allele_frequency":
                what = f"`major_locus.{record.subject}` in {most} of the runs"
            yield (
                f"An allele is lost at {what}{describe_cells(is_off)}. Whether a rare allele lasts depends on the "
                "number of simulated individuals, which is not that of the real stock."
            )


def _wandering(results: xr.Dataset, seen: Summary, drift: xr.DataArray, fish: xr.DataArray) -> Iterator[str]:
    """Drift gives a frequency the variance p (1 - p) times the share of heterozygosity that it takes.

    Selection may hold the runs closer together than that, so it counts only as far as they part in the later years.
    """
    for record in records_of(results, "allele_frequency"):
        runs, total, squares = (seen[power, record.name] for power in range(3))
        p = mean_from(total, runs)
        is_late = (runs > 0).cumsum("year") > (runs > 0).sum("year") / 2
        between = ((squares - total * p) / (runs - 1).where(is_late & (runs > 1))).mean("year")
        sd = xr.ufuncs.minimum((p * (1 - p)).max("year") * drift, between.fillna(1)).clip(min=0) ** 0.5
        if (is_off := sd * abs(1 - fish**-0.5) > MOST_DIFFERENCE).any():
            yield (
                f"Drift follows the simulated individuals, and moves the frequency at `major_locus.{record.subject}` "
                f"by {_up_to(is_off) or 'about '}{float(sd.where(is_off).max()):.2g} in a typical run"
                f"{describe_cells(is_off)}. The real stock has other numbers, and would drift by another amount."
            )


def _up_to(is_off: xr.DataArray) -> str:
    return "up to " if is_off.sum() > 1 else ""


def _losses(results: xr.Dataset, seen: Summary) -> Iterator[tuple[Record, xr.DataArray]]:
    for record in records_of(results, "allele_frequency"):
        varied = by_cell(results, partial(_is_polymorphic, record.subject), reads=["major_locus"])
        yield record, seen["lost", record.name].where(varied)
    yield from ((record, seen["lost", record.name]) for record in records_of(results, *LOSSES))


def _is_polymorphic(name: str, cell: Cell) -> bool:
    return name in cell.settings.major_locus and 0 < cell.settings.major_locus[name].frequency < 1


def _has_genome(cell: Cell) -> bool:
    return bool(cell.heredity.genome.loci or cell.heredity.genome.neutral)


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.{int(share < 0.095)}%}"
