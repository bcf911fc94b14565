"""Every real file loads, and agrees with a plain reading that shares no code with the readers."""

import numpy as np
import pandas as pd
import pytest

from ibm.readers import check_unit, read_at_age, read_series, read_unit
from ibm.support.errors import UserError


def test_every_numeric_column_of_every_csv_file(real_data):
    paths = sorted(real_data.rglob("*.csv"))
    assert len(paths) >= 9
    for path in paths:
        frame = pd.read_csv(path, skipinitialspace=True)
        frame = frame.set_index("Year" if "Year" in frame else "year").select_dtypes("number")
        assert not frame.empty
        for column in frame.dropna(axis=1, how="all"):
            assert read_series(path, column) == pytest.approx(frame[column].dropna().to_dict(), rel=1e-14), column


@pytest.mark.parametrize(
    ("name", "ages", "plus_group"),
    [
        ("f_at_age_afwg2018", range(3, 16), True),
        ("maturity_at_age_afwg2018", range(3, 16), True),
        ("stock_weight_at_age_afwg2018", range(3, 16), True),
        ("length_at_age_population", range(1, 15), False),
    ],
)
def test_wide_tables(real_data, name, ages, plus_group):
    path = real_data / "cod" / f"nea_cod_{name}.csv"
    expected = np.genfromtxt(path, delimiter=",", skip_header=1)
    table = read_at_age(path)
    assert (list(table.ages), table.plus_group) == (list(ages), plus_group)
    np.testing.assert_array_equal(np.column_stack([table.years, table.values]), expected)


def test_every_lowestoft_file(real_data):
    paths = sorted(real_data.glob("samples/lowestoft-*/*"))
    assert len(paths) >= 17
    for path in paths:
        words = path.read_text().split("\n", 2)[2].split()
        first_year, last_year, first_age, last_age, layout = map(int, words[:5])
        years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
        shape = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years),)}[layout]
        expected = np.array(words[5 : 5 + np.prod(shape)], float).reshape(shape)
        if layout == 5:
            assert read_series(path) == dict(zip(years, expected, strict=True))
            continue
        table = read_at_age(path)
        assert (list(table.years), list(table.ages)) == (list(years), list(ages))
        np.testing.assert_array_equal(table.values, np.broadcast_to(expected, (len(years), len(ages))), str(path))


def test_no_real_file_is_of_another_kind(real_data):
    files = {path for path in real_data.rglob("*") if path.is_file() and path.name != "README.md"}
    assert files == {*real_data.rglob("*.csv"), *real_data.glob("samples/lowestoft-*/*")}


def test_a_sag_export_states_its_units(real_data):
    cod, ling = (real_data / "samples" / "ices-sag" / name for name in ("north-sea-cod.csv", "blue-ling.csv"))
    assert [read_unit(cod, name) for name in ("High_Recruitment", "SSB", "Landings", "F")] == [
        *("thousands", "tonnes", "tonnes", None)
    ]
    assert read_unit(ling, "Landings") is None
    assert read_series(cod, "ssb") == read_series(cod, "StockSize")
    check_unit(cod, "StockSize", "t")
    with pytest.raises(UserError, match="'tonnes', not 'kg'"):
        check_unit(cod, "StockSize", "kg")
