"""Accounts worked by hand. One fleet takes the tank's 604.8 t of spawners, and another its 3.2 t of the smallest."""

import numpy as np
import pytest
from stocks import tank


def taking_all(gear):
    return {"rule": "fraction", "fraction": 1, "selectivity": gear}


FISHERY = {
    "fleet.trawl": taking_all({"shape": "knife_edge", "min_length": 80}),
    "fleet.trap": taking_all({"shape": "slot", "min_length": 0, "max_length": 30}),
    "economy": {
        "fleet": "trawl",
        "currency": "NOK",
        "pricing": "demand",
        "demand": {"intercept": 20, "slope": 1e-5},
        "constant_price": 12,
        "weight_classes": {"from_weight": [0, 5, 6], "price": [1, 10, 15]},
        "catchability": 0.01,
        "stock_elasticity": 0.5,
        "effort_elasticity": 2,
        "effort": 30,
        "fixed_cost": 1000,
        "variable_cost": 100,
    },
}
VESSELS = 604_800 / (0.01 * 30**2 * np.sqrt(720_000))
COST = VESSELS * (1000 + 100 * 30)
REVENUE = {
    "demand": (20 - 1e-5 * 608_000) * 604_800,
    "constant_price": 12 * 604_800,
    "weight_classes": 10 * 204_800 + 15 * 400_000,
}


@pytest.mark.parametrize("pricing", REVENUE)
def test_profit_is_revenue_less_the_cost_of_the_vessels_needed(pricing):
    year = tank(FISHERY | {"economy": FISHERY["economy"] | {"pricing": pricing}, "superindividual": 10}).sel(year=0)
    assert year.vessels == pytest.approx(VESSELS, rel=1e-5)
    assert year.revenue == pytest.approx(REVENUE[pricing], rel=1e-5)
    assert year.profit == year[f"profit_{pricing}"]
    for name, revenue in REVENUE.items():
        assert year[f"profit_{name}"] == pytest.approx(revenue - COST, rel=1e-5)
    assert year.profit.units == "NOK"


def test_a_glut_takes_the_price_to_0_and_no_lower():
    economy = FISHERY["economy"] | {"demand": {"intercept": 20, "slope": 1e-4}}
    year = tank(FISHERY | {"economy": economy, "superindividual": 10}).sel(year=0)
    assert year.revenue == 0 and year.profit == pytest.approx(-COST, rel=1e-5)


def test_prices_and_costs_can_vary_by_year_and_losses_count():
    economy = FISHERY["economy"] | {"constant_price": {0: 12, 1000: 0}, "fixed_cost": {0: 0, 1000: 1e6}}
    renewed = {"max_age": 3, "founders.lengths": [100], "newborn.length": 100, "recruitment.recruits": 100}
    fleet = {"f": 0.2, "selectivity": {"l50": 0, "steepness": 1}}
    results = tank({"fleet.trawl": fleet, "economy": economy, "trait.maturation_age.mean": 0} | renewed, years=1000)
    expected = 12 * (1 - results.year / 1000) * results.catch - results.vessels * (1000 * results.year + 3000)
    np.testing.assert_allclose(results.profit_constant_price, expected, atol=1e-6)
    assert results.profit_constant_price[-1] < 0


def test_no_catch_and_no_stock_earn_and_cost_nothing():
    results = tank(FISHERY | {"founders.lengths": [100]}, years=3)
    assert results.status == "extinct"
    assert results.profit[0] != 0
    assert (results[["profit", "revenue", "vessels"]].sel(year=[1, 2]).to_dataarray() == 0).all()
