"""Units, impossible rows, dates, counts and covariates."""

import numpy as np
import pandas as pd
import pytest

from ibm.fish_records.reading import read_records


def test_lengths_become_cm_and_weights_kg(fish, read):
    grams = fish["length"] ** 3 / 100
    in_mm = fish.assign(length=fish["length"] * 10, weight=grams)
    for records in (
        read(in_mm, length_unit="mm"),
        read(in_mm.rename(columns={"length": "Length (mm)"})),
        read(in_mm.rename(columns={"length": "size_mm"}), columns={"length": "SIZE_MM"}),
        read(fish.assign(weight=grams / 1000)),
    ):
        np.testing.assert_allclose(records.fish["length"], fish["length"])
        np.testing.assert_allclose(records.fish["weight"], grams / 1000)
    np.testing.assert_allclose(read(in_mm, length_unit="mm", length_class=10).fish["length"], fish["length"] + 0.5)


def test_implausible_units_are_refused(fish, refused):
    weighed = fish.assign(weight=fish["length"] ** 3 / 100)
    assert 'length_unit = "mm"' in refused(fish.assign(length=fish["length"] * 10))
    assert "at age 1" in refused(fish.assign(length=70 + fish["length"]))  # sprat in mm
    small = fish.assign(length=fish["length"] * 2, weight=np.ceil((fish["length"] / 5) ** 3 / 100))
    assert "do not look like cm" in refused(small)
    assert "units cannot be right" in refused(weighed, length_unit="mm")
    assert "units cannot be right" in refused(weighed, weight_unit="kg")
    assert "is named 'length_mm'" in refused(fish.rename(columns={"length": "length_mm"}), length_unit="cm")


def test_each_impossible_row_is_counted_once(fish, read):
    slips = [
        ("year", None, "no year"),
        ("year", 99, "the year is far from all other years"),
        ("age", -9, "no age"),
        ("age", -1, "the age is negative"),
        ("age", 2.5, "the age is not a whole number"),
        ("age", 99, "the age is far from all other ages"),
        ("age", "6+", "the age is a plus group"),
        ("length", 0, "the length is 0 or less"),
        ("length", "lost", "the length is not a number"),
        ("length", 450, "the length is over 4 times, or under 1/4 of, the median of its age"),
        ("mature", "NA", "no maturity stage"),
    ]
    fish = fish.astype(object)
    for row, (column, value, _) in enumerate(slips):
        fish.loc[row, column] = value
    fish.loc[0, "length"] = 0
    records = read(fish)
    assert records.dropped == {reason: 1 for _, _, reason in slips}
    assert len(records.fish) + len(slips) == len(fish)
    assert records.fish.notna().all(axis=None)


def test_a_column_in_two_conventions_is_refused(fish, refused):
    is_first = fish["year"] == 2000
    assert "in 60 of 240 rows" in refused(fish.assign(length=fish["length"].mask(is_first, fish["length"] * 10)))
    assert "in 60 of 240 rows" in refused(fish.assign(year=fish["year"].mask(is_first, 99)))
    assert "two digits" in refused(fish.assign(year=(fish["year"] - 2) % 100))
    assert "240: no age" in refused(fish.assign(age=-9))


def test_the_years_of_a_simulation_are_read(fish, read):
    assert read(fish.assign(year=(fish["year"] - 2000) * 50)).fish["year"].unique().tolist() == [0, 50, 100, 150]


def test_a_stated_plus_group_is_dropped(fish, read):
    assert read(fish, plus_group=6).dropped == {"the age is a plus group": 40}


@pytest.mark.parametrize("written", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y 0:00", "%Y%m%d", "%d %b %Y", "days", "dates"])
def test_a_date_gives_the_year_and_the_time_of_year(written, fish, read):
    dates = pd.to_datetime({"year": fish["year"], "month": 3, "day": 10 + fish["age"]})
    others = {"days": (dates - pd.Timestamp("1899-12-30")).dt.days, "dates": dates}
    found = read(fish.drop(columns="year").assign(Date=others.get(written, dates.dt.strftime(written)))).fish
    assert found["year"].tolist() == fish["year"].tolist()
    assert set(found["time_of_year"]) == {2.5 / 12}


def test_an_ambiguous_date_gives_no_month(fish, read):
    assert "time_of_year" not in read(fish.assign(date="01/02/2000")).fish


def test_raising_factors_have_a_mean_of_one_over_each_year_s_fish(fish, read):
    fish = fish.assign(n=1 + fish["age"] % 2, factor=fish["length"] * fish["year"] % 7 + 1)
    records = read(fish, columns={"count": "n", "raising": "factor"}, stratified=True)
    for year, found in records.fish.groupby("year"):
        given = fish[fish["year"] == year]
        np.testing.assert_allclose(found["raising"], given["factor"] / np.average(given["factor"], weights=given["n"]))
    assert not records.is_stratified
    assert read(fish, stratified=True).is_stratified


def test_a_covariate_is_a_column(fish, read, refused):
    fish = fish.assign(Temp=[-9, None, *np.linspace(-1, 8, 238)], ship="Argos")
    records = read_records({"file": fish, "covariate": "ship"}, covariate="temp")
    assert (records.covariate, records.dropped) == ("temp", {"no value of temp": 2})
    np.testing.assert_allclose(records.fish["covariate"], fish["Temp"][2:])
    assert read(fish.assign(Temp=np.arange(240) - 20), covariate="Temp").dropped == {}
    assert "Did you mean 'Temp'" in refused(fish, covariate="tmp")
    assert "must hold numbers" in refused(fish, covariate="ship")


def test_condition_is_the_weight_relative_to_that_at_the_length(fish, read, refused):
    plumpness = np.repeat([0.8, 1.25], len(fish))
    twice = pd.concat([fish, fish])
    twice["weight"] = 0.005 * twice["length"] ** 3.2 * plumpness
    np.testing.assert_allclose(read(twice, covariate="condition").fish["covariate"], plumpness)
    assert set(read(twice.assign(Condition=2), covariate="condition").fish["covariate"]) == {2}
    twice.iloc[0, -1] *= 10
    assert read(twice, covariate="condition").dropped == {"no weight, which condition needs": 1}
    assert "condition needs weights" in refused(fish, covariate="condition")
