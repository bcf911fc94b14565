"""The whole path from a stock file: its data, a fitted study, a run of that, and a verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ibm.stock.averaging import folder_data
from ibm.stock.comparison import compare
from ibm.stock.data import StockData, typed_data
from ibm.stock.stock_file import StockFile, read_stock_file
from ibm.stock.study_file import draft_study
from ibm.stock.verdict import cautions_among, verdict
from ibm.study.error_messages import blaming

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class StartingStock:
    """A study, and how well its stock matches what it was made from."""

    text: str  # the study file
    at_age: "pd.DataFrame"  # given and simulated: weight (kg) or length (cm), maturity, m and f (1/yr)
    totals: "pd.DataFrame"  # given, simulated and their ratio: recruits (fish), biomass, ssb and catch (kg)
    traits: "pd.DataFrame"  # genetic means after the harvest phase; changes and standard errors are in genetic SDs
    verdict: list[str]
    notes: list[str]  # what was left out, pooled or assumed for want of data
    cautions: list[str] = field(default_factory=list)  # they are in the study too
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
    comparison = compare(draft, data, stock_file.fishery.f != 0, workers)
    judged, notes = verdict(comparison), [*data.notes, *draft.notes]
    draft.cautions += cautions_among(judged)
    text = draft.text("A starting stock, written by `ibm stock`.", judged + notes)
    tables = (comparison.at_age, comparison.totals, comparison.traits)
    return StartingStock(text, *tables, judged, notes, draft.cautions, data.ranges)


def data_of(stock: StockFile, folder: Path) -> StockData:
    """What the stock file states wins over what its tables say."""
    if stock.files:
        stated = (stock.fishery.f, stock.fishery.l50, stock.recruitment.recruits)
        data = folder_data(stock.files, folder, needs_catches=None in stated)
    else:
        assert stock.at_age is not None
        data = typed_data(stock.at_age, stock.length_weight.in_kg)
    written = dict(stock.assessment) | {"recruits": stock.recruitment.recruits}
    totals = {name: value for name, value in written.items() if value is not None}
    return replace(
        data,
        totals=data.totals | ({"recruits": data.recruits} if data.recruits else {}) | totals,
        steady_totals={name: total for name, total in data.steady_totals.items() if name not in totals},
        ranges={name: ends for name, ends in data.ranges.items() if name not in totals},
        notes=(*data.notes, *["[driver] is used by `ibm hindcast` alone."] * bool(stock.driver)),
    )
