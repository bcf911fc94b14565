"""Reads the user's series of temperature and fishing mortality, as values for a study's keys."""

from pathlib import Path
from statistics import fmean
from typing import Any

from ibm.readers import read_series
from ibm.readers.cell_numbers import key
from ibm.readers.detect_format_and_read import read_file
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError

LAST_OBSERVED = 2005
FIRST_ASSESSED = 1946
_BEFORE_THE_ASSESSMENT = {"1931": 0.0943, "1946": 0.25}
_LATER_F = 0.773  # gives the published mean F of 0.68
_REACHED_WITHOUT_DATA = "1972"  # likewise
_NAMES_OF_F = ("fbar_5_10_per_yr", "FishingPressure", "Fbar", "F")


def temperature(kola: Path) -> dict[str, float]:
    """Reads the Kola section from 1932 to 2005. Earlier years get its mean, and later years its mean from 1995 on."""
    series = _covering(kola, None, range(1932, LAST_OBSERVED + 1), "temperature in degrees Celsius", -2, 10)
    values = list(series.values())
    return {"1931": fmean(values)} | series | {str(LAST_OBSERVED + 1): fmean(values[-11:])}


def historic_f(ices: Path | None) -> dict[str, Any]:
    """Gives a stand-in for the paper's unprinted series: the assessment's F, or without a file a straight rise."""
    if ices is None:
        return _BEFORE_THE_ASSESSMENT | {_REACHED_WITHOUT_DATA: _LATER_F}
    series = _covering(ices, _column_of_f(ices), range(FIRST_ASSESSED, LAST_OBSERVED + 1), "yearly F", 0, 3)
    return _BEFORE_THE_ASSESSMENT | series | {str(LAST_OBSERVED + 1): _LATER_F}


def _column_of_f(ices: Path) -> str | None:
    file = read_file(ices, sheet=None, year_column=None)
    if not isinstance(file, YearTable) or len(file.names) <= 2:
        return None
    found = [name for name in file.names if key(name) in map(key, _NAMES_OF_F)]
    if len(found) != 1:
        raise UserError(f"{ices}: exactly one column must hold the mean F, and be named {' or '.join(_NAMES_OF_F)}.")
    return found[0]


def _covering(path: Path, column: str | None, years: range, what: str, low: float, high: float) -> dict[str, float]:
    series = read_series(path, column)
    for year in years:
        if year not in series:
            raise UserError(
                f"{path} has no value for {year}. The paper needs every year from {years[0]} to {years[-1]}."
            )
        if not low <= series[year] <= high:
            raise UserError(
                f"{path} has {series[year]:g} for {year}, which is no {what} ({low} to {high}). Check the file."
            )
    return {str(year): series[year] for year in years}
