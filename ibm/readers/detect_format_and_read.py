"""Tells the kinds of data file apart by their content, since endings such as .dat, .txt and .csv say little."""

from pathlib import Path

from ibm.readers.decode_text import decode, read_bytes
from ibm.readers.flstock_table import one_slot
from ibm.readers.ices_sag import one_stock
from ibm.readers.lowestoft import LowestoftFile, parse_lowestoft, refuse_faulty_header
from ibm.readers.workbook import is_workbook, read_sheets
from ibm.readers.year_table import YearTable, header_without_years, table_in_rows, table_in_text
from ibm.support.errors import UserError


def read_part(
    path: str | Path, *, sheet: str | None, year_column: str | None, stock: str | int | None, slot: str | None
) -> YearTable | LowestoftFile:
    """Reads a file, and keeps the rows of one stock and one slot."""
    file = read_file(path, sheet=sheet, year_column=year_column)
    if isinstance(file, YearTable):
        return one_slot(one_stock(file, stock), slot)
    for word in (word for word, value in (("stock", stock), ("slot", slot)) if value is not None):
        raise UserError(f"{path}: a Lowestoft file holds one table of one stock. Leave `{word}` out.")
    return file


def read_file(path: str | Path, *, sheet: str | None, year_column: str | None) -> YearTable | LowestoftFile:
    content = read_bytes(path)
    found: YearTable | LowestoftFile | None
    if is_workbook(content):
        found = _table_in_workbook(content, path, sheet, year_column)
    elif sheet is not None:
        raise UserError(f"{path}: not an xlsx workbook, so it has no sheet '{sheet}'. Leave the sheet out.")
    else:
        text = decode(content, path)
        if not text.strip():
            raise UserError(f"{path}: the file is empty.")
        found = parse_lowestoft(text, str(path)) or table_in_text(text, str(path), year_column)
        if found is None:
            refuse_faulty_header(text, str(path))
    if found is None:
        raise UserError(
            f"{path}: found no header with a column '{year_column or 'year'}' above rows of whole years, nor the five "
            "opening lines of a Lowestoft file. Add such a header, or name the column of years (year_column)."
        )
    if isinstance(found, LowestoftFile) and year_column is not None:
        raise UserError(f"{path}: a Lowestoft file has no column '{year_column}'. Leave year_column out.")
    return found


def _table_in_workbook(
    content: bytes, path: str | Path, sheet: str | None, year_column: str | None
) -> YearTable | None:
    sheets = read_sheets(content, path, sheet)
    tables = {
        name: table
        for name, rows in sheets.items()
        if (table := table_in_rows(rows, f"{path}, sheet '{name}'", year_column, is_sheet=True))
    }
    if len(tables) > 1:
        raise UserError(f"{path}: several sheets hold a table. Name the sheet to read, one of: {', '.join(tables)}.")
    for name in () if tables else sheets:
        if fault := header_without_years(sheets[name], f"{path}, sheet '{name}'", year_column):
            raise fault
    return next(iter(tables.values()), None)
