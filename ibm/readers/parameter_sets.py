"""Reads a table of parameter sets, which has a header and a set in each row, but no years."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Self

from ibm.readers.cell_numbers import Row, TableCell, read_numbers
from ibm.readers.decode_text import decode, read_bytes
from ibm.readers.delimited_text import MAX_TITLE_ROWS, split_rows
from ibm.readers.header_words import is_note, is_statistic, is_summary
from ibm.readers.units import factor, measures
from ibm.readers.workbook import is_workbook, read_sheets
from ibm.support.errors import UserError, did_you_mean

Naming = Callable[[str], str | None]  # the name of the wanted column that a header stands for, if any

_TRUTHS = {"true": True, "false": False}
_UNIT_IN_HEADER = re.compile(r"(.*?) ?(?:[(\[]([^()\[\]]*)[)\]])?")


@dataclass(frozen=True)
class ParameterTable:
    path: Path
    cells: dict[str, list[TableCell]]  # by name; a column that is not wanted goes by its header
    usual_mark: str

    def where(self, kept: Sequence[object]) -> Self:
        return replace(self, cells={name: list(compress(cells, kept)) for name, cells in self.cells.items()})

    def values(self, name: str) -> list[float] | list[bool] | list[str]:
        """Returns a column as numbers, or as truth values or texts if it has no numbers."""
        if name not in self.cells:
            raise UserError(f"{self.path} has no column '{name}'. {did_you_mean(name, self.cells)}")
        cells = self.cells[name]
        for cell in (cell for cell in cells if cell.is_missing):
            raise UserError(f"{self.path}, line {cell.line}: '{name}' has no value. Fill it in, or delete the row.")
        if all(cell.text.lower() in _TRUTHS for cell in cells):
            return [_TRUTHS[cell.text.lower()] for cell in cells]
        if not any(cell.is_number for cell in cells):
            return [cell.text for cell in cells]
        others = (cell for column in self.cells.values() for cell in column)
        return read_numbers(cells, self.path, others=others, usual_mark=self.usual_mark)


def read_columns(path: Path, naming: Naming) -> ParameterTable:
    """Reads the table without its titles, row of units, notes and summary rows. Values must be in the model's units."""
    header, rows, usual_mark = _header_and_rows(path, naming)
    parts = [_name_and_unit(cell) for cell in header]
    wanted = [i for i, (name, _) in enumerate(parts) if naming(name)]
    names = [naming(name) or cell.text for (name, _), cell in zip(parts, header, strict=True)]
    for name, times in Counter(filter(None, names)).items():
        if times > 1:
            raise UserError(f"{path} has two columns called '{name}'. Keep one.")
    rows = [row for row in rows if [cell.text for cell in row] != [cell.text for cell in header]]
    while rows and _is_a_note(rows[-1], len(list(filter(None, names)))):
        rows.pop()
    if not rows:
        raise UserError(f"{path} needs a header, and at least one row below it.")
    for row in rows:
        # R and pandas number the rows in a first column with no name.
        unnamed = (cell for i, cell in enumerate(row) if i >= len(names) or (not names[i] and any(names[:i])))
        if any(names[len(row) :]) or any(cell.text for cell in unnamed):
            raise UserError(
                f"{path}, line {row[0].line}: its {len(row)} cells do not fit the header on line {header[0].line}. "
                "Correct the row, and put quotation marks around a cell that holds the separator."
            )
    numeric = [i for i in wanted if any(row[i].is_number for row in rows)]
    units = {i: [header[i]._replace(text=parts[i][1])] for i in wanted}
    if rows[1:] and _holds_units([rows[0][i] for i in numeric]):
        units = {i: [*cells, rows[0][i]] for i, cells in units.items()}
        del rows[0]
    for i in numeric:
        _refuse_other_units(units[i], names[i], path)
    rows = [row for row in rows if not any(_sums_up(row[i]) for i in numeric)]
    for i in (i for i in range(len(names)) if i not in wanted and any(names[i:])):
        rows = _cases(rows, i, path)
    return ParameterTable(path, {name: [row[i] for row in rows] for i, name in enumerate(names) if name}, usual_mark)


def _name_and_unit(cell: TableCell) -> tuple[str, str]:
    """Splits a header such as "length (cm)", and removes the '#' that NumPy puts before the first header."""
    match = _UNIT_IN_HEADER.fullmatch(cell.text.removeprefix("#").strip())
    assert match
    return match[1], match[2] or ""


def _header_and_rows(path: Path, naming: Naming) -> tuple[Row, list[Row], str]:
    """Returns the header, the rows and the usual decimal mark. The header is the row that names most wanted columns."""

    def named(row: Row) -> int:
        return 0 if any(cell.is_number for cell in row) else sum(bool(naming(_name_and_unit(cell)[0])) for cell in row)

    def score(opening: list[Row], separator: str) -> list[tuple[int, bool, bool]]:
        return sorted((named(row), len(row) > 1 and separator != " ", separator == ",") for row in opening)[-1:]

    content, usual_mark = read_bytes(path), "."
    if is_workbook(content):
        sheets = read_sheets(content, path, None)
        if len(having := [name for name, rows in sheets.items() if any(map(named, rows[:MAX_TITLE_ROWS]))]) > 1:
            raise UserError(f"{path}: several sheets hold such a table: {', '.join(having)}. Keep one.")
        rows = sheets[having[0]] if having else next(iter(sheets.values()), [])
        width = max(map(len, rows), default=0)
        rows = [row + [TableCell("", row[0].line)] * (width - len(row)) for row in rows if row]
    else:
        text = re.sub(r"\Asep=.$", "", decode(content, path), flags=re.MULTILINE)  # a hint for Excel
        text = re.sub(r"^# +", "#", text, flags=re.MULTILINE)  # so that numpy's '#' is no column
        rows, usual_mark = split_rows(text, str(path), score)
    rows = [row for row in rows if any(cell.text for cell in row)]
    # Of two rows that name as many, a comment loses.
    ranks = [(named(row), not _is_a_comment(row)) for row in rows[:MAX_TITLE_ROWS]]
    if not ranks:
        return [], [], usual_mark
    start = ranks.index(max(ranks))
    return rows[start], [row for row in rows[start + 1 :] if not _is_a_comment(row)], usual_mark


def _is_a_comment(row: Row) -> bool:
    return row[0].text.startswith("#") and not re.fullmatch(r"#(N/A|\S+[!?])", row[0].text)  # Excel's errors are not


def _is_a_note(row: Row, columns: int) -> bool:
    """Tells whether a last row is a note. Words are no note if they could be a faulty value of the only column."""
    first, *others = (cell for cell in row if cell.text)
    has_values = any(cell.is_number for cell in others)
    is_prose = bool(re.match(r"[^\d.+-].* ", first.text)) and not has_values and 1 + len(others) < columns
    return is_prose or (is_note(first.text) and (":" in first.text or not has_values))


def _holds_units(cells: Row) -> bool:
    """Tells whether the cells between the header and the columns of numbers are units."""
    could_be_units = not any(
        re.match(r"[-+.,]?\d", cell.text) and not re.match(r"1(/|$|0+[ ^s])", cell.text) for cell in cells
    )
    is_worded = any(not cell.is_missing and not cell.is_number for cell in cells)
    return could_be_units and (is_worded or {cell.text for cell in cells} == {"-"})


def _refuse_other_units(cells: Row, name: str, path: Path) -> None:
    for cell in cells:
        for word in re.findall(r"%|1000s|[^\W\d_]+", cell.text):
            if (ours := measures(word)) and factor(word, ours) != 1:
                raise UserError(
                    f"{path}, line {cell.line}: '{name}' is in {cell.shown}. Convert it from '{word}' to '{ours}'."
                )


def _sums_up(label: TableCell) -> bool:
    return is_summary(label.text) or is_statistic(label.text)


def _cases(rows: list[Row], column: int, path: Path) -> list[Row]:
    """Leaves out the rows that this column labels as summaries, and refuses a label that may or may not mean one."""
    labels = [row[column] for row in rows]
    others = [i for i, label in enumerate(labels) if not _sums_up(label)]
    if not others:
        if len({label.text.casefold() for label in labels}) > 1 and all(is_statistic(one.text) for one in labels):
            raise _doubt(labels[0], path)
        return rows  # the column describes the cases, as in "max likelihood"
    patterns = [re.sub(r"\d+", "0", labels[i].text) for i in others]
    if column == 0 and patterns[:2] == ["0", "0"] and not labels[others[-1]].is_number:  # it follows numbered cases
        raise _doubt(labels[others[-1]], path)
    if len(set(patterns)) > 1 or "0" not in patterns[0]:  # free names, such as "low", "median" and "high"
        for i, label in enumerate(labels):
            if _sums_up(label) and is_statistic(label.text) != (i > others[-1]):
                raise _doubt(label, path)
        return rows[: others[-1] + 1]
    return [rows[i] for i in others]


def _doubt(label: TableCell, path: Path) -> UserError:
    return UserError(
        f"{path}, line {label.line}: the row {label.shown} may sum up other rows, and not be a case. Delete it. If it "
        "is a case, give it a number as its label."
    )
