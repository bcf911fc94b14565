"""The folder of a hindcast: resumed if it is the same one, and never overwritten unasked."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ibm.runner.launch import join_pool
from ibm.support.errors import UserError
from ibm.support.files import require_writable
from ibm.support.folder_claim import Claim, Ledger
from ibm.support.paths import expand_home

HISTORY, FUTURE, ERRORS, REPORT, STORE = "history.toml", "future.toml", "errors.csv", "report.html", "history.zarr"
FORMAT = 2  # version 1 had no number in its ledger
_KEPT = ".hindcast"


@contextmanager
def claim_on(path: str | Path | None) -> Iterator[Claim | None]:
    """Gives None if there is nothing to write: without a path, and on every MPI rank but the leader."""
    if path is None or not join_pool().leads:
        yield None
    else:
        with closing(Claim(expand_home(path))) as claim:
            yield claim


class Folder:
    def __init__(self, claim: Claim, fingerprint: str, *, force: bool) -> None:
        self.claim, self.path, self.kept = claim, claim.folder, claim.folder / _KEPT
        self._ledger = claim.take(lambda: self._inspect(fingerprint, force=force))
        for name in (HISTORY, FUTURE, ERRORS, REPORT):
            require_writable(self.path / name)
        if self._ledger.entries.get("case") != fingerprint:
            for name in (HISTORY, FUTURE, ERRORS, REPORT, STORE, _KEPT):
                claim.remove(self.path / name)
            self._ledger.entries = {"format": FORMAT, "case": fingerprint}
            self._ledger.save()

    def _inspect(self, fingerprint: str, *, force: bool) -> Ledger:
        path = self.path
        found = [name for name in (HISTORY, FUTURE, ERRORS, REPORT, STORE) if os.path.lexists(path / name)]
        ledger = Ledger(self.claim, self.kept / "written.json")
        if force or not found:
            return ledger
        if ledger.entries and "format" not in ledger.entries:
            raise UserError(
                f"{path} holds the hindcast of an earlier release. Its studies still run and its store still opens. "
                "This release fits and advises differently. Choose another folder, or pass --force to replace it."
            )
        if ledger.entries.get("case") != fingerprint:
            raise UserError(
                f"{path} holds {', '.join(found)}, not from these data and options. Choose another folder, or pass "
                "--force to replace them."
            )
        for name in filter(ledger.is_edited, (HISTORY, FUTURE)):
            raise UserError(f"{path / name} has been edited. Rename it, or pass --force to replace it.")
        return ledger

    def write(self, name: str, text: str) -> None:
        self._ledger.write(name, text)

    def read_fit(self, name: str) -> str:
        """Gives no text if that fit is not kept."""
        try:
            return (self.kept / name).read_text("utf-8", errors="replace")
        except OSError:
            return ""

    def keep_fit(self, name: str, text: str) -> None:
        self.claim.write(self.kept / name, text.encode())
