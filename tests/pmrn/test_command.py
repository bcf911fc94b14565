"""`ibm pmrn`: what it writes and prints, and what it leaves alone."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import expit

import ibm
from ibm.report.html_page import Page

FILES = ["dropped.csv", "lp50.csv", "norms.nc", "report.html", "trend.csv"]
QUICK = ("pmrn", "fish.csv", "-o", "out", "--method", "demographic")


@cache
def records():
    """Lp50 falls by 1 cm in each of eight cohorts."""
    random, rows = np.random.default_rng(1), []
    for cohort in range(2000, 2008):
        growth, mature = random.normal(10, 1.2, 4 * 150), np.full(4 * 150, False)
        for age in range(1, 5):
            mature = mature | (random.random(len(growth)) < expit(0.3 * (growth * age - 34 + cohort - 2000)))
            fish = {"year": cohort + age, "age": age, "length": (growth * age).round(1), "mature": mature.astype(int)}
            rows.append(pd.DataFrame(fish)[age - 1 :: 4])
    return pd.concat(rows, ignore_index=True)


@pytest.fixture
def folder(tmp_path):
    records().to_csv(tmp_path / "fish.csv", index=False)
    return tmp_path / "out"


@pytest.fixture
def pageless(monkeypatch):
    monkeypatch.setattr("ibm.report.pmrn_page.page_of", lambda norms: Page("Norms", []))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "demographic"])
def test_it_writes_the_estimates_and_prints_the_trend(command, folder, method):
    fish = pd.concat([records().assign(sex=sex) for sex in ("female", "male")])
    fish = fish.assign(warmth=np.random.default_rng(2).normal(size=len(fish))).reset_index(drop=True)
    fish.assign(age=fish.age.where(fish.index >= 7)).to_csv(folder.parent / "fish.csv", index=False)
    options = "--method", method, "--covariate", "warmth", "--figures", "out/figures", "--format", "svg"
    status, printed, errors = command("pmrn", "fish.csv", "-o", "out", *options)
    assert status == 0, errors
    assert "Males: Lp50 fell by" in printed
    assert "for each unit of warmth" in " ".join(printed.split())
    assert "Rows that were dropped" in printed
    assert sorted(path.name for path in folder.glob("[!.]*.*")) == FILES
    assert len(list(folder.glob("figures/*.svg"))) == 5

    norms = xr.load_dataset(folder / "norms.nc")
    xr.testing.assert_allclose(norms, ibm.pmrn.estimate(folder.parent / "fish.csv", method, "warmth"))
    assert ibm.plot.lp50(norms).axes
    lp50 = pd.read_csv(folder / "lp50.csv", index_col=["sex", "age", "cohort"])
    assert lp50.lp50["male", 3, 2004] == pytest.approx(norms.lp50.sel(sex="male", age=3, cohort=2004).item())
    trend = pd.read_csv(folder / "trend.csv", index_col=["sex", "age"]).loc["male", "all"]
    assert trend.trend == pytest.approx(norms.trend.sel(sex="male").item())
    assert trend.change == pytest.approx(trend.trend * (trend.last_cohort - trend.first_cohort))
    assert pd.read_csv(folder / "dropped.csv")["rows"].sum() == 7


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "demographic"])
def test_it_points_out_a_jump_when_another_country_takes_over(command, folder, pageless, method):
    """Both countries sample in 2005, and the second measures each fish 6 cm longer."""
    first, second = records().query("year <= 2005"), records().query("year >= 2005")
    fish = pd.concat([first.assign(country="SWE"), second.assign(country="POL", length=second.length + 6)])
    fish.to_csv(folder.parent / "fish.csv", index=False)
    printed = command("pmrn", "fish.csv", "-o", "out", "--method", method)[1]
    assert "The apparent Lp50 jumps in 2005-2006" in printed
    assert (xr.load_dataset(folder / "norms.nc").jump.sel(year=[2005, 2006]) > 0).all()


def test_it_replaces_its_own_files_when_the_records_change(command, folder, pageless):
    command(*QUICK)
    before = contents(folder)
    records().query("year - age < 2002").to_csv(folder.parent / "fish.csv", index=False)
    status, printed, _ = command(*QUICK)
    assert (status, contents(folder).keys()) == (0, before.keys())
    assert "no trend" in printed
    assert pd.read_csv(folder / "trend.csv").trend.isna().all()
    assert "none_mature" in set(pd.read_csv(folder / "lp50.csv").failure)


def test_it_keeps_another_estimate_and_an_edited_file_unless_forced(command, folder, pageless):
    command(*QUICK)
    before = contents(folder)
    status, _, errors = command("pmrn", "fish.csv", "-o", "out")
    assert (status, contents(folder)) == (2, before)
    assert "--force" in errors
    (folder / "trend.csv").write_text("mine")
    status, _, errors = command(*QUICK)
    assert (status, (folder / "trend.csv").read_text()) == (2, "mine")
    assert "trend.csv has been edited" in errors
    assert command(*QUICK, "--force")[0] == 0
    assert (folder / "trend.csv").read_bytes() == before["trend.csv"]


def test_it_keeps_a_file_of_the_users_with_one_of_its_names(command, folder):
    folder.mkdir()
    (folder / "report.html").write_text("mine")
    status, _, errors = command(*QUICK)
    assert (status, contents(folder)) == (2, {"report.html": b"mine"})
    assert "report.html" in errors


def test_even_force_never_replaces_the_records(command, tmp_path):
    records().to_csv(tmp_path / "lp50.csv", index=False)
    before = contents(tmp_path)
    status, _, errors = command("pmrn", "lp50.csv", "-o", ".", "--force")
    assert (status, contents(tmp_path)) == (2, before)
    assert "holds the records" in errors


@pytest.mark.parametrize(("name", "option"), [("out/lp50.csv", "-o"), ("figures/lp50.png", "--figures")])
def test_even_force_never_replaces_the_data_that_a_records_file_names(command, tmp_path, name, option):
    (data := tmp_path / name).parent.mkdir()
    records().to_csv(data, index=False)
    (tmp_path / "fish.toml").write_text(f'file = "{name}"')
    before = contents(data.parent)
    status, _, errors = command("pmrn", "fish.toml", "-o", "out", "--figures", "figures", "--force")
    assert (status, contents(data.parent)) == (2, before)
    assert "holds the records" in errors and f"with {option}." in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv", "-o", "out", "--figures", "figures"], "absent.csv"),
        (["fish.csv", "-o", "out", "--covariate", "warmth"], "warmth"),
        (["fish.csv", "-o", "out", "--method", "barot"], "demographic"),
        (["fish.csv", "-o", "out", "--format", "pdf"], "--figures"),
        (["fish.csv", "-o", "fish.csv/out"], "not a folder"),
        (["fish.csv", "-o", "out", "--figures", "fish.csv"], "not a folder"),
    ],
)
def test_a_mistake_leaves_no_folder_behind(command, folder, arguments, words):
    status, _, errors = command("pmrn", *arguments)
    assert (status, list(contents(folder.parent))) == (2, ["fish.csv"])
    assert words in errors
