"""Deaths of counted individuals, against the binomial distribution and Baranov's equation."""

import numpy as np
import pytest
from counted.tank import assert_counts_are_whole, lived, one_age
from scipy import stats
from stocks import LENGTHS, WEIGHTS, assert_binomial, assert_within_error

INDIVIDUALS = 20_000
ANY_SIZE = {"selectivity": {"shape": "knife_edge", "min_length": 0}}
APART = {"order": ["census", "maturation", "growth", "survey", "spawning", "natural_death"]}
APART["order"] += ["feeding_fishery", "spawning_fishery", "old_age", "ageing", "birth"]


def dead_of_each(count, risk):
    _, population = lived(one_age(INDIVIDUALS, count) | {"mortality.background": -np.log1p(-risk)})
    assert_counts_are_whole(population)
    return count - np.pad(population.counts(), (0, INDIVIDUALS - len(population)))


@pytest.mark.parametrize("risk", [0.002, 0.2, 0.5, 0.97])
@pytest.mark.parametrize("count", [1, 2, 3, 10, 100, 10_000, 1_000_000])
def test_deaths_have_the_binomial_mean_and_about_its_variance(count, risk):
    """Rounding adds at most 1/4. Where about one fish dies, or one survives, the variance may be as low as half."""
    dead, variance = dead_of_each(count, risk), count * risk * (1 - risk)
    assert dead.min() >= 0 and dead.max() <= count
    assert_within_error(dead.mean(), count * risk, np.sqrt(variance / INDIVIDUALS))
    squares, is_rare = (dead - count * risk) ** 2, count > 1 and count * min(risk, 1 - risk) < 1
    lowest = variance / 2 if is_rare else variance - risk * (1 - risk)
    highest, error = variance + (count > 1) / 4, 4 * stats.sem(squares) + 1e-4 * variance
    assert lowest - error <= squares.mean() <= highest + error


@pytest.mark.parametrize("count", [1, 2, 5, 20])
def test_the_last_fish_of_an_individual_die_when_independent_fish_would(count):
    """After 15 years, a share (1 - exp(-15 M))^count of independent groups have no fish left."""
    _, population = lived(
        one_age(INDIVIDUALS, count) | {"mortality.background": 0.3, "maturation.youngest": 99}, years=15
    )
    assert_binomial(len(population), 1 - (1 - np.exp(-4.5)) ** count, trials=INDIVIDUALS)


@pytest.mark.parametrize("each_age", [2_560, 10**7, 10**12, 10**17])
def test_competing_causes_give_baranovs_catch_and_survival(each_age):
    fleets = {"sea": {"f": 0.5, "selectivity": {"l50": 50, "steepness": 0.1}}, "coast": ANY_SIZE | {"f": 0.3}}
    fleets["coast"]["ground"] = "spawning"
    results, population = lived({"founders.number": 5 * each_age, "mortality.background": 0.2, "fleet": fleets})
    sea, coast = 0.5 / (1 + np.exp(-0.1 * (LENGTHS - 50))), 0.3 * (LENGTHS >= 80)
    z = 0.2 + sea + coast
    dying = {"trials": each_age, "chances": 1 - np.exp(-z)}
    assert_binomial(results["catch_sea"][0], weights=WEIGHTS * sea / z, **dying)
    assert_binomial(results["catch_coast"][0], weights=WEIGHTS * coast / z, **dying)
    assert_binomial(results["natural_deaths"][0], weights=0.2 / z, **dying)
    assert_binomial(results["fishing_deaths"][0], weights=1 - 0.2 / z, **dying)
    assert_binomial(population.counts().sum(), np.exp(-z), trials=each_age)
    assert_counts_are_whole(population)


@pytest.mark.parametrize("order", [{}, APART], ids=["together", "apart"])
@pytest.mark.parametrize(
    ("certain", "cause"),
    [
        ({"mortality": {"law": "growth_trade_off", "background_fraction": 1, "lethal_growth": 99}}, "natural_deaths"),
        ({"mortality": {"law": "growth_trade_off", "background_fraction": 0, "lethal_growth": 5}}, "natural_deaths"),
        ({"mortality": {"predation": 1e12, "predation_exponent": 10}, "founders.lengths": [0]}, "natural_deaths"),
        ({"fleet.sea": ANY_SIZE | {"rule": "fraction", "fraction": 1}}, "fishing_deaths"),
    ],
    ids=["background", "lethal growth", "no length", "fleet"],
)
def test_a_certain_death_takes_every_fish(certain, cause, order):
    results, population = lived({"founders.number": 1e6, "fleet.sea": ANY_SIZE | {"f": 1e-9}} | order | certain)
    assert len(population) == 0
    assert results[cause][0] == pytest.approx(1e6)
    assert results["natural_deaths"][0] + results["fishing_deaths"][0] == pytest.approx(1e6)


def test_no_fish_dies_without_a_cause():
    results, population = lived({"founders.number": 1e15, "maturation.youngest": 99}, years=50)
    assert (results["abundance"] == results["abundance"][0]).all() and len(population) == 5 * 256
