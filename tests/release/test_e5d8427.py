"""The stores, saved population, drafted stock and folders of the first release, and a program that uses its names."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from release.written import files_in

import ibm
from ibm.calibration import calibrate
from ibm.sensitivity import sobol_indices
from ibm.study import load_study

RELEASE = Path(__file__).with_name("e5d8427")
pytestmark = pytest.mark.usefixtures("written")


@pytest.fixture(autouse=True)
def upgraded(written):
    """The changelog's step for a study that runs the control of `eikeset2013`."""
    study = Path("ignored.toml")
    study.write_text('without_evolution.inheritance = "identical"\n' + study.read_text())


def assert_exported_as_before(command, name):
    """In the variables that the release had."""
    then = set(pd.read_csv(f"{name}.csv", nrows=0))
    variables = [f"--variable={one}" for one in ibm.open(f"{name}.zarr").drop_vars("status") if one in then]
    assert command("export", f"{name}.zarr", "now.csv", *variables)[0] == 0
    assert Path("now.csv").read_text() == Path(f"{name}.csv").read_text()


@pytest.mark.parametrize("name", ["cod", "capped", "ignored"])
def test_a_finished_store_gives_its_results_and_is_left_as_it_was(command, name):
    before = files_in(f"{name}.zarr")
    assert ibm.run(f"{name}.toml", f"{name}.zarr", workers=1).identical(ibm.open(f"{name}.zarr"))
    status, _, errors = command("run", f"{name}.toml")
    assert status == 0 and "0 missing" in errors and "Simulated" not in errors
    assert_exported_as_before(command, name)
    assert files_in(f"{name}.zarr") == before


def test_a_store_whose_results_are_unchanged_is_resumed_and_extended(command):
    min(Path("cod.zarr/data").glob("c.*")).unlink()
    assert "Simulated" in command("run", "cod.toml", "--workers", 1)[2]
    assert_exported_as_before(command, "cod")
    extended = ibm.run("cod.toml", "cod.zarr", overrides={"replicates": 3}, workers=1)
    new = ibm.run("cod.toml", "new.zarr", overrides={"replicates": 3}, workers=1)
    assert extended.equals(new.drop_vars("generation_time"))


@pytest.mark.parametrize(("name", "message"), [("capped", "results version 1"), ("ignored", "inherit their genes")])
def test_a_store_that_would_be_mixed_or_is_no_longer_simulated_is_not_added_to(name, message):
    before = files_in(f"{name}.zarr")
    with pytest.raises(ibm.UserError, match=message):
        ibm.run(f"{name}.toml", f"{name}.zarr", overrides={"replicates": 3})
    assert files_in(f"{name}.zarr") == before
    min(Path(f"{name}.zarr/data").glob("c.*")).unlink()
    with pytest.raises(ibm.UserError, match=message):
        ibm.run(f"{name}.toml", f"{name}.zarr")


def test_a_folder_whose_results_have_changed_is_not_added_to():
    runs = files_in("fit/runs")
    with pytest.raises(ibm.UserError, match="results version 1"):
        calibrate("fit.toml", "fit", overrides={"replicates": 2}, workers=1)
    assert files_in("fit/runs") == runs


def test_a_saved_population_goes_on_with_the_same_bits(command):
    assert command("run", "later.toml", "--workers", 1)[0] == 0
    assert_exported_as_before(command, "later")


def test_a_drafted_stock_runs():
    results = ibm.run("perch.toml", overrides={"replicates": 1, "superindividual": 5000}, workers=1)
    assert (results.status == "done").all() and results.catch.max() > 0


def test_a_finished_calibration_gives_its_fit_without_simulating():
    runs, candidates, study = files_in("fit/runs"), pd.read_csv("fit/candidates.csv"), load_study("fit/fitted.toml")
    fit = calibrate("fit.toml", "fit", workers=1)
    pd.testing.assert_frame_equal(fit.candidates, candidates)
    assert fit.tolerance > fit.noise > 0
    assert fit.values["trait.growth.mean"] == study.document["trait"]["growth"]["mean"]
    assert files_in("fit/runs") == runs and any("too narrow" in caution for caution in fit.cautions)
    assert any("do not settle" in caution for caution in fit.cautions)


def test_an_edit_of_a_fitted_study_is_kept_and_does_not_change_the_fit():
    best, fitted = pd.read_csv("fit/ranges.csv").best.item(), Path("fit/fitted.toml")
    fitted.write_text(edited := fitted.read_text().replace(str(best), "11.5"))
    assert str(best) not in edited
    assert calibrate("fit.toml", "fit", workers=1).values == {"trait.growth.mean": best}
    assert Path("fit/fitted-earlier.toml").read_text() == edited


def test_a_finished_sensitivity_analysis_gives_its_indices_without_simulating():
    runs, indices = files_in("rank/runs"), pd.read_csv("rank/indices.csv")
    found = sobol_indices("rank.toml", "rank", workers=1).indices
    pd.testing.assert_frame_equal(*(table[["result", "key", "first_order", "total"]] for table in (found, indices)))
    assert found.columns.tolist() == indices.columns.tolist() and files_in("rank/runs") == runs


@pytest.mark.parametrize("analysis", ["recovery", "impact", "hcr"])
def test_csv_keeps_its_columns_and_rows(command, analysis):
    now, then = pd.read_csv(io.StringIO(command(analysis, "cod.zarr", "--csv")[1])), pd.read_csv(f"{analysis}.csv")
    assert now.columns.tolist()[: then.columns.size] == then.columns.tolist()
    pd.testing.assert_frame_equal(now.iloc[:, :2], then.iloc[:, :2])


def test_a_store_without_a_generation_time_gets_no_haldanes(command):
    assert "There are no haldanes" in " ".join(command("impact", "cod.zarr")[1].split())
    results = ibm.open("cod.zarr").drop_vars("length_at_maturation")  # without which its few spawners are not counted
    rates = ibm.analysis.impact(results).difference.dropna("measure", how="all").unit
    assert "darwins" in rates and "haldanes" not in rates


def test_the_levels_before_and_after_fishing_are_those_of_the_release():
    results = ibm.open("cod.zarr").drop_vars("length_at_maturation")  # without which its few spawners are not counted
    now = ibm.analysis.recovery(results, variables="biomass").to_dataframe()
    then = pd.read_csv("recovery.csv").query("variable == 'biomass'")
    for level in ("before_fishing", "after_fishing"):
        assert sorted(now[level]) == pytest.approx(sorted(then[level]))


@pytest.mark.slow
def test_a_program_written_against_the_release_runs():
    done = subprocess.run([sys.executable, RELEASE / "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]


@pytest.mark.parametrize(("name", "key"), [("capped", "max_quota_change"), ("ignored", "pmrn_intercept.mean: differs")])
def test_a_store_that_a_mended_fault_spoiled_opens_with_a_caution(name, key):
    assert key in ibm.open(f"{name}.zarr").cautions and key not in ibm.open("cod.zarr").cautions
