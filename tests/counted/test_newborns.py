"""Year classes of counted individuals, against the moments that quantitative genetics gives."""

import numpy as np
import pytest
from counted.tank import fish_by, lived, one_age
from own_processes.busy import process, traits
from scipy import stats
from stocks import TANK, assert_binomial, assert_within_error, cell_of, live

from ibm.engine.run import Run
from ibm.kernels.constants import BLOCK

VARYING = {
    "trait.growth": {"inheritance_sd": 1, "expression_sd": 2},
    "trait.gsi": {"inheritance_sd": 0.02, "expression_sd": 0.03},
    "founders.survival": 0.3,  # so that the parents' counts differ
}
GROWTH = cell_of(TANK).traits.index("growth")


def breeding(overrides):
    return cell_of(TANK, {"cohort_size": 256, "recruitment.recruits": 256_000} | VARYING | overrides)


def parents_and_young(cell, replicate=0):
    """Gives the growth genes, the gonads of all their fish and the sex of the founders, and the newborns' columns."""
    old = Run.found(cell, replicate).population
    gsi = old.living("expressed")[:, cell.traits.index("gsi")]
    gonads = old.counts() * old.living("weight") * gsi * (old.living("age") >= 4)
    parents = {"genetic": old.living("genetic")[:, GROWTH].astype(float), "gonads": gonads}
    new = live(cell, replicate).population
    young = {name: new.living(name)[new.living("age") == 1].astype(float) for name in new.columns.kept}
    return parents | {name: old.living(name) for name in ("male", "weight")}, young


def moments(values, weights):
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights)


@pytest.mark.parametrize("sexes", [1, 2])
@pytest.mark.parametrize("cohort_size", [32, 256, 1000, 2 * BLOCK + 100])
@pytest.mark.parametrize("exponents", [(0, 0), (0.5, 2)])
def test_a_year_class_has_exactly_the_mean_of_its_parents(sexes, cohort_size, exponents):
    spawning = {"maternal_exponent": exponents[0], "paternal_exponent": exponents[1], "reference_weight": 5}
    study = {"sexes": sexes, "cohort_size": cohort_size, "recruitment.recruits": 50 * cohort_size, "spawning": spawning}
    parents, young = parents_and_young(breeding(study))
    means = [
        moments(parents["genetic"], parents["gonads"] * parents["weight"] ** exponent * (parents["male"] == male))[0]
        for exponent, male in zip(exponents, (0, sexes - 1), strict=True)
    ]
    assert young["genetic"][:, GROWTH].mean() == pytest.approx(np.mean(means), abs=1e-5)
    deviations = (young["expressed"] - young["genetic"])[:, GROWTH]
    assert deviations.mean() == pytest.approx(0, abs=1e-5)
    pairs = min(cohort_size, 256) / 2  # in a batch, at least
    assert_within_error(deviations.var() / 4, 1, np.sqrt(3 * 2 / pairs / pairs))  # from the stretches alone
    assert young["male"].mean() == (sexes - 1) / 2


@pytest.mark.parametrize(
    ("cohort_size", "fish"), [(2, 900), (3, 900), (30, 900), (33, 900), (64, 100), (64, 128), (64, 191), (64, 20)]
)
def test_the_newborns_variance_is_half_the_parents_plus_that_of_segregation(cohort_size, fish):
    """It is taken around the expected mean, so that it also holds for year classes that are not balanced."""
    cell, errors = breeding({"cohort_size": cohort_size, "recruitment.recruits": fish}), []
    for replicate in range(100):
        parents, young = parents_and_young(cell, replicate)
        mean, variance = moments(parents["genetic"], parents["gonads"])
        genetic, expressed = (young[name][:, GROWTH] - mean for name in ("genetic", "expressed"))
        found = np.average([genetic, genetic**2, expressed**2], axis=1, weights=young["count"])
        errors.append(found - [0, variance / 2 + 1, variance / 2 + 1 + 4])
    assert_within_error(np.mean(errors, axis=0), 0, stats.sem(errors) + 1e-6)


def test_balanced_deviates_have_the_tails_of_a_normal_distribution():
    """Sixteen pairs with a variance of exactly 1 would have a fourth moment of 2.67, and too few early maturers."""
    founders = {"founders.number": 1e6, "founders.survival": 1, "founders.lengths": [50] * 200}
    cell, fourth = cell_of(TANK, VARYING | founders | {"cohort_size": 32, "max_age": 250}), []
    for replicate in range(20):
        population = Run.found(cell, replicate).population
        deviations = (population.living("expressed") - population.living("genetic"))[:, GROWTH] / 2
        fourth.append(np.mean(deviations**4))
    assert stats.sem(fourth) < 0.04
    assert_within_error(np.mean(fourth), 3, stats.sem(fourth))


def test_a_small_year_class_has_the_chance_of_independent_fish():
    """Its mean and its share of males vary as those of 40 fish do."""
    cell = breeding({"inheritance": "founders", "sexes": 2, "recruitment.recruits": 40})
    classes = [parents_and_young(cell, replicate)[1] for replicate in range(100)]
    for squares in (
        [40 * (young["genetic"][:, GROWTH].mean() - 10) ** 2 / 2 for young in classes],
        [40 * (young["male"].mean() - 0.5) ** 2 / 0.25 for young in classes],
    ):
        assert_within_error(np.mean(squares), 1, np.sqrt(2 / len(squares)))


def test_frozen_genotypes_are_those_of_the_fish_and_not_of_the_individuals():
    """Ages differ in their genes and in their counts, since the young are drawn around a higher mean."""
    phases = {"only": {"inheritance": "founders"}, "higher": {"inheritance": "founders", "trait.growth.mean": 20}}
    phases = {name: keys | {"years": 1} for name, keys in (phases | {"frozen": {"inheritance": "frozen"}}).items()}
    study = {"schedule": list(phases), "phase": phases, "cohort_size": 256, "recruitment.recruits": 4e6}
    cell = cell_of(TANK, VARYING | study)
    before, after = live(cell, phases=2).population, live(cell).population
    mean, variance = moments(before.living("genetic")[:, GROWTH], before.counts())
    young = after.living("genetic")[after.living("age") == 1, GROWTH]
    assert abs(before.living("genetic")[:, GROWTH].mean() - mean) > 3
    assert_within_error(young.mean(), mean, np.sqrt(variance / len(before)))


def test_correlations_and_further_traits_have_their_stated_covariances():
    names = ["a", "b", "c", "d"]
    study = process("pass", counts=True, traits=names) | traits(names, inheritance_sd=1, expression_sd=2)
    study |= VARYING | {"correlation": {"growth.a": 0.5, "a.d": -0.4}, "cohort_size": 5000, "recruitment.recruits": 1e6}
    cell = cell_of(TANK, study | {"inheritance": "founders"})
    population, columns = live(cell).population, [cell.traits.index(name) for name in ("growth", *names)]
    genetic, expressed = (population.living(one)[:, columns].astype(float) for one in ("genetic", "expressed"))
    expected = np.eye(10)
    expected[[0, 1, 1, 4], [1, 0, 4, 1]] = 0.5, 0.5, -0.4, -0.4
    found = np.cov(np.hstack([genetic / np.sqrt(2), (expressed - genetic) / 2]).T)
    assert_within_error(found, expected, np.sqrt(2 * 2 / len(genetic)))  # twins halve the sample


def _fixed(mean):
    return {"mean": mean, "inheritance_sd": 0, "expression_sd": 0}


NORM = {"maturation": {"law": "reaction_norm", "width": 20}, "record": ["at_age"], "trait.maturation_age": False}
NORM |= {"trait.pmrn_intercept": _fixed(80), "trait.pmrn_slope": _fixed(-4)}


@pytest.mark.parametrize("count", [1, 1000])
def test_one_lifelong_draw_gives_each_years_probability_of_maturing(count):
    """Balanced draws miss by at most two individuals in each block, and independent draws by the binomial error."""
    individuals, ages = 4 * BLOCK, np.arange(1, 13)
    results, _ = lived(NORM | one_age(individuals, count), years=len(ages))
    expected = 1 - np.cumprod(1 - 1 / (1 + np.exp(-np.log(9) * (50 - (80 - 4 * ages)) / 20)))
    error = np.sqrt(expected * (1 - expected) / individuals) if count == 1 else 2 / BLOCK / 4
    assert_within_error(results["maturity_at_age"][ages - 1, ages], expected, error)


def test_founders_that_start_immature_then_mature_with_the_plain_probability():
    founders = {"source": "at_age", "age": 5, "numbers": [1e6], "lengths": [50], "mature": [0.6]}
    _, population = lived(NORM | {"founders": founders, "cohort_size": 2000})
    assert fish_by("mature", population)[1] / 1e6 == pytest.approx(0.6 + 0.4 * 0.25, abs=2 / 2000)


def test_maturing_does_not_go_with_a_trait_that_has_no_effect():
    study = NORM | one_age(4 * BLOCK, 1000) | {"trait.growth": {"inheritance_sd": 1, "expression_sd": 1}, "sexes": 2}
    _, population = lived(study, years=4)
    mature = population.living("mature") != 0
    assert_binomial(population.living("male")[mature].sum(), 0.5, trials=mature.sum())
    growth = population.living("expressed")[mature, population.columns.traits.index("growth")]
    assert_within_error(growth.mean(), 10, np.sqrt(3 / mature.sum()))
