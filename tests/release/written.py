"""What a release stored keeps opening, and what was written against it keeps running.

Each folder here is a release: its `inputs`, and the files that it wrote from them. Each has a module of tests.
"""

from pathlib import Path


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
