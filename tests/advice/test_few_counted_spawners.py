"""Counted individuals are judged by their effective spawners, unless the stock is so small that its chance is real."""

import re

import numpy as np
import pytest
import xarray as xr
from stocks import SMALL_ARCTIC_COD, SMALL_COD, simulate

import ibm
from ibm.analysis import impact
from ibm.cautions.on_results import examined, has_few_spawners
from ibm.cautions.too_few_individuals import sampled_risk
from ibm.results import out_of_core
from ibm.results.cell_lookup import extinct_runs

FEEDING, TRAWL = "phase.projection.fleet.feeding.f", "phase.harvest.fleet.trawl.f"
ARCTIC = SMALL_ARCTIC_COD | {"replicates": 4, "phase": {"burnin": {"years": 15}, "projection": {"years": 40}}}
NOISY = {"recruitment.year_sd": 0.3}
A_FIFTIETH = {"founders.number": 2000, "recruitment.beta": 50 * 2.346e-11, "crowding.reference_biomass": 1.75e5 / 50}


def advised(cautions):
    return max(map(int, re.findall(r"`cohort_size` to (\d+) or more", str(cautions))))


def risk_of(results, limit):
    return sampled_risk(results, limit, results.year >= results.year[-20])


def usual_lowest(results):
    return float(results.ssb.isel(year=slice(-20, None)).min("year").median())


@pytest.mark.parametrize("record", [[], ["spawning"]])
def test_means_are_left_out_until_the_advised_size_is_taken(record):
    keys = {"record": record, "sweep": {"evolution": [True, False], "cohort_size": [4, 256]}}
    results = simulate(ARCTIC, keys)
    found = impact(results).sel(measure="catch")
    assert found.difference.isnull().values.tolist() == [True, False]
    assert "(at cohort_size = 4)" in found.cautions and "superindividual" not in found.cautions
    assert "spawners" not in examined(results.sel(cohort_size=advised(found.cautions))).cautions


def test_each_cell_is_judged_by_its_own_kind_of_individuals():
    scenarios = [{"superindividual": 3e7}, {"cohort_size": 4}, {"superindividual": 1e6}, {"cohort_size": 256}]
    results = simulate(ARCTIC, {"spawning.min_spawners": 0, "sweep": {"scenario": scenarios}})
    assert has_few_spawners(results).values.tolist() == [True, True, False, False]
    assert "`superindividual` to" in results.cautions and "`cohort_size` to" in results.cautions
    assert "cohort_size" not in examined(results.isel(scenario=[0, 3])).cautions
    assert "superindividual" not in examined(results.isel(scenario=[1, 2])).cautions


def test_a_stock_that_sampling_carries_below_its_threshold_died_by_chance():
    results = examined(simulate(ARCTIC, {"sweep": {FEEDING: [0.9, 2], "cohort_size": [2, 256]}}))
    assert extinct_runs(results).sel(cohort_size=256).values.tolist() == [0, 4]
    assert extinct_runs(results).sel(cohort_size=2, f=0.9).isnull()
    assert "Runs died out" in results.cautions and "min_spawners" not in results.cautions
    assert advised(results.cautions) >= 256


@pytest.mark.parametrize("record", [[], ["spawning"]])
def test_a_small_stock_gets_no_caution_since_its_chance_is_real(record):
    keys = {"cohort_size": 256, "replicates": 4, "record": record, "phase.harvest.years": 60}
    results = simulate(SMALL_COD, keys | A_FIFTIETH | {"evolution": False, "sweep": {TRAWL: [0.2, 1.5]}})
    assert results.effective_spawners.sel(f=0.2).median() < 50
    assert extinct_runs(examined(results)).values.tolist() == [0, 4] and not results.cautions
    assert not risk_of(results, usual_lowest(results.sel(f=0.2))).cautions


def test_a_risk_near_the_limit_is_left_out_until_the_advised_size_is_taken(monkeypatch):
    results = simulate(ARCTIC, NOISY | {"sweep": {"cohort_size": [24, 256]}})
    assert not has_few_spawners(results).any()
    limit = usual_lowest(results.sel(cohort_size=256))
    near = risk_of(results, limit)
    assert near.is_artefact.values.tolist() == [True, False] and advised(near.cautions) == 256
    assert not risk_of(results.sel(cohort_size=256), limit).cautions
    assert not risk_of(results, 1.9 * limit).prevails.any()  # all runs fall far below this limit
    monkeypatch.setattr(out_of_core, "PIECE_BYTES", 1)
    assert risk_of(results, limit).cautions == near.cautions


def test_without_yearly_noise_only_single_fish_have_a_risk_near_the_limit():
    steady = {"cohort_size": 256, "replicates": 4, "sweep": {}, "growth.year_sd": 0, "recruitment.year_sd": 0}
    for study, keys, is_artefact in ((ARCTIC, {}, True), (SMALL_COD, A_FIFTIETH | {"record": ["spawning"]}, False)):
        results = simulate(study, steady | keys)
        assert risk_of(results, usual_lowest(results)).is_artefact == is_artefact


def test_good_and_bad_years_from_python_stand_out_from_the_sampling_of_counted_individuals(tmp_path):
    (tmp_path / "own.py").write_text(
        "import numpy as np\ndef weather(fish, stock, sd):\n"
        "    fish.natural_risk[:] = np.exp(sd * np.random.normal())\n"
    )
    process = {"function": f"{tmp_path}/own.py:weather", "after": "census", "counts": True}
    keys = {"cohort_size": 256, "process.own": process, "sweep": {"process.own.arguments.sd": [0, 0.4]}}
    results = simulate(ARCTIC, keys)
    [caution] = risk_of(results, 1.0).cautions
    assert "(at sd = 0)" in caution and "or raise `cohort_size` if" in caution


def test_lean_years_are_the_same_from_a_store_read_in_pieces(tmp_path, monkeypatch):
    results = ibm.run(ARCTIC, tmp_path / "cod.zarr", overrides={"sweep": {"cohort_size": [False, 4]}}, workers=1)
    monkeypatch.setattr(out_of_core, "PIECE_BYTES", 1)
    assert np.isnan(results.effective_spawners[0]).all()
    xr.testing.assert_equal(has_few_spawners(ibm.open(tmp_path / "cod.zarr")), has_few_spawners(results))
    assert has_few_spawners(results).values.tolist() == [False, True]


def test_no_rate_of_extinction_is_given_for_a_stock_that_depends_on_rare_fish():
    """Only the 0.2% that mature at age 1 escape this fishery, and 256 individuals a year often have none of them."""
    study = {"base": "zimmermann2015", "founders.number": 1e5, "recruitment.beta": 1e-4, "cohort_size": 256}
    study |= {"fleet.trawl.selectivity.l50": 30, "phase.pristine.years": 20, "phase.harvest.years": 30}
    results = simulate(study, {TRAWL: 3, "replicates": 100, "sweep": {}})
    assert (results.status == "extinct").any() and extinct_runs(examined(results)).isnull()
    assert advised(results.cautions) >= 4096
