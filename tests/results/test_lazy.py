import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import ibm
from ibm.cli import build_app
from ibm.results import out_of_core, variable_loading
from ibm.results.export import export
from ibm.results.lazy_store import open_lazily, open_with_dask
from ibm.results.store_reader import Store

SELECTIONS = [
    {},
    {"label": 1, "replicate": [2, 0, 0]},
    {"evolution": [1, 0], "year": slice(None, None, -2), "age": 1},
    {"label": 0, "evolution": 1, "replicate": 1, "year": 2},
    {"replicate": slice(0, 0)},
    {"year": [3, 1]},
]


@pytest.fixture
def reads(monkeypatch):
    chunks, read = [], Store.read
    monkeypatch.setattr(Store, "read", lambda self, chunk: chunks.append(chunk) or read(self, chunk))
    return chunks


@pytest.fixture
def no_memory(monkeypatch):
    monkeypatch.setattr(out_of_core, "PIECE_BYTES", 1)
    monkeypatch.setattr(variable_loading, "MOST_IN_MEMORY", 0)


@pytest.mark.parametrize(("chunks", "lengths"), [({}, (1, 1, 1)), ("auto", (3,)), ({"replicate": 2}, (2, 1))])
def test_dask_arrays_hold_the_same(store, no_memory, reads, chunks, lengths):
    lazy = ibm.open(store, chunks=chunks)
    assert lazy["biomass"].chunksizes["replicate"] == lengths
    assert not reads and all(values.chunks for values in lazy.values())
    whole = ibm.open(store)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(lazy)).assign_attrs(cautions=whole.cautions), whole)


def test_chunks_without_dask_are_refused(store, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(ibm.UserError, match="pip install dask"):
        open_with_dask(store, {})


def test_a_command_needs_no_dask(store):
    program = "import sys; sys.modules['dask'] = None; import ibm.cli; ibm.cli.main()"
    subprocess.run([sys.executable, "-c", program, "export", store, store.with_name("out.csv")], check=True)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_any_selection_reads_the_same_from_the_store_and_from_its_temporary_copy(store, no_memory, selection):
    expected, lazy = ibm.open(store).isel(selection), open_lazily(store)
    xr.testing.assert_equal(lazy.isel(selection).compute(), expected)
    xr.testing.assert_equal(variable_loading.load_variables(lazy, lazy).isel(selection).compute(), expected)


def test_only_the_chunks_of_a_selection_are_read_and_each_once(store, no_memory, reads):
    near = variable_loading.load_variables(open_lazily(store).isel(label=1), ["biomass", "numbers"])
    near[["biomass", "numbers", "status"]].compute()
    assert reads == [3, 4, 5]


def test_a_full_temporary_folder_is_told(store, no_memory, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(variable_loading.os, "pwrite", full)
    with pytest.raises(ibm.UserError, match=r"No space left on device\. Set TMPDIR"):
        variable_loading.load_variables(open_lazily(store), ["biomass"])


@pytest.mark.parametrize("ending", ["csv", "nc"])
def test_an_export_in_tiny_pieces_is_the_same(store, request, ending):
    whole, streamed = store.with_name(f"whole.{ending}"), store.with_name(f"streamed.{ending}")
    export(ibm.open(store), whole)
    request.getfixturevalue("no_memory")
    CliRunner().invoke(build_app(), ["export", str(store), str(streamed)], catch_exceptions=False)
    if ending == "csv":
        assert streamed.read_bytes() == whole.read_bytes()
    else:
        xr.testing.assert_identical(*(xr.load_dataset(one, engine="h5netcdf") for one in (whole, streamed)))


def test_csv_spells_numbers_as_python_does(store):
    results, path = ibm.open(store).isel(label=[0]).isel(replicate=np.zeros(100, int)), store.with_name("out.csv")
    numbers = np.random.default_rng(0).normal(size=800) * 10.0 ** np.tile(np.arange(-20, 20), 20)
    numbers[:9] = [0.0, -0.0, 1e-4, 1e16, 1e15, 5e-324, np.inf, -np.inf, np.nan]
    results["biomass"].values = numbers.reshape(results["biomass"].shape)
    export(results, path, force=True)
    written = [line.split(",")[-4] for line in path.read_text().splitlines()[1:]]
    assert written == [repr(number).replace("nan", "NA") for number in numbers.tolist()]


def test_a_store_that_moves_after_it_is_opened_is_not_read_as_missing(store):
    lazy = ibm.open(store, chunks={})
    store.rename(store.with_name("moved.zarr"))
    with pytest.raises(ibm.UserError, match="moved or deleted"):
        lazy["biomass"].compute()


@pytest.mark.parametrize("years", [2, slice(1, None), slice(None)])
def test_phases_that_differ_by_cell_survive_a_summary_in_pieces(store, request, years):
    biomass = ibm.open(store)["biomass"]
    request.getfixturevalue("no_memory")
    found = out_of_core.by_pieces(lambda piece: piece.isel(year=years), biomass)
    xr.testing.assert_identical(found, biomass.isel(year=years))
