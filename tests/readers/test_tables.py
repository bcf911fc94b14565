import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from ibm.readers import decode_text, read_at_age, read_series, read_unit, units
from ibm.support.errors import UserError

SERIES = {1990: 1.5, 1991: 2500.0}
AT_AGE = [[0.5, 1.5], [0.25, np.nan]]
HEAD = "Cod\n1 4\n1990 1991\n2 3\n"


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return workbook


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nYear;SSB\n1990;1,5\n1991;2.500\n",
        'year,ssb\n1990,1.5\n1991,"2,500"\n',
        "year;ssb\n1990;1,500\n1991;2\u00a0500\n",
        "SSB by year\nyear   ssb\n1990   1.5\n1991 2.5e3\n",
        "Cod, year, SSB\nyear,ssb\n,(t)\n1990.0,1.5\n# checked, 3\n1991*,2500\nMean,1250.75\nSource: ICES, 2021\n",
        '"","ssb"\n"1990",1.5\n"1991",2500\n',
        "# year,ssb\n1990,1.5\n1991,2500\n1992,NA\n\x1a",
        "year,1990,1991\nf,0.1,0.2\nssb,1.5,2500\n",
        'year,ssb,remark\n1990,1.5,"two\nlines"\nyear,ssb,remark\n1991,2500,\n',
        "SSB (t)\n1 1\n1990 1991\n2 3\n5\n1.5\n2.5D+03\n\n2016 revised, new data\n",
    ],
)
def test_ways_to_write_a_series(save, content):
    assert read_series(save(content), "ssb") == SERIES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0", r"old \(.xls\)"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        ("1990,1\n1991,2\n", "no header"),
        ("year,sbb\n1990,1\n", "line 1: no column 'ssb'. Did you mean 'sbb'"),
        ("year,ssb,ssb\n1990,1,2\n", "columns 2 and 3"),
        ("year,ssb\n1990,1\n\n1990,2\n", r"line 4: year 1990 is repeated \(first on line 2"),
        ("year,ssb\n1990,1\n,2\n", "line 3: the year is missing"),
        ("year,ssb\n1990,1\nl991,2\n", "line 3: 'l991' is not a year"),
        ("year,ssb\n1990,1\n1990.5,2\n", "line 3: '1990.5' is not a year"),
        ("year,ssb\n1990,1,5\n", "line 2: 3 cells"),
        ("year,f,ssb\n1990,1\n", "line 2: 2 cells"),
        ("year,ssb\n1990,<5\n", "line 2: '<5' is not a number"),
        ("year,ssb\n1990,12\u00b9\n", "line 2: .* is not a number"),
        ("year,ssb\n1990,1e999\n", "line 2: '1e999' is not a number"),
        ("year,ssb\n1990,NA\n", "every value"),
        ("year\tssb\n1990\t1,234\n", "line 2: '1,234' could have"),
        ("year;ssb\n1990;1.234\n", "line 2: '1.234' could have"),
        ("year;ssb\n1990;1.5\n1991;1,5\n", "line 3: .* different decimal marks"),
        ('year,ssb,note\n1990,1,"open\n1991,2,\n', "line 2: a quotation mark"),
        ("year,ssb\n1990,1\n\nyear,f\n1991,2\n", "line 4: a second table"),
        ("year,ssb,f\n1990,1,2\n1991a,2\n", "line 3: '1991a' is not a year"),
        ("Cod\nyear,ssb\n1990/91,1\n", "line 3: '1990/91' is not a year"),
        ("Cod\nyear;ssb\n", "line 2: there are no years"),
        ("Catch\n1 1\n1990 1990\n2 3\n5\n1\n", "no column 'ssb'"),
    ],
)
def test_faulty_series_are_refused(save, content, message):
    with pytest.raises(UserError, match=f"data.txt.*{message}"):
        read_series(save(content), "ssb")


def test_the_exact_name_wins_and_the_year_column_can_be_named(save):
    assert read_series(save("season,Flim,FLim\n1990,1,2\n"), "FLim", year_column="Season") == {1990: 2}


def test_workbooks(workbook):
    rows = [["Cod"], [], [None, "Year", "SSB"], [None, 1991, 2500], [None, "1990", "1,5"], [None, 1992], ["ICES"]]
    assert read_series(workbook(notes=[["Read me"]], cod=rows), "ssb") == SERIES
    with pytest.raises(UserError, match="sheet 'cod', line 2: '1990/91' is not a year"):
        read_series(workbook(cod=[["year", "ssb"], ["1990/91", 1]]))
    two = workbook(cod=rows, ling=[["year", "ssb"], [1990, 1.234], [1991, "=B2*2"]])
    assert read_series(two, sheet="COD") == SERIES
    for sheet, message in {None: "cod, ling", "lin": "Did you mean 'ling'", "ling": r"line 3: '=B2\*2'"}.items():
        with pytest.raises(UserError, match=message):
            read_series(two, "ssb", sheet=sheet)


@pytest.mark.parametrize(
    ("content", "plus_group"),
    [
        ("year,2,3+\n1990,0.5,1.5\n1991,0.25,\n", True),
        ("year,age 2,Age 3 and older\n1990,0.5,1.5\n1991,0.25,\n", True),
        ("year,age 2,age 3 (+)\n1990,0.5,1.5\n1991,0.25,\n", True),
        ("year,2,older\n1990,0.5,1.5\n1991,0.25,\n", True),
        ("Year,Age,\n,2,3\n1990,0.5,1.5\n1991,0.25,\n", False),
        ("Year/Age;Age 3;Age 2;Total\n1991;-;0,25;1\n1990;1,5;0,5;2\n", False),
        ("year,w_age2_kg,w_age3plus_kg\n1990,0.5,1.5\n1991,0.25,NA\n", True),
        ('"","X2","X3."\n"1990",0.5,1.5\n"1991",0.25,NA\n', True),
        ("age,1990,1991\n2,0.5,0.25\n+gp,1.5,NA\nSource: ICES\n", True),
        ("age,year,data\n2,1990,0.5\n3+,1990,1.5\n2,1991,0.25\n", True),
        (HEAD + "1\n.5 1.5\n.25 NA\n", None),
        (HEAD + "1 ! layout\n0,5\n1,5\n\n0,25\tNA # unsampled\n", None),
        ("Cod\nUpdated in 2020\n1990 1991\n2 3\n1\n0.5 1.5 0 9\n0.25 NA 0 9\n", None),
        ("Cod,\n1,4\n1990,1991\n2,3\n1,\n0.5,1.5\n0.25,NA\n", None),
    ],
)
def test_ways_to_write_values_at_age(save, content, plus_group):
    table = read_at_age(save(content))
    assert (list(table.years), list(table.ages), table.plus_group) == ([1990, 1991], [2, 3], plus_group)
    np.testing.assert_array_equal(table.values, AT_AGE)


@pytest.mark.parametrize(("body", "row"), [("2\n.5 1 1 1\n", [0.5, 1]), ("3\n.2\n", [0.2, 0.2])])
def test_lowestoft_layouts_that_hold_for_all_years(save, body, row):
    assert read_at_age(save(HEAD + body)).values.tolist() == [row, row]
    assert read_series(save(HEAD + body), "3") == {1990: row[1], 1991: row[1]}


@pytest.mark.parametrize("content", ["year,n_age2,w_age2\n1990,7,8\n", "year,age,n,w\n1990,2,7,8\n"])
def test_one_of_several_quantities_must_be_named(save, content):
    assert read_at_age(save(content), "W").values.tolist() == [[8]]
    with pytest.raises(UserError, match="one of: n, w"):
        read_at_age(save(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,ssb\n1990,1\n", "line 1: found no ages"),
        ("year,2+,3\n1990,1,2\n", r"line 1: '2\+' does not fit"),
        ("year,2,3-5\n1990,1,2\n", "line 1: '3-5' is not an age"),
        ("year,age2,age3-5\n1990,1,2\n", "line 1: 'age3-5' is not an age"),
        ("year,,3\n1990,1,2\n", "line 1: column 2 has values but no header"),
        ("year;2;3\n1990;0,5;2000\n1991;0,5;3.125\n", "line 3: '3.125' could have"),
        ("year,2,2\n1990,1,2\n", "age 2 is repeated"),
        ("year,age,n\n1990,2,1\n1990,2,1\n", "line 3: age 2 of year 1990 is repeated"),
        ("year,age,n\n1990,2.5,1\n", "line 2: '2.5' is not an age"),
        ("Cod\n1 4\n90 91\n2 3\n1\n1 2\n3 4\n", "line 3: .* year in full"),
        ("Cod\n1 4\n1990 1991\n2 3+\n1\n1 2\n3 4\n", "line 4: .* age as plain numbers"),
        (HEAD + "4\n1\n", "line 5: unknown layout"),
        (HEAD + "1\n1 2\n", "ends after 1 row"),
        (HEAD + "1\n1 2\nrevised\n", "line 7: expected values"),
        (HEAD + "1\n1\n1 2\n", "line 6: 1 value"),
        (HEAD + "1\n1 2\n1 2\n1 3\n", "line 8: more values"),
        (HEAD + "1\n1 2\n1 200 3\n", "line 7: 3 value"),
        (HEAD + "1\n1990 1 2\n1991 3 4\n", "line 6: each row starts with its year"),
        (HEAD + "5\n1\n2\n", "one value a year"),
        ("Cod\n1 4\n1991 1990\n2 3\n3\n1\n", "line 3: the first year"),
    ],
)
def test_faulty_values_at_age_are_refused(save, content, message):
    with pytest.raises(UserError, match=message):
        read_at_age(save(content))


def test_files_that_cannot_be_read(tmp_path, save, monkeypatch):
    monkeypatch.setattr(decode_text, "MAX_FILE_BYTES", 4)
    for path, message in {tmp_path / "no": "no such file", tmp_path: "folder", save("12345"): "limit"}.items():
        with pytest.raises(UserError, match=message):
            decode_text.read_text(path)


def test_units(save):
    assert [units.factor(*pair) for pair in [("kt", "kg"), ("Thousands", "fish"), ("mm", "cm"), ("kg", "g")]] == [
        *(1e6, 1e3, 0.1, 1e3)
    ]
    for unit, message in {"cm": "does not measure", "tons": "unknown.*Did you mean 'tonnes'", "Mt": "unknown"}.items():
        with pytest.raises(UserError, match=message):
            units.factor(unit, "kg")
    stated = {"SSB (kt)": "kt", "f_per_yr": "per yr", "ssb_thousand_tonnes": "thousand tonnes", "length_m": None}
    stated |= {"catch_1000t": None, "ssb_million_t": None, "f (2)": None, "cpue_kg_per_yr": None}
    for header, unit in stated.items():
        assert read_unit(save(f"year,{header}\n1990,1\n")) == unit, header


def test_importing_the_readers_loads_nothing_heavy():
    code = "import sys, ibm.readers; sys.exit(bool({'numpy', 'pandas', 'openpyxl'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_an_empty_text_is_decoded_without_a_warning(caplog, encoding):
    assert decode_text.as_text("".encode(encoding)) == "" and not caplog.records


def test_a_text_that_is_not_in_the_encoding_of_its_mark_is_refused(save):
    with pytest.raises(UserError, match="damaged"):
        read_series(save("year,Temp (°C)\n1990,1\n".encode("utf-8-sig") + "# é".encode("cp1252")))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32"])
def test_a_text_that_has_lost_a_byte_is_refused(save, encoding):
    content = "year,ssb\n1990,1\n1991,2\n".encode(encoding)
    with pytest.raises(UserError, match="damaged"):
        read_series(save(content[:-9] + content[-8:]))
