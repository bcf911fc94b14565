"""Presents the recruitment curves of a hindcast's future."""

import numpy as np
from matplotlib.figure import Figure

from ibm.hindcast.future_recruitment import FutureRecruitment
from ibm.hindcast.recruitment_curves import LAWS, Pairs, StockRecruit
from ibm.report import style
from ibm.report.fit_figure_panels import label_years
from ibm.report.html_page import Picture, Section
from ibm.report.number_formatting import scale_for, short
from ibm.report.table import Table

_LAW_LOOKS = {"beverton_holt": (style.GREEN, "-"), "ricker": (style.ORANGE, "--"), "segmented": (style.PURPLE, "-.")}


def recruitment_section(recruitment: FutureRecruitment) -> Section:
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
