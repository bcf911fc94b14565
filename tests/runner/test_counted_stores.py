"""Stores, shared spin-ups and saved populations keep counted and equal individuals apart."""

import h5py
import numpy as np
import pytest
from stocks import SMALL_COD, assert_same_bits, simulate

import ibm
from ibm.report.sections.study_overview import summary
from ibm.samples.chosen_population import choose_population
from ibm.study import load_study
from ibm.study.population_file import means_of_the_living

COUNTED = {key: value for key, value in SMALL_COD.items() if key != "superindividual"}
COUNTED |= {"cohort_size": 32, "sweep": {}}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("counted") / "cod.zarr"
    ibm.run(COUNTED | {"keep_population": True, "schedule": ["spinup", "harvest"], "phase": {}}, path, workers=1)
    return path


def saved(store):
    return {"schedule": ["moratorium"], "founders": {"source": "saved", "file": next(store.glob("populations/*.h5"))}}


def test_each_cell_of_a_mixed_sweep_is_the_study_run_alone():
    scenarios = [{"superindividual": 50}, {"cohort_size": 16}, {}]
    swept = simulate(COUNTED, {"sweep": {"scenario": scenarios, "phase.harvest.fleet.trawl.f": [0.1, 0.3]}})
    for number, keys in enumerate(scenarios):
        alone = simulate(COUNTED, keys | {"phase.harvest.fleet.trawl.f": 0.3})
        assert_same_bits(swept.sel(scenario=number, f=0.3), alone, ["ssb", "catch"])


def test_a_store_is_extended_only_with_its_own_cohort_size(tmp_path):
    path = tmp_path / "cod.zarr"
    ibm.run(COUNTED, path, workers=1)
    for other in ({"cohort_size": 16}, {"superindividual": 20}, {"cohort_size": False}):
        with pytest.raises(ibm.UserError, match="cohort_size"):
            ibm.run(COUNTED, path, overrides=other, workers=1)
    extended = ibm.run(COUNTED, path, overrides={"replicates": 2}, workers=1)
    assert_same_bits(extended, simulate(COUNTED, {"replicates": 2}), ["ssb", "effective_spawners"])


@pytest.mark.parametrize(
    ("keys", "ours"), [({"cohort_size": 16}, "cohort_size = 16"), ({"superindividual": 1}, "superindividual = 1")]
)
def test_saved_founders_must_have_the_same_cohort_size(store, keys, ours):
    with pytest.raises(ibm.UserError, match=f"was saved with cohort_size = 32, and this study has {ours}"):
        load_study(COUNTED | {"phase": {}}, saved(store) | keys)


def test_saved_fish_are_weighted_by_their_counts(store):
    study = load_study(COUNTED | {"phase": {}}, saved(store))
    path, first = saved(store)["founders"]["file"], simulate(study).isel(replicate=0, year=0)
    assert study.cell(0).founder_fish == first.abundance
    assert means_of_the_living(path)["pmrn_intercept"] == pytest.approx(float(first.mean_pmrn_intercept), rel=1e-6)
    with h5py.File(path) as file:
        assert np.ptp(file["fish/count"][()][file["fish/alive"][()] != 0]) > 100


def test_a_sample_is_refused_with_the_key_that_loci_need(store):
    with pytest.raises(ibm.UserError, match=r"no loci.*`superindividual` in place of `cohort_size`"):
        choose_population(store, [], None, None)


def test_the_report_gives_the_cohort_size():
    rows = dict(summary(simulate(COUNTED)).blocks[0].rows)
    assert rows["Simulated individuals in each year class"].startswith("up to 32,")
    assert "Fish in one simulated individual" not in rows
