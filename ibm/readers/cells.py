"""Cells, and the numbers in them, under either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ibm.errors import UserError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "--", "."}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2014", "-") | {"\u2019": "'", "\u200b": ""})
_GROUPING = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in _GROUPING.items()
}


class Cell(NamedTuple):
    text: str
    line: int
    stored: float | None = None  # a workbook holds numbers, not their spelling

    @property
    def is_missing(self) -> bool:
        return self.text.lower() in _MISSING

    @property
    def is_number(self) -> bool:
        return any(pattern.fullmatch(self.text) for pattern in _NUMBER.values())

    @property
    def shown(self) -> str:
        return repr(self.text if len(self.text) <= 40 else self.text[:40] + "...")


def tidy(text: str) -> str:
    """Without the stray spaces and typographic signs that word processors and spreadsheets add."""
    if not text.isascii():
        # Composed, not compatibility form: that would turn a raised footnote mark into one more digit.
        text = unicodedata.normalize("NFC", text).translate(_DASHES)
    return " ".join(text.split())


def key(name: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[^\w+]|_", "", tidy(name).casefold())


def read_numbers(cells: Sequence[Cell], source: str | Path, *, others: Iterable[Cell], usual_mark: str) -> list[float]:
    """The values of cells, NaN where missing.

    "1,234" reads two ways. The decimal mark is the one that these cells prove, else the one that `others` in the file
    prove, else `usual_mark`, provided that it is the only mark in use.
    """
    proofs = _proofs(cells)
    if len(proofs) > 1:
        first, second = sorted(proofs.values(), key=lambda cell: cell.line)
        raise UserError(
            f"{source}, line {second.line}: {second.shown} and {first.shown} (line {first.line}) "
            "use different decimal marks. Use one throughout."
        )
    unclear = [cell for cell in cells if cell.stored is None and cell.is_number and re.search("[.,]", cell.text)]
    evidence = proofs or (_proofs(others) if unclear else {})
    mark = next(iter(evidence)) if len(evidence) == 1 else usual_mark
    # A column that writes 2000 in one row is not trusted to mean 3125 by "3,125" in another.
    may_group = len(evidence) == 1 and (bool(proofs) or not any(re.match(r"-?\d{4}", cell.text) for cell in cells))
    for cell in unclear:
        if _GROUPING[mark] in cell.text and not may_group:
            raise UserError(
                f"{source}, line {cell.line}: {cell.shown} could have a decimal mark or a thousands separator. "
                f"Save the file without thousands separators, and with '{mark}' as the decimal mark."
            )
    return [_value(cell, mark, source) for cell in cells]


def _proofs(cells: Iterable[Cell]) -> dict[str, Cell]:
    """For each decimal mark, the first cell that is a number under that mark alone."""
    proofs: dict[str, Cell] = {}
    for cell in cells:
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell.text)]
        if len(marks) == 1 and cell.stored is None:
            proofs.setdefault(marks[0], cell)
    return proofs


def _value(cell: Cell, mark: str, source: str | Path) -> float:
    if cell.is_missing:
        return math.nan
    value = cell.stored
    if value is None and cell.is_number:
        digits = re.sub(f"[{_GROUPING[mark]} ']", "", cell.text)
        value = float(digits.lower().replace(mark, ".").replace("d", "e"))  # Fortran writes 1.5D+03
    if value is None or not math.isfinite(value):
        raise UserError(f"{source}, line {cell.line}: {cell.shown} is not a number. Write a plain number, or NA.")
    return value
