"""Makes the report's section on records by sex, with females and males in the same panel."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.paired_differences import has_both_variants
from ibm.report import style
from ibm.report.html_page import Section
from ibm.report.panel_grids import grids
from ibm.report.sections import at_age, time_series
from ibm.report.shown_cases import FINAL_PERIOD, shown_cases
from ibm.results.cell_lookup import cells_of
from ibm.results.declaration_lookup import genetic_means, records_by_sex
from ibm.study import Cell

_COLOURS = {"female": style.PURPLE, "male": style.INK}


def section(results: xr.Dataset) -> Section | None:
    pairs = records_by_sex(results)
    if not pairs:
        return None
    shown, notes = shown_cases(results)
    cases = [case for case in shown if any("by_sex" in cell.settings.record for _, cell in case.cells())]
    if not cases:
        return None
    notes += ["Cases without records by sex are left out."] * (len(cases) < len(shown))
    differing = {name for case in cases for _, cell in cells_of(case.results) for name in cell.heredity.traits_by_sex}
    if alike := {name for trait, name in genetic_means(results).items() if trait not in differing} & pairs.keys():
        pairs = {both: names for both, names in pairs.items() if both not in alike}
        notes += ["Traits whose genes act alike in both sexes are drawn only under Traits."]
    compared = has_both_variants(results)

    def look(values: xr.DataArray, cell: Cell) -> dict[str, Any]:
        sex, side = values.attrs["sex"], style.EVOLUTION[cell.settings.evolution]
        label = f"{sex}s {side['label']}" if compared else f"{sex}s"
        # Four bands would hide the lines.
        return side | {"color": _COLOURS[sex], "label": label, "band": cell.settings.evolution or not compared}

    def draw_years(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
        time_series.draw(axes, values, size, cell, **look(values, cell))

    def draw_ages(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
        at_age.draw_at_end(axes, values, size, cell, **look(values, cell))

    by_age = [name for name in pairs if "age" in results[name].dims]
    yearly, no_band = [name for name in pairs if name not in by_age], " Only the evolving stock has bands." * compared
    of_years = time_series.caption_for(results) + no_band
    of_ages = f"Means over replicates and {FINAL_PERIOD}. Bands hold 90% of the replicates.{no_band}"
    pictures = [
        *grids("sexes", cases, yearly, draw_years, across="Year", caption=of_years, lines=pairs),
        *grids("sexes-at-age", cases, by_age, draw_ages, across="Age (yr)", caption=of_ages, lines=pairs),
    ]
    return Section("Females and males", [*notes, *pictures])
