"""Records at age, before fishing and at its end."""

import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.periods import fishing_period
from ibm.report import style
from ibm.report.cases import LAST_YEARS, last_fished_years, shown_cases
from ibm.report.curves import draw_band
from ibm.report.page import Section
from ibm.report.store.grids import grids
from ibm.results.pieces import by_pieces
from ibm.study import Cell


def section(results: xr.Dataset) -> Section | None:
    variables = [str(name) for name, values in results.data_vars.items() if "age" in values.dims]
    if not variables:
        return None
    cases, notes = shown_cases(results)
    caption = (
        f"Means over replicates and the last {LAST_YEARS} years of fishing (of the run, if it has none), beside the "
        f"{LAST_YEARS} years before fishing where those are recorded. Bands hold 90% of the replicates."
    )
    return Section("At age", [*notes, *grids("at-age", cases, variables, _draw, across="Age (yr)", caption=caption)])


def _draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell) -> None:
    def during(years: range) -> xr.DataArray:
        chosen = values.sel(year=values["year"].isin(years))
        return by_pieces(lambda runs: (runs / size).mean("year"), chosen).where(values["age"] >= youngest)

    youngest = min(phase.conditions.newborn.age for phase in cell.phases)
    period = fishing_period(cell)
    if period and period.start > cell.years.start:
        draw_band(
            axes, during(range(period.start - LAST_YEARS, period.start)), color=style.GREY, label="before fishing"
        )
    draw_band(axes, during(last_fished_years(cell)), **style.EVOLUTION[cell.settings.evolution])
    if values.name == "numbers_at_age" and (during(last_fished_years(cell)) > 0).any():
        axes.set_yscale("log", nonpositive="mask")
