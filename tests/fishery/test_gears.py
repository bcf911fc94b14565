"""Who is caught, in a tank of fish of 20, 40, 60, 80 and 100 cm, against cases worked by hand."""

import numpy as np
import pytest
from stocks import EACH_AGE, LENGTHS, TANK, WEIGHTS, assert_binomial, cell_of, tank

ALL_SIZES = {"shape": "knife_edge", "min_length": 0}
GEARS = [
    ({"shape": "knife_edge", "min_length": 60}, [0, 0, 1, 1, 1]),
    ({"shape": "slot", "min_length": 40, "max_length": 80}, [0, 1, 1, 1, 0]),
    ({"l50": 60, "steepness": np.log(3) / 20}, [0.1, 0.25, 0.5, 0.75, 0.9]),
    ({"shape": "dome", "peak_length": 60, "spread": 20}, [0.135335, 0.606531, 1, 0.606531, 0.135335]),
    ({"shape": "table", "lengths": [30, 50, 90], "values": [0.2, 1, 0.6]}, [0.2, 0.6, 0.9, 0.7, 0.6]),
]


def assert_landed_at_age(results, chances):
    for landed, chance in zip(results.catch_at_age.sel(year=0, age=slice(1, 5)), chances, strict=True):
        assert_binomial(landed, chance)


def fished(overrides=None, **fleets):
    return tank({"fleet": fleets, "record": ["at_age", "balance"]} | (overrides or {}))


@pytest.mark.parametrize(("gear", "selected"), GEARS)
def test_each_gear_takes_its_share_of_each_length(gear, selected):
    fleet = {"f": 0.8, "selectivity": gear}
    results, chances = fished(net=fleet), 1 - np.exp(-0.8 * np.array(selected))
    assert_landed_at_age(results, chances)
    assert results.catch[0] == pytest.approx(results.catch_at_age.sel(year=0, age=slice(1, 5)).values @ WEIGHTS)
    assert results.fbar[0] == pytest.approx(0.8 * np.mean(selected[2:]), rel=1e-5)
    curve = cell_of(TANK, {"fleet.net": fleet}).phases[0].conditions.fleet["net"].selectivity
    assert curve.at(LENGTHS) == pytest.approx(selected, abs=1e-6)


def test_the_catch_follows_baranov():
    results = fished({"mortality.background": 0.3}, net={"f": 0.6, "selectivity": ALL_SIZES}).sel(year=0)
    dying = 1 - np.exp(-0.9)
    assert_binomial(results.catch, dying * 2 / 3, weights=WEIGHTS)
    assert_binomial(results.natural_deaths, dying / 3, trials=5 * EACH_AGE)


def test_the_realised_f_is_the_one_asked_for():
    results = tank({"fleet.net": {"f": 0.4, "selectivity": ALL_SIZES}}, years=4)
    assert_binomial(results.abundance[3], np.exp(-3 * 0.4), trials=5 * EACH_AGE)
    assert results.f_net.values.tolist() == [0.4] * 4


def test_only_mature_fish_are_on_the_spawning_ground():
    results = fished(net={"rule": "fraction", "fraction": 0.38, "ground": "spawning", "selectivity": ALL_SIZES})
    assert_landed_at_age(results, [0, 0, 0, 0.38, 0.38])


def test_a_fraction_of_one_takes_every_selected_fish():
    results = fished(net={"rule": "fraction", "fraction": 1, "selectivity": GEARS[0][0]})
    assert_landed_at_age(results, [0, 0, 1, 1, 1])


def test_mature_fish_can_be_less_available():
    results = fished(net={"f": 0.8, "mature_availability": 0.75, "selectivity": ALL_SIZES})
    assert_landed_at_age(results, 1 - np.exp([-0.8, -0.8, -0.8, -0.6, -0.6]))


@pytest.mark.parametrize("dying", [0, 0.25, 1])
def test_undersized_fish_are_discarded_and_some_die(dying):
    results = fished(net={"f": 0.8, "landing_length": 60, "discard_mortality": dying, "selectivity": ALL_SIZES})
    assert_landed_at_age(results, 1 - np.exp([0, 0, -0.8, -0.8, -0.8]))
    assert_binomial(results.discards_net[0], 1 - np.exp(-0.8 * dying), weights=WEIGHTS[:2])
    assert_binomial(results.fishing_deaths[0], 1 - np.exp(-0.8 * np.array([dying, dying, 1, 1, 1])))
    assert results.natural_deaths[0] == 0


def test_fleets_that_fish_together_share_the_deaths_by_their_rates():
    rates = {"a": 0.1, "b": 0.0, "c": 0.5, "d": 0.2}
    results = fished({"mortality.background": 0.2}, **{n: {"f": f, "selectivity": ALL_SIZES} for n, f in rates.items()})
    for name, f in rates.items():
        assert_binomial(results[f"catch_{name}"][0], f * (1 - np.exp(-1)), weights=WEIGHTS)
    assert results.catch[0] == pytest.approx(sum(results[f"catch_{name}"][0] for name in rates))
    assert results.fbar[0] == pytest.approx(0.8)


def test_causes_of_death_in_turn_each_meet_the_survivors_of_the_last():
    order = [*TANK["order"][:5], "spawning_fishery", "natural_death", "feeding_fishery", *TANK["order"][6:]]
    half = {"rule": "fraction", "fraction": 0.5, "selectivity": ALL_SIZES}
    results = fished({"order": order, "mortality.background": np.log(2)}, coast=half | {"ground": "spawning"}, sea=half)
    assert_binomial(results.catch_coast[0], [0, 0, 0, 1 / 2, 1 / 2], weights=WEIGHTS)
    assert_binomial(results.catch_sea[0], [1 / 4, 1 / 4, 1 / 4, 1 / 8, 1 / 8], weights=WEIGHTS)


@pytest.mark.parametrize(("size_at_death", "lengths"), [("mid_year", [85, 105]), ("current", [70, 90, 110])])
def test_the_size_at_death_sets_both_selection_and_catch_weight(size_at_death, lengths):
    net = {"rule": "fraction", "fraction": 1, "selectivity": {"shape": "knife_edge", "min_length": 68}}
    results = fished({"growth.environment": 1, "size_at_death": size_at_death}, net=net)
    assert results.catch[0] == pytest.approx(EACH_AGE * 1e-5 * np.sum(np.array(lengths) ** 3), rel=1e-5)
