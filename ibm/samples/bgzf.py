"""Writes blocked gzip, which any gzip reader opens, and which is the only kind that bcftools and tabix can index."""

import struct
import zlib
from collections.abc import Iterable, Iterator

_BLOCK = 0xFF00  # bytes of text, so that even a block that does not shrink stays within 64 KiB
# A gzip header with one extra field, "BC", whose value is the block's size less 1
_HEADER = b"\x1f\x8b\x08\x04\x00\x00\x00\x00\x00\xff\x06\x00BC\x02\x00"
_LEVEL = 4


def compressed(parts: Iterable[bytes]) -> Iterator[bytes]:
    waiting = b""
    for part in parts:
        waiting += part
        whole = len(waiting) - len(waiting) % _BLOCK
        yield from (_block(waiting[start : start + _BLOCK]) for start in range(0, whole, _BLOCK))
        waiting = waiting[whole:]
    if waiting:
        yield _block(waiting)
    yield _block(b"")  # which tells readers that the file is whole


def _block(text: bytes) -> bytes:
    packed = zlib.compress(text, _LEVEL, wbits=-zlib.MAX_WBITS)
    trailer = struct.pack("<II", zlib.crc32(text), len(text))
    return _HEADER + struct.pack("<H", len(_HEADER) + 2 + len(packed) + len(trailer) - 1) + packed + trailer
