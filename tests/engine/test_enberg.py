"""The published behaviour of Enberg et al. (2009), at the paper's own size of stock."""

import pytest
from stocks import simulate

F = "phase.harvest.fleet.trawl.f"
UNFISHED, LAST_DECADE = slice(100, 149), slice(240, 249)


@pytest.fixture(scope="module")
def results():
    scenarios = [{"name": str(f), F: f} for f in (0.3, 0.7, 0.9)] + [{"name": "frozen", F: 0.9, "evolution": False}]
    return simulate(
        {"base": "enberg2009", "replicates": 4, "schedule": ["spinup", "harvest"], "sweep": {"scenario": scenarios}}
    )


def test_the_unfished_stock_weighs_about_170_tonnes(results):
    assert float(results.biomass.sel(year=UNFISHED).mean()) == pytest.approx(1.7e5, rel=0.1)


@pytest.mark.parametrize(("f", "years"), [("0.3", 3), ("0.7", 5)])
def test_fishing_lowers_the_age_at_maturation(results, f, years):
    age = results.age_at_maturation.sel(scenario=f)
    assert float(age.sel(year=UNFISHED).mean() - age.sel(year=LAST_DECADE).mean()) == pytest.approx(years, abs=0.7)


def test_only_the_evolving_stock_withstands_the_hardest_fishing(results):
    assert (results.status.sel(scenario="frozen") == "extinct").all()
    assert (results.status.sel(scenario="0.9") == "done").all()


def test_each_trait_moves_the_published_way(results):
    for trait, sign in {"growth": -1, "pmrn_intercept": -1, "pmrn_slope": -1, "gsi": 1}.items():
        mean = results[f"mean_{trait}"].sel(scenario="0.7")
        assert (sign * (mean.sel(year=249) - mean.sel(year=149)) > 0).all(), trait
