"""The hindcast's section on recruitment."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibm.hindcast.recruitment import Recruitment
from ibm.hindcast.stock_recruit import LAWS, Curve, Pairs, StockRecruit
from ibm.report import style
from ibm.report.amounts import scale_for, short
from ibm.report.page import Picture, Section
from ibm.report.table import Table

_LOOKS = {"beverton_holt": (style.GREEN, "-"), "ricker": (style.ORANGE, "--"), "segmented": (style.PURPLE, "-.")}


def section(recruitment: Recruitment) -> Section:
    fit, history = recruitment.fit, recruitment.history
    caption = (
        "The assessment's pairs, with the best curve of each law, and faintly those that the future draws. A "
        "curve is the mean, which lies above most years. Beside them, each year class against the best curve."
    )
    if history.changes:
        caption += " The curves have the level of the recent regime, and the year classes before it are hollow."
    if (first := fit.pairs.years[0]) > history.years[0]:
        caption += f" Those before {first} are left out of the fit."
    return Section("Recruitment", [Picture("recruitment", _figure(fit, history), caption), _table(fit)])


def _table(fit: StockRecruit) -> Table:
    size, title = scale_for("most recruits", "fish", [curve.most_recruits for curve in fit.curves.values()])
    rows = [
        [LAWS[law].name, f"{fit.weights[law]:.0%}", short(one.alpha), short(one.most_recruits / size), *_noise(one)]
        for law, one in fit.curves.items()
    ]
    columns = [
        "Curve",
        "Share of the draws",
        "Recruits per kg at a low SSB",
        title,
        "SD of ln recruits",
        "Autocorrelation",
    ]
    return Table(columns, rows, "The best curve of each law")


def _noise(curve: Curve) -> list[str]:
    return [f"{curve.year_sd:.2f}", f"{curve.autocorrelation:.2f}"]


@style.styled()
def _figure(fit: StockRecruit, pairs: Pairs) -> Figure:
    figure, ((curves, years),) = style.panels(1, 2, row_height=2.6)
    ssb = np.linspace(0, 1.5 * pairs.ssb.max(), 200)
    (kg, across), (fish, up) = scale_for("SSB", "kg", pairs.ssb), scale_for("recruits", "fish", pairs.recruits)
    for curve in fit.draws[::2]:
        curves.plot(ssb / kg, curve.at(ssb) / fish, color=_LOOKS[curve.law][0], alpha=0.1, linewidth=0.6)
    for law, curve in fit.curves.items():
        colour, dashes = _LOOKS[law]
        curves.plot(ssb / kg, curve.at(ssb) / fish, color=colour, linestyle=dashes, label=LAWS[law].name)
    recent, dots = pairs.regimes[-1], {"color": style.INK, "markersize": 2.8, "mew": 0.6}
    for chosen, look in ((recent, {"label": "observed"}), (~recent, {"label": "an earlier regime", "mfc": "white"})):
        if chosen.any():
            curves.plot(pairs.ssb[chosen] / kg, pairs.recruits[chosen] / fish, "o", **dots | look)
    curves.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, 1.1 * pairs.recruits.max() / fish))
    years.bar(pairs.years, np.log(pairs.recruits / fit.best.at(pairs.ssb)), color=style.GREY)
    years.set(xlabel="year of spawning", ylabel="ln of observed over expected")
    years.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    style.shared_legend(figure, columns=5)
    return figure
