"""Reference numbers come from an independent implementation."""

import numpy as np
import pytest
from pytest import approx

from ibm.theory.bunwong2017 import Model, equilibrium, invade, largest_safe_h3, region_map, simulate


@pytest.mark.parametrize(
    ("h2", "h3", "case", "exact", "winner"),
    [
        (0.5, 0.8, 1, 1.0064, "variant"),
        (0.5, 0.8, 2, 0.9167, "resident"),
        (0.2, 0.2, 1, 0.8981, "resident"),
        (0.2, 0.2, 2, 0.7884, "resident"),
    ],
)
def test_exact_fitness(h2, h3, case, exact, winner):
    found = invade(h1=0, h2=h2, h3=h3, case=case)
    assert found.exact_fitness == approx(exact, rel=1e-4)
    assert found.winner == winner


def test_linear_fitness():
    assert [invade(h2=0.5, h3=0.8, case=case).linear_fitness for case in (1, 2)] == approx([1.0064, 0.9291], rel=1e-4)


def test_without_a_resident_there_is_nothing_to_linearise():
    gone, alone = invade(h2=0.99, h3=0.8), invade(h2=0.8, h3=0.5)
    assert (gone.winner, alone.winner) == ("none", "variant")
    assert gone.exact_fitness < 1 < alone.exact_fitness
    assert np.isnan([gone.linear_fitness, alone.linear_fitness]).all()


@pytest.mark.parametrize(
    ("h1", "h2", "h3", "case", "kind", "newborns"),
    [
        (0, 0.95, 0.1, 1, "variant", 73.57),
        (0, 0.8, 0.5, 1, "variant", 224),
        (0, 0.8, 0.5, 2, "variant", 8),
        (0, 0.5, 0.8, 1, "variant", 478.57),
        (0, 0.5, 0.8, 2, "resident", 446.43),
        (0.2, 0.5, 0.8, 1, "variant", 182.86),
        (0.2, 0.5, 0.8, 2, "resident", 157.14),
        (0, 0.2, 0.2, 1, "resident", 4400),
    ],
)
def test_the_winner_settles_at_its_equilibrium(h1, h2, h3, case, kind, newborns):
    harvest = {"h1": h1, "h2": h2, "h3": h3, "case": case}
    densities = getattr(equilibrium(**harvest), kind)
    assert invade(**harvest).winner == kind
    assert densities[0] == approx(newborns, rel=1e-4)
    assert getattr(simulate(years=6000, **harvest), kind)[-1] == approx(densities, rel=1e-4)


def test_the_published_start_is_the_residents_equilibrium():
    rounded = [float(f"{density:.4g}") for density in equilibrium(h2=0.5, h3=0.8).resident]
    assert simulate(h2=0.5, h3=0.8, years=1).resident[0].tolist() == rounded


def test_fitness_is_a_root_of_the_published_polynomial_and_one_newton_step_approximates_it():
    random = np.random.default_rng(1)
    for g, mutant, c, h1, h2, h3 in random.uniform(0, [1, 1, 0.5, 0.2, 0.3, 0.5], (50, 6)):
        harvest = {"h1": h1, "h2": h2, "h3": h3, "model": Model(resident=g, variant=mutant, c=c)}
        p1, p2, p3, late = 0.9 * (1 - h1), 0.9 * (1 - h2), 0.8 * (1 - h3), 30 * (1 - mutant * c)
        k = 0.1 * p1 / equilibrium(**harvest).resident_r
        polynomial = np.polynomial.Polynomial([k * (p3 * mutant * 10 - p2 * late), -k * mutant * 10, 0, -p3, 1])
        found = invade(**harvest)
        assert polynomial(found.exact_fitness) == approx(0, abs=1e-12)
        assert found.linear_fitness == approx(1 - polynomial(1) / polynomial.deriv()(1))


@pytest.mark.parametrize(("h2", "case"), [(0.5, 1), (0.7, 1), (0.8, 1), (0.7, 2), (0.85, 2)])
@pytest.mark.parametrize("h1", [0, 0.3])
def test_largest_safe_harvest_is_the_edge(h1, h2, case):
    edge = largest_safe_h3(h1=h1, h2=h2, case=case)
    shares = np.linspace(0, 1, 501)
    safe = shares[[invade(h1=h1, h2=h2, h3=h3, case=case).winner == "resident" for h3 in shares]]
    assert edge == approx(safe.max() if safe.size else np.nan, abs=0.002 + 1e-12, nan_ok=True)


def test_any_or_no_harvest_may_be_safe():
    assert largest_safe_h3(h2=0) == 1
    assert np.isnan(largest_safe_h3(h2=0.95))


def test_misprint_in_the_condition_for_existence():
    stock = equilibrium(h2=0.6, h3=0.2)
    assert stock.resident_r * (1 - 0.8 * 0.8) == approx(0.972)  # below 1: as printed, no equilibrium
    assert simulate(h2=0.6, h3=0.2, variant=[0, 0, 0, 0]).resident[-1, 0] == approx(1700)


def test_misprint_a_later_breeder_can_invade_too():
    found = invade(h2=0.2, h3=0.2, model=Model(resident=1, variant=0))
    assert found.exact_fitness > 1 and found.winner == "variant"


def test_the_published_regions_are_partly_wrong():
    regions = region_map()
    assert np.mean(regions.exact[1][regions.published == 1] != "none") == approx(0.2, abs=0.005)
    assert np.mean(regions.exact[2][regions.published == 2] == "none") == approx(0.6, abs=0.005)
    assert (regions.resident_r[regions.b < 0] < 1).all()
    examples = [(0.99, 0.8), (0.8, 0.5), (0.5, 0.8), (0.2, 0.2)]
    assert [regions.published[round(400 * h3), round(400 * h2)] for h2, h3 in examples] == [1, 2, 3, 4]
