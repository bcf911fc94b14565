"""Makes the report's section on F_MSY and the precautionary F."""

import numpy as np
from matplotlib.figure import Figure

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.paired_differences import has_both_variants
from ibm.report import style
from ibm.report.advice_tables import advice_tables, risk_table
from ibm.report.advice_text import on_the_basis, paragraphs
from ibm.report.curve_drawing import plain
from ibm.report.html_page import Picture, Section
from ibm.report.number_formatting import scale_for
from ibm.support.errors import UserError

TITLE = "Advice"
_HIGHEST_DRAWN = 8  # times the limit on risk, or the lowest risk if that is higher


def sections(answers: Answers) -> list[Section]:
    """Makes the section with the advice, and the section with the study's notes on its assumptions."""
    if answers.results.sizes["year"] < 2 or (advice := answers.advice) is None:
        return []
    if isinstance(advice, UserError):
        return [Section(TITLE, [str(advice)])]
    rules = answers.rules if advice.has_limit else None
    if isinstance(rules, UserError):
        return [Section(TITLE, [str(rules)])]
    risks = None if rules is None else risk_table(rules, advice)
    caption = "Mean catch at each swept F. A dot marks F_MSY, and a bar the range within 5% of its catch."
    if risks:
        caption += " The lower panels show the highest yearly share of runs with SSB below its limit. A dot marks the"
        caption += " precautionary F, which allows for years that are worst by chance and so may lie right of the line."
    blocks = [*paragraphs(advice), *advice_tables(advice), Picture("advice", _figure(advice, bool(risks)), caption)]
    main = Section(TITLE, [*blocks, *filter(None, [risks])])
    return [main, Section("Assumptions of the advice", notes)] if (notes := on_the_basis(advice)) else [main]


@style.styled()
def _figure(advice: Advice, with_risk: bool) -> Figure:
    points, over = advice.points.isel(advice.place), advice.over
    size, label = scale_for("mean catch", "kg", points["catch"])
    figure, grid = style.panels(1 + with_risk, 2, row_height=2.1, sharex=True, sharey="row")
    for column, period in zip(grid.T, ("early", "late"), strict=True):
        both = points.sel(period=period)
        column[0].set_title(f"{period}: {float(both['first_year']):.0f} to {float(both['last_year']):.0f}")
        column[-1].set_xlabel(plain(over))
        for evolution in (True, False) if has_both_variants(both) else (None,):
            one = both if evolution is None else both.sel(evolution=evolution)
            look = {"color": style.INK, "label": "the stock"} if evolution is None else style.EVOLUTION[evolution]
            colour = look["color"]
            column[0].plot(one[over], one["catch"] / size, **look)
            column[0].plot(one["f_msy"], one["msy"] / size, "o", color=colour)
            height = (0.05 + 0.05 * bool(evolution)) * float(points["catch"].max()) / size
            column[0].plot([one["f_lower"], one["f_upper"]], [height] * 2, color=colour, linewidth=3)
            if with_risk:
                column[1].plot(one[over], 100 * one["prob3"], **look)
                if np.isfinite(one["f_precautionary"]):
                    column[1].plot(one["f_precautionary"], 100 * points.attrs["max_risk"], "o", color=colour)
        if with_risk:
            column[1].axhline(100 * points.attrs["max_risk"], color=style.GREY, linewidth=0.7)
    grid[0, 0].set(ylabel=plain(label), ylim=(0, None))
    if with_risk:
        lowest = np.fmax(points.attrs["max_risk"], points["prob3"].min(over).max().item())
        grid[1, 0].set(ylabel="prob3 (%)", ylim=(0, 100 * min(_HIGHEST_DRAWN * lowest, 1.02)))
    return style.shared_legend(figure)
