"""Reads `[uncertain]`, and draws each replicate's values from ranges or as whole rows of a table.

In a document, `[uncertain]` maps a dotted key to its range, or a name to a table of `keys` and `rows`.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from ibm.parameters.base import Form, KeyMissing, KeyMistake, parameter
from ibm.study.equal_or_counted import without_replaced
from ibm.study.error_messages import Mistake, shown, validated
from ibm.study.key_lookup import Document, Key, dotted, field_at, split, table_at, takes_names, with_value
from ibm.study.varied_key_ranges import Axes, Candidate, Range, are_alike, ranges_in
from ibm.support.errors import UserError, did_you_mean

UNCERTAIN = "uncertain"
MAX_ROWS = 100_000
_ACCEPTED = "about_as_good"  # this and the next are a calibration's own columns
_SCORES = ("log_likelihood", "rmse_")


class Rows(Form):
    """Each replicate draws one whole row of this table."""

    file: str | None = parameter("A CSV file with a column for each key, relative to the study file", default=None)
    keys: list[str] | None = parameter("The key of each column, or the columns to use from a file", default=None)
    rows: list[list[Any]] | None = parameter("The rows. A file's rows are copied here", default=None)
    likelihood_span: float = parameter("Best minus worst log-likelihood of a calibration's rows", default=0.0)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if self.keys is not None and not self.keys:
            raise KeyMistake("keys", "must name at least one key.")
        if self.rows is None:
            return self
        if self.keys is None:
            raise KeyMissing("keys", ". Name the key of each column of `rows`.")
        if not 1 <= len(self.rows) <= MAX_ROWS:
            raise KeyMistake("rows", f"there are {len(self.rows):,}, and there must be from 1 to {MAX_ROWS:,}.")
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(self.keys):
                raise KeyMistake("rows", f"row {number} has {len(row)} values for {len(self.keys)} keys.")
        for key, column in zip(self.keys, zip(*self.rows, strict=True), strict=True):
            if not are_alike(list(column)):
                raise KeyMistake("rows", f"the values of {key} must be all numbers, all text, or true and false.")
        return self


def is_a_table(entry: Any) -> bool:
    return isinstance(entry, dict) and (isinstance(entry.get("file"), str) or "rows" in entry)


def entries_in(written: Any, locate: Callable[[str], Path], at: Key = ()) -> Document:
    """Gives one layer's entries by whole dotted name, with the content of their files. A `false` stops a draw."""
    if not isinstance(written, dict):
        raise Mistake((UNCERTAIN,), f"must be a table of keys and their ranges, or false, not {shown(written)}.")
    entries: Document = {}
    for word, value in written.items():
        key = (*at, *split(word))
        if value is False or is_a_table(value):
            found = {".".join(key): value and _with_rows(value, key, locate)}
        elif isinstance(value, dict) and value and not any(word in value for word in Range.words()):
            found = entries_in(value, locate, key)
        else:
            found = {".".join(whole): entry for whole, entry in ranges_in({word: value}, UNCERTAIN, at)}
        for name in found.keys() & entries.keys():
            raise Mistake((UNCERTAIN, name), "is given twice.")
        entries |= found
    return entries


def _with_rows(written: Document, name: Key, locate: Callable[[str], Path]) -> Document:
    table = validated(Rows, written, at=(UNCERTAIN, *name))
    if table.rows is not None or table.file is None:
        return written
    try:
        return written | _read_rows(locate(table.file), table.keys)
    except UserError as error:
        raise Mistake((UNCERTAIN, *name), str(error)) from None


def _read_rows(path: Path, keys: list[str] | None) -> Document:
    """Reads the rows of a file. From a calibration's candidates, it takes only the accepted rows."""
    from ibm.readers.parameter_sets import read_columns

    found = read_columns(path, partial(_column_name, keys))
    if keys is None:
        keys = [name for name in found.cells if name != _ACCEPTED and not name.startswith(_SCORES)]
        for name in (name for name in keys if split(name)[0] != "phase" and not field_at(split(name)[:1])):
            raise UserError(f"{path}: the column '{name}' is not a key of a study. Name the columns to use, as `keys`.")
    if _ACCEPTED in found.cells:
        if any(flag not in (False, True) for flag in found.values(_ACCEPTED)):
            raise UserError(f"{path}: the column '{_ACCEPTED}' must hold true and false.")
        found = found.where(found.values(_ACCEPTED))
    rows = [list(row) for row in zip(*(map(_whole_if_it_is, found.values(key)) for key in keys), strict=True)]
    if not rows:
        raise UserError(f"{path} has no column for a key, or no row that is '{_ACCEPTED}'.")
    scores = [one for one in found.values(_SCORES[0]) if type(one) is float] if _SCORES[0] in found.cells else []
    return {"keys": keys, "rows": rows} | ({"likelihood_span": round(max(scores) - min(scores), 1)} if scores else {})


def _column_name(keys: list[str] | None, header: str) -> str | None:
    """Gives the key or the calibration's column that a header names, whatever its case."""
    from ibm.readers.cell_numbers import key as bare

    if header in (keys or ()):
        return header
    for name in (*(keys or ()), _ACCEPTED, _SCORES[0]):
        if bare(header) == bare(name):
            return name
    if header.casefold().startswith(_SCORES[1]):
        return header.casefold()
    return None if keys else next(filter(_is_a_key, (header, header.lower())), None)


def _is_a_key(name: str) -> bool:
    """Tells whether the name leads to a value of a study, or into one. The name of a table does not."""
    key = split(name)
    parts = (key[:length] for length in range(1, len(key) + 1))
    return any(table_at(part) is None and (field_at(part) or takes_names(part[:-1])) for part in parts)


def _whole_if_it_is(value: Any) -> Any:
    """Turns a whole float into an integer, which every numeric key accepts."""
    return int(value) if type(value) is float and value.is_integer() and abs(value) < 2**53 else value


def merged(old: Document, new: Document) -> Document:
    """Replaces entries by name. `false` removes an entry, or else removes that key's column from a table."""
    entries = dict(old)
    for name, entry in new.items():
        if entry is not False:
            entries[name] = entry
        elif entries.pop(name, None) is None:
            holder = next((one for one, table in entries.items() if name in table.get("keys", ())), None)
            if holder is None:
                raise Mistake((UNCERTAIN, name), f"is not drawn. {did_you_mean(name, [*entries, *keys_in(entries)])}")
            table = entries.pop(holder)
            if kept := [i for i, key in enumerate(table["keys"]) if key != name]:
                keys, *rows = ([row[i] for i in kept] for row in (table["keys"], *table["rows"]))
                entries[holder] = table | {"keys": keys, "rows": rows}
    return entries


def keys_in(entries: Document) -> list[str]:
    return [key for name, one in entries.items() if one for key in (one["keys"] if is_a_table(one) else [name])]


class Uncertainty(Axes):
    """Draws the uncertain keys. A draw depends only on the seed, the replicate, and the name of its key or table."""

    def __init__(self, entries: Document, document: Document, seed: int) -> None:
        self.seed = seed
        self.tables: dict[str, str] = {}  # the name of each, by the key of its first column
        super().__init__(self._ranges(entries), UNCERTAIN, document)
        for axis in self.axes.values():
            if table_at(axis.place) or axis.key == "evolution":
                raise Mistake((UNCERTAIN, axis.key), "cannot be drawn. Draw the numbers in a table, or sweep it.")

    def _ranges(self, entries: Document) -> Iterator[tuple[Key, Document | Range]]:
        for name, entry in entries.items():
            if not is_a_table(entry):
                yield split(name), entry
                continue
            validated(Rows, entry, at=(UNCERTAIN, name))
            first, *_ = keys = list(map(dotted, entry["keys"]))
            self.tables[first] = name
            for column, key in enumerate(keys):
                values = [row[column] for row in entry["rows"]]
                yield split(key), Range.model_construct(values=values, leader=first if column else None)

    def draw(self, replicate: int) -> Candidate:
        return self.at(self._share(self.tables.get(key, key), replicate) for key in self.free)

    def _share(self, name: str, replicate: int) -> float:
        digest = hashlib.blake2b(f"{self.seed} {replicate} {name}".encode(), digest_size=6).digest()
        return (int.from_bytes(digest) + 0.5) / 2**48

    @cached_property
    def middle(self) -> Candidate:
        return self.at([0.5] * len(self.free))

    def table_of(self, key: str) -> str | None:
        return self.tables.get(self.axes[key].range.leader or key)

    def applied(self, candidate: Candidate, document: Document) -> Document:
        """Puts each value in its place, and keeps the other keys of its table, even if the value names another law."""
        document = without_replaced(document, candidate)
        for key, value in self.changes(candidate, document).items():
            document = with_value(document, split(key), value)
        return document
