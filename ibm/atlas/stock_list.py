"""Reads the stock files of an atlas, and gives each stock a folder and a name that no other stock has."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ibm.hindcast.inputs import read_inputs
from ibm.stock.stock_file import read_stock_file
from ibm.support.errors import UserError
from ibm.support.safe_writing import expand_home

_LONGEST_FOLDER = 60  # characters, which no encoding takes beyond the 255 bytes of a file's name


@dataclass(frozen=True)
class Stock:
    file: Path
    key: str  # the name of its folder
    name: str
    fingerprint: str | None = None  # of the stock file and its tables
    problem: str | None = None  # why they cannot be read


def read_stocks(files: Iterable[str | os.PathLike[str]]) -> list[Stock]:
    """Reads the stocks in the given order. A file that is given twice counts once."""
    paths: dict[Path, Path] = {}
    for path in map(expand_home, files):
        paths.setdefault(Path(os.path.abspath(path)), path)  # noqa: PTH100 (a link keeps its own name and folder)
    if not paths:
        raise UserError("An atlas needs at least one stock file.")
    keys = folder_names(paths)
    stocks = [_read(path, keys[place]) for place, path in paths.items()]
    names = Counter(stock.name for stock in stocks)
    return [replace(one, name=f"{one.name} ({one.key})") if names[one.name] > 1 else one for one in stocks]


def folder_names(files: Iterable[Path]) -> dict[Path, str]:
    """Names each file by its stem, after the folders that tell equal stems apart. The order of the files has no effect.

    Capitals do not count as a difference, because some file systems ignore them.
    """
    by_stem: dict[str, list[Path]] = {}
    for file in sorted(files):
        by_stem.setdefault(file.stem.casefold(), []).append(file)
    names: dict[Path, str] = {}
    taken: set[str] = set()
    for group in sorted(by_stem.values(), key=len):  # so that a file whose stem is its own keeps that name
        common = os.path.commonpath([file.parent for file in group])
        for file in group:
            words = "-".join([*file.parent.relative_to(common).parts, file.stem])[-_LONGEST_FOLDER:]
            name = "".join(letter if letter.isprintable() else "_" for letter in words).strip(". ") or "stock"
            choices = (name if number == 1 else f"{name}-{number}" for number in count(1))
            names[file] = next(choice for choice in choices if choice.casefold() not in taken)
            taken.add(names[file].casefold())
    return names


def _read(file: Path, key: str) -> Stock:
    try:
        case = read_inputs(file, None)
        return Stock(file, key, case.stock.name, case.fingerprint)
    except Exception as error:  # whatever is wrong with one stock, the others go on
        name = key
        with suppress(Exception):
            name = read_stock_file(file)[0].name
        problem = str(error) if isinstance(error, UserError) else f"{file}: {type(error).__name__}: {error}"
        return Stock(file, key, name, problem=problem)
