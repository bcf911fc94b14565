"""A counted stock follows given numbers at age, in whole fish, and each age keeps its mix of fish."""

import numpy as np
import pytest
from stocks import EACH_AGE, TANK, assert_same_bits, assert_within_error, cell_of, live, tank

import ibm
from ibm.engine.run import Run
from ibm.support.errors import UserError

GEAR = {"l50": 60, "steepness": 0.1}
FREE = {"years": 1, "observed_numbers": False}


def following(values, *, from_age=2, plus_group=False, unit="fish", **more):
    table = {"at_age": {"from_age": from_age, "values": values}, "unit": unit, "plus_group": plus_group}
    return {"cohort_size": 64, "record": ["at_age"], "observed_numbers": table} | more


@pytest.mark.parametrize("cohort_size", [64, 3000], ids=["one block", "many blocks"])
def test_each_year_starts_with_its_numbers_whatever_died(cohort_size):
    rows = [[90_001, 7, 1234.4], [50, 3e6, 333], [12_345, 6, 8e5]]
    keys = following(dict(zip("012", rows, strict=True)), cohort_size=cohort_size, recruitment={"recruits": 5000})
    numbers = tank(keys | {"mortality.background": 0.3}, years=3).numbers_at_age
    np.testing.assert_array_equal(numbers.sel(age=[2, 3, 4]), np.rint(rows))
    assert numbers.sel(age=1).values.tolist() == [EACH_AGE, 5000, 5000] and numbers.sel(age=5)[0] == EACH_AGE


def test_a_plus_group_is_rescaled_as_a_whole_and_the_unit_applies():
    numbers = tank(following([2, 9], plus_group=True, unit="thousands")).numbers_at_age[0]
    assert numbers.sel(age=[1, 2]).values.tolist() == [EACH_AGE, 2000]
    assert numbers.sel(age=slice(3, None)).sum() == 9000
    np.testing.assert_allclose(numbers.sel(age=[3, 4, 5]), 3000, atol=1)


def test_an_empty_age_stays_empty_and_zero_empties_an_age():
    numbers = tank(following([0, 500], from_age=5)).numbers_at_age[0]
    assert numbers.sel(age=[4, 5, 6]).values.tolist() == [EACH_AGE, 0, 0]


def test_counts_stay_whole_and_keep_their_proportions():
    varied = {"trait.growth.expression_sd": 1.5, "growth.environment": 1, "fleet.trawl": {"f": 2, "selectivity": GEAR}}
    later = {"years": 1, "fleet.trawl.f": 0, "observed_numbers": following([7777], from_age=4)["observed_numbers"]}
    cell = cell_of(TANK, varied | {"cohort_size": 64, "schedule": ["only", "later"], "phase.later": later})

    def counts(run, age):
        return np.sort(run.population.counts()[run.population.living("age") == age])

    before, after = counts(live(cell, phases=1), 4), counts(live(cell), 5)
    assert before.max() > 1.2 * before.min() and (after == np.rint(after)).all()
    assert (abs(after - before * 7777 / before.sum()) < 1).all()


def test_rounding_to_a_few_fish_favours_no_individual():
    cell, kept = cell_of(TANK, following([1], from_age=5, cohort_size=4, **{"trait.growth.expression_sd": 1.5})), []
    for replicate in range(200):
        run = Run.found(cell, replicate)
        growth = run.population.living("expressed")[run.population.living("age") == 5, 0]
        fish = live(cell, run=run).population
        (survivor,) = fish.living("expressed")[fish.living("age") == 6, 0]
        kept.append(growth == survivor)
    assert_within_error(np.mean(kept, axis=0), 1 / 4, (1 / 4 * 3 / 4 / 200) ** 0.5)


def test_threads_do_not_change_the_bits():
    cell = cell_of(TANK, following([5e5, 77], cohort_size=8000, **{"mortality.background": 0.3, "phase.only.years": 2}))
    assert_same_bits(*(live(cell, threads=threads).results(cell) for threads in (1, 2)))


def test_a_file_gives_the_numbers_and_a_phase_can_drop_them(tmp_path):
    (tmp_path / "n.csv").write_text("year,2,3\n1990,5,6\n")
    keys = following([1]) | {"first_year": 1990, "schedule": ["only", "free"]}
    keys["observed_numbers"]["at_age"] = {"file": str(tmp_path / "n.csv")}
    numbers = tank(keys | {"phase.free": {"years": 1, "observed_numbers": False}}).numbers_at_age
    assert numbers.sel(age=[2, 3]).values.tolist() == [[5, 6], [EACH_AGE, 5]]


def test_given_numbers_give_no_impact():
    curve = {"law": "beverton_holt", "spawn": "ssb", "alpha": 1, "beta": 1e-5}
    keys = {"fleet.trawl": {"f": 0.2, "selectivity": GEAR}, "recruitment": curve, "replicates": 2}
    with pytest.raises(UserError, match="`observed_numbers` fixes its numbers at age"):
        ibm.analysis.impact(tank(following([500]) | keys | {"sweep": {"evolution": [True, False]}}, years=45))


TABLED = {"fleet.trawl": {"f": 1, "f_at_age": 0.3, "selectivity": GEAR}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"superindividual": 10}, "observed_numbers: needs `cohort_size`"),
        ({"observed_numbers.at_age": {"from_age": 2, "values": [1], "younger": 0}}, r"at_age\.younger: is not used"),
        ({"observed_numbers.at_age": -1}, "must be from 0"),
        ({"fleet.trawl.f": 0}, "observed_numbers = false"),
        ({"fleet.trawl.b_trigger": 1e4}, "observed_numbers = false"),
        ({"sweep": {"fleet.trawl.f": [1.0, 0.5, 0.2]}}, "observed_numbers = false"),
    ],
)
def test_what_given_numbers_would_falsify_is_refused(changes, words):
    study = cell_of(TANK, following([5]) | TABLED).document
    with pytest.raises(UserError, match=words):
        ibm.run(study, overrides=changes, workers=1)


@pytest.mark.parametrize(
    "change",
    [
        {"recruitment.recruits": 10},
        {"sweep": {"mortality.background": [0.1, 0.9]}},
        {"phase.only.mortality.background": 0.9},
        {"uncertain": {"recruitment.recruits": {"from": 10, "to": 1e4}}},
        {"fleet.new": {"f": 1, "selectivity": GEAR}},
        {"mortality.background": 0.9, "schedule": ["only", "free"], "phase.free": FREE},
        {"sweep": {"scenario": [{}, {"mortality.background": 0.9}, {"observed_numbers": False}]}},
    ],
    ids=["set", "swept", "in a phase", "drawn", "a new fleet", "beside a free phase", "in a middle scenario"],
)
def test_a_later_change_that_the_numbers_would_undo_is_refused(change):
    study = TANK | following([500, 400], plus_group=True)
    with pytest.raises(UserError, match=r"would undo the effect.*`observed_numbers = false`"):
        ibm.run(study, overrides=change, workers=1)


def test_a_change_is_allowed_where_the_numbers_are_free():
    study, deadly = TANK | following([500, 400], plus_group=True), {"mortality.background": 0.9}
    for change in (
        deadly | {"observed_numbers": False},
        {"schedule": ["only", "free"], "phase.free": FREE | deadly},
        {"sweep": {"scenario": [deadly | {"observed_numbers": False}, {"trait.growth.mean": 11}]}},
    ):
        assert ibm.run(study, overrides=change, workers=1).abundance.all()
