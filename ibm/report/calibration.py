"""The tables, figures and page of a calibration."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.biology.recruitment import ObservedRecruitment
from ibm.calibration.error_table import BASELINE_YEARS
from ibm.calibration.fitting import FRESH_SETS, Fit, fitted_text
from ibm.calibration.observations import Observed
from ibm.calibration.problem import Problem
from ibm.calibration.search import LUCK
from ibm.readers.units import factor
from ibm.report import style
from ibm.report.keys import along
from ibm.report.page import Listing, Page, Picture, Section
from ibm.report.table import Table
from ibm.support.number_formats import count

SHOWN_TOLERANCES = 4  # below the best log-likelihood
_LARGER_UNITS = {"kg": ("t", "kt"), "fish": ("thousands", "millions")}


def values_table(fit: Fit) -> Table:
    columns = ["key", "unit", "start", "best", "about as good from", "to", "tried from", "to"]
    caption = f"Fitted values. About as good: within {fit.tolerance:.3g} of the best log-likelihood"
    caption += f", of which {LUCK * fit.noise:.2g} allows for the simulation's noise" * bool(fit.noise)
    return Table(columns, Table.from_frame(fit.ranges).rows, caption)


def error_tables(problem: Problem, fit: Fit) -> Iterator[Table]:
    for period, years in problem.periods.items():
        rows = fit.errors[fit.errors["period"] == period].drop(columns="period")
        last = problem.periods["fitted"][-BASELINE_YEARS:]
        naive = "RMSE of their mean" if period == "fitted" else f"RMSE of the {last[0]}-{last[-1]} mean"
        yield Table(
            ["variable", "scale", "values", "RMSE", "bias", "RMSE at the start", naive],
            Table.from_frame(rows).rows,
            f"Errors in the {period.replace('_', '-')} years, {years[0]}-{years[-1]}",
        )


def circumstances(fit: Fit) -> str:
    """What a reader must know to judge the errors."""
    cell = fit.study.cell(0)
    forced = [
        f"{phase.calendar[0]}-{phase.calendar[-1]}"
        for phase in cell.phases
        if isinstance(phase.conditions.recruitment, ObservedRecruitment)
    ]
    return (
        f"{count(len(fit.candidates), 'candidate')} tried, with{'' if cell.settings.evolution else 'out'} evolution. "
        + (f"Recruitment was forced in {', '.join(forced)}. " if forced else "Recruitment was not forced. ")
        + f"The errors, and the log-likelihood of {fit.log_likelihood:.1f}, are those of the mean of "
        + f"{FRESH_SETS * fit.study.replicates} fresh replicates."
    )


def page_of(problem: Problem, fit: Fit) -> Page:
    observed = problem.observed
    fitted = "The line is the mean of fresh replicates, and the band holds the central 90% of them."
    pictures = [
        Picture(f"fit-{number}", _series_figure(problem, fit, group), f"Observed against simulated. {fitted}")
        for number, group in enumerate(_panel_groups(observed), 1)
    ]
    profiles = Picture(
        "ranges",
        _candidates_figure(problem, fit),
        "The better candidates. Those above the dashed line fit about as well; the triangle is the fitted value.",
    )
    return Page(
        fit.study.title or "Calibration",
        [
            Section("How well it fits", [circumstances(fit), *error_tables(problem, fit), *pictures]),
            Section(
                "Fitted values", [values_table(fit), profiles, Listing("The fitted study", fitted_text(problem, fit))]
            ),
        ],
        subtitle=f"Calibration by {Path(problem.name).name}",
        cautions=fit.cautions,
    )


def _panel_groups(observed: list[Observed]) -> list[list[tuple[Observed, int]]]:
    """One figure for the yearly series, and one for each variable at age, with a panel for each age."""
    yearly = [(series, 0) for series in observed if not series.variable.ages]
    at_age = [[(series, int(age)) for age in np.unique(series.ages)] for series in observed if series.variable.ages]
    return [group for group in (yearly, *at_age) if group]


def _grid(panels: int, most_columns: int, row_height: float) -> tuple[Figure, list[Axes]]:
    columns = min(panels, most_columns)
    figure, grid = style.panels(math.ceil(panels / columns), columns, row_height=row_height)
    for spare in grid.flat[panels:]:
        spare.remove()
    return figure, list(grid.flat[:panels])


@style.styled()
def _series_figure(problem: Problem, fit: Fit, group: list[tuple[Observed, int]]) -> Figure:
    figure, all_axes = _grid(len(group), 2, 2.1)
    periods = problem.periods
    for axes, (series, age) in zip(all_axes, group, strict=True):
        variable, ours = series.variable, series.variable.units
        rows = fit.series[fit.series["variable"] == variable.name]
        rows = rows[rows["age"] == age] if variable.ages else rows
        units = {name: factor(name, ours) for name in (ours, *_LARGER_UNITS.get(ours, ()))}
        unit = max(units, key=lambda name: units[name] if rows["observed"].max() >= 10 * units[name] else 0)
        years = rows["year"]
        observed, simulated, low, high, start = (
            rows[name] / units[unit] for name in ("observed", "simulated", "low", "high", "start")
        )
        axes.fill_between(years, low, high, color=style.GREEN, alpha=0.2, linewidth=0)
        axes.plot(years, start, color=style.GREY, linestyle=":", linewidth=1.1, label="start")
        axes.plot(years, simulated, color=style.GREEN, label="fitted")
        dots: dict[str, Any] = {"marker": "o", "linestyle": "", "color": style.INK, "markersize": 2.6, "mew": 0.7}
        is_fitted = rows["period"] == "fitted"
        axes.plot(years[is_fitted], observed[is_fitted], label="observed", **dots)
        if held_out := periods.get("held_out"):
            axes.axvspan(held_out.start - 0.5, held_out.stop - 0.5, color=style.GREY, alpha=0.13, linewidth=0)
            axes.plot(years[~is_fitted], observed[~is_fitted], label="observed, held out", mfc="white", **dots)
        if series.is_log:
            axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.set_ylabel(variable.name + (f" ({unit})" if unit != "1" else ""))
        title = f"age {age}" if variable.ages else variable.long_name
        axes.set_title(title + ("" if series.weight else " (not fitted)"))
    style.shared_legend(figure)
    return figure


@style.styled()
def _candidates_figure(problem: Problem, fit: Fit) -> Figure:
    axes_by_key = problem.space.axes
    figure, all_axes = _grid(len(axes_by_key), 3, 1.8)
    drop = fit.candidates["log_likelihood"] - fit.candidates["log_likelihood"].max()
    shown, good = drop >= -SHOWN_TOLERANCES * fit.tolerance, fit.candidates["about_as_good"]
    for number, (axes, (key, axis)) in enumerate(zip(all_axes, axes_by_key.items(), strict=True)):
        for chosen, colour in ((shown & ~good, style.GREY), (good, style.GREEN)):
            values = along(axes, axis, fit.candidates[key][chosen])
            axes.plot(values, drop[chosen], ".", color=colour, markersize=3 if shown.sum() > 100 else 6, mew=0)
        axes.plot(along(axes, axis, [fit.values[key]]), [0], "v", color=style.INK)
        axes.axhline(-fit.tolerance, color=style.INK, linestyle="--", linewidth=0.7)
        if number % 3 == 0:
            axes.set_ylabel("log-likelihood less best")
    return figure
