"""Writes a file that the user asked for. It replaces no file of theirs unasked, and a kill leaves no part of it."""

import glob
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ibm.support.errors import UserError
from ibm.support.safe_writing import replacing, require_writable, temporary_name


@dataclass(frozen=True)
class Output:
    path: Path
    force: bool | None = None  # None if the command has no --force
    mark: bytes | None = None  # an existing file that holds it is an earlier one of ours, and is replaced

    def refuse_existing(self) -> None:
        if self.force or not os.path.lexists(self.path):
            return
        with suppress(OSError):
            if self.mark and self.path.is_file() and self.mark in self.path.read_bytes():
                return
        reason = ", and ecogen-ibm did not mark it as its own" if self.mark else ""
        remedy = "delete it" if self.force is None else "pass --force to replace it"
        raise UserError(f"{self.path} exists{reason}. Choose another name, or {remedy}.")

    def check(self) -> None:
        """Refuses a path that cannot or may not be written. Call it before the work, so that no work is wasted."""
        require_writable(self.path)
        self.refuse_existing()

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """Gives a temporary path to write to, which then becomes the file. Deletes drafts that killed commands left."""
        self.check()
        for lost in self.path.parent.glob(temporary_name(glob.escape(self.path.name[:100]), "[0-9a-f]" * 8)):
            with suppress(OSError):
                lost.unlink()
        with replacing(self.path) as temporary:
            with _unnamed_until_whole(temporary) as draft:
                yield draft
            self.refuse_existing()  # another command may have written it meanwhile

    def write(self, content: bytes) -> None:
        with self.drafting() as draft:
            draft.write_bytes(content)


@contextmanager
def _unnamed_until_whole(path: Path) -> Iterator[Path]:
    """Gives a file with no name, which vanishes if the process dies, and names it `path` when it is whole.

    NFS, Windows' drives and macOS have no such files, so there it gives `path` itself.
    """
    with ExitStack() as stack:
        try:
            stack.callback(os.close, descriptors := os.open("/proc/self/fd", os.O_RDONLY))
            stack.callback(os.close, unnamed := os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666))
        except (OSError, AttributeError):
            unnamed = -1
        if unnamed < 0:
            yield path
        else:
            yield Path(f"/proc/self/fd/{unnamed}")
            os.fsync(unnamed)
            os.link(str(unnamed), path, src_dir_fd=descriptors)
