"""Presents a hindcast as tables, figures and a page."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ibm.hindcast.find_usable_ogive_years import is_measured
from ibm.hindcast.history_errors import YearlySeries
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.maturation_verdict import what_is_given
from ibm.hindcast.run import Details, Hindcast
from ibm.report import style
from ibm.report.fit_figure_panels import DOTS, FIT_LINES, label_years
from ibm.report.hindcast_records_section import records_section
from ibm.report.hindcast_recruitment_section import recruitment_section
from ibm.report.hindcast_shift_section import shift_section
from ibm.report.html_page import Listing, Page, Picture, Section
from ibm.report.table import Table
from ibm.support.number_formats import span

_LABELS = {"ssb": "ln SSB", "catch": "ln landings", "weight": "ln weight at age", "a50": "A50 (yr)"}
BASELINE = (
    'The column "mean biology" is the baseline to beat. It needs no model: it applies the mean weights and ogive to '
    "the assessment's numbers and F. For held-out years, that column is named after the years whose means it applies."
)
_MOST_AGES = 6


def error_tables(found: Hindcast, case: HindcastInputs) -> Iterator[Table]:
    for period, errors in found.errors.groupby("period", sort=False):
        rows = []
        for name, both in errors.groupby("variable", sort=False):
            rmse, ratio = (
                both.set_index("evolution")[one].reindex([False, True]) for one in ("rmse", "ratio_of_means")
            )
            rows.append((_LABELS[name], *rmse.round(3), round(both["baseline_rmse"].iloc[0], 3), *ratio.round(2)))
        baseline, years = "mean biology", "fitted years"
        if period == "held_out":
            baseline, years = f"{span(case.carried)} biology", f"held-out years, {span(case.held_out)}"
        columns = ["", "plasticity alone", "with evolution", baseline, "ratio, plasticity", "ratio, evolution"]
        yield Table(columns, rows, f"RMSE in the {years}, and the simulated mean over the observed")


def page_of(found: Hindcast, details: Details) -> Page:
    case = details.case
    course = Picture(
        "history",
        _history_figure(details),
        "Observed against the mean of the simulated runs. Observed SSB is on the assessment's own scale, and the "
        "observed landings follow from its numbers and F by Baranov's equation. Most of the rise and fall of both "
        "comes from the assessment, and is no success of the model. A50 is the age at which half are mature.",
    )
    weights = Picture("weights", _weight_figure(details), "Weight at age on 1 January, observed and simulated.")
    causes = Picture(
        "causes",
        _causes_figure(found, details),
        "What moves maturation in each fit: the year's multiplier on growth, over its mean, "
        "and the change in the genetic mean of the reaction norm's intercept.",
    )
    # These bear on neither the verdict nor the future, so they stand beside the fits and not at the top.
    on_fits = details.cautions_on_fits
    cautions = [caution for caution in found.cautions if caution not in on_fits]
    sections = [
        shift_section(details.verdict, found.verdict),
        records_section(details),
        Section("Observed and simulated", [what_is_given(case), course, *error_tables(found, case), BASELINE, weights]),
        Section("The two fits", [causes, _values_table(details), *on_fits]),
        Section("What the future rests on", [*details.basis, *details.cautions_on_future]),
        recruitment_section(details.recruitment),
        Section(f"How the tables{' and the records' * bool(case.records)} were read", found.notes),
        Section("The studies", [Listing("history.toml", found.history), Listing("future.toml", found.future)]),
    ]
    subtitle = f"Hindcast of {span(case.tables.years)}"
    return Page(case.stock.name, [section for section in sections if section.blocks], subtitle, cautions)


def _values_table(details: Details) -> Table:
    lives = details.fits.plastic.life, details.fits.evolving.life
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
    source = "fitted" if details.case.shows_heritability else "assumed"
    rows.append((f"its heritability ({source})", 0.0, round(lives[1].heritability, 2)))
    return Table(["", "plasticity alone", "with evolution"], rows, "Fitted values")


@style.styled()
def _history_figure(details: Details) -> Figure:
    case, observed = details.case, details.observed
    years = np.array(case.tables.years)
    figure, grid = style.panels(2, 2)
    unit, size = ("kt", 1e6) if np.nanmax(observed.ssb) >= 1e7 else ("t", 1e3)
    every = np.full(len(years), True)
    panels: dict[str, tuple[Callable[[YearlySeries], Any], Any]] = {
        f"SSB ({unit})": (lambda course: course.ssb / size, ~case.is_held_out),
        f"landings ({unit})": (lambda course: course.catch / size, every),
        "weight at age, over its mean": (lambda course: course.relative_weight(observed), every),
        "A50 (yr)": (lambda course: course.a50, is_measured(case.seen, "maturity")),
    }
    for axes, (label, (value, is_seen)) in zip(grid.flat, panels.items(), strict=True):
        for evolution, course in details.simulated.items():
            axes.plot(years, value(course), **FIT_LINES[evolution])
        for chosen, look in (
            (is_seen, {"label": "observed"}),
            (~is_seen & ~case.is_held_out, {"label": "held constant", "color": style.GREY, "marker": "_"}),
            (~is_seen & case.is_held_out, {"label": "held out", "mfc": "white"}),
        ):
            if chosen.any():
                axes.plot(years[chosen], value(observed)[chosen], **DOTS | look)
        label_years(axes, label, case.held_out)
    for axes in grid[0]:
        axes.set_ylim(bottom=0)
    style.shared_legend(figure, columns=5)
    return figure


@style.styled()
def _weight_figure(details: Details) -> Figure:
    case, observed = details.case, details.observed.weight
    weighed = np.flatnonzero(np.isfinite(observed).any(axis=0))
    columns = weighed[np.unique(np.linspace(0, len(weighed) - 1, _MOST_AGES).round().astype(int))]
    figure, panels = style.wrapped_panels(len(columns), 3, row_height=1.8)
    smaller: dict[str, Any] = DOTS | {"markersize": 2}
    for number, (axes, column) in enumerate(zip(panels, columns, strict=True)):
        for evolution, course in details.simulated.items():
            axes.plot(case.tables.years, course.weight[:, column], **FIT_LINES[evolution])
        axes.plot(case.tables.years, observed[:, column], label="observed", **smaller)
        age = case.tables.ages[column]
        axes.set_title(f"age {age}{'+' * (case.tables.plus_group and age == case.tables.ages[-1])}")
        axes.set_ylim(bottom=0)
        label_years(axes, "" if number % 3 else "weight (kg)", case.held_out)
    style.shared_legend(figure)
    return figure


@style.styled()
def _causes_figure(found: Hindcast, details: Details) -> Figure:
    figure, ((food, genes),) = style.panels(1, 2)
    for evolution, look in FIT_LINES.items():
        runs = found.results.sel(evolution=evolution)
        multiplier = runs["environment"].mean("replicate")
        intercept = runs["mean_pmrn_intercept"].mean("replicate")
        food.plot(runs["year"], multiplier / multiplier.mean(), **look)
        genes.plot(runs["year"], intercept - intercept[0], **look)
    label_years(food, "multiplier on growth", details.case.held_out)
    label_years(genes, "genetic change (cm)", details.case.held_out)
    style.shared_legend(figure)
    return figure
