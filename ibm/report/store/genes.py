"""The report's answer to: what did fishing and drift do to the genes?"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ibm.report import style
from ibm.report.cases import Case, shown_cases
from ibm.report.page import Section
from ibm.report.store import findings, gene_findings, series
from ibm.report.store.grids import grids
from ibm.results.gene_records import (
    FREQUENCY,
    LOSSES,
    PARENTHOOD,
    gene_variables,
    settled_size,
    start_of_parenthood,
    yearly_drift,
)
from ibm.results.pieces import extremes, mean_of
from ibm.study import Cell

_EXPECTED = "heterozygosity by drift"
LINES = {"heterozygosity": ["heterozygosity", _EXPECTED]}
# Those of the store do not fit beside a panel.
_LABELS = {
    "loci_lost": "share of loci that have lost an allele",
    "markers_lost": "share of markers that have lost an allele",
    "effective_size": "effective size (simulated individuals)",
}


def section(results: xr.Dataset) -> Section | None:
    if not gene_variables(results):
        return None
    shown, notes = shown_cases(results)
    cases = [ready(case) for case in shown if any(cell.heredity.has_genes for _, cell in case.cells())]
    if not cases:
        return None
    notes += ["Cases without genes are left out."] * (len(cases) < len(shown))
    names, caption = drawn(cases), series.caption_for(results)
    if "heterozygosity" in names:
        caption += " Heterozygosity has no band, since replicates start from different levels."
        caption += " The dotted line is what the effective size predicts of it." * ("effective_size" in names)
    if "effective_size" in names:
        caption += (
            " The effective size is a harmonic mean over replicates. It is not given for the founders' first two "
            "generations, nor where newborns have no parents."
        )
    pictures = grids("genes", cases, names, draw, across="Year", caption=caption, lines=LINES)
    chosen = findings.summarised(results)[0]
    told = ready(chosen) if any(cell.heredity.has_genes for _, cell in chosen.cells()) else cases[0]
    paragraphs, table = gene_findings.paragraphs(told), gene_findings.table(cases, names, told)
    return Section("Genes", [*paragraphs, *notes, *pictures, *table])


def drawn(cases: list[Case]) -> list[str]:
    """The variables that have a value in any of them, but for losses that never happen."""

    def tells(values: xr.DataArray) -> bool:
        return extremes(values)[1] > (0 if values.name in LOSSES else -np.inf)

    names = [name for name in gene_variables(cases[0].results) if any(tells(case.results[name]) for case in cases)]
    return [] if names == ["generation_time"] else names  # which cells without genes have too


def ready(case: Case) -> Case:
    """With short labels, one effective size for all replicates, and the heterozygosity that this predicts."""
    results = case.results.copy()
    names = gene_variables(results)
    if set(PARENTHOOD) <= set(names):
        runs, start = results[list(PARENTHOOD)], start_of_parenthood(results)
        size = 1 / mean_of(lambda *piece: 1 / settled_size(*piece), ["replicate"], runs, start)
        results["effective_size"] = size.assign_attrs(results["effective_size"].attrs).variable
        if "heterozygosity" in names:
            mean = mean_of(lambda values: values, ["replicate"], results["heterozygosity"])
            results[_EXPECTED] = _by_drift(mean, mean_of(yearly_drift, ["replicate"], runs, start)).variable
    if "heterozygosity" in names and _EXPECTED not in results:
        results[_EXPECTED] = xr.full_like(results["year"], np.nan, float).variable
    for name, label in _labels(names):
        results[name] = results[name].variable.copy(deep=False)
        results[name].attrs = results[name].attrs | {"long_name": label}
    return Case(case.title, results)


def _labels(names: list[str]) -> Iterator[tuple[str, str]]:
    for name in names:
        if name.startswith(FREQUENCY):
            yield name, f"allele frequency at {name.removeprefix(FREQUENCY)}"
        elif name in _LABELS:
            yield name, _LABELS[name]


def _by_drift(heterozygosity: xr.DataArray, rate: xr.DataArray) -> xr.DataArray:
    """From the first year that has a rate, and anew after years that have none, since those may have taken any."""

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


def draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
    if values.name != _EXPECTED:
        runs = values if "replicate" in values.dims else values.expand_dims("replicate")
        series.draw(axes, runs, size, cell, band=values.name != "heterozygosity")
    elif cell.settings.evolution and values.notnull().any():
        axes.plot(values["year"], values, color=style.INK, linestyle=":", linewidth=1.2, label="by drift alone")
