"""The whole of a sweep at a glance: how the stock stands at the end of fishing, along one or two swept keys."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ibm.analysis.run_summaries import at_end_of_fishing
from ibm.report import style
from ibm.report.curve_drawing import axis_label, in_handy_units, lay_out
from ibm.report.html_page import Picture, Section
from ibm.report.shown_cases import LAST_YEARS, varied
from ibm.report.sweep_labels import label as label_of
from ibm.report.sweep_labels import title_of
from ibm.results.declarations import names_of
from ibm.results.study_cells import finished, first_place
from ibm.results.values_by_cell import is_numeric

_SHOWN = ("biomass", "ssb", "catch", "profit", "age_at_maturation")
_MOST_SPREAD, _LEAST_GAP = 6, 0.05  # so few swept numbers are spread evenly, if two lie within this share of all


def section(results: xr.Dataset) -> Section | None:
    dimensions = sorted(
        (name for name in varied(results) if results.sizes[name] > 1), key=lambda name: -results.sizes[name]
    )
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
    words = {name: _in_words(shown[0][name]) for name in dimensions[:2] if _is_crowded(shown[0][name])}
    shown = [one.assign_coords(words) for one in shown]
    caption = f"Means over replicates and the last {LAST_YEARS} years of fishing (of the run, if it has none)."
    if held:
        caption += f" All at {title_of(results, held)}."
    if not done.all():
        caption += " Cells with no finished run are blank."
    figure = _lines(shown, dimensions[0]) if len(dimensions) == 1 else _maps(shown, *dimensions[:2])
    return Section("Across the sweep", [Picture("sweep", figure, caption)])


def _is_crowded(labels: xr.DataArray) -> bool:
    """As 0, 10, 100 and 1,000 are, on a linear axis."""
    if not is_numeric(labels) or labels.size > _MOST_SPREAD:
        return False
    return bool(np.diff(labels.values).min() < _LEAST_GAP * np.ptp(labels.values))


def _in_words(labels: xr.DataArray) -> list[str]:
    return [label_of(labels, one) for one in labels.values.tolist()]


def _scaled(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    size, label = in_handy_units(values.attrs, np.nan_to_num(np.abs(values.values)).max())
    return values / size, axis_label(label)


def _by_evolution(values: xr.DataArray) -> dict[bool | None, xr.DataArray]:
    if "evolution" not in values.dims:
        return {None: values}
    return {bool(evolution): values.sel(evolution=evolution) for evolution in values["evolution"].values}


@style.styled()
def _lines(shown: list[xr.DataArray], along: str) -> Figure:
    figure, grid = style.panels(-(-len(shown) // 2), 2, row_height=2.0)
    for axes, (values, label) in zip(grid.flat, map(_scaled, shown), strict=False):
        places = lay_out(axes, "x", values[along])
        for evolution, line in _by_evolution(values).items():
            look = {"color": style.INK} if evolution is None else style.EVOLUTION[evolution]
            joined = {} if is_numeric(values[along]) else {"linestyle": ""}
            axes.plot(places, line, marker="o", markersize=4 if len(places) < 30 else 1.5, **look | joined)
        axes.set_ylabel(label)
    for spare in grid.flat[len(shown) :]:
        spare.remove()
    if "evolution" in shown[0].dims:
        style.shared_legend(figure)
    return figure


@style.styled()
def _maps(shown: list[xr.DataArray], across: str, up: str) -> Figure:
    columns = len(_by_evolution(shown[0]))
    figure, grid = style.panels(len(shown), columns, width=style.PAGE_WIDTH * (0.3 + 0.35 * columns), row_height=1.9)
    for row, (values, label) in zip(grid, map(_scaled, shown), strict=True):
        known = values.values[np.isfinite(values.values)]
        limits = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
        for axes, (evolution, cells) in zip(row, _by_evolution(values).items(), strict=True):
            places = lay_out(axes, "x", values[across]), lay_out(axes, "y", values[up])
            mesh = axes.pcolormesh(*places, cells.transpose(up, across), shading="nearest", rasterized=True, **limits)
            if evolution is not None:
                axes.set_title(style.EVOLUTION[evolution]["label"])
        figure.colorbar(mesh, ax=list(row), label=label)
    return figure
