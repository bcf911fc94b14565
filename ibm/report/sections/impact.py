"""Makes the report's section on the difference that evolution makes."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ibm.analysis.cached_analyses import Answers, ImpactAssessment
from ibm.analysis.msy_shift import last_yield_curves
from ibm.analysis.paired_differences import has_both_variants, yearly_difference
from ibm.cautions.on_results import has_no_impact
from ibm.report import style
from ibm.report.curve_drawing import plain
from ibm.report.html_page import Picture, Section
from ibm.report.impact_tables import difference_tables, msy_cases, msy_tables
from ibm.report.number_formatting import of_case, scale_for
from ibm.report.shown_cases import Case, shown_cases
from ibm.results.cell_lookup import finished
from ibm.support.errors import UserError

_TITLE = "Evolutionary impact"
FOLLOWED = ("catch", "biomass", "ssb", "length_at_maturation", "age_at_maturation", "profit")
_MOST_LINES = 4
_YEARS_FOR_EACH_NEIGHBOUR = 30


def section(answers: Answers) -> Section | None:
    results = answers.results
    if not has_both_variants(results) or not finished(results).all("evolution").any() or results.sizes["year"] < 2:
        return None
    if isinstance(assessment := answers.impact, UserError):
        return Section(_TITLE, [str(assessment)])
    if has_no_impact(results).all():
        return Section(_TITLE, difference_tables(assessment))
    cases, _ = shown_cases(results)
    drawn = [cases[i] for i in np.unique(np.linspace(0, len(cases) - 1, _MOST_LINES).round().astype(int))]
    span, names = usual_span(results), [name for name in FOLLOWED if name in results]
    caption = f"{what_is_drawn(span)}. Bands are 95% confidence intervals of the mean over replicates."
    blocks = [*difference_tables(assessment), Picture("impact", impact_figure(drawn, names, span), caption)]
    if tables := msy_tables(assessment):
        case = msy_cases(assessment)[0]
        where = f", at {case.title}" if case.title else ""
        caption = (
            f"Yield against F in the last period, with its peak marked, and then MSY and F_MSY in each period{where}. "
            "A period whose highest catch lies at an end of the sweep has no point."
        )
        blocks += [*tables, Picture("msy", _msy(assessment, case), caption)]
    return Section(_TITLE, blocks)


def usual_span(results: xr.Dataset) -> int:
    """Returns the default number of years in each running mean, which is odd and about a fifteenth of all years."""
    return 1 + 2 * (results.sizes["year"] // _YEARS_FOR_EACH_NEIGHBOUR)


def what_is_drawn(span: int) -> str:
    return "With evolution minus without, " + (f"as running means of {span} years" if span > 1 else "year by year")


@style.styled()
def impact_figure(cases: list[Case], names: list[str], span: int) -> Figure:
    """Draws a panel for each variable and a line for each case. There must be no more cases than colours."""
    left_out = [bool(has_no_impact(case.results)) for case in cases]
    figure, panels = style.wrapped_panels(len(names), min(3, len(names)), row_height=2.0)
    for axes, name in zip(panels, names, strict=True):
        curves, about = [yearly_difference(case.results[name], span) for case in cases], cases[0].results[name].attrs
        curves = [(np.nan * one[0],) * 3 if is_out else one for one, is_out in zip(curves, left_out, strict=True)]
        size, label = scale_for(about["long_name"], about["units"], *(mean for mean, _, _ in curves))
        axes.axhline(0, color=style.GREY, linewidth=0.7)
        for case, (mean, low, high), colour in zip(cases, curves, style.COLOURS[: len(cases)], strict=True):
            axes.plot(mean["year"], mean / size, color=colour, linewidth=1.0, label=plain(case.title, 40))
            axes.fill_between(mean["year"], low / size, high / size, color=colour, alpha=0.18, linewidth=0)
        means = np.nan_to_num([mean / size for mean, _, _ in curves])
        if reach := np.ptp([0, means.min(), means.max()]):  # the band of a few survivors would dwarf the rest
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, min(0, means.min()) - reach / 2), min(high, max(0, means.max()) + reach / 2))
        axes.set(xlabel="Year", ylabel=plain(label, 24))
    return style.shared_legend(figure) if cases[0].title else figure


@style.styled()
def _msy(assessment: ImpactAssessment, case: Case) -> Figure:
    assert assessment.shifts is not None and assessment.over is not None
    shifts = of_case(assessment.shifts, case)
    highest, rate = shifts.sel(measure="msy"), shifts.sel(measure="f_msy")
    first, last = highest["first_year"], highest["last_year"]
    curves = last_yield_curves(case.results, assessment.over, highest)
    size, label = scale_for("catch", "kg", curves)
    figure, [[by_rate, by_period, rates]] = style.panels(1, 3)
    for evolution, side in ((True, "with_evolution"), (False, "without_evolution")):
        look = style.EVOLUTION[evolution]
        by_rate.plot(curves[assessment.over], curves.sel(evolution=evolution) / size, **look)
        by_rate.plot(rate[side][-1], highest[side][-1] / size, "o", color=look["color"])
        by_period.plot((first + last) / 2, highest[side] / size, marker="o", **look)
        rates.plot((first + last) / 2, rate[side], marker="o", **look)
    by_rate.set(xlabel=plain(assessment.over), ylabel=label)
    for axes, name in ((by_period, scale_for("MSY", "kg", curves)[1]), (rates, f"F_MSY, as {assessment.over}")):
        axes.set(xlabel="Year", ylabel=plain(name), xlim=(float(first.min()) - 1, float(last.max()) + 1))
    return style.shared_legend(figure)
