"""A table of results, ready for a page, a terminal or a CSV file."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

_END = r"[-+>]?(?:\d[\d,.]*%?|\?)"
INTERVAL = re.compile(rf"((?:{_END}(?: years?)? )?\({_END} to {_END}\)|{_END} to {_END}(?<![,.]))")
"""With its estimate, if it is in brackets. It is never broken across lines."""


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))


def readable(value: object) -> str:
    """A value as a person reads it: four significant digits, and a dash where there is none."""
    if is_missing(value):
        return "-"
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        return f"{number:{',' * (abs(number) >= 1e4)}.0f}" if 1e3 <= abs(number) < 1e15 else f"{number:.4g}"
    return str(value)


@dataclass(frozen=True)
class Table:
    """Cells keep their values, so that CSV loses no digits; pages and terminals show them through `readable`."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""

    @classmethod
    def from_frame(cls, frame: Any, caption: str = "") -> Self:
        """From the columns of a pandas DataFrame; call `reset_index()` first to include its index."""
        return cls([str(name) for name in frame.columns], list(frame.itertuples(index=False, name=None)), caption)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers, and so is set flush right."""
        return [
            all(row[column] is None or isinstance(row[column], Real) for row in self.rows)
            for column in range(len(self.columns))
        ]
