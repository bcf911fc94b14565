import re

import numpy as np
import pytest
from assessment.formats.made_up import LANDED, OGIVE, Stock, assert_keeps, ss_report

from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.formats import is_saved_assessment, read_saved
from ibm.assessment.formats.maturity_from_fecundity import share_mature
from ibm.assessment.read_tables import read_tables
from ibm.assessment.yearly_totals import yearly_totals
from ibm.support.errors import UserError

PLAIN = Stock()
ROUNDING = 2e-4  # M is rounded to four decimals


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "Report.sso").write_text(text, newline="\r\n")
        assert is_saved_assessment(tmp_path / "Report.sso")
        return read_saved(tmp_path / "Report.sso", None)

    return read_text


def series(saved, key):
    return list(saved.totals[key].values.values())


@pytest.mark.parametrize("version", ["3.24", "3.30"])
@pytest.mark.parametrize("parts", [(1, 1, 1), (2, 1, 1), (2, 3, 4), (1, 2, 4, 2), (2, 1, 1, 0, True)])
def test_a_report_keeps_numbers_deaths_catch_and_biomass(read, version, parts):
    stock = Stock(*parts)
    saved = read(ss_report(stock, version))
    assert_keeps(saved, stock, ROUNDING)
    np.testing.assert_allclose(series(saved, "ssb"), stock.ssb(), rtol=1e-5)
    np.testing.assert_allclose(series(saved, "recruits"), stock.recruits, rtol=1e-5)
    assert any("SSB is" in note and "only females" in note for note in saved.notes) == (parts[0] == 2)
    assert (saved.tables["stock_numbers"].unit, saved.totals["ssb"].unit) == ("thousands", "t")


def test_f_and_m_are_the_model_s_own(read):
    saved = read(ss_report(PLAIN, predator=True))
    np.testing.assert_allclose(saved.tables["fishing_mortality"].values, PLAIN.f[0, 0, 0], rtol=1e-4)
    np.testing.assert_allclose(saved.tables["natural_mortality"].values, PLAIN.m[0, 0, 0], atol=1e-4)


@pytest.mark.parametrize("basis", ["_abs_F;_with_F=Z-M", "(F)/(Fmsy);_with_F=Z-M"])
def test_the_stated_mean_f_is_absolute(read, basis):
    saved = read(ss_report(PLAIN, basis=basis))
    assert saved.fbar_ages == (2, 4)
    np.testing.assert_allclose(series(saved, "f"), PLAIN.f[0, 0, 0, :, 2:5].mean(axis=1), rtol=1e-5)


@pytest.mark.parametrize(("seasons", "month"), [(1, 4), (2, 10)])
def test_spawning_later_in_the_year(read, seasons, month):
    stock = Stock(seasons=seasons)
    table = {key: table.values for key, table in read(ss_report(stock, month=month)).tables.items()}
    z = (
        table["f_before_spawning"] * table["fishing_mortality"]
        + table["m_before_spawning"] * table["natural_mortality"]
    )
    alive = (stock.numbers * np.exp(-0.25 * seasons * (stock.f + stock.m)))[0, 0, -1]
    np.testing.assert_allclose(table["stock_numbers"] * np.exp(-z), alive, rtol=ROUNDING)


def test_discards_are_apart_where_the_report_has_them_by_age(read):
    saved = read(ss_report(PLAIN))
    np.testing.assert_allclose(saved.tables["landings_numbers"].values, (PLAIN.caught * LANDED)[0, 0, 0], rtol=1e-5)
    discards = (PLAIN.caught * (1 - LANDED))[0, 0, 0]
    np.testing.assert_allclose(saved.tables["discard_numbers"].values, discards, rtol=1e-4)


@pytest.mark.parametrize("version", ["3.24", "3.30"])
def test_yield_is_the_landings_that_the_report_states(tmp_path, version):
    (tmp_path / "Report.sso").write_text(ss_report(PLAIN, version))
    tables = read_tables(FilesFolder(file="Report.sso"), tmp_path)
    stated = read_saved(tmp_path / "Report.sso", None).totals
    landings, catch = (1e3 * np.array(list(stated[name].values.values())) for name in ("landings", "catch"))
    assert landings.sum() < 0.98 * catch.sum()
    np.testing.assert_allclose(yearly_totals(tables)["catch"], landings, rtol=1e-3)


@pytest.mark.parametrize("sexes", [1, 2])
def test_eggs_are_not_given_as_ssb(read, sexes):
    stock = Stock(sexes)
    saved = read(ss_report(stock, eggs=True))
    assert_keeps(saved, stock, ROUNDING)
    assert "ssb" not in saved.totals
    assert any("eggs" in note for note in saved.notes)


def test_maturity_that_is_read_at_length_is_not_derived_from_the_eggs(read):
    text, count = re.subn(r"(?m)^(1 \d \d \d+ \S+) 1 0$", r"\1 -1 0", ss_report(PLAIN, eggs=True))
    assert count >= len(OGIVE)
    saved = read(text)
    assert_keeps(saved, PLAIN, ROUNDING)
    assert not any("not the share mature" in note for note in saved.notes)


def test_with_weights_read_in_the_share_mature_comes_from_the_spawning_output(read):
    saved = read(ss_report(PLAIN, read_in=True))
    assert_keeps(saved, PLAIN, ROUNDING)
    assert "ssb" in saved.totals
    assert "ssb" not in read(ss_report(PLAIN, read_in=True, eggs=True)).totals


@pytest.mark.parametrize(("factor", "power", "is_mass"), [(0.5, 1, True), (1.3, 1, True), (4e5, 1.25, False)])
def test_the_share_mature_is_found_from_any_usual_spawning_output(factor, power, is_mass):
    weights, ogive = np.linspace(0.2, 6, 12)[None], np.r_[0, 0.1, 0.5, 0.9, np.ones(8)][None]
    found = share_mature(factor * weights**power * ogive, weights, "file")
    np.testing.assert_allclose(found[0], ogive)
    assert found[1] == is_mass
    with pytest.raises(UserError, match="not a power of their weight"):
        share_mature(1e5 * np.exp(2 * weights), weights, "file")


def test_a_fecundity_below_1_is_not_taken_for_the_share_mature(read):
    stock = Stock()
    stock.weights /= 10
    text = ss_report(stock, "3.24")
    for age, (share, weight) in enumerate(zip(OGIVE, stock.weights[0, 0, 0, 0], strict=True)):
        row = f"\n1 1 1 {age} {share} 1 0\n"
        assert row in text
        text = text.replace(row, f"\n1 1 1 {age} 1 {share * weight} {share * weight}\n")
    assert_keeps(read(text), stock, ROUNDING)


def test_maturity_follows_a_spawning_output_that_changes(read):
    output = PLAIN.weights[0, 0, 0, 0] * [0, 0.05, 0.25, 0.9, 1, 1, 1]
    text = re.sub(r"(Fecund  NA  2001 .*_x) .*", r"\1 " + " ".join(map(str, output)), ss_report(PLAIN))
    np.testing.assert_allclose(read(text).tables["maturity"].values[:2, 2], [0.25, 0.5], rtol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Season_Durations:  1", "Season_Durations:  0.25", "time step is 0.25 years"),
        ("#V3.30", "#V3.10", "3.24 or 3.30"),
        ("\nCATCH_AT_AGE", "\nOTHER", "no table CATCH_AT_AGE.*starter.ss"),
        (r"\n.* 2003 B TIME .*", "", "some numbers are missing"),
        (r"(2003 B TIME) .*", r"\1 1 2", "too short"),
        (r"(2003 B TIME .*)", r"\1 7", "is not a number"),
        (r"(M TIME) .*", r"\1 1 1 1 1 1 1 1", "do not lead to the next year's numbers"),
        (r"\n.* dead 1 2003 .*", "", "some catches of fleet 1 are missing"),
    ],
)
def test_a_report_that_cannot_be_read_is_refused(read, old, new, message):
    with pytest.raises(UserError, match=message):
        read(re.sub(old, new, ss_report(PLAIN)))
