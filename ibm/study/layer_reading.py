"""Reads the layers of a study (its bases, its file and its overrides) into plain nested tables."""

import math
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import ParseError, TOMLKitError

from ibm.readers.decode_text import read_text
from ibm.study.embedded_files import embed_file
from ibm.study.equal_or_counted import refuse_both
from ibm.study.error_messages import Mistake, blaming, shown
from ibm.study.key_lookup import Document, Key, nest, split, table_at, takes_names
from ibm.study.limits import MAX_BASES, MAX_DEPTH, MAX_KEY_PARTS, MAX_NAMES
from ibm.study.schema import FORMAT
from ibm.study.sweep import SCENARIO, Steps, Values, layer_for, spelled_out
from ibm.study.uncertain_draws import UNCERTAIN, entries_in
from ibm.support.errors import UserError, did_you_mean, refuse_newer_format
from ibm.support.safe_writing import expand_home

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_PART}\.){{{MAX_KEY_PARTS}}}", re.MULTILINE)
_SLIPS = {
    r"\\": "Write paths with / or in 'single quotes'.",
    r"[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
    r"\xa0": "Type its spaces again, because one is a no-break space.",
    r"= *-?\d+,\d+ *(#|$)": "Write decimals with a point.",
    r"= *(True|False|TRUE|FALSE)": "Write true and false in lower case.",
}


@dataclass(frozen=True)
class Layer:
    origin: str
    keys: Document
    sweep: dict[str, Values]
    uncertain: Document | None = field(default_factory=dict)  # None stops all earlier layers' draws


def read_layers(source: str | Path | Mapping[str, Any]) -> list[Layer]:
    """Gives the layers from the most distant base to the study itself."""
    layers: list[Layer] = []
    folder = Path()
    seen: set[Path] = set()
    while True:
        if isinstance(source, Mapping):
            origin, table = "the study", dict(source)
        else:
            path = find_study(source, folder, f"{layers[0].origin}: base: " if layers else "")
            if path.resolve() in seen or len(seen) > MAX_BASES:
                raise UserError(
                    f"{layers[0].origin}: base: '{source}' leads in a circle, or through over {MAX_BASES} files."
                )
            seen.add(path.resolve())
            origin = str(source if path in BUNDLED.values() else path)
            table, folder = read_toml(path), path.parent
        base = table.pop("base", None)
        layers.insert(0, make_layer(origin, table, folder))
        if base is None:
            return layers
        if not isinstance(base, str | Path):
            raise UserError(f"{origin}: base: must be the name of a bundled study or a file, not {base!r}.")
        source = base


def make_layer(origin: str, table: Mapping[str, Any], folder: Path) -> Layer:
    with blaming(origin):
        keys = plain(table, ())
        refuse_newer_format(origin, keys.get("format"), FORMAT)
        if "base" in keys:
            raise Mistake(("base",), "only a study file has a base. Run that study, or edit the file.")
        swept, drawn = _taken_from(keys, "sweep"), _taken_from(keys, UNCERTAIN)
        sweep = {key: _all_swept(key, values, folder) for key, values in spelled_out(swept).items()}
        uncertain = None if drawn is False else entries_in(drawn, lambda written: local_path(folder, written))
        return Layer(origin, _resolved(keys, (), folder), sweep, uncertain)


def _taken_from(keys: Document, table: str) -> Any:
    """Removes a table from `keys` and returns it, together with the dotted keys that lead into it."""
    taken = {word: keys.pop(word) for word in list(keys) if split(word)[0] == table}
    whole = taken.pop(table, {})
    parts = {".".join(split(word)[1:]): value for word, value in taken.items()}
    if whole is False and parts:
        raise Mistake((table,), "is false, but also has keys. Give the whole table instead of false.")
    return whole | parts if isinstance(whole, dict) else whole


def find_study(source: str | Path, folder: Path, context: str) -> Path:
    """Finds a study's file. A bundled name always means the bundled study, and `./name` means a file."""
    if isinstance(source, str) and source in BUNDLED:
        return BUNDLED[source]
    path = local_path(folder, str(source))
    with suppress(OSError):
        if path.exists():
            return path
    raise UserError(f"{context}'{path}' is neither a file nor a bundled study. {did_you_mean(str(source), BUNDLED)}")


def local_path(folder: Path, written: str) -> Path:
    """Resolves a path against a folder, also if the path was written on Windows."""
    return folder / expand_home(written.replace("\\", "/"))


def refuse_long_keys(text: str, origin: object) -> None:
    """Refuses very long keys before parsing, since the parser's memory grows with the square of a key's length."""
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise UserError(f"{origin}: line {line}: a key has over {MAX_KEY_PARTS} dotted parts. Shorten it.")


def read_toml(path: Path) -> Document:
    text = read_text(path)
    refuse_long_keys(text, path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path}: not valid TOML: {error}.{_hint_on_toml(text)}") from None


def _hint_on_toml(text: str) -> str:
    """Quotes the wrong line if it has a common slip. tomllib reads far faster, but only tomlkit gives the line."""
    try:
        tomlkit.parse(text)
    except (TOMLKitError, ValueError, RecursionError) as error:
        line = text.splitlines()[error.line - 1].strip()[:120] if isinstance(error, ParseError) else ""
        return next((f" The line is `{line}`. {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")
    return ""


def plain(value: Any, at: Key, depth: int = 0) -> Any:
    """Converts a value to the types that JSON can hold, and refuses NaN."""
    if depth > MAX_DEPTH:
        raise Mistake(at, f"tables and lists are nested more than {MAX_DEPTH} deep.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        for word in (str(word) for word in value if str(word).count(".") >= MAX_KEY_PARTS):
            raise Mistake((*at, f"{word[:20]}..."), f"has over {MAX_KEY_PARTS} dotted parts. Shorten it.")
        return {str(word): plain(entry, (*at, str(word)), depth + 1) for word, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry, at, depth + 1) for entry in value]
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, int | float) and (abs(value) > 1e300 or math.isnan(value)):
        raise Mistake(at, f"must be a finite number, not {value if isinstance(value, float) else 'one so large'}.")
    if callable(value):
        raise Mistake(at, 'must be written as "file.py:name", so that workers and the store get its source.')
    if not isinstance(value, str | int | float):
        raise Mistake(at, f"must be a number, true or false, text, a list or a table, not {value}.")
    return value


def _all_swept(key: str, values: Values, folder: Path) -> Values:
    if isinstance(values, Steps):
        _swept(key, values[0], folder)  # a key that takes one number takes them all
        return values
    return [_swept(key, value, folder) for value in values]


def _swept(key: str, value: Any, folder: Path) -> Any:
    if key != SCENARIO:
        return _resolved(value, split(key), folder)
    if not isinstance(value, dict):
        raise Mistake(("sweep", key), f"each scenario must be a table of keys, not {value!r}.")
    keys = _resolved(layer_for(key, value), (), folder)
    for word in keys:
        spelled_out({word: [0]})
    return ({"name": value["name"]} if "name" in value else {}) | keys


def _resolved(value: Any, at: Key, folder: Path) -> Any:
    """Nests the dotted keys of a value, and adds the content of the files that it names."""
    if value is False or not table_at(at):
        return embed_file(value, at, lambda written: local_path(folder, written))
    if not isinstance(value, dict):
        raise Mistake(at, f"must be a table, not {shown(value)}.")
    table: Document = {}
    for dotted, entry in value.items():
        word, *rest = split(dotted)
        if not word or not word.isprintable():
            raise Mistake((*at, repr(dotted)), "is not a usable name.")
        _add(table, word, nest(tuple(rest), entry), at)
    if not at:
        refuse_both(table)
    if len(table) > MAX_NAMES and takes_names(at):
        raise Mistake(at, f"has {len(table):,} names, and no table may have over {MAX_NAMES:,}.")
    return {word: _resolved(entry, (*at, word), folder) for word, entry in table.items()}


def _add(table: Document, word: str, value: Any, at: Key) -> None:
    if word not in table:
        table[word] = value
    elif isinstance(table[word], dict) and isinstance(value, dict):
        for inner, entry in value.items():
            _add(table[word], inner, entry, (*at, word))
    else:
        raise Mistake((*at, word), "is given twice.")
