"""Makes the report's section on how fast each variable recovers, and how much evolution delays the recovery."""

import xarray as xr
from matplotlib.axes import Axes

from ibm.analysis.means_and_bands import percent_of_baseline
from ibm.analysis.recovery_time import PERCENTS, recovery
from ibm.report import style
from ibm.report.curve_drawing import draw_band, square_root_time
from ibm.report.html_page import Section
from ibm.report.panel_grids import grids
from ibm.report.recovery_tables import recovery_tables, why_no_recovery
from ibm.report.shown_cases import Case, shown_cases, varied
from ibm.results.fishing_periods import fishing_period
from ibm.study import Cell

DRAWN = ("biomass", "ssb", "recruits", "age_at_maturation")
ACROSS = "Years since fishing stopped"


def section(results: xr.Dataset) -> Section | None:
    cases, left_out = shown_cases(results)
    each = [recovery(case.results) for case in cases]
    found = each[0]
    if varied(results):
        unlabelled = [one.drop_vars([name for name in one.coords if not one[name].dims]) for one in each]
        titles = xr.Variable("case", [case.title for case in cases])
        found = xr.concat(unlabelled, titles, data_vars="all", coords="minimal", compat="override", join="exact")
    if (found["years_followed"] == 0).all():  # no year after fishing is recorded
        return None
    if why := why_no_recovery(found):
        return Section("Recovery", [f"There are no recovery times. {why}", *left_out])
    asked = [(case, one) for case, one in zip(cases, each, strict=True) if not why_no_recovery(one)]
    recovering = [Case(case.title, percent_of_baseline(case.results, one, DRAWN)) for case, one in asked]
    caption = (
        "Means over replicates, as a percentage of their level before fishing; an extinct replicate counts as 0. "
        f"Dotted lines mark {', '.join(map(str, PERCENTS))}%. Time is on a square-root scale."
    )
    pictures = grids("recovery", recovering, DRAWN, draw, across=ACROSS, caption=caption)
    everything = [f"{note} `ibm recovery --csv` gives all." for note in left_out]
    return Section("Recovery", [*everything, *pictures, *recovery_tables(found)])


def draw(axes: Axes, values: xr.DataArray, size: float, cell: Cell, fishing: str | None = None) -> None:
    if not axes.lines:
        for percent in PERCENTS:
            axes.axhline(percent, color=style.GREY, linestyle=":", linewidth=0.7)
    if (period := fishing_period(cell, fishing)) and period.stop < cell.years.stop:
        after = values.sel(year=slice(period.stop, cell.years.stop - 1))
        after = after.assign_coords(year=after["year"] - period.stop)
        draw_band(axes, after, size, band=False, **style.EVOLUTION[cell.settings.evolution])
        square_root_time(axes, int(after["year"].max()) + 1)
