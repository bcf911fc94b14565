"""Names the files in a hindcast's folder, and decides whether the folder is resumed, refused or replaced."""

import os
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

from ibm import mpi
from ibm.support.errors import UserError
from ibm.support.folder_claim import ClaimedFolder
from ibm.support.safe_writing import expand_home, require_writable

HISTORY, FUTURE, ERRORS, REPORT, STORE = "history.toml", "future.toml", "errors.csv", "report.html", "history.zarr"
KEPT = ".hindcast"  # holds the ledger and the finished fits
FORMAT = 3  # version 2 had equal individuals, and version 1 had no number in its ledger
_FILES = (HISTORY, FUTURE, ERRORS, REPORT)
REPLACED = (*_FILES, STORE, KEPT)


def hindcast_folder(path: str | Path | None) -> AbstractContextManager[ClaimedFolder | None]:
    """Opens the folder, or gives None if nothing is written: without a path, and on every MPI rank but the leader."""
    if path is None or not mpi.join().leads:
        return nullcontext()
    return closing(ClaimedFolder(expand_home(path), f"{KEPT}/written.json", (HISTORY, FUTURE)))


def begin_or_resume(folder: ClaimedFolder, fingerprint: str, *, force: bool) -> None:
    """Takes the folder, and keeps the work in it only if that was done on inputs with this fingerprint."""
    folder.take(lambda: None if force else _refuse_another_hindcast(folder, fingerprint), force=force)
    for name in _FILES:
        require_writable(folder.path / name)
    if (folder.ledger.get("format"), folder.ledger.get("case")) != (FORMAT, fingerprint):
        for name in REPLACED:
            folder.remove(name)
        folder.save_ledger({"format": FORMAT, "case": fingerprint, HISTORY: None, FUTURE: None})


def _refuse_another_hindcast(folder: ClaimedFolder, fingerprint: str) -> None:
    found = [name for name in (*_FILES, STORE) if os.path.lexists(folder.path / name)]
    if found and folder.ledger and folder.ledger.get("format", 1) in range(FORMAT):
        raise UserError(
            f"{folder.path} holds the hindcast of an earlier release. Its studies still run and its store still opens. "
            "This release fits and advises differently. Choose another folder, or pass --force to replace it."
        )
    if found and folder.ledger.get("case") != fingerprint:
        raise UserError(
            f"{folder.path} holds {', '.join(found)}, not from these data and options. Choose another folder, or pass "
            "--force to replace them."
        )
