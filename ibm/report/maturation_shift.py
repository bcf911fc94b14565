"""The hindcast's opening section: the shift in maturation, what fishing could cause, and the rival causes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.hindcast.rival_causes import Cause, Rival
from ibm.hindcast.verdict import Verdict
from ibm.report import style
from ibm.report.page import Picture, Section
from ibm.report.table import Table

_LOOKS = {
    Cause.FISHING: {"color": style.VERMILION, "label": "evolution under the fishing"},
    Cause.DRIFT: {"color": style.GREEN, "linestyle": "--", "label": "a steady drift"},
    Cause.STEP: {"color": style.PURPLE, "linestyle": "-.", "label": "the best step"},
}


def section(verdict: Verdict, paragraphs: list[str]) -> Section:
    genes = "genetic change in the midpoint of the fish that mature in each year, over the plausible heritabilities"
    caption = f"The {genes}."
    if verdict.lateness:
        caption = (
            "(a) How much later fish matured than their growth explains, with the course that each cause would give. "
            f"(b) The {genes}. The bar is the observed shift with its 95% interval."
        )
    blocks: list[str | Picture | Table] = [*paragraphs, Picture("shift", _figure(verdict), caption)]
    if verdict.rivals:
        rows = [[*_in_words(rival), round(rival.miss, 3)] for rival in verdict.rivals]
        blocks += [Table(["Cause", "Size that fits best", "Miss in age at maturation (yr)"], rows, "The rival causes")]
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
def _figure(verdict: Verdict) -> Figure:
    figure, (row,) = style.panels(1, 2 if verdict.lateness else 1, row_height=2.7)
    if lateness := verdict.lateness:
        start = verdict.rival(Cause.DRIFT).fitted[0]
        row[0].plot(lateness.years, lateness.values - start, "o", color=style.INK, markersize=2.6, label="observed")
        for cause, look in _LOOKS.items():
            row[0].plot(lateness.years, verdict.rival(cause).fitted - start, **look)
        row[0].set_ylabel("change in age at maturation (yr)")
    _genetic_change(row[-1], verdict)
    for axes in row:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    style.shared_legend(figure, columns=3)
    return figure


def _genetic_change(axes: Axes, verdict: Verdict) -> None:
    years, genes = np.array(verdict.case.seen.years), verdict.genes
    first = verdict.lateness.years[0] - years[0] if verdict.lateness else 0
    for courses, colour, label in (
        (genes.fished, style.VERMILION, "with the assessed fishing"),
        (genes.unfished, style.BLUE, "with no fishing"),
    ):
        axes.fill_between(years, *(courses - courses[:, [first]]), color=colour, alpha=0.35, linewidth=0.8, label=label)
    if verdict.lateness:
        shift = verdict.norm_shift
        margins = [[shift.value - shift.low], [shift.high - shift.value]]
        axes.errorbar(verdict.lateness.years[-1], shift.value, margins, fmt="s", color=style.INK, capsize=3)
    axes.set_ylabel("change in the midpoint (cm)")
