import numpy as np
import pytest
from stocks import SMALL_COD, assert_same_bits, simulate

from ibm import UserError
from ibm.study import load_study

F = "phase.harvest.fleet.trawl.f"


def swept(sweep):
    return load_study(SMALL_COD | {"sweep": sweep})


def test_every_combination_is_a_cell():
    study = swept({F: [0.1, 0.2], "seed": [1, 2, 3]})
    combinations = [(cell.phases[1].conditions.fleet["trawl"].f, cell.settings.seed) for cell in study.cells()]
    assert combinations == [(f, seed) for f in (0.1, 0.2) for seed in (1, 2, 3)]


def test_a_range_has_both_ends_and_the_decimals_as_written():
    assert swept({F: {"from": 0.2, "to": 1.2, "step": 0.01}}).dimensions["f"] == [n / 100 for n in range(20, 121)]
    assert swept({"seed": {"from": 5, "to": 1, "step": -2}}).dimensions["seed"] == [5, 3, 1]


@pytest.mark.parametrize(
    ("sweep", "names"),
    [
        ({F: [0.1], "evolution": [True]}, ["f", "evolution"]),
        ({"phase": {"harvest": {"years": [1]}}}, ["years"]),
        ({F: [0.1], "phase.spinup.fleet.trawl.f": [0]}, [F, "phase.spinup.fleet.trawl.f"]),
        ({"newborn.age": [1]}, ["newborn.age"]),
        ({"growth.environment": [1], "record": [["growth"]]}, ["growth.environment", "record"]),
        ({"crowding": [{"strength": 0.1}], "record": [["growth"]]}, ["sweep.crowding", "record"]),
    ],
)
def test_a_dimension_is_named_by_its_last_word_unless_that_is_taken(sweep, names):
    assert list(simulate(SMALL_COD | {"sweep": sweep}).biomass.dims) == [*names, "replicate", "year"]


def test_overrides_add_to_the_sweep_or_replace_it():
    assert list(load_study("enberg2009", {f"sweep.{F}": [0.1]}).dimensions) == ["evolution", "f"]
    assert load_study("enberg2009", {"sweep.evolution": [False]}).dimensions == {"evolution": [False]}
    assert load_study("enberg2009", {"sweep": {}, "evolution": False}).dimensions == {}


def test_a_scenario_sets_several_keys():
    study = swept({"scenario": [{"name": "now"}, {"name": "hard", F: 0.8, "fleet.trawl.selectivity.l50": 50}]})
    fleets = [cell.phases[1].conditions.fleet["trawl"] for cell in study.cells()]
    assert study.dimensions == {"scenario": ["now", "hard"]}
    assert [(fleet.f, fleet.selectivity.l50) for fleet in fleets] == [(0.3, 85), (0.8, 50)]


@pytest.mark.parametrize("order", [list, reversed])
def test_a_swept_variant_does_not_wipe_out_another_swept_key(order):
    sweep = {"growth.year_sd": [0.1, 0.3], "scenario": [{"growth.law": "linear", "growth.gonad_cost": 1}]}
    study = swept(dict(order(sweep.items())))
    assert [cell.phases[0].conditions.growth.year_sd for cell in study.cells()] == [0.1, 0.3]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"evolution": [True, False], "scenario": [{"evolution": True}]}, "evolution: is set by two dimensions"),
        ({"fleet.trawl.max_f": [1], "scenario": [{"fleet.trawl": False}]}, "fleet.trawl: is set by two dimensions"),
        ({"growth": [{"year_sd": 0}], "growth.year_sd": [0.1]}, "already swept"),
        ({"seed": [1, 1]}, "has 1 twice"),
        ({"seed": []}, "must be a list of values"),
        ({"sed": [1]}, "Did you mean 'seed'"),
        ({"seed": [1, -1]}, "sweep: seed: must be at least 0"),
        ({"fleet": [3]}, "must be a table"),
        ({"replicates": [1, 2]}, "cannot be swept"),
        ({"phase.a/b.years": [1]}, "slash"),
        ({"seed": {"from": 1, "to": 4, "step": 2}}, "steps of 2 do not lead from 1 to 4"),
        ({"seed": {"from": 1, "to": 4, "step": 0}}, "steps of 0"),
        ({"seed": {"from": 1, "to": 4}}, "step: is missing"),
    ],
)
def test_a_faulty_sweep_is_refused(sweep, message):
    with pytest.raises(UserError, match=message):
        swept(sweep)


def test_a_cell_gives_what_the_same_study_gives_alone():
    grid = simulate(SMALL_COD | {"sweep": {F: [0.1, 0.6], "evolution": [True, False]}})
    alone = simulate(SMALL_COD, {F: 0.6, "evolution": False})
    assert_same_bits(grid.sel(f=0.6, evolution=False), alone)


def test_shorter_cells_are_padded_and_have_phases_of_their_own():
    results = simulate(SMALL_COD | {"sweep": {"phase.harvest.years": [2, 10]}})
    assert results.phase.sel(year=33).values.tolist() == ["moratorium", "harvest"]
    assert results.biomass.notnull().sum(["year", "replicate"]).values.tolist() == [37, 45]


def test_cells_with_fewer_ages_are_padded():
    results = simulate(SMALL_COD | {"record": ["at_age"], "sweep": {"max_age": [20, 25]}})
    numbers = results.numbers_at_age.sel(max_age=20)
    assert numbers.sel(age=slice(21, None)).isnull().all()
    np.testing.assert_array_equal(numbers.sum("age"), results.abundance.sel(max_age=20))
