"""Reference numbers come from an independent implementation; rounded ones are held to their last digit."""

import numpy as np
import pytest
from pytest import approx

from ibm.theory import heino1998 as theory
from ibm.theory.heino1998 import Harvest, Model, equilibrium, ess, simulate

MT = 1e9  # kg
SEEDS = range(20)


def rate(f):
    return Harvest(strategy="rate", level=f)


def assert_could_be_drawn_from(samples, reference, rounding):
    """The reference is one more random run, so it lies within 4 SD of the mean of ours."""
    assert np.mean(samples) == approx(reference, abs=4 * np.std(samples, ddof=1) + rounding)


def test_unfished_stock():
    assert equilibrium(maturation_age=6).r0 == approx(10.2047, rel=1e-4)
    assert ess() == 6


@pytest.mark.parametrize(
    ("fishery", "age", "f", "mt"),
    [("feeder", 6, 0.26, 0.5185), ("spawner", 6, 0.6, 0.6025), ("spawner", 9, 0.97, 0.7525)],
)
def test_maximum_sustainable_yield(fishery, age, f, mt):
    stock = equilibrium(maturation_age=age, **{f"f_{fishery}": f})
    assert getattr(stock, f"{fishery}_yield") == approx(mt * MT, rel=1e-4)
    best = theory.msy(maturation_age=age, fishery=fishery)
    assert getattr(best, fishery).level == approx(f, abs=0.005)
    assert best.mean_yield == approx(mt * MT, rel=1e-4)


def test_selected_ages():
    assert [ess(f_feeder=f) for f in (0.09, 0.1, 0.5)] == [5, 4, 4]
    assert [ess(f_spawner=f) for f in (0.35, 0.4, 2.05, 2.1)] == [8, 9, 9, 10]


@pytest.mark.parametrize(("fishery", "age", "f", "change"), [("feeder", 4, 0.34, -0.127), ("spawner", 9, 0.97, 0.249)])
def test_esohs(fishery, age, f, change):
    best = theory.esohs(fishery=fishery)
    assert best.maturation_ages == (age,)
    assert getattr(best, fishery).level == approx(f, abs=0.005)
    before = theory.msy(maturation_age=6, fishery=fishery)
    assert best.mean_yield / before.mean_yield - 1 == approx(change, abs=0.001)


def test_simulation_settles_at_the_closed_form():
    run = simulate(maturation_age=7, spawner=rate(0.3), feeder=rate(0.1))
    stock = equilibrium(maturation_age=7, f_spawner=0.3, f_feeder=0.1)
    assert (run.spawner_catch[-1], run.feeder_catch[-1]) == approx((stock.spawner_yield, stock.feeder_yield))
    assert run.newborns[-1, 0] == approx(stock.numbers[0])


def test_misprint_fish_caught_spawning_cannot_be_caught_again():
    stock = equilibrium(maturation_age=6, f_spawner=1.0, f_feeder=0.1)
    mass = stock.numbers * Model().weight_at_age(6)
    removed = mass[4:].sum() - (mass[4:6].sum() + mass[6:].sum() * np.exp(-1.0)) * np.exp(-0.1)
    spawners = stock.spawner_yield / 0.9  # with their gonads
    assert spawners + stock.feeder_yield == approx(removed)
    as_printed = (1 - np.exp(-0.1)) * mass[4:].sum()
    assert spawners + as_printed > 1.05 * removed


def test_without_noise_a_mutant_invades_if_its_r0_is_higher():
    r0 = {age: equilibrium(maturation_age=age, f_spawner=0.2).r0 for age in range(4, 16)}
    for resident, mutants in theory.pairwise_invasibility(spawner=rate(0.2)).items():
        assert {age: exponent > 0 for age, exponent in mutants.items()} == {age: r0[age] > r0[resident] for age in r0}


def test_exponent_solves_the_euler_lotka_equation():
    exponent = theory.invasion_exponents(maturation_age=9)[6]
    ages, crowded = np.arange(6, 31), 4.75e-6 / equilibrium(maturation_age=9).r0
    offspring = crowded * np.exp(-0.2 * (ages - 1)) * 250_000 * Model().weight_at_age(6)[6:]
    assert offspring @ np.exp(-exponent * ages) == approx(1)


@pytest.mark.parametrize(("resident", "mutant", "exponent"), [(9, 10, 0.0008), (10, 9, 0.0022)])
def test_ages_9_and_10_invade_each_other_under_noise(resident, mutant, exponent):
    setting = {"maturation_age": resident, "spawner": rate(1.25), "noise": "survival"}
    found = [theory.invasion_exponents(seed=seed, **setting)[mutant] for seed in SEEDS]
    assert min(found) > 0
    assert_could_be_drawn_from(found, exponent, 0.00005)


def test_coexistence_needs_noise():
    assert theory.evolve(spawner=rate(1.25)).maturation_ages == (9,)
    mixed = theory.evolve(spawner=rate(1.25), noise="survival")
    assert mixed.maturation_ages == (9, 10)
    assert (mixed.newborns[-1] > 0.01 * mixed.newborns[-1].sum()).all()


@pytest.mark.parametrize(
    ("fishery", "strategy", "cv"),
    [
        ("feeder", "rate", 0.072),
        ("feeder", "escapement", 0.144),
        ("spawner", "rate", 0.108),
        ("spawner", "escapement", 0.201),
    ],
)
def test_variability_of_the_catch(fishery, strategy, cv):
    harvest = {fishery: getattr(theory.msy(maturation_age=6, fishery=fishery, strategy=strategy), fishery)}
    runs = [simulate(maturation_age=6, noise="survival", seed=seed, **harvest) for seed in SEEDS]
    assert_could_be_drawn_from([run.yield_cv for run in runs], cv, 0.0005)


@pytest.mark.parametrize(("strategy", "mt"), [("rate", 0.517), ("escapement", 0.518), ("quota", 0.47)])
def test_feeder_msy_under_noise(strategy, mt):
    setting = {"maturation_age": 6, "fishery": "feeder", "strategy": strategy, "noise": "survival"}
    assert_could_be_drawn_from([theory.msy(seed=seed, **setting).mean_yield / MT for seed in SEEDS], mt, 0.0005)


def test_excessive_quota():
    quota = Harvest(strategy="quota", level=0.7 * MT)
    wiped_out = simulate(maturation_age=6, feeder=quota)
    assert wiped_out.extinct and wiped_out.mean_yield == 0
    assert np.isnan(theory.invasion_exponents(maturation_age=6, feeder=quota)[4])
    assert simulate(maturation_age=6, spawner=quota).mean_yield / MT == approx(0.165, abs=0.0005)


def test_coevolution():
    steps = theory.coevolve(fishery="spawner")
    assert [step.maturation_ages for step in steps] == [(6,), (7,), (8,), (9,)]
    assert steps[-1].spawner.level == approx(0.97, abs=0.005)
    assert theory.coevolve(fishery="feeder", noise="survival")[-1].maturation_ages == (4,)
    assert theory.coevolve(fishery="spawner", strategy="escapement", noise="survival")[-1].maturation_ages == (9, 10)


def test_a_seed_fixes_the_years():
    def catch(seed):
        return simulate(maturation_age=6, feeder=rate(0.2), noise="both", seed=seed).feeder_catch

    assert np.array_equal(catch(1), catch(1)) and not np.array_equal(catch(1), catch(2))


def test_own_weights():
    doubled = Model(weights={age: 2 * Model().weight_at_age(age) for age in range(4, 16)})
    stock = equilibrium(maturation_age=6, f_feeder=0.2, model=doubled)
    assert stock.r0 == approx(2 * equilibrium(maturation_age=6, f_feeder=0.2).r0)
    assert simulate(maturation_age=6, feeder=rate(0.2), model=doubled).mean_yield == approx(stock.feeder_yield)
    free_maturation = Model(weights=dict.fromkeys(range(4, 16), Model().weight_at_age(15)))
    assert ess(f_spawner=0, model=free_maturation) == 4
