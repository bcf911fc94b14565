"""Makes the report's section on the state of the stock at the end of fishing, along one or two swept keys."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ibm.analysis.means_and_bands import at_end_of_fishing
from ibm.report import style
from ibm.report.curve_drawing import axis_label, by_evolution, lay_out
from ibm.report.html_page import Picture, Section
from ibm.report.number_formatting import scale_for
from ibm.report.shown_cases import FINAL_PERIOD, varied
from ibm.report.sweep_labels import label, title_of
from ibm.results.cell_lookup import finished, first_place
from ibm.results.declaration_lookup import names_of
from ibm.results.read_settings_by_cell import is_numeric

_SHOWN = ("biomass", "ssb", "catch", "profit", "age_at_maturation")
_MOST_SPREAD, _LEAST_GAP = 6, 0.05  # up to 6 swept numbers are spaced evenly, if two lie within 5% of their range


def section(results: xr.Dataset) -> Section | None:
    dimensions = [name for name in varied(results) if results.sizes[name] > 1]
    dimensions.sort(key=lambda name: -results.sizes[name])
    if not dimensions:
        return None
    done = finished(results)
    first = first_place(done)
    held = {name: first[name] for name in varied(results) if name not in dimensions[:2]}
    names = [name for name in _SHOWN if name in results]
    names += names_of(results, "heterozygosity", "allele_frequency")
    means = at_end_of_fishing(results.isel(held), names)
    share = (100 * means["extinct"] / means["runs"]).assign_attrs(units="%", long_name="runs that died out")
    shown = [means[name] for name in names] + [share] * bool((means["extinct"] > 0).any())
    shown = [one.sortby([name for name in dimensions[:2] if is_numeric(one[name])]) for one in shown]
    crowded = [shown[0][name] for name in dimensions[:2] if _is_crowded(shown[0][name])]
    words = {key.name: [label(key, value) for value in key.values.tolist()] for key in crowded}
    shown = [one.assign_coords(words) for one in shown]
    caption = f"Means over replicates and {FINAL_PERIOD}."
    if held:
        caption += f" All at {title_of(results, held)}."
    if not done.all():
        caption += " Cells with no finished run are blank."
    figure = _lines(shown, dimensions[0]) if len(dimensions) == 1 else _maps(shown, *dimensions[:2])
    return Section("Across the sweep", [Picture("sweep", figure, caption)])


def _is_crowded(labels: xr.DataArray) -> bool:
    """Tells whether a few swept numbers would overlap on a linear axis, as 0, 10, 100 and 1,000 do."""
    if not is_numeric(labels) or labels.size > _MOST_SPREAD:
        return False
    return bool(np.diff(labels.values).min() < _LEAST_GAP * np.ptp(labels.values))


@style.styled()
def _lines(shown: list[xr.DataArray], along: str) -> Figure:
    figure, panels = style.wrapped_panels(len(shown), 2, row_height=2.0)
    for axes, values in zip(panels, shown, strict=True):
        size, title = scale_for(values.long_name, values.units, values)
        places = lay_out(axes, "x", values[along])
        joined = {} if is_numeric(values[along]) else {"linestyle": ""}
        for look, line in by_evolution(values / size):
            axes.plot(places, line, marker="o", markersize=4 if len(places) < 30 else 1.5, **look | joined)
        axes.set_ylabel(axis_label(title))
    return style.shared_legend(figure) if "evolution" in shown[0].dims else figure


@style.styled()
def _maps(shown: list[xr.DataArray], across: str, up: str) -> Figure:
    columns = shown[0].sizes.get("evolution", 1)
    figure, grid = style.panels(len(shown), columns, width=style.PAGE_WIDTH * (0.3 + 0.35 * columns), row_height=1.9)
    for row, values in zip(grid, shown, strict=True):
        size, title = scale_for(values.long_name, values.units, values)
        known = values.values[np.isfinite(values.values)] / size
        limits = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
        for axes, (look, cells) in zip(row, by_evolution(values / size), strict=True):
            places = lay_out(axes, "x", values[across]), lay_out(axes, "y", values[up])
            mesh = axes.pcolormesh(*places, cells.transpose(up, across), shading="nearest", rasterized=True, **limits)
            axes.set_title(look["label"])
        figure.colorbar(mesh, ax=list(row), label=axis_label(title))
    return figure
