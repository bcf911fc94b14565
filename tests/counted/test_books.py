"""No real fish is lost or invented by births, deaths, merging or the moving of individuals."""

import numpy as np
import pytest
from counted.tank import assert_counts_are_whole, fish_by, lived
from engine.test_population import SEEDED, orders
from hypothesis import given, settings
from hypothesis import strategies as st
from own_processes.busy import process
from scipy import stats
from stocks import ALL_RECORDS, TANK, assert_within_error, cell_of

from ibm import UserError
from ibm.engine.run import Run
from ibm.kernels.constants import BLOCK


@settings(SEEDED, max_examples=40)
@given(
    order=orders(),
    sexes=st.sampled_from([1, 2]),
    inheritance=st.sampled_from(["parents", "frozen", "founders"]),
    cohort_size=st.sampled_from([2, 3, 31, 33, 256, 700, BLOCK + 1, 5001]),
    founders=st.sampled_from([5, 300, 100_000]),
    recruits=st.lists(st.sampled_from([0, 1, 65, 511, 512, 2049, 9000, 10**6]), min_size=12, max_size=12),
    rates=st.lists(st.sampled_from([0, 0.1, 1, 4]), min_size=12, max_size=12),
)
@pytest.mark.slow
def test_the_books_balance_in_any_order_of_processes(order, sexes, inheritance, cohort_size, founders, recruits, rates):
    gear = {"selectivity": {"l50": 50, "steepness": 0.1}, "landing_length": 40}
    results, population = lived(
        {"order": order, "sexes": sexes, "inheritance": inheritance, "founders.number": founders, "max_age": 7}
        | {"cohort_size": cohort_size, "growth.environment": 1, "record": ALL_RECORDS, "trait.maturation_age.mean": 2}
        | {"recruitment.recruits": dict(enumerate(recruits)), "mortality.background": dict(enumerate(rates))}
        | {"fleet.sea": gear | {"f": 0.3}, "fleet.coast": gear | {"rule": "quota", "quota": 99, "ground": "spawning"}},
        years=12,
    )
    deaths = results["natural_deaths"] + results["fishing_deaths"] + results["old_age_deaths"]
    change = np.diff([*results["abundance"], population.counts().sum()])
    np.testing.assert_allclose(deaths, results["births"] - change, rtol=1e-6)  # causes share the dead in float32
    assert results["abundance"][0] == founders
    assert all(born in (0, wanted) for born, wanted in zip(results["births"], recruits, strict=True))
    assert_counts_are_whole(population)
    assert np.isfinite(population.living("expressed")).all()
    np.testing.assert_allclose(population.living("weight"), 1e-5 * population.living("length") ** 3, rtol=1e-5)


@pytest.mark.parametrize("cohort_size", [2, 3, 33, 256, 1000, BLOCK - 1, BLOCK + 1, 2 * BLOCK + 255])
@pytest.mark.parametrize("fish_for_each", [0.5, 1, 1.7, 2, 1000.3])
def test_each_year_class_shares_its_fish_evenly(cohort_size, fish_for_each):
    """Over six years, the classes fall in blocks that are empty, part full and nearly full."""
    fish = int(cohort_size * fish_for_each)
    changes = {"cohort_size": cohort_size, "recruitment.recruits": fish, "trait.maturation_age.mean": 7}
    _, population = lived(changes | {"founders": {"age": 7, "lengths": [80]}}, years=6)
    for age in range(1, 7):
        counts = population.counts()[population.living("age") == age]
        assert (len(counts), counts.sum()) == (min(cohort_size, fish), fish)
        assert np.ptp(counts) <= 1
    assert_counts_are_whole(population)


@pytest.mark.parametrize("fish", [256 * 2**24 + 300, 10**13 + 7, 9e17])
def test_counts_beyond_the_whole_numbers_of_float32_are_right_to_seven_digits(fish):
    results, population = lived({"recruitment.recruits": fish, "mortality.background": 0.1}, years=3)
    expected = fish * np.exp(-0.1 * np.arange(3))
    np.testing.assert_array_less(np.abs(fish_by("age", population)[1:4] - expected), 4 * np.sqrt(fish) + 3e-7 * fish)
    assert all(np.isfinite(results[name]).all() for name in ("biomass", "ssb", "variance_gsi", "effective_spawners"))


def test_a_year_class_beyond_the_limit_stops_the_run():
    with pytest.raises(UserError, match=r"1e\+18 fish or more. Check `recruitment`"):
        lived({"recruitment.recruits": 1e18})


def test_a_saved_population_keeps_the_fish_behind_a_block_that_is_part_full(tmp_path):
    run = Run.found(cell_of(TANK, {"cohort_size": 900}), 0)
    assert run.population.in_use["span"][0] < BLOCK < len(run.population)
    run.save(tmp_path / "run.h5")
    np.testing.assert_array_equal(
        Run.load(tmp_path / "run.h5").population.slots("count"), run.population.slots("count")
    )


# The older ages are so rare that they are merged, and nothing dies.
THINNING = {"founders": {"number": 1e9, "age": 4, "lengths": [80] * 6, "survival": 0.1}, "sexes": 2}


def test_merging_keeps_the_numbers_of_each_age_and_sex():
    results, population = lived(THINNING | {"record": ["at_age", "by_sex"]}, years=9)
    individuals = np.bincount(population.living("age"))[13:]
    assert individuals[0] == 256 and individuals[-1] == 2
    for sex in ("female", "male"):
        numbers = results[f"numbers_at_age_{sex}"]
        np.testing.assert_allclose(numbers[-1, 12:18], numbers[0, 4:10], rtol=1e-7)
    assert_counts_are_whole(population)


def test_the_fish_of_a_small_stock_are_never_merged():
    _, population = lived({"founders": THINNING["founders"] | {"number": 500, "survival": 0.5}}, years=5)
    assert (population.counts() == 1).all()


MARKING = """
if stock.year == 0:
    fish.doomed[:] = fish.uniform() < 0.5
    fish.twin[:] = fish.growth
fish.natural_risk[:] = fish.doomed * (stock.year == 0)
assert (fish.twin == fish.growth).all()
return {"doomed_old": fish.count[fish.age == fish.age.max()] @ fish.doomed[fish.age == fish.age.max()]}
"""


def test_merging_keeps_the_mean_of_a_state_that_goes_with_the_count():
    """Doomed individuals first lose 86% of their fish. A fair coin in each merger would give them a larger share."""
    marked = process(MARKING, counts=True, states={"doomed": 0, "twin": 0}, records={"doomed_old": "fish"})
    study = THINNING | marked | {"mortality.background": 2, "trait.growth.expression_sd": 1, "sexes": 1}
    runs = [lived(study, years=6, replicate=replicate) for replicate in range(30)]
    assert all(np.sum(population.living("age") == 15) <= 8 for _, population in runs)
    gains = [results["doomed_old"][-1] / results["doomed_old"][0] for results, _ in runs]
    assert_within_error(np.mean(gains), np.exp(-2), stats.sem(gains))
    assert stats.sem(gains) < 0.05
