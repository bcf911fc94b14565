"""Folders in each format, and the rules that put their tables on one grid."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.process_error import with_cohort_loss
from ibm.assessment.read_tables import read_tables
from ibm.assessment.yearly_totals import yearly_totals
from ibm.hindcast.find_usable_ogive_years import is_measured
from ibm.stock.mean_data import folder_data, mean_stock
from ibm.support.errors import UserError

YEARS, AGES = range(1991, 2021), [*"1234567", "8+"]
SLOTS = {"natage": "stock.n", "fatage": "harvest", "natmort": "m", "maturity": "mat", "wstock": "stock.wt"}
SLOTS |= {"wcatch": "catch.wt", "catage": "catch.n", "propf": "harvest.spwn", "propm": "m.spwn"}


@pytest.fixture
def frames(truth):
    values = {"natage": truth["numbers"] / 1e3, "fatage": truth["f"], "natmort": 0.3, "maturity": truth["maturity"]}
    values |= {"wstock": truth["weight"], "wcatch": truth["weight"] * 1.2, "catage": truth["catch"] / 1e3}
    values |= {"propf": 0.25, "propm": 0.5}
    index = pd.Index(YEARS, name="Year")
    return {name: pd.DataFrame(np.ones((30, 8)) * table, index, AGES) for name, table in values.items()}


def given(folder, **keys):
    return FilesFolder(**{"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"} | keys)


def read(folder, frames=None, **keys):
    for name, frame in (frames or {}).items():
        path = folder / (name if "." in name else f"{name}.csv")
        path.parent.mkdir(exist_ok=True)
        path.write_text(frame if isinstance(frame, str) else frame.to_csv(na_rep="NA"))
    return read_tables(given(folder, **keys), Path())


def assert_true(tables, truth, years=YEARS):
    assert (tables.years, tables.ages, tables.plus_group) == (years, range(1, 9), True)
    rows = slice(years.start - 1991, years.stop - 1991)
    np.testing.assert_allclose(tables.numbers, truth["numbers"][rows], rtol=1e-5)
    for name in ("f", "weight", "maturity"):
        np.testing.assert_allclose(getattr(tables, name), np.tile(truth[name], (len(years), 1)), rtol=1e-5)
    np.testing.assert_allclose(tables.natural_mortality, 0.3)


def says(lines, pattern):
    return any(re.search(pattern, line) for line in lines)


def test_taf_tables_and_their_means(tmp_path, frames, truth):
    tables = read(tmp_path, frames)
    assert_true(tables, truth)
    assert (tables.notes, tables.cautions, tables.from_vpa) == ((), (), False)
    data = folder_data(given(tmp_path), Path(), needs_catches=False)
    assert (data.origin["recruits"], data.ranges) == ("natage.csv, 2001-2020", {})
    mass = truth["numbers"][10:].mean(axis=0) * truth["weight"]
    ssb = mass @ (truth["maturity"] * np.exp(-0.25 * truth["f"] - 0.5 * 0.3))
    catch = truth["catch"][10:].mean(axis=0) @ truth["weight"] * 1.2
    assert data.totals == pytest.approx({"biomass": mass.sum(), "ssb": ssb, "catch": catch})
    assert mean_stock(tables.during(range(2001, 2021))).totals == pytest.approx(data.totals)
    blanked = replace(tables, maturity=np.where(np.arange(30)[:, None] < 20, tables.maturity, np.nan))
    assert mean_stock(blanked).totals == pytest.approx(mean_stock(tables).totals)


def test_subfolders_upper_case_and_other_files(tmp_path, frames, truth):
    laid_out = {
        f"{'output' if name in ('natage', 'fatage') else 'data'}/{name.upper()}.CSV": frames[name] for name in frames
    }
    others = {"data/survey.csv": frames["natage"], "output/natage.png": "", "output/summary.csv": "Year,Rec\n2000,1\n"}
    tables = read(tmp_path, laid_out | others)
    assert_true(tables, truth)
    assert tables.notes == ("Not used: data/survey.csv, output/natage.png, output/summary.csv.",)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3,4,5,6,7,8+\n" + ",".join(["0.3"] * 8),
        "Year;1;2;3+\nall;0,3;0,3;0,3",
        "Year,1,2,3\n2017,0.3,0.3,0.3",
        'Natural mortality\n\n"","1","2","3",\n"1",0.3,0.3,0.3,',
        "sep=;\nM;age\n0,3;1.0\n0,3;2.0\n",
        "Age,M\n1,0.3\n2,0.3\n3,0.3\n",
    ],
)
def test_m_as_a_single_row(tmp_path, frames, truth, text):
    tables = read(tmp_path, frames | {"natmort": text})
    assert_true(tables, truth)
    assert says(tables.notes, "natmort.csv has one row")
    assert tables.cautions == ()


def test_a_column_of_ages(tmp_path, frames, truth):
    across = frames["natage"].T.rename_axis("Age")
    long = frames["fatage"].rename_axis(columns="Age").stack().rename("F")
    corner = frames["wstock"].rename_axis("Age")
    assert_true(read(tmp_path, frames | {"natage": across, "fatage": long, "wstock": corner}), truth)


def test_other_columns_are_named_and_a_stated_unit_is_checked(tmp_path, frames):
    assert says(read(tmp_path, frames | {"natage": frames["natage"].assign(Total=1)}).notes, "not read: Total")
    long = frames["wstock"].rename_axis(columns="Age").stack().rename("weight (g)")
    with pytest.raises(UserError, match="in 'g', not 'kg'"):
        read(tmp_path, {"wstock": long})
    with pytest.raises(UserError, match="in 'g', not 'kg'"):
        read(tmp_path, {"wstock": frames["wstock"].to_csv().replace("\n", "\n" + ",g" * 8 + "\n", 1)})
    with pytest.raises(UserError, match=r"wstock\.csv has several columns of values"):
        read(tmp_path, {"wstock": long.to_frame().assign(sd=1)})


@pytest.mark.parametrize("last_f", [np.nan, 0])
def test_unfinished_first_and_last_years_are_left_out(tmp_path, frames, truth, last_f):
    frames["fatage"].loc[2020], frames["catage"] = last_f, frames["catage"][:-1]
    frames["natmort"].loc[1991, "1"] = np.nan
    tables = read(tmp_path, frames)
    assert_true(tables, truth, range(1992, 2020))
    assert says(tables.notes, "natmort.csv: 1991 has no value for age 1")
    assert says(tables.notes, "fatage.csv.* 2020")
    assert tables.cautions == ()


def test_gaps_in_numbers_and_f_follow_from_their_cohorts(tmp_path, frames, truth):
    frames["natage"].loc[2000, ["1", "4"]] = frames["fatage"].loc[2005, "2"] = frames["fatage"]["8+"] = np.nan
    tables = read(tmp_path, frames)
    assert_true(tables, truth)
    assert says(tables.notes, r"natage.csv: 2 missing .* \(ages 1, 4; 2000\)")


def test_a_gap_that_cannot_be_filled_breaks_the_history(tmp_path, frames, truth):
    frames["natmort"].loc[2015] = np.nan
    assert says(read(tmp_path, frames).cautions, "only 1991-2014 is used")
    with pytest.raises(UserError, match=r"2015 has no value .* `files.years` to \[1991, 2014\]"):
        read(tmp_path, years=[2000, 2020])


def test_zeros_in_numbers(tmp_path, frames):
    frames["natage"].loc[1991, "8+"] = frames["natage"].loc[2010, "1"] = 0
    data = mean_stock(read(tmp_path, frames))
    assert np.isfinite([data.recruits_sd, *data.totals.values()]).all()


def test_zeros_at_ages_that_must_be_mature_are_missing_values(tmp_path, frames, truth):
    ogive = frames["maturity"]
    ogive.loc[1995], ogive.loc[2000, "2":], ogive.loc[2001, "6"] = 0, [0] * 7, 0
    ogive.loc[2000, "1"], ogive.loc[2002, "1"] = 0.01, 0
    tables = read(tmp_path, frames)
    assert list(np.isnan(tables.maturity).sum(axis=1)[[4, 9, 10, 11]]) == [8, 7, 1, 0]
    assert says(tables.notes, r"maturity.csv has 0 at an age .* missing value \(1995, 2000-2001\)")


def test_catches_that_the_assessment_does_not_follow_are_named(tmp_path, frames):
    assert says(read(tmp_path, frames | {"catage": frames["catage"] * 0.7}).notes, "catage.csv are 0.7 times those")
    with pytest.raises(UserError, match=r"catage\.csv are 3 times those"):
        read(tmp_path, {"catage": frames["catage"] * 3})


def test_age_0_is_kept_without_weights(tmp_path, frames):
    for name, value in {"natage": 2e4, "fatage": 0.0, "natmort": 1.2, "wstock": 0.0}.items():
        frames[name].insert(0, "0", value)
    data = mean_stock(tables := read(tmp_path, frames))
    assert (data.ages[0], data.recruits, data.maturity[0], tables.cautions) == (0, 2e7, 0, ())
    assert np.isnan(data.weight[0])
    frames["natmort"]["0"] = 0.0
    assert says(read(tmp_path, frames).notes, "recruits are of age 1")


def test_short_tables_that_have_not_levelled_off_are_cautioned_on(tmp_path, frames):
    short = {"maturity": frames["maturity"].iloc[:, 1:4], "wstock": frames["wstock"].iloc[:, :6]}
    tables = read(tmp_path, frames | short)
    for pattern in ("maturity.csv ends at age 4", "maturity.csv has nothing for age 1", "wstock.csv .* ages 7-8"):
        assert says(tables.cautions, pattern)


def test_ages_without_f_are_left_out(tmp_path, frames):
    tables = read(tmp_path, frames | {"fatage": frames["fatage"].iloc[:, 1:]})
    assert (tables.ages, tables.cautions) == (range(2, 9), ())
    assert says(tables.notes, "Left out: age 1 of .*natage.csv")
    assert says(read(tmp_path, {"fatage": frames["fatage"].iloc[:, 2:]}).cautions, "ages 1-2 spawn")


def test_longer_weights_are_pooled_by_the_catch(tmp_path, frames, truth):
    for name in ("natage", "fatage"):
        frames[name] = frames[name].iloc[:, :6].rename(columns={"6": "6+"})
    catch = truth["catch"][:, 5:]
    np.testing.assert_allclose(read(tmp_path, frames).weight[:, -1], catch @ truth["weight"][5:] / catch.sum(axis=1))


def test_a_younger_plus_group_of_weights_pools_the_rest(tmp_path, frames, truth):
    frames["wstock"] = frames["wstock"].iloc[:, :6].rename(columns={"6": "6+"})
    tables = read(tmp_path, frames)
    assert tables.ages == range(1, 7)
    np.testing.assert_allclose(tables.numbers.sum(axis=1), truth["numbers"].sum(axis=1))


def test_a_table_without_a_plus_sign_has_a_plus_group_only_if_its_cohorts_show_one(tmp_path, frames):
    assert read(tmp_path, frames).plus_group
    with pytest.raises(UserError, match=r"plus_group: is false, but natage\.csv ends in a plus group"):
        read(tmp_path, plus_group=False)
    unmarked = read(tmp_path, {"natage": frames["natage"].rename(columns={"8+": "8"})})
    assert unmarked.plus_group and says(unmarked.notes, "holds the survivors of two ages")
    assert not read(tmp_path, plus_group=False).plus_group
    assert not read(tmp_path, {"natage": frames["natage"].drop(columns="8+")}).plus_group
    assert read(tmp_path, plus_group=True).plus_group


@pytest.mark.parametrize(("absent", "last"), [(["natage"], 2020), (["fatage"], 2020), (["fatage", "catage"], 2019)])
def test_numbers_and_f_follow_from_each_other(tmp_path, frames, truth, absent, last):
    tables = read(tmp_path, {name: frame for name, frame in frames.items() if name not in absent})
    assert_true(tables, truth, range(1991, last + 1))
    assert says(tables.notes, "derived from")
    assert not tables.from_vpa


def flstock(frames, units=None):
    rows = [
        {"slot": SLOTS[name], "age": age.rstrip("+"), "year": year, "unit": "unique", "data": value}
        | ({"units": units.get(name, "NA")} if units else {})
        for name, frame in frames.items()
        for (year, age), value in frame.stack().items()
    ]
    return pd.DataFrame(rows).to_csv(index=False, na_rep="NA")


@pytest.mark.parametrize(("is_rate", "unit"), [(False, None), (False, "f"), (True, "hr"), (True, None)])
def test_an_flstock(tmp_path, frames, truth, is_rate, unit):
    if is_rate:
        frames["fatage"] = -np.expm1(-frames["fatage"])
        frames["catage"] = frames["natage"] * frames["fatage"]
    tables = read(tmp_path, {"cod": flstock(frames, unit and {"fatage": unit, "natage": "1000", "natmort": "m"})})
    assert_true(tables, truth)
    assert says(tables.notes, "harvest rate") == is_rate
    assert (tables.f_before[0, 0], tables.m_before[0, 0], tables.catch_weight[0, 5]) == (0.25, 0.5, 1.3 * 1.2)


def test_an_flstock_that_is_not_assessed_among_others(tmp_path, frames):
    empty = {name: frames[name] * np.nan for name in ("natage", "fatage")}
    with pytest.raises(UserError, match="several assessments"):
        read(tmp_path, {"cod": flstock(frames | empty), "ling": flstock(frames)})
    assert read(tmp_path / "cod.csv").origin["f"] == "a VPA of cod.csv (catch numbers)"


def test_an_index_file_decides(folder, truth, lowestoft):
    names = {"cn": "a.dat", "cw": "b.dat", "sw": "c.dat", "nm": "d.dat", "mo": "e.dat"}
    for old, new in names.items():
        (folder / new).write_text(re.sub(r"\n1 \d\n", "\n1 1\n", (folder / f"{old}.dat").read_text(), count=1))
        (folder / f"{old}.dat").unlink()
    index = "\n".join(["Cod", "1", "la.dat", *(f"C:\\VPA\\{name.upper()}" for name in names.values())])
    assessed = {"x.dat": lowestoft(12, truth["numbers"] / 1e3), "y.dat": lowestoft(11, truth["f"])}
    tables = read(folder, assessed | {"cod.ind": index})
    assert_true(tables, truth)
    assert tables.notes[0] == "cod.ind lists files that are not there: la.dat."
    (folder / "other.ind").write_text(index)
    assert_true(read(folder / "cod.ind"), truth)
    assert read(folder / "cod.ind").origin["f"] == "y.dat"
    (folder / "x.dat").write_text(lowestoft(12, truth["numbers"] / 300))  # of another stock
    assert read(folder / "cod.ind").from_vpa


def test_names_decide_where_codes_repeat(folder, lowestoft):
    copies = {name: lowestoft(3, 0.5) for name in ("lw.dat", "dw.dat")} | {"mo_old.dat": lowestoft(6, 1)}
    origin = read(folder, copies).origin
    assert (origin["catch_weight"], origin["maturity"]) == ("cw.dat", "mo.dat")
    for path in list(folder.iterdir()):
        path.with_name(f"COD7{path.name.upper()}").write_text(re.sub(r"\n1 \d\n", "\n1 2\n", path.read_text(), count=1))
        path.unlink()
    assert read(folder).origin["f"] == "a VPA of COD7CN.DAT"


def test_results_that_do_not_fit_the_inputs_are_refused_unless_they_are_not_wanted(folder, truth, lowestoft):
    numbers = lowestoft(12, truth["numbers"][:10] / 1e3, years=(1991, 2000))
    with pytest.raises(UserError, match="in 1991-2000"):
        read(folder, {"n.dat": numbers}, years=[1995, 2015])
    assert read(folder, years=[1995, 2015], stock_numbers=False).from_vpa


def test_a_row_too_many_passes_only_if_all_are_alike(folder, lowestoft):
    m = np.full((31, 8), 0.3)
    assert says(read(folder, {"nm.dat": lowestoft(5, m)}).notes, "nm.dat has 1 row.* more")
    m[3] = 0.4
    with pytest.raises(UserError, match=r"nm\.dat, line 36: more values"):
        read(folder, {"nm.dat": lowestoft(5, m)})


def test_all_problems_come_in_one_message(folder, lowestoft):
    (folder / "mo.dat").unlink()
    files = {
        "a.dat": lowestoft(6, 1),
        "b.dat": lowestoft(6, [0, 0.5, *[1] * 6]),
        "nm.dat": lowestoft(5, 30),
        "sw.dat": "?",
    }
    with pytest.raises(UserError) as refusal:
        read(folder, files, number_unit=None)
    for part in (
        "4 problems",
        "one of: a.dat; b.dat",
        "nm.dat is labelled as M, but its values run from 30",
        "sw.dat",
        "files.number_unit",
    ):
        assert part in str(refusal.value)


def test_the_years_that_a_refusal_advises_work(folder, lowestoft):
    m = np.full((30, 8), 0.3)
    m[[2, 25], 4] = 30
    with pytest.raises(UserError, match="likewise in 2016") as refusal:
        read(folder, {"nm.dat": lowestoft(5, m)})
    years = json.loads(re.search(r"\[.*\]", str(refusal.value))[0])
    assert read(folder, years=years).years == range(1994, 2016)


def test_wrong_units_are_refused(tmp_path, frames, truth, lowestoft):
    millions = frames | {"natage": frames["natage"] / 1e3}
    with pytest.raises(UserError, match=r"catage\.csv are 1e.03 times .*catch_number_unit"):
        read(tmp_path, millions)
    assert_true(read(tmp_path, number_unit="millions", catch_number_unit="thousands"), truth)
    with pytest.raises(UserError, match=r"wcatch\.csv are 1\.2e.03 times"):
        read(tmp_path, frames | {"wcatch": frames["wcatch"] * 1e3})
    tonnes = (frames["catage"] * frames["wcatch"]).sum(axis=1).to_numpy()[:, None]
    landings = lowestoft(1, tonnes).replace("\n1 8\n1\n", "\n1 8\n5\n")
    assert_true(read(tmp_path, frames | {"la.dat": landings}), truth)
    with pytest.raises(UserError, match=r"0\.001 times the catch in la\.dat"):
        read(tmp_path, weight_unit="g")


@pytest.mark.parametrize("lacking", [["fatage"], ["natage"], ["natage", "fatage"], []])
@pytest.mark.parametrize("stale", [False, True])
def test_landings_and_discards_are_added_up(tmp_path, frames, truth, lacking, stale):
    catch = frames.pop("catage")
    kept = {name: frame for name, frame in frames.items() if name not in lacking}
    parts = {"latage": catch * 0.7, "datage": catch * 0.3} | ({"catage": catch * 0.7} if stale else {})
    tables = read(tmp_path, kept | parts)
    np.testing.assert_allclose(tables.numbers, truth["numbers"], rtol=0.01)
    np.testing.assert_allclose(tables.landed_share, 0.7)


def test_discards_that_f_does_not_hold_are_left_out(tmp_path, frames):
    landings = frames.pop("catage")
    tables = read(tmp_path, frames | {"latage": landings, "datage": landings / 2})
    assert tables.landed_share is None and says(tables.notes, "F holds no discards")


def test_what_f_kills_beyond_the_landings_is_discarded(tmp_path, frames):
    landings = frames.pop("catage") * [0.1, 0.2, 0.6, 1, 1, 1, 1, 1]
    np.testing.assert_allclose(read(tmp_path, frames | {"latage": landings}).landed_share[0, :4], [0.1, 0.2, 0.6, 1])


LANDED = np.array([0, 0.4, 0.8, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("told", [["catage", "latage"], ["catage", "datage"], ["latage", "datage"], ["catage", "lf"]])
def test_any_two_of_catch_landings_and_discards_give_the_landed_share(tmp_path, frames, truth, told):
    catch = frames.pop("catage")
    parts = {"catage": catch, "latage": catch * LANDED, "datage": catch * (1 - LANDED), "lf": catch * 0 + LANDED}
    tables = read(tmp_path, frames | {name: parts[name] for name in told} | {"wlandings": frames["wcatch"] * 1.1})
    np.testing.assert_allclose(tables.landed_share, np.tile(LANDED, (30, 1)), atol=1e-9)
    landings = (truth["catch"] * LANDED) @ truth["weight"] * 1.2 * 1.1
    assert mean_stock(tables).totals["catch"] == pytest.approx(landings.mean())
    whole = LANDED * tables.landed_weight + (1 - LANDED) * tables.discard_weight
    np.testing.assert_allclose(whole[:, :3], tables.catch_weight[:, :3])
    assert tables.cautions == ()


def test_empty_discards_leave_the_whole_catch_as_landings_and_impossible_ones_are_refused(tmp_path, frames):
    tables = read(tmp_path, frames | {"latage": frames["catage"], "datage": frames["catage"] * 0})
    assert tables.landed_share is None and tables.cautions == ()
    for factor in (1e3, 1e-3):
        with pytest.raises(UserError, match="landed share of the catch is impossible"):
            read(tmp_path, {"latage": frames["catage"] * factor})


def test_unfilled_or_misscaled_tables_of_landings_do_not_pass_for_discards(tmp_path, frames):
    landings = frames["catage"] * LANDED
    landings.iloc[-1] = 0
    np.testing.assert_allclose(read(tmp_path, frames | {"latage": landings}).landed_share[-1], LANDED)
    with pytest.raises(UserError, match=r"landings_weights: the weights in wlandings\.csv are 1e\+03 times"):
        read(tmp_path, {"wlandings": frames["wcatch"] * 1000})
    assert read(tmp_path, {"latage": landings * 0}).landed_share is None


def test_a_weight_that_is_all_but_0_is_missing(tmp_path, frames):
    frames["wcatch"].iloc[0, 0] = 1.5e-17
    assert np.isnan(read(tmp_path, frames).catch_weight[0, 0])


def test_the_folders_own_ssb_sets_the_scale(tmp_path, frames):
    summed = mean_stock(read(tmp_path, frames), range(2016, 2021)).totals["ssb"]
    own = pd.DataFrame({"SSB": 0.5 * yearly_totals(read(tmp_path))["ssb"] / 1e3}, frames["natage"].index)
    tables = read(tmp_path, {"SSB": own.iloc[:20]})
    assert says(tables.notes, "The SSB in SSB.csv is 0.50 times")
    assert mean_stock(tables, range(2016, 2021)).ssb_scale == pytest.approx(0.5)
    assert yearly_totals(tables)["ssb"][-5:].mean() == pytest.approx(0.5 * summed)
    with pytest.raises(UserError, match=r"SSB\.csv, line 2"):
        read(tmp_path, {"SSB": "Year,SSB\n2000,#DIV/0!\n"})
    with pytest.raises(UserError, match="does not rise and fall"):
        read(tmp_path, {"SSB": own.mul(np.geomspace(0.3, 3, 30), axis=0)})


def test_a_maturity_that_is_rounded_past_1_is_read_as_1(tmp_path, frames):
    assert read(tmp_path, frames | {"maturity": frames["maturity"] * 1.0002}).maturity.max() == 1
    with pytest.raises(UserError, match="must be from 0 to 1"):
        read(tmp_path, {"maturity": frames["maturity"] * 1.1})


def test_an_flstock_of_landings_and_discards(tmp_path, frames, truth):
    del frames["fatage"]
    text = flstock(frames | {"catage": frames["catage"] / 2})
    discards = [line.replace("catch.n", "discards.n") for line in text.splitlines(True) if line.startswith("catch.n")]
    tables = read(tmp_path, {"stock": text.replace("catch.n", "landings.n") + "".join(discards)})
    assert_true(tables, truth)
    assert says(tables.notes, "age 8 is taken as one")


def test_deaths_that_the_catches_cannot_explain_are_added_to_m(tmp_path, frames, truth):
    del frames["fatage"]
    tables = with_cohort_loss(read(tmp_path, frames | {"catage": frames["catage"] * 0.6}))
    np.testing.assert_allclose(tables.f + tables.natural_mortality, np.tile(truth["f"] + 0.3, (30, 1)), rtol=1e-4)


def test_an_unsampled_ogive_takes_that_of_the_nearest_years_in_the_ssb(tmp_path, frames):
    frames["maturity"].iloc[:15] *= 0.6
    whole = yearly_totals(read(tmp_path, frames))["ssb"]
    frames["maturity"].iloc[:8] = np.nan
    np.testing.assert_allclose(yearly_totals(read(tmp_path, frames))["ssb"], whole)


def test_an_ogive_that_varies_only_by_rounding_is_held_constant(tmp_path, frames):
    tables = read(tmp_path, frames)
    blurred = replace(tables, maturity=tables.maturity * (1 - 1e-15 * np.arange(30)[:, None]))
    assert not is_measured(blurred, "maturity").any()
