import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import ibm
from ibm.cautions.on_results import with_cautions
from ibm.results.chunk_grouping import MOST_CHUNKS, Chunks
from ibm.results.store_reader import Store


def test_a_store_opens_with_a_dimension_for_each_swept_key(store):
    results = ibm.open(store)
    assert results.numbers.dims == ("label", "evolution", "replicate", "year", "age")
    assert results.value.dims == ("label", "evolution", "replicate")
    run = results.sel(label="plain", evolution=True, replicate=1)
    np.testing.assert_array_equal(run.biomass, [210 / 3, 211 / 3, 212 / 3, np.nan])
    np.testing.assert_array_equal(run.numbers.sel(age=2), -run.biomass)
    assert run.value == 2
    assert results.phase.dims == ("label", "year")
    assert list(run.phase.values) == ["-early", "-early", "late", ""]
    declared = {"record": "biomass", "kind": "biomass", "scales_with_fish": 1}
    assert results.biomass.attrs == {"units": "kg", "long_name": "biomass", **declared}


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_a_store(store):
    plain = xr.open_zarr(store)
    biomass = plain["data"].to_dataset("variable")["biomass"]
    np.testing.assert_array_equal(biomass, ibm.open(store).biomass.values.reshape(4, 3, 4))
    assert list(biomass.sweep_evolution.values) == [True, False, True, False]
    assert plain.attrs["format_version"] == 1


def test_unfinished_results_say_what_is_missing(store):
    results = ibm.open(store)
    assert "1 missing (first: label = plain, evolution = False, replicate = 2)" in results.cautions
    finished = results.sel(evolution=True)
    assert "unfinished" not in with_cautions(finished, finished).cautions


def test_variables_can_be_chosen(store):
    assert set(ibm.open(store, variables=["biomass"])) == {"biomass", "status"}
    with pytest.raises(ibm.UserError, match="Did you mean 'biomass'"):
        ibm.open(store, variables=["biomas"])


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-1], lambda b: b[:40] + b"\xff\0\xff" + b[43:]]
)
def test_a_damaged_chunk_is_named_and_never_read_as_numbers(store, damage):
    chunk = store / "data" / "c.0.1.0.0"
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.raises(ibm.UserError, match=r"c\.0\.1\.0\.0 is damaged"):
        ibm.open(store)
    assert Store(store).survey()[1] == [chunk]


def test_a_later_format_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(ibm.UserError, match="format: 2 is newer"):
        ibm.open(store)


def test_what_is_not_a_store_is_said_to_be_none(tmp_path):
    with pytest.raises(ibm.UserError, match="is not an ecogen-ibm store"):
        ibm.open(tmp_path)
    with pytest.raises(ibm.UserError, match="does not exist"):
        ibm.open(tmp_path / "absent")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 5000), st.integers(1, 200), st.integers(1000, 10_000))
def test_chunks_are_few_and_hold_each_run_once(cells, replicates, bytes_per_run):
    chunks = Chunks.choose(cells, replicates, bytes_per_run)
    held = np.zeros((cells, replicates), int)
    for chunk in range(chunks.count):
        held[chunks.region(chunk)] += 1
    assert (held == 1).all()
    assert chunks.count <= MOST_CHUNKS
