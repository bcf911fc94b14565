import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from stocks import SMALL_ARCTIC_COD, simulate

import ibm
from ibm.analysis import hcr
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.rule_shortlist import leading_rules, shortlist_study
from ibm.report.html_page import Page, Picture
from ibm.report.sections import findings, harvest_rules
from ibm.results.declaration_lookup import genetic_means
from ibm.study import load_study

T_3 = 3.182446  # Student's 97.5% point for three degrees of freedom


def by(dimension, values):
    return xr.DataArray(values, dims=dimension)


def best(found):
    return found.f.where(found.best).max(["f", "b_trigger"]).values.tolist()


@pytest.fixture
def known(grid, put):
    """Undiscounted NPV by F is 10, 30, 29, 5 with evolution and 10, 20, 25, 5 without, whatever the trigger.

    Good years add the same to every rule; F = 0.5 has luck of its own. Its SSB dips in one replicate of four.
    It stands for a stock in which every fish is simulated.
    """
    study = json.loads(grid.study) | {"superindividual": 1}
    study["founders"]["number"] = 1e4
    grid.attrs["study"] = json.dumps(study)
    value = xr.where(grid.evolution, by("f", [10, 30, 29, 5]), by("f", [10, 20, 25, 5]))
    luck = by("replicate", [-8, 8, -4, 4]) + (grid.f == 0.5) * by("replicate", [-1, 1, -1, 1])
    put(grid, "profit", (value + luck) * 5.6 / 15)
    put(grid, "catch", by("f", [1, 2, 3, 4]))
    put(grid, "ssb", 100 - 90 * ((grid.f == 0.9) | ((grid.f == 0.5) & (grid.replicate == 0))) * (grid.year == 1935))
    return grid


def test_the_best_rule_for_each_objective(known):
    assert best(hcr(known, discount=0)) == [0.3, 0.5]
    assert best(hcr(known, objective="yield")) == [0.9, 0.9]
    assert hcr(known).best.sum() == 2


def test_ties_and_the_cost_of_ignoring_evolution_come_from_paired_differences(known):
    found = hcr(known, discount=0)
    assert found.tied.sel(evolution=True).values.tolist() == [[False] * 2, [True] * 2, [True] * 2, [False] * 2]
    assert found.tied.sel(evolution=False).any("b_trigger").values.tolist() == [False, False, True, False]
    margin = T_3 * np.sqrt(4 / 3 / 4)
    cost = [found[f"cost_of_ignoring_evolution{end}"] for end in ("_low", "", "_high")]
    np.testing.assert_allclose(cost, [1 - margin, 1, 1 + margin], rtol=1e-6)


@pytest.mark.slow
def test_a_limit_on_risk(known):
    found = hcr(known, discount=0, ssb_limit=50, max_risk=0.2, screening=True)
    assert found.risk.isel(evolution=0, b_trigger=0).values.tolist() == [0, 0, 0.25, 1]
    assert best(found) == [0.3, 0.3]
    assert best(hcr(known, discount=0, ssb_limit=50, max_risk=0.25)) == [0.3, 0.5]
    assert hcr(known, ssb_limit=50, max_risk=0.25, risk_from=1936).allowed.all()
    assert not hcr(known, ssb_limit=500, max_risk=0.5).best.any()


@pytest.mark.parametrize("risk", ["prob1", "prob2", "prob3"])
@pytest.mark.slow
def test_no_rule_is_allowed_by_a_risk_that_stands_for_less_than_one_run(known, risk):
    for runs, max_risk, mend in ((4, 0.24, "to 21"), (1, 0.5, "to 10"), (4, 0, "above 0")):
        found = hcr(known.isel(replicate=slice(runs)), ssb_limit=50, max_risk=max_risk, risk=risk)
        assert not (found.allowed | found.best | found.tied).any() and found.undecided.all()
        assert mend in found.cautions and found.cost_of_ignoring_evolution.isnull()
    found = hcr(known, ssb_limit=50, max_risk=0.25, risk=risk)
    assert found.best.sum() == 2 and "too few" not in found.cautions


@pytest.mark.slow
def test_only_a_search_for_a_shortlist_is_judged_by_too_few_runs(command, grid_store):
    line = ["hcr", grid_store, "--ssb-limit", 1e7, "--max-risk", 0.05]
    assert "the best rule is left out" in command(*line)[2]
    _, output, errors = command(*line, "--shortlist", "s.toml")
    assert "best rule is left out" not in errors and "only for a shortlist" in " ".join(output.split())


def test_one_replicate_gives_no_noise_and_no_risk(known):
    found = hcr(known.isel(replicate=0), discount=0, ssb_limit=50, max_risk=0.05, screening=True)
    assert found.risk.isnull().all() and found.behind_low.isnull().all()
    assert best(found) == [0.3, 0.3]
    assert found.tied.sum() == 4


def test_one_replicate_gives_no_cost_of_ignoring_evolution(known):
    assert hcr(known.isel(replicate=0), discount=0).cost_of_ignoring_evolution.isnull()


def test_the_lowest_ssb_does_not_fall_as_replicates_are_added(known):
    assert hcr(known).lowest_ssb.isel(evolution=0, b_trigger=0).values.tolist() == [100, 100, (10 + 3 * 100) / 4, 10]


@pytest.mark.slow
def test_genetic_change_has_a_sign_and_is_from_the_start_of_the_rules(grid, put):
    for trait in genetic_means(grid):
        put(grid, f"mean_{trait}", 50 - (trait == "pmrn_intercept") * (grid.f - 0.3) * (grid.year - 1932))
    whole = hcr(grid).genetic_change
    assert (np.sign(whole) == np.sign(0.3 - whole.f)).all() and "pmrn_intercept" in whole.long_name
    xr.testing.assert_equal(hcr(grid, first_year=1940).genetic_change, whole)
    cut = hcr(grid.sel(year=slice(1940, None)))
    assert cut.genetic_change.isnull().all() and "`first_year`" in cut.cautions
    xr.testing.assert_allclose(hcr(grid, first_year=1940)[["npv", "catch", "ssb"]], cut[["npv", "catch", "ssb"]])


def test_from_keeps_the_earlier_years_of_genetic_change(command, grid_store):
    whole, late = (
        pd.read_csv(io.StringIO(command("hcr", grid_store, "--csv", *more)[1])) for more in ([], ["--from", 1940])
    )
    assert whole.genetic_change.any() and whole.genetic_change.equals(late.genetic_change)
    assert not whole.catch.equals(late.catch)


def test_a_run_that_dies_out_after_the_judged_years_is_not_counted(known):
    known = known.sel(f=[0.1, 0.3])
    known.status.loc[{"replicate": 0}] = "extinct"
    known.abundance.loc[{"replicate": 0, "year": slice(1944, None)}] = 0
    assert (hcr(known).extinct_runs == 1).all() and not hcr(known.sel(year=slice(None, 1940))).extinct_runs.any()


def test_a_rule_without_runs_is_never_the_best(known):
    known.status.loc[{"f": 0.3}] = "missing"
    assert best(hcr(known, discount=0)) == [0.5, 0.5]


def lose(results, status, **where):
    for name in results.drop_vars("status"):
        results[name].loc[where] = np.nan
    results.status.loc[where] = status


@pytest.mark.slow
def test_a_rule_with_a_failed_run_is_not_ranked(known):
    lose(known, "failed", f=0.3, replicate=0)
    found = hcr(known, discount=0, ssb_limit=5, max_risk=0.25)
    failed = found.sel(f=0.3)
    assert best(found) == [0.5, 0.5] and (failed.runs == 3).all() and (failed.failed_runs == 1).all()
    assert not (failed.ranked | failed.allowed | failed.tied).any() and failed.behind.isnull().all()
    assert (
        failed.risk.isnull().all()
        and "not ranked: 1 failed" in Page("", [harvest_rules.section(Answers(known))]).html()
    )
    assert {"f": 1, "b_trigger": 0} not in leading_rules(found)


def test_rules_are_ranked_on_the_same_replicates(known):
    """Replicate 0 has bad years, and replicate 1 good ones."""
    lacking, ahead = known.copy(deep=True), known.copy(deep=True)
    lose(lacking, "missing", f=0.5, replicate=0)
    assert best(hcr(lacking, discount=0)) == [0.3, 0.3] and not hcr(lacking).ranked.sel(f=0.5).any()
    lose(ahead, "missing", f=[0.1, 0.3, 0.9], replicate=1)
    assert best(hcr(ahead, discount=0)) == [0.3, 0.5] and hcr(ahead).ranked.all()


def test_realised_f_follows_the_hockey_stick(grid):
    expected = (grid.f * np.minimum(1, grid.ssb / 4e8)).sel(b_trigger=4e8).mean(["year", "replicate"])
    assert (expected < grid.f).any()
    xr.testing.assert_allclose(hcr(grid).f_feeding.sel(b_trigger=4e8), expected.transpose("evolution", "f"))


def test_history_and_errors_are_no_part_of_the_choice():
    sweep = {"phase.projection.fleet.feeding.f": [0.2, 0.4], "fleet.feeding.assessment_sd": [0, 0.3]}
    found = hcr(simulate(SMALL_ARCTIC_COD | {"sweep": sweep}, {"phase.burnin.recorded": True, "superindividual": 2e5}))
    assert (found.first_year, found.last_year) == (1947, 1961)
    assert found.best.sum("f").values.tolist() == [1, 1]


def test_the_shortlist_counts_identical_rules_once_and_keeps_safer_ones(known):
    assert leading_rules(hcr(known, discount=0), rules=2) == [{"f": 1, "b_trigger": 0}, {"f": 2, "b_trigger": 0}]
    known.ssb.loc[{"f": 0.1}] = 200
    assert {"f": 0, "b_trigger": 0} in leading_rules(hcr(known, discount=0, ssb_limit=1, max_risk=0.25), rules=2)


def test_a_shortlist_runs_the_same_rules(grid, tmp_path):
    path = tmp_path / "shortlist.toml"
    path.write_text(shortlist_study(grid, [{"f": 0, "b_trigger": 0}, {"f": 3, "b_trigger": 1}]), "utf-8")
    study = load_study(path)
    assert study.seed != grid.seed and study.replicates == 20
    again = simulate(path, {"seed": grid.seed, "replicates": 4})
    np.testing.assert_array_equal(again.ssb.sel(scenario="f=0.9, b_trigger=4e8"), grid.ssb.sel(f=0.9, b_trigger=4e8))
    assert "f=0.9, b_trigger=4e8" in Page("", [harvest_rules.section(Answers(again))]).html()
    path.write_text(shortlist_study(again.sel(evolution=True), [{"scenario": 1}]), "utf-8")
    assert load_study(path).dimensions == {"evolution": [True], "scenario": ["f=0.9, b_trigger=4e8"]}


@pytest.mark.slow
def test_the_command(command, grid_store, grid, tmp_path):
    status, output, _ = command("hcr", grid_store, "--ssb-limit", 1e8, "--max-risk", 0.3, "--shortlist", "s.toml")
    assert status == 0
    for words in (
        "Mean F of feeding",
        "Mean catch",
        "Mean SSB",
        "NPV",
        "Risk",
        "not significantly worse",
        "The cost of",
    ):
        assert words in output
    assert load_study(tmp_path / "s.toml").cell_count > 2
    assert command("hcr", grid_store, "--shortlist", "s.toml")[0] == 2
    assert "none" in command("hcr", grid_store, "--ssb-limit", 1e15, "--max-risk", 0)[1]

    output = command("hcr", grid_store, "--csv", "--from", 1940, "--discount", 0, "--where", "b_trigger=4e8")[1]
    expected = grid.profit.sel(year=slice(1940, None), b_trigger=4e8).sum("year").mean("replicate") / 5.6
    np.testing.assert_allclose(pd.read_csv(io.StringIO(output)).npv, expected.values.ravel())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--objective yeild", "Did you mean 'yield'"),
        ("--max-risk 0.05", "--ssb-limit"),
        ("--ssb-limit 1e8 --max-risk 5", "0.05 is 5%"),
        ("--ssb-limit nan", "above 0"),
        ("--ssb-limit 1e8 --risk-from 2000", "end in 1946"),
        ("--from 2000", "1932 to 1946"),
        ("--where f=0.2", "never '0.2'"),
        ("--where f=0.3 --where b_trigger=0", "no rules to choose from"),
    ],
)
def test_mistakes(command, grid_store, arguments, message):
    status, output, errors = command("hcr", grid_store, *arguments.split())
    assert (status, output) == (2, "")
    assert message in errors


def test_the_report_maps_a_grid_and_skips_a_single_rule(grid, moratorium):
    for results in (grid, moratorium):
        section = harvest_rules.section(Answers(results))
        assert [block.name for block in section.blocks if isinstance(block, Picture)] == ["rules", "trade-off"]
    assert harvest_rules.section(Answers(grid.isel(f=0, b_trigger=0))) is None


def test_the_report_opens_with_the_best_rule(known):
    opening = findings.section(Answers(known)).blocks[0]
    assert opening.startswith("Of 8 harvest rules, f = 0.3, b_trigger = 0 gives the evolving stock the highest net")
    assert "not significantly better than 3 other rules" in opening


def test_names_stay_text_in_csv(command, tmp_path):
    scenarios = [{"name": f"={f}+1", "phase.projection.fleet.feeding.f": f} for f in (0.2, 0.4)]
    ibm.run(SMALL_ARCTIC_COD | {"superindividual": 4e6, "sweep": {"scenario": scenarios}}, tmp_path / "s", workers=1)
    assert command("hcr", "s", "--csv")[1].splitlines()[1].startswith("'=0.2+1,")
