import shutil
import subprocess

import pytest


@pytest.fixture
def run_r(tmp_path):
    """Runs R code in the test's folder."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    return lambda code: subprocess.run(["Rscript", "--vanilla", "-e", code], cwd=tmp_path, check=True)
