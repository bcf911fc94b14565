"""The studies written for made-up stocks whose truth is known, and for real ones."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ibm
from ibm.stock.mean_data import data_of
from ibm.stock.starting_study import draft_study
from ibm.stock.stock_file import read_stock_file

FAULTS = Path(__file__).parent / "faults"
SHORT = {"schedule": ["harvest"], "phase.harvest.years": 60, "replicates": 2, "recruitment.year_sd": 0, "sweep": {}}


def fitted(source):
    """The data, the draft, and the last 20 years of its stock, fished without evolution."""
    stock, folder = read_stock_file(source)
    data = data_of(stock, folder)
    draft = draft_study(stock, data)
    runs = ibm.run(tomllib.loads(draft.text("", [], data.cautions)), overrides=SHORT | {"evolution": False}, workers=1)
    return data, draft, runs.isel(year=slice(-20, None)).mean(["replicate", "year"])


@pytest.mark.parametrize(("name", "ssb"), [("control", 6341), ("spawning-time", 3958), ("short-ogive", 6341)])
def test_the_simulated_stock_has_the_true_ssb(name, ssb):
    """The faults missed by 55% or more. A tenth is what the limits on the fit of weight and maturity allow."""
    data, _, steady = fitted(FAULTS / name / "stock.toml")
    assert steady.ssb / 1e3 == pytest.approx(ssb, rel=0.1)
    (caution,) = data.cautions
    assert "tuned to no survey" in caution


def test_recruits_of_age_0_are_counted_at_that_age():
    """Its stock file leaves the gear's steepness to be assumed, so the stock is not quite that of the catches."""
    *_, steady = fitted(FAULTS / "age0-recruits" / "stock.toml")
    assert steady.numbers_at_age.sel(age=0) == pytest.approx(1e7, rel=0.01)
    assert steady.numbers_at_age.sel(age=1) == pytest.approx(1e7 * np.exp(-1), rel=0.02)
    as_assessed = (steady.numbers_at_age * steady.weight_at_age * steady.maturity_at_age).sum()
    assert as_assessed / 1e3 == pytest.approx(2321, rel=0.1)


@pytest.mark.parametrize("name", ["herring-growth/stock.toml", "growth-never-slows.toml"])
def test_growth_that_slows_fast_or_never_takes_an_ordinary_gsi(name):
    data, draft, steady = fitted(FAULTS / name)
    assert 0.05 < draft.document["trait"]["gsi"]["mean"] < 0.3
    assert steady.weight_at_age[data.ages[:-1]].values == pytest.approx(data.weight[:-1], rel=0.15)


def test_growth_is_not_followed_far_beyond_the_data():
    data, _, steady = fitted(FAULTS / "growth-never-slows.toml")
    assert steady.length_at_age.max() < 1.35 * data.length[-1]


def test_the_plus_group_has_its_observed_weight_at_every_age():
    data, _, steady = fitted(FAULTS / "control" / "stock.toml")
    assert steady.weight_at_age[data.ages[-1] :][:4].values == pytest.approx(data.weight[-1], rel=0.06)


def test_fish_that_are_mature_at_age_0_count_in_the_ssb(typed):
    typed["at_age"] |= {"ages": [0, 1, 2, 3, 4], "maturity": [0.5, 1, 1, 1, 1]}
    data, _, steady = fitted(typed | {"max_age": 5})
    weight, maturity = np.r_[data.weight, steady.weight_at_age[5]], np.r_[data.maturity, 1]
    assert steady.ssb == pytest.approx(steady.numbers_at_age.values @ (weight * maturity), rel=0.03)


def test_a_value_at_a_bound_of_the_search_is_marked_as_assumed(typed):
    typed["at_age"]["length"] = [5, 8, 14, 26, 80]
    _, draft, _ = fitted(typed)
    assert draft.sources["growth.slowing"] == "assumed: the lowest value that the fit may try"
    assert any("`growth.slowing` reached the lowest" in note for note in draft.notes)


def test_stock_weights_that_are_those_of_the_catch_get_no_second_half_year():
    data, _, steady = fitted(FAULTS / "mid-year-weights" / "stock.toml")
    assert steady.catch == pytest.approx(data.totals["catch"], rel=0.08)


def test_a_step_in_m_is_followed():
    _, draft, steady = fitted(FAULTS / "m-step" / "stock.toml")
    assert draft.document["mortality"]["rates"]["values"] == [0.9, *[0.15] * 6]
    numbers, catch = steady.numbers_at_age.values, steady.catch_at_age.values
    assert (numbers[2] + catch[1] * 0.64) / numbers[1] == pytest.approx(0.407, rel=0.03)  # Pope, with exp(-M / 2)


@pytest.mark.slow
def test_a_vpa_is_never_called_given_and_its_caution_reaches_the_advice(command, tmp_path):
    status, out, err = command("stock", FAULTS / "vpa-biased" / "stock.toml", "-o", "study.toml", "--workers", 1)
    assert status == 0
    assert "given" not in out
    assert re.search(r"SSB \(t\) +[\d,]+ +a VPA, [\d,]+ to [\d,]+", out)
    assert not re.search(r"\(given[^\n]*VPA", (tmp_path / "study.toml").read_text())
    [caution] = re.findall("^Caution: (.*VPA.*)", err, re.MULTILINE)
    short = ["--set", "replicates=2", *(f"--set=phase.{name}.years=25" for name in ("spinup", "harvest", "moratorium"))]
    assert command("run", "study.toml", "-o", "runs.zarr", "--workers", 1, *short)[0] == 0
    assert caution in command("impact", "runs.zarr")[2]
    assert caution in command("report", "runs.zarr", "-o", "page.html")[2]
    assert "tuned to no survey" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plaice", "nea-cod", "north-sea-cod", "north-sea-herring", "mackerel"])
def test_a_real_folder_gives_a_stock_of_its_weights_and_recruits(real_data, from_files, name):
    from_files["files"]["folder"] = str(real_data / "samples" / f"lowestoft-{name}")
    data, _, steady = fitted(from_files)
    assert steady.recruits == pytest.approx(data.recruits, rel=0.05)
    assert steady.weight_at_age[data.ages[2:5]].values == pytest.approx(data.weight[2:5], rel=0.25)


@pytest.mark.parametrize(
    ("key", "value"),
    [("fleet.fishery.selectivity.l50", 450), ("mortality.rates", 20)],
)
def test_a_written_study_refuses_lengths_in_mm_and_percentages(key, value):
    stock, folder = read_stock_file(FAULTS / "control" / "stock.toml")
    study = tomllib.loads(draft_study(stock, data_of(stock, folder)).text("", []))
    with pytest.raises(ibm.UserError, match=r"in cm|2,000%"):
        ibm.run(study, overrides={key: value})
