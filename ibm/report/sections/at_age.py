"""Makes the report's section on records at age, before fishing and at the end of fishing."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.means_and_bands import last_fished_years, mean_of_each_run
from ibm.report import style
from ibm.report.curve_drawing import draw_band
from ibm.report.html_page import Section
from ibm.report.panel_grids import grids
from ibm.report.shown_cases import FINAL_PERIOD, LAST_YEARS, shown_cases
from ibm.results.declaration_lookup import records_of
from ibm.results.fishing_periods import fishing_period
from ibm.study import Cell


def section(results: xr.Dataset) -> Section | None:
    variables = [record.name for record in records_of(results) if list(record.axes) == ["age"]]
    if not variables:
        return None
    cases, notes = shown_cases(results)
    caption = (
        f"Means over replicates and {FINAL_PERIOD}. The {LAST_YEARS} years before fishing are also "
        "shown, if they are recorded. Bands hold 90% of the replicates."
    )
    return Section("At age", [*notes, *grids("at-age", cases, variables, _draw, across="Age (yr)", caption=caption)])


def _draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
    period = fishing_period(cell)
    if period and period.start > cell.years.start:
        before = _during(values, size, cell, range(period.start - LAST_YEARS, period.start))
        draw_band(axes, before, color=style.GREY, label="before fishing")
    draw_at_end(axes, values, size, cell, **style.EVOLUTION[cell.settings.evolution])


def draw_at_end(axes: Axes, values: xr.DataArray, size: float, cell: Cell, /, **look: Any) -> None:
    means = _during(values, size, cell, last_fished_years(cell))
    draw_band(axes, means, **look)
    if values.attrs["kind"] == "abundance" and (means > 0).any():
        axes.set_yscale("log", nonpositive="mask")


def _during(values: xr.DataArray, size: float, cell: Cell, years: range) -> xr.DataArray:
    youngest = min(phase.conditions.newborn.age for phase in cell.phases)
    return mean_of_each_run(values, years).where(values["age"] >= youngest) / size
