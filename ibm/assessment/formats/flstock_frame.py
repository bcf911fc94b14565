"""Reads a whole FLStock from a data frame with a row for each value, in a text file, a workbook or an R file."""

import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.formats import flstock
from ibm.assessment.formats.assessment_from_arrays import SavedAssessment, choose
from ibm.assessment.formats.r_value_class import Malformed, RValue
from ibm.readers.at_age import MAX_VALUES
from ibm.readers.cell_numbers import key
from ibm.readers.detect_format_and_read import read_file
from ibm.readers.workbook import is_workbook
from ibm.readers.year_table import YearTable
from ibm.support.errors import UserError

_COLUMNS = ("slot", "age", "year", "data")
_DIMENSIONS = ("unit", "season", "area", "iter")
_STOCK_COLUMNS = ("cname", "qname", "stock", "fishstock", "stockkeylabel")
_SLOTS = {key(slot): slot for slot in (*flstock.AT_AGE, *flstock.YEARLY)}


def is_frame_file(path: Path, start: bytes) -> bool:
    if not is_workbook(start):
        return any(map(_names_the_columns, start.replace(b"\0", b"").splitlines()[:20]))
    try:
        with zipfile.ZipFile(path) as book:
            parts = [name for name in book.namelist() if re.fullmatch(r"xl/(sharedStrings|worksheets/\w+)\.xml", name)]
            return any(_names_the_columns(book.open(name).read(100_000)) for name in parts[:20])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return False


def is_frame(value: RValue) -> bool:
    return value.has(*_COLUMNS)


def read_frame_file(path: Path, stock: str | None) -> SavedAssessment:
    table = read_file(path, sheet=None, year_column=None)
    if not isinstance(table, YearTable):
        raise UserError(f"{path}: is a Lowestoft file, not an FLStock's data frame.")
    columns = {
        "year": RValue(np.array(table.years, float)),
        "data": RValue(np.array(table.numbers(table.column("data")))),
    }
    for name in ("slot", "age", "units", *_DIMENSIONS, *_STOCK_COLUMNS):
        if (column := table.find(name)) is not None:
            columns[name] = RValue(texts=tuple(cell.text for cell in table.cells(column)))
    stocks = stocks_in(_frame(columns))
    return read(list(stocks.values())[choose(path, stock, list(stocks))], str(path))


def stocks_in(frame: RValue) -> dict[str, RValue]:
    """Splits the frame of several stocks. A frame with no column of stocks has one, named by the empty text."""
    column = next((name for name in _STOCK_COLUMNS if frame.has(name)), None)
    if column is None:
        return {"": frame}
    columns, rows = _columns(frame, column), dict[str, list[int]]()
    for row, name in enumerate(columns.pop(column).tolist()):
        rows.setdefault(name, []).append(row)
    stocks = {}
    for stock, own in rows.items():
        labels = {name: RValue(texts=tuple(texts[own].tolist())) for name, texts in columns.items()}
        stocks[stock] = _frame({"data": RValue(frame["data"].numbers[own])} | labels)
    return stocks


def read(frame: RValue, source: str) -> SavedAssessment:
    columns, data = _columns(frame), frame["data"].numbers
    slot_of_row = np.array([_SLOTS.get(key(name), "") for name in columns["slot"]], dtype=object)
    at_age = np.isin(slot_of_row, list(flstock.AT_AGE))
    if not at_age.any():
        raise UserError(f"{source}: has none of an FLStock's slots at age, such as 'stock.n'.")
    levels = {"age": _levels(columns["age"][at_age]), "year": _levels(columns["year"])}
    ages, years = (flstock.whole_numbers(labels, what, source) for what, labels in levels.items())
    levels |= {name: _levels(columns[name][at_age]) for name in _DIMENSIONS if name in columns}
    slots, size = {}, 0
    for slot in (slot for slot in _SLOTS.values() if slot in slot_of_row):
        rows = slot_of_row == slot
        shape, places = [], []
        for name in ("age", "year", *_DIMENSIONS):
            labels = columns[name][rows] if name in columns else [""] * int(rows.sum())
            own = _levels(labels)
            if name == "year" or (slot in flstock.AT_AGE and (name == "age" or len(own) > 1)):
                own = levels[name]
            position = {label: i for i, label in enumerate(own)}
            shape.append(len(own))
            places.append([position[label] for label in labels])
        size += int(np.prod(shape, dtype=float))
        if size > MAX_VALUES:
            raise UserError(f"{source}: has over {MAX_VALUES:,} combinations of slot, age, year and other dimensions.")
        cells, counts = np.unique(np.ravel_multi_index(places, shape), return_counts=True)
        if counts.max() > 1:
            year = years[np.unravel_index(cells[counts.argmax()], shape)[1]]
            raise UserError(
                f"{source}: the slot '{slot}' has repeated rows in {year}. If the frame holds several stocks, name "
                "them in a column 'stock'."
            )
        values = np.full(shape, np.nan)
        values[tuple(places)] = data[rows]
        spellings = set(columns["units"][rows]) if "units" in columns else {""}
        if len(spellings) > 1:
            raise UserError(f"{source}: the slot '{slot}' has several units: {', '.join(sorted(spellings))}. Use one.")
        slots[slot] = flstock.Slot(values, spellings.pop())
    # A data frame loses the FLStock's record of its plus group and of the ages of mean F.
    return flstock.from_slots(slots, years, ages, levels["age"][-1].endswith("+") or None, (), source)


def _names_the_columns(text: bytes) -> bool:
    return {name.encode() for name in _COLUMNS} <= set(re.findall(rb"[a-z]+", text.lower()))


def _frame(columns: dict[str, RValue]) -> RValue:
    return RValue(items=tuple(columns.values()), attributes={"names": RValue(texts=tuple(columns))})


def _columns(frame: RValue, *further: str) -> dict[str, NDArray[np.object_]]:
    names = ("slot", "age", "year", *(name for name in ("units", *_DIMENSIONS, *further) if frame.has(name)))
    columns = {name: np.array(frame[name].labels(), dtype=object) for name in names}
    if any(len(column) != frame["data"].numbers.size for column in columns.values()):
        raise Malformed("the column 'data' of its data frame does not have a number for each row")
    return columns


def _levels(labels: Sequence[str] | NDArray[np.object_]) -> tuple[str, ...]:
    """Sorts labels that are numbers, and keeps other labels in the order in which they come."""
    found = tuple(dict.fromkeys(labels))
    if all(re.fullmatch(r"\d{1,9}\+?", label, re.ASCII) for label in found):
        return tuple(sorted(found, key=lambda label: int(label.rstrip("+"))))
    return found
