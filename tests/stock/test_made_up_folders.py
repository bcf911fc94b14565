"""Folders whose catches are exact, from a known F, so that the truth is known."""

from pathlib import Path

import pytest

from ibm.stock.averaging import folder_data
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
def test_a_well_fished_stock_is_found_without_a_caution(name, tonnes):
    data = data_of(name)
    assert data.from_vpa
    assert (data.f[-1], data.totals["ssb"] / 1e3) == pytest.approx((0.5, tonnes), rel=0.002)
    assert data.recruits == pytest.approx(1e7, rel=0.002)
    assert data.ages[0] == (0 if name == "age0-recruits" else 1)
    assert data.cautions == ()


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
    assert "`lowestoft.stock_numbers`" in caution
