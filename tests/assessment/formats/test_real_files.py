"""Other people's assessments, which the project does not ship."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibm.assessment.formats import read_saved
from ibm.support.errors import UserError

FILES = Path(__file__).resolve().parents[4] / "shared" / "stocks" / "formats"
pytestmark = pytest.mark.skipif(not FILES.is_dir(), reason="the real assessments are not in ../shared/stocks/formats")


def from_tables(saved):
    table = {key: table.values for key, table in saved.tables.items()}
    numbers, f, ages = table["stock_numbers"], table["fishing_mortality"], saved.tables["stock_numbers"].ages
    z = table["f_before_spawning"] * f + table["m_before_spawning"] * table["natural_mortality"]
    first, last = saved.fbar_ages or (0, 0)
    series = {
        "recruits": numbers[:, 0],
        "ssb": (numbers * table["stock_weights"] * table["maturity"] * np.exp(-z)).sum(axis=1),
        "f": f[:, (ages >= first) & (ages <= last)].mean(axis=1),
        "catch": (table["catch_numbers"] * table["catch_weights"]).sum(axis=1),
    }
    return pd.DataFrame(series, saved.tables["stock_numbers"].years)


def assert_agrees(saved, stated, keys):
    for key in keys:
        series = pd.Series(stated[key]).dropna()
        assert len(series) > 10
        np.testing.assert_allclose(from_tables(saved)[key][series.index], series, rtol=0.005)


def own_totals(saved):
    return {key: total.values for key, total in saved.totals.items()}


def ices_summary():
    summary = pd.read_csv(FILES / "north-sea-cod-summary.csv").dropna(subset="Year").astype({"Year": int})
    return summary.set_index("Year").rename(columns={"Recruitment": "recruits", "SSB": "ssb", "F": "f"})


def test_asap():
    saved = read_saved(FILES / "asap.rdat", None)
    assert_agrees(saved, own_totals(saved), ["recruits", "ssb", "f", "catch"])


@pytest.mark.parametrize("version", ["3.24", "3.30"])
def test_stock_synthesis(version):
    saved = read_saved(FILES / f"ss-{version}" / "Report.sso", None)
    assert_agrees(saved, own_totals(saved), ["recruits", "catch"])
    assert (saved.tables["natural_mortality"].values == 0.1).all()
    assert "SSB is 0.54 to 0.56 times that of the tables" in saved.notes[-1]
    if version == "3.24":
        assert_agrees(saved, own_totals(saved), ["f"])
    else:  # the reader does not use the report's own table of F
        section = (FILES / "ss-3.30" / "Report.sso").read_text().split("\nF_AT_AGE")[1].split("\n\n")[0]
        females = [line.split()[7:] for line in section.splitlines() if line.startswith("1 1 1 1") and "TIME" in line]
        np.testing.assert_allclose(saved.tables["fishing_mortality"].values, np.array(females, float), rtol=1e-4)


def test_the_flstock_of_north_sea_cod():
    saved = read_saved(FILES / "flstock-north-sea-cod.rds", None)
    assert_agrees(saved, ices_summary(), ["recruits", "f"])
    assert "no maturity in 15 years, from 1963 to 1977" in saved.notes[0]


@pytest.mark.slow
def test_a_list_of_flstocks():
    with pytest.raises(UserError, match=r"holds 10 stocks.*codWS, saiNS"):
        read_saved(FILES / "icesStocks.rda", None)
    saved = read_saved(FILES / "icesStocks.rda", "saiNS")
    assert_agrees(saved, own_totals(saved), ["catch"])
    assert (saved.fbar_ages, saved.tables["stock_numbers"].unit) == ((3, 6), "thousands")


@pytest.mark.slow
def test_a_sam_fit_is_read_after_the_line_of_r_in_its_refusal(tmp_path, run_r):
    with pytest.raises(UserError, match="Run this line in R") as refusal:
        read_saved(FILES / "sam-north-sea-cod.rds", None)
    run_r(str(refusal.value).splitlines()[-1])
    saved = read_saved(tmp_path / "sam-north-sea-cod-tables.rds", None)
    assert_agrees(saved, ices_summary(), ["recruits", "ssb", "f"])
    assert_agrees(saved, own_totals(saved), ["recruits", "ssb", "f", "catch"])
