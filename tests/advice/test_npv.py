import numpy as np
import pytest
from stocks import SMALL_ARCTIC_COD, simulate

from ibm import UserError
from ibm.analysis import npv
from ibm.analysis.cached_analyses import Answers
from ibm.report.sections import harvest_rules, impact


def annuity(rate, years):
    return (1 - (1 + rate) ** -years) * (1 + rate) / rate


def test_a_steady_profit_is_an_annuity_in_the_reporting_currency(grid, put):
    put(grid, "profit", 5.6e6)
    value = npv(grid).npv
    np.testing.assert_allclose(value, 1e6 * annuity(0.02, 15))
    assert value.units == "USD"
    rates = npv(grid, discount=[0, 0.1]).npv.mean(grid.status.dims)
    np.testing.assert_allclose(rates, [15e6, 1e6 * annuity(0.1, 15)])


def test_each_price_has_its_own_value(grid, put):
    put(grid, "profit_weight_classes", -5.6)
    np.testing.assert_allclose(npv(grid, discount=0).npv_weight_classes, -15)


def test_the_clock_starts_with_the_chosen_years_and_counts_gaps(grid, put):
    put(grid, "profit", 5.6)
    np.testing.assert_allclose(npv(grid.sel(year=[1940, 1942]), discount=0.1).npv, 1 + 1.1**-2)


def test_each_cell_has_its_own_rate_and_start(put):
    sweep = {"economy.discount": [0.01, 0.05], "phase.burnin.years": [3, 6]}
    results = simulate(SMALL_ARCTIC_COD | {"sweep": sweep}, {"phase.burnin.recorded": True, "superindividual": 4e6})
    put(results, "profit", 5.6)
    value = npv(results, phase="projection").npv.isel(replicate=0)
    np.testing.assert_allclose(value, [[annuity(0.01, 15)] * 2, [annuity(0.05, 15)] * 2])
    np.testing.assert_allclose(npv(results, discount=0).npv.isel(replicate=0), [[18, 21]] * 2)


def test_an_unfinished_run_has_no_value(grid):
    grid.status[0, 0, 0, 0], grid.profit[0, 0, 0, 0] = "missing", np.nan
    assert npv(grid).npv.isnull().sum() == 1


@pytest.mark.parametrize("discount", [2, -1, np.nan, "2%", []])
def test_a_rate_that_is_no_share_is_refused(grid, discount):
    with pytest.raises(UserError, match=r"0\.02 is 2%"):
        npv(grid, discount=discount)


def test_a_stock_without_an_economy_is_told_so(moratorium):
    with pytest.raises(UserError, match=r"\[economy]"):
        npv(moratorium)


def test_two_rates_in_one_run_are_refused_but_leave_the_report_standing():
    sweep = {"evolution": [True, False], "phase.projection.fleet.feeding.f": [0.2, 0.4]}
    keys = {"phase.burnin.recorded": True, "phase.burnin.economy.discount": 0.05, "superindividual": 4e6}
    results = simulate(SMALL_ARCTIC_COD | {"sweep": sweep}, keys)
    assert npv(results, discount=0.02).npv.notnull().all()
    for part in (impact, harvest_rules):
        assert "differs from phase to phase" in part.section(Answers(results)).blocks[0]
