"""Writes a study as TOML, with the meaning, the unit and the source of every key in a comment."""

import inspect
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import tomlkit
from pydantic.fields import FieldInfo
from tomlkit.container import Container
from tomlkit.items import Table as TomlTable

from ibm.study.equal_or_counted import replaced_by
from ibm.study.key_lookup import CONTROL, Document, Key, field_at, leaves, look_up, table_at, unit_of
from ibm.study.layer_reading import BUNDLED
from ibm.study.loading import load_study
from ibm.study.run_checks.options_without_effect import is_deliberate_if_stated
from ibm.study.uncertain_draws import UNCERTAIN, is_a_table
from ibm.support.errors import UserError, did_you_mean
from ibm.user_function import functions_in, is_a_function

_COMMENT_COLUMN = 34
_LONGEST = 100  # characters of a value that stays on one line
# A store resumes only the study that began it, and a hindcast writes its study anew each time. So each key that is
# added to a table is listed here, and is written as a comment while it has its default.
_ADDED_KEYS = {("survey", word) for word in ("length_class", "ageing_cv", "mature_as_immature", "immature_as_mature")}


def bundled_text(name: str) -> str:
    if name not in BUNDLED:
        raise UserError(f"There is no bundled study '{name}'. {did_you_mean(name, BUNDLED)}")
    document = load_study(name, {"sweep": {}}).document
    sweep = tomllib.loads(BUNDLED[name].read_text("utf-8")).get("sweep", {})  # with its ranges as written
    heading = f"The bundled study {name}, in full. Each key has its [unit], its meaning and (its source)."
    return study_text(document | {"sweep": sweep}, sources=bundled_sources(name), heading=heading)


def bundled_sources(name: str) -> dict[str, str]:
    """Gives, by dotted key, the comment that follows the key in the bundled file or in that file's base."""
    document = tomlkit.parse(BUNDLED[name].read_text("utf-8"))
    return (bundled_sources(document["base"].unwrap()) if "base" in document else {}) | dict(_comments(document, ()))


def _comments(table: Container, at: Key) -> Iterator[tuple[str, str]]:
    for word, item in table.body:
        if word and isinstance(item, TomlTable):
            yield from _comments(item.value, (*at, word.key))
        elif word and item.trivia.comment:
            yield ".".join((*at, word.key)), item.trivia.comment.removeprefix("# ")


def study_text(document: Document, *, sources: Mapping[str, str], heading: str, whole: Document | None = None) -> str:
    """Writes a study that needs no base, with its defaults spelled out. `sources` is by dotted key.

    If the caller writes further keys itself, `whole` is the complete study.
    """
    lines = [*_comment(heading), *_comment(python_warning(whole or document)), "", *_table(document, (), sources)]
    for at in (CONTROL, *(("phase", name) for name in document.get("phase", {}))):
        if isinstance(changes := look_up(document, at), dict):  # no defaults here: they would hide the study's values
            lines += ["", f"[{_dotted(at)}]"]
            lines += [_line(key[2:], value, key, sources) for key, value in leaves(changes, at)]
    if uncertain := document.get(UNCERTAIN):
        lines += ["", f"[{UNCERTAIN}]  # Each replicate draws these, in place of any value above"]
        lines += [line for name, entry in uncertain.items() for line in _drawn(name, entry, sources)]
    if sweep := document.get("sweep"):
        lines += ["", "[sweep]  # Every combination of these is a cell"]
        lines += [_line((key,), values, ("sweep", key), sources) for key, values in sweep.items()]
    return "\n".join(lines) + "\n"


def python_warning(document: Document) -> str:
    """Gives a warning for anyone who receives the study, or an empty text if the study holds no code."""
    if not (functions := functions_in(document)):
        return ""
    return (
        f"It holds Python ({', '.join(_escaped(name) for name in functions)}), which `ibm check` and `ibm run` will "
        "execute. Unless you wrote that yourself, read each `source` in it first."
    )


def _escaped(text: str) -> str:
    """Writes each invisible character as a TOML escape, so that no code can hide from a reader."""
    return "".join(one if one.isprintable() or one == "\t" else f"\\U{ord(one):08x}" for one in text)


def _drawn(name: str, entry: Document, sources: Mapping[str, str]) -> list[str]:
    if not is_a_table(entry):
        return [_line((name,), entry, (UNCERTAIN, name), sources)]
    rows = [f"{_dotted((name, 'rows'))} = [", *(f"    {toml_value(row)}," for row in entry["rows"]), "]"]
    return [*(_line((name, word), entry[word], (UNCERTAIN, name), sources) for word in entry if word != "rows"), *rows]


def _table(keys: Document, at: Key, sources: Mapping[str, str]) -> Iterator[str]:
    table = table_at(at)
    assert table is not None
    form = table.form_of(keys)
    fields = form.model_fields if form else table.fields
    if table.family:
        fields = {table.family.variant_key: fields[table.family.variant_key]} | fields
    inner = [word for word in fields or keys if table_at((*at, word))]
    lines = []
    for word in (word for word in fields or keys if word not in inner):
        if word not in keys and not at and word in replaced_by(keys):
            lines.append(f"# {word} =".ljust(_COMMENT_COLUMN) + f"# {_meaning((word,), fields[word])}")
        elif word not in keys and _default_is_a_comment((*at, word)) and fields[word].default is not None:
            unset = f"# {word} = {toml_value(fields[word].default)}  "
            lines.append(unset.ljust(_COMMENT_COLUMN) + f"# {_meaning((*at, word), fields[word])}")
        elif word in keys or (not fields[word].is_required() and fields[word].default is not None):
            value = keys[word] if word in keys else fields[word].default
            lines.append(_line((word,), value, (*at, word), sources, fields.get(word)))
        elif not fields[word].is_required():
            lines.append(f"# {word} =".ljust(_COMMENT_COLUMN) + f"# {_meaning((*at, word), fields[word])}")
    if at and lines:
        explained = form or next(iter(table.forms), None)
        yield from ["", f"[{_dotted(at)}]", *_comment(inspect.getdoc(explained) or "" if explained else "")]
    yield from lines
    for word in inner:
        if keys.get(word) and (*at, word) != CONTROL:
            yield from _table(keys[word], (*at, word), sources)


def _default_is_a_comment(key: Key) -> bool:
    return key in _ADDED_KEYS or is_deliberate_if_stated(key)


def _line(written: Key, value: Any, key: Key, sources: Mapping[str, str], field: FieldInfo | None = None) -> str:
    source = next((sources[name] for n in (len(key), len(key) - 1) if (name := ".".join(key[:n])) in sources), None)
    note = " ".join(f"{_meaning(key, field or field_at(key))} {f'({source})' if source else ''}".split())
    first, *rest = _assignments(written, value)
    return "\n".join([f"{first}  ".ljust(_COMMENT_COLUMN) + f"# {note}" if note else first, *rest])


def _assignments(written: Key, value: Any) -> list[str]:
    """Writes a key on one or more lines. An inline table cannot span lines, so years become dotted keys."""
    if is_a_function(value):
        named = [f"{_dotted((*written, word))} = {toml_value(value[word])}" for word in ("file", "name")]
        return [*named, f"{_dotted((*written, 'source'))} = {_as_lines(value['source'])}"]
    text = toml_value(value)
    if _has_years(value) and (len(text) > _LONGEST or "= [" in text):
        words = sorted(value, key=lambda word: word == "values")
        return [line for word in words for line in _assignments((*written, str(word)), value[word])]
    if written == ("cautions",) and len(text) > _LONGEST:
        return ["cautions = [", *(f"    {toml_value(caution)}," for caution in value), "]"]
    return [f"{_dotted(written)} = {text}"]


def _as_lines(source: str) -> str:
    """Writes code as a TOML string of several lines, so that it can be read."""
    plain = source.replace("\\", "\\\\").replace('"""', '""\\"')
    return '"""\n' + "\n".join(map(_escaped, plain.split("\n"))) + '"""'


def _has_years(value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    return all(str(word).lstrip("-").isdigit() for word in value) or _has_years(value.get("values"))


def _meaning(key: Key, field: FieldInfo | None) -> str:
    table = table_at(key[:-1])
    if table and table.family and key[-1] == table.family.variant_key:
        return f"One of: {', '.join(table.family.variants())}"
    if field is None:
        return ""
    return f"{f'[{unit}] ' if (unit := unit_of(field)) else ''}{field.description or ''}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), 118, initial_indent="# ", subsequent_indent="# ")


def _dotted(key: Key) -> str:
    return tomlkit.key(key).as_string()


def toml_value(value: Any) -> str:
    """Writes a value on one line, with spaces inside the braces of a table."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_dotted((word,))} = {toml_value(entry)}" for word, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return str(tomlkit.item(value).as_string())
