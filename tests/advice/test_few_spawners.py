"""A risk or an extinction that is an artefact of few simulated spawners is left out, with a setting that gives it."""

import json
import re

import numpy as np
import pytest
import xarray as xr
from stocks import SMALL_COD, simulate

import ibm
from ibm.analysis import hcr, impact, recovery, reference_points
from ibm.analysis.advice_from_f_sweep import Advice
from ibm.cautions.on_results import has_few_spawners
from ibm.cautions.spawner_numbers import in_lean_years
from ibm.report.advice_text import paragraphs
from ibm.report.results_page import page_of_results
from ibm.report.rule_tables import rule_tables

RATE = "phase.harvest.fleet.trawl.f"
STUDY = SMALL_COD | {"superindividual": 1000, "sweep": {"evolution": [True, False], RATE: [0.1, 0.2, 0.3, 0.4]}}
LIMIT = 1e5  # kg, and as many spawners
RISKS = ["risk", "prob1", "prob2", "prob3"]


@pytest.fixture(scope="module")
def skeleton():
    return simulate(STUDY)[["catch", "ssb", "fbar", "biomass", "abundance", "age_at_maturation", "status"]]


@pytest.fixture
def stock(skeleton, put):
    """Of 20 replicates. SSB is below the limit in none at F = 0.1 and 0.2, in half at 0.3, and far below at 0.4."""

    def make(**keys):
        results = skeleton.isel(replicate=[0] * 20).assign_coords(replicate=range(20)).copy(deep=True)
        results["status"] = results.status.astype("U7").copy(data=np.full(results.status.shape, "done", "U7"))
        for name in ("ssb", "biomass", "abundance"):
            put(results, name, LIMIT * np.exp(6 * (0.3 - results.f) + (results.replicate - 9.5) / 100))
        put(results, "catch", results.f * (0.56 - results.f))
        study = json.loads(results.study)
        for key, value in keys.items():
            study[key] = study[key] | value if isinstance(value, dict) and key in study else value
        return results.assign(spawners=results.ssb.assign_attrs(record="spawners", kind="spawners")).assign_attrs(
            study=json.dumps(study)
        )

    return make


def advised(found):
    return min(map(float, re.findall(r"Set `superindividual` to ([\d.]+\d|\d)", found.cautions)))


def test_a_risk_is_left_out_until_the_advised_setting_is_taken(stock):
    coarse = hcr(stock(), ssb_limit=LIMIT).sel(evolution=True)
    np.testing.assert_array_equal(coarse[RISKS].to_array(), [[0, 0, np.nan, np.nan]] * 4)
    assert coarse.best.any()
    fine = hcr(stock(superindividual=advised(coarse)), ssb_limit=LIMIT).sel(evolution=True)
    np.testing.assert_array_equal(fine[RISKS].to_array(), [[0, 0, 0.5, 1]] * 4)
    assert advised(coarse) == 100 and "superindividual" not in fine.cautions


def test_so_is_a_precautionary_f_that_rests_on_it(stock):
    coarse, fine = (Advice.of(stock(superindividual=size), ssb_limit=LIMIT) for size in (1000, 100))
    for name in ("f_precautionary", "f_precautionary_high", "f_precautionary_shift"):
        assert coarse.points[name].isnull().all() and fine.points[name].notnull().all()
    assert coarse.points.prob3.sel(f=0.3).isnull().all() and coarse.points.f_msy.notnull().all()
    assert "precautionary F is left out" in paragraphs(coarse)[0] and advised(coarse.points) == 100
    assert (reference_points(stock(), ssb_limit=LIMIT / 10).f_precautionary == np.inf).all()


def test_so_is_a_best_rule_that_rests_on_it(stock, put):
    results = stock()
    found = hcr(results, ssb_limit=LIMIT, max_risk=0.05)
    assert not found.best.any() and found.undecided.all() and found.cost_of_ignoring_evolution.isnull()
    assert "rests on a risk" in rule_tables(found)[-1] and "no ranked rule" not in rule_tables(found)[-1]
    put(results, "catch", results.f * (0.4 - results.f))  # the rules in doubt would lose anyway
    assert hcr(results, ssb_limit=LIMIT, max_risk=0.05).best.sel(f=0.2).all()


@pytest.mark.parametrize(
    ("keys", "middle"),
    [
        ({}, np.nan),
        ({"superindividual": 1}, 0.5),
        ({"uncertain": {"mortality.background": {"values": [0.1, 0.2]}}}, 0.5),
    ],
)
def test_without_yearly_noise_a_risk_near_the_limit_is_only_sampling(stock, keys, middle):
    steady = {"superindividual": 100, "growth": {"year_sd": 0}, "recruitment": {"year_sd": 0}}
    results = stock(**steady | keys)
    found = hcr(results, ssb_limit=LIMIT).sel(evolution=True)
    np.testing.assert_array_equal(found.risk, [0, 0, middle, 1])
    assert "`recruitment.year_sd`" in found.cautions
    assert reference_points(results, ssb_limit=LIMIT).f_precautionary.isnull().all() == np.isnan(middle)


def thinned(results, f):
    """The stock without evolution has 10 simulated spawners at this F."""
    return results.assign(spawners=results.spawners.where((results.f != f) | results.evolution, 1000))


def test_the_figures_of_a_cell_with_too_few_spawners_are_left_out(stock):
    results = thinned(stock(superindividual=100), 0.4)
    found = impact(results).sel(measure="catch")
    assert found.difference.isnull().values.tolist() == [False, False, False, True]
    assert found.with_evolution.notnull().all() and found.without_evolution.sel(f=0.4).isnull()
    assert impact(results.sel(f=0.4)).difference.isnull().all() and advised(found) == 10
    is_left_out = recovery(results, variables="biomass").outcome == "too few spawners"
    assert is_left_out.sel(f=0.4, evolution=False).all() and is_left_out.sum() == 3
    assert hcr(results).catch.isnull().sum() == 1
    for draw in (ibm.plot.impact, ibm.plot.recovery):
        with pytest.raises(ibm.UserError, match="is left out"):
            draw(results.isel(f=[2, 3]), variables="biomass")
    assert impact(thinned(stock(superindividual=10), 0.4)).difference.sel(measure="catch").notnull().all()


@pytest.mark.parametrize(("f", "stands"), [(0.1, True), (0.3, False)])
def test_advice_stands_unless_it_rests_on_such_a_cell(stock, put, f, stands):
    results = stock(superindividual=100)
    put(results, "catch", results.f * (0.62 - results.f))
    results = thinned(results, f)
    assert hcr(results).best.any("f").values.tolist() == [True, stands]
    advice = Advice.of(results)
    assert advice.points.f_msy.notnull().all("period").values.tolist() == [True, stands]
    assert ("F_MSY is left out" in " ".join(paragraphs(advice))) != stands
    assert ibm.analysis.msy(results).difference.notnull().all() == stands


def test_lean_years_count_although_the_stock_later_has_more_spawners_than_before():
    spawners = xr.DataArray(np.repeat([0, 500, 15, 900], [5, 45, 20, 300]), dims="year")
    assert in_lean_years(spawners) == 15


def test_a_restarted_stock_recovers_from_before_its_lean_years(stock):
    results = thinned(stock(superindividual=100), 0.4)
    for restarted in (0, 1):
        found = recovery(results.assign(restarted=xr.full_like(results.status, restarted, float)), variables="biomass")
        assert (found.outcome == "too few spawners").any() != restarted


def dying(results, f):
    """All start with a million spawners. Five replicates have 2,000 from the year 15 to 31, and then none."""
    results = results.assign(spawners=results.spawners.where(results.year > 0, 1e6))
    doomed = (results.replicate < 5) & (results.f == f) & ~results.evolution
    left = xr.where(results.year < 32, 2000, 0)
    lean = {name: results[name].where(~doomed | (results.year < 15), left) for name in ("spawners", "abundance")}
    gone = results.catch.where(~doomed | (results.year < 32), 0)
    return results.assign(**lean, catch=gone, status=results.status.where(~doomed, "extinct"))


@pytest.mark.parametrize(
    ("keys", "count"), [({}, np.nan), ({"superindividual": 30}, 5), ({"spawning": {"min_spawners": 20000}}, 5)]
)
def test_a_rate_of_extinction_is_left_out_until_the_advice_is_taken(stock, keys, count):
    results = dying(stock(**keys), 0.4)
    rules, times = hcr(results), recovery(results, variables="biomass")
    for found in (rules, times):
        np.testing.assert_array_equal(found.extinct_runs.sel(evolution=False), [0, 0, 0, count])
    np.testing.assert_array_equal(impact(results).without_evolution.sel(measure="extinct"), [0, 0, 0, count / 20])
    assert (times.outcome.sel(evolution=False, f=0.4) == "too few spawners").all() == np.isnan(count)
    assert rules.best.sel(f=0.3).all()
    if np.isnan(count):
        assert advised(rules) == 30 and "`spawning.min_spawners` to 20000" in rules.cautions
        assert hcr(results.sel(year=slice(35, None))).extinct_runs.sel(evolution=False, f=0.4).isnull()


def test_no_threshold_of_extinction_is_advised_that_is_near_the_whole_stock(stock):
    cautions = hcr(dying(stock(superindividual=1e4), 0.4)).cautions
    assert "Runs died out" in cautions and "min_spawners" not in cautions


def test_no_rule_is_the_best_if_it_leads_only_because_a_rival_died_out_by_chance(stock):
    assert hcr(dying(stock(), 0.3)).best.any("f").values.tolist() == [True, False]
    assert hcr(dying(stock(superindividual=1), 0.3)).best.sel(evolution=False, f=0.2)


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_the_commands_and_the_report_print_no_such_rate(command, tmp_path):
    keys = {"replicates": 4, "superindividual": 400, "phase.harvest.years": 80, f"sweep.{RATE}": [0.1, 0.5, 0.9]}
    results = ibm.run(STUDY, tmp_path / "cod.zarr", overrides=keys, workers=1)
    assert set(results.status.values.flat) == {"done", "extinct"} and "left out" in results.cautions
    assert "0 missing" in "".join(command("status", "cod.zarr")[1:])
    assert command("export", "cod.zarr", "cod.csv")[0] == 0 and "chance" not in (tmp_path / "cod.csv").read_text()
    texts = [page_of_results(results, 2e4).html()]
    for line in ("hcr cod.zarr --ssb-limit 2e4 --max-risk 0.3", "recovery cod.zarr", "impact cod.zarr"):
        status, output, errors = command(*line.split())
        assert status == 0 and "Set `superindividual` to" in errors
        texts.append(output)
    assert not any(re.search(r"Died out|died out in \d|[1-9]\d*% without|nan\b", text) for text in texts)


def test_each_scenario_is_judged_by_its_own_individuals_although_it_has_no_name():
    results = simulate(SMALL_COD, {"sweep": {"scenario": [{"superindividual": 400}, {"superindividual": 20}]}})
    assert has_few_spawners(results).values.tolist() == [True, False]
