"""Folders whose catches are exact, from a known F, so that the truth is known."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibm.hindcast.inputs import read_inputs
from ibm.stock import starting_stock
from ibm.stock.mean_data import folder_data
from ibm.stock.stock_file import read_stock_file


def data_of(name):
    stock, start = read_stock_file(Path(__file__).parent / "faults" / name / "stock.toml")
    return folder_data(stock.files, start, needs_catches=True)


@pytest.mark.parametrize(
    ("name", "tonnes"),
    [
        ("control", 6341),
        ("spawning-time", 3958),
        ("age0-recruits", 2321),
        ("short-ogive", 6341),
        ("repeated-codes", 6341),
        ("gap-outside-years", 6341),
        ("age-never-caught", 6666),
    ],
)
def test_a_well_fished_stock_is_found_by_a_vpa(name, tonnes):
    data = data_of(name)
    assert data.from_vpa
    assert (data.f[-1], data.totals["ssb"] / 1e3) == pytest.approx((0.5, tonnes), rel=0.002)
    assert data.recruits == pytest.approx(1e7, rel=0.002)
    assert data.ages[0] == (0 if name == "age0-recruits" else 1)
    (caution,) = data.cautions
    assert "tuned to no survey" in caution


@pytest.mark.parametrize(
    ("name", "f", "tonnes", "within"),
    [
        ("vpa-biased", 0.45, 9174, 0.002),
        ("vpa-21-fold", 0.2, 17195, 0.002),
        ("vpa-refused", 0.27, 14250, 0.1),  # its F falls to the end, which no VPA can know
    ],
)
def test_a_vpa_that_rests_on_its_assumptions_says_so(name, f, tonnes, within):
    data = data_of(name)
    assert (data.f[-1], data.totals["ssb"] / 1e3) == pytest.approx((f, tonnes), rel=within)
    assert data.ranges.keys() == {"f", "recruits", "biomass", "ssb"}
    assert data.ranges["ssb"][0] < tonnes * 1e3 < data.ranges["ssb"][1]
    (caution,) = data.cautions
    assert "a VPA of cn.dat" in caution
    assert "`files.stock_numbers`" in caution


@pytest.mark.parametrize(
    ("name", "thousands", "tonnes"),
    [
        ("f-code-12", 20_200, 19_839),
        ("codes-in-sequence", 20_200, 19_839),
        ("rate-unit", 20_200, 19_839),
        ("unmarked-plus", 20_200, 64_653),
        ("index-order", None, 19_932),
        ("discards-by-code", 19_400, None),
    ],
)
def test_tables_with_misleading_labels_are_read_as_what_they_are(name, thousands, tonnes):
    data = data_of(name)
    within = 0.005 if data.from_vpa else 1e-4
    assert thousands is None or data.recruits / 1e3 == pytest.approx(thousands, rel=within)
    assert tonnes is None or data.totals["ssb"] / 1e3 == pytest.approx(tonnes, rel=within)
    assert len(data.cautions) == data.from_vpa


def test_the_catch_under_a_misordered_index_and_the_f_of_a_harvest_rate():
    assert data_of("index-order").totals["catch"] / 1e3 == pytest.approx(9339, abs=1)
    assert data_of("rate-unit").f[-1] == pytest.approx(0.455, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tonnes"), [("no-plus-group", 31_943), ("numbers-off-z", 7575), ("unmarked-plus", 64_653)]
)
def test_the_simulated_stock_has_the_totals_of_its_tables(name, tonnes):
    stock = starting_stock(Path(__file__).parent / "faults" / name / "stock.toml", workers=1)
    assert stock.totals.given["ssb"] / 1e3 == pytest.approx(tonnes, abs=1)
    # A steady stock at the mean F and recruits differs by a few percent from the mean of this changing one.
    assert stock.totals.ratio.to_numpy() == pytest.approx(1, abs=0.1)
    assert "POOR" not in " ".join(stock.verdict)


@pytest.mark.parametrize(("yearly", "in_future"), [(0.25, 0.45), (-0.1, 0.2)])
def test_a_hindcast_allows_for_process_error_but_its_future_gains_no_fish(tmp_path, yearly, in_future):
    folder = shutil.copytree(Path(__file__).parent / "faults" / "numbers-off-z", tmp_path / "stock")
    numbers = pd.read_csv(folder / "files" / "natage.csv", index_col=0)
    (numbers * np.exp((0.25 - yearly) * np.arange(8))).to_csv(folder / "files" / "natage.csv")
    (folder / "files" / "catage.csv").unlink()
    case = read_inputs(folder / "stock.toml", None)
    np.testing.assert_allclose(case.seen.natural_mortality[:, :6], 0.2 + yearly, atol=1e-3)
    np.testing.assert_allclose(case.ahead.natural_mortality[:, :6], in_future, atol=1e-3)


@pytest.mark.slow
def test_a_stock_that_was_not_steady_is_no_poor_fit(tmp_path, project, truth, from_files, folder, lowestoft):
    f = np.outer(np.r_[np.full(22, 2.0), np.full(8, 0.02)], truth["f"])
    recruits = np.r_[np.full(26, 2e6), np.full(4, 4e7)]
    numbers, catch = project(recruits, f)
    for name, (code, values) in {"n": (13, numbers / 1e3), "f": (12, f), "cn": (2, catch / 1e3)}.items():
        (folder / f"{name}.dat").write_text(lowestoft(code, values))
    stock = starting_stock(from_files, workers=1)
    assert stock.totals.ratio["ssb"] > 1.25 or stock.totals.ratio["catch"] > 1.25
    assert "the stock was not steady" in " ".join(stock.verdict) and "POOR" not in " ".join(stock.verdict)
