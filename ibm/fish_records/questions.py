"""Words the refusal that lists everything that the user must decide before the records can be read."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ibm.study.toml_writing import toml_value
from ibm.support.errors import UserError
from ibm.support.number_formats import span

MAX_ROWS = 150
LENGTHS = "length (10% / 50% / 90%)"


class Question(NamedTuple):
    text: str
    keys: str = ""  # lines of TOML for the user to edit


def refusal(questions: list[Question], name: str, file: str | None) -> UserError:
    """`file` is given if the user named only a data file, and so has yet to write the keys."""
    parts = [f"{name}: these records cannot be read until you decide the following."]
    parts += [f"{i}. {question.text}" for i, question in enumerate(questions, start=1)]
    lines = [question.keys for question in questions if question.keys]
    if file is not None:
        parts.append("Save these lines as a records file, such as records.toml, edit them, and give that file instead:")
        lines.insert(0, f"file = {toml_value(file)}")
    elif lines:
        parts.append("Add these lines beside the key `file`, and edit them:")
    return UserError("\n\n".join([*parts, textwrap.indent("\n".join(lines), "    ")]).rstrip())


def text_table(headings: Sequence[str], rows: Sequence[Sequence[object]], left_out: int = 0) -> str:
    left_out += len(rows[MAX_ROWS:])
    shown = [
        [f"{cell:,}" if type(cell) is int else str(cell)[:60] for cell in row] for row in (headings, *rows[:MAX_ROWS])
    ]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["   " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    return "\n".join(lines + [f"   and {left_out:,} more"] * (left_out > 0))


def years_of(fish: pd.DataFrame) -> str:
    years = sorted(int(year) for year in fish["year"].unique() if abs(year) < 1e6)
    return text if len(text := span(years)) <= 32 else f"{years[0]}-{years[-1]}, with gaps"


def lengths_of(fish: pd.DataFrame) -> str:
    lengths = fish["length"][fish["length"].between(0, 1e6)]
    return " / ".join(f"{length:.0f}" for length in lengths.quantile([0.1, 0.5, 0.9])) if len(lengths) else ""


def overview(fish: pd.DataFrame, by: pd.Series, heading: str, most: int = 25) -> str:
    """Tabulates the rows, years and lengths of each value, with the most common value first."""
    sizes, shown = by.value_counts().loc[lambda sizes: sizes > 0], fish[["year", "length"]]
    groups = ((value, shown[by.isin([value])]) for value in sizes.index[:most])
    rows = [(value, len(group), years_of(group), lengths_of(group)) for value, group in groups]
    return text_table((heading, "rows", "years", LENGTHS), rows, len(sizes) - len(rows))


def as_written(code: str) -> int | str:
    """Gives a code as the user would write it in TOML."""
    return int(code) if code.isascii() and code.isdecimal() and len(code) < 16 else code
