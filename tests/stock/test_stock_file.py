"""Mistakes in a stock file are refused before anything runs."""

import contextlib
import copy

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ibm.assessment.read_tables import read_tables
from ibm.stock import starting_stock
from ibm.stock.stock_file import read_stock_file
from ibm.support.errors import UserError

GONE = object()


def changed(stock, key, value):
    stock = table = copy.deepcopy(stock)
    *tables, word = key.split(".")
    for name in tables:
        table = table.setdefault(name, {})
    if value is GONE:
        table.pop(word, None)
    else:
        table[word] = value
    return stock


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", 2, "format: 2 is newer"),
        ("format", "1", "format: must be a number: write 1 without quotes"),
        ("name", "", "name: must be some text"),
        ("fishary.f", 1, "fishary: unknown key. Did you mean 'fishery'"),
        ("recruitment.stepness", 1, "recruitment.stepness: unknown key. Did you mean 'steepness'"),
        ("length_weight.unit", GONE, r"length_weight.unit: is missing \(Unit of the weight"),
        ("length_weight.unit", "kg", "length_weight.coefficient: makes a fish of 30 cm weigh 2.7e.05 g"),
        ("length_weight.coefficient", 1e-5, "length_weight.coefficient: makes a fish of 30 cm weigh 0.27 g"),
        ("at_age", GONE, "at_age: give either"),
        ("lowestoft", {"folder": ".", "weight_unit": "cm"}, "files.weight_unit: The unit 'cm'"),
        ("at_age.ages", [1, 2, 2, 3, 4], "at_age.ages: must rise"),
        ("at_age.weight", [1, 2, 3, 4, 5], "at_age.length: give either"),
        ("at_age.length", [30, 30, 30, 30, 30], "at_age.length: the oldest fish are hardly larger"),
        ("at_age.maturity", [0, 1], "at_age.maturity: has 2 values for 5 ages"),
        ("at_age.maturity", [0, 30, 85, 100, 100], "at_age.maturity: must be at most 1, not 30"),
        ("at_age.maturity", [0, 0, 0, 0.1, 0.2], "at_age.maturity: under half are mature"),
        ("at_age.natural_mortality", float("nan"), "at_age.natural_mortality: must be a finite number"),
        ("recruitment.recruits", GONE, "recruitment.recruits: is missing .* of age 1"),
        ("recruitment.steepness", 0.21, r"recruitment.steepness: .* would die out. It must be above 0\.\d"),
        ("variation.heritability", 0.01, "variation.cv: makes fish differ by 50%"),
        ("max_age", 6, "max_age: must be above the oldest age in the data, 6"),
    ],
)
def test_a_mistake_names_its_key(typed, key, value, message):
    with pytest.raises(UserError, match=f"^the stock: {message}"):
        starting_stock(changed(typed, key, value))


def test_lowestoft_is_read_as_files(from_files):
    older = changed(changed(from_files, "lowestoft", from_files["files"]), "files", GONE)
    assert read_stock_file(older) == read_stock_file(from_files)
    stock_file, start = read_stock_file(changed(older, "lowestoft.years", [1900, 2000]))
    with pytest.raises(UserError, match=r"^files\.years: must be"):
        read_tables(stock_file.files, start)
    with pytest.raises(UserError, match="Keep one of the two"):
        read_stock_file(older | from_files)


def test_a_driver_is_temperature_unless_it_is_named(from_files):
    assert read_stock_file(changed(from_files, "driver.file", "kola.csv"))[0].driver[0].name == "temperature"


def test_a_folder_in_place_of_a_stock_file_is_explained(folder):
    with pytest.raises(UserError, match="Write a stock file that names it"):
        starting_stock(folder)


KEYS = ["format", "name", "max_age", "length_weight", "length_weight.exponent", "at_age", "at_age.ages", "lowestoft"]
KEYS += ["at_age.natural_mortality", "at_age.length", "lowestoft.years", "fishery", "fishery.f", "variation.cv", "x.y"]
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)


@settings(derandomize=True, database=None, deadline=None, max_examples=300, suppress_health_check=list(HealthCheck))
@given(
    key=st.sampled_from(KEYS),
    value=st.just(GONE)
    | st.recursive(SCALARS, lambda part: st.lists(part) | st.dictionaries(st.text(), part), max_leaves=4),
)
def test_any_value_is_read_or_gives_a_users_error(typed, key, value):
    with contextlib.suppress(UserError):
        stock_file, _ = read_stock_file(changed(typed, key, value))
        assert len(stock_file.at_age.ages) == len(stock_file.at_age.natural_mortality)
