"""Makes the report's sections that show each yearly variable through time."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.records.declaration import RecordKind
from ibm.report import style
from ibm.report.curve_drawing import axis_label, draw_band, in_handy_units, largest_of, shade_fishing
from ibm.report.html_page import Picture, Section
from ibm.report.panel_grids import grids
from ibm.report.shown_cases import Case, shown_cases
from ibm.report.sweep_labels import span
from ibm.results.cell_lookup import cells_of, died_out, finished
from ibm.results.declaration_lookup import records_of
from ibm.results.find_gene_records import gene_variables
from ibm.results.out_of_core import extremes, is_ever_positive
from ibm.study import Cell

Figures = dict[str, tuple[RecordKind, ...]]
# The figures of each section, and the kinds of their variables. The rest go to `further`.
_STOCK: Figures = {
    "stock": ("abundance", "biomass", "ssb", "recruits"),
    "maturation": ("age_at_maturation", "length_at_maturation", "a50", "l50", "generation_time"),
}
_FISHERY: Figures = {
    "fishery": ("catch", "fbar", "fbar_ices", "f", "quota", "shortfall", "discards"),
    "economy": ("profit", "revenue", "vessels"),
}
_TRAITS: Figures = {
    "traits": ("genetic_mean",),
    "genetic-variance": ("genetic_variance",),
    "heritability": ("heritability",),
    "selection": ("selection",),
}


def stock(results: xr.Dataset) -> Section | None:
    cells = (cell for case in shown_cases(results)[0] for _, cell in cells_of(case.results))
    counted = {phase.conditions.spawning.ssb_of for cell in cells for phase in cell.phases}
    where = ', where `spawning.ssb_of` is "females"' * ("all" in counted)
    notes = [f"The spawning stock biomass is that of females alone{where}."] * ("females" in counted)
    return _section("Stock", results, _sorted_into(_STOCK, results), *notes)


def fishery(results: xr.Dataset) -> Section | None:
    if not is_ever_positive(results["fbar"]) and not is_ever_positive(results["catch"]):
        return None
    figures = _sorted_into(_FISHERY, results)
    if len(fleets := [record.name for record in records_of(results, "catch") if record.subject]) == 1:
        figures["fishery"].remove(fleets[0])  # the same as `catch`
    return _section("Fishery", results, figures)


def traits(results: xr.Dataset) -> Section | None:
    return _section("Traits", results, _sorted_into(_TRAITS, results))


def further(results: xr.Dataset) -> Section | None:
    placed = {name for names in _sorted_into(_STOCK | _FISHERY | _TRAITS, results).values() for name in names}
    return _section("Further records", results, {"further": [name for name in _yearly(results) if name not in placed]})


def _yearly(results: xr.Dataset, *kinds: RecordKind) -> list[str]:
    """Names the yearly variables of these kinds, except for those of genes, which have their own section."""
    genes = gene_variables(results)
    return [one.name for one in records_of(results, *kinds) if not (one.per_run or one.axes or one.name in genes)]


def _sorted_into(figures: Figures, results: xr.Dataset) -> dict[str, list[str]]:
    return {figure: _yearly(results, *kinds) for figure, kinds in figures.items()}


def _section(title: str, results: xr.Dataset, figures: dict[str, list[str]], *opening: str) -> Section | None:
    cases, notes = shown_cases(results)
    caption, pictures = caption_for(results), list[Picture]()
    for name, variables in figures.items():
        pictures += grids(name, cases, variables, draw, across="Year", caption=caption)
    return Section(title, [*opening, *notes, *pictures]) if pictures else None


def caption_for(results: xr.Dataset) -> str:
    runs = finished(results).sum("replicate").values
    means = f"Lines are means of {span(runs[runs > 0])} replicates, and bands hold 90% of the replicates."
    caption = "One run." if runs.max() == 1 else means
    if died_out(results).any():
        caption += " An extinct stock counts as 0 in numbers and masses, and is left out of rates and means per fish."
    return caption


def draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell, /, **look: Any) -> None:
    if not axes.lines:
        shade_fishing(axes, cell, values["year"])
    draw_band(axes, values, size, linewidth=1.0, **style.EVOLUTION[cell.settings.evolution] | look)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.margins(x=0)


def usual_variables(results: xr.Dataset) -> list[str]:
    is_fished = "catch" in results and is_ever_positive(results["catch"])
    return ["biomass", "catch", "age_at_maturation"] if is_fished else ["biomass", "age_at_maturation"]


@style.styled()
def history_figure(case: Case, names: list[str]) -> Figure:
    sides = list(case.cells())
    figure, grid = style.panels(len(names), 1, row_height=1.45 if len(names) > 1 else 2.3, sharex=True)
    for axes, name in zip(grid[:, 0], names, strict=True):
        values = case.results[name]
        size, label = in_handy_units(values.attrs, largest_of(values))
        for runs, cell in sides:
            draw(axes, runs[name], size, cell)
        axes.set_ylabel(axis_label(label))
        if values.units == "kg" and not extremes(values)[0] < 0:
            axes.set_ylim(bottom=0)
    grid[-1, 0].set_xlabel("Year")
    return style.shared_legend(figure)
