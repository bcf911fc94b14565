"""A table with no years: one row of values under the ages, or one column beside them."""

import csv
import re
from pathlib import Path

import numpy as np

from ibm.readers import AtAge
from ibm.readers.cells import Cell, read_numbers, tidy
from ibm.readers.text import read_text

_AGE = re.compile(r"(?:age|a|x)?[ _.]?(\d{1,3})(\+|\.)?", re.IGNORECASE | re.ASCII)  # R saves 10+ as X10.
_MOST_LINES = 200


def read_single_row(path: Path) -> AtAge | None:
    """Its one year is 0. None if the file is not such a table."""
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), start=1) if line.strip(" \t,;")]
    lines = [(n, line) for n, line in lines if not line.startswith("#")]
    if not 2 <= len(lines) <= _MOST_LINES or max(len(line) for _, line in lines) > csv.field_size_limit():
        return None
    separator = next((mark for mark in "\t;," if mark in lines[0][1]), " ")
    rows = [
        [Cell(tidy(text), n) for text in next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True))]
        for n, line in lines
    ]
    if len({len(row) for row in rows}) > 1:
        return None
    if len(rows) == 2:
        pairs = list(zip(*rows, strict=True))
    elif len(rows[0]) == 2 and rows[0][0].text.lower() in ("age", "ages"):
        pairs = [(age, value) for age, value in rows]
    else:
        return None
    pairs = pairs if _AGE.fullmatch(pairs[0][0].text) else pairs[1:]  # a label may come first
    labels = [match for age, _ in pairs if (match := _AGE.fullmatch(age.text))]
    ages = [int(label[1]) for label in labels]
    if len(labels) < max(len(pairs), 2) or ages != sorted(set(ages)) or any(label[2] for label in labels[:-1]):
        return None
    values = read_numbers([value for _, value in pairs], path, others=(), usual_mark="," if separator == ";" else ".")
    return AtAge(np.array([0]), np.array(ages), np.array([values]), plus_group=bool(labels[-1][2]))
