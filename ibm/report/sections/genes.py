"""Makes the report's section on how fishing and drift changed the genes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.cached_analyses import Answers
from ibm.analysis.genetic_diversity import BY_DRIFT, with_mean_drift
from ibm.records.declaration import RecordKind
from ibm.report import gene_text, style
from ibm.report.html_page import Section
from ibm.report.panel_grids import grids
from ibm.report.sections import findings, time_series
from ibm.report.shown_cases import Case, shown_cases
from ibm.results.declaration_lookup import records_of
from ibm.results.find_gene_records import LOSSES, gene_variables
from ibm.results.out_of_core import extremes
from ibm.study import Cell

LINES = {"heterozygosity": ["heterozygosity", BY_DRIFT]}
# The long names in the store do not fit beside a panel.
_LABELS: dict[RecordKind, str] = {
    "allele_frequency": "allele frequency at {}",
    "loci_lost": "share of loci that have lost an allele",
    "markers_lost": "share of markers that have lost an allele",
    "effective_size": "effective size (simulated individuals)",
}


def section(answers: Answers) -> Section | None:
    if not gene_variables(results := answers.results):
        return None
    shown, notes = shown_cases(results)
    cases = [prepare(case) for case in shown if any(cell.heredity.has_genes for _, cell in case.cells())]
    if not cases:
        return None
    notes += ["Cases without genes are left out."] * (len(cases) < len(shown))
    names, caption = drawn(cases), time_series.caption_for(results)
    if "heterozygosity" in names:
        caption += " Heterozygosity has no band, since replicates start from different levels."
        caption += " The dotted line is the level that the effective size predicts." * ("effective_size" in names)
    if "effective_size" in names:
        caption += (
            " The effective size is a harmonic mean over replicates. It is not given for the founders' first two "
            "generations, nor where newborns have no parents."
        )
    pictures = grids("genes", cases, names, draw, across="Year", caption=caption, lines=LINES)
    chosen = findings.main_case(answers)[0]
    main = prepare(chosen) if any(cell.heredity.has_genes for _, cell in chosen.cells()) else cases[0]
    paragraphs, table = gene_text.paragraphs(main), gene_text.table(cases, names, main)
    return Section("Genes", [*paragraphs, *notes, *pictures, *table])


def drawn(cases: list[Case]) -> list[str]:
    """Names the genetic variables that have a value in any case. Losses of alleles are left out if none occurred."""

    def has_values(values: xr.DataArray) -> bool:
        return extremes(values)[1] > (0 if values.name in LOSSES else -np.inf)

    names = [name for name in gene_variables(cases[0].results) if any(has_values(case.results[name]) for case in cases)]
    return [] if names == ["generation_time"] else names  # which cells without genes have too


def prepare(case: Case) -> Case:
    """Adds short labels, one effective size for all replicates, and the heterozygosity that this size predicts."""
    results = with_mean_drift(case.results)
    for record in records_of(results, *_LABELS):
        results[record.name] = results[record.name].assign_attrs(long_name=_LABELS[record.kind].format(record.subject))
    return Case(case.title, results)


def draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
    if values.name != BY_DRIFT:
        runs = values if "replicate" in values.dims else values.expand_dims("replicate")
        time_series.draw(axes, runs, size, cell, band=values.name != "heterozygosity")
    elif cell.settings.evolution and values.notnull().any():
        axes.plot(values["year"], values, color=style.INK, linestyle=":", linewidth=1.2, label="by drift alone")
