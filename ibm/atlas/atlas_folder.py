"""Opens the folder of an atlas, and writes files there without losing an edit. Many jobs may do so at once."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from ibm.support.errors import UserError
from ibm.support.safe_writing import write_whole, writing

TABLE, PAGE, FIGURE = "atlas.csv", "atlas.html", "atlas.png"
_WRITTEN = ".atlas"  # holds an empty file for each content that was written, named by its hash


def check_folder(folder: Path) -> None:
    """Refuses a path that holds anything but an atlas. It changes nothing on the disk."""
    with writing(folder):
        # In this order, because another element of an array may be beginning the atlas just now.
        is_occupied = folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*")))
        if is_occupied and not (folder / _WRITTEN).is_dir():
            raise UserError(
                f"{folder} holds something other than an atlas, so it is left alone. Choose another folder."
            )


def open_folder(folder: Path) -> None:
    check_folder(folder)
    with writing(folder):
        (folder / _WRITTEN).mkdir(parents=True, exist_ok=True)


def _mark_of(folder: Path, content: bytes) -> Path:
    return folder / _WRITTEN / hashlib.sha256(content).hexdigest()


def set_aside_if_edited(folder: Path, path: Path, note: Callable[[str], None]) -> None:
    """Renames a file of the atlas if the atlas did not write it as it now is."""
    with writing(path), suppress(FileNotFoundError):
        if not _mark_of(folder, path.read_bytes()).exists():
            names = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
            kept = path.rename(next(name for name in names if not os.path.lexists(name)))
            note(f"{path} had been edited, so it is kept as {kept.name}.")


def write_keeping_edits(folder: Path, path: Path, content: bytes, note: Callable[[str], None]) -> None:
    with writing(path):
        _mark_of(folder, content).touch()
    set_aside_if_edited(folder, path, note)
    write_whole(path, content)
