"""Recognises and unpacks the files of R's save() and saveRDS()."""

import bz2
import gzip
import lzma
import re
import zlib
from io import BufferedIOBase
from pathlib import Path

from ibm.support.errors import UserError

_PACKINGS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_ZSTD = b"\x28\xb5\x2f\xfd"
_HEADER = re.compile(rb"(?:RD[XA][23]\r?\n)?(?:X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n)")
UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)


def is_r_file(path: Path) -> bool:
    """Recognises an R file by its start or its ending, so that a damaged file is reported as a damaged R file."""
    if path.suffix.lower() in (".rdata", ".rda", ".rds"):
        return True
    try:
        with opened(path) as file:
            return bool(_HEADER.match(file.read(16)))
    except UNPACKING_ERRORS:
        return False


def is_workspace(content: bytes) -> bool:
    """Says whether R reads the unpacked file with `load`, and not with `readRDS`."""
    return content.startswith(b"RD")


def unpack(path: Path, most_bytes: int, advice: str) -> bytes:
    """Returns the unpacked content. `advice` tells the user how to save a file that can be read."""
    try:
        with opened(path) as file:
            content = file.read(most_bytes + 1)
    except UNPACKING_ERRORS as error:
        raise UserError(f"{path}: the file is damaged or cut short ({error}). Copy or save it again.") from None
    if len(content) > most_bytes:
        raise UserError(f"{path}: holds over {most_bytes // 10**6} MB when unpacked. {advice}")
    if content.startswith(_ZSTD):
        raise UserError(f"{path}: is compressed with zstd, which cannot be read. {advice}")
    if not _HEADER.match(content):
        raise UserError(f"{path}: does not start as the files of R's save() and saveRDS() do. {advice}")
    return content


def opened(path: Path) -> BufferedIOBase:
    """Opens a file, and unpacks it while it is read if gzip, bzip2 or xz has packed it."""
    with path.open("rb") as file:
        start = file.read(6)
    for mark, opener in _PACKINGS.items():
        if start.startswith(mark):
            unpacked: BufferedIOBase = opener(path)  # type: ignore[operator]
            return unpacked
    return path.open("rb")
