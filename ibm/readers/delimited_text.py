"""Splits a text into rows of cells, and guesses which separator it uses."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from ibm.readers.cell_numbers import Row, TableCell, tidy
from ibm.support.errors import UserError

MAX_TITLE_ROWS = 200


def split_rows(text: str, source: str, score: Callable[[list[Row], str], Any]) -> tuple[list[Row], str]:
    """Returns the rows under the best separator, and the decimal mark that is usual with that separator.

    `score` is given the opening rows and the separator, and says how well the rows show the table that is wanted.
    """

    def score_of(separator: str) -> Any:
        opening: list[Row] = []
        with suppress(UserError):  # quotation marks may not pair under a wrong separator
            opening.extend(islice(_rows(text, separator, source), MAX_TITLE_ROWS))
        return score(opening, separator)

    separator = max("\t;,| ", key=score_of)
    return list(_rows(text, separator, source)), "," if separator == ";" else "."


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            # Only a header or a remark has cause to span lines; a quote left open swallows whole rows.
            if any(re.search(rf"\n[^\n]*\d *[{separator}] *-?\d", field) for field in fields if "\n" in field):
                raise csv.Error
            yield [TableCell(tidy(field), line) for field in fields]
            line = reader.line_num + 1
    except csv.Error:
        raise UserError(f"{source}, line {line}: a quotation mark is not closed, or a cell is too long.") from None
