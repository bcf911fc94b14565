"""A limit is checked before the work that it guards against."""

import time
import tracemalloc

import openpyxl
import pytest
from stocks import SMALL_COD

import ibm
from ibm.calibration import calibrate
from ibm.readers import read_series
from ibm.runner.plan import make_plan
from ibm.study import load_study, parse_overrides
from ibm.support import allotted_resources

FINE = {"from": 0.1, "to": 1.0, "step": 1e-6}
RANGES = {"phase.harvest.fleet.trawl.f": FINE, "mortality.background": FINE}
LONG_KEY = ".".join(["a"] * 30_000)


@pytest.fixture
def little_memory():
    """One range of 900,001 values alone would take 29 MB."""
    load_study("enberg2009")
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6 + 50e6  # with the buffer for reading a file


def test_ranges_are_counted_before_they_are_listed(little_memory):
    with pytest.raises(ibm.UserError, match=r"cells, and the limit is 1,000,000"):
        load_study(SMALL_COD | {"sweep": RANGES | {"growth.year_sd": FINE}})


def test_so_are_those_of_a_calibration(tmp_path, little_memory):
    (tmp_path / "ssb.csv").write_text("year,ssb\n1,5\n2,6\n3,7\n")
    observed = {"ssb": {"file": str(tmp_path / "ssb.csv"), "unit": "t"}}
    settings = {"base": "enberg2009", "method": "grid", "fitted": {"from": 1, "to": 3}, "observed": observed}
    with pytest.raises(ibm.UserError, match="candidates, and the limit"):
        calibrate(settings | {"vary": RANGES | {"growth.year_sd": FINE}})


def test_a_sweep_that_is_replaced_is_not_counted():
    assert load_study(SMALL_COD | {"sweep": RANGES}, {"sweep": {}}).cell_count == 1


@pytest.mark.parametrize(
    "line", ["KEY = 1", "[KEY]", "[[KEY]]", "x = { y = 1, KEY = 1 }", '"KEY" = 1', "[sweep]\n'KEY' = [1]", "SPACED = 1"]
)
def test_a_very_long_key_is_refused_unparsed(tmp_path, little_memory, line):
    line = line.replace("KEY", LONG_KEY).replace("SPACED", LONG_KEY.replace("a", ' "a" '))
    (tmp_path / "dots.toml").write_text(f'base = "enberg2009"\n{line}\n')
    with pytest.raises(ibm.UserError, match="over 100 dotted parts"):
        load_study(tmp_path / "dots.toml")


@pytest.mark.parametrize("setting", [f"{LONG_KEY}=1", f"x={{{LONG_KEY}=1}}"], ids=["key", "value"])
def test_so_is_one_on_the_command_line(setting):
    with pytest.raises(ibm.UserError, match="over 100 dotted parts"):
        load_study("enberg2009", parse_overrides([setting]))


MANY = [f"name{number}" for number in range(20_000)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"process.mine.records": dict.fromkeys(MANY, "1")}, "records: has 20,000 names"),
        ({"phase.harvest.process.mine.states": dict.fromkeys(MANY, 0)}, "states: has 20,000 names"),
        ({"sweep": {"process.mine.records": [dict.fromkeys(MANY, "1")]}}, "records: has 20,000 names"),
        ({"process": {name: {} for name in MANY}}, "process: has 20,000 names"),
        ({"fleet": {name: {} for name in MANY}}, "fleet: has 20,000 names"),
        ({"phase": {name: {} for name in MANY}}, "phase: has 20,000 names"),
        ({"process.mine.traits": MANY}, "traits: must be of length 32 or less"),
        ({"sweep": {f"process.mine.arguments.{name}": [1] for name in MANY}}, "sweep: has over 25 keys"),
    ],
)
def test_a_table_of_very_many_names_is_refused_before_any_is_compared_with_another(keys, words):
    start = time.process_time()
    with pytest.raises(ibm.UserError, match=words):
        load_study(SMALL_COD, keys)
    assert time.process_time() - start < 3


def test_styled_empty_cells_are_not_counted(tmp_path):
    book = openpyxl.Workbook()
    for row in [["year", "F"], *([year, 0.2] for year in range(150, 250))]:
        book.active.append(row)
    for row in range(90, 450):
        book.active.cell(row, 16_384).number_format = "0.00"
    book.save(tmp_path / "wide.xlsx")
    assert read_series(tmp_path / "wide.xlsx", "F") == dict.fromkeys(range(150, 250), 0.2)


def test_results_that_could_not_be_returned_are_not_simulated(tmp_path, monkeypatch):
    study = SMALL_COD | {"replicates": 100_000}
    monkeypatch.setattr(allotted_resources, "memory", lambda: 1.5 * make_plan(study).worker_bytes)
    with pytest.raises(ibm.UserError, match="the results need"):
        ibm.run(study, tmp_path / "large.zarr")
    assert not list(tmp_path.iterdir())
