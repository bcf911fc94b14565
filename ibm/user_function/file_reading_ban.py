"""Refuses to let a user's code read a file, since a store would neither keep that file nor see it change."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ibm.support.errors import UserError
from ibm.user_function.import_in_progress_check import is_importing

_OF_THE_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")
# Libraries that open files in compiled code, and the words of a source that may lead to each.
_COMPILED = {"h5py": ("h5py", "h5netcdf", "xarray"), "netCDF4": ("netCDF4", "xarray")}
_OF_CODE = (".py", ".pyc", ".nbi", ".nbc")  # which tracebacks and numba read


@dataclass
class _Watch:
    can_seek: bool  # without which nothing can be read from a file that is opened at its end
    written: set[Path] = field(default_factory=set)
    emptied: set[Path] = field(default_factory=set)  # and so free to be read
    refusal: UserError | None = None


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)  # None outside a user's code


@contextmanager
def reading_nothing(source: str) -> Iterator[set[Path]]:
    """Refuses reads, and yields the files that are written. A refusal stands even if the user's code catches it."""
    _listen(source)
    watch = _Watch(can_seek=".seek" in source)
    token = _watch.set(watch)
    try:
        yield watch.written
    finally:
        _watch.reset(token)
        if watch.refusal:
            raise watch.refusal


@cache
def _listen(source: str) -> None:
    _listen_to_python()
    for library, words in _COMPILED.items():
        if any(word in source for word in words) and find_spec(library):
            _listen_to(library)


@cache
def _listen_to_python() -> None:
    sys.addaudithook(_on_event)


@cache
def _listen_to(library: str) -> None:
    """Watches a library that opens files in compiled code, where Python's audit hook does not see it."""
    module: Any = import_module(library)
    if library == "h5py":
        start = module.File.__init__

        def started(file: Any, name: Any, mode: str = "r", *given: Any, **named: Any) -> None:
            _on_library_open(name, mode)
            start(file, name, mode, *given, **named)

        module.File.__init__ = started
        return
    compiled = module.Dataset

    class StandIn(type):
        """Wraps the constructor of a compiled class, which cannot be changed itself."""

        def __call__(cls, filename: Any, mode: str = "r", *given: Any, **named: Any) -> Any:
            _on_library_open(filename, mode)
            return type.__call__(compiled if cls is module.Dataset else cls, filename, mode, *given, **named)

        def __instancecheck__(cls, one: Any) -> bool:
            return type.__instancecheck__(compiled if cls is module.Dataset else cls, one)

    module.Dataset = StandIn("Dataset", (compiled,), {})


def _on_library_open(name: Any, mode: str) -> None:
    if isinstance(name, str | bytes | os.PathLike):
        _on_open(name, os.O_TRUNC if mode.startswith(("w", "x")) else os.O_RDONLY)


def _on_event(event: str, details: tuple[Any, ...]) -> None:
    if event == "open" and not isinstance(details[0], int):
        _on_open(details[0], details[2])
    elif event == "sqlite3.connect" and details[0] not in ("", ":memory:"):
        _on_open(details[0], os.O_RDWR)


def _on_open(name: Any, flags: int) -> None:
    if (watch := _watch.get()) is None or is_importing(sys._getframe()):
        return
    path = Path(os.fsdecode(name)).absolute()
    if path in watch.emptied or _is_for_libraries(path):
        return
    if flags & (os.O_TRUNC | os.O_EXCL):
        watch.emptied.add(path)
    elif not (flags & os.O_WRONLY or (flags & os.O_APPEND and not watch.can_seek)):
        watch.refusal = UserError(
            f"the function reads {os.fsdecode(name)}, but the store cannot keep that file or notice a change to it. "
            "Put the values in `arguments`, or in the function's own file."
        )
        raise watch.refusal
    watch.written.add(path)


def _is_for_libraries(path: Path) -> bool:
    """Tells whether a file belongs to a library: its installed data, or its hidden settings and caches."""
    packages = (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
        f"{sys.prefix}/share",
    )
    is_hidden = path.name.startswith(".") or str(path).startswith(os.path.expanduser("~/."))  # noqa: PTH111
    is_installed = any(map(path.is_relative_to, (*_OF_THE_SYSTEM, *packages)))
    return is_hidden or is_installed or path.suffix in _OF_CODE or path.parent.suffix == ".dist-info" or path.is_dir()
