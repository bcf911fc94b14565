"""Defines a table of results that can be shown on a page or a terminal, or written as CSV."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

_END = r"[-+>]?(?:\d[\d,.]*%?|\?)"
INTERVAL = re.compile(rf"((?:{_END}(?: years?)? )?\({_END} to {_END}\)|{_END} to {_END}(?<![,.]))")
"""Matches an interval, and its estimate if the interval is in brackets, so that no line break falls inside it."""


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))


def readable(value: object) -> str:
    """Writes a value for a reader: a number with four significant digits, and a missing value as a dash."""
    if is_missing(value):
        return "-"
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        return f"{number:{',' * (abs(number) >= 1e4)}.0f}" if 1e3 <= abs(number) < 1e15 else f"{number:.4g}"
    return str(value)


@dataclass(frozen=True)
class Table:
    """Holds unrounded values, so that CSV loses no digits. Pages and terminals round them with `readable`."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""

    @classmethod
    def from_frame(cls, frame: Any, caption: str = "") -> Self:
        """Makes a table from the columns of a pandas DataFrame. Call `reset_index()` first to include its index."""
        return cls([str(name) for name in frame.columns], list(frame.itertuples(index=False, name=None)), caption)

    @property
    def numeric(self) -> list[bool]:
        """Tells for each column whether it holds only numbers, and so is aligned to the right."""
        return [
            all(row[column] is None or isinstance(row[column], Real) for row in self.rows)
            for column in range(len(self.columns))
        ]
