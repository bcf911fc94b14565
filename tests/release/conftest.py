import shutil
import tarfile

import pytest


@pytest.fixture
def written(request, tmp_path, monkeypatch):
    """Works in a folder that holds the inputs of the module's `RELEASE`, and what that release wrote from them."""
    release = request.module.RELEASE
    shutil.copytree(release / "inputs", tmp_path, dirs_exist_ok=True)
    with tarfile.open(release / "written.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
