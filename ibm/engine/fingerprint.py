"""A name for the code that results depend on, so that a store never mixes the work of two versions of it."""

import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_SOURCES = (
    "kernels/*.py",
    "ibm/biology/*.py",
    "ibm/engine/*.py",
    "ibm/fishery/*.py",
    "ibm/series.py",
    "ibm/study/cells.py",
    "ibm/study/merging.py",
    "ibm/study/schema.py",
)


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for pattern in _SOURCES:
        for source in sorted(_ROOT.glob(pattern)):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
