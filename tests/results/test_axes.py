"""Records along other axes than age, from the store to its exports."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ibm
from ibm.records.declaration import Record
from ibm.results import out_of_core, variable_loading
from ibm.results.array_layout import Layout, Status
from ibm.results.chunk_grouping import Chunks
from ibm.results.declaration_lookup import records_of
from ibm.results.lazy_store import open_lazily
from ibm.results.provenance import provenance
from ibm.results.store_creation import open_for_writing, within_store
from ibm.results.store_reader import Store

AREAS = ("south", 'north, "outer"', "=east")  # not in alphabetical order
RECORDS = [
    Record("biomass", "kg", "biomass by area", kind="biomass", axes={"area": AREAS}),
    Record("numbers", "1", "numbers by area and age", kind="abundance", axes={"area": AREAS, "age": (1, 2)}),
    Record("length", "cm", "length at age", kind="length", axes={"age": (0, 1, 2)}),
    Record("value", "EUR", "value by area", kind="own", axes={"area": AREAS}, per_run=True),
]
LAYOUT = Layout({"f": [0.1, 0.2]}, {"f": "fleet.trawl.f"}, 2, range(4), RECORDS, ["all"], [(0, 0, 4, 0), (1, 0, 4, 0)])
RANDOM = np.random.default_rng(0)
WRITTEN = {one.name: RANDOM.random((2, 3, *[4] * (not one.per_run), *one.shape)) for one in RECORDS}


def write_runs(path, replicates, numbers):
    layout = within_store(path, replace(LAYOUT, replicates=replicates))
    origin = provenance("areas", {"replicates": replicates}, 1, 1)
    with open_for_writing(path, layout, Chunks(2, replicates, (2, 1)), origin) as store:
        for number in numbers:
            table, (replicate, cell) = np.empty((1, *layout.shape[2:])), divmod(number, 2)
            run = {name: values[cell, replicate] for name, values in WRITTEN.items()}
            layout.pack(table[0], run, layout.years, Status.DONE)
            store.files.write(range(number, number + 1), table)
            store.files.merge(store.chunks.holding(number))


@pytest.fixture
def areas(tmp_path, monkeypatch):
    """Is left unfinished, then resumed, then extended. It is read in the smallest pieces."""
    monkeypatch.setattr(out_of_core, "PIECE_BYTES", 1)
    monkeypatch.setattr(variable_loading, "MOST_IN_MEMORY", 0)
    for replicates, numbers in [(2, [0, 1, 2]), (2, [3]), (3, [4, 5])]:
        write_runs(tmp_path / "areas.zarr", replicates, numbers)
    return tmp_path / "areas.zarr"


def test_each_value_and_label_comes_back_in_its_place(areas):
    results = ibm.open(areas)
    assert results.numbers.dims == ("f", "replicate", "year", "area", "age")
    assert tuple(results.area.values) == AREAS and results.numbers.sel(age=0).isnull().all()
    for record in RECORDS:
        found = results[record.name].sel({axis: list(labels) for axis, labels in record.axes.items()})
        np.testing.assert_array_equal(found, WRITTEN[record.name])
    assert Store(areas).layout.records == RECORDS and records_of(results, "biomass") == RECORDS[:1]
    np.testing.assert_array_equal(
        xr.open_zarr(areas).data.sel(variable="numbers[south,2]"), WRITTEN["numbers"][..., 0, 1]
    )


@pytest.mark.parametrize("selection", [{}, {"area": 1}, {"area": [2, 0], "age": 2, "year": slice(1, 3)}])
def test_lazy_results_are_the_same(areas, selection):
    lazy = open_lazily(areas)
    for one in (lazy, variable_loading.load_variables(lazy, lazy), ibm.open(areas, chunks={})):
        xr.testing.assert_equal(one.isel(selection).compute(), ibm.open(areas).isel(selection))


@pytest.mark.parametrize("name", ["biomass", "numbers", "value"])
def test_a_piece_holds_every_area(areas, name):
    values = ibm.open(areas)[name]
    xr.testing.assert_equal(out_of_core.by_pieces(lambda runs: runs.sum("area"), values), values.sum("area"))


def test_csv_has_a_column_for_each_area_and_age(areas, command, tmp_path):
    assert command("export", areas, "out.csv")[0] == 0
    table = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert list(table)[5:] == [
        *(f"biomass_{area}" for area in AREAS),
        *(f"numbers_{area}_{age}" for area in AREAS for age in range(3)),
        *(f"length_{age}" for age in range(3)),
        *(f"value_{area}" for area in AREAS),
    ]
    np.testing.assert_array_equal(table["biomass_=east"].map(float), WRITTEN["biomass"][..., 2].ravel())
    np.testing.assert_array_equal(table[f"numbers_{AREAS[1]}_1"].map(float), WRITTEN["numbers"][..., 1, 0].ravel())
    np.testing.assert_array_equal(table["value_south"].map(float), WRITTEN["value"][..., 0].repeat(4))


def test_netcdf_has_a_dimension_for_area(areas, command, tmp_path):
    assert command("export", areas, "out.nc")[0] == 0
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf"), ibm.open(areas))
