"""The direct method on real records, beside the published answers. With -s, it prints the manual's tables."""

from pathlib import Path

import numpy as np
import pytest

import ibm
from ibm.pmrn.summaries import change_of

SURVEYS = Path(__file__).resolve().parents[3] / "shared" / "surveys"
pytestmark = pytest.mark.skipif(not SURVEYS.is_dir(), reason="the real records are not in ../shared/surveys")

# Lp50 at age 3 in cm, by the first and last cohort. Read from the figure of Feiner et al. (2025).
PERCH = {(1983, 1986): 15.9, (1987, 1991): 17.3, (1993, 1999): 18.5, (2000, 2005): 19.7, (2006, 2014): 22.0}
COD = {"file": str(SURVEYS / "BITSdata.RData"), "species": 126436, "quarter": 1, "sex": "female", "longitude": [15, 30]}
IMMATURE, DROPPED = [1, 61, "I"], [6, 66, "IX", "X"]
MATURE = [2, 3, 4, 5, 62, 63, 64, 65, "II", "III", "IV", "V", "VI", "VII", "VIII"]
RULE = {"immature": IMMATURE, "mature": MATURE, "dropped": DROPPED}


def moved_to_immature(*codes):
    return RULE | {"immature": [*IMMATURE, *codes], "mature": [code for code in MATURE if code not in codes]}


SWEDISH = [RULE, {"years": [2008, 2018], "immature": ["II"]}]
READINGS = {
    "Sweden, II immature from 2008": {"country": "SWE", "maturity": SWEDISH},
    "Sweden, II always mature": {"country": "SWE", "maturity": [RULE]},
    "Sweden, II always immature": {"country": "SWE", "maturity": [moved_to_immature("II")]},
    "Sweden, II and 5 always immature": {"country": "SWE", "maturity": [moved_to_immature("II", 5)]},
    "All countries, only 1, 61 and I immature": {"maturity": [RULE]},
    "All countries, II and 5 also immature": {"maturity": [moved_to_immature("II", 5)]},
}


def test_the_perch_match_the_published_norms():
    rule = {"immature": ["I"], "mature": ["M", "MAT", "F", "S"]}
    norms = ibm.pmrn.estimate({"file": str(SURVEYS / "perch-females.csv"), "length_unit": "mm", "maturity": [rule]})
    found = [norms.lp50.sel(age=3, cohort=slice(*cohorts)).mean().item() for cohorts in PERCH]
    print(np.round(found, 1))
    np.testing.assert_allclose(found, list(PERCH.values()), rtol=0.1)


def percent_change(norms, first, last):
    """Gives the change of the straight line through Lp50 at ages 2, 3 and 4, in percent."""
    line = norms.lp50.reindex(age=[2, 3, 4]).sel(cohort=slice(first, last)).polyfit("cohort", 1).polyfit_coefficients
    start = line.sel(degree=0) + line.sel(degree=1) * first
    return (100 * line.sel(degree=1) * (last - first) / start).values


@pytest.mark.slow
@pytest.mark.parametrize(
    "reading", [one if i == 0 else pytest.param(one, marks=pytest.mark.full_size) for i, one in enumerate(READINGS)]
)
def test_the_lp50_of_baltic_cod_falls(reading):
    trends = {}
    for method in ("direct", "demographic"):
        norms = ibm.pmrn.estimate(COD | READINGS[reading], method).squeeze("sex")
        change, trends[method] = change_of(norms), norms.trend.item()
        print(f"\n{reading}, {method}: {change.first}-{change.last}", (10 * change.trend).round(1), end=" ")
        print("1987-2003:", percent_change(norms, 1987, 2003).round(), "jumps:", norms.sizes.get("year", 0))
    assert trends["direct"] < 0
