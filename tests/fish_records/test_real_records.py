"""Reads real surveys with the records files of the guide, and checks them against plain calculations."""

import csv
import re
import tomllib
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from ibm.fish_records.reading import read_records

GUIDE = (Path(__file__).parents[2] / "docs" / "guides" / "fish-records.md").read_text("utf-8")
KEYS = {name: tomllib.loads(text) for name, text in re.findall(r'```toml title="(.+?)"\n(.*?)```', GUIDE, re.DOTALL)}


@pytest.fixture
def surveys(real_data):
    if not (folder := real_data.parent / "surveys").is_dir():
        pytest.skip("the real records are not in ../shared/surveys")
    return folder


def test_the_perch(surveys):
    records, table = read_records(KEYS["perch.toml"], folder=surveys), pd.read_csv(surveys / "perch-females.csv")
    assert records.dropped == {}
    assert records.fish["length"].tolist() == pytest.approx((table["LENGTH"] / 10).tolist())
    assert records.fish["mature"].tolist() == (table["MAT"] != "I").tolist()


def blocks_of(path):
    with zipfile.ZipFile(path) as archive:
        lines = archive.read(archive.namelist()[0]).decode().splitlines()
    blocks = {"HH": [], "HL": [], "CA": []}
    for row in csv.reader(lines):
        if row[0] == "RecordType":
            header = row
        else:
            blocks[row[0]].append(dict(zip(header, row, strict=True)))
    return blocks


@pytest.mark.slow
@pytest.mark.parametrize("file", ["NS-IBTS_1991.zip", "BITS_2009.zip"])
def test_raised_cod_agree_with_a_plain_calculation(file, surveys):
    blocks = blocks_of(surveys / file)

    def cod(kind):
        return [row for row in blocks[kind] if row["ValidAphiaID"] == "126436" and row["Quarter"] == "1"]

    def haul(row):
        return tuple(row[name] for name in ("Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"))

    def cm(row):
        return int(row["LngtClass"]) // (10 if row["LngtCode"] in ".0" else 1)

    aged = [row for row in cod("CA") if "-9" not in (row["AgeRings"], row["Maturity"])]
    hauls = {haul(row): row for row in blocks["HH"] if row["HaulVal"] == "V"}
    caught, examined, expected = Counter(), Counter(), Counter()
    for row in cod("HL"):
        if haul(row) in hauls and row["LngtClass"] != "-9" and row["SpecVal"] != "0":
            hours = float(hauls[haul(row)]["HaulDur"]) / 60 if hauls[haul(row)]["DataType"] == "C" else 1
            width = 5 if row["LngtCode"] == "5" else 1
            for length in range(cm(row), cm(row) + width):
                caught[length] += float(row["HLNoAtLngt"]) * float(row["SubFactor"]) * hours / width
    for row in aged:
        examined[cm(row)] += int(row["CANoAtLngt"])
    for row in (row for row in aged if row["PlusGr"] != "+"):
        share = max(caught[cm(row)] / examined[cm(row)], 1)
        expected[int(row["AgeRings"]), row["Maturity"] not in ("1", "61", "I")] += int(row["CANoAtLngt"]) * share

    rule = {"immature": [1, 61, "I"], "mature": list({row["Maturity"] for row in cod("CA")} - {"1", "61", "I", "-9"})}
    records = read_records(KEYS["north-sea.toml"] | {"file": file, "sex": "pooled", "maturity": rule}, folder=surveys)
    fish = records.fish
    found = (fish["count"] * fish["raising"]).groupby([fish["age"], fish["mature"]]).sum() / fish["count"].sum()
    assert found.to_dict() == pytest.approx({group: number / expected.total() for group, number in expected.items()})
    assert len(fish) + sum(records.dropped.values()) == len(blocks["CA"])
    assert not records.is_stratified


def test_the_guide_s_exchange_file(surveys):
    records = read_records(KEYS["north-sea.toml"], folder=surveys)
    assert set(records.fish["sex"]) == {"female", "male"}
    assert "area" not in records.fish and "rectangles are pooled" in " ".join(records.notes)


@pytest.mark.slow
def test_swedish_cod_agree_with_r(surveys, run_r, tmp_path):
    (tmp_path / "BITSdata.RData").symlink_to(surveys / "BITSdata.RData")
    run_r("""
        load("BITSdata.RData")
        d <- subset(BITSdata, Valid_Aphia == 126436 & Quarter == 1 & Country == "SWE" & substr(AreaCode, 3, 4) >= "G5"
            & !is.na(Age) & !is.na(Maturity) & Maturity != "IX")
        d$mature <- !(d$Maturity %in% c("1", "61", "I") | d$Maturity == "II" & d$Year >= 2008)
        d$cm <- ifelse(d$LngtCode == ".", d$LngtClass / 10 + 0.05, d$LngtClass + 0.5) * d$NoAtALK
        write.csv(aggregate(cm ~ mature + Age + Year, d, sum), "sums.csv")
    """)
    records = read_records(KEYS["cod-sweden.toml"], folder=tmp_path)
    fish = records.fish
    found = (fish["length"] * fish["count"]).groupby([fish["year"], fish["age"], fish["mature"]]).sum()
    expected = pd.read_csv(tmp_path / "sums.csv").set_index(["Year", "Age", "mature"])["cm"]
    assert found.to_dict() == pytest.approx(expected.to_dict())
    assert len(fish) + sum(records.dropped.values()) == 564_903
    assert fish.groupby("year")["scale"].nunique().max() == 1
