"""The worked example, with errors worked out apart from the calibration's own code."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibm
from ibm.calibration.calibration_file import CalibrationInputs

EXAMPLE = Path(__file__).parents[2] / "examples" / "cod"


@pytest.fixture
def cod(real_data, tmp_path):
    for path in EXAMPLE.glob("*.toml"):
        shutil.copy(path, tmp_path)
    (tmp_path / "data").symlink_to(real_data / "cod")
    return tmp_path


def errors(study, replicates):
    """Of A50 and ln SSB in 1946-2005, with a seed that the fit never used."""
    runs = ibm.run(study, overrides={"seed": 1, "replicates": replicates}, workers=1)
    simulated = runs[["a50", "ssb"]].mean("replicate").to_dataframe().loc[1946:2005]
    a50 = pd.read_csv(study.parent / "data/nea_cod_a50_l50_by_year.csv", index_col="year").a50_yr
    ssb = pd.read_csv(study.parent / "data/nea_cod_summary_ices2021.csv", index_col="year").ssb_t * 1e3
    residuals = [simulated.a50 - a50.loc[1946:2005], np.log(simulated.ssb / ssb.loc[1946:2005])]
    return np.sqrt(np.mean(np.square(residuals), axis=1))


@pytest.mark.slow
def test_the_fitted_cod_meets_its_targets_on_fresh_replicates(cod):
    """The margin in A50 is only 0.015, and its RMSE has a standard error of 0.07 / sqrt(replicates)."""
    assert all(errors(cod / "fitted.toml", 256) <= [0.6, 0.4])


@pytest.mark.slow
def test_the_best_fit_without_evolution_misses_them(cod):
    assert all(errors(cod / "fitted-without-evolution.toml", 8) > [0.6, 0.4])


def test_the_calibration_files_are_valid_and_fit_nothing_after_2005(cod):
    (cod / "grid-gmax").mkdir()
    (cod / "grid-gmax" / "fitted.toml").write_text('base = "../cod.toml"')
    inputss = [CalibrationInputs(cod / f"{name}.toml", None) for name in ("fit", "grid-gmax", "grid-cvs")]
    assert max(series.years.max() for inputs in inputss for series in inputs.targets) == 2005
    assert [len(inputs.space.grid()) for inputs in inputss[1:]] == [31, 2401]
