"""Reads the numbers in the cells of a table, with a point or a comma as the decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ibm.support.errors import UserError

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


class TableCell(NamedTuple):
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


Row = list[TableCell]


def without_empty_end(row: Row) -> Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell.text), default=0)]


def tidy(text: str) -> str:
    """Removes the stray spaces and typographic signs that word processors and spreadsheets add."""
    if not text.isascii():
        # Composed, not compatibility form: that would turn a raised footnote mark into one more digit.
        text = unicodedata.normalize("NFC", text).translate(_DASHES)
    return " ".join(text.split())


def key(name: str) -> str:
    """Reduces a header to lower case without spaces and punctuation, so that headers can be compared."""
    return re.sub(r"[^\w+]|_", "", tidy(name).casefold())


def read_numbers(
    cells: Sequence[TableCell],
    source: str | Path,
    *,
    others: Iterable[TableCell],
    usual_mark: str,
    alike: Iterable[TableCell] = (),
) -> list[float]:
    """Returns the values of the cells, with NaN where missing. `alike` are other cells of the same quantity.

    "1,234" can be read in two ways. The decimal mark is the one that these cells prove, else the one that `others` in
    the file prove, else `usual_mark`. The other mark separates thousands only where the file shows that it does.
    """
    proofs = _proofs(cells)
    if len(proofs) > 1:
        first, second = sorted(proofs.values(), key=lambda cell: cell.line)
        raise UserError(
            f"{source}, line {second.line}: {second.shown} and {first.shown} (line {first.line}) "
            "use different decimal marks. Use one throughout."
        )
    unclear = [cell for cell in cells if cell.stored is None and cell.is_number and re.search("[.,]", cell.text)]
    others = list(others) if unclear else []
    evidence = proofs or _proofs(others)
    mark = next(iter(evidence)) if len(evidence) == 1 else usual_mark
    doubtful = [cell for cell in unclear if _GROUPING[mark] in cell.text]
    if doubtful and not (len(evidence) == 1 and _groups_thousands(cells, alike, others, mark, source)):
        beside = f" Line {evidence[mark].line} has {evidence[mark].shown}." if mark in evidence else ""
        raise UserError(
            f"{source}, line {doubtful[0].line}: {doubtful[0].shown} could have a decimal mark or a thousands "
            f"separator.{beside} Save the file without thousands separators, and with '{mark}' as the decimal mark."
        )
    return [_value(cell, mark, source) for cell in cells]


def _groups_thousands(
    cells: Sequence[TableCell], alike: Iterable[TableCell], others: Iterable[TableCell], mark: str, source: str | Path
) -> bool:
    """Tells whether "1.652" among decimal commas means 1652, and not 1.652 pasted in from elsewhere.

    It means 1652 in a column that has 1.701,5 or 1.701.000, and in a column or a table at age that has hundreds, such
    as 980. It does not beside fractions such as 0,212. Failing those signs, it means 1652 in a column that is rounded
    to tenths, or in a column with no decimals if another column has 1.701,5. The same holds with the marks exchanged.
    """
    grouping = _GROUPING[mark]

    def is_surely_grouped(cell: TableCell) -> bool:  # 1.652,5 or 1.652.000
        return grouping in cell.text and mark in _proofs([cell])

    def is_doubtful(cell: TableCell) -> bool:
        return cell.stored is None and cell.is_number and grouping in cell.text

    def is_plain(cell: TableCell) -> bool:
        return is_surely_grouped(cell) or ((cell.is_number or cell.stored is not None) and not is_doubtful(cell))

    if any(map(is_surely_grouped, cells)):
        return True
    decimals = [cell.text for cell in cells if cell.stored is None and cell.is_number and mark in cell.text]
    # A column that writes 2000 in one row is not trusted to mean 3125 by "3,125" in another.
    if not decimals and any(re.match(r"-?\d{4}", cell.text) for cell in cells):
        return False
    least = min(abs(_value(cell, mark, source)) for cell in cells if is_doubtful(cell))
    for near in (cells, alike):
        sure = [abs(_value(cell, mark, source)) for cell in near if is_plain(cell)]
        if max(sure, default=0) >= max(100, least / 100):  # 980 beside 1.250
            return True
        if any(0 < size < 1 for size in sure):
            return False
    # A column that is rounded to tenths has no thousandths.
    in_tenths = bool(decimals) and all(text[-2:-1] == mark for text in decimals)
    return in_tenths or (not decimals and any(map(is_surely_grouped, others)))


def _proofs(cells: Iterable[TableCell]) -> dict[str, TableCell]:
    """Finds, for each decimal mark, the first cell that is a number under that mark alone."""
    proofs: dict[str, TableCell] = {}
    for cell in cells:
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell.text)]
        if len(marks) == 1 and cell.stored is None:
            proofs.setdefault(marks[0], cell)
    return proofs


def _value(cell: TableCell, mark: str, source: str | Path) -> float:
    if cell.is_missing:
        return math.nan
    value = cell.stored
    if value is None and cell.is_number:
        digits = re.sub(f"[{_GROUPING[mark]} ']", "", cell.text)
        value = float(digits.lower().replace(mark, ".").replace("d", "e"))  # Fortran writes 1.5D+03
    if value is None or not math.isfinite(value):
        raise UserError(f"{source}, line {cell.line}: {cell.shown} is not a number. Write a plain number, or NA.")
    return value
