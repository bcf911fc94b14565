"""Reduces a stock's data to means at age, whether they were typed into the stock file or read from yearly tables."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, mean_over_years
from ibm.assessment.checked_tables import DataAtAge, Tables
from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.process_error import with_cohort_loss
from ibm.assessment.read_tables import read_tables
from ibm.assessment.yearly_totals import ssb_scale, vpa_ranges, yearly_totals
from ibm.biology.weight_and_newborns import Weight
from ibm.stock.stock_file import KnownAtAge, StockFile
from ibm.support.number_formats import span

_USUAL_YEARS = 20
_FEWEST_FOR_AN_SD = 8


@dataclass(frozen=True, eq=False)
class StockData(DataAtAge):
    """Holds the means at the start of the year for a span of ages."""

    ages: NDArray[np.int64]
    length: Values | None = None  # where lengths were measured, and `weight` only follows from them
    recruits: float | None = None  # at the youngest age
    recruits_sd: float | None = None  # of their log
    totals: dict[str, float] = field(default_factory=dict)  # kg, by the name of the variable that matches
    ssb_scale: float = 1.0  # the assessment's own SSB, over numbers times weight times maturity
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # of a VPA, over its assumptions
    steady_totals: dict[str, float] = field(default_factory=dict)  # kg, if these means held for ever

    def as_one_year(self) -> Tables:
        """Returns the means as the tables of a single year, with no numbers."""
        return Tables(range(1), range(self.ages[0], self.ages[-1] + 1), **self.common_fields(np.atleast_2d))


def length_of(weight: Values, relation: Weight) -> Values:
    """Returns the lengths that have these weights."""
    return np.asarray((weight / relation.coefficient) ** (1 / relation.exponent))


def typed_data(known: KnownAtAge, relation: Weight) -> StockData:
    """Returns the data that are typed under [at_age]. An age that is left out has NaN, except for M."""
    weight = known.weight or [relation.at(length) for length in known.length or ()]
    origin = {name: f"at_age.{name}" for name in ("weight", "maturity", "natural_mortality")}
    ages = np.arange(known.ages[0], known.ages[-1] + 1)

    def at_every_age(values: list[float]) -> Values:
        return np.where(np.isin(ages, known.ages), np.interp(ages, known.ages, values), np.nan)

    return StockData(
        ages=ages,
        plus_group=False,
        weight=at_every_age(weight),
        length=at_every_age(known.length) if known.length else None,
        maturity=at_every_age(known.maturity),
        natural_mortality=np.interp(ages, known.ages, known.natural_mortality),
        f_before=np.zeros(len(ages)),
        m_before=np.zeros(len(ages)),
        origin=origin | ({"weight": "at_age.length"} if known.length else {}),
    )


def folder_data(given: FilesFolder, start: Path, *, needs_catches: bool) -> StockData:
    """Returns the means of an assessment's tables, by default over their last 20 years."""
    tables = with_cohort_loss(read_tables(given, start, needs_numbers=needs_catches, last=_USUAL_YEARS))
    data = mean_stock(tables)
    told = f"The data are the means of {span(tables.years)}. For other years, state `files.years`."
    return replace(data, steady_totals=_steady_totals(data), notes=(*data.notes, told))


def _steady_totals(data: StockData) -> dict[str, float]:
    """Returns the totals, in kg, that the mean recruits, F and M would give if they held for ever."""
    if data.f is None or data.recruits is None:
        return {}
    survival = np.exp(-data.f - data.natural_mortality)
    numbers = np.asarray(data.recruits * np.cumprod(np.r_[1, survival[:-1]]))
    numbers[-1] /= 1 - survival[-1] * data.plus_group
    totals = yearly_totals(replace(data.as_one_year(), numbers=numbers[None]))
    return {name: float(values[0]) * (data.ssb_scale if name == "ssb" else 1) for name, values in totals.items()}


def mean_stock(history: Tables, years: range | None = None) -> StockData:
    """Averages the tables over these years, or all. An age that has no weight or maturity in any of them has NaN."""
    tables = history.during(years or history.years)
    origin = {name: f"{source}, {span(tables.years)}" for name, source in tables.origin.items()}
    data = StockData(np.array(tables.ages), **replace(tables, origin=origin).common_fields(mean_over_years))
    if tables.numbers is None or tables.f is None:
        return data
    recruits = tables.numbers[:, 0]
    logs = np.log(recruits[recruits > 0])
    return replace(
        data,
        ssb_scale=ssb_scale(history, tables.years),
        recruits=float(recruits.mean()),
        recruits_sd=float(logs.std(ddof=1)) if len(logs) >= _FEWEST_FOR_AN_SD else None,
        totals={name: float(mean) for name, one in yearly_totals(tables).items() if np.isfinite(mean := one.mean())},
        origin=origin | ({"recruits": origin["numbers"]} if "numbers" in origin else {}),
        ranges=vpa_ranges(tables),
    )


def data_of(stock: StockFile, folder: Path) -> StockData:
    """Returns the data of a stock file. A total that the file states replaces that of its tables."""
    if stock.files:
        stated = (stock.fishery.f, stock.fishery.l50, stock.recruitment.recruits)
        data = folder_data(stock.files, folder, needs_catches=None in stated)
    else:
        assert stock.at_age is not None
        data = typed_data(stock.at_age, stock.length_weight.in_kg)
    written = dict(stock.assessment) | {"recruits": stock.recruitment.recruits}
    totals = {name: value for name, value in written.items() if value is not None}
    unused = [name for name in ("driver", "fish") if getattr(stock, name)]
    return replace(
        data,
        totals=data.totals | ({"recruits": data.recruits} if data.recruits else {}) | totals,
        steady_totals={name: total for name, total in data.steady_totals.items() if name not in totals},
        ranges={name: ends for name, ends in data.ranges.items() if name not in totals},
        notes=(*data.notes, *(f"[{name}] is used by `ibm hindcast` alone." for name in unused)),
    )
