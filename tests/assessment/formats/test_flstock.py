import bz2
import csv
import lzma

import numpy as np
import openpyxl
import pytest
from assessment.formats.made_up import (
    AGES,
    LANDED,
    OGIVE,
    R,
    Stock,
    assert_keeps,
    flstock,
    frame_rows,
    save_rds,
    save_workspace,
)

from ibm.assessment.formats import is_saved_assessment, read_saved
from ibm.support.errors import UserError

PLAIN = Stock()
EMPTY = (np.full(PLAIN.shape, np.nan), "NA")


@pytest.fixture
def read(tmp_path):
    return lambda *given, **named: read_saved(save_rds(tmp_path / "stock.rds", flstock(*given, **named)), None)


def write_csv(path, rows, **dialect):
    with path.open("w", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def test_a_plain_flstock_is_read_as_it_stands(read):
    saved = read(PLAIN)
    assert_keeps(saved, PLAIN)
    np.testing.assert_array_equal(saved.tables["fishing_mortality"].values, PLAIN.f[0, 0, 0])
    assert saved.tables["maturity"].ages.tolist() == AGES
    assert {table.unit for key, table in saved.tables.items() if key.endswith("_numbers")} == {"thousands"}
    assert (saved.tables["stock_weights"].unit, saved.tables["fishing_mortality"].unit) == ("kg", "per year")
    assert (saved.fbar_ages, saved.tables["maturity"].plus_group, saved.notes) == ((2, 4), True, ())
    assert saved.totals["catch"].unit == "t"
    assert saved.totals["catch"].values[2001] == pytest.approx((PLAIN.caught * PLAIN.catch_weights)[..., 0, :].sum())


@pytest.mark.parametrize("parts", [(2, 1, 1), (1, 2, 1), (1, 1, 4), (2, 3, 4), (2, 2, 4, 2)])
def test_sexes_areas_and_seasons_are_combined(read, parts):
    stock = Stock(*parts)
    saved = read(stock)
    assert_keeps(saved, stock)
    np.testing.assert_allclose(list(saved.totals["ssb"].values.values()), stock.ssb(parts[2] - 1, 0.25))
    assert "are combined" in saved.notes[0]
    assert any("no mature fish" in note for note in saved.notes) == (parts[0] == 2)

    table = {key: table.values for key, table in saved.tables.items()}
    z = (
        table["f_before_spawning"] * table["fishing_mortality"]
        + table["m_before_spawning"] * table["natural_mortality"]
    )
    at_spawning = (stock.numbers * np.exp(-0.25 * (stock.f + stock.m)))[:, :, -1].sum(axis=(0, 1))
    np.testing.assert_allclose(table["stock_numbers"] * np.exp(-z), at_spawning)


def test_a_harvest_rate_is_left_alone_unless_parts_must_be_combined(read):
    rate = PLAIN.caught / PLAIN.numbers
    table = read(PLAIN, {"harvest": (rate, "hr")}).tables["fishing_mortality"]
    assert table.unit == "hr"
    np.testing.assert_array_equal(table.values, rate[0, 0, 0])
    assert read(PLAIN, {"harvest": (rate, "NA")}).tables["fishing_mortality"].unit is None

    stock = Stock(2, 1, 2)
    saved = read(stock, {"harvest": (stock.caught / stock.numbers, "hr")})
    assert_keeps(saved, stock)
    assert saved.tables["fishing_mortality"].unit == "per year"
    with pytest.raises(UserError, match="'harvest' has no unit"):
        read(stock, {"harvest": (stock.f, "NA")})


def test_parts_without_numbers_are_refused(read):
    stock = Stock(2)
    with pytest.raises(UserError, match=r"cannot be combined, because the slot 'stock\.n' is empty"):
        read(stock, {"stock.n": (stock.numbers * np.nan, "NA")})


def test_iterations_give_their_median(read):
    saved = read(PLAIN, {"stock.n": (PLAIN.numbers[..., None] * [5, 0.9, 1], "1000")})
    assert_keeps(saved, PLAIN)
    assert "3 iterations" in saved.notes[0]


def test_empty_slots_are_left_out_and_an_empty_catch_is_added_up(read):
    assert_keeps(read(PLAIN, {"catch.n": EMPTY, "catch.wt": EMPTY}), PLAIN)
    in_fish = (1000 * PLAIN.caught * (1 - LANDED), "1")
    assert_keeps(read(PLAIN, {"catch.n": EMPTY, "discards.n": in_fish}), PLAIN)
    saved = read(PLAIN, {"stock.n": EMPTY, "harvest": EMPTY, "discards.n": (0 * PLAIN.f, "1000")})
    assert not saved.tables.keys() & {"stock_numbers", "fishing_mortality", "discard_numbers", "discard_weights"}


def test_units_that_the_stock_s_own_catch_contradicts_are_dropped(read):
    saved = read(PLAIN, {"catch.wt": (PLAIN.catch_weights, "g"), "stock.wt": (PLAIN.weights, "g")})
    assert saved.tables["stock_weights"].unit is None
    assert "0.001 times its yearly catch" in saved.notes[0]


def test_an_unset_plus_group_is_unknown(read):
    assert read(PLAIN, plus_group=np.nan).tables["stock_numbers"].plus_group is None


def test_a_stock_is_picked_by_any_of_its_names(tmp_path):
    one, other = flstock(PLAIN, name="North"), flstock(Stock(2), name="South")
    model = R(None, {"stock": other})
    path = save_workspace(
        tmp_path / "all.RData", x=np.ones(3), cod=one, runs={"a": {"s": one}, "b": {"s": one}}, om=model
    )
    with pytest.raises(UserError, match=r"holds 4 stocks. Give `stock`, one of: cod, runs\$a\$s, runs\$b\$s, stock"):
        read_saved(path, None)
    for name, is_pooled in {"cod": False, "runs$b$s": False, "South": True, "om$stock": True}.items():
        assert bool(read_saved(path, name).notes) == is_pooled
    with pytest.raises(UserError, match="3 stocks named 'North'"):
        read_saved(path, "North")
    with pytest.raises(UserError, match="Did you mean 'cod'"):
        read_saved(path, "codd")


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_a_file_is_known_by_its_content_under_each_compression(tmp_path, pack):
    path = save_rds(tmp_path / "stock.bin", [flstock(PLAIN)], pack)
    assert is_saved_assessment(path)
    assert_keeps(read_saved(path, None), PLAIN)


def test_a_stock_by_length_is_refused(tmp_path):
    stock = flstock(PLAIN)
    labels = stock.attributes["m"].attributes["dimnames"]
    stock.attributes["m"].attributes["dimnames"] = {"len": labels.pop("age")} | labels
    with pytest.raises(UserError, match="by length"):
        read_saved(save_rds(tmp_path / "stock.rds", stock), None)


def test_a_data_frame_is_read_in_any_order_of_rows(tmp_path):
    stock = Stock(2, 1, 2)
    header, *rows = frame_rows(stock)
    path = write_csv(tmp_path / "stock.csv", [header, *reversed(rows)], quoting=csv.QUOTE_NONNUMERIC)
    assert is_saved_assessment(path)
    saved = read_saved(path, None)
    assert_keeps(saved, stock)
    assert (saved.tables["stock_numbers"].unit, saved.tables["stock_numbers"].plus_group) == ("thousands", None)


def test_a_data_frame_is_read_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for slot, age, year, *_, data, _ in frame_rows(PLAIN):
        book.active.append([slot, age, year, data])
    book.save(tmp_path / "stock.xlsx")
    assert is_saved_assessment(tmp_path / "stock.xlsx")
    assert_keeps(read_saved(tmp_path / "stock.xlsx", None), PLAIN)


def test_a_data_frame_of_several_stocks_needs_their_names(tmp_path):
    header, *rows = frame_rows(PLAIN)
    with pytest.raises(UserError, match="repeated rows in 2001"):
        read_saved(write_csv(tmp_path / "two.csv", [header, *rows, *rows]), None)
    two = Stock(2)
    named = [(*header, "cname"), *((*row, "cod") for row in rows), *((*row, "hake") for row in frame_rows(two)[1:])]
    with pytest.raises(UserError, match="one of: cod, hake"):
        read_saved(write_csv(tmp_path / "two.csv", named), None)
    assert_keeps(read_saved(tmp_path / "two.csv", "hake"), two)


@pytest.mark.slow
def test_files_that_r_itself_writes_are_read(tmp_path, run_r):
    write_csv(tmp_path / "stock.csv", frame_rows(PLAIN))
    run_r(
        'frame <- read.csv("stock.csv", stringsAsFactors = TRUE); '
        'setClass("FLQuant", contains = "array", representation(units = "character")); '
        "quant <- function(rows) new('FLQuant', units = as.character(rows$units[1]), "
        "tapply(rows$data, droplevels(rows[2:7]), sum)); "
        "slots <- lapply(split(frame, frame$slot), quant); "
        'setClass("FLStock", slots = c(sapply(slots, function(x) "FLQuant"), range = "numeric")); '
        'stock <- do.call(new, c("FLStock", slots, list(range = c(plusgroup = 6, minfbar = 2, maxfbar = 4)))); '
        'setClass("FLStocks", contains = "list"); stocks <- new("FLStocks", list(stock)); names(stocks) <- "cod"; '
        "f <- function(x) x + 1; when <- Sys.time(); "
        'save(stocks, frame, f, when, file = "all.RData", compress = "xz"); '
        'saveRDS(stock, "ascii.rds", ascii = TRUE); save(stock, file = "old.rda", version = 2)'
    )
    for name, stock in [("all.RData", "cod"), ("all.RData", "frame"), ("ascii.rds", None), ("old.rda", None)]:
        saved = read_saved(tmp_path / name, stock)
        assert_keeps(saved, PLAIN)
        assert saved.fbar_ages == (None if stock == "frame" else (2, 4))
        np.testing.assert_array_equal(saved.tables["maturity"].values[0], OGIVE)
