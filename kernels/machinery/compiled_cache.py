"""Keeps compiled kernels, each in one file that is named by a hash of its source, compiler and processor.

numba's own cache numbers its entries in an index, so two processes that compile at once can claim the same entry for
different processors. Here they either write different files, or replace one file with the same code. Loading a kernel
only reads, since thousands of ranks do it at once on a shared file system.
"""

import fcntl
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from ibm.kernels.machinery.source_hash import AS_IMPORTED, source_hash
from ibm.support.safe_writing import WriteError, write_whole

before_compiling: list[Callable[[], None]] = []  # each is called once, when a kernel is next missing from the cache


@cache
def cache_folder() -> Path:
    """Returns the first writable folder among NUMBA_CACHE_DIR, the user's cache and the temporary folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        folder = Path(root, "ecogen-ibm", AS_IMPORTED)
        if not root.startswith("~") and _can_write(folder):
            return folder.absolute()
    # Others can write to the temporary directory, and the cache holds code: use only a folder that is ours alone.
    private = Path(tempfile.gettempdir(), f"ecogen-ibm-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid == os.getuid() and _can_write(private / AS_IMPORTED):
        return private / AS_IMPORTED
    return Path(tempfile.mkdtemp(prefix="ecogen-ibm-"))


def _can_write(folder: Path) -> bool:
    if not os.access(folder, os.F_OK):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Lets one process compile at a time. That only saves work, so the lock may fail or hold on one node only."""
    with ExitStack() as held:
        with suppress(OSError):
            fcntl.flock(held.enter_context((cache_folder() / "lock").open("w")), fcntl.LOCK_EX)
        yield


class KernelCache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function. Functions from outside the kernels are never kept."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.function, self.options = function, options

    def entry(self, signature: Any) -> Path:
        function, code = self.function, self.function.__code__
        enclosed = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        kernel = function.__module__, function.__qualname__, code.co_firstlineno, code.co_code, enclosed
        compiler = sys.implementation.cache_tag, sys.abiflags, numba.__version__, llvmlite.__version__, np.__version__
        processor = cpu_target.target_context.codegen().magic_tuple()
        digest = hashlib.sha256(repr((kernel, str(signature), self.options, compiler, processor)).encode())
        return cache_folder() / f"{function.__name__}-{digest.hexdigest()[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = b""
        with suppress(OSError):
            content = self.entry(signature).read_bytes()
        checksum, code = content[:32], content[32:]
        if checksum == hashlib.sha256(code).digest():
            return CompileResult._rebuild(context, *pickle.loads(code))
        while before_compiling:
            before_compiling.pop()()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self.function.__module__.startswith("ibm.kernels.") or compiled.library.has_dynamic_globals:
            return
        if source_hash() == AS_IMPORTED:  # after an upgrade, a running process holds old code, or a mixture
            code = dumps(compiled._reduce())
            with suppress(WriteError):  # a full disk only costs compiling again
                write_whole(self.entry(signature), hashlib.sha256(code).digest() + code)
