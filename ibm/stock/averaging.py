"""From a stock's history to one mean stock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ibm.assessment.findings import span
from ibm.assessment.history import read_tables
from ibm.assessment.process_error import with_cohort_loss
from ibm.assessment.settings import FilesFolder
from ibm.assessment.tables import Tables
from ibm.assessment.totals import ssb_scale, vpa_ranges, yearly_totals
from ibm.assessment.values import Values, mean_over_years
from ibm.stock.data import StockData

_USUAL_YEARS = 20
_FEWEST_FOR_AN_SD = 8


def folder_data(given: FilesFolder, start: Path, *, needs_catches: bool) -> StockData:
    tables = with_cohort_loss(read_tables(given, start, needs_numbers=needs_catches, last=_USUAL_YEARS))
    data = mean_stock(tables)
    told = f"The data are the means of {span(tables.years)}. For other years, state `{given.table}.years`."
    return replace(data, steady_totals=_steady_totals(data), notes=(*data.notes, told))


def _steady_totals(data: StockData) -> dict[str, float]:
    if data.f is None or data.recruits is None:
        return {}
    survival = np.exp(-data.f - data.natural_mortality)
    numbers = np.asarray(data.recruits * np.cumprod(np.r_[1, survival[:-1]]))
    numbers[-1] /= 1 - survival[-1] * data.plus_group
    totals = yearly_totals(replace(data.as_one_year(), numbers=numbers[None]))
    return {name: float(values[0]) * (data.ssb_scale if name == "ssb" else 1) for name, values in totals.items()}


def mean_stock(history: Tables, years: range | None = None) -> StockData:
    """Over these years, or all. An age that has no weight or maturity in any of them has NaN."""
    tables = history.during(years or history.years)
    origin = {name: f"{source}, {span(tables.years)}" for name, source in tables.origin.items()}
    data = StockData(
        ages=np.array(tables.ages),
        plus_group=tables.plus_group,
        weight=mean_over_years(tables.weight),
        maturity=mean_over_years(tables.maturity),
        natural_mortality=mean_over_years(tables.natural_mortality),
        catch_weight=_mean(tables.catch_weight),
        landed_share=_mean(tables.landed_share),
        landed_weight=_mean(tables.landed_weight),
        discard_weight=_mean(tables.discard_weight),
        f_before=mean_over_years(tables.f_before) if "f_before" in origin or tables.f_before.any() else None,
        m_before=mean_over_years(tables.m_before) if "m_before" in origin or tables.m_before.any() else None,
        origin=origin,
        notes=tables.notes,
        cautions=tables.cautions,
        fbar_ages=tables.fbar_ages,
    )
    if tables.numbers is None or tables.f is None:
        return data
    recruits = tables.numbers[:, 0]
    logs = np.log(recruits[recruits > 0])
    return replace(
        data,
        f=mean_over_years(tables.f),
        ssb_scale=ssb_scale(history, tables.years),
        recruits=float(recruits.mean()),
        recruits_sd=float(logs.std(ddof=1)) if len(logs) >= _FEWEST_FOR_AN_SD else None,
        totals={
            name: float(mean) for name, values in yearly_totals(tables).items() if np.isfinite(mean := values.mean())
        },
        origin=origin | ({"recruits": origin["numbers"]} if "numbers" in origin else {}),
        from_vpa=tables.from_vpa,
        ranges=vpa_ranges(tables),
    )


def _mean(values: Values | None) -> Values | None:
    return None if values is None else mean_over_years(values)
