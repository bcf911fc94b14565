"""Presents a hindcast as tables, figures and a page."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.hindcast.find_usable_ogive_years import has_ogives, is_measured
from ibm.hindcast.future_recruitment import FutureRecruitment
from ibm.hindcast.history_errors import YearlySeries
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.maturation_shift import Cause, Rival
from ibm.hindcast.maturation_verdict import MaturationVerdict, what_is_given
from ibm.hindcast.recruitment_curves import LAWS, Pairs, StockRecruit
from ibm.hindcast.run import Details, Hindcast
from ibm.report import style
from ibm.report.fit_figure_panels import DOTS, label_years
from ibm.report.html_page import Listing, Page, Picture, Section
from ibm.report.number_formatting import scale_for, short
from ibm.report.table import Table
from ibm.support.number_formats import span

_LABELS = {"ssb": "ln SSB", "catch": "ln landings", "weight": "ln weight at age", "a50": "A50 (yr)"}
_LINES = {False: style.EVOLUTION[False] | {"label": "plasticity alone"}, True: style.EVOLUTION[True]}
BASELINE = (
    'The column "mean biology" is the baseline to beat. It needs no model: it applies the mean weights and ogive to '
    "the assessment's numbers and F. For held-out years, that column is named after the years whose means it applies."
)
_MOST_AGES = 6
_CAUSE_LOOKS = {
    Cause.FISHING: {"color": style.VERMILION, "label": "evolution under the fishing"},
    Cause.DRIFT: {"color": style.GREEN, "linestyle": "--", "label": "a steady drift"},
    Cause.STEP: {"color": style.PURPLE, "linestyle": "-.", "label": "the best step"},
}
_LAW_LOOKS = {"beverton_holt": (style.GREEN, "-"), "ricker": (style.ORANGE, "--"), "segmented": (style.PURPLE, "-.")}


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
        _shift_section(details.verdict, found.verdict),
        Section("Observed and simulated", [what_is_given(case), course, *error_tables(found, case), BASELINE, weights]),
        Section("The two fits", [causes, _values_table(details), *on_fits]),
        Section("What the future rests on", [*details.basis, *details.cautions_on_future]),
        _recruitment_section(details.recruitment),
        Section("How the tables were read", found.notes),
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
    source = "fitted" if has_ogives(details.case.seen) else "assumed"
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
            axes.plot(years, value(course), **_LINES[evolution])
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
            axes.plot(case.tables.years, course.weight[:, column], **_LINES[evolution])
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
    for evolution, look in _LINES.items():
        runs = found.results.sel(evolution=evolution)
        multiplier = runs["environment"].mean("replicate")
        intercept = runs["mean_pmrn_intercept"].mean("replicate")
        food.plot(runs["year"], multiplier / multiplier.mean(), **look)
        genes.plot(runs["year"], intercept - intercept[0], **look)
    label_years(food, "multiplier on growth", details.case.held_out)
    label_years(genes, "genetic change (cm)", details.case.held_out)
    style.shared_legend(figure)
    return figure


def _shift_section(verdict: MaturationVerdict, paragraphs: list[str]) -> Section:
    """Presents the shift in maturation, what fishing could cause, and the rival causes."""
    genes = "genetic change in the midpoint of the fish that mature in each year, over the plausible heritabilities"
    caption = f"The {genes}."
    if verdict.delay:
        caption = (
            "(a) How much later fish matured than their growth explains, with the course that each cause would give. "
            f"(b) The {genes}. The bar is the observed shift with its 95% interval."
        )
    blocks: list[str | Picture | Table] = [*paragraphs, Picture("shift", _shift_figure(verdict), caption)]
    if verdict.rivals:
        rows = [[*_in_words(rival), round(rival.rmse, 3)] for rival in verdict.rivals]
        blocks += [Table(["Cause", "Size that fits best", "RMSE in age at maturation (yr)"], rows, "The rival causes")]
        if not verdict.case.drivers:
            blocks += ["To test a cause of your own, name its yearly series under `[driver]` in the stock file."]
    return Section("Has maturation shifted?", blocks)


def _in_words(rival: Rival) -> tuple[str, str]:
    size = rival.size
    return {
        Cause.NONE: ("Growth alone", "-"),
        Cause.FISHING: ("Evolution under the assessed fishing", f"a heritability of {size:.2f}"),
        Cause.CONDITION: ("Condition, in place of the trend in length", f"{size:+z.1f} cm"),
        Cause.DRIFT: ("A steady drift", f"{size:+z.1f} cm"),
        Cause.STEP: (f"A step, at best in {rival.year}", f"{size:+z.2f} years"),
        Cause.DRIVER: (f"The series of {rival.name}", f"{size:+z.1f} cm for each SD"),
    }[rival.cause]


@style.styled()
def _shift_figure(verdict: MaturationVerdict) -> Figure:
    figure, (row,) = style.panels(1, 2 if verdict.delay else 1, row_height=2.7)
    if delay := verdict.delay:
        start = verdict.rival(Cause.DRIFT).fitted[0]
        row[0].plot(delay.years, delay.values - start, "o", color=style.INK, markersize=2.6, label="observed")
        for cause, look in _CAUSE_LOOKS.items():
            row[0].plot(delay.years, verdict.rival(cause).fitted - start, **look)
        label_years(row[0], "change in age at maturation (yr)")
    _genetic_change(row[-1], verdict)
    style.shared_legend(figure, columns=3)
    return figure


def _genetic_change(axes: Axes, verdict: MaturationVerdict) -> None:
    years, genes = np.array(verdict.case.seen.years), verdict.genes
    first = verdict.delay.years[0] - years[0] if verdict.delay else 0
    for courses, colour, label in (
        (genes.fished, style.VERMILION, "with the assessed fishing"),
        (genes.unfished, style.BLUE, "with no fishing"),
    ):
        axes.fill_between(years, *(courses - courses[:, [first]]), color=colour, alpha=0.35, linewidth=0.8, label=label)
    if verdict.delay:
        shift = verdict.norm_shift
        margins = [[shift.value - shift.low], [shift.high - shift.value]]
        axes.errorbar(verdict.delay.years[-1], shift.value, margins, fmt="s", color=style.INK, capsize=3)
    label_years(axes, "change in the midpoint (cm)")


def _recruitment_section(recruitment: FutureRecruitment) -> Section:
    fit, history = recruitment.fit, recruitment.history
    caption = (
        "The assessment's pairs, with the best curve of each law, and faintly those that the future draws. A "
        "curve is the mean, which lies above most years. Beside them, each year class against the best curve."
    )
    if history.changes:
        caption += " The curves have the level of the recent regime, and the year classes before it are hollow."
    if (first := fit.pairs.years[0]) > history.years[0]:
        caption += f" Those before {first} are left out of the fit."
    return Section(
        "Recruitment", [Picture("recruitment", _recruitment_figure(fit, history), caption), _curves_table(fit)]
    )


def _curves_table(fit: StockRecruit) -> Table:
    size, title = scale_for("most recruits", "fish", [curve.most_recruits for curve in fit.curves.values()])
    rows = []
    for law, one in fit.curves.items():
        noise = f"{one.year_sd:.2f}", f"{one.autocorrelation:.2f}"
        rows += [[LAWS[law].name, f"{fit.weights[law]:.0%}", short(one.alpha), short(one.most_recruits / size), *noise]]
    columns = ["Curve", "Share of the draws", "Recruits per kg at a low SSB", title]
    return Table([*columns, "SD of ln recruits", "Autocorrelation"], rows, "The best curve of each law")


@style.styled()
def _recruitment_figure(fit: StockRecruit, pairs: Pairs) -> Figure:
    figure, ((curves, years),) = style.panels(1, 2, row_height=2.6)
    ssb = np.linspace(0, 1.5 * pairs.ssb.max(), 200)
    (kg, across), (fish, up) = scale_for("SSB", "kg", pairs.ssb), scale_for("recruits", "fish", pairs.recruits)
    for curve in fit.draws[::2]:
        curves.plot(ssb / kg, curve.at(ssb) / fish, color=_LAW_LOOKS[curve.law][0], alpha=0.1, linewidth=0.6)
    for law, curve in fit.curves.items():
        colour, dashes = _LAW_LOOKS[law]
        curves.plot(ssb / kg, curve.at(ssb) / fish, color=colour, linestyle=dashes, label=LAWS[law].name)
    recent, dots = pairs.regimes[-1], {"color": style.INK, "markersize": 2.8, "mew": 0.6}
    for chosen, look in ((recent, {"label": "observed"}), (~recent, {"label": "an earlier regime", "mfc": "white"})):
        if chosen.any():
            curves.plot(pairs.ssb[chosen] / kg, pairs.recruits[chosen] / fish, "o", **dots | look)
    curves.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, 1.1 * pairs.recruits.max() / fish))
    years.bar(pairs.years, np.log(pairs.recruits / fit.best.at(pairs.ssb)), color=style.GREY)
    years.set_xlabel("year of spawning")
    label_years(years, "ln of observed over expected")
    style.shared_legend(figure, columns=5)
    return figure
