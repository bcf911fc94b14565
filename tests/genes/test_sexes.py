"""Sexes that differ, and parents whose size counts beyond their gonads."""

import numpy as np
import pytest
from stocks import (
    LENGTHS,
    SMALL_ARCTIC_COD,
    TANK,
    WEIGHTS,
    assert_same_bits,
    assert_within_error,
    cell_of,
    live,
    simulate,
    tank,
)

from ibm.engine.run import Run

SEXES = {"sexes": 2, "record": ["by_sex", "at_age", "spawning", "selection", "heritability"]}
VARYING = {"trait.growth.inheritance_sd": 1, "trait.growth.expression_sd": 1}
CURVE = {"recruitment.law": "beverton_holt", "recruitment.beta": 0}
GONADS = 0.2 * WEIGHTS[3:]  # of the mature


def test_each_sex_matures_by_its_own_mean_and_is_recorded_by_itself():
    year = tank(SEXES | {"trait.maturation_age.male_mean": 2}).sel(year=0)
    females, males = (year[f"numbers_at_age_{sex}"].sel(age=slice(1, 5)).values for sex in ("female", "male"))
    assert (females + males == 40_000).all() and year.abundance_male == males.sum()
    assert year.maturity_at_age_female.sel(age=slice(1, 5)).values.tolist() == [0, 0, 0, 1, 1]
    assert year.maturity_at_age_male.sel(age=slice(1, 5)).values.tolist() == [0, 1, 1, 1, 1]
    np.testing.assert_allclose(year.length_at_age_male.sel(age=slice(1, 5)), LENGTHS)
    assert year.ssb_female == pytest.approx(females[3:] @ WEIGHTS[3:], rel=1e-5)
    assert year.ssb_male == pytest.approx(males[1:] @ WEIGHTS[1:], rel=1e-5)
    assert year.age_at_maturation_male == pytest.approx(np.average([2, 3, 4, 5], weights=males[1:]))
    assert year.length_at_maturation_female == pytest.approx(np.average(LENGTHS[3:], weights=females[3:]))
    means = year.mean_maturation_age_female, year.mean_maturation_age, year.mean_maturation_age_male
    assert means == (4, 3, 2)


def test_a_difference_between_the_sexes_is_neither_inherited_nor_variance_nor_selection():
    """Males mature sooner and are fished out, and nothing can evolve."""
    fleet = {"f": 1, "ground": "spawning", "selectivity": {"shape": "knife_edge", "min_length": 0}}
    keys = {"trait.maturation_age.male_mean": 2, "fleet.net": fleet, "recruitment.recruits": 20_000}
    results = tank(SEXES | keys, years=8)
    assert results.abundance_male[-1] < 0.7 * results.abundance_female[-1]
    np.testing.assert_allclose(results.mean_maturation_age, 3)
    np.testing.assert_allclose(results.variance_maturation_age, 0, atol=1e-9)
    np.testing.assert_allclose(results.selection_maturation_age, 0, atol=1e-5)


def test_a_trait_that_differs_only_by_sex_has_no_heritability():
    results = tank(SEXES | {"trait.growth.mean": 11.08, "trait.growth.male_mean": 7.77})
    assert results.variance_growth == 0 and results.heritability_growth.isnull()


def test_heritability_is_that_within_the_sexes():
    results = tank(SEXES | VARYING | {"trait.growth.male_mean": 20})
    assert_within_error(results.variance_growth.item(), 2, 2 * np.sqrt(2 / 200_000))
    assert_within_error(results.heritability_growth.item(), 2 / 3, 2 / 3 * np.sqrt(4 / 3 / 200_000))


@pytest.mark.parametrize("loci", [0, 50])
def test_a_major_locus_has_its_effect_on_each_genotype_and_sex(loci):
    major = {"frequency": 0.4, "effect": {"gsi": [0, 0.01, 0.05]}, "male_effect": {"gsi": [0.02, 0.02, 0.1]}}
    keys = {"genome.loci": loci, "major_locus.big": major, "trait.gsi.male_mean": 0.1, "recruitment.recruits": 20_000}
    fish = live(cell_of(TANK, SEXES | VARYING | keys | {"phase.only.years": 6})).population
    expected = np.array([[0.2, 0.21, 0.25], [0.12, 0.12, 0.2]])[fish.living("male"), fish.living("big").astype(int)]
    np.testing.assert_allclose(fish.living("expressed")[:, 2], expected, rtol=1e-6)


def test_a_process_reads_a_major_locus_by_its_name_and_cannot_write_it():
    def process(line):
        function = {"file": "a.py", "name": "f", "source": f"def f(fish, stock):\n    {line}"}
        own = {"function": function, "after": "census", "records": {"p": "1"}}
        return cell_of(TANK, {"major_locus.big.frequency": 0.4, "process.look": own})

    results = live(cell := process("return {'p': fish.big.mean(dtype=float) / 2}")).results(cell)
    assert results["p"] == pytest.approx(results["frequency_big"])
    with pytest.raises(Exception, match="read-only"):
        live(process("fish.big[:] = 0"))


def test_records_by_sex_change_no_other_result():
    assert_same_bits(simulate(SMALL_ARCTIC_COD, {"record": ["by_sex"]}), simulate(SMALL_ARCTIC_COD))


@pytest.mark.parametrize("m_before", [0, 0.5])
def test_the_ssb_of_females_is_what_records_rules_and_recruitment_see(m_before):
    fleet = {"f": 1, "b_trigger": 1e7, "selectivity": {"shape": "knife_edge", "min_length": 0}}
    keys = CURVE | {"recruitment.spawn": "ssb", "recruitment.alpha": 0.1, "fleet.net": fleet}
    keys |= SEXES | {"mortality.background": 0.4, "spawning.m_before": m_before}
    both, females = tank(keys), tank(keys | {"spawning.ssb_of": "females"})
    assert both.ssb.item() == pytest.approx((both.ssb_female + both.ssb_male).item(), rel=1e-6)
    assert females.ssb == females.ssb_female == both.ssb_female
    assert females.f_net.item() == pytest.approx(females.ssb.item() / 1e7)
    assert females.recruits.item() == pytest.approx(0.1 * females.ssb.item(), abs=1)


@pytest.mark.parametrize("spawn", ["eggs", "ssb"])
def test_large_mothers_leave_more_recruits_for_the_same_eggs(spawn):
    keys = CURVE | {"recruitment.spawn": spawn, "recruitment.alpha": 1e-3 if spawn == "eggs" else 0.2}
    plain = tank(keys | {"record": ["spawning"]})
    large = tank(keys | {"record": ["spawning"], "spawning": {"maternal_exponent": 0.7, "reference_weight": 4}})
    quality = np.average((WEIGHTS[3:] / 4) ** 0.7, weights=GONADS)
    assert (large.recruits / plain.recruits).item() == pytest.approx(quality, rel=1e-4)
    assert large.eggs == plain.eggs and large.ssb == plain.ssb


@pytest.mark.parametrize("sexes", [1, 2])
def test_each_exponent_favours_its_own_parent(sexes):
    """The larger spawners carry a marker, and the newborns outgrow the memory of the table of parents."""
    exponents, born = np.array([-1.0, 2.0]), 300_000
    keys = {"spawning": {"maternal_exponent": -1, "paternal_exponent": 2, "reference_weight": 4}, "sexes": sexes}
    keys |= {"major_locus.marker.frequency": 0, "recruitment.recruits": born, "founders.number": 20_000}
    run = Run.found(cell := cell_of(TANK, keys), 0)
    fish = run.population
    fish.genes.rows[fish.genome_rows()[fish.living("age") == 5], :2] = 1
    parents = [(fish.living("age") > 3) & (fish.living("male") == min(role, sexes - 1)) for role in range(2)]
    weight, is_large = fish.living("weight").astype(float), fish.living("age") == 5
    shares = np.array(parents) * weight ** (1 + exponents[:, None])
    expected = shares @ is_large / shares.sum(axis=1)
    newborns = np.flatnonzero(live(cell, run=run).population.living("age") == 1)
    assert len(newborns) == born
    assert_within_error(fish.alleles(newborns).mean(axis=0)[0], expected, np.sqrt(expected * (1 - expected) / born))


def test_the_selection_differential_follows_the_shares():
    keys = SEXES | VARYING | {"growth.environment": 1, "recruitment.recruits": 200_000, "trait.growth.expression_sd": 0}
    plain, results = tank(keys, years=2), tank(keys | {"spawning.paternal_exponent": 3}, years=2)
    assert results.selection_growth[0] > 2 * plain.selection_growth[0] > 0
    newborns = 2 * (results.mean_growth[1] - results.mean_growth[0])  # half of the stock
    assert_within_error(newborns.item(), results.selection_growth[0].item(), np.sqrt(2 / 200_000))
