"""Presents a sensitivity analysis as tables, figures and a page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ibm.analysis.confidence_intervals import ENDS
from ibm.report import style
from ibm.report.fit_figure_panels import along, folded
from ibm.report.html_page import Page, Picture, Section
from ibm.report.table import Table, readable
from ibm.sensitivity.run import CHANCE, Sensitivity
from ibm.sensitivity.sensitivity_file import SensitivityInputs
from ibm.support.number_formats import count

_EXPLANATION = (
    "An index is a share of a result's variance over the ranges below. The first-order index is what a key does alone; "
    f"the total index adds all that it does together with others. The row '{CHANCE}' is the share of the seed."
)


def _ranked(answer: Sensitivity) -> dict[str, pd.DataFrame]:
    """Returns the results that have indices, each with its keys by falling total index."""
    groups = answer.indices.dropna().groupby("result", sort=False)
    return {name: rows.sort_values("total", ascending=False, kind="stable") for name, rows in groups}


def index_tables(answer: Sensitivity) -> dict[str, Table]:
    def shown(rows: pd.DataFrame, order: str) -> tuple[list[str], list[str]]:
        value, low, high = ([f"{index:z.2f}" for index in rows[order + end]] for end in ENDS)
        return value, [f"{one} to {other}" for one, other in zip(low, high, strict=True)]

    tables = {}
    for name, rows in _ranked(answer).items():
        values = answer.candidates[name]
        tables[name] = Table(
            ["key", "first order", "95% interval", "total", "95% interval"],
            list(zip(rows["key"], *shown(rows, "first_order"), *shown(rows, "total"), strict=True)),
            f"{name}: mean {readable(values.mean())}, SD {readable(values.std())}",
        )
    return tables


def page_of(inputs: SensitivityInputs, answer: Sensitivity) -> Page:
    varied = []
    for key, axis in inputs.space.axes.items():
        spread = count(len(axis.steps), "value") if axis.steps else axis.range.scale
        varied.append((key, axis.unit, min(axis.ends), max(axis.ends), spread))
    effort = f"{count(len(answer.candidates), 'candidate')}, each with {count(inputs.study.replicates, 'replicate')}"
    ranges = Table(["key", "unit", "from", "to", "spread"], varied, effort)
    sections, tables = [Section("What varied", [_EXPLANATION, ranges])], index_tables(answer)
    for number, (name, rows) in enumerate(_ranked(answer).items(), 1):
        caption = f"Sobol indices of {name}, with 95% intervals, and its values against the key that matters most."
        picture = Picture(f"indices-{number}", _figure(inputs, answer, name, rows), caption)
        sections.append(Section(name, [picture, tables[name]]))
    subtitle = f"Sensitivity analysis by {Path(inputs.name).name}"
    return Page(inputs.study.title or "Sensitivity analysis", sections, subtitle, answer.cautions)


@style.styled()
def _figure(inputs: SensitivityInputs, answer: Sensitivity, name: str, rows: pd.DataFrame) -> Figure:
    figure, [[bars, cloud]] = style.panels(1, 2, row_height=max(2.1, 0.36 * len(rows) + 0.6))
    places = np.arange(len(rows))
    for order, offset, colour in (("first_order", -0.19, style.SKY), ("total", 0.19, style.GREEN)):
        bars.barh(places + offset, rows[order], 0.36, color=colour, label=order.replace("_", " "))
        bars.hlines(places + offset, rows[f"{order}_low"], rows[f"{order}_high"], color=style.INK, linewidth=0.8)
    bars.set_yticks(places, [folded(key) for key in rows["key"]])
    bars.invert_yaxis()
    bars.set_xlabel("share of variance")

    key = next(key for key in rows["key"] if key != CHANCE)
    values = along(cloud, inputs.space.axes[key], answer.candidates[key])
    cloud.plot(values, answer.candidates[name], ".", alpha=0.35, markersize=3, mew=0)
    cloud.set_ylabel(name)
    style.shared_legend(figure)
    return figure
