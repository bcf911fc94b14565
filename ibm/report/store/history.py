"""A few variables through all the years, one above the other."""

import xarray as xr
from matplotlib.figure import Figure

from ibm.report import style
from ibm.report.cases import Case
from ibm.report.curves import axis_label, in_handy_units, largest_of
from ibm.report.store import series
from ibm.results.pieces import extremes, is_ever_positive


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
            series.draw(axes, runs[name], size, cell)
        axes.set_ylabel(axis_label(label))
        if values.units == "kg" and not extremes(values)[0] < 0:
            axes.set_ylim(bottom=0)
    grid[-1, 0].set_xlabel("Year")
    style.shared_legend(figure)
    return figure
