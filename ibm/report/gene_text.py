"""Describes genetic diversity in sentences and a table, for cases that `genes.prepare` has prepared."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ibm.analysis.genetic_diversity import mean_in_year
from ibm.report.curve_drawing import capitalised
from ibm.report.number_formatting import out_of, short
from ibm.report.shown_cases import LAST_YEARS, Case, shown_cases, varied
from ibm.report.sweep_labels import listed
from ibm.report.table import Table
from ibm.results.cell_lookup import as_written, died_out, extinct_runs
from ibm.results.declaration_lookup import records_of
from ibm.results.find_gene_records import DIVERSITY, LOSSES, gene_variables
from ibm.results.fishing_periods import fishing_period
from ibm.study import Cell

_LOCI = {"loci_lost": "quantitative loci", "markers_lost": "markers"}
_START, _BEFORE, _AFTER, _END = "First year", "Before fishing", "End of fishing", "Last year"


def on_major_loci(results: xr.Dataset, case: Case) -> Iterator[str]:
    """Describes each major locus for the findings. An unfished case is added, since alleles change there too."""
    runs, cell = _main_cell(case)
    loci = [record for record in records_of(results, "allele_frequency") if record.subject in cell.settings.major_locus]
    others = shown_cases(results)[0] if loci and len(varied(results)) == 1 and fishing_period(cell) else []
    unfished = next((one for one in others if not fishing_period(_main_cell(one)[1])), None)
    for locus in loci:
        if text := _describe(runs, cell, locus.name):
            yield f"The frequency of the counted allele of `{locus.subject}` was {text}."
            if unfished and (baseline := _describe(_main_cell(unfished)[0], cell, locus.name, by_year=True)):
                yield f"Unfished, at {unfished.title}, it was {baseline}."


def paragraphs(case: Case) -> Iterator[str]:
    runs, cell = _main_cell(case)
    opening = [f"This summary is for {case.title}."] * bool(case.title)
    opening += ["The stock does not evolve."] * (not cell.settings.evolution)
    if died_out(runs).any():
        dead = out_of(number, runs.sizes["replicate"]) if (number := extinct_runs(runs)) > 0 else "some"
        opening += [f"The stock died out in {dead} runs, which are included until they die out."]
    if sentences := list(_on_changes(runs, cell)):
        yield " ".join([*opening, *sentences])
    if drift := " ".join(_on_drift(runs, cell)):
        yield drift


def table(cases: list[Case], names: list[str], main: Case) -> Iterator[Table]:
    """Lays out each variable in the key years of each case. An unfished case uses the years of the case `main`."""

    def with_fishing(cell: Cell) -> Cell:
        return cell if fishing_period(cell) else _main_cell(main)[1]

    sides = [(case.title, *_main_cell(case)) for case in cases]
    known = {moment for _, runs, cell in sides for moment in _key_years(runs, with_fishing(cell))}
    moments = [one for one in (_START, _BEFORE, _AFTER, _END) if one in known]
    titled, rows = any(case.title for case in cases), []
    for name in (name for name in names if name != "generation_time"):
        label = capitalised(as_written(cases[0].results[name].long_name))
        for title, runs, cell in sides:
            if np.isfinite(list((course := _trajectory(runs, with_fishing(cell), name)).values())).any():
                title += " (without evolution)" * (not cell.settings.evolution)
                rows.append([label, *[title] * titled, *(_number(name, course.get(one, np.nan)) for one in moments)])
                label = ""
    caption = "Means over the surviving replicates"
    caption += ", with evolution" * all(cell.settings.evolution for *_, cell in sides)
    caption += f". The effective size covers the {LAST_YEARS} years up to each time" * ("effective_size" in names)
    if rows:
        yield Table(["Variable", *["Case"] * titled, *moments], rows, caption)


def _main_cell(case: Case) -> tuple[xr.Dataset, Cell]:
    """Returns the runs and the cell with evolution, or without evolution if the case has no other."""
    return max(case.cells(), key=lambda side: side[1].settings.evolution)


def _key_years(runs: xr.Dataset, cell: Cell) -> dict[str, int]:
    """Returns the recorded years to report: the year before fishing or the first, the end of fishing, and the last."""
    years, period = runs["year"].values[runs["phase"].values != ""].tolist(), fishing_period(cell)
    moments = {_BEFORE: period.start - 1} if period and period.start - 1 in years else {_START: years[0]}
    if period and period.stop - 1 in years[:-1]:
        moments[_AFTER] = period.stop - 1
    return moments | {_END: years[-1]}


def _trajectory(runs: xr.Dataset, cell: Cell, name: str) -> dict[str, float]:
    return {moment: mean_in_year(runs[name], year) for moment, year in _key_years(runs, cell).items()}


def _number(name: str, value: float) -> str:
    if name == "effective_size":
        return short(float(f"{value:.2g}"), decimals=0)
    if name in LOSSES and np.isfinite(value):
        return f"{short(100 * value, digits=2)}%"
    return short(value)


def _describe(runs: xr.Dataset, cell: Cell, name: str, *, by_year: bool = False) -> str:
    """Words a variable, as in "0.37 before fishing, 0.35 at the end of fishing and 0.35 in the year 599"."""
    course, years = _trajectory(runs, cell, name), _key_years(runs, cell)
    when = {} if by_year else {_BEFORE: "before fishing", _AFTER: "at the end of fishing"}
    known = {moment: _number(name, value) for moment, value in course.items() if np.isfinite(value)}
    parts = [f"{value} {when.get(moment, f'in the year {years[moment]}')}" for moment, value in known.items()]
    return listed(parts) if parts else ""


def _on_changes(runs: xr.Dataset, cell: Cell) -> Iterator[str]:
    for record in records_of(runs, *DIVERSITY, "allele_frequency"):
        if (name := record.name) == "heterozygosity" and (text := _describe(runs, cell, name)):
            yield f"Heterozygosity at the {_LOCI[LOSSES[cell.heredity.genome.neutral > 0]]} was {text}."
        elif name in LOSSES and np.isfinite(lost := _trajectory(runs, cell, name)[_END]):
            share = _number(name, lost) if lost else "None"
            yield f"{share} of the {_LOCI[name]} had lost an allele by the last year."
        elif record.kind == "allele_frequency" and (text := _describe(runs, cell, name)):
            yield f"The frequency of the counted allele of `{record.subject}` was {text}."
            last = runs[name].sel(year=_key_years(runs, cell)[_END]).values
            for end, fate in ((0, "lost"), (1, "fixed")):
                if runs_there := int((last == end).sum()):
                    yield f"The allele was {fate} in {runs_there:,} of {np.isfinite(last).sum():,} surviving runs."


def _on_drift(runs: xr.Dataset, cell: Cell) -> Iterator[str]:
    if "effective_size" not in gene_variables(runs) or not (text := _describe(runs, cell, "effective_size")):
        return
    yield f"The effective size was about {text}."
    if (fish := cell.settings.superindividual) != 1:
        times = float(f"{max(fish, 1 / fish):.3g}")
        yield (
            f"That size counts simulated individuals, each of which stands for {fish:,.12g} fish. So the real stock "
            f"would drift about {times:,.12g} times as {'slowly' if fish > 1 else 'fast'}."
        )
