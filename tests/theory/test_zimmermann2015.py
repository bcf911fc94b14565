"""Reference numbers come from an independent implementation; rounded ones are held to their last digit."""

import numpy as np
import pytest
from pytest import approx

from ibm.theory import zimmermann2015 as theory
from ibm.theory.zimmermann2015 import Costs, Model, bias, calibrate, project


@pytest.mark.parametrize(("evolution", "caught", "npv"), [(False, 930.732, 6801.49), (True, 814.803, 5607.54)])
def test_reference_run(evolution, caught, npv):
    run = project(f=0.4, l50=60, years=100, discount=0.01, evolution=evolution, start="pristine")
    assert (run.cumulative_yield, run.npv) == approx((caught, npv), rel=1e-4)


def test_calibration():
    found = calibrate()
    assert found.year == 54
    assert (found.harvestable_biomass, found.cost_coefficient) == approx((15.7318, 8.584), rel=1e-4)


@pytest.mark.parametrize("costs", [Costs(), Costs(yield_exponent=0.5, biomass_exponent=2, by_catchability=False)])
def test_calibrated_costs_leave_the_margin(costs):
    run = project(f=0.53, l50=60, years=1, start="overfished", model=Model(costs=costs))
    assert run.profit[0] / (17 * run.catch[0]) == approx(0.07)


def test_empirical_costs():
    model = Model(costs=theory.FACTORY_TRAWLERS)
    run, then = project(f=0.2, l50=50, model=model), calibrate(model=model)
    per_kg = 20.33 * (run.catch / then.catch) ** -0.22 * (run.harvestable_biomass / then.harvestable_biomass) ** -0.59
    assert run.profit == approx((17 - per_kg) * run.catch)


def plain_years(numbers, f, l50, years, evolution):
    """The full table N(a, m, g), with nothing factorised."""
    life = theory.life_history()
    selected = 1 / (1 + np.exp(-0.15 * (life.mean_length - l50)))
    z = life.mortality + f * selected
    offspring = numbers[0].sum(axis=0) / numbers[0].sum()
    for _ in range(years):
        fish, newborns = numbers.sum(axis=2), numbers[0]
        mass = fish * life.weight / 1000
        yield {
            "biomass": mass[3:].sum(),
            "mature_biomass": mass[life.mature].sum(),
            "immature_biomass": (mass * ~life.mature)[3:].sum(),
            "harvestable_biomass": (mass * selected)[3:].sum(),
            "catch": (mass * (1 - np.exp(-z)) * f * selected / z)[3:].sum(),
            "recruits": newborns.sum(),
            "mean_maturation_age": np.average(life.maturation_ages, weights=newborns.sum(axis=1)),
            "mean_genotype": np.average(life.genotypes, weights=newborns.sum(axis=0)),
            "mean_genotype_all_ages": np.average(life.genotypes, weights=numbers.sum(axis=(0, 1))),
            "age_at_maturation": np.average(range(1, 26), weights=[fish[age, age - 1] for age in range(1, 26)]),
        }
        survivors = numbers * np.exp(-z)[:, :, None]
        gonads = (survivors * life.gonads[:, :, None]).sum(axis=(0, 1))
        if evolution:
            offspring = np.convolve(gonads, gonads) @ life.inheritance / gonads.sum() ** 2
        recruits = 10 * gonads.sum() / (1 + 0.1 * gonads.sum())
        numbers = np.concatenate([[recruits * offspring * life.expression], survivors[:-1]])


@pytest.mark.parametrize("evolution", [False, True])
def test_factorised_state_equals_the_full_table(evolution):
    stock = calibrate().stock
    run = project(f=0.7, l50=45, years=40, start=stock, evolution=evolution)
    plain = list(plain_years(stock.numbers, 0.7, 45, 40, evolution))
    for name in plain[0]:
        assert getattr(run, name) == approx([year[name] for year in plain], rel=1e-10), name


def test_pristine_stock_is_at_rest_without_evolution():
    run = project(f=0, l50=60, evolution=False)
    assert run.biomass == approx(run.biomass[0], rel=1e-12)
    assert run.mean_genotype == approx(11)
    assert run.npv == 0


def test_a_projection_goes_on_from_its_final_stock():
    first = project(f=0.4, l50=60, years=13)
    rest = project(f=0.4, l50=60, years=37, start=first.final_stock)
    assert np.r_[first.catch, rest.catch] == approx(project(f=0.4, l50=60, years=50).catch, rel=1e-12)


def test_a_collapsed_stock_earns_nothing():
    run = project(f=1.5, l50=40, evolution=False)
    end = run.collapse_year
    assert run.mature_biomass[end - 1] >= 0.001 * run.mature_biomass[0]
    assert not run.catch[end:].any() and not run.profit[end:].any()
    assert np.isnan(run.mean_genotype[end:]).all() and run.final_stock is None


def test_evolution_adds_resilience():
    assert project(f=1.5, l50=40).collapse_year is None
    assert project(f=2.5, l50=40).collapse_year is not None
    fixed, evolving = (project(f=1, l50=60, evolution=each).mature_biomass[-1] for each in (False, True))
    assert evolving / fixed == approx(8, abs=0.5)


@pytest.mark.parametrize(("f", "age"), [(0, 14.39), (0.15, 6.58), (0.4, 3.47)])
def test_where_evolution_ends(f, age):
    assert project(f=f, l50=60, years=5000).mean_maturation_age[-1] == approx(age, abs=0.005)


@pytest.mark.parametrize(("f", "age"), [(0, 8.65), (0.15, 7.30)])
def test_a_century_after_overfishing(f, age):
    assert project(f=f, l50=60, start="overfished").mean_maturation_age[-1] == approx(age, abs=0.005)


@pytest.mark.parametrize(
    ("setting", "rates"), [({}, (0.29, 0.23)), ({"start": "overfished"}, (0.41, 0.24)), ({"years": 200}, (0.26, 0.18))]
)
def test_rates_that_maximise_yield(setting, rates):
    found = bias(objective="cumulative_yield", l50=60, **setting)
    assert (found.without_evolution.f, found.with_evolution.f) == approx(rates, abs=0.01)  # the reference's grid


@pytest.mark.parametrize(
    ("objective", "l50", "expected"),
    [("cumulative_yield", 60, 0.075), ("npv", 40, 0.019), ("npv", 60, 0.042), ("npv", 80, 0.081)],
)
def test_bias_at_a_fixed_gear(objective, l50, expected):
    assert bias(objective=objective, l50=l50).bias == approx(expected, abs=0.0005)


@pytest.mark.parametrize(("discount", "expected"), [(0.01, 0.058), (0.05, 0.022), (0.1, 0.007)])
def test_bias_on_the_reference_grid(discount, expected):
    grid = {"f": np.arange(17, 41) / 100, "l50": range(55, 76, 5), "discount": discount}
    fixed, evolving = (theory.scan(evolution=each, **grid).npv.max() for each in (False, True))
    assert fixed / evolving - 1 == approx(expected, abs=0.0005)


@pytest.mark.parametrize(("evolution", "f", "l50"), [(False, 0.21, 75), (True, 0.18, 65)])
def test_optimum_beats_its_neighbours(evolution, f, l50):
    best = theory.optimum(evolution=evolution)
    assert best.f == approx(f, abs=0.005) and best.l50 == approx(l50, abs=2.5)  # half of the reference's grid
    near = theory.scan(f=best.f + np.r_[-0.003, 0, 0.003], l50=best.l50 + np.r_[-0.5, 0, 0.5], evolution=evolution)
    assert near.npv.max() == best.npv


def test_constant_mortality_spares_the_youngest():
    constant, usual = theory.life_history(model=Model(constant_mortality=0.2)), theory.life_history()
    assert (constant.mortality[3:] == 0.2).all() and (constant.mortality[:3] == usual.mortality[:3]).all()


def test_misprint_the_printed_growth_exponent_makes_dwarfs():
    assert theory.life_history(model=Model(growth_exponent=0.75)).length.max() < 33
    assert theory.life_history().length[10, -1] > 100


def test_misprint_gonads_in_kg_collapse_under_light_fishing():
    # Calibrated at once, since this stock would not survive the historical fishery.
    in_kg = Model(recruitment_slope=10 / 1000, recruitment_crowding=0.1 / 1000, overfished_maturation_age=12)

    def collapses(f, model):
        return project(f=f, l50=60, model=model).collapse_year is not None

    assert not collapses(0.16, in_kg) and collapses(0.18, in_kg)
    assert not collapses(0.53, Model())
