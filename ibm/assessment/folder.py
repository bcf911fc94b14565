"""Which file of a folder holds what."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ibm.assessment.findings import Findings
from ibm.assessment.index_file import indexed_names
from ibm.assessment.kinds import KINDS, NEEDED, SORTED
from ibm.assessment.settings import FilesFolder
from ibm.errors import UserError
from ibm.readers.lowestoft import second_code
from ibm.readers.text import read_text
from ibm.study.layers import local_path
from ibm.study.mistakes import Mistake

_SUBFOLDERS = ("data", "input", "output")  # of ICES's Transparent Assessment Framework
_ENDINGS = ("", ".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx")
_OTHER_NAMES = ("survey", "fleet", "tun")  # their codes are often copied from a file that we read
_WHOLE_CATCH = (25, 26)


def plain_stem(path: Path) -> str:
    return re.sub(r"[ .-]", "_", path.stem.lower())


class _File(NamedTuple):
    path: Path
    depth: int  # 0 in the folder itself, and then the place among the subfolders
    code: int | None = None
    lists: dict[str, str] | None = None  # if it is an index file
    is_flstock: bool = False

    @property
    def stem(self) -> str:
        return plain_stem(self.path)

    def rank(self, key: str) -> int | None:
        """The place of its name among the usual ones."""
        names = KINDS[key].names.split()
        is_data = self.code is not None or self.path.suffix.lower() in _ENDINGS
        return names.index(self.stem) if is_data and self.stem in names else None


@dataclass(frozen=True)
class Folder:
    path: Path
    files: list[Path]
    choices: dict[str, list[Path]]  # by key; more than one where nothing tells them apart
    flstock: Path | None
    index: Path | None
    is_lowestoft: bool
    totals: list[Path]  # files that may hold the yearly catch or SSB

    def name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix() if path.is_relative_to(self.path) else path.name


def survey_folder(given: FilesFolder, start: Path, findings: Findings) -> Folder:
    place = local_path(start, given.folder)
    named = _look_at(place, 0) if os.path.isfile(place) else None  # noqa: PTH113 (never raises)
    if named and not named.lists and not named.is_flstock:
        raise Mistake(
            (given.table, "folder"), f"{place} is no index file, nor an FLStock's data frame. Name its folder."
        )
    home = place.parent if named else place
    files = [named] if named and named.is_flstock else _files_in(home, given)
    indexes = [file for file in files if file.lists]
    index = named if named and named.lists else indexes[0] if len(indexes) == 1 else None
    # Beside several index files, a file that the chosen one does not list may be of another stock.
    own = [] if index and len(indexes) > 1 else files
    listed = _listed(index, files, findings) if index else {}
    choices = {key: _choose(key, own, listed) for key in KINDS}
    for key in (key for key in KINDS if not choices[key]):
        taken = [file for chosen in choices.values() for file in chosen]
        choices[key] = _last_resort(key, [file for file in own if file not in taken], own)
    paths = {key: [file.path for file in chosen] for key, chosen in choices.items() if chosen}
    frames = [] if all(key in paths for key in NEEDED) else [file.path for file in files if file.is_flstock]
    if len(frames) > 1:
        names = ", ".join(os.path.relpath(path, start) for path in frames)
        raise Mistake((given.table, "folder"), f"holds several FLStocks. Name one of them here: {names}.")
    stated = {key: [local_path(home, name)] for key in KINDS if (name := getattr(given, key)) is not None}
    totals = [file.path for file in own if file.code in (1, 24) or file.stem in ("caton", "ssb", "summary")]
    return Folder(
        path=home,
        files=[file.path for file in files],
        choices=({} if frames else paths) | stated,
        flstock=next(iter(frames), None),
        index=index.path if index else None,
        is_lowestoft=any(file.code is not None for file in files if file.depth == 0),
        totals=totals or [listed[key].path for key in ("landings",) if key in listed],
    )


def _files_in(folder: Path, given: FilesFolder) -> list[_File]:
    try:
        inside = {path.name.lower(): path for path in folder.iterdir() if path.is_dir()}
        return [
            _look_at(path, depth)
            for depth, place in enumerate([folder, *(inside[name] for name in _SUBFOLDERS if name in inside)])
            for path in sorted(place.iterdir())
            if path.is_file() and not path.name.startswith(".")
        ]
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Mistake((given.table, "folder"), f"cannot list {folder} ({cause}). Name a folder of files.") from None


def _look_at(path: Path, depth: int) -> _File:
    try:
        text = read_text(path)
    except UserError:  # not text: a folder holds figures and workbooks too
        return _File(path, depth)
    opening = (set(re.split(r"[\s,;|\"']+", line.lower())) for line in text[:5000].split("\n")[:20])
    is_flstock = any(words >= {"slot", "age", "year", "data"} for words in opening)
    return _File(path, depth, second_code(text), indexed_names(text), is_flstock)


def _listed(index: _File, files: list[_File], findings: Findings) -> dict[str, _File]:
    beside = [file for file in files if file.path.parent == index.path.parent]
    by_name = {file.path.name.lower(): file for file in beside} | {file.path.name: file for file in beside}
    names = index.lists or {}
    found = {key: file for key, name in names.items() if (file := by_name.get(name) or by_name.get(name.lower()))}
    if absent := [name for key, name in names.items() if key not in found]:
        findings.notes.append(f"{index.path.name} lists files that are not there: {', '.join(absent)}.")
    return found


def _choose(key: str, files: list[_File], listed: dict[str, _File]) -> list[_File]:
    codes, counts = KINDS[key].codes, Counter(file.code for file in files)
    named = _best_named(key, files)
    free = [file for file in files if file.rank(key) is not None or not _has_a_usual_name(file)]
    if key in listed:
        whole = [file for file in free if file.code == codes[0] and file.code in _WHOLE_CATCH]
        return whole if len(whole) == 1 else [listed[key]]
    if any(file.code not in (None, *codes) and counts[file.code] > 1 for file in named):
        return named  # its code is only a copy of another's
    for code in codes:
        coded = _nearest([file for file in free if file.code == code])
        if len(coded) > 1:
            return _best_named(key, coded) or named or _nearly_named(key, coded) or coded * (key not in SORTED)
        if coded:
            return coded
    return named


def _last_resort(key: str, spare: list[_File], files: list[_File]) -> list[_File]:
    """A name such as COD7SW.DAT where the codes repeat; or the code of a file whose name suggests something else."""
    counts = Counter(file.code for file in files)
    repeated = [file for file in spare if file.code is not None and counts[file.code] > 1]
    lone = [file for file in spare if file.code in KINDS[key].codes and counts[file.code] == 1]
    return _nearly_named(key, repeated) or (lone if key in NEEDED else [])


def _has_a_usual_name(file: _File) -> bool:
    return file.stem in _OTHER_NAMES or any(file.rank(key) is not None for key in KINDS)


def _nearest(files: list[_File]) -> list[_File]:
    return [file for file in files if file.depth == min(other.depth for other in files)]


def _best_named(key: str, files: list[_File]) -> list[_File]:
    ranks = {file.path: rank for file in files if (rank := file.rank(key)) is not None}
    return _nearest([file for file in files if file.path in ranks and ranks[file.path] == min(ranks.values())])


def _nearly_named(key: str, files: list[_File]) -> list[_File]:
    for name in (name for name in KINDS[key].names.split() if len(name) > 1):
        if found := [file for file in files if file.stem.endswith(name) or name in file.stem.split("_")]:
            return _nearest(found)
    return []
