"""Prints paragraphs and tables on standard output, for a terminal, for a log, or as CSV for a script."""

import csv
import sys
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table as Layout
from rich.text import Text

from ibm.report.table import INTERVAL, Table, is_missing, readable
from ibm.support.control_characters import visible, with_controls

LOG_WIDTH = 160
NARROWEST_PROSE = 24
_NO_BREAK = "\ue000"  # stands for a space at which no line may break


def _unbroken(text: str) -> str:
    """Replaces the spaces inside each interval, so that no line breaks there."""
    return INTERVAL.sub(lambda interval: interval[0].replace(" ", _NO_BREAK), text)


def print_paragraph(text: str) -> None:
    width = min(120, Console().width) if sys.stdout.isatty() else 120
    print(textwrap.fill(_unbroken(visible(text)), width, break_on_hyphens=False).replace(_NO_BREAK, " "), end="\n\n")


def print_table(table: Table, *, as_csv: bool = False) -> None:
    """Prints a table. As CSV, it has every digit, no caption, and an empty cell for a missing value."""
    if as_csv:
        from ibm.results.export import spreadsheet_safe

        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(spreadsheet_safe, table.columns))
        writer.writerows(["" if is_missing(cell) else spreadsheet_safe(cell) for cell in row] for row in table.rows)
        return

    cells = [[_unbroken(visible(readable(cell))) for cell in row] for row in table.rows]
    layout = Layout(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    narrowest = 0
    for column, (name, numeric) in enumerate(zip(map(visible, table.columns), table.numeric, strict=True)):
        widest = max((len(row[column]) for row in cells), default=0)
        whole = (len(word) for row in cells for word in row[column].split() if _NO_BREAK in word)
        least = max([min(widest, NARROWEST_PROSE), *map(len, name.split()), *whole])
        layout.add_column(Text(name), justify="right" if numeric else "left", overflow="fold", min_width=least)
        narrowest += least + 3  # with the gap between columns
    for row in cells:
        layout.add_row(*map(Text, row))

    console = Console(file=with_controls(sys.stdout))
    # Prose wraps. A number is never cut: the table overflows a narrow terminal instead.
    console.width = max(console.width if console.is_terminal else LOG_WIDTH, narrowest)
    if table.caption:
        console.print(Text(visible(table.caption), style="bold"))
    with console.capture() as capture:
        console.print(layout, crop=False)
    print(capture.get().replace(_NO_BREAK, " "), file=console.file)
