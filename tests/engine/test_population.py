"""No fish is lost or invented, however the stock grows, shrinks or ends."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stocks import ALL_RECORDS, SMALL_ARCTIC_COD, SMALL_COD, TANK, cell_of, live, simulate, tank

from ibm import UserError
from ibm.engine.run import Run
from ibm.study.schema import DEATHS, PROCESSES

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
COUNTS = ("abundance", "biomass", "ssb", "recruits", "catch", "spawners", "eggs", "births", "numbers_at_age")
MEANS = ("age_at_maturation", "length_at_maturation", "mean_growth", "variance_gsi", "fbar", "a50", "length_at_age")


def assert_fish_in_equal_fish_out(run, cell):
    results = run.results(cell)
    change = results["births"] - results["natural_deaths"] - results["fishing_deaths"] - results["old_age_deaths"]
    end = len(run.population) * cell.settings.superindividual
    np.testing.assert_array_equal(np.diff([*results["abundance"], end]), change)


@pytest.mark.parametrize("study", [SMALL_COD, SMALL_ARCTIC_COD], ids=["enberg", "eikeset"])
def test_fish_in_equal_fish_out(study):
    cell = cell_of(study, {"record": ["balance"]})
    assert_fish_in_equal_fish_out(live(cell), cell)


@st.composite
def orders(draw):
    """Any order that starts with the census, with any neighbouring causes of death acting together."""
    chain = iter(["growth", "spawning", "birth"])
    order = [["census"]]
    for name in draw(st.permutations(PROCESSES[1:])):
        if name in DEATHS and order[-1][0] in DEATHS and draw(st.booleans()):
            order[-1].append(name)
        else:
            order.append([next(chain) if name in ("growth", "spawning", "birth") else name])
    return order


@SEEDED
@given(
    order=orders(),
    sexes=st.sampled_from([1, 2]),
    inheritance=st.sampled_from(["parents", "frozen", "founders"]),
    founders=st.integers(1, 3000),
    recruits=st.lists(st.sampled_from([0, 1, 63, 64, 65, 1023, 1024, 1025, 9000]), min_size=12, max_size=12),
    rates=st.lists(st.sampled_from([0, 0.1, 1, 4]), min_size=12, max_size=12),
)
def test_the_books_balance_in_any_order_of_processes(order, sexes, inheritance, founders, recruits, rates):
    gear = {"selectivity": {"l50": 50, "steepness": 0.1}, "landing_length": 40}
    cell = cell_of(
        TANK,
        {"order": order, "sexes": sexes, "inheritance": inheritance, "founders.number": founders, "max_age": 7}
        | {"phase.only.years": 12, "growth.environment": 1, "record": ALL_RECORDS, "trait.maturation_age.mean": 2}
        | {"recruitment.recruits": dict(enumerate(recruits)), "mortality.background": dict(enumerate(rates))}
        | {"fleet.sea": gear | {"f": 0.3}, "fleet.coast": gear | {"rule": "quota", "quota": 99, "ground": "spawning"}},
    )
    run = live(cell)
    assert_fish_in_equal_fish_out(run, cell)
    results, fish = run.results(cell), run.population.living
    assert results["abundance"][0] == founders
    assert all(born in (0, wanted) for born, wanted in zip(results["births"], recruits, strict=True))
    assert (results["catch_at_age"].sum(axis=1) <= results["fishing_deaths"]).all()
    assert (fish("age") <= 7).all() and (fish("length") >= 20).all()
    np.testing.assert_allclose(fish("weight"), 1e-5 * fish("length") ** 3, rtol=1e-5)


def test_each_fish_stays_itself_through_a_boom_and_a_bust():
    def individuals(run):
        fish = run.population.living
        lifelong = np.column_stack([fish("genetic"), fish("expressed"), fish("male")])
        return {row.tobytes(): age for row, age in zip(lifelong, fish("age"), strict=True)}

    boom_and_bust = {
        "recruitment.recruits": {0: 100, 1: 40_000, 2: 0, 5: 0, 6: 5000},
        "mortality.background": {1: 0, 2: 2, 4: 1, 5: 0},
        "trait": {name: {"inheritance_sd": 0.01, "expression_sd": 0.01} for name in ("growth", "gsi")},
    }
    cell = cell_of(TANK, boom_and_bust | {"founders.number": 500, "schedule": ["only"] * 8, "sexes": 2})
    run, room = Run.found(cell, 0), []
    for year in range(8):
        before = individuals(run)
        after = individuals(live(cell, run=run, phases=year + 1))
        assert len(after) == len(run.population)
        assert all(age == before.get(fish, 0) + 1 for fish, age in after.items())
        room.append(run.population.nbytes)
    assert_fish_in_equal_fish_out(run, cell)
    assert room[0] < room[1] / 10 > room[4]


def test_a_stock_that_outgrows_its_limit_stops_with_the_mend():
    with pytest.raises(UserError, match="Raise `superindividual`"):
        live(cell_of(TANK, {"recruitment.recruits": 1e18}))


def test_a_copy_goes_its_own_way():
    cell = cell_of(SMALL_COD)
    run = live(cell, phases=1)
    before = {name: run.population.living(name) for name in run.population.columns.kept}
    live(cell, run=run.copy())
    assert all(np.array_equal(run.population.living(name), values) for name, values in before.items())


@pytest.mark.parametrize(
    ("study", "doom"),
    [
        (SMALL_COD, {"phase.harvest.fleet.trawl": {"rule": "fraction", "fraction": 1, "selectivity.l50": 0}}),
        (SMALL_ARCTIC_COD, {"phase.projection.fleet.feeding.f": 5}),
    ],
    ids=["last fish", "too few spawners"],
)
def test_after_extinction_counts_are_zero_and_means_are_nan(study, doom):
    results = simulate(study, doom | {"record": ALL_RECORDS}).squeeze("replicate")
    assert results.status == "extinct"
    after = results.sel(year=results.year > results.year.where(results.abundance > 0).max())
    assert after.sizes["year"] >= 4
    assert all((after[name] == 0).all() for name in COUNTS)
    assert all(after[name].isnull().all() for name in MEANS)


def test_a_stock_whose_last_fish_dies_in_the_last_year_is_extinct():
    assert tank({"mortality": {"law": "at_age", "rates": 100}}).status == "extinct"


def test_the_year_that_has_too_few_spawners_keeps_its_fishing_on_record():
    order = [*TANK["order"][:4], "feeding_fishery", "spawning", "natural_death", "spawning_fishery", *TANK["order"][6:]]
    gear = {"selectivity": {"shape": "knife_edge", "min_length": 0}}
    fleets = {"early": gear | {"rule": "quota", "quota": 360_000}, "late": gear | {"f": 1, "ground": "spawning"}}
    year = tank({"order": order, "fleet": fleets, "spawning.min_spawners": 60_000}, years=2).sel(year=0)
    assert (year.status, year.f_late, year.catch_late) == ("extinct", 0, 0)
    assert (year.quota_early, year.f_early, year.fbar) == pytest.approx((360_000, np.log(2), np.log(2)), rel=1e-4)


def test_numbers_too_small_for_float32_are_zero_and_raise_no_flag():
    tiny = {"newborn.length": 1e-300, "trait.growth.inheritance_sd": 1e-320, "correlation.growth.gsi": 1e-300}
    with np.errstate(all="raise"):
        population = live(cell_of(TANK, tiny | {"recruitment.recruits": 10})).population
    assert population.living("length")[population.living("age") == 1].tolist() == [0] * 10
