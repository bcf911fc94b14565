"""Advice on a real stock, against the answer that ICES's EqSim gives for it."""

import tomllib

import pytest

import ibm
from ibm.hindcast import hindcast


@pytest.mark.full_size
def test_north_sea_saithe_has_the_reference_points_of_eqsim(real_data):
    """EqSim gives an F_MSY of 0.308 on a grid of 0.031. With `-s`, this prints the figures of the manual."""
    advice = {"fbar_ages": [3, 6], "ssb_limit": 1.06e8, "biology_years": [2004, 2013]}
    stock = {
        "name": "North Sea saithe",
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {
            "folder": str(real_data.parent / "stocks/ices/saiNS"),
            "weight_unit": "kg",
            "number_unit": "thousands",
        },
        "advice": advice | {"recruitment_laws": ["ricker", "segmented"]},
    }
    error = {"assessment_sd": 0.24 / (1 - 0.42**2) ** 0.5, "assessment_autocorrelation": 0.42}
    changes = {"sweep.evolution": [False], "fleet.fishery": error}
    results = ibm.run(tomllib.loads(hindcast(stock, workers=1).future), overrides=changes, workers=1)
    found = ibm.analysis.reference_points(results).sel(period="late", evolution=False)
    print(f"\nF_MSY {found.f_msy:.3f}, precautionary F {found.f_precautionary:.3f}, {found.msy_median / 1e6:.0f} kt")
    assert 0.26 <= found.f_msy <= 0.35
    assert (found.f_precautionary, found.msy_median) == pytest.approx((0.375, 1.29e8), rel=0.15)
