"""Presents a hindcast's fit to the records of single fish, and the yearly condition."""

import numpy as np
from matplotlib.figure import Figure

from ibm.hindcast.history_errors import expected_condition, expected_lengths
from ibm.hindcast.length_and_condition import LengthAndCondition
from ibm.hindcast.maturity_at_length import MaturityAtLength
from ibm.hindcast.run import Details
from ibm.report import style
from ibm.report.fit_figure_panels import DOTS, FIT_LINES, label_years
from ibm.report.html_page import Picture, Section
from ibm.support.number_formats import span

_MOST_AGES = 6
_FEWEST_FISH = 10  # in a length class that is drawn


def records_section(details: Details) -> Section:
    """Returns a section that is empty if the stock file has no records."""
    title, sizes, at_length = "Length, condition and maturity at length", details.case.sizes, details.fits.at_length
    if sizes is None or at_length is None:
        return Section(title, [])
    lengths = "Mean length at age on 1 January, in the records and in the two fits."
    if details.case.records and details.case.records.is_stratified:
        lengths += " Samples by length class bias the mean of each age, so the fits follow only its changes."
    condition = (
        "Condition is weight over the weight that the stock file's relation gives to the same length. The two fits "
        "take the assessment's weights over those of their own lengths, and the history's study uses that."
    )
    maturity = "The share mature at length, in the records and as the two fits expect it of the same fish."
    pictures = [
        Picture("lengths", _length_figure(details, sizes), lengths),
        Picture("condition", _condition_figure(details, sizes), condition),
        Picture("maturity-at-length", _maturity_figure(details, at_length), maturity),
    ]
    return Section(title, pictures)


@style.styled()
def _length_figure(details: Details, sizes: LengthAndCondition) -> Figure:
    case, covered = details.case, np.flatnonzero(sizes.is_covered)
    shown, columns = slice(covered[0], covered[-1] + 1), np.flatnonzero(np.isfinite(sizes.lengths).any(axis=0))
    years = np.array(case.seen.years)[shown]
    fitted = {evolution: expected_lengths(case, details.fits.of(evolution).life) for evolution in FIT_LINES}
    figure, panels = style.wrapped_panels(min(len(columns), _MOST_AGES), 3, row_height=1.8)
    for number, (axes, column) in enumerate(zip(panels, columns, strict=False)):
        for evolution, look in FIT_LINES.items():
            axes.plot(years, fitted[evolution][shown, column], **look)
        look = {"label": "records"} if sizes.is_used[:, column].any() else {"label": "not fitted", "mfc": "white"}
        axes.plot(years, sizes.lengths[shown, column], **DOTS | look)
        axes.set_title(f"age {case.seen.ages[column]}")
        label_years(axes, "" if number % 3 else "length (cm)")
    style.shared_legend(figure)
    return figure


@style.styled()
def _condition_figure(details: Details, sizes: LengthAndCondition) -> Figure:
    figure, ((axes,),) = style.panels(row_height=2.1)
    years = np.array(details.case.seen.years)
    for evolution, look in FIT_LINES.items():
        axes.plot(years, expected_condition(details.case, details.fits.of(evolution).life), **look)
    covered = np.where(sizes.is_covered, sizes.condition, np.nan)
    axes.plot(years, covered, label="assessed weights and the records' lengths", **DOTS)
    if np.isfinite(sizes.weighed_condition).any():
        look = DOTS | {"marker": "s", "color": style.GREEN, "mfc": "white"}
        axes.plot(years, sizes.weighed_condition, label="the records' own weights", **look)
    label_years(axes, "condition")
    style.shared_legend(figure, columns=2)
    return figure


@style.styled()
def _maturity_figure(details: Details, at_length: MaturityAtLength) -> Figure:
    figure, grid = style.panels(1, 2, sharex=True, sharey=True)
    for axes, rows in zip(grid.flat, at_length.halves, strict=True):
        for evolution, look in FIT_LINES.items():
            table = at_length.by_length(details.fits.of(evolution).life, rows).query(f"fish >= {_FEWEST_FISH}")
            axes.plot(table["length"], table["expected"], **look)
        axes.plot(table["length"], table["observed"], label="records", **DOTS)
        axes.set(title=span(details.case.seen.years[rows.start : rows.stop]), xlabel="length (cm)")
    grid[0, 0].set_ylabel("share mature")
    style.shared_legend(figure)
    return figure
