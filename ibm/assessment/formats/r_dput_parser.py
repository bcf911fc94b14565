"""Parses a text in R's `dput` syntax. Only literal vectors and lists are read, and nothing is run."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ibm.assessment.formats.r_value_class import MAX_DEPTH, RValue
from ibm.support.errors import UserError

MAX_VALUES = 500_000

_TOKEN = re.compile(
    r"""(?:\s|\#[^\n]*+)*+(?:
      (?P<missing>[-+]?(?:1\.\#[A-Z]+[\w+]*|(?:NA(?:_[a-z]+_)?|(?i:nan(?:\(ind\))?|inf))(?![\w.]|\s*=)))
    | (?P<number>[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)L?
    | (?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)
    | (?P<name>[A-Za-z.][\w.]*+)
    | (?P<sign>.)
    | (?P<end>\Z))""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_OLD_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}
_EMPTY_VECTORS = ("numeric", "integer", "character", "logical")


def parse(text: str, path: Path) -> RValue:
    if text.count(",") > MAX_VALUES:
        raise _too_many(path)
    parser = _Parser(text, path)
    value = parser.value(0)
    if parser.kind != "end":
        raise parser.unexpected()
    return value


def _too_many(path: Path) -> UserError:
    return UserError(f"{path}: holds over {MAX_VALUES:,} values, which is too many for one assessment.")


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.tokens = _TOKEN.finditer(text)
        self.kind, self.word, self.position = "", "", 0
        self.in_ranges = 0.0
        self.take()

    def take(self) -> str:
        """Gives the current word, and moves to the next."""
        word = self.word
        if match := next(self.tokens, None):
            self.kind = match.lastgroup or "end"
            self.word, self.position = match[self.kind], match.start(self.kind)
        return word

    def skip(self, sign: str) -> bool:
        found = self.kind == "sign" and self.word == sign
        if found:
            self.take()
        return found

    def unexpected(self, word: str | None = None) -> UserError:
        if self.kind == "end" and word is None:
            return UserError(f"{self.path}: the file is cut short. Copy it again, or run the assessment again.")
        line = self.text.count("\n", 0, self.position) + 1
        return UserError(
            f"{self.path}, line {line}: {(word or self.word)[:40]!r} is not plain data. The file is damaged, or holds "
            "R code, which is never run."
        )

    def value(self, depth: int) -> RValue:
        return self.named_value(depth)[1]

    def named_value(self, depth: int) -> tuple[str, RValue]:
        if depth > MAX_DEPTH:
            raise UserError(f"{self.path}: holds lists that are nested over {MAX_DEPTH} deep. The file is damaged.")
        if self.kind in ("sign", "end"):
            raise self.unexpected()
        kind, word = self.kind, self.take()
        if kind == "missing":
            return "", RValue(np.array([np.nan]))
        if kind == "number":
            return "", RValue(self.range_from(float(word)) if self.skip(":") else np.array([float(word)]))
        if self.skip("="):
            return word[1:-1] if kind == "text" else word, self.value(depth + 1)
        if kind == "text":
            return "", RValue(texts=(word[1:-1],))
        if word in ("TRUE", "FALSE"):
            return "", RValue(np.array([float(word == "TRUE")]))
        if word == "NULL":
            return "", RValue()
        if word in ("c", "list", "structure", *_EMPTY_VECTORS) and self.skip("("):
            return "", self.call(word, depth)
        raise self.unexpected(None if self.kind == "end" else word)

    def range_from(self, first: float) -> np.ndarray:
        if self.kind != "number":
            raise self.unexpected()
        last = float(self.take())
        self.in_ranges += abs(last - first)
        if not self.in_ranges <= MAX_VALUES:
            raise _too_many(self.path)
        return first + np.sign(last - first) * np.arange(int(abs(last - first)) + 1)  # type: ignore[no-any-return]

    def call(self, function: str, depth: int) -> RValue:
        arguments: list[tuple[str, RValue]] = []
        while not self.skip(")"):
            if arguments and not self.skip(","):
                raise self.unexpected()
            arguments.append(self.named_value(depth + 1))
        if function in _EMPTY_VECTORS or not arguments:
            return RValue()
        names, values = tuple(name for name, _ in arguments), tuple(value for _, value in arguments)
        if function == "structure":
            stated = {_OLD_ATTRIBUTES.get(name, name): value for name, value in arguments[1:]}
            return replace(values[0], attributes=values[0].attributes | stated)
        attributes = {"names": RValue(texts=names)} if any(names) else {}
        if function == "list":
            return RValue(items=values, attributes=attributes)
        if any(value.texts for value in values):
            return RValue(texts=tuple(text for value in values for text in value.labels()), attributes=attributes)
        return RValue(np.concatenate([value.numbers for value in values]), attributes=attributes)
