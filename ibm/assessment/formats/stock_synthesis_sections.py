"""Finds the sections and tables in Stock Synthesis's Report.sso, with the same column names for 3.24 and 3.30."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.support.errors import UserError

MAX_FILE_BYTES = 400_000_000

_VERSION = re.compile(rb"(?:\xef\xbb\xbf)?(?:#V|SS-V)(\d\.\d\d)")
_NEW_NAMES = {
    "gender": "sex",
    "year": "yr",
    "age": "int_age",
    "wt_len": "wt_f",
    "wt_len_f": "wt_f",
    "wt": "wt_f",
}
_TITLE_ENDINGS = {"MEAN_BODY_WT": r"\([Bb]egin\)\S*", "Biology_at_age": r"\S*"}  # these differ between versions
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
# SS writes "_" where a value does not apply, and C++ has several spellings of NaN.
_MISSING = re.compile(r"_+|NA|-?(?:nan(?:\(ind\))?|1\.#\w+)")


def is_report(start: bytes) -> bool:
    """Recognises Report.sso. The other files of SS open with the same version line, but do not name the data file."""
    return bool(_VERSION.match(start)) and b"\nData_File:" in start


@dataclass(frozen=True)
class ReportTable:
    """Holds one table of the report, with its column names in lower case.

    A row is checked only when it is used, since some versions write fewer values than names in the last columns.
    """

    place: str
    names: list[str]
    rows: list[str]

    def texts(self, name: str) -> list[str]:
        column = self._column(name)
        return [self._words(row, column + 1, column + 1)[column] for row in self.rows]

    def where(self, name: str, wanted: str) -> "ReportTable":
        kept = [row for row, text in zip(self.rows, self.texts(name), strict=True) if text == wanted]
        return ReportTable(self.place, self.names, kept)

    def last_numbers(self) -> Values:
        return self._floats([row.split()[-1] for row in self.rows])

    def numbers(self, name: str) -> Values:
        return self._floats(self.texts(name))

    def integers(self, name: str) -> list[int]:
        texts = self.texts(name)
        if bad := [text for text in set(texts) if not re.fullmatch(r"-?\d{1,6}", text, re.ASCII)]:
            raise UserError(f"{self.place}: {bad[0][:40]!r} in the column '{name}' is not a whole number.")
        return list(map(int, texts))

    def at_age(self) -> Values:
        """Gives the columns from age 0 onward."""
        first, width = self._column("0"), len(self.names)
        rows = [self._floats(self._words(row, width, width - 1)[first:]) for row in self.rows]
        return np.array(rows).reshape(len(rows), width - first)

    def _column(self, name: str) -> int:
        if name not in self.names:
            raise UserError(f"{self.place}: has no column '{name}'. The file is damaged, or of an unknown version.")
        return self.names.index(name)

    def _words(self, row: str, fewest: int, splits: int) -> list[str]:
        words = row.split(maxsplit=splits)
        if len(words) < fewest:
            raise UserError(f"{self.place}: the row that starts {row[:40]!r} is too short. The file is damaged.")
        return words

    def _floats(self, texts: list[str]) -> Values:
        return np.fromiter(map(self._float, texts), float, len(texts))

    def _float(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            if _MISSING.fullmatch(text.strip()):
                return np.nan
            raise UserError(f"{self.place}: {text[:40]!r} is not a number. The file is damaged.") from None


class SynthesisReport:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > MAX_FILE_BYTES:
            raise UserError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        self._content = path.read_bytes()
        version = _VERSION.match(self._content)
        if not version or version[1] not in (b"3.24", b"3.30"):
            raise UserError(f"{path}: is not from Stock Synthesis 3.24 or 3.30, the versions that can be read.")
        if not self._content.rstrip(b" \t").endswith(b"\n"):
            raise self._cut_short()

    def section(self, title: str) -> str:
        """Gives the text from a title to the next blank line, or nothing."""
        found = re.search(rf"\n{title}{_TITLE_ENDINGS.get(title, '')}\s".encode(), self._content)
        if found is None:
            return ""
        end = _BLANK_LINE.search(self._content, found.end() - 1)
        if end is None:
            raise self._cut_short()
        return self._content[found.start() + 1 : end.start()].decode("latin-1")

    def table(self, title: str, *columns: str, starts: str = r"\d+") -> ReportTable | None:
        """Gives the rows whose first word fits `starts`, under the first header that has these columns."""
        lines = iter(self.section(title).split("\n"))
        for line in lines:
            names = [_NEW_NAMES.get(name, name) for name in line.lower().split()]
            if set(columns) <= set(names):
                break
        else:
            return None
        place = f"{self.path}, {title}"
        is_row, rows = re.compile(rf"\s*(?:{starts})\s").match, []
        for line in lines:
            if is_row(line):
                rows.append(line)
            elif rows and starts == r"\d+":  # some sections go on with another table
                break
        return ReportTable(place, names, rows)

    def needed(self, title: str, *columns: str, starts: str = r"\d+") -> ReportTable:
        rows = self.table(title, *columns, starts=starts)
        if rows is None or not rows.rows:
            raise UserError(
                f"{self.path}: has no table {title}. Either the file is cut short or is not Report.sso, or "
                "the report is a brief one. In starter.ss, set the detail of the report to 1, and run the model again."
            )
        return rows

    def _cut_short(self) -> UserError:
        return UserError(f"{self.path}: the file is cut short. Copy it again, or run the model again.")
