"""Lists the files of an assessment's folder, each with the quantities that its labels suggest."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from ibm.assessment.folders.fleets_and_seasons import as_one_fleet_each, combined
from ibm.assessment.folders.guess_contents_from_labels import (
    Votes,
    by_code,
    by_name,
    by_place,
    by_title,
    indexed_names,
    plainness,
)
from ibm.assessment.folders.read_unidentified_tables import FileContents, read_contents
from ibm.assessment.formats import is_saved_assessment
from ibm.assessment.missing_values import cleaned
from ibm.assessment.quantities import QUANTITIES
from ibm.assessment.reading_log import ReadingLog
from ibm.readers import AtAge
from ibm.readers.decode_text import read_text
from ibm.readers.lowestoft import Heading, heading_of
from ibm.study.error_messages import Mistake
from ibm.support.errors import UserError

_SUBFOLDERS = ("data", "input", "output", "model", "report")  # of ICES's Transparent Assessment Framework
ENDINGS = ("", ".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx")
_TUNING = ("survey", "fleet", "tun")  # their codes are often copied from a file that we read
_ONE_FLEET = re.compile(  # cn_00001, catage_fleet2 and fatage_discards
    r"(?:(.+?)[_ .-]?(?:fleet[_ .-]?[a-z0-9]+|(?<=[_ .-])00\d+)"
    r"|(fatage|f|harvest)[_ .-](?:landings?|discards?|bycatch))",
    re.IGNORECASE,
)
MOST_FILES = 2000


@dataclass(eq=False)
class DataFile:
    """Stands for one file, or for several files that hold the same table for one fleet each."""

    paths: list[Path]
    names: list[str]  # from the folder
    stem: str = ""
    depth: int = 0  # 0 in the folder itself, and then the place among the subfolders
    heading: Heading | None = None  # of a Lowestoft file
    labels: dict[str, Votes] = field(default_factory=dict)  # by the type of label
    is_listed: bool = False
    _tables: dict[str, AtAge | None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @property
    def quantities(self) -> set[str]:
        return {key for votes in self.labels.values() for key in votes}

    def is_like(self, other: "DataFile") -> bool:
        """Tells whether the labels of this file say nothing that the labels of the other file do not say."""
        both = [sort for sort, votes in self.labels.items() if votes and other.labels.get(sort)]
        return self.quantities <= other.quantities and all(
            self.labels[sort].keys() == other.labels[sort].keys() for sort in both
        )

    @cached_property
    def contents(self) -> FileContents | UserError:
        try:
            each = [read_contents(path, name) for path, name in zip(self.paths, self.names, strict=True)]
        except UserError as error:
            return error
        return FileContents(as_one_fleet_each([one.parts for one in each]), each[0].is_yearly) if each[1:] else each[0]

    def table(self, key: str) -> AtAge | None:
        """Returns the values as a table of this quantity, or None if the file has no values or cannot be read."""
        if key not in self._tables:
            self._tables[key] = None
            if isinstance(self.contents, FileContents) and self.contents.parts:
                with suppress(UserError):  # the error is reported if the file is chosen
                    self._tables[key] = cleaned(key, combined(key, self.contents.parts))
        return self._tables[key]

    def is_empty(self, key: str) -> bool:
        """Tells whether the file can be read but has no values, like the discards of a fishery that has none."""
        return isinstance(self.contents, FileContents) and not any(
            cleaned(key, one) for one in self.contents.parts.values()
        )


@dataclass(frozen=True)
class FolderListing:
    path: Path
    names: list[str]  # of all its files
    files: list[DataFile]  # that may hold a table or a total
    saved: list[Path]  # in the formats of whole assessments
    index: str | None
    further: list[DataFile]  # in other subfolders, or not in the chosen index; only results are looked for among them

    def name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix() if path.is_relative_to(self.path) else path.name


def list_folder(place: Path, log: ReadingLog) -> FolderListing:
    """Lists the files of an assessment. `place` is the folder, or an index file in the folder."""
    names_index = place.is_file()
    home = place.parent if names_index else place
    paths = _paths_in(home)
    saved = [path for path in paths if is_saved_assessment(path)]
    texts = {path: _text(path) for path in paths if path not in saved}
    indexes = {path: names for path, text in texts.items() if (names := indexed_names(text))}
    if names_index and place not in indexes:
        raise Mistake(("files", "folder"), f"{place} is no index file, nor a saved assessment. Name its folder.")
    index = place if names_index else next(iter(indexes)) if len(indexes) == 1 else None
    files, others = [], _other_subfolders(home)
    further = [DataFile([path], [path.relative_to(home).as_posix()], path.stem) for path in _paths_below(others)]
    for path in (path for path in texts if path not in indexes):
        if (heading := heading_of(texts[path])) or path.suffix.lower() in ENDINGS:
            files.append(DataFile([path], [path.relative_to(home).as_posix()], path.stem, paths[path], heading))
    if index:
        _place_in_index(files, index, indexes[index], log)
    if index and len(indexes) > 1:  # a file that the chosen index does not list may be of another stock
        further += [file for file in files if not file.is_listed]
        files = [file for file in files if file.is_listed]
    files = _with_fleets_joined([file for file in files if file.stem.lower() not in _TUNING])
    _read_labels(files)
    names = [path.relative_to(home).as_posix() + "/" * (path in others) for path in (*paths, *others)]
    return FolderListing(home, names, files, saved, index.relative_to(home).as_posix() if index else None, further)


def _other_subfolders(folder: Path) -> list[Path]:
    """Lists the subfolders that TAF does not name, and the folders within those that it names."""

    def within(place: Path) -> list[Path]:
        return sorted(path for path in place.iterdir() if path.is_dir() and not path.name.startswith("."))

    return [one for path in within(folder) for one in (within(path) if path.name.lower() in _SUBFOLDERS else [path])]


def _paths_below(folders: list[Path]) -> list[Path]:
    """Lists the first files of these folders and of their subfolders."""
    paths = (path for depth in ("*.*", "*/*.*") for folder in folders for path in sorted(folder.glob(depth)))
    return list(islice((path for path in paths if path.is_file() and not path.name.startswith(".")), MOST_FILES))


def _paths_in(folder: Path) -> dict[Path, int]:
    """Lists the files of the folder and of its TAF subfolders, with the `depth` of each."""
    try:
        inside = {path.name.lower(): path for path in folder.iterdir() if path.is_dir()}
        paths = {
            path: depth
            for depth, place in enumerate([folder, *(inside[name] for name in _SUBFOLDERS if name in inside)])
            for path in sorted(place.iterdir())
            if path.is_file() and not path.name.startswith(".")
        }
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Mistake(("files", "folder"), f"cannot list {folder} ({cause}). Name a folder of files.") from None
    if len(paths) > MOST_FILES:
        raise Mistake(("files", "folder"), f"{folder} has over {MOST_FILES:,} files. Give the tables a folder.")
    return paths


def _text(path: Path) -> str:
    try:
        return read_text(path)
    except UserError:  # a folder holds figures and workbooks too
        return ""


def _place_in_index(files: list[DataFile], index: Path, listed: list[str], log: ReadingLog) -> None:
    beside = {file.paths[0].name: file for file in files if file.paths[0].parent == index.parent}
    beside = {name.lower(): file for name, file in beside.items()} | beside
    absent = []
    for place, name in enumerate(listed, start=1):
        if file := beside.get(name) or beside.get(name.lower()):
            file.is_listed = True
            file.labels["index"] = file.labels.get("index", {}) | by_place(place)
        elif by_place(place):
            absent.append(name)
    if absent:
        log.notes.append(f"{index.name} lists files that are not there: {', '.join(absent)}.")


def _with_fleets_joined(files: list[DataFile]) -> list[DataFile]:
    fleets = defaultdict(list)
    for file in files:
        if (match := _ONE_FLEET.fullmatch(file.stem)) and not re.search("(total?|all|sum)$", file.stem.lower()):
            fleets[(match[1] or match[2]).lower(), file.depth].append(file)
    for (stem, depth), group in fleets.items():
        if len(group) > 1:
            paths, names = [file.paths[0] for file in group], [file.name for file in group]
            files = [file for file in files if file not in group]
            files.append(DataFile(paths, names, stem, depth, group[0].heading))
    return files


def _read_labels(files: list[DataFile]) -> None:
    """Reads each file's labels. A code that several files share counts for less.

    Of several files with the same labels, only the best keeps them: first a file that the index lists, then the file
    with the plainest name, then the file in the earliest subfolder. The others are taken for older copies.
    """
    for file in files:
        file.labels["name"] = by_name(file.stem, is_lowestoft=file.heading is not None)
        if file.heading:
            file.labels |= {"code": by_code(file.heading.code), "title": by_title(file.heading.title)}
    tables = [file for file in files if file.quantities & QUANTITIES.keys() and _may_be_a_table(file)]
    for file in [file for file in tables if any(file.is_like(one) and _rank(file) < _rank(one) for one in tables)]:
        file.labels = {}
    coded = [(file, file.heading.code) for file in files if file.heading and file.labels]
    sharing = Counter(code for _, code in coded)
    for file, code in coded:
        file.labels["code"] = {key: vote / sharing[code] for key, vote in file.labels["code"].items()}


def _rank(file: DataFile) -> tuple[int, ...]:
    return file.is_listed, bool(file.labels["name"]), plainness(file.stem), -file.depth


def _may_be_a_table(file: DataFile) -> bool:
    """Tells whether the file may have values at age. A file called f.csv may instead hold a yearly mean."""
    return isinstance(file.contents, UserError) or bool(file.contents.parts)
