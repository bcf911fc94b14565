"""Writes files safely: no file is left half-written, locks keep processes apart, and a full disk is reported."""

import errno
import fcntl
import hashlib
import io
import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from ibm.support.errors import UserError

UNFINISHED = ".partial"  # the ending that zarr gives its temporary files too
GONE = (errno.ENOENT, errno.ESTALE)  # the second is NFS's word for a file that another machine deleted
_ATTEMPTS = 20
_NAMED_LOCKS = 2**56  # the bytes from here on stand for names, and those before for numbers
T = TypeVar("T")


class WriteError(UserError):
    """Reports that the disk failed, so that no run is blamed for it."""


class Vanished(WriteError):
    """Reports that a file or its folder was deleted while it was being written."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, full = error.strerror or error, error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Free some space" if full else "Choose a place where you may write, or make this place writable"
        kind = Vanished if error.errno in GONE else WriteError
        raise kind(f"{path} cannot be written: {cause}. {fix}, and run the command again.") from error


def persistently(write: Callable[[], T]) -> T:
    """Writes again if the file vanishes, as it does when another job clears up after doing the same work."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(Vanished):
            return write()
    return write()


def temporary_name(name: str, token: str) -> str:
    return f".{name}.{token}{UNFINISHED}"


@contextmanager
def replacing(path: Path, by_way_of: Path | None = None) -> Iterator[Path]:
    """Yields a temporary path that replaces `path` if no error occurs. It lies in `by_way_of`, or beside `path`."""
    temporary = (by_way_of or path.parent) / temporary_name(path.name[:100], secrets.token_hex(4))
    try:
        with writing(path):
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(path: Path) -> None:
    """Makes the file's folder and tries to write there, so that a bad path is found before the work starts."""
    with writing(path):
        if path.is_dir():
            raise UserError(f"{path} cannot be written: it is a folder. Name a file.")
        if path.parent.is_file():
            raise UserError(f"{path} cannot be written: {path.parent} is not a folder. Choose another place.")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()


def write_whole(path: Path, content: bytes) -> None:
    """Writes the file so that it holds either all of `content` or what it held before."""
    require_writable(path)
    with replacing(path) as temporary:
        temporary.write_bytes(content)


class _ErrorDeferringFile(io.FileIO):
    """Stores the error of a failed write, instead of raising it."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        return 0 if self.error else super().truncate(size)


@contextmanager
def open_for_hdf5(path: Path) -> Iterator[BinaryIO]:
    """Opens a file for h5py. HDF5 cannot close its objects after a failed write, so the error is raised later."""
    with _ErrorDeferringFile(path, "w+") as file:
        try:
            yield file
        finally:
            if file.error:
                raise file.error


class Locks:
    """Locks names and ranges of numbers between processes, as bytes of one empty file.

    The locks of a process are freed when it dies. They only spare repeated work: some file systems have no locks, and
    on others a lock silently holds only on its own node.
    """

    def __init__(self, path: Path) -> None:
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)

    def _set(self, what: str | range, mode: int) -> None:
        if isinstance(what, str):
            place = _NAMED_LOCKS + int.from_bytes(hashlib.blake2b(what.encode(), digest_size=7).digest())
            what = range(place, place + 1)
        fcntl.lockf(self._descriptor, mode, len(what), what.start)

    def take(self, what: str | range, *, shared: bool = False) -> bool:
        """Tries to take the lock without waiting. Returns False if another process is known to hold it."""
        try:
            self._set(what, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.EAGAIN, errno.EACCES)
        return True

    def release(self, what: str | range) -> None:
        with suppress(OSError):
            self._set(what, fcntl.LOCK_UN)

    def close(self) -> None:
        """Frees every lock of this process on the file, including locks taken through other `Locks`."""
        with suppress(OSError):
            os.close(self._descriptor)


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Expands a leading ~. As in a shell, a ~ that names no user stays, where `Path.expanduser` would raise."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
