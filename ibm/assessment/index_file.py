"""A Lowestoft index file: a title, a code, and the names of a stock's files in a fixed order."""

import re
from pathlib import PureWindowsPath

_ORDER = (
    "landings",
    "catch_numbers",
    "catch_weights",
    "stock_weights",
    "natural_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)
_FEWEST = 6  # up to the ogive


def indexed_names(text: str) -> dict[str, str] | None:
    """The files by what they hold, or None if this is no index. Their folders were those of another computer."""
    lines = [line.strip(" \t,;\"'") for line in text.split("\n", 100)[:100]]
    lines = [line for line in lines if line]
    start = next((i + 1 for i, line in enumerate(lines[:10]) if re.fullmatch(r"\d", line)), len(lines))
    names = [PureWindowsPath(line).name for line in lines[start : start + len(_ORDER)]]
    if len(names) < _FEWEST or not all(re.fullmatch(r"[^,;\t]+\.[A-Za-z]\w{0,3}", name) for name in names[1:_FEWEST]):
        return None
    return dict(zip(_ORDER, names, strict=False))
