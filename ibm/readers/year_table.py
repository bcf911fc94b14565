"""Finds the table in a sheet or a delimited text: its header, its year column and its rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from typing import Self

from ibm.readers.cell_numbers import Row, TableCell, key, read_numbers, tidy, without_empty_end
from ibm.readers.delimited_text import MAX_TITLE_ROWS, split_rows
from ibm.readers.header_words import YEAR_HEADERS, is_corner, is_note, is_statistic, is_summary, year_column_in
from ibm.readers.units import are_same, unit_in_label
from ibm.support.errors import UserError, did_you_mean

_YEAR = re.compile(r"(-?\d{1,6})(?:[.,]0{1,2}|[.,]0{4,})? ?[*†]*", re.ASCII)  # advice marks forecasts "2024*"
_CALENDAR_YEAR = re.compile(r"[xX]?([12]\d{3})", re.ASCII)  # R puts an X before a numeric header
_LIKE_A_YEAR = re.compile(r"\d{3}|forecast|predict|project|prelim|provision|intermediate", re.IGNORECASE)


@dataclass(frozen=True)
class YearTable:
    source: str
    header: Row
    year_column: int
    rows: list[Row]
    usual_mark: str
    units: Sequence[TableCell] = ()  # the row of units under the header, if there is one

    @property
    def names(self) -> list[str]:
        return [cell.text for cell in self.header]

    @property
    def years(self) -> list[int]:
        return [int(_YEAR.findall(cell.text)[0]) for cell in self.cells(self.year_column)]

    @property
    def corner_unit(self) -> str | None:
        """Returns the unit of a whole table at age, if the corner cell states it, as in "Year/age (kg)"."""
        corner = self.names[self.year_column]
        return unit_in_label(corner) if is_corner(corner) else None

    def unit_of(self, column: int) -> str | None:
        """Returns the known unit that ends a column's header, or that stands below the header."""
        below = (unit_in_label(f"({cell.text.strip('()[]')})") for cell in self.units[column : column + 1])
        return unit_in_label(self.names[column]) or next(below, None)

    def cells(self, column: int) -> Row:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, *, alike: Sequence[int] = ()) -> list[float]:
        """Returns the values of a column, with NaN where missing. `alike` are the columns of the same quantity."""
        self._refuse_other_years(column)
        return read_numbers(
            self.cells(column),
            self.source,
            others=chain(*self.rows),
            usual_mark=self.usual_mark,
            alike=(row[i] for row in self.rows for i in alike),
        )

    def _refuse_other_years(self, column: int) -> None:
        """Refuses a column of a second table that stands beside the first and has other years in its rows."""
        first = self.year_column
        for i in (i for i in range(first + 1, column) if key(self.names[i]) == key(self.names[first])):
            if self.names[i] and any(row[column].text and row[i].text != row[first].text for row in self.rows):
                raise UserError(
                    f"{self.source}, line {self.header[0].line}: a second table, with other years, starts in column "
                    f"{i + 1}. Save each table separately."
                )

    def numeric_columns(self) -> list[int]:
        """Lists the columns that hold any number, except the column of years."""
        columns = (i for i in range(len(self.header)) if i != self.year_column)
        return [i for i in columns if any(row[i].is_number for row in self.rows)]

    def distinct(self, column: int | None) -> list[str]:
        """Lists the different texts of a column in order of appearance, ignoring case. An absent column has none."""
        found: dict[str, str] = {}
        for cell in [] if column is None else self.cells(column):
            if not cell.is_missing:
                found.setdefault(cell.text.casefold(), cell.text)
        return list(found.values())

    def where(self, column: int, text: str) -> Self:
        """Keeps the rows that have this label. A row with no label might belong to them, so it is refused."""
        for cell in (cell for cell in self.cells(column) if not cell.text):
            raise UserError(f"{self.source}, line {cell.line}: '{self.names[column]}' is empty. Fill it in every row.")
        return replace(self, rows=[row for row in self.rows if row[column].text.casefold() == text.casefold()])

    def unit_in(self, column: int | None) -> str | None:
        """Returns the unit that a column of units states, and refuses a column in which the unit changes."""
        cells = [] if column is None else [cell for cell in self.cells(column) if not cell.is_missing]
        for cell in cells:
            if key(cell.text) != key(cells[0].text) and not are_same(cell.text, cells[0].text):
                raise UserError(
                    f"{self.source}, line {cell.line}: the unit changes from {cells[0].shown} to {cell.shown}. "
                    "Use one unit throughout."
                )
        return cells[0].text if cells else None

    def find(self, name: str) -> int | None:
        """Finds the column of that name, or else the column whose name differs only in case, spaces and punctuation."""
        for same in (tidy, key):
            found = [column for column, header in enumerate(self.names) if same(header) == same(name)]
            if len(found) > 1:
                raise UserError(
                    f"{self.source}, line {self.header[0].line}: columns {found[0] + 1} and {found[1] + 1} "
                    f"are both named '{name}'. Rename one."
                )
            if found:
                return found[0]
        return None

    def column(self, name: str | None, *, besides: Sequence[int] = ()) -> int:
        """Finds the named column or, without a name, the only column of values."""
        choices = [i for i, header in enumerate(self.names) if header and i not in (self.year_column, *besides)]
        names = [self.names[i] for i in choices]
        if name is None:
            if len(choices) != 1:
                raise UserError(f"{self.source}: name the column to read, one of: {', '.join(names) or 'none'}.")
            return choices[0]
        found = self.find(name)
        if found is None:
            raise UserError(
                f"{self.source}, line {self.header[0].line}: no column '{name}'. {did_you_mean(name, names)}"
            )
        return found

    def refuse_repeats(self, labels: Sequence[str]) -> None:
        """Refuses two rows with the same label. `labels` says what each row is about, such as "year 1990"."""
        seen: dict[str, int] = {}
        for label, cell in zip(labels, self.cells(self.year_column), strict=True):
            if label in seen:
                raise UserError(
                    f"{self.source}, line {cell.line}: {label} is repeated (first on line {seen[label]}). "
                    "Keep one; if the file holds several stocks or assessments, save each separately."
                )
            seen[label] = cell.line


def table_in_text(text: str, source: str, year_column: str | None) -> YearTable | None:
    def score(opening: list[Row], separator: str) -> int:
        if _header(_filled(opening), year_column):
            return 2
        # Between spaces, any title with the word "year" would be taken for a header.
        return separator != " " and header_without_years(opening, source, year_column) is not None

    rows, usual_mark = split_rows(text, source, score)
    table = table_in_rows(rows, source, year_column, usual_mark=usual_mark)
    if table is None and (fault := header_without_years(rows, source, year_column)):
        raise fault
    return table


def table_in_rows(
    rows: list[Row], source: str, year_column: str | None, *, usual_mark: str = ".", is_sheet: bool = False
) -> YearTable | None:
    rows = _filled(rows)
    found = _header(rows[:MAX_TITLE_ROWS], year_column)
    if found is None:
        return None
    start, column, years_run_across = found
    header, *body = rows[start:]
    header = without_empty_end(header)
    spans_the_ages = [key(cell.text) for cell in header[column + 1 :]] in (["age"], ["ages"])
    if spans_the_ages and not years_run_across and not any(cell.text for cell in body[0][: column + 1]):
        header = header[: column + 1] + without_empty_end(body.pop(0))[column + 1 :]  # a merged cell, above the ages
    if is_sheet and 2 * sum(cell.is_number for row in body for cell in row[len(header) :][:1]) > len(body):
        header = [*header, TableCell("", header[0].line)]  # a last column with no header is not to be cut off unseen
    if years_run_across:
        body = [_fitted(row, header, source, is_sheet) for row in body if _has_values(row[column + 1 :], header)]
        header = [cell._replace(text=cell.text.lstrip("xX")) for cell in header]
        header, *body = (list(cells) for cells in islice(zip(header, *body, strict=True), column, None))
        column = 0
    units = [] if any(cell.is_number for cell in body[0]) else body[0]
    body = [_fitted(row, header, source, is_sheet) for row in _data_rows(body, header, column, source)]
    return YearTable(source, header, column, body, usual_mark, units)


def header_without_years(rows: list[Row], source: str, year_column: str | None) -> UserError | None:
    """Returns the error for rows that have a header for years, but no years below that header."""
    rows = _filled(rows[:MAX_TITLE_ROWS])
    for i, row in enumerate(rows):
        if (column := _year_column(row, year_column)) is not None:
            for below in (below[column] for below in rows[i + 1 :] if column < len(below) and below[column].text):
                return UserError(f"{source}, line {below.line}: {below.shown} is not a year. Write one such as 1990.")
            return UserError(f"{source}, line {row[0].line}: there are no years under this header. Add the rows.")
    return None


def _year_column(row: Row, named: str | None) -> int | None:
    return year_column_in([cell.text for cell in row], named) if len(without_empty_end(row)) > 1 else None


def _filled(rows: list[Row]) -> list[Row]:
    """Leaves out empty rows and comments. A header may start with '#', as NumPy writes it."""
    return [
        row
        for row in rows
        if any(cell.text for cell in row)
        and (not row[0].text.startswith("#") or row[0].is_missing or key(row[0].text) in YEAR_HEADERS)
    ]


def _has_values(cells: Row, header: Row) -> bool:
    return any(cell.is_number for cell in cells) or len(without_empty_end(cells)) >= len(header) - 1


def _has_year(row: Row, column: int) -> bool:
    return column < len(row) and bool(_YEAR.fullmatch(row[column].text))


def _header(rows: list[Row], year_column: str | None) -> tuple[int, int, bool] | None:
    """Returns the header's row, the column of years (or of labels), and whether the years run across the header."""
    named = None
    for i, row in enumerate(rows):
        if named and _has_year(row, named[1]):
            return named
        column = _year_column(row, year_column)
        if column is not None and not (named and row[column].text.startswith(("(", "["))):  # "(yr)" is a unit
            named = (i, column, _years_across(row, column))
            if named[2]:
                return named
    if year_column is None:
        for i, (row, below) in enumerate(pairwise(rows)):
            if not row[0].is_number and _years_across(row, 0):
                return i, 0, True
            # R and pandas save a matrix with its years under an empty header.
            if not row[0].text and _CALENDAR_YEAR.fullmatch(below[0].text):
                return i, 0, False
    return None


def _years_across(row: Row, column: int) -> bool:
    cells = without_empty_end(row)[column + 1 :]
    while cells and is_summary(cells[-1].text):
        cells.pop()
    return len(cells) > 1 and all(_CALENDAR_YEAR.fullmatch(cell.text) for cell in cells)


def _data_rows(body: list[Row], header: Row, column: int, source: str) -> Iterator[Row]:
    """Yields the rows that have a year. Units, notes and totals are left out, and any other numbers are refused."""
    body = _without_summaries_of_years(body, column)
    years = [i for i, row in enumerate(body) if _has_year(row, column)]
    for i, row in enumerate(body):
        if _has_year(row, column):
            yield row
            continue
        year = row[column] if column < len(row) else TableCell("", row[0].line)
        texts = [cell.text for cell in without_empty_end(row)]
        label = texts[0] or year.text
        sums_up = is_summary(year.text) or (i > years[-1] and (is_summary(label) or is_statistic(label)))
        if texts == [cell.text for cell in header] or sums_up or (i > years[-1] and is_note(label)):
            continue
        is_another_header = years[0] < i < years[-1] and len(texts) > 1 and key(year.text) == key(header[column].text)
        if is_another_header:
            raise UserError(f"{source}, line {year.line}: a second table starts here. Save each table separately.")
        opens_in_words = bool(texts[0]) and not row[0].is_number and not re.fullmatch(r"\d{4}\S*", texts[0])
        is_remark = i > years[-1] and ((len(texts) < len(header) and opens_in_words) or re.match(r"\D.*:", label))
        # "Forecast 2020: 510" is worded like a note, but gives a year's value.
        gives_values = _LIKE_A_YEAR.search(label) and len(texts) > 1 and row[1].is_number
        if any(cell.is_number for cell in row) and (gives_values or not is_remark):
            cause = "the year is missing" if year.is_missing else f"{year.shown} is not a year"
            raise UserError(f"{source}, line {year.line}: {cause}. Write a whole year, or remove the row.")


def _without_summaries_of_years(body: list[Row], column: int) -> list[Row]:
    """Leaves out last rows such as "Total, 40210, 51.3", in which a spreadsheet has summed up the years too."""
    labels = [
        next((cell.text for cell in row[:column] if cell.text), "") if _has_year(row, column) else None for row in body
    ]
    times, end = Counter(labels), len(body)
    while end and ((label := labels[end - 1]) is None or (is_statistic(label) and times[label] == 1)):
        end -= 1
    if not end:
        return body
    return body[:end] + [row for row, label in zip(body[end:], labels[end:], strict=True) if label is None]


def _fitted(row: Row, header: Row, source: str, is_sheet: bool) -> Row:
    """Gives a row the width of the header. In a text, a wrong width is refused, since cells may have shifted."""
    if not is_sheet and not len(without_empty_end(row)) <= len(header) <= len(row):
        raise UserError(
            f"{source}, line {row[0].line}: {len(row)} cells, but the header has {len(header)}. Write NA for a missing "
            "value, and put quotation marks around a cell that holds the separator (such as a decimal comma)."
        )
    return (row + [TableCell("", row[0].line)] * (len(header) - len(row)))[: len(header)]
