"""A table with no years: one row of values under the ages, or one column beside them."""

import csv
from pathlib import Path

import numpy as np

from ibm.readers import AtAge
from ibm.readers.ages import age_in
from ibm.readers.cells import Cell, key, read_numbers, tidy
from ibm.readers.text import read_text

_LONGEST = 20_000  # characters


def read_single_row(path: Path) -> AtAge | None:
    """Its one year is 0. None if the file is not such a table."""
    text = read_text(path)
    for separator in "\t;, " if len(text) <= _LONGEST else "":
        rows = _rows(text, separator)
        pairs = _beside_ages(rows) or _under_ages(rows)
        labels = [age for cell, _ in pairs if (age := age_in(cell))]
        ages = [label.age for label in labels]
        if len(labels) >= max(len(pairs), 2) and ages == sorted(set(ages)) and not any(a.is_plus for a in labels[:-1]):
            mark = "," if separator == ";" else "."
            values = read_numbers([value for _, value in pairs], path, others=(), usual_mark=mark)
            return AtAge(np.array([0]), np.array(ages), np.array([values]), plus_group=labels[-1].is_plus)
    return None


def _rows(text: str, separator: str) -> list[list[Cell]]:
    """Without titles and remarks, which fill one cell."""
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        fields = next(csv.reader([line.rstrip(f" {separator}")], delimiter=separator, skipinitialspace=True))
        if not line.startswith("#") and (len(fields) > 1 or (fields and Cell(fields[0], number).is_number)):
            rows.append([Cell(tidy(field), number) for field in fields])
    return rows


def _beside_ages(rows: list[list[Cell]]) -> list[tuple[Cell, Cell]]:
    names = [key(cell.text) for cell in rows[0]] if rows else []
    if "age" not in names or any(len(row) != 2 for row in rows):
        return []
    column = names.index("age")
    return [(row[column], row[1 - column]) for row in rows[1:]]


def _under_ages(rows: list[list[Cell]]) -> list[tuple[Cell, Cell]]:
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        return []
    corner, first = rows[0][0], rows[1][0]
    # R numbers its rows under an empty header. Any other number there would be the value of a garbled age.
    has_label = not age_in(corner) and (not first.is_number or (corner.text, first.text) == ("", "1"))
    return list(zip(*rows, strict=True))[has_label:]
