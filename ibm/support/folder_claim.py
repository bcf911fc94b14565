"""Lets one command at a time write to a folder, such as that of a hindcast or a calibration.

A lock turns a second command away at once, and death frees it. Where locks do nothing, the second command takes over:
each command writes by way of a private folder, and a newcomer takes away those of all others. So no file of the
earlier command can arrive afterwards.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ibm.support.errors import UserError
from ibm.support.files import Locks, Vanished, persistently, replacing, writing

T = TypeVar("T")


class Claim:
    """A command takes the folder, writes to it, and closes its claim."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = folder / ".ibm-claim" / "lock"
        self._private = self._lock.with_name(secrets.token_hex(8))
        self._locks: Locks | None = None

    def close(self) -> None:
        if self._locks is None:
            return
        with suppress(OSError):
            shutil.rmtree(self._private)  # which fails if another command has taken over
            self._lock.unlink()
            self._lock.parent.rmdir()
        self._locks.close()
        self._locks = None

    def take(self, inspect: Callable[[], T]) -> T:
        """Returns what `inspect` finds in the folder once it is taken.

        `inspect` may refuse the folder. It is also called beforehand, so that a refused command disturbs no other.
        """
        inspect()
        persistently(self._take)
        return inspect()

    def _take(self) -> None:
        with writing(self.folder):
            self._lock.parent.mkdir(parents=True, exist_ok=True)
            locks = Locks(self._lock)
            if not locks.take("folder"):
                locks.close()
                raise UserError(f"Another command is at work in {self.folder}. Wait for it, or choose another folder.")
            self._locks = locks
            self._private.mkdir(exist_ok=True)
            for other in set(self._lock.parent.iterdir()) - {self._lock, self._private}:
                self._discard(other)

    def write(self, path: Path, content: bytes) -> None:
        """Afterwards the file holds either all of `content` or what it held before."""
        with self._unless_taken_over():
            # First, so that a command that has lost the folder adds no subfolder to it.
            with replacing(draft := self._private / "draft") as temporary:
                temporary.write_bytes(content)
            with writing(path):
                path.parent.mkdir(exist_ok=True)
                draft.replace(path)

    def remove(self, path: Path) -> None:
        """Deletes a file or a whole folder, if there is one."""
        with self._unless_taken_over(), writing(path):
            self._discard(path)

    def _discard(self, path: Path) -> None:
        try:
            discarded = path.rename(self._private / secrets.token_hex(8))
        except FileNotFoundError:
            if os.path.lexists(path):
                raise
            return
        if discarded.is_dir() and not discarded.is_symlink():
            shutil.rmtree(discarded, ignore_errors=True)
        else:
            discarded.unlink()

    @contextmanager
    def _unless_taken_over(self) -> Iterator[None]:
        try:
            yield
        except Vanished:
            raise UserError(
                f"Another command has taken over {self.folder}, or it was deleted. Give each command its own folder."
            ) from None


class Ledger:
    """Notes what a command wrote to its folder, so that the next one can tell whether the user has edited it."""

    def __init__(self, claim: Claim, path: Path) -> None:
        self.claim, self.path = claim, path
        try:
            self.entries: dict[str, Any] = dict(json.loads(path.read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            self.entries = {}

    def is_edited(self, name: str) -> bool:
        try:
            return _digest((self.claim.folder / name).read_bytes()) != self.entries.get(name)
        except OSError:
            return os.path.lexists(self.claim.folder / name)

    def write(self, name: str, text: str) -> None:
        """In this order, a kill leaves no file that looks edited."""
        if self.entries.get(name) != (digest := _digest(text.encode())):
            self.claim.remove(self.claim.folder / name)
            self.entries[name] = digest
            self.save()
        self.claim.write(self.claim.folder / name, text.encode())

    def save(self) -> None:
        self.claim.write(self.path, json.dumps(self.entries).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
