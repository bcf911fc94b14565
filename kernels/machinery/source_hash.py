"""Hashes all source files of the kernels. The hash names their cache, since a kernel holds code from many files."""

import hashlib
from pathlib import Path


def source_hash() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


AS_IMPORTED = source_hash()
