"""The survey samples single fish fairly, changes nothing else, and comes with the truth."""

import numpy as np
import pandas as pd
import pytest
from own_processes.busy import BUSY
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import norm
from stocks import (
    ALL_RECORDS,
    EACH_AGE,
    GENES,
    LENGTHS,
    SMALL_ARCTIC_COD,
    SMALL_COD,
    UNLIKE_SEXES,
    assert_same_bits,
    assert_within_error,
    cell_of,
    live,
    simulate,
    tank,
)

import ibm
from ibm.engine.run import Run
from ibm.engine.yearly_steps import steps_of_year
from ibm.kernels.machinery.pause_for_user_code import hand_over
from ibm.records.true_reaction_norm import true_norms
from ibm.runner.plan import make_plan
from ibm.samples import survey_records, true_reaction_norms

GEAR = {"l50": 50, "steepness": 0.05}
WHOLE_SURVEY = {
    "survey.sample_size": 60,
    "survey.selectivity": GEAR,
    "survey.per_length_class": 2,
    "survey.ageing_cv": 0.1,
    "survey.mature_as_immature": 0.1,
    "survey.immature_as_mature": 0.1,
}
RESTART = {"evolution": False, "phase.moratorium.restart": "equal_biomass", "phase.harvest.fleet.trawl.f": 1}
SURVEYED = SMALL_ARCTIC_COD | {"survey": {"sample_size": 100}}
NO_VARIATION = {"trait.pmrn_intercept.cv": 0, "trait.pmrn_slope.cv": 0}


def assert_shares(observed, expected, fish):
    assert_within_error(observed, expected, np.sqrt(expected * (1 - expected) / fish))


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        (SMALL_COD, RESTART),
        (SMALL_COD, {"cohort_size": 100, "phase.harvest.fleet.trawl": {"rule": "quota", "quota": 5000}}),
        (SMALL_COD, BUSY),
        (SMALL_COD, {"order": ["census", "survey", "growth", "natural_death", "maturation", "feeding_fishery",
                               "spawning_fishery", "old_age", "spawning", "ageing", "birth"]}),
        (SMALL_ARCTIC_COD | GENES, UNLIKE_SEXES | {"record": [*ALL_RECORDS, "by_sex"]}),
    ],
    ids=["restart", "counted", "own processes", "maturation among deaths", "genes and sexes"],
)  # fmt: skip
def test_sampling_changes_no_other_result(study, keys):
    plain, surveyed = (cell_of(study, {"record": ALL_RECORDS} | keys | more) for more in ({}, WHOLE_SURVEY))
    without, sampled = live(plain), live(surveyed)
    assert np.isfinite(sampled.results(surveyed)["sampled_length"]).any()
    assert_same_bits(sampled.results(surveyed), without.results(plain))
    np.testing.assert_array_equal(sampled.population.living("expressed"), without.population.living("expressed"))


def test_a_study_without_a_survey_never_pauses_and_keeps_its_hash():
    plain, surveyed = cell_of(SMALL_ARCTIC_COD), cell_of(SURVEYED)
    pauses = [
        sum(call.step is hand_over for call in steps_of_year(cell, phase))
        for cell in (plain, surveyed)
        for phase in cell.phases
    ]
    assert pauses == [0, 0, 0, 2]  # the burn-in is not recorded
    assert plain.beginning(2)[:16] == "9e4b58d939a5936b"  # as before there were surveys


def test_fish_are_caught_in_proportion_to_the_gear_and_its_correction():
    gear = GEAR | {"correction": {"from_age": 1, "values": [1, 1, 0.5, 1, 0]}}
    records = survey_records(tank({"survey.sample_size": 5000, "survey.selectivity": gear}))
    catchable = expit(0.05 * (LENGTHS - 50)) * [1, 1, 0.5, 1, 0]
    assert_shares(np.bincount(records.age, minlength=6)[1:] / 5000, catchable / catchable.sum(), 5000)
    np.testing.assert_array_equal(records.length, 20 * records.age)
    np.testing.assert_allclose(records.weight, 1e-5 * records.length**3, rtol=1e-5)
    np.testing.assert_array_equal(records.mature, records.age >= 4)


def test_counted_individuals_are_caught_in_proportion_to_their_counts():
    keys = {"cohort_size": 4000, "founders.survival": 0.5, "founders.number": 1e9, "survey.sample_size": 2000}
    records = survey_records(tank(keys, years=5).sel(year=0))
    numbers = 0.5 ** np.arange(5)
    assert_shares(np.bincount(records.age)[1:] / 2000, numbers / numbers.sum(), 2000)


def test_ages_and_stages_are_misread_at_the_stated_rates():
    keys = {"sample_size": 20_000, "ageing_cv": 0.1, "mature_as_immature": 0.2, "immature_as_mature": 0.05}
    records = survey_records(tank({f"survey.{key}": value for key, value in keys.items()}))
    for age, fish in records.groupby(records.length // 20):
        for is_misread in (fish.age > age, fish.age < age):
            assert_shares(is_misread.mean(), norm.sf(0.5 / (0.1 * age)), len(fish))
        assert_shares(fish.mature.mean(), 0.8 if age >= 4 else 0.05, len(fish))


def test_a_stratified_sample_is_raised_to_the_catch():
    keys = {"survey.sample_size": 300, "survey.selectivity": GEAR}
    caught = survey_records(simulate(SMALL_ARCTIC_COD, keys))
    aged = survey_records(simulate(SMALL_ARCTIC_COD, keys | {"survey.per_length_class": 20, "survey.length_class": 30}))
    in_catch, in_sample = (fish.groupby(["year", fish.length // 30]) for fish in (caught, aged))
    assert "raising" not in caught and len(aged) < len(caught) / 2
    assert len(aged.merge(caught.drop_duplicates())) == len(aged)
    # A length that is rounded up to a class's edge is counted here in the next class.
    assert (in_sample.size() == in_catch.size().clip(upper=20)).mean() > 0.95
    assert np.isclose(in_sample.raising.sum(), in_catch.size()).mean() > 0.95
    np.testing.assert_allclose(aged.groupby("year").raising.sum(), 300, rtol=1e-5)


def test_too_few_individuals_give_fewer_records_and_a_caution_but_no_copies():
    results = simulate(SMALL_COD, {"superindividual": 100, "phase.harvest.survey.sample_size": 1000})
    harvest = results.sel(replicate=0, year=slice(30, 39))
    records = survey_records(harvest)
    np.testing.assert_array_equal(records.groupby("year").size(), harvest.abundance // 400)
    np.testing.assert_array_equal(harvest.sample_shortfall, 1000 - harvest.abundance // 400)
    assert not records[records.age > 1].duplicated(["year", "weight"]).any()
    assert "The survey lacks up to" in results.cautions and "lower `superindividual`" in results.cautions
    assert "survey" not in simulate(SURVEYED).cautions


def test_a_record_has_the_age_and_length_at_which_the_norm_was_applied():
    """In this order, fish age before they mature, and grow afterwards."""
    keys = NO_VARIATION | {"maturation.width": 1e-4, "trait.pmrn_slope.mean": -3, "survey.sample_size": 500}
    records = survey_records(simulate(SMALL_ARCTIC_COD, keys))
    above = records.length - (77.4 - 3 * records.age)
    assert records.length.min() > 0 and (above.abs() < 3).sum() > 100
    assert (records.mature == (above > 0))[above.abs() > 0.01].all()


def test_the_sample_follows_a_series_of_years_and_a_sweep():
    series = {"1932": 0, "1935": 0, "1936": 30, "1940": 50}
    gear = {"shape": "knife_edge", "min_length": {"1940": 20, "1941": 60}}
    sweep = {"sweep": {"survey.mature_as_immature": [0, 1]}}
    results = simulate(SMALL_ARCTIC_COD | sweep, {"survey.sample_size": series, "survey.selectivity": gear})
    right, wrong = (survey_records(results.sel(mature_as_immature=share)) for share in (0, 1))
    assert right.groupby("year").size().loc[:1940].to_dict() == {1936 + i: 30 + 5 * i for i in range(5)}
    assert right.length[right.year <= 1940].min() < 40 and right.length[right.year > 1940].min() >= 60
    assert right.mature.any() and not wrong.mature.any()
    pd.testing.assert_frame_equal(right.drop(columns="mature"), wrong.drop(columns="mature"))


def test_a_run_resumes_with_the_same_sample_when_phases_sample_different_numbers(tmp_path):
    sizes = {"spinup": 20, "harvest": 50, "moratorium": 10}
    cell = cell_of(SMALL_COD, {f"phase.{phase}.survey.sample_size": size for phase, size in sizes.items()})
    live(cell, phases=2).save(tmp_path / "run.h5")
    results = live(cell, run=Run.load(tmp_path / "run.h5")).results(cell)
    assert_same_bits(results, live(cell).results(cell))
    assert np.isfinite(results["sampled_age"]).sum(axis=1).tolist() == [20] * 30 + [50] * 10 + [10] * 5
    assert not np.array_equal(results["sampled_age"], live(cell, 1).results(cell)["sampled_age"], equal_nan=True)


def test_a_stock_that_dies_out_keeps_its_earlier_records():
    results = tank({"max_age": 6, "survey.sample_size": 10}, years=9)
    assert results.status == "extinct"
    assert survey_records(results).groupby("year").size().to_dict() == dict.fromkeys(range(6), 10)
    assert true_reaction_norms(results).lp50.isnull().all()  # these fish mature by age alone
    assert true_reaction_norms(results).maturing.sel(age=4, cohort=-2) == 1


def test_where_all_fish_share_one_norm_the_truth_is_that_norm():
    keys = NO_VARIATION | {
        "trait.pmrn_intercept.male_mean": 65,
        "maturation.temperature": {"1932": 0, "1946": 14},
        "maturation.temperature_effect": -0.5,
        "maturation.correction": {"from_age": 0, "values": [0, 0, 0, 0, 0, 0, 2]},
    }
    truth = true_reaction_norms(simulate(SURVEYED, keys).sel(replicate=0)).sel(age=[5, 6, 7])
    for sex, intercept in (("female", 77.4), ("male", 65)):
        genetic = intercept + 0.15 * truth.age
        expected = genetic - 0.5 * (truth.cohort + truth.age - 1932) + 2 * (truth.age >= 6)
        assert truth.lp50.sel(sex=sex).count() == 3 * 15
        assert abs(truth.lp50.sel(sex=sex) - expected).max() < 1e-3
        assert abs(truth.genetic_midpoint.sel(sex=sex) - genetic).max() < 1e-3


def test_the_true_lp50_is_a_weighted_logistic_regression_and_is_missing_where_chance_decides():
    random = np.random.default_rng(1)
    group = np.repeat([0, 1, 2], [3000, 10, 100])
    length, count = random.normal(60, [[8, 8, 0.1][one] for one in group]), random.lognormal(0, 0.5, len(group))
    chance = expit(0.3 * (length - random.normal(66, 6, len(group)) * (group != 1) - 66 * (group == 1)))
    is_immature = random.random(len(group)) < 0.8
    found = true_norms(group, 4, count, is_immature, length, chance, length)
    weight = count * is_immature * (group == 0)

    def deviance(values):
        odds = values[1] * (length - values[0])
        return -np.sum(weight * (chance * log_expit(odds) + (1 - chance) * log_expit(-odds)))

    assert found["true_lp50"][0] == pytest.approx(minimize(deviance, [60, 0.1]).x[0], abs=1e-3)
    assert np.isnan(found["true_lp50"][1:]).all()


def test_the_true_share_that_matures_is_what_the_kernel_realises():
    varying = {"inheritance_sd": 5, "expression_sd": 10}
    keys = {"maturation": {"law": "reaction_norm", "width": 20}, "trait.maturation_age": False, "record": ["at_age"]}
    keys |= {"trait.pmrn_intercept": {"mean": 70, **varying}, "trait.pmrn_slope": {"mean": -2, **varying}}
    run = tank(keys | {"survey.sample_size": 1}, years=2)
    mature = run.maturity_at_age.values  # no fish dies in the tank
    for realised, year, ages in ((mature[0, 1:6], 0, slice(1, 6)), (mature[1, 2:7] - mature[0, 1:6], 1, slice(2, 7))):
        assert_shares(realised, run.true_maturing.values[year, ages], EACH_AGE)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"survey.ageing_cv": 0.1}, "survey.ageing_cv: has no effect without `survey.sample_size`"),
        ({"survey.selectivity": GEAR}, "survey.selectivity.l50: has no effect without `survey.sample_size`"),
        ({"survey.sample_size": 9, "survey.length_class": 5}, "has no effect without `survey.per_length_class`"),
        ({"phase.burnin.survey.sample_size": 9}, "phase.burnin.survey.sample_size: samples no fish"),
        ({"survey.sample_size": 9, "survey.selectivity": {"l50": 5000, "steepness": 1}}, "selectivity: catches no"),
        ({"survey.sample_size": 9, "survey.mature_as_immature": 5}, "mature_as_immature: must be from 0 to 1"),
        ({"survey.sample_size": 1e6}, "survey.sample_size: must be from 0 to 20000"),
        (
            {"survey.sample_size": 9, "survey.selectivity": GEAR | {"correction": {"from_age": 3, "values": [1]}}},
            "survey.selectivity.correction: starts at age 3",
        ),
    ],
)
def test_a_survey_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(ibm.UserError, match=message):
        make_plan(SMALL_ARCTIC_COD, keys).check()


def test_a_survey_can_be_switched_off():
    make_plan(SMALL_ARCTIC_COD | {"survey": {"sample_size": 9, "ageing_cv": 0.1}}, {"survey.sample_size": 0}).check()


def test_records_come_from_one_run_that_has_a_survey():
    results = simulate(SMALL_ARCTIC_COD | {"sweep": {"survey.sample_size": [0, 10]}})
    with pytest.raises(ibm.UserError, match=r"2 of `sample_size`. Pass `results.sel\(\{'sample_size': 0"):
        survey_records(results)
    with pytest.raises(ibm.UserError, match="sampled no fish"):
        survey_records(results.sel(sample_size=0))
    for read in (survey_records, true_reaction_norms):
        with pytest.raises(ibm.UserError, match=r"survey\.sample_size"):
            read(results[["ssb", "status"]])
