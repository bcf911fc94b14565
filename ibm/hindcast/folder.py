"""The folder of a hindcast: resumed if it is the same one, and never overwritten unasked."""

import hashlib
import json
import os
import shutil
from pathlib import Path

from ibm.errors import UserError
from ibm.files import require_writable, write_whole, writing

HISTORY, FUTURE, ERRORS, REPORT, STORE = "history.toml", "future.toml", "errors.csv", "report.html", "history.zarr"
FORMAT = 2  # version 1 had no number in its ledger
_KEPT = ".hindcast"


class Folder:
    def __init__(self, path: Path, fingerprint: str, *, force: bool) -> None:
        self.path, self.kept = path, path / _KEPT
        self._ledger = self.kept / "written.json"
        try:
            ledger = dict(json.loads(self._ledger.read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            ledger = {}
        fresh = {"format": FORMAT, "case": fingerprint}
        self._written: dict[str, object] = ledger if ledger.get("case") == fingerprint else fresh
        is_same = self._written is ledger
        found = [name for name in (HISTORY, FUTURE, ERRORS, REPORT, STORE) if os.path.lexists(path / name)]
        if found and ledger and "format" not in ledger and not force:
            raise UserError(
                f"{path} holds the hindcast of an earlier release. Its studies still run and its store still opens. "
                "This release fits and advises differently. Choose another folder, or pass --force to replace it."
            )
        if found and not is_same and not force:
            raise UserError(
                f"{path} holds {', '.join(found)}, not from these data and options. Choose another folder, or pass "
                "--force to replace them."
            )
        for name in (HISTORY, FUTURE):
            if name in found and not force and _digest(path / name) != self._written.get(name):
                raise UserError(f"{path / name} has been edited. Rename it, or pass --force to replace it.")
        for name in (HISTORY, FUTURE, ERRORS, REPORT):
            require_writable(path / name)
        if not is_same:
            self._clear()
        self._save()

    def write(self, name: str, text: str) -> None:
        """The ledger comes first, so that a kill between the two leaves no file that looks edited."""
        self._written[name] = hashlib.sha256(text.encode()).hexdigest()
        self._save()
        write_whole(self.path / name, text.encode())

    def _save(self) -> None:
        write_whole(self._ledger, json.dumps(self._written).encode())

    def _clear(self) -> None:
        with writing(self.path):
            for name in (HISTORY, FUTURE, ERRORS, REPORT, STORE, _KEPT):
                if (old := self.path / name).is_dir() and not old.is_symlink():
                    shutil.rmtree(old)
                else:
                    old.unlink(missing_ok=True)


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None
