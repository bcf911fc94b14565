"""The whole path from a stock file: its data, a fitted study, a run of that, and a verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ibm.cautions.caution import Caution
from ibm.cautions.on_stock import verdict_on_stock
from ibm.stock.averaging import data_of
from ibm.stock.comparison import compare
from ibm.stock.stock_file import read_stock_file
from ibm.stock.study_file import draft_study
from ibm.study.error_messages import blaming


@dataclass(frozen=True, eq=False)
class StartingStock:
    """A study, and how well its stock matches what it was made from."""

    text: str  # the study file
    at_age: pd.DataFrame  # given and simulated: weight (kg) or length (cm), maturity, m and f (1/yr)
    totals: pd.DataFrame  # given, simulated and their ratio: recruits (fish), biomass, ssb and catch (kg)
    traits: pd.DataFrame  # genetic means after the harvest phase; changes and standard errors are in genetic SDs
    verdict: list[str]
    notes: list[str]  # what was left out, pooled or assumed for want of data
    cautions: list[Caution] = field(default_factory=list)  # they are in the study too
    # Where `given` is a VPA's guess: its least and greatest under other assumptions, for "f" and the totals.
    vpa_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)


def starting_stock(stock: str | Path | Mapping[str, Any], *, workers: int | None = None) -> StartingStock:
    """Fits a study to a stock file (or to its content, as a mapping), and runs it to see how well it matches.

    `workers` defaults to the allotted cores, and never changes the result.
    """
    with blaming("the stock" if isinstance(stock, Mapping) else str(stock)):
        stock_file, folder = read_stock_file(stock)
        data = data_of(stock_file, folder)
        draft = draft_study(stock_file, data)
    tables = compare(draft, data, stock_file.fishery.f != 0, workers)
    verdict, on_fit = verdict_on_stock(*tables, draft.document["phase"]["harvest"]["years"], data.steady_totals)
    notes, cautions = [*data.notes, *draft.notes], [*data.cautions, *on_fit]
    text = draft.text("A starting stock, written by `ibm stock`.", verdict + notes, cautions)
    return StartingStock(text, *tables, verdict, notes, cautions, data.ranges)
