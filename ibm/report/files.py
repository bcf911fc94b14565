"""Writing a page or a figure so that a failure is explained and spoils no earlier file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ibm.errors import UserError


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        if path.is_dir():
            raise UserError(f"Cannot write {path}: it is a folder. Name a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as failure:
        cause = f"{failure.filename} is not a folder" if isinstance(failure, FileExistsError) else failure.strerror
        raise UserError(f"Cannot write {path}: {cause}. Choose another place.") from failure


def require_writable(path: Path) -> None:
    """Makes the file's folder and tries it, so that a bad path is found before the work and not after."""
    with _explained(path):
        tempfile.TemporaryFile(dir=path.parent).close()


def write_whole(path: Path, content: bytes) -> None:
    """Afterwards the file holds either all of `content` or what it held before."""
    with _explained(path):
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
