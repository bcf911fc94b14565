"""Each source of chance has its stated size. Death is in the tests of the gears."""

import numpy as np
import pytest
from scipy import stats
from stocks import (
    EACH_AGE,
    LENGTHS,
    SMALL_COD,
    TANK,
    assert_binomial,
    assert_within_error,
    cell_of,
    live,
    simulate,
    tank,
)

MANY_YEARS = {"superindividual": 200, "replicates": 10, "recruitment.recruits": 2e5, "max_age": 6}


def assert_normal(values, mean, sd):
    values = np.ravel(values).astype(float)
    assert_within_error(values.mean(), mean, sd / np.sqrt(values.size))
    assert_within_error(values.std(), sd, sd / np.sqrt(2 * values.size))
    assert stats.kstest(values, stats.norm(mean, sd).cdf).pvalue > 1e-4


def assert_uncorrelated(one, other):
    assert_within_error(np.corrcoef(np.ravel(one), np.ravel(other))[0, 1], 0, 1 / np.sqrt(np.size(one)))


def fish_after(overrides):
    return live(cell_of(TANK, overrides)).population.living


def test_the_years_food_and_recruitment_are_lognormal_and_independent():
    results = tank(MANY_YEARS | {"growth": {"environment": 1, "year_sd": 0.2}, "recruitment.year_sd": 0.1}, years=300)
    food, recruits = np.log(results.environment.values), np.log(results.recruits.values / 2e5)
    assert_normal(food, -0.02, 0.2)
    assert_normal(recruits, -0.005, 0.1)
    assert_uncorrelated(food, recruits)
    assert_uncorrelated(food[:, 1:], food[:, :-1])
    assert_uncorrelated(food[1:], food[:-1])


def test_each_fish_has_its_own_luck_in_growth_each_year():
    luck = {"growth": {"environment": 1, "individual_sd": 0.2}, "founders.lengths": [20]}
    assert_normal(fish_after(luck)("length"), 30, 2)
    assert_normal(fish_after(luck | {"phase.only.years": 4})("length"), 60, 4)


def test_a_quarter_and_three_quarters_mature_one_width_apart():
    norm = {"inheritance_sd": 0, "expression_sd": 0}
    traits = {"maturation_age": False, "pmrn_intercept": norm | {"mean": 30}, "pmrn_slope": norm | {"mean": 10}}
    results = tank({"maturation": {"law": "reaction_norm", "width": 20}, "trait": traits, "record": ["at_age"]})
    shares = results.maturity_at_age.sel(year=0, age=slice(1, 5)).values
    for share, chance in zip(shares, [0.1, 0.25, 0.5, 0.75, 0.9], strict=True):
        assert_binomial(share * EACH_AGE, chance)
    assert results.age_at_maturation[0] == pytest.approx(np.average([1, 2, 3, 4, 5], weights=shares))
    assert results.length_at_maturation[0] == pytest.approx(np.average(LENGTHS, weights=shares))


def test_founders_vary_as_inheritance_will_and_expression_adds_to_that():
    fish = fish_after({"trait.growth": {"inheritance_sd": 1, "expression_sd": 3}})
    genetic, expressed = fish("genetic")[:, 0], fish("expressed")[:, 0]
    assert_normal(genetic, 10, np.sqrt(2))
    assert_normal(expressed - genetic, 0, 3)
    assert_uncorrelated(genetic, expressed - genetic)


def test_the_young_of_identical_parents_vary_by_the_inheritance_sd():
    breeding = {"years": 1, "recruitment.recruits": 1e5, "trait.growth.inheritance_sd": 0.5}
    fish = fish_after({"schedule": ["only", "breeding"], "phase.breeding": breeding})
    assert_normal(fish("genetic")[fish("age") == 1, 0], 10, 0.5)


def test_a_relative_trait_has_its_cv_and_heritability():
    fish = fish_after({"trait.growth": {"variation": "relative", "mean": 10, "cv": 0.06, "heritability": 0.2}})
    assert_normal(fish("genetic")[:, 0], 10, 0.6)
    assert_normal(fish("expressed")[:, 0], 10, 0.6 / np.sqrt(0.2))


def test_rounding_to_whole_individuals_keeps_the_mean_recruitment():
    recruits = tank(MANY_YEARS | {"recruitment.recruits": 200 * 10.3}, years=200).recruits.values / 200
    assert set(recruits.ravel()) == {10, 11}
    assert_binomial((recruits == 11).sum(), 0.3, trials=recruits.size)


def test_every_cell_of_a_replicate_meets_the_same_years():
    sweep = {"evolution": [True, False], "superindividual": [20, 50], "phase.harvest.fleet.trawl.f": [0, 0.5]}
    years = simulate(SMALL_COD | {"sweep": sweep, "record": ["growth"], "replicates": 2}).environment.values
    assert (years == years[0, 0, 0]).all()
    assert (years[..., 0, :] != years[..., 1, :]).all()


def test_both_halves_of_the_seed_count():
    results = simulate(SMALL_COD | {"sweep": {"seed": [1, 2, 2**32 + 1]}})
    assert len(np.unique(results.biomass.isel(year=-1))) == 3


def test_superindividuals_change_the_noise_and_not_the_biology():
    """With the same years for all, what is left is demographic noise, which grows as the root of their size."""
    quiet = {"growth.year_sd": 0, "recruitment.year_sd": 0, "replicates": 24, "sweep.superindividual": [5, 80]}
    last = simulate(SMALL_COD, quiet).sel(year=39)
    for name in ("abundance", "biomass", "ssb", "recruits", "catch", "mean_pmrn_intercept"):
        few, many = last[name].sel(superindividual=80).values, last[name].sel(superindividual=5).values
        assert_within_error(few.mean(), many.mean(), np.sqrt((few.var(ddof=1) + many.var(ddof=1)) / 24))
        assert_within_error(np.log(few.std() / many.std()), np.log(4), np.sqrt(1 / 23))
