"""What a release stored keeps opening, and what was written against it keeps running.

Each folder here is a release: its `inputs`, and the files that it wrote from them. Each has a module of tests.
"""

import shutil
import tarfile
from pathlib import Path


def unpack(release, folder):
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    with tarfile.open(release / "written.tar.xz") as archive:
        archive.extractall(folder, filter="data")


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
