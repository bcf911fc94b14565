"""Reads tables of up to millions of rows, from text, zip archives, workbooks and R files.

Rows are read in batches, and a column keeps each distinct text once, so that memory stays far below the file's size.
"""

import codecs
import csv
import warnings
import zipfile
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedIOBase, StringIO
from itertools import chain, islice, pairwise
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ibm.readers.cell_numbers import key, tidy
from ibm.readers.decode_text import decode, read_bytes
from ibm.readers.delimited_text import MAX_TITLE_ROWS
from ibm.readers.r_data_frames import read_data_frames
from ibm.readers.r_packing import UNPACKING_ERRORS, is_r_file, opened
from ibm.readers.workbook import is_workbook, read_sheets
from ibm.support.errors import UserError, did_you_mean

MAX_TEXT_BYTES = 4_000_000_000
_CHUNK_BYTES = 2_000_000
_BATCH_ROWS = 2_000
_NOT_TABLES = (".pdf", ".doc", ".docx", ".html", ".xml", ".png", ".jpg")

IsWanted = Callable[[str], bool]
_Line = tuple[int, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class LongTable:
    """Holds the rows below one header. A column holds numbers, or categories as the file spells them."""

    rows: pd.DataFrame  # the wanted columns, indexed by the line in the file
    header: list[str]  # of all columns
    source: str
    part: str = ""  # the sheet, the R object, or the file in the archive
    usual_mark: str = "."  # the decimal mark that is usual with the file's separator


def from_frame(frame: pd.DataFrame, is_wanted: IsWanted, source: str, part: str = "") -> LongTable:
    header = [tidy(str(name)) for name in frame.columns]
    wanted = [i for i, name in enumerate(header) if is_wanted(name)]
    rows = frame.iloc[:, wanted].set_axis([header[i] for i in wanted], axis=1).set_axis(range(1, len(frame) + 1))
    return LongTable(rows, header, source, part)


def read_long_tables(path: Path, part: str | None, is_wanted: IsWanted) -> list[LongTable]:
    """Returns the tables of the file, or of one part of it. A header is the row that names the most wanted columns.

    A later row that opens as the header does, and that names wanted columns too, starts another table.
    """
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except (OSError, ValueError):
        start = read_bytes(path)  # which explains the failure
    if is_r_file(path):
        frames = read_data_frames(path)
        return [from_frame(frames[name], is_wanted, _place(path, name), name) for name in _chosen(frames, part, path)]
    try:
        if not is_workbook(start):
            _chosen([], part, path)
            with opened(path) as text:
                return list(_text_tables(text, is_wanted, str(path), ""))
        if not start.startswith(b"PK"):
            read_sheets(start, path, part)  # which refuses an old workbook
        with zipfile.ZipFile(path) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return _workbook_tables(path, part, is_wanted)
            return list(_archive_tables(archive, path, part, is_wanted))
    except (*UNPACKING_ERRORS, zipfile.BadZipFile, RuntimeError) as error:
        raise UserError(f"{path}: is damaged, cut short or locked ({error}). Copy or save it again.") from None


def _place(path: Path, part: str) -> str:
    return f"{path} ({part})" if part else str(path)


def _chosen(names: Iterable[str], part: str | None, path: Path) -> list[str]:
    names = list(names)
    if part is None:
        return names
    # The name of an R list stands for the data frames in that list.
    chosen = [name for name in names if name == part or name.startswith(f"{part}$")]
    if not (chosen := chosen or [name for name in names if key(name) == key(part)]):
        raise UserError(f"{path}: has no sheet, data frame or file '{part}'. {did_you_mean(part, names)}")
    return chosen


def _archive_tables(archive: zipfile.ZipFile, path: Path, part: str | None, is_wanted: IsWanted) -> Iterator[LongTable]:
    names = [name for name in archive.namelist() if not name.lower().endswith(("/", *_NOT_TABLES))]
    for name in _chosen((name for name in names if not name.startswith("__MACOSX")), part, path):
        with archive.open(name) as member:
            is_text = b"\0" not in (start := member.read(1000)) or _is_wide(start)
            member.seek(0)
            if is_text:
                yield from _text_tables(member, is_wanted, _place(path, name), name)


def _workbook_tables(path: Path, part: str | None, is_wanted: IsWanted) -> list[LongTable]:
    import openpyxl

    tables: list[LongTable] = []
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles, which hold no data
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets if part or page.sheet_state == "visible"]
            for title in _chosen(titles, part, path):
                book[title].reset_dimensions()  # some programs state a wrong size
                lines = enumerate(book[title].values, start=1)
                tables += _tables(lines, is_wanted, _place(path, title), title, separator=None)
    except UserError:
        raise
    except Exception as error:  # a damaged archive fails anywhere in zipfile, zlib, the XML parser or openpyxl
        raise UserError(f"{path}: not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV.") from None
    return tables


def _is_wide(start: bytes) -> bool:
    return start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))


def _text_lines(file: IO[bytes] | BufferedIOBase, source: str) -> Iterator[str]:
    left = MAX_TEXT_BYTES
    while chunk := file.read(_CHUNK_BYTES):
        # A chunk ends with its line. Only the start of a text in UTF-16 tells its encoding, so it is one chunk.
        rest = file.read if _is_wide(chunk) else file.readline
        chunk += rest(min(left, MAX_TEXT_BYTES // 10))
        if (left := left - len(chunk)) <= 0:
            raise UserError(f"{source}: holds over {MAX_TEXT_BYTES // 10**9} GB of text. Keep only what is needed.")
        yield from StringIO(decode(chunk, source))


def _split(lines: Iterable[str], separator: str, source: str) -> Iterator[_Line]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A remark may span lines, but a quotation mark that is left open swallows whole rows.
            if reader.line_num > line and max(cell.count(separator) for cell in cells) >= max(3, len(cells) - 1):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise UserError(f"{source}, line {line}: a quotation mark is not closed, or a cell is too long.") from None


def _names(cells: Sequence[Any]) -> list[str]:
    return ["" if cell is None else tidy(str(cell)) for cell in cells]


def _score(cells: Sequence[Any], is_wanted: IsWanted) -> int:
    return len({name for name in _names(cells) if name and is_wanted(name)})


def _text_tables(file: IO[bytes] | BufferedIOBase, is_wanted: IsWanted, source: str, part: str) -> Iterator[LongTable]:
    lines = _text_lines(file, source)
    opening = list(islice(lines, MAX_TITLE_ROWS))

    def merit(separator: str) -> tuple[bool, int]:
        rows: list[_Line] = []
        with suppress(UserError):  # quotation marks may not pair under a wrong separator
            rows.extend(_split(opening, separator, source))
        best = max((_score(cells, is_wanted) for _, cells in rows), default=0)
        # Spaces also split titles and names such as "Age at capture", so a separator that splits most rows wins.
        return 2 * sum(len(cells) > 2 for _, cells in rows) > sum(bool(cells) for _, cells in rows), best

    separator = max("\t;,| ", key=merit)
    yield from _tables(_split(chain(opening, lines), separator, source), is_wanted, source, part, separator)


def _tables(
    lines: Iterator[_Line], is_wanted: IsWanted, source: str, part: str, separator: str | None
) -> Iterator[LongTable]:
    opening = list(islice(lines, MAX_TITLE_ROWS))
    filled = [(line, cells) for line, cells in opening if any(_names(cells))]
    if not filled:
        return
    scores = [_score(cells, is_wanted) for _, cells in filled]
    # The first of several headers need not be the best, but it opens with the same cell as the best.
    corner = filled[scores.index(max(scores))][1][0]
    if max(scores) < 2:  # the widest row is shown to the user as the header
        start = max(range(len(filled)), key=lambda i: sum(map(bool, _names(filled[i][1]))))
    else:
        start = next(i for i, (_, cells) in enumerate(filled) if cells[0] == corner and 2 * scores[i] > max(scores))
    header, body = _names(filled[start][1]), filled[start + 1 :]
    if separator and _has_row_names(header, [cells for _, cells in body]):
        header = ["", *header]
    mark = "," if separator == ";" else "."
    columns = _Columns(header, is_wanted, source, is_text=separator is not None)
    for line, cells in chain(body, lines):
        if cells and cells[0] == corner and _score(cells, is_wanted) >= max(2, max(scores) // 3):
            yield LongTable(columns.frame(), columns.header, source, part, mark)
            columns = _Columns(_names(cells), is_wanted, source, is_text=separator is not None)
        elif any(cells) or 0 in cells:
            columns.add(line, cells)
    yield LongTable(columns.frame(), columns.header, source, part, mark)


def _has_row_names(header: list[str], rows: list[Sequence[str]]) -> bool:
    """Recognises the output of R's write.table, whose header has no cell above the numbers of the rows."""
    if len(rows) < 2 or not all(len(row) == len(header) + 1 and row[0].isdecimal() for row in rows):
        return False
    return any(row[-1] for row in rows) and all(a[0] != b[0] for a, b in pairwise(rows))


class _Columns:
    """Collects the wanted columns of rows, as codes of their distinct cells."""

    def __init__(self, header: list[str], is_wanted: IsWanted, source: str, *, is_text: bool) -> None:
        self.header, self.source, self.is_text = header, source, is_text
        self.wanted = [i for i, name in enumerate(header) if name and is_wanted(name)]
        self.distinct: list[dict[Any, int]] = [{} for _ in self.wanted]
        self.codes = [array("i") for _ in self.wanted]
        self.lines = array("i")
        self.batch: list[Sequence[Any]] = []

    def add(self, line: int, cells: Sequence[Any]) -> None:
        if (lacking := len(self.header) - len(cells)) > 0:
            cells = [*cells, *[""] * lacking]
        elif lacking and self.is_text and self.wanted[1:] and any(cell.strip() for cell in cells[lacking:]):
            raise UserError(
                f"{self.source}, line {line}: has {len(cells)} cells, but the header has {len(self.header)}. "
                "Put quotation marks around any cell that holds the separator."
            )
        self.lines.append(line)
        self.batch.append(cells)
        if len(self.batch) == _BATCH_ROWS:
            self._encode()

    def _encode(self) -> None:
        for i, distinct, codes in zip(self.wanted, self.distinct, self.codes, strict=True):
            codes.extend([distinct.setdefault(cell, len(distinct)) for cell in map(itemgetter(i), self.batch)])
        self.batch.clear()

    def frame(self) -> pd.DataFrame:
        self._encode()
        columns = {}
        for i, distinct, codes in zip(self.wanted, self.distinct, self.codes, strict=True):
            merged, cells = pd.factorize(np.array(list(distinct), dtype=object))  # an empty cell of a workbook is None
            columns[i] = pd.Categorical.from_codes(merged[np.frombuffer(codes, np.intc)], pd.Index(cells, dtype=object))
            distinct.clear()
        frame = pd.DataFrame(columns, index=np.frombuffer(self.lines, np.intc))
        return frame.set_axis([self.header[i] for i in self.wanted], axis=1)
