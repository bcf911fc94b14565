"""The tables, figures and page of a hindcast."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.assessment.findings import span
from ibm.hindcast.case import Case
from ibm.hindcast.comparison import Course
from ibm.hindcast.ogives import has_ogives, is_measured
from ibm.hindcast.pipeline import Hindcast, Workings
from ibm.hindcast.verdict import what_is_given
from ibm.report import maturation_shift, stock_recruit, style
from ibm.report.page import Listing, Page, Picture, Section
from ibm.report.table import Table

_LABELS = {"ssb": "ln SSB", "catch": "ln landings", "weight": "ln weight at age", "a50": "A50 (yr)"}
_LINES = {False: style.EVOLUTION[False] | {"label": "plasticity alone"}, True: style.EVOLUTION[True]}
_DOTS: dict[str, Any] = {"marker": "o", "linestyle": "", "color": style.INK, "markersize": 2.6, "mew": 0.7}
_MOST_AGES = 6


def error_tables(found: Hindcast, case: Case) -> Iterator[Table]:
    for period, errors in found.errors.groupby("period", sort=False):
        rows = []
        for name, both in errors.groupby("variable", sort=False):
            rmse, ratio = (
                both.set_index("evolution")[one].reindex([False, True]) for one in ("rmse", "ratio_of_means")
            )
            rows.append((_LABELS[name], *rmse.round(3), round(both["baseline_rmse"].iloc[0], 3), *ratio.round(2)))
        baseline, years = ("their mean", "fitted years")
        if period == "held_out":
            baseline, years = f"the {span(case.carried)} mean", f"held-out years, {span(case.held_out)}"
        columns = ["", "plasticity alone", "with evolution", baseline, "ratio, alone", "ratio, with"]
        yield Table(columns, rows, f"RMSE in the {years}, and the simulated mean over the observed")


def page_of(found: Hindcast, workings: Workings) -> Page:
    case = workings.case
    course = Picture(
        "history",
        _course_figure(workings),
        "Observed against the mean of the simulated runs. Observed SSB is on the assessment's own scale, and the "
        "observed landings follow from its numbers and F by Baranov's equation. A50 is the age at which "
        "half are mature.",
    )
    weights = Picture("weights", _weight_figure(workings), "Weight at age on 1 January, observed and simulated.")
    causes = Picture(
        "causes",
        _causes_figure(found, workings),
        "What moves maturation in each fit: the year's multiplier on growth, over its mean, "
        "and the change in the genetic mean of the reaction norm's intercept.",
    )
    # These bear on neither the verdict nor the future, so they stand beside the fits and not at the top.
    on_fits = workings.cautions_on_fits
    cautions = [caution for caution in found.cautions if caution not in on_fits]
    sections = [
        maturation_shift.section(workings.verdict, found.verdict),
        Section("Observed and simulated", [what_is_given(case), course, *error_tables(found, case), weights]),
        Section("The two fits", [causes, _values_table(workings), *on_fits]),
        Section("What the future rests on", [*workings.basis, *workings.cautions_on_future]),
        stock_recruit.section(workings.recruitment),
        Section("How the tables were read", found.notes),
        Section("The studies", [Listing("history.toml", found.history), Listing("future.toml", found.future)]),
    ]
    subtitle = f"Hindcast of {span(case.tables.years)}"
    return Page(case.stock.name, [section for section in sections if section.blocks], subtitle, cautions)


def _values_table(workings: Workings) -> Table:
    lives = workings.fits.plastic.life, workings.fits.evolving.life
    rows = [
        (label, *(float(f"{getattr(life, name):.3g}") for life in lives))
        for label, name in {
            "growth (cm/yr)": "growth",
            "slowing of growth (1/yr)": "slowing",
            "gonado-somatic index": "gsi",
            "reaction norm intercept in the first year (cm)": "pmrn_intercept",
            "reaction norm slope (cm/yr)": "pmrn_slope",
            "reaction norm width (cm)": "width",
            "length at which the gear retains half (cm)": "l50",
            "CV of the expressed intercept": "pmrn_spread",
        }.items()
    ]
    source = "fitted" if has_ogives(workings.case.seen) else "assumed"
    rows.append((f"its heritability ({source})", 0.0, round(lives[1].heritability, 2)))
    return Table(["", "plasticity alone", "with evolution"], rows, "Fitted values")


def _frame(axes: Axes, case: Case, label: str) -> None:
    if case.held_out:
        axes.axvspan(case.held_out.start - 0.5, case.held_out.stop - 0.5, color=style.GREY, alpha=0.13, linewidth=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel(label)


@style.styled()
def _course_figure(workings: Workings) -> Figure:
    case, observed = workings.case, workings.observed
    years = np.array(case.tables.years)
    figure, grid = style.panels(2, 2)
    unit, size = ("kt", 1e6) if np.nanmax(observed.ssb) >= 1e7 else ("t", 1e3)
    every = np.full(len(years), True)
    panels: dict[str, tuple[Callable[[Course], Any], Any]] = {
        f"SSB ({unit})": (lambda course: course.ssb / size, ~case.is_held_out),
        f"landings ({unit})": (lambda course: course.catch / size, every),
        "weight at age, over its mean": (lambda course: course.relative_weight(observed), every),
        "A50 (yr)": (lambda course: course.a50, is_measured(case.seen, "maturity")),
    }
    for axes, (label, (value, is_seen)) in zip(grid.flat, panels.items(), strict=True):
        for evolution, course in workings.simulated.items():
            axes.plot(years, value(course), **_LINES[evolution])
        for chosen, look in (
            (is_seen, {"label": "observed"}),
            (~is_seen & ~case.is_held_out, {"label": "held constant", "color": style.GREY, "marker": "_"}),
            (~is_seen & case.is_held_out, {"label": "held out", "mfc": "white"}),
        ):
            if chosen.any():
                axes.plot(years[chosen], value(observed)[chosen], **_DOTS | look)
        _frame(axes, case, label)
    for axes in grid[0]:
        axes.set_ylim(bottom=0)
    style.shared_legend(figure, columns=5)
    return figure


@style.styled()
def _weight_figure(workings: Workings) -> Figure:
    case, observed = workings.case, workings.observed.weight
    weighed = np.flatnonzero(np.isfinite(observed).any(axis=0))
    columns = weighed[np.unique(np.linspace(0, len(weighed) - 1, _MOST_AGES).round().astype(int))]
    figure, grid = style.panels(math.ceil(len(columns) / 3), 3, row_height=1.8)
    for spare in grid.flat[len(columns) :]:
        spare.remove()
    for number, (axes, column) in enumerate(zip(grid.flat, columns, strict=False)):
        for evolution, course in workings.simulated.items():
            axes.plot(case.tables.years, course.weight[:, column], **_LINES[evolution])
        axes.plot(case.tables.years, observed[:, column], label="observed", **_DOTS | {"markersize": 2})
        age = case.tables.ages[column]
        axes.set_title(f"age {age}{'+' * (case.tables.plus_group and age == case.tables.ages[-1])}")
        axes.set_ylim(bottom=0)
        _frame(axes, case, "" if number % 3 else "weight (kg)")
    style.shared_legend(figure)
    return figure


@style.styled()
def _causes_figure(found: Hindcast, workings: Workings) -> Figure:
    figure, ((food, genes),) = style.panels(1, 2)
    for evolution, look in _LINES.items():
        runs = found.results.sel(evolution=evolution)
        multiplier = runs["environment"].mean("replicate")
        intercept = runs["mean_pmrn_intercept"].mean("replicate")
        food.plot(runs["year"], multiplier / multiplier.mean(), **look)
        genes.plot(runs["year"], intercept - intercept[0], **look)
    _frame(food, workings.case, "multiplier on growth")
    _frame(genes, workings.case, "genetic change (cm)")
    style.shared_legend(figure)
    return figure
