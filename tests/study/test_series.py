import numpy as np
import pytest
from stocks import SMALL_COD, assert_same_bits, cell_of, simulate

from ibm import UserError
from ibm.study import load_study

TRAWL = "phase.harvest.fleet.trawl"
FILE = {"file": "ices.csv", "column": "F"}
FROM_2000 = SMALL_COD | {"first_year": 1970}


@pytest.fixture(autouse=True)
def data_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ices.csv").write_text("year,F,ssb (t)\n2002,0.2,5\n2003,0.3,6\n2004,0.4,7\n2006,0.6,8\n")


def resolved(series, key="f"):
    return getattr(cell_of(FROM_2000, {f"{TRAWL}.{key}": series}).phases[1].conditions.fleet["trawl"], key)


def test_points_are_interpolated_and_the_ends_held():
    np.testing.assert_allclose(resolved({2006: 0.1, 2002: 0.5}), [0.5, 0.5, 0.5, 0.4, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1])


def test_the_study_says_what_holds_outside_a_files_span():
    series = FILE | {"from": 2003, "to": 2004, "before": 0, "after": {2005: 1, 2009: 5}}
    assert resolved(series).tolist() == [0, 0, 0, 0.3, 0.4, 1, 2, 3, 4, 5]


def test_a_files_years_can_be_shifted_and_its_unit_converted():
    series = {"file": "ices.csv", "column": "ssb (t)", "unit": "t", "shift": -2, "to": 2002, "after": 1}
    assert resolved(series, "b_trigger")[:4].tolist() == [5000, 6000, 7000, 1]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (FILE, "no value for 2000.*`before`"),
        (FILE | {"before": 0, "after": 0}, "no value for 2005.*Add it to the file"),
        (FILE | {"before": 0, "to": 2004}, "no value for 2005.*`after`"),
        (FILE | {"before": -1, "to": 2004, "after": 0}, "not -1 in 2000"),
        ({"file": "ices.csv", "colum": "F"}, f"{TRAWL}.f.colum: unknown key. Did you mean 'column'"),
        ({"file": "ices.csv", "column": "G"}, "no column 'G'"),
        ({"file": "none.csv"}, "none.csv: no such file"),
        ({"column": "F"}, "needs a `file`"),
        ({1900: -1, 1950: 0}, "not -1 in 1900"),
        ({}, "empty"),
    ],
)
def test_a_faulty_series_is_refused(series, message):
    with pytest.raises(UserError, match=message):
        resolved(series)


@pytest.mark.parametrize(("unit", "message"), [({}, "unit: is missing"), ({"unit": "kg"}, "in 't', not 'kg'")])
def test_the_unit_of_a_mass_is_never_guessed(unit, message):
    with pytest.raises(UserError, match=message):
        resolved({"file": "ices.csv", "column": "ssb (t)", "before": 0, "to": 2004, "after": 0} | unit, "b_trigger")


def test_a_file_is_relative_to_its_study_and_is_kept_in_it(tmp_path):
    (tmp_path / "cod").mkdir()
    (tmp_path / "cod/f.csv").write_text("year,F\n" + "".join(f"{150 + i},{i / 100}\n" for i in range(100)))
    (tmp_path / "cod/study.toml").write_text(f'base = "enberg2009"\n{TRAWL}.f = {{ file = "f.csv" }}\n')
    study = load_study("cod/study.toml")
    (tmp_path / "cod/f.csv").unlink()
    results = simulate(study, {"replicates": 1, "superindividual": 50})
    assert results.f_trawl.sel(replicate=0, year=slice(150, 249)).values.tolist() == [i / 100 for i in range(100)]


def test_a_constant_series_gives_the_bits_of_its_number():
    keys = {f"{TRAWL}.f": 0.3, "mortality.background": 0.1, "growth.environment": 1, "fleet.trawl.selectivity.l50": 85}
    assert_same_bits(simulate(SMALL_COD, {key: {0: value} for key, value in keys.items()}), simulate(SMALL_COD))


def test_a_series_keeps_its_place_in_a_phase_of_thousands_of_years():
    overrides = {"superindividual": 200, "phase.harvest.years": 2000, f"{TRAWL}.f": {0: 0, 4000: 0.04}}
    f = simulate(SMALL_COD, overrides).f_trawl.sel(replicate=0, year=slice(30, 2029))
    np.testing.assert_allclose(f, f.year / 1e5)
