"""Writes the table, the page and the figure that sum up all the stocks of an atlas."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from ibm.analysis.late_reference_points import COLUMNS
from ibm.atlas.atlas_folder import FIGURE, PAGE, TABLE, write_keeping_edits
from ibm.report import style
from ibm.report.atlas_figure import atlas_figure
from ibm.report.atlas_page import page_of
from ibm.report.atlas_rows import AtlasRow, Findings
from ibm.results.export import spreadsheet_safe
from ibm.support.control_characters import visible

_TEXTS = ("problem", "notes", "cautions", "assumptions", "stock_file", "folder")
_WHOLE = ("first_year", "last_year", "replicates")


def table_of(rows: Sequence[AtlasRow]) -> pd.DataFrame:
    def cells(row: AtlasRow) -> dict[str, object]:
        found = row.findings or Findings({}, {}, [], [])
        remarks = " ".join(found.notes), " ".join(found.cautions), " ".join(found.assumptions)
        texts = row.problem or "", *remarks, row.file, row.folder
        return {"stock": row.stock, "status": row.status, **found.numbers, **dict(zip(_TEXTS, texts, strict=True))}

    table = pd.DataFrame(map(cells, rows), columns=["stock", "status", *COLUMNS, *_TEXTS])
    return table.astype(dict.fromkeys(COLUMNS, float) | dict.fromkeys(_WHOLE, "Int64"))


def _as_csv(table: pd.DataFrame) -> str:
    texts = {name: table[name].map(visible).map(spreadsheet_safe) for name in ("stock", *_TEXTS)}
    return str(table.assign(**texts).to_csv(index=False, lineterminator="\n"))


def write_summary(folder: Path, read_rows: Callable[[], list[AtlasRow]], note: Callable[[str], None]) -> list[AtlasRow]:
    """Writes the three files, and returns the rows that they show.

    Another element of an array may finish a stock meanwhile. So each writer repeats until its files are up to date,
    and then no lock is needed.
    """
    written, rows = None, read_rows()
    while repr(rows) != written:  # NaN does not equal itself
        texts = {TABLE: _as_csv(table_of(rows)), PAGE: page_of(rows).html()}
        contents = {name: text.encode(errors="replace") for name, text in texts.items()}
        for name, content in (contents | {FIGURE: style.render(atlas_figure(rows), "png")}).items():
            write_keeping_edits(folder, folder / name, content, note)
        written, rows = repr(rows), read_rows()
    return rows
