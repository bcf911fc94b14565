"""Refuses to let a user's code read a file, since a store would neither keep that file nor see it change."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from ibm.errors import UserError
from ibm.user_function.imports import is_importing

_OF_THE_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")
_OF_CODE = (".py", ".pyc", ".nbi", ".nbc")  # which tracebacks and numba read
_written: ContextVar[set[Path] | None] = ContextVar("written", default=None)  # None outside a user's code


@contextmanager
def reading_nothing() -> Iterator[set[Path]]:
    """Gives the files that are written meanwhile."""
    _listen()
    written = set[Path]()
    token = _written.set(written)
    try:
        yield written
    finally:
        _written.reset(token)


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, details: tuple[Any, ...]) -> None:
    if event != "open" or (written := _written.get()) is None:
        return
    name, _, flags = details
    if isinstance(name, int) or is_importing(sys._getframe()):
        return
    path = Path(os.fsdecode(name)).absolute()
    if path in written or _is_for_libraries(path):
        return
    if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        raise UserError(
            f"it reads {os.fsdecode(name)}, which the store would neither keep nor see change. Put the values in "
            "`arguments`, or in the function's own file."
        )
    written.add(path)


def _is_for_libraries(path: Path) -> bool:
    """Their own data, and their settings and caches, which are hidden."""
    packages = (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
        f"{sys.prefix}/share",
    )
    is_hidden = path.name.startswith(".") or str(path).startswith(os.path.expanduser("~/."))  # noqa: PTH111
    is_installed = any(map(path.is_relative_to, (*_OF_THE_SYSTEM, *packages)))
    return is_hidden or is_installed or path.suffix in _OF_CODE or path.is_dir()
