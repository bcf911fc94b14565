"""Lets one command at a time write to a folder that it can resume, such as that of a hindcast or a calibration.

A lock turns a second command away at once, and the lock is freed when its process dies. Where locks do nothing, the
second command takes over: each command writes by way of a private folder, and a new command deletes the private folders
of all others. So no file of the earlier command can arrive afterwards.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ibm.support.errors import UserError
from ibm.support.safe_writing import Locks, Vanished, persistently, replacing, writing

T = TypeVar("T")


class ClaimedFolder:
    """A command takes the folder, reads and writes its files by name, and closes it.

    A user may edit the files named in `studies`. The ledger, a JSON file in the folder, holds the hash of each study as
    it was written, so that no edit is overwritten. A command may keep other entries there too.
    """

    def __init__(self, path: Path, ledger: str, studies: Sequence[str]) -> None:
        self.path, self._ledger_name, self._studies = path, ledger, studies
        self.ledger: dict[str, Any] = {}
        self._lock = path / ".ibm-claim" / "lock"
        self._private = self._lock.with_name(secrets.token_hex(8))
        self._locks: Locks | None = None

    def close(self) -> None:
        """Frees the folder for another command."""
        if self._locks is None:
            return
        with suppress(OSError):
            shutil.rmtree(self._private)  # which fails if another command has taken over
            self._lock.unlink()
            self._lock.parent.rmdir()
        self._locks.close()
        self._locks = None

    def take(self, inspect: Callable[[], T], *, force: bool = False) -> T:
        """Takes the folder, and returns what `inspect` then finds in it. `force` deletes any study that was edited.

        `inspect` may refuse the folder. It is also called beforehand, so that a refused command disturbs no other.
        """
        self.check(inspect, force=force)
        persistently(self._lock_out_others)
        found = self.check(inspect, force=force)
        for name in filter(self._is_edited, self._studies):
            self.remove(name)
        return found

    def check(self, inspect: Callable[[], T], *, force: bool = False) -> T:
        """Refuses the folder if `take` would refuse it, and changes nothing."""
        self.ledger = {}
        with suppress(ValueError, TypeError):  # there is none, or it is damaged
            self.ledger = dict(json.loads(self.read(self._ledger_name)))
        found = inspect()
        for name in () if force else self._studies:
            self._refuse_edit(name)
        return found

    def _lock_out_others(self) -> None:
        with writing(self.path):
            self._lock.parent.mkdir(parents=True, exist_ok=True)
            locks = Locks(self._lock)
            if not locks.take("folder"):
                locks.close()
                raise UserError(f"Another command is at work in {self.path}. Wait for it, or choose another folder.")
            self._locks = locks
            self._private.mkdir(exist_ok=True)
            for other in set(self._lock.parent.iterdir()) - {self._lock, self._private}:
                self._discard(other)

    def read(self, name: str) -> bytes:
        """Returns the content of a file, or no bytes if it cannot be read."""
        with suppress(OSError):
            return (self.path / name).read_bytes()
        return b""

    def write(self, name: str, content: str | bytes) -> None:
        """Writes a whole file or nothing. With the steps in this order, no kill makes a study look edited."""
        content = content.encode() if isinstance(content, str) else content
        with self._unless_taken_over():
            # First, so that a command that has lost the folder adds no subfolder to it.
            with replacing(draft := self._private / secrets.token_hex(8)) as temporary:
                temporary.write_bytes(content)
            self._refuse_edit(name)
            if name in self._studies and self.ledger.get(name) != (digest := hashlib.sha256(content).hexdigest()):
                if name not in self.ledger and self.read(name):  # an earlier release wrote it, and noted no hash
                    with writing(path := self.path / name):
                        path.rename(path.with_stem(f"{path.stem}-earlier"))
                self.remove(name)
                self.save_ledger(self.ledger | {name: digest})
            with writing(path := self.path / name):
                path.parent.mkdir(exist_ok=True)
                draft.replace(path)

    def save_ledger(self, entries: dict[str, Any]) -> None:
        self.ledger = entries
        self.write(self._ledger_name, json.dumps(entries))

    def _is_edited(self, name: str) -> bool:
        is_noted = name in self._studies and name in self.ledger and os.path.lexists(self.path / name)
        return is_noted and hashlib.sha256(self.read(name)).hexdigest() != self.ledger[name]

    def _refuse_edit(self, name: str) -> None:
        if self._is_edited(name):
            raise UserError(f"{self.path / name} has been edited, and would be replaced. Rename it, or delete it.")

    def remove(self, name: str) -> None:
        """Deletes a file or a whole subfolder, if there is one."""
        with self._unless_taken_over(), writing(self.path / name):
            self._discard(self.path / name)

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
                f"Another command has taken over {self.path}, or it was deleted. Give each command its own folder."
            ) from None
