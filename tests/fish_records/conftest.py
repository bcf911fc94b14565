import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from ibm.fish_records.reading import read_records
from ibm.support.errors import UserError


@pytest.fixture
def fish():
    """A plain table of 240 fish, in the years 2000 to 2003."""
    random = np.random.default_rng(1)
    age = np.tile(np.arange(1, 7), 40)
    length = (10 + 8 * age + random.normal(0, 3, age.size)).round(1)
    return pd.DataFrame(
        {"year": 2000 + np.arange(240) // 60, "age": age, "length": length, "mature": 1 * (length > 35)}
    )


@pytest.fixture
def read():
    return lambda file, **keys: read_records({"file": file, **keys})


@pytest.fixture
def refused(read):
    def message(file, **keys):
        with pytest.raises(UserError) as caught:
            read(file, **keys)
        return str(caught.value)

    return message


@pytest.fixture
def run_r(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    return lambda code: subprocess.run(["Rscript", "--vanilla", "-e", code], cwd=tmp_path, check=True)
