"""Measures the processor time and the peak memory of reading records of fish, in each format.

    python benchmarks/fish_records.py [--rows 1000000] [--format NAME]...

The records are made up. The format "rdata" needs R, and is skipped without it.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

FORMATS = ("csv", "csv-unrounded", "csv-decimal-commas", "exchange-zip", "rdata", "xlsx")
READ = """
import sys
from ibm.fish_records.reading import read_records
rules = {"immature": [0, 61], "mature": [1, 62]}
assert len(read_records({"file": sys.argv[1], "maturity": rules}).fish) == int(sys.argv[2])
"""
HAULS = 20_000


def plain_table(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    age = random.integers(1, 11, rows)
    length = 110 * (1 - np.exp(-0.15 * age)) * random.lognormal(0, 0.1, rows)
    mature = length + random.logistic(0, 4, rows) > 45
    columns = {"year": random.integers(1980, 2020, rows), "age": age, "length": length, "weight": length**3 / 100}
    return pd.DataFrame(columns | {"sex": random.choice(["F", "M"], rows), "mature": mature.astype(int)})


def exchange_blocks(fish: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Gives the fish with all the columns of DATRAS's CA records, their hauls, and a row of catch for each fish."""
    random = np.random.default_rng(2)
    number = random.integers(0, HAULS // 40, len(fish))
    haul = pd.DataFrame({"Survey": "BITS", "Quarter": 1, "Country": np.array(["SWE", "DEN", "POL"])[number % 3]})
    haul = haul.assign(Ship="ARG", Gear="TVL", SweepLngt=75, GearExp="S", DoorType="T", StNo=[f"S{n}" for n in number])
    haul = haul.assign(HaulNo=number, Year=fish["year"])
    species, ending = {"SpecCodeType": "W", "SpecCode": 126436}, {"DateofCalculation": 20200101, "ValidAphiaID": 126436}
    length = {"LngtCode": "1", "LngtClass": fish["length"].astype(int)}
    catch = haul.assign(**species, SpecVal=1, SubFactor=2.5, **length, HLNoAtLngt=3, **ending)
    aged = haul.assign(**species, AreaType=0, AreaCode="40G5", **length, Sex=fish["sex"], Maturity=61 + fish["mature"])
    aged = aged.assign(PlusGr="-9", AgeRings=fish["age"], CANoAtLngt=1, IndWgt=fish["weight"].round(), **ending)
    hauls = haul.drop_duplicates().assign(Month=3, HaulDur=30, StatRec="40G5", HaulVal="V", DataType="R")
    blocks = {"HH": hauls, "HL": catch, "CA": aged}
    for kind, block in blocks.items():
        block.insert(0, "RecordType", kind)
    return blocks


def write(name: str, fish: pd.DataFrame, folder: Path) -> Path:
    path = folder / "fish.csv"
    if name == "csv":
        fish.round(1).to_csv(path, index=False)
    elif name == "csv-unrounded":
        fish.to_csv(path, index=False)
    elif name == "csv-decimal-commas":
        fish.round(1).to_csv(path, index=False, sep=";", decimal=",")
    elif name == "exchange-zip":
        with zipfile.ZipFile(path := folder / "fish.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("fish.csv", "".join(one.to_csv(index=False) for one in exchange_blocks(fish).values()))
    elif name == "rdata":
        exchange_blocks(fish)["CA"].to_csv(path, index=False)
        script = 'fish <- read.csv("fish.csv", colClasses = c(LngtCode = "character", Maturity = "character", '
        script += 'PlusGr = "character")); save(fish, file = "fish.RData", compression_level = 1)'
        subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)
        path = folder / "fish.RData"
    else:
        write_workbook(fish.round(1), path := folder / "fish.xlsx")
    return path


def write_workbook(fish: pd.DataFrame, path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(fish))
    for row in fish.itertuples(index=False):
        sheet.append(row)
    book.save(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--format", action="append", choices=FORMATS)
    options = parser.parse_args()
    fish = plain_table(options.rows)
    print("| Format | File (MB) | Processor time (s) | Peak memory (MB) |\n|---|---|---|---|")
    for name in options.format or FORMATS:
        if name == "rdata" and not shutil.which("Rscript"):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = write(name, fish, Path(folder))
            meter = [sys.executable, str(Path(__file__).with_name("meter.py"))]
            measured = subprocess.check_output([*meter, sys.executable, "-c", READ, str(path), str(options.rows)])
            seconds, _, peak = map(float, measured.split())
            print(f"| {name} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {peak / 1e6:.0f} |", flush=True)


if __name__ == "__main__":
    main()
