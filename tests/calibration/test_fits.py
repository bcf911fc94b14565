import numpy as np
import pandas as pd
import pytest

import ibm
from ibm.calibration import calibrate
from ibm.study import load_study


@pytest.mark.slow
def test_a_search_recovers_known_values(settings, truth):
    vary = {
        "trait.growth.mean": {"from": 8, "to": 18},
        "trait.pmrn_intercept.mean": {"from": 45, "to": 100},
        "recruitment.alpha": {"from": 0.5, "to": 12, "scale": "log"},
    }
    start = {key: value for key, value in settings["set"].items() if key not in truth}
    changes = {"method": "search", "set": start, "vary": vary, "generations": 12, "range_generations": 5}
    fit = calibrate(settings | changes, workers=1)

    for key, row in fit.ranges.set_index("key").iterrows():
        standard_error = (row["high"] - row["low"]) / (2 * 1.96)
        assert abs(row["best"] - truth[key]) < 3 * standard_error, key
        assert row["high"] - row["low"] < (row["to"] - row["from"]) / 4, key
    fitted = fit.errors[fit.errors["period"] == "fitted"]
    assert (fitted["rmse"] < fitted["rmse_naive"]).all()


def test_the_simulations_own_noise_widens_the_tolerance(settings):
    fit = calibrate(settings, workers=1)
    assert fit.noise > 0
    assert fit.tolerance >= 1.92 + 2 * fit.noise


def test_a_grid_recovers_known_values_by_the_stated_likelihood(settings, truth, survey):
    settings["vary"]["trait.pmrn_intercept.mean"] = [55, 65, 75]
    settings["observed"]["a50"]["weight"] = 0.5
    fit = calibrate(settings, workers=1)
    assert len(fit.candidates) == 9
    assert fit.values == {key: truth[key] for key in settings["vary"]}
    assert ((fit.ranges.low < fit.ranges.best) & (fit.ranges.best < fit.ranges.high)).all()

    run = ibm.run(fit.study, workers=1).isel(replicate=0).sel(year=slice(1932, 1955))
    seen = pd.read_csv(survey, index_col="year").loc[1932:1955]
    lengths = run.length_at_age.sel(age=[3, 5]).values - seen[["length_age3", "length_age5"]].values / 10
    residuals = [(1, np.log(run.ssb.values / 1e3 / seen.ssb_t)), (0.5, run.a50.values - seen.a50), (1, lengths)]
    expected = -sum(weight * errors.size / 2 * np.log(np.mean(errors**2)) for weight, errors in residuals)
    assert fit.candidates["log_likelihood"].max() == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
def test_held_out_years_cannot_touch_the_fit(search, survey, tmp_path):
    before = calibrate(search, workers=1)
    table = pd.read_csv(survey, index_col="year")
    table.loc[1956:] *= 3
    table.to_csv(tmp_path / "changed.csv")
    for observation in search["observed"].values():
        observation["file"] = str(tmp_path / "changed.csv")
    after = calibrate(search, workers=1)

    pd.testing.assert_frame_equal(before.candidates, after.candidates)
    changed = before.errors["rmse"] != after.errors["rmse"]
    assert list(changed) == list(before.errors["period"] == "held_out")


def test_errors_come_from_fresh_replicates_and_stand_beside_the_last_five_years(settings, survey):
    fit = calibrate(settings, workers=1)
    fresh = ibm.run(fit.study, overrides={"seed": fit.study.seed + 1, "replicates": 8}, workers=1)
    ssb = pd.read_csv(survey, index_col="year").ssb_t * 1e3
    residuals = np.log(fresh.ssb.mean("replicate").to_series() / ssb).loc[1956:]
    naive = np.log(ssb.loc[1951:1955]).mean() - np.log(ssb.loc[1956:])
    row = fit.errors.set_index(["variable", "period"]).loc["ssb", "held_out"]
    expected = [np.sqrt(np.mean(residuals**2)), residuals.mean(), np.sqrt(np.mean(naive**2))]
    assert list(row[["rmse", "bias", "rmse_naive"]]) == pytest.approx(expected)


def test_the_fitted_study_is_what_was_simulated_and_names_its_sources(settings, survey, tmp_path):
    recruits = {"file": str(survey), "column": "a50", "unit": "billions", "before": 1e9}
    settings["set"] = {key: value for key, value in settings["set"].items() if key != "recruitment.alpha"}
    settings["set"]["recruitment"] = {"law": "observed", "recruits": recruits}
    settings["set"]["superindividual"] = 1e7
    del settings["observed"]["a50"]
    settings["vary"] = {
        "phase.projection.fleet.spawning.fraction.2005": [0.1, 0.3],
        "founders.lengths.1": {"values": [8, 10], "with": "phase.projection.fleet.spawning.fraction.2005"},
    }
    fit = calibrate(settings, tmp_path, workers=1)
    assert fit.candidates.iloc[:, :2].values.tolist() == [[0.1, 8], [0.3, 10]]

    saved, end, length = load_study(tmp_path / "fitted.toml"), *fit.values.values()
    assert saved.document["phase"]["projection"]["fleet"]["spawning"]["fraction"] == {"1932": 0.25, "2005": end}
    assert saved.document["founders"]["lengths"][:3] == [0, length, 18]
    assert ibm.run(saved, workers=1).equals(ibm.run(fit.study, workers=1))
    lines = {line.split(" = ")[0]: line for line in (tmp_path / "fitted.toml").read_text().splitlines()}
    assert "(calibrated; about as good: 1 " in lines["lengths"]
    assert lines["gonad_cost"].endswith("(published)")
    assert lines["superindividual"].endswith("(from the settings)")


@pytest.mark.slow
def test_a_longer_search_takes_up_the_runs_of_a_shorter_one(search, tmp_path):
    calibrate(search | {"generations": 1}, tmp_path, workers=1)
    shorter = set(tmp_path.glob("runs/*"))
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*/data/c.*")}
    resumed = calibrate(search, tmp_path, workers=1)
    anew = calibrate(search, tmp_path / "anew", workers=1)
    shared = {path.name for path in shorter} & {path.name for path in tmp_path.glob("anew/runs/*")}
    assert len(shared) >= 3  # two generations and the start
    assert written == {path: path.stat().st_mtime_ns for path in written}
    pd.testing.assert_frame_equal(resumed.candidates, anew.candidates)


@pytest.mark.slow
def test_batches_do_not_change_the_result(settings, monkeypatch):
    whole = calibrate(settings, workers=1)
    monkeypatch.setattr("ibm.trials.batches.BATCH_CANDIDATES", 2)
    pd.testing.assert_frame_equal(calibrate(settings, workers=1).candidates, whole.candidates)


def test_a_stock_that_dies_out_loses_and_a_best_value_at_an_end_is_pointed_out(settings):
    settings["vary"] = {"phase.projection.fleet.spawning.fraction": [0.2, 0.6, 1]}
    settings["set"] |= {"spawning.min_spawners": 2e7}
    fit = calibrate(settings, workers=1)
    assert fit.candidates["log_likelihood"].iloc[-1] == -np.inf
    assert "at an end of its range" in fit.cautions[0]

    settings["set"] |= {"spawning.min_spawners": 1e12}
    with pytest.raises(ibm.UserError, match="no candidate has a value"):
        calibrate(settings, workers=1)


@pytest.mark.slow
def test_a_key_without_effect_is_pointed_out(settings):
    settings["vary"]["economy.fixed_cost"] = [1e6, 2e6]
    assert any("do not settle" in text and "fixed_cost" in text for text in calibrate(settings, workers=1).cautions)


@pytest.mark.slow
def test_a_weight_adds_no_data_and_so_narrows_no_range(settings):
    def as_good(**weights):
        observed = {name: settings["observed"][name] | {"weight": weight} for name, weight in weights.items()}
        fine = {"trait.growth.mean": {"from": 11, "to": 13, "step": 0.1}}
        fit = calibrate(settings | {"observed": observed, "vary": fine}, workers=1)
        return set(fit.candidates["trait.growth.mean"][fit.candidates["about_as_good"]])

    alone = as_good(length_at_age=1)
    assert 1 < len(alone) < 21 and as_good(length_at_age=100) == alone == as_good(length_at_age=0.01)
    assert len(as_good(length_at_age=100, ssb=1)) >= len(as_good(length_at_age=1, ssb=1))


def test_a_fit_with_counted_individuals_keeps_and_names_its_own_key(settings, tmp_path):
    counted = {"cohort_size": 32}
    calibrate(settings, tmp_path, overrides=counted, workers=1)
    fitted = load_study(tmp_path / "fitted.toml").cell(0).settings
    assert (fitted.cohort_size, fitted.superindividual) == (32, 1)
    with pytest.raises(ibm.UserError, match=r"no candidate .* or raise `cohort_size`"):
        calibrate(settings, overrides=counted | {"spawning.min_spawners": 1e15}, workers=1)
