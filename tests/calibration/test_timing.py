"""A study that counts its fish at the end of the year is a year ahead of an assessment of 1 January."""

import numpy as np
import pandas as pd
import pytest
from stocks import SMALL_COD, simulate

from ibm.calibration import calibrate
from ibm.support.errors import UserError

STEPS = np.repeat([0.5, 0.1, 0.9, 0.2], 5)
STUDY = {key: value for key, value in SMALL_COD.items() if key != "base"} | {
    "superindividual": 5,
    "schedule": ["spinup", "harvest"],
    "phase": {"spinup": {"years": 30}, "harvest": {"years": 20}},
    "phase.harvest.fleet.trawl.f": {str(30 + year): float(f) for year, f in enumerate(STEPS)},
}


@pytest.fixture(scope="module")
def ssb():
    return simulate("enberg2009", STUDY | {"sweep": {}, "seed": 9}).ssb.isel(replicate=0).to_series()


def settings_for(path, name="ssb", **keys):
    return {
        "base": "enberg2009",
        "method": "grid",
        "fitted": {"from": 30, "to": 48},
        "set": STUDY,
        "vary": {"spawning.min_spawners": [0, 1]},
        "observed": {name: {"file": str(path), "unit": "kg"} | keys},
    }


@pytest.mark.parametrize(
    ("later", "shift", "advice"), [(1, 0, "shift = -1"), (1, -1, None), (0, 0, None), (-3, 2, "shift = 3")]
)
def test_a_year_out_gets_a_caution_whose_advice_works(ssb, tmp_path, later, shift, advice):
    pd.DataFrame({"year": ssb.index + later, "ssb": ssb.values}).to_csv(tmp_path / "ssb.csv", index=False)
    fit = calibrate(settings_for(tmp_path / "ssb.csv", shift=shift), workers=1)
    said = [caution for caution in fit.cautions if "shift" in caution]
    assert [advice in caution for caution in said] == [True] * bool(advice)


def test_a_table_at_age_may_not_contradict_the_stated_unit(tmp_path):
    (tmp_path / "w.csv").write_text("Year/age (g),3\n31,310\n32,290\n33,300\n")
    with pytest.raises(UserError, match="'g', not 'kg'"):
        calibrate(settings_for(tmp_path / "w.csv", "weight_at_age", ages=[3]), workers=1)
