"""Changes many files of a store as one, whoever else tries the same, wherever a process is killed, and with no lock.

A change is drafted in a private folder. Renaming that to the change's name decides it, since only one such renaming
can succeed. Then anybody may carry it out, by renamings that each can succeed only once. So a slow process undoes
nothing.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ibm.results.chunk_files import WORK_FOLDER
from ibm.support.files import GONE, UNFINISHED

_PREFIX = "change-from-"
_METADATA = "zarr.json"
_TAKEN = (errno.ENOTEMPTY, errno.EEXIST)


class Change:
    """The one that follows the store's having this many replicates: 0 for its creation."""

    def __init__(self, store: Path, replicates: int) -> None:
        self.store = store
        self.folder = store / WORK_FOLDER / f"{_PREFIX}{replicates}"

    @property
    def is_decided(self) -> bool:
        return self.folder.exists()

    def propose(self, draft: Callable[[Path], list[Path]]) -> None:
        """`draft` fills a folder with the store's new files, and returns the store's folders that must go first."""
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
        """The root's attributes come last, so whoever sees them sees the rest."""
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
    """Those that a killed process left, and that can no longer win."""
    for draft in (store / WORK_FOLDER).glob(f".{_PREFIX}*{UNFINISHED}"):
        if draft.with_name(draft.name.split(".")[1]).exists():
            shutil.rmtree(draft, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    """Unless somebody has already."""
    try:
        source.rename(target)
    except OSError as error:
        if error.errno not in (*GONE, *_TAKEN):
            raise


def _empty(old: Path) -> None:
    """But for an array's metadata. While that is there, the folder's successor cannot be moved here too."""
    with suppress(OSError):
        for path in old.iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name != _METADATA:
                path.unlink(missing_ok=True)
