"""Presents a hindcast's shift in maturation, beside what fishing and its rivals would give."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.hindcast.maturation_shift import Cause, MidpointChange, Rival
from ibm.hindcast.maturation_verdict import MaturationVerdict
from ibm.hindcast.shift_in_records import ShiftInRecords
from ibm.report import style
from ibm.report.fit_figure_panels import DOTS, label_years
from ibm.report.html_page import Picture, Section
from ibm.report.table import Table

_CAUSE_LOOKS = {
    Cause.FISHING: {"color": style.VERMILION, "label": "evolution under the fishing"},
    Cause.DRIFT: {"color": style.GREEN, "linestyle": "--", "label": "a steady drift"},
    Cause.STEP: {"color": style.PURPLE, "linestyle": "-.", "label": "the best step"},
}


def shift_section(verdict: MaturationVerdict, paragraphs: list[str]) -> Section:
    """Presents the shift in maturation, what fishing could cause, and the rival causes."""
    genes = "genetic change in the midpoint of the fish that mature in each year, over the plausible heritabilities"
    caption = f"The {genes}."
    if verdict.delay:
        caption = (
            "(a) How much later fish matured than their growth explains, with the course that each cause would give. "
            f"(b) The {genes}. The bar is the observed shift with its 95% interval."
        )
    blocks: list[str | Picture | Table] = [*paragraphs]
    if verdict.in_records:
        blocks += [_lp50_picture(verdict.in_records)]
        caption = f"The evidence of the assessment's ogives. {caption}"
    if verdict.delay or not verdict.in_records:
        blocks += [Picture("shift", _shift_figure(verdict), caption)]
    if verdict.rivals:
        rows = [[*_in_words(rival), round(rival.rmse, 3)] for rival in verdict.rivals]
        title = "The rival causes" + ", fitted to the assessment's ogives" * bool(verdict.in_records)
        blocks += [Table(["Cause", "Size that fits best", "RMSE in age at maturation (yr)"], rows, title)]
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
    _bands(axes, verdict.genes, verdict.delay.years[0] - verdict.genes.years[0] if verdict.delay else 0)
    if verdict.delay:
        shift = verdict.delay.norm_shift
        margins = [[shift.value - shift.low], [shift.high - shift.value]]
        axes.errorbar(verdict.delay.years[-1], shift.value, margins, fmt="s", color=style.INK, capsize=3)
    label_years(axes, "change in the midpoint (cm)")


def _bands(axes: Axes, genes: MidpointChange, first: int, start: float = 0.0) -> None:
    """Draws the genetic change with and without fishing, so that both are at `start` in the year numbered `first`."""
    for courses, colour, label in (
        (genes.fished, style.VERMILION, "with the assessed fishing"),
        (genes.unfished, style.BLUE, "with no fishing"),
    ):
        ends = start + courses - courses[:, [first]]
        axes.fill_between(genes.years, *ends, color=colour, alpha=0.35, linewidth=0.8, label=label)


def _lp50_picture(found: ShiftInRecords) -> Picture:
    caption = (
        f"The Lp50 of each cohort at age {found.at_usual_age['age'].item()}, when most fish mature, with its 95% "
        "interval. The dashed line is the trend over all ages. From its start, the bands show the genetic change with "
        "the assessed fishing and with no fishing, over the plausible heritabilities."
    )
    return Picture("lp50", _lp50_figure(found), caption)


@style.styled()
def _lp50_figure(found: ShiftInRecords) -> Figure:
    figure, ((axes,),) = style.panels(row_height=2.9)
    norms, (first, last) = found.at_usual_age, found.trend_line
    cohorts, lp50 = found.genes.years, norms["lp50"]
    _bands(axes, found.genes, 0, first)
    axes.vlines(cohorts, norms["lp50_low"], norms["lp50_high"], color=style.INK, linewidth=0.7)
    axes.plot(cohorts, lp50, label="observed", **DOTS)
    axes.plot([cohorts[0], cohorts[-1]], [first, last], "--", color=style.INK, linewidth=0.9, label="observed trend")
    axes.set_xlabel("cohort (year of birth)")
    label_years(axes, "Lp50 (cm)")
    style.shared_legend(figure)
    return figure
