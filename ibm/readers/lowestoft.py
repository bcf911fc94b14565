"""Reads the Lowestoft VPA format: a title, two codes, the years, the ages, a layout code, the values and any notes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import NamedTuple

from ibm.readers.cell_numbers import Row, TableCell, read_numbers, tidy
from ibm.support.errors import UserError

MAX_AGE = 500

BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5
_HEADER_LINES = (
    ([range(1000, 10_000)] * 2, "the first and last year in full, such as `1980 2023`"),
    ([range(10_000)] * 2, "the first and last age as plain numbers, such as `2 10`"),
    ([range(10)], "the layout: 1, 2, 3 or 5"),
)
_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class LowestoftFile:
    source: str
    title: str
    years: range
    ages: range
    layout: int
    values: list[list[float]]  # a row for each year, of a value for each age (or of one value, in layout 5)
    notes: tuple[str, ...]  # as in `AtAge`


class Heading(NamedTuple):
    title: str
    code: int | None  # what the file holds, by convention: 2 is catch numbers, 6 maturity, ...


def parse_lowestoft(text: str, source: str) -> LowestoftFile | None:
    """Returns the content of a Lowestoft file, or None if the text does not start like a Lowestoft file."""
    lines = _filled_lines(text)
    if (header := _find_header(lines)) is None:
        return None
    start, ((first_year, last_year), (first_age, last_age), (layout,)) = header
    year_line, age_line, layout_line = (f"{source}, line {n}" for n, _ in lines[start : start + 3])
    if first_year > last_year:
        raise UserError(f"{year_line}: the first year, {first_year}, is after the last, {last_year}. Swap them.")
    if not first_age <= last_age <= MAX_AGE:
        raise UserError(f"{age_line}: expected the first and the last age, in that order and up to {MAX_AGE}.")
    if layout not in (BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR):
        raise UserError(
            f"{layout_line}: unknown layout {layout}. Valid: 1 (a row for each year), 2 (one row for all years), "
            "3 (one value) and 5 (one value for each year)."
        )
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    has_commas = "," in lines[start][1]
    body = (cells for n, line in lines[start + 3 :] if (cells := _cells(line, n, has_commas)))
    width = len(ages) if layout in (BY_YEAR_AND_AGE, BY_AGE) else 1
    rows, on_rows = _rows(body, layout, years, width, source)
    rows, on_columns = _without_spare_columns(rows, years, width, source)
    usual_mark = "," if ";" in lines[start][1] else "."
    numbers = iter(read_numbers(list(chain(*rows)), source, others=(), usual_mark=usual_mark))
    values = [list(islice(numbers, len(row))) for row in rows]
    if layout == CONSTANT:
        values = [values[0] * len(ages)]
    if layout in (BY_AGE, CONSTANT):
        values *= len(years)
    return LowestoftFile(source, _heading(lines[:start]).title, years, ages, layout, values, (*on_rows, *on_columns))


def refuse_faulty_header(text: str, source: str) -> None:
    """Names the faulty line, if the text would start like a Lowestoft file but for that line."""
    lines = _filled_lines(text)[: _MAX_TITLE_LINES + 4]
    for start in range(2, len(lines) - 2):
        header = lines[start : start + 3]
        faults = [i for i, (_, line) in enumerate(header) if not _fits(i, _whole_numbers(line))]
        if len(faults) == 1 and len(_whole_numbers(header[2][1])) == 1:
            wanted = _HEADER_LINES[faults[0]][1]
            raise UserError(f"{source}, line {header[faults[0]][0]}: in a Lowestoft file this line is {wanted}.")


def heading_of(text: str) -> Heading | None:
    """Returns the title and the code of a Lowestoft file, even if its values are faulty."""
    lines = _filled_lines(text)
    header = _find_header(lines)
    return _heading(lines[: header[0]]) if header else None


def _heading(lines: list[tuple[int, str]]) -> Heading:
    """Reads the title and the code. SAM skips the line of codes, so its users may write a remark there."""
    codes = _whole_numbers(lines[-1][1]) if lines else []
    title = tidy(" ".join(line for _, line in (lines[:-1] if codes else lines))).strip(",; ")
    return Heading(title, codes[1] if codes[1:] else None)


def _filled_lines(text: str) -> list[tuple[int, str]]:
    return [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip(" \t,;")]


def _find_header(lines: list[tuple[int, str]]) -> tuple[int, list[list[int]]] | None:
    """Returns the position of the lines of years, ages and layout, and their numbers."""
    heads = [_whole_numbers(line) for _, line in lines[: _MAX_TITLE_LINES + 4]]
    for start in range(len(heads) - 2):
        if all(_fits(line, heads[start + line]) for line in range(3)):
            return start, heads[start : start + 3]
    return None


def _whole_numbers(line: str) -> list[int]:
    """Returns the numbers that open a line of the header. A remark may follow them."""
    words = takewhile(lambda word: TableCell(word, 0).is_number, re.split(r"[\s,;]+", line.strip(), maxsplit=4))
    return [int(word) if re.fullmatch(r"\d{1,4}", word, re.ASCII) else -1 for word in words]


def _fits(line: int, numbers: list[int]) -> bool:
    ranges = _HEADER_LINES[line][0]
    return len(numbers) == len(ranges) and all(number in valid for number, valid in zip(numbers, ranges, strict=True))


def _cells(line: str, number: int, has_commas: bool) -> Row:
    line = re.split(r"!|#(?!N/A)", line)[0].strip().rstrip(",; \t")
    words = re.split(r"\s*[,;]\s*|\s+" if has_commas else r"\s*;\s*|,?\s+", line) if line else []
    return [TableCell(tidy(word), number) for word in words]


def _rows(body: Iterator[Row], layout: int, years: range, width: int, source: str) -> tuple[list[Row], list[str]]:
    """Returns the rows that the header calls for, and a note on any further rows.

    A long row may be wrapped over several lines. Further rows are accepted only if all rows are equal.
    """
    count = len(years) if layout in (BY_YEAR_AND_AGE, BY_YEAR) else 1
    wanted = f"{count} row(s) for the years {years[0]}-{years[-1]} in layout {layout}"
    rows = []
    for row in islice(body, count):
        if not _are_values(row[:1]) or (width == 1 and not _are_values(row)):
            raise UserError(f"{source}, line {row[0].line}: expected values, found text. The header promises {wanted}.")
        rows.append(_whole_row(row, body, width, source))
    if len(rows) < count:
        raise UserError(f"{source}: ends after {len(rows)} row(s), but the header promises {wanted}. Correct the file.")
    spare = [note for note in body if _are_values(note) and any(cell.is_number for cell in note)]
    # Where all rows are alike, it cannot matter which is the one too many.
    if spare and len({tuple(cell.text for cell in row) for row in rows + spare}) > 1:
        raise UserError(f"{source}, line {spare[0][0].line}: more values than the header's {wanted}. Correct the file.")
    return rows, [f"has {len(spare)} row(s) more than its years. All rows are equal, so nothing is lost."] * bool(spare)


def _are_values(cells: Row) -> bool:
    return all(cell.is_number or cell.is_missing for cell in cells)


def _whole_row(first: Row, body: Iterator[Row], width: int, source: str) -> Row:
    row = list(first)
    while len(row) < width and (more := next(body, None)):  # a long row may be wrapped
        row += more
    if len(first) < width != len(row):
        raise _wrong_width(first, width, source)
    return row


def _without_spare_columns(rows: list[Row], years: range, width: int, source: str) -> tuple[list[Row], list[str]]:
    """Keeps only the header's ages, as assessment programs do.

    Rows of unequal length show a mistake, and are refused.
    """
    if not (longer := [row for row in rows if len(row) > width]):
        return rows, []
    if width == 1 or len({len(row) for row in rows}) > 1:
        raise _wrong_width(longer[0], width, source)
    if [row[0].text for row in rows] == [str(year) for year in years[: len(rows)]]:
        raise UserError(f"{source}, line {rows[0][0].line}: each row starts with its year. Remove that column.")
    note = f"has {len(rows[0]) - width} column(s) beyond the header's last age, which are not read."
    return [row[:width] for row in rows], [note]


def _wrong_width(row: Row, width: int, source: str) -> UserError:
    return UserError(
        f"{source}, line {row[0].line}: {len(row)} value(s), but the header calls for {width}. "
        "Correct the row (NA marks a missing value) or the header."
    )
