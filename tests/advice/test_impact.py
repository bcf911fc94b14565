import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from stocks import SMALL_COD, simulate

from ibm import UserError
from ibm.analysis import impact, msy, recovery
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.msy_estimate import peak
from ibm.report.html_page import Page
from ibm.report.sections import impact as report


def test_differences_are_those_of_a_paired_t_test(grid):
    found = impact(grid, window=5).sel(f=0.5, b_trigger=0, measure="ssb")
    means = grid.ssb.sel(f=0.5, b_trigger=0, year=slice(1942, 1946)).mean("year")
    interval = stats.ttest_rel(means.sel(evolution=True), means.sel(evolution=False)).confidence_interval()
    np.testing.assert_allclose([found.difference_low, found.difference_high], interval)
    np.testing.assert_allclose(found.difference, found.with_evolution - found.without_evolution)
    assert (found.first_year, found.last_year, found.pairs) == (1942, 1946, 4)


def test_rates_by_hand(grid, put):
    """The intercept falls by 7 cm in 14 years, which are two generations. Its expression SD is 2 * 2% of 77.4."""
    put(grid, "mean_pmrn_intercept", 70 - 0.5 * (grid.year - 1932) * grid.evolution)
    put(grid, "variance_pmrn_intercept", 25 - 3.096**2)
    put(grid, "generation_time", 7)
    found = impact(grid).difference
    np.testing.assert_allclose(found.sel(measure="haldanes_pmrn_intercept"), -7 / 5 / 2)
    np.testing.assert_allclose(found.sel(measure="darwins_pmrn_intercept"), np.log(0.9) / 14e-6)
    assert "darwins_pmrn_slope" not in found.measure


def test_haldanes_do_not_depend_on_what_else_is_recorded():
    keys = {"superindividual": 20, "sweep.evolution": [True, False]}
    plain, by_age = (impact(simulate(SMALL_COD, keys | {"record": record})) for record in ([], ["at_age"]))
    rates = {"measure": ["generation_time", "haldanes_gsi"]}
    assert plain.difference.sel(rates).notnull().all() and plain.sel(rates).equals(by_age.sel(rates))


def test_results_without_a_generation_time_give_no_haldanes(moratorium):
    found = impact(moratorium.drop_vars("generation_time")).with_evolution
    assert found.sel(measure="haldanes_gsi").isnull().all() and found.sel(measure="darwins_gsi").notnull().all()


def test_a_moratorium_adds_recovery_and_is_left_out_of_the_means(moratorium, grid):
    found = impact(moratorium)
    assert (found.sel(measure="catch").first_year == 30).all() and (found.sel(measure="catch").last_year == 39).all()
    delay = recovery(moratorium, variables="biomass").delay.sel(f=0.5, percent=70).item()
    assert found.difference.sel(f=0.5, measure="recovery_70") == delay
    assert set(found.topic.values) ^ set(impact(grid).topic.values) == {"recovery", "value"}


def test_extinct_and_unfinished_runs_are_counted(moratorium):
    dead = {"f": 0.5, "evolution": False, "replicate": 0, "year": slice(35, None)}
    moratorium.abundance.loc[dead], moratorium.mean_gsi.loc[dead] = 0, np.nan
    moratorium.status.loc[{"f": 0.5, "evolution": False, "replicate": 0}] = "extinct"
    found = impact(moratorium).sel(f=0.5)
    assert found.difference.sel(measure="extinct") == pytest.approx(-1 / 3)
    assert found.pairs.sel(measure=["catch", "haldanes_gsi"]).values.tolist() == [3, 2]


@pytest.mark.slow
def test_a_table_of_cases_says_how_many_pairs_each_rests_on(grid):
    for name in grid.drop_vars("status"):
        grid[name].loc[{"f": 0.9, "evolution": True, "replicate": 0}] = np.nan
    grid.status.loc[{"f": 0.9, "evolution": True, "replicate": 0}] = "failed"
    table = report.section(Answers(grid)).blocks[0]
    assert table.columns[-1] == "Pairs" and [row[-1] for row in table.rows] == ["4"] * 6 + ["3"] * 2


@pytest.mark.slow
def test_each_duration_of_fishing_has_its_own_years():
    sweep = {"evolution": [True, False], "phase.harvest.years": [4, 12]}
    results = simulate(SMALL_COD | {"sweep": sweep}, {"superindividual": 100})
    found = impact(results, window=6).sel(measure="catch")
    assert (found.first_year.values.tolist(), found.last_year.values.tolist()) == ([30, 36], [33, 41])
    assert found.difference_low.isnull().all()
    html = Page("", [report.section(Answers(results))]).html()
    assert "One replicate gives no interval" in html
    assert "own years" in html  # and not the span of both


def test_msy_finds_a_moving_peak_between_the_swept_rates(grid, put):
    top = 0.35 + 0.1 * grid.evolution * (grid.year >= 1942)
    put(grid, "catch", 100 + 20 * grid.evolution + grid.replicate - 1.5 - 200 * (grid.f - top) ** 2)
    put(grid, "fbar", grid.f / 2)
    found = msy(grid, window=5).isel(b_trigger=0)
    assert found.first_year.sel(measure="msy").values.tolist() == [1932, 1937, 1942]
    np.testing.assert_allclose(found.with_evolution.sel(measure="f_msy"), [0.35, 0.35, 0.45])
    np.testing.assert_allclose(found.difference.sel(measure="fbar_msy"), [0, 0, 0.05], atol=1e-9)
    np.testing.assert_allclose(found.without_evolution.sel(measure="msy"), 100)
    for end in ("_low", "_high"):  # what the pairs share cancels
        np.testing.assert_allclose(found[f"difference{end}"].sel(measure="msy"), 20)
    xr.testing.assert_allclose(msy(grid.isel(f=[2, 0, 3, 1], evolution=[1, 0]), window=5).isel(b_trigger=0), found)


def test_a_coarse_sweep_finds_a_skewed_peak():
    rates = np.arange(1, 10) / 10
    tops = np.linspace(0.25, 0.5, 26)[:, None]
    height, rate = peak(rates, rates / tops * np.exp(1 - rates / tops)).T
    assert abs(height - 1).max() < 1e-3 and abs(rate - tops[:, 0]).max() < 2e-3


def test_a_peak_beyond_the_sweep_is_not_guessed():
    assert np.isnan(peak(np.array([0.1, 0.2, 0.3]), np.array([[1.0, 2, 3], [3, 2, 1], [0, 0, 0]]))).all()


def test_what_cannot_be_answered_is_explained(grid, moratorium):
    with pytest.raises(UserError, match=r"evolution = \[true, false]"):
        impact(grid.sel(evolution=True))
    with pytest.raises(UserError, match="3 or more values of F"):
        msy(moratorium)
    with pytest.raises(UserError, match="Did you mean 'harvest'"):
        impact(moratorium, phase="harvst")
    with pytest.raises(UserError, match=r"\[economy]"):
        impact(moratorium, discount=0.03)
    with pytest.raises(UserError, match="window"):
        impact(grid, window=0)
    assert report.section(Answers(grid.sel(evolution=True))) is None


@pytest.mark.slow
def test_the_command(command, grid_store, grid):
    status, output, _ = command("impact", grid_store, "--window", 5)
    assert status == 0 and "in haldanes" in output and "F_MSY" in output
    assert "Net present value (" in command("impact", grid_store, "--where", "f=0.3", "--where", "b_trigger=0")[1]
    table = pd.read_csv(io.StringIO(command("impact", grid_store, "--csv", "--window", 5)[1]))
    expected = impact(grid, window=5).difference.sel(measure="npv")
    np.testing.assert_allclose(table.query("measure == 'npv'").difference, expected.values.ravel())
    assert len(table.query("measure == 'f_msy'")) == 2 * 3


@pytest.mark.slow
def test_the_report_copes_with_any_stock_and_with_missing_runs(grid, moratorium):
    for name in grid.drop_vars("status"):
        grid[name].loc[{"f": 0.9}] = np.nan
    grid.status.loc[{"f": 0.9}] = "missing"
    assert "MSY" in Page("", [report.section(Answers(grid))]).html()
    assert "Years to recover" in Page("", [report.section(Answers(moratorium))]).html()
