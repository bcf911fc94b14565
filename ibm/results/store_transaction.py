"""Changes many files of a store as one transaction, with no lock, even if processes compete or are killed.

A change is drafted in a private folder. Renaming that folder to the name of the change decides it, since only one such
renaming can succeed. Then any process may carry it out, by renamings that can each succeed only once. So a slow process
undoes nothing.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ibm.results.chunk_files import WORK_FOLDER
from ibm.support.safe_writing import GONE, UNFINISHED

_PREFIX = "change-from-"
_METADATA = "zarr.json"
_TAKEN = (errno.ENOTEMPTY, errno.EEXIST)


class StoreChange:
    """Creates or extends a store. It is named by the replicates that the store had before it: 0 for the creation."""

    def __init__(self, store: Path, replicates: int) -> None:
        self.store = store
        self.folder = store / WORK_FOLDER / f"{_PREFIX}{replicates}"

    @property
    def is_decided(self) -> bool:
        return self.folder.exists()

    def propose(self, draft: Callable[[Path], list[Path]]) -> None:
        """Drafts the change and tries to have it decided.

        `draft` fills a folder with the store's new files, and returns the store's folders that must be removed first.
        """
        private = self.folder.with_name(f".{self.folder.name}.{secrets.token_hex(8)}{UNFINISHED}")
        try:
            (private / "new").mkdir(parents=True)
            leaving = [str(path.relative_to(self.store)) for path in draft(private / "new")]
            (private / "leaving").write_text("\n".join(leaving))
            for path in private.rglob("*"):
                if path.is_file():
                    with path.open("rb+") as written:
                        os.fsync(written)
            private.rename(self.folder)
        except Exception:
            if not self.is_decided:  # else a rival has won, and may have moved what the draft was reading
                raise
        finally:
            shutil.rmtree(private, ignore_errors=True)

    def carry_out(self) -> None:
        """Moves the drafted files into the store. The root's attributes go last, so whoever sees them sees the rest."""
        for number, name in enumerate((self.folder / "leaving").read_text().splitlines()):
            _move(self.store / name, old := self.folder / f"old{number}")
            _empty(old)
        new = self.folder / "new"
        for folder, _, names in os.walk(new, topdown=False):
            target = self.store / Path(folder).relative_to(new)
            target.mkdir(exist_ok=True, parents=True)
            for name in sorted(names, key=_METADATA.__eq__):
                _move(Path(folder, name), target / name)
        shutil.rmtree(new, ignore_errors=True)


def delete_lost_drafts(store: Path) -> None:
    """Deletes the drafts that killed processes left, if another draft of the same change has won."""
    for draft in (store / WORK_FOLDER).glob(f".{_PREFIX}*{UNFINISHED}"):
        if draft.with_name(draft.name.split(".")[1]).exists():
            shutil.rmtree(draft, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    """Renames the file or folder, unless another process has renamed it."""
    try:
        source.rename(target)
    except OSError as error:
        if error.errno not in (*GONE, *_TAKEN):
            raise


def _empty(old: Path) -> None:
    """Empties a replaced folder, except for an array's metadata.

    While that file is there, a slow process cannot move the folder's successor to the same place.
    """
    with suppress(OSError):
        for path in old.iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name != _METADATA:
                path.unlink(missing_ok=True)
