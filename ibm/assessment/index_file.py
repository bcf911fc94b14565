"""A Lowestoft index file: a title, a code, and the names of a stock's files, of which the first have a fixed order."""

import re
from pathlib import PureWindowsPath

_FEWEST = 6  # up to the ogive
_FILE_NAME = re.compile(r"[^,;\t]+\.[A-Za-z]\w{0,3}")


def indexed_names(text: str) -> list[str]:
    """The listed files in order, or none if this is no index. Their folders were those of another computer."""
    lines = [line.strip(" \t,;\"'") for line in text.split("\n", 100)[:100]]
    lines = [line for line in lines if line]
    start = next((i + 1 for i, line in enumerate(lines[:10]) if re.fullmatch(r"\d", line)), len(lines))
    names = [PureWindowsPath(line).name for line in lines[start:]]
    return names if len(names) >= _FEWEST and all(map(_FILE_NAME.fullmatch, names[1:_FEWEST])) else []
