"""Checks and calls a user's function as a study holds it, and finds the line of an error in it."""

import hashlib
import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from io import StringIO
from pathlib import PurePath
from typing import Annotated, Any, TypeAlias

from pydantic import PlainValidator

from ibm.support.errors import UserError, did_you_mean
from ibm.user_function.loaded_file import LoadedFile
from ibm.user_function.random_seeds import Seeds
from ibm.user_function.unrepeatable_code_checks import ONLY_INSTALLED, unrepeatable_lines

Memories: TypeAlias = dict[str, str]  # of one run, by owner; replaced, and never changed
UNREPEATABLE = (
    "two calls with the same input gave different results, so the study would not repeat. Do not use the clock or the "
    "system's randomness, and do not keep values in a cache or an imported module. Code that numba compiles has "
    "random generators of its own, which are not seeded: draw the numbers outside that code, and pass them in."
)


@dataclass(frozen=True)
class Function:
    file: str
    name: str
    source: str

    def check(self, *given: str, arguments: Mapping[str, Any]) -> None:
        """Refuses a function that cannot be called with the positional arguments `given` and with `arguments`."""
        signature = inspect.signature(_loaded(self).names[self.name])
        try:
            signature.bind(*given, **arguments)
        except TypeError as error:
            call = f"{self.name}({', '.join(given)}, **arguments)"
            is_unknown = bool(arguments.keys() - signature.parameters.keys())
            hint = " To drop the arguments that a study or phase inherits, set `arguments = false`." * is_unknown
            raise UserError(f"{self.name} in {self.file} cannot be called as {call}: {error}.{hint}") from None

    def __call__(
        self, *given: Any, arguments: Mapping[str, Any], seeds: Seeds, memories: Memories, again: bool = False
    ) -> tuple[Any, Memories]:
        """Gives the answer, and the run's memories with what the call left in the global variables of its file."""
        answer, changes = _loaded(self).call(self.name, given, arguments, seeds, memories.get(self._owner), again)
        return answer, memories if changes is None else memories | {self._owner: changes}

    @cached_property
    def _owner(self) -> str:
        """Returns the key of the file's global variables, which all its functions share, wherever the file lies."""
        return f"globals of {PurePath(self.file).name} {hashlib.sha256(self.source.encode()).hexdigest()[:16]}"

    @property
    def writes_files(self) -> bool:
        """Tells whether the function has written a file. A second call to check it would then write the file twice."""
        return _loaded(self).writes_files

    def line_of(self, error: BaseException) -> int | None:
        """Returns the last line of the function's file in the error's traceback."""
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == self.file]
        return lines[-1] if lines else None

    def place(self, line: int | None) -> str:
        """Names the function, or quotes one of its lines, for a message."""
        lines = self.source.split("\n")
        if line is None or not 0 < line <= len(lines):
            return f"{self.name} in {self.file}"
        return f"{self.file}, line {line} (`{lines[line - 1].strip()[:120]}`)"


@contextmanager
def quietly() -> Iterator[None]:
    """Silences a repeated call in the same year, so that the user sees each print, warning and breakpoint once."""
    unheard, on_breakpoint = StringIO(), sys.breakpointhook
    sys.breakpointhook = lambda *_, **__: None
    try:
        with redirect_stdout(unheard), redirect_stderr(unheard), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        sys.breakpointhook = on_breakpoint


def described(error: BaseException) -> str:
    """Words an exception from a user's code for a message."""
    if isinstance(error, UserError):
        return str(error)
    return f"{type(error).__name__}: {error.args[0] if type(error) is KeyError and error.args else error}"


@cache
def _loaded(function: Function) -> LoadedFile:
    try:
        loaded = LoadedFile(function.file, function.source)
    except (Exception, SystemExit) as error:
        at = f" at {function.place(line)}" if (line := function.line_of(error)) else ""
        needs_more = isinstance(error, ModuleNotFoundError) or (
            isinstance(error, NameError) and error.name == "__file__"
        )
        hint = f". {ONLY_INSTALLED}" * needs_more
        raise UserError(f"{function.file} cannot be loaded{at}: {described(error)}{hint}") from None
    for line, fault in unrepeatable_lines(function.source, loaded.names):
        raise UserError(f"{function.place(line)} would not repeat: {fault}")
    defined = [name for name, value in loaded.names.items() if callable(value)]
    if function.name not in defined:
        raise UserError(f"{function.file} has no function '{function.name}'. {did_you_mean(function.name, defined)}")
    return loaded


def is_a_function(value: Any) -> bool:
    """Tells whether a part of a study is a user's function with its source."""
    is_whole = isinstance(value, dict) and value.keys() == {"file", "name", "source"}
    return is_whole and all(type(text) is str for text in value.values())


def functions_in(part: Any) -> list[str]:
    """Lists each user's function in a study, or in a part of a study, as `file.py:name`."""
    if is_a_function(part):
        return [f"{part['file']}:{part['name']}"]
    inner = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return list(dict.fromkeys(name for one in inner if isinstance(one, dict | list) for name in functions_in(one)))


def _function(value: Any) -> Function:
    if is_a_function(value):
        return Function(**value)
    raise ValueError(f'must be written as "file.py:name", not {value!r}.')


UserFunction: TypeAlias = Annotated[Any, PlainValidator(_function)]
