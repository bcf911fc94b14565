"""Files that were once misread without a word, or refused for no good reason, and others of their kinds."""

import openpyxl
import pytest

from ibm.readers import check_unit, read_at_age, read_series, read_unit
from ibm.support.errors import UserError

NUMBERS = "\n2018,900,610,330,410\n2019,870,640,350,395\n"
SSB = "Year,Rec,SSB\n2017,510,8200\n2018,480,7900\n"


@pytest.mark.parametrize("label", ["gp", "GP", "+gp", "X.gp", "plusgp", "Plus group", "+ grp", "age +gp", "6+gp"])
def test_a_plus_group_without_its_age(save, label):
    long = "".join(f"2018,{age},{n}\n" for age, n in zip((3, 4, 5, label), (900, 610, 330, 410), strict=True))
    turned = f"age,2018,2019\n3,900,870\n4,610,640\n5,330,350\n{label},410,395\n"
    for content in (f"Year,3,4,5,{label}{NUMBERS}", f"year,age,n\n{long}", turned):
        table = read_at_age(save(content))
        assert (table.ages.tolist(), table.plus_group, table.values[0, -1]) == ([3, 4, 5, 6], True, 410)


def test_a_plus_group_of_a_named_quantity(save):
    assert read_at_age(save("year,n_age4,n_gp,w_age4,w_gp" + NUMBERS), "w").values[0].tolist() == [330, 410]


@pytest.mark.parametrize(
    ("header", "shown"),
    [
        ("3,4,5,rest", "rest"),
        ("3,4,five,6+", "five"),
        ("3,4,Total,gp", "gp"),
        ("gp,5,4,3", "gp"),
        ("about 3,4,5,6", "about 3"),
        ("YOY,1,2,3", "YOY"),
        ("w_age3,w_age4,w_age5,w_oldest", "w_oldest"),
    ],
)
def test_a_column_that_might_be_an_age_is_not_dropped(save, header, shown):
    with pytest.raises(UserError, match=f"line 1: '{shown}' has values where an age could stand"):
        read_at_age(save(f"Year,{header}{NUMBERS}"))


@pytest.mark.parametrize(
    "header",
    ["3,4,5,Total", "3,4,5,Fbar(3-5)", "3,4,5,SSB", "3,4,5,a50", "3,4,5+,x", "Area,3,4,5", "n_age3,n_age4,n_age5,x"],
)
def test_other_columns_are_listed(save, header):
    table = read_at_age(save(f"Year,{header}{NUMBERS}"))
    assert table.ages.tolist() == [3, 4, 5]
    assert list(table.unread) == [name for name in header.split(",") if name[-1] not in "345+"]


def test_a_sheets_last_column_needs_a_header(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Year", 3, 4], [2018, 9, 6, 4], [2019, 8, 6, 3]):
        book.active.append(row)
    book.save(tmp_path / "n.xlsx")
    assert read_series(tmp_path / "n.xlsx", "4") == {2018: 6, 2019: 6}
    with pytest.raises(UserError, match="column 4 has values but no header"):
        read_at_age(tmp_path / "n.xlsx")


def test_a_table_beside_another_does_not_borrow_its_years(save):
    path = save("year,ssb,,year,f\n2018,9,,2019,0.1\n2019,8,,2020,0.2\n")
    assert read_series(path, "ssb") == {2018: 9, 2019: 8}
    with pytest.raises(UserError, match="a second table, with other years, starts in column 4"):
        read_series(path, "f")


@pytest.mark.parametrize(
    "content",
    [
        "Year;2;3+\n2018;0,212;1.652\n2019;0,198;1.701\n",
        "Year;2;3+\n2018;0,2;1.652\n2019;0,1;0,9\n",
        "Year;2;3+\n2018;1,21;1.652\n2019;1,19;1,70\n",
        "Year;2;3+\n2018;1.234,5;1.652\n2019;1,19;0,701\n",
        'Year,2,3+\n2018,0.212,"1,652"\n2019,0.198,"1,701"\n',
        "Year\t2\t3+\n2018\t0.212\t1,652\n2019\t0.198\t2\n",
    ],
)
def test_mixed_decimal_marks_are_refused(save, content):
    for read in (read_at_age, lambda path: read_series(path, "3+")):
        with pytest.raises(UserError, match=r"line 2: '1[.,]652' could have a decimal mark or a thousands"):
            read(save(content))


@pytest.mark.parametrize(
    "content",
    [
        "Year;SSB;F\n2018;1.652;0,21\n2019;980;0,2\n",
        "Year;SSB;F\n2018;1.652;0,21\n2019;1.701,5;0,2\n",
        'Year,SSB,R,F\n2018,"1,652","1,200,000",0.21\n',
    ],
)
def test_thousands_are_read_where_the_file_shows_them(save, content):
    assert read_series(save(content), "SSB")[2018] == 1652


def test_one_age_shows_the_thousands_of_another(save):
    assert read_at_age(save("Year;2;3;4\n2018;1.652;840;12,5\n")).values.tolist() == [[1652, 840, 12.5]]


@pytest.mark.parametrize("header", ["units", "CatchesLadingsUnits", "CatchesLandingsUnits", "catches_landings_units"])
def test_each_spelling_of_a_sag_exports_units(save, header):
    path = save(
        f"fishstock,Year,TBiomass,SSB,catches,recruitment,stockSizeUnits,recruitmentUnits,{header}\n"
        "aaa.27.x,2020,8800,5100,900,7,tonnes,NE3,tonnes\naaa.27.x,2021,9100,5300,950,8,tonnes,NE3,t\n"
    )
    assert read_unit(path, "recruitment") == "NE3"
    for column in ("catches", "SSB", "TBiomass"):
        check_unit(path, column, "t")
        with pytest.raises(UserError, match="'tonnes', not 'kg'"):
            check_unit(path, column, "kg")


def test_a_unit_is_not_lent_to_another_quantity(save):
    path = save("Year,TBiomass,StockSize,F,StockSizeUnits,units\n2020,8800,1.2,0.3,ratio,tonnes\n")
    assert [read_unit(path, column) for column in ("TBiomass", "F")] == [None, None]
    assert read_unit(save("year,value,units\n2020,1,kt\n"), "value") == "kt"


@pytest.mark.parametrize(
    "label",
    ["Mean17-2019", "Total", "AVERAGE", "Avg.", "Arith. mean", "GM_17_18", "2017-2018 mean", "5-year average", "Snitt"],
)
def test_summaries_are_left_out_wherever_they_stand(save, label):
    rows = SSB.splitlines()
    for place in (1, 2, 3):
        content = "\n".join([*rows[:place], f"{label},495,8050", *rows[place:]])
        assert read_series(save(content), "SSB") == {2017: 8200, 2018: 7900}
    assert read_at_age(save(f"age,2017,2018,{label}\n3,1,2,1.5\n")).values.tolist() == [[1], [2]]


def test_a_summary_of_the_years_themselves_is_no_year(save):
    content = "stock,year,ssb\ncod,2017,8\ncod,2019,4\nMean,2018,6\nTotal,4036,12\ncount,2,2\nStd. error,,2\nSource: me"
    assert read_series(save(content), "ssb") == {2017: 8, 2019: 4}
    assert read_series(save("fleet,year,ssb\nTotal,2017,8\nTotal,2018,4\n"), "ssb") == {2017: 8, 2018: 4}


@pytest.mark.parametrize("units", [",t", "(yr),(tonnes)", "-,[t]"])
def test_a_row_of_units_states_the_unit(save, units):
    check_unit(path := save(f"year,ssb\n{units}\n2017,8\n"), "ssb", "t")
    with pytest.raises(UserError, match="not 'kg'"):
        check_unit(path, "ssb", "kg")


@pytest.mark.parametrize("row", ["Forecast 2019:,530,8100", "2019 (prelim.),530", "2019 (GM),530,8100", "l991,530"])
def test_a_last_row_that_gives_a_years_values_is_no_note(save, row):
    with pytest.raises(UserError, match=r"line 4: .* is not a year"):
        read_series(save(SSB + row), "Rec")


@pytest.mark.parametrize("row", ["Blim:,5000", "Source: ICES 2021,45", "Downloaded 3 May, 2021", "Units,1000,t"])
def test_notes_with_numbers(save, row):
    assert read_series(save(SSB + row), "Rec") == {2017: 510, 2018: 480}


@pytest.mark.parametrize("corner", ["Year_age", "year\\age", "Years / Ages", "Age\\Year", "År/alder", "YEAR-AGE"])
@pytest.mark.parametrize("unit", [None, "kg"])
def test_corner_headers(save, corner, unit):
    path = save(f"{corner}{f' ({unit})' if unit else ''},3,4\n2018,0.31,0.62\n2019,0.29,0.66\n")
    table = read_at_age(path)
    assert (table.years.tolist(), table.values.tolist()) == ([2018, 2019], [[0.31, 0.62], [0.29, 0.66]])
    assert table.unit == read_unit(path, "3") == unit


def test_headers_that_only_mention_years(save):
    assert read_at_age(save("age_years,Year (1 Jan),n\n3,2018,7\n")).years.tolist() == [2018]
    with pytest.raises(UserError, match="no header"):
        read_series(save("Year class,n\n2018,7\n"))
