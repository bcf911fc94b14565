"""The Lowestoft VPA format: a title, two codes, the years, the ages, a layout code, the values, then any notes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from ibm.errors import UserError
from ibm.readers.cells import Cell, read_numbers, tidy

MAX_AGE = 500

BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5
_HEADER_LINES = (
    ([range(10_000)] * 2, "two codes, such as `1 4`"),
    ([range(1000, 10_000)] * 2, "the first and last year in full, such as `1980 2023`"),
    ([range(10_000)] * 2, "the first and last age as plain numbers, such as `2 10`"),
    ([range(10)], "the layout: 1, 2, 3 or 5"),
)
_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class Lowestoft:
    source: str
    title: str
    index: int  # what the file holds, by convention: 2 is catch numbers, 6 maturity, ...
    years: range
    ages: range
    layout: int
    values: list[list[float]]  # a row for each year, of a value for each age (or of one value, in layout 5)
    spare_rows: int = 0  # beyond the header's years, in a file whose rows are all alike


def parse_lowestoft(text: str, source: str) -> Lowestoft | None:
    """The content of a Lowestoft file, or None if the text does not start like one."""
    lines = _filled_lines(text)
    if (header := _find_header(lines)) is None:
        return None
    start, ((_, index), (first_year, last_year), (first_age, last_age), (layout,)) = header
    year_line, age_line, layout_line = (f"{source}, line {n}" for n, _ in lines[start + 1 : start + 4])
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
    has_commas = "," in lines[start + 1][1]
    body = (cells for n, line in lines[start + 4 :] if (cells := _cells(line, n, has_commas)))
    rows, spare_rows = _rows(body, layout, years, ages, source)
    usual_mark = "," if ";" in lines[start + 1][1] else "."
    numbers = iter(read_numbers(list(chain(*rows)), source, others=(), usual_mark=usual_mark))
    values = [list(islice(numbers, len(row))) for row in rows]
    if layout == CONSTANT:
        values = [values[0] * len(ages)]
    if layout in (BY_AGE, CONSTANT):
        values *= len(years)
    title = tidy(" ".join(line for _, line in lines[:start])).strip(",; ")
    return Lowestoft(source, title, index, years, ages, layout, values, spare_rows)


def refuse_faulty_header(text: str, source: str) -> None:
    """Names the line at fault, in a text that all but starts like a Lowestoft file."""
    lines = _filled_lines(text)[: _MAX_TITLE_LINES + 4]
    for start in range(1, len(lines) - 3):
        header = lines[start : start + 4]
        faults = [i for i, (_, line) in enumerate(header) if not _fits(i, _whole_numbers(line))]
        if len(faults) == 1 and len(_whole_numbers(header[3][1])) == 1:
            wanted = _HEADER_LINES[faults[0]][1]
            raise UserError(f"{source}, line {header[faults[0]][0]}: in a Lowestoft file this line is {wanted}.")


def second_code(text: str) -> int | None:
    """What a Lowestoft file says that it holds, however faulty the rest of it is."""
    header = _find_header(_filled_lines(text))
    return header[1][0][1] if header else None


def _filled_lines(text: str) -> list[tuple[int, str]]:
    return [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip(" \t,;")]


def _find_header(lines: list[tuple[int, str]]) -> tuple[int, list[list[int]]] | None:
    """Where the four lines of numbers start, and their numbers."""
    heads = [_whole_numbers(line) for _, line in lines[: _MAX_TITLE_LINES + 4]]
    return next(((i, heads[i : i + 4]) for i in range(len(heads)) if _is_header(heads[i : i + 4])), None)


def _whole_numbers(line: str) -> list[int]:
    """The numbers that open a header line; a remark may follow them."""
    words = takewhile(lambda word: Cell(word, 0).is_number, re.split(r"[\s,;]+", line.strip(), maxsplit=4))
    return [int(word) if re.fullmatch(r"\d{1,4}", word, re.ASCII) else -1 for word in words]


def _is_header(heads: list[list[int]]) -> bool:
    return len(heads) == len(_HEADER_LINES) and all(map(_fits, range(len(heads)), heads))


def _fits(line: int, numbers: list[int]) -> bool:
    ranges = _HEADER_LINES[line][0]
    return len(numbers) == len(ranges) and all(number in valid for number, valid in zip(numbers, ranges, strict=True))


def _cells(line: str, number: int, has_commas: bool) -> list[Cell]:
    line = re.split(r"!|#(?!N/A)", line)[0].strip().rstrip(",; \t")
    words = re.split(r"\s*[,;]\s*|\s+" if has_commas else r"\s*;\s*|,?\s+", line) if line else []
    return [Cell(tidy(word), number) for word in words]


def _rows(
    body: Iterator[list[Cell]], layout: int, years: range, ages: range, source: str
) -> tuple[list[list[Cell]], int]:
    """The rows that the header calls for, and how many more only repeat them."""
    count = len(years) if layout in (BY_YEAR_AND_AGE, BY_YEAR) else 1
    width = len(ages) if layout in (BY_YEAR_AND_AGE, BY_AGE) else 1
    wanted = f"{count} row(s) for the years {years[0]}-{years[-1]} in layout {layout}"
    rows = []
    for row in islice(body, count):
        if not _are_values(row[:1]) or (width == 1 and not _are_values(row)):
            raise UserError(f"{source}, line {row[0].line}: expected values, found text. The header promises {wanted}.")
        rows.append(_whole_row(row, body, width, layout, source))
    if len(rows) < count:
        raise UserError(f"{source}: ends after {len(rows)} row(s), but the header promises {wanted}. Mend either.")
    spare = [note for note in body if _are_values(note) and any(cell.is_number for cell in note)]
    # Where all rows are alike, it cannot matter which is the one too many.
    if spare and len({tuple(cell.text for cell in row) for row in rows + spare}) > 1:
        raise UserError(f"{source}, line {spare[0][0].line}: more values than the header's {wanted}. Mend either.")
    return rows, len(spare)


def _are_values(cells: list[Cell]) -> bool:
    return all(cell.is_number or cell.is_missing for cell in cells)


def _whole_row(first: list[Cell], body: Iterator[list[Cell]], width: int, layout: int, source: str) -> list[Cell]:
    row = list(first)
    while len(row) < width and (more := next(body, None)):  # a long row may be wrapped
        row += more
    # An ogive is often written out to more ages than are assessed. That loses nothing if it only repeats its end.
    if layout == BY_AGE and len({cell.text for cell in row[width - 1 :]}) == 1:
        return row[:width]
    if len(row) != width:
        raise UserError(
            f"{source}, line {first[0].line}: {len(first)} value(s), but the header calls for {width}. "
            "Mend the row (NA marks a missing value) or the header."
        )
    return row
