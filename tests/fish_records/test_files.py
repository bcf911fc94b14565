"""Every kind of file gives the same fish, and a file that cannot be read is refused with its cause."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from ibm.fish_records.keys import RecordsFile
from ibm.fish_records.reading import read_records
from ibm.readers import long_table
from ibm.readers.r_data_frames import read_data_frames
from ibm.support.errors import UserError


def assert_same(records, fish):
    expected = fish.assign(mature=fish["mature"] == 1, count=1.0, raising=1.0)
    pd.testing.assert_frame_equal(records.fish, expected)


TEXTS = {
    "plain": lambda fish: fish.to_csv(index=False).encode(),
    "decimal commas": lambda fish: fish.to_csv(index=False, sep=";", decimal=",").encode(),
    "tabs in UTF-16": lambda fish: fish.to_csv(index=False, sep="\t").encode("utf-16"),
    "titles": lambda fish: f"Survey of the year\r\n\r\n{fish.to_csv()},,,,\r\n".encode("utf-8-sig"),
    "old Mac": lambda fish: fish.to_csv(index=False, lineterminator="\r").encode(),
    "write.table": lambda fish: fish.to_csv(sep=" ", index_label=False).encode(),
    "two headers": lambda fish: (fish[:100].to_csv(index=False) + fish[100:].to_csv(index=False)).encode(),
    "remarks": lambda fish: fish.assign(remark="sjö, two\nlines").to_csv(index=False).encode("cp1252"),
    "gzip": lambda fish: gzip.compress(fish.to_csv(index=False).encode()),
    "true and false": lambda fish: fish.astype({"mature": bool}).to_csv(index=False).encode(),
    "other names": lambda fish: fish.set_axis(["År", "AGE (years)", "TL_cm", "Mat"], axis=1).to_csv().encode(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_texts_give_the_same_fish(form, fish, tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "_CHUNK_BYTES", 500)
    monkeypatch.setattr(long_table, "_BATCH_ROWS", 7)
    (tmp_path / "fish.csv").write_bytes(TEXTS[form](fish))
    records = read_records(tmp_path / "fish.csv")
    assert_same(records, fish)
    assert (records.name, records.dropped, records.is_stratified) == ("fish.csv", {}, False)


def test_a_row_of_totals_is_dropped_and_adds_no_code(fish, tmp_path):
    (tmp_path / "fish.csv").write_text(fish.to_csv(index=False) + "Total,840,9000,130\n")
    assert read_records(tmp_path / "fish.csv").dropped == {"the year is not a number": 1}


def test_every_kind_of_source_is_taken(fish, tmp_path):
    (tmp_path / "data").mkdir()
    fish.to_csv(tmp_path / "data" / "fish.csv", index=False)
    (tmp_path / "data" / "records.toml").write_text('format = 1\nfile = "fish.csv"')
    named = "data/fish.csv"
    for source in (fish, {"file": fish}, named, "data/records.toml", {"file": named}, RecordsFile(file=named)):
        assert_same(read_records(source, folder=tmp_path), fish)


def test_a_data_frame_is_left_as_it_was(fish, read):
    given = fish.assign(length=fish["length"] * 10, weight=fish["length"] ** 3 / 100)
    before = given.copy()
    read(given, length_unit="mm")
    pd.testing.assert_frame_equal(given, before)


def test_the_sheet_of_fish_is_found_and_two_must_be_chosen_between(fish, tmp_path, read, refused):
    with pd.ExcelWriter(path := tmp_path / "fish.xlsx") as book:
        pd.DataFrame({"about": ["a survey"]}).to_excel(book, sheet_name="Notes")
        fish.to_excel(book, sheet_name="Cod", startrow=2, startcol=1, index=False)
    assert_same(read(path), fish)
    with pd.ExcelWriter(path, mode="a") as book:
        fish[:60].to_excel(book, sheet_name="Ling")
    assert "Choose one of: Cod, Ling" in refused(path)
    assert_same(read(path, sheet="ling"), fish[:60])
    assert "Did you mean 'Ling'" in refused(path, sheet="Lin")


def test_an_archive_may_hold_other_files(fish, tmp_path, read):
    with zipfile.ZipFile(path := tmp_path / "fish.zip", "w") as archive:
        archive.writestr("Disclaimer.txt", 'Quote "the year, and the age of the data.\n')
        archive.writestr("logo.bin", bytes(range(256)))
        archive.writestr("fish.csv", fish.to_csv())
    assert_same(read(path), fish)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no table with any rows"),
        (b"year,age,length,mature\n", "no table with any rows"),
        (b"year,age,length,mature\n2000,3,45,5,1\n", "line 2: has 5 cells"),
        (b'year,age,length,mature\n2000,3,"45,1\n2000,3,45,1\n2000,3,45,1\n', "line 2: a quotation mark"),
        (b"year;age;length;mature\n2000;3;45,5;1\n2000;3;45.5;1\n", "different decimal marks"),
        (b"year,age,size,mature\n2000,3,45,1\n", 'columns.length = "..."'),
        (b"year,age,TL,FL,mature\n2000,3,45,44,1\n", "columns.length: the columns 'TL' and 'FL' both fit"),
        (b"year,age,age,length,mature\n2000,3,4,45,1\n", "Rename one"),
        (b"year,age,length,mature\n2000,3,45,1\nyear,age,length_mm,mature\n2000,3,450,1\n", "another table starts"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "an old (.xls)"),
        (b"\x00\x01\x02", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, cause, tmp_path, refused):
    (tmp_path / "fish.csv").write_bytes(content)
    assert cause in refused(tmp_path / "fish.csv")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('file = "absent.csv"', "absent.csv: no such file"),
        ('file = "."', "this is a folder"),
        ('file = "a.csv"\nformat = 2', "newer than"),
        ('file = "a.csv"\ncontry = "SWE"', "records.toml: contry: unknown key. Did you mean 'country'"),
        ('file = "a.csv"\nyears = [2010, 2000]', "years: must be two numbers"),
        ('file = "a.csv"\nquarter = 5', "quarter: must be at most 4"),
        ('file = "a.csv"\n[maturity]\nimmature = 1\nmature = ["01"]', "maturity.mature: has the code '01'"),
        ("quarter = 1", "file: is missing"),
    ],
)
def test_a_wrong_key_is_named(keys, cause, tmp_path):
    (tmp_path / "records.toml").write_text(keys)
    with pytest.raises(UserError) as caught:
        read_records(tmp_path / "records.toml")
    assert cause in str(caught.value)


def test_r_files_give_the_same_fish(fish, tmp_path, run_r, read, refused):
    fish.to_csv(tmp_path / "fish.csv", index=False)
    run_r("""
        fish <- read.csv("fish.csv"); saveRDS(fish, "plain.rds", compress = FALSE)
        fish$year <- factor(fish$year, levels = 2003:1999); fish$mature <- fish$mature == 1
        saveRDS(fish, "old.rds", version = 2, compress = "bzip2")
        fish$age <- as.character(fish$age); fish$notes <- as.list(fish$length); fish$both <- cbind(1:240, 1:240)
        f <- compiler::cmpfun(function(x, ...) { for (i in 1:3) x <- sum(x, function(y) y + i); x })
        model <- lm(dist ~ speed, data = cars); place <- new.env(); place$self <- place; s4 <- getClass("numeric")
        other <- data.frame(year = 1:3); odd <- list(1i, as.raw(1), quote(a + b), sum, NULL, asNamespace("stats"))
        save(f, model, place, s4, odd, other, file = "none.RData")
        survey <- list(fish = fish); save(f, model, place, s4, odd, survey, other, file = "all.rda", compress = "xz")
        save(fish, survey, file = "two.RData"); save(fish, file = "text.RData", ascii = TRUE)
    """)
    for name in ("plain.rds", "old.rds", "all.rda"):
        assert_same(read(tmp_path / name), fish)
    assert "Choose one of: fish, survey$fish" in refused(tmp_path / "two.RData")
    assert_same(read(tmp_path / "two.RData", sheet="survey"), fish)
    assert "found no column" in refused(tmp_path / "none.RData")
    assert "ascii = TRUE" in refused(tmp_path / "text.RData")


def test_r_s_columns_keep_their_values_and_damage_is_refused(tmp_path, run_r):
    run_r("""saveRDS(data.frame(
        i = c(1L, NA, 3L), x = c(NA, 2.5, -1), run = 4:6, sorted = sort(c(3, 1, 2)), yes = c(TRUE, NA, FALSE),
        text = c("\\u00e5", NA, ""), kind = factor(c("b", NA, "a")), day = as.Date(c("2001-02-03", NA, "1960-01-01"))
    ), "a.rds", compress = FALSE)""")
    frame = read_data_frames(path := tmp_path / "a.rds")[""]
    numbers = [[1, np.nan, 3], [np.nan, 2.5, -1], [4, 5, 6], [1, 2, 3], [1, np.nan, 0]]
    np.testing.assert_array_equal(frame[["i", "x", "run", "sorted", "yes"]].T, numbers)
    assert frame[["text", "kind"]].dropna().to_numpy().tolist() == [["å", "b"], ["", "a"]]
    assert frame["day"].dropna().astype(str).tolist() == ["2001-02-03", "1960-01-01"]
    whole = path.read_bytes()
    for end in range(0, len(whole), 7):
        path.write_bytes(whole[:end])
        with pytest.raises(UserError):
            read_data_frames(path)
