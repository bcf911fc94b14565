"""Allocates memory pages for the kernels. The first touch of a page is slow, so short runs reuse each other's."""

import mmap
import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from ibm.kernels.constants import Array

_WORTH_KEEPING = 2**24  # bytes; a run that needs more is long enough not to notice its faults
_spare: deque[mmap.mmap] = deque(maxlen=12)


def reserve(count: int, dtype: Any, *, sparse: bool = False, scratch: bool = False) -> Array:
    """Returns a page-aligned array of zeros, or of any values if `scratch`. A `sparse` array gets small pages."""
    size = max(1, count * np.dtype(dtype).itemsize)
    pages = next((pages for pages in list(_spare) if len(pages) == size), None)
    if pages is None:
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
        with suppress(AttributeError, OSError):  # not every system has huge pages
            pages.madvise(mmap.MADV_NOHUGEPAGE if sparse else mmap.MADV_HUGEPAGE)
    else:
        with suppress(ValueError):  # the garbage collector may have just pushed it out, with pages that it freed
            _spare.remove(pages)
        if not scratch:
            np.frombuffer(pages, np.uint8)[:] = 0
    array = np.frombuffer(pages, dtype, count)
    if size <= _WORTH_KEEPING:
        weakref.finalize(array, _spare.append, pages)  # every view keeps `array` alive
    return array


def move(source: Array, target: Array) -> None:
    """Copies `source` to the start of `target`, and frees its pages on the way, so that it is never held twice."""
    owner: Any = source
    while not isinstance(owner, mmap.mmap | None):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    step = _WORTH_KEEPING // source.itemsize
    for start in range(0, len(source), step):
        part = source[start : start + step]
        target[start : start + len(part)] = part
        if owner is not None and part.nbytes == _WORTH_KEEPING:
            with suppress(AttributeError, OSError):
                owner.madvise(mmap.MADV_DONTNEED, start * source.itemsize, _WORTH_KEEPING)
