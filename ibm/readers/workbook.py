"""Reads the cells of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ibm.readers.cell_numbers import Row, TableCell, key, tidy
from ibm.support.errors import UserError, did_you_mean

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 5_000_000
MAX_SPANNED_CELLS = 500_000_000  # with the empty ones that end rows, which cost a hundredth as much

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes, path: str | Path, sheet: str | None) -> dict[str, list[Row]]:
    """Returns the rows of the named sheet, or of every visible sheet."""
    if content.startswith(_OLD_EXCEL):
        raise UserError(f"{path}: an old (.xls) or password-protected workbook. Save it as plain .xlsx or as CSV.")
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise UserError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {name: list(_rows(values[name], formulas[name], path)) for name in _names(values, path, sheet)}
    except UserError:
        raise
    except Exception as error:  # a damaged archive fails anywhere in zipfile, zlib, the XML parser or openpyxl
        raise UserError(f"{path}: not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV.") from None


def _names(book: Any, path: str | Path, sheet: str | None) -> list[str]:
    if sheet is None:
        return [page.title for page in book.worksheets if page.sheet_state == "visible"]
    titles = [page.title for page in book.worksheets]
    names = [sheet] if sheet in titles else [title for title in titles if key(title) == key(sheet)]
    if len(names) != 1:
        raise UserError(f"{path}: no sheet '{sheet}'. {did_you_mean(sheet, titles)}")
    return names


def _rows(values: Any, formulas: Any, path: str | Path) -> Iterator[list[TableCell]]:
    for page in (values, formulas):
        page.reset_dimensions()  # some programs state a wrong size
    count = spanned = 0
    for line, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), start=1):
        width = _used_width(written)
        count, spanned = count + 1 + width, spanned + len(row)
        if count > MAX_CELLS or spanned > MAX_SPANNED_CELLS:
            raise UserError(f"{path}: sheet '{values.title}' has over {MAX_CELLS:,} cells. Keep only what is needed.")
        # A formula that was never computed shows as its text, so that it is refused and not taken for a gap.
        pairs = zip(row[:width], written[:width], strict=True)
        yield [_cell(formula if value is None else value, line) for value, formula in pairs]


def _used_width(row: Sequence[object]) -> int:
    """Counts the cells up to the last value. A row reaches its last styled cell, which may lie far beyond that."""
    filled, width = len(row) - row.count(None), 0
    while filled:
        filled, width = filled - (row[width] is not None), width + 1
    return width


def _cell(value: object, line: int) -> TableCell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return TableCell(repr(value).removesuffix(".0"), line, float(value))
    return TableCell("" if value is None else tidy(str(value)), line)
