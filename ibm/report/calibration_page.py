"""Presents a calibration as tables, figures and a page."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ibm.biology.recruitment import ObservedRecruitment
from ibm.calibration.calibration_file import CalibrationInputs
from ibm.calibration.likelihood import Observed
from ibm.calibration.result_tables import BASELINE_YEARS
from ibm.calibration.run import FRESH_SETS, Fit, fitted_text
from ibm.calibration.search import NOISE_SDS
from ibm.readers.units import factor
from ibm.report import style
from ibm.report.fit_figure_panels import DOTS, along, label_years
from ibm.report.html_page import Listing, Page, Picture, Section
from ibm.report.table import Table
from ibm.support.number_formats import count

SHOWN_TOLERANCES = 4  # below the best log-likelihood
_LARGER_UNITS = {"kg": ("t", "kt"), "fish": ("thousands", "millions")}


def values_table(fit: Fit) -> Table:
    columns = ["key", "unit", "start", "best", "about as good from", "to", "tried from", "to"]
    caption = f"Fitted values. About as good: within {fit.tolerance:.3g} of the best log-likelihood"
    if 0 < (allowance := NOISE_SDS * fit.noise) < fit.tolerance:  # a saved search may have allowed for less
        caption += f", of which {allowance:.2g} allows for the simulation's noise"
    return Table(columns, Table.from_frame(fit.ranges).rows, caption)


def error_tables(inputs: CalibrationInputs, fit: Fit) -> Iterator[Table]:
    for period, years in inputs.periods.items():
        rows = fit.errors[fit.errors["period"] == period].drop(columns="period")
        last = inputs.periods["fitted"][-BASELINE_YEARS:]
        naive = "RMSE of the observed mean" if period == "fitted" else f"RMSE of the {last[0]}-{last[-1]} mean"
        yield Table(
            ["variable", "scale", "values", "RMSE", "bias", "RMSE at the start", naive],
            Table.from_frame(rows).rows,
            f"Errors in the {period.replace('_', '-')} years, {years[0]}-{years[-1]}",
        )


def conditions_of_fit(fit: Fit) -> str:
    """Says what a reader must know to judge the errors."""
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


def page_of(inputs: CalibrationInputs, fit: Fit) -> Page:
    observed = inputs.observed
    fitted = "The line is the mean of fresh replicates, and the band holds the central 90% of them."
    pictures = [
        Picture(f"fit-{number}", _series_figure(inputs, fit, group), f"Observed against simulated. {fitted}")
        for number, group in enumerate(_panel_groups(observed), 1)
    ]
    profiles = Picture(
        "ranges",
        _candidates_figure(inputs, fit),
        "The better candidates. Those above the dashed line fit about as well; the triangle is the fitted value.",
    )
    return Page(
        fit.study.title or "Calibration",
        [
            Section("How well it fits", [conditions_of_fit(fit), *error_tables(inputs, fit), *pictures]),
            Section(
                "Fitted values", [values_table(fit), profiles, Listing("The fitted study", fitted_text(inputs, fit))]
            ),
        ],
        subtitle=f"Calibration by {Path(inputs.name).name}",
        cautions=fit.cautions,
    )


def _panel_groups(observed: list[Observed]) -> list[list[tuple[Observed, int]]]:
    """Groups the panels into one figure for the yearly series, and one for each variable at age."""
    yearly = [(series, 0) for series in observed if not series.variable.ages]
    at_age = [[(series, int(age)) for age in np.unique(series.ages)] for series in observed if series.variable.ages]
    return [group for group in (yearly, *at_age) if group]


@style.styled()
def _series_figure(inputs: CalibrationInputs, fit: Fit, group: list[tuple[Observed, int]]) -> Figure:
    figure, all_axes = style.wrapped_panels(len(group), min(len(group), 2), row_height=2.1)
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
        is_fitted = rows["period"] == "fitted"
        axes.plot(years[is_fitted], observed[is_fitted], label="observed", **DOTS)
        if held_out := inputs.periods.get("held_out"):
            axes.plot(years[~is_fitted], observed[~is_fitted], label="observed, held out", mfc="white", **DOTS)
        if series.is_log:
            axes.set_ylim(bottom=0)
        label_years(axes, variable.name + (f" ({unit})" if unit != "1" else ""), held_out)
        title = f"age {age}" if variable.ages else variable.long_name
        axes.set_title(title + ("" if series.weight else " (not fitted)"))
    style.shared_legend(figure)
    return figure


@style.styled()
def _candidates_figure(inputs: CalibrationInputs, fit: Fit) -> Figure:
    axes_by_key = inputs.space.axes
    figure, all_axes = style.wrapped_panels(len(axes_by_key), min(len(axes_by_key), 3), row_height=1.8)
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
