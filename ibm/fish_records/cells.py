"""Turns the columns of a long table into numbers, codes and dates. Each distinct cell is read once."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ibm.fish_records.keys import code_of
from ibm.readers.cell_numbers import TableCell, read_numbers, tidy
from ibm.readers.long_table import LongTable

MISSING = -9  # as ICES writes it
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def by_cell(column: pd.Series, read: Callable[[Any], Any], missing: Any = np.nan) -> pd.Series:
    """Applies a function to each distinct cell. Empty cells become `missing`."""
    places, cells = pd.factorize(column)
    return pd.Series(np.array([*map(read, cells), missing])[places], index=column.index)


def codes(column: pd.Series) -> pd.Series:
    """Gives categories of text. Codes that differ only in letter case are merged, and -9 and NA are missing."""
    places, cells = pd.factorize(column)
    spellings: dict[str, str] = {}
    texts = [spellings.setdefault(text.casefold(), text) for text in map(code_of, cells)]
    known = [
        None if text == str(MISSING) or (TableCell(text, 0).is_missing and text != ".") else text for text in texts
    ]
    merged, distinct = pd.factorize(np.array([*known, None], dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[places], pd.Index(distinct, dtype=object)), index=column.index)


def is_among(column: pd.Series, wanted: list[str]) -> pd.Series:
    folded = {code_of(code).casefold() for code in wanted}
    return by_cell(column, lambda code: code.casefold() in folded, missing=False)


def numbers(column: pd.Series, table: LongTable) -> pd.Series:
    """Gives NaN for an empty cell, and infinity for a cell that holds something other than a number."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(column.to_numpy(float, na_value=np.nan), index=column.index)
    places, cells = pd.factorize(column)
    cells = np.asarray(cells, dtype=object)
    values = np.full(len(cells) + 1, np.nan)
    if table.usual_mark == "." or not any(isinstance(cell, str) and "," in cell for cell in cells):
        values[:-1] = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    unread = np.flatnonzero(np.isnan(values[:-1]))
    if any(TableCell(tidy(str(cells[i])), 0).is_number for i in unread):  # decimal commas, or separated thousands
        unread = np.array([i for i, cell in enumerate(cells) if isinstance(cell, str)])
    first_lines = column.index.to_numpy()[places >= 0][np.unique(places[places >= 0], return_index=True)[1]]
    written = {int(i): TableCell(tidy(str(cells[i])), int(first_lines[i])) for i in unread}
    numeric = {i: cell for i, cell in written.items() if cell.is_number}
    values[[i for i, cell in written.items() if not cell.is_missing]] = np.inf
    values[list(numeric)] = read_numbers(list(numeric.values()), table.source, others=[], usual_mark=table.usual_mark)
    return pd.Series(values[places], index=column.index)


def months(column: pd.Series, table: LongTable) -> pd.Series:
    """Reads months from their numbers or their English names."""
    return by_cell(column, _month_named).fillna(numbers(column, table))


def _month_named(cell: object) -> float:
    return next((i + 1 for i, name in enumerate(_MONTHS) if name in str(cell).lower()), np.nan)


def years_and_months(dates: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Reads dates whose year has four digits. A month is missing unless the column shows which number is the month."""

    def part(pattern: str) -> pd.Series:
        return by_cell(dates, lambda cell: float(found[1]) if (found := re.search(pattern, str(cell))) else np.nan)

    # A spreadsheet may leave a date as its number of days.
    days = pd.to_datetime(part(r"^\s*([1-7]\d{4})(?:[.,]\d*)?\s*$"), unit="D", origin="1899-12-30").dt
    year = days.year.fillna(part(r"(?<!\d)(\d{4})(?:\d{4})?(?!\d)"))
    month = days.month.fillna(part(r"^\s*\d{4}[-/.]?(\d\d?)")).fillna(by_cell(dates, _month_named))
    first, second = part(r"^\s*(\d\d?)[-/.]\d\d?[-/.]"), part(r"^\s*\d\d?[-/.](\d\d?)[-/.]")
    if (first.max() > 12) != (second.max() > 12):
        month = month.fillna(second if first.max() > 12 else first)
    return year, month
