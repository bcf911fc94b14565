"""A hindcast's folder, a store of its future, and a store with genes and its kept populations."""

import hashlib
import re
from pathlib import Path

import pytest
from release.written import files_in

import ibm
from ibm.results.export import export
from ibm.results.xarray_dataset import open_store
from ibm.study import load_study

RELEASE = Path(__file__).with_name("40107fd")
pytestmark = pytest.mark.usefixtures("written")
STORES = ["cod/history", "ahead", "genes"]


def assert_exported_as_before(command, name):
    assert command("export", f"{name}.zarr", "now.csv")[0] == 0
    if "effective_size" in (stored := open_store(f"{name}.zarr")):  # whose first years the command now leaves out
        export(stored, Path("now.csv"), force=True)
    then = Path(f"{Path(name).name}.csv.sha256").read_text().strip()
    assert hashlib.sha256(Path("now.csv").read_bytes()).hexdigest() == then


@pytest.mark.parametrize("name", STORES)
def test_a_finished_store_gives_its_results_and_is_left_as_it_was(command, name):
    before, results = files_in(f"{name}.zarr"), ibm.open(f"{name}.zarr")
    assert (results.status == "done").all()
    assert ibm.run(f"{name}.toml", f"{name}.zarr", workers=1).identical(results)
    assert_exported_as_before(command, name)
    assert files_in(f"{name}.zarr") == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"), [("cod/history", "Made-up cod"), ("ahead", "precautionary F"), ("genes", "eterozygosity")]
)
@pytest.mark.usefixtures("undrawn")
def test_a_store_is_reported_on_and_left_as_it_was(command, name, words):
    before = files_in(f"{name}.zarr")
    status, _, errors = command("report", f"{name}.zarr", "-o", "now.html")
    assert status == 0, errors
    assert words in Path("now.html").read_text("utf-8") and files_in(f"{name}.zarr") == before


@pytest.mark.parametrize("name", STORES)
def test_a_study_runs_again_with_the_same_bits(name):
    then, now = ibm.open(f"{name}.zarr"), ibm.run(f"{name}.toml", "now.zarr", workers=1)
    assert [variable for variable in then.data_vars if not now[variable].equals(then[variable])] == []


def test_the_future_loads_as_it_was_written():
    """`ahead.toml` runs a small part of it."""
    study = load_study("cod/future.toml")
    assert (len(list(study.cells())), study.replicates) == (20, 120)


def test_a_population_with_genes_goes_on_with_the_same_bits(command):
    before = files_in("genes.zarr")
    assert command("run", "later.toml", "--workers", 1)[0] == 0
    assert_exported_as_before(command, "later")
    assert files_in("genes.zarr") == before


def test_a_population_with_genes_gives_the_same_sample(command):
    before = files_in("genes.zarr")
    assert (
        command("export", "genes.zarr", "now.vcf", "--where", "evolution=true", "--replicate", 1, "--sample", 12)[0]
        == 0
    )
    now, then = (re.sub("##source=.*", "", Path(f"{name}.vcf").read_text()) for name in ("now", "fish"))
    assert now == then and Path("now.samples.csv").read_text() == Path("fish.samples.csv").read_text()
    assert files_in("genes.zarr") == before


@pytest.mark.slow
@pytest.mark.parametrize("options", [["--held-out", 3], []], ids=["as before", "other options"])
@pytest.mark.usefixtures("undrawn")
def test_a_hindcast_into_the_folder_neither_alters_nor_loses_its_results(command, options):
    """It may resume or refuse."""

    def results():
        texts = {name: Path("cod", name).read_bytes() for name in ("history.toml", "future.toml", "errors.csv")}
        return texts | files_in("cod/history.zarr")

    before = results()
    status, _, errors = command("hindcast", "cod-stock.toml", "-o", "cod", "--workers", 1, *options)
    assert status == 0 or (status == 2 and "--force" in errors), errors
    assert results() == before
