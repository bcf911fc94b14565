"""From a stock's history to one mean stock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ibm.stock.data import StockData, mean_over_years
from ibm.stock.reading.findings import span
from ibm.stock.reading.history import read_tables
from ibm.stock.stock_file import FilesFolder
from ibm.stock.tables import Tables
from ibm.stock.totals import vpa_ranges, yearly_totals

_USUAL_YEARS = 20
_FEWEST_FOR_AN_SD = 8


def folder_data(given: FilesFolder, start: Path, *, needs_catches: bool) -> StockData:
    tables = read_tables(given, start, needs_numbers=needs_catches, last=_USUAL_YEARS)
    data = mean_stock(tables)
    if tables.f is None or (fbar := tables.f[:, 1:].mean(axis=1)).max() <= 2 * fbar.min():
        return data
    unsteady = f"F ranged from {fbar.min():.2f} to {fbar.max():.2f} in {span(tables.years)}"
    return replace(
        data, notes=(*data.notes, f"{unsteady}, so a steady stock at its mean may not have the mean biomass.")
    )


def mean_stock(tables: Tables) -> StockData:
    """Over all the years of the tables. An age that has no weight or maturity in any of them has NaN."""
    origin = {name: f"{source}, {span(tables.years)}" for name, source in tables.origin.items()}
    data = StockData(
        ages=np.array(tables.ages),
        plus_group=tables.plus_group,
        weight=mean_over_years(tables.weight),
        maturity=mean_over_years(tables.maturity),
        natural_mortality=mean_over_years(tables.natural_mortality),
        catch_weight=None if tables.catch_weight is None else mean_over_years(tables.catch_weight),
        f_before=mean_over_years(tables.f_before) if "f_before" in origin or tables.f_before.any() else None,
        m_before=mean_over_years(tables.m_before) if "m_before" in origin or tables.m_before.any() else None,
        origin=origin,
        notes=tables.notes,
        cautions=tables.cautions,
    )
    if tables.numbers is None or tables.f is None:
        return data
    recruits = tables.numbers[:, 0]
    logs = np.log(recruits[recruits > 0])
    return replace(
        data,
        f=mean_over_years(tables.f),
        recruits=float(recruits.mean()),
        recruits_sd=float(logs.std(ddof=1)) if len(logs) >= _FEWEST_FOR_AN_SD else None,
        totals={
            name: float(mean) for name, values in yearly_totals(tables).items() if np.isfinite(mean := values.mean())
        },
        origin=origin | ({"recruits": origin["numbers"]} if "numbers" in origin else {}),
        from_vpa=tables.from_vpa,
        ranges=vpa_ranges(tables),
    )
