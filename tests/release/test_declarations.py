"""A store of an earlier release gets, when it is opened, the declarations that a new store holds."""

import json
from pathlib import Path

import pytest

import ibm
from ibm.results.chunk_grouping import Chunks
from ibm.results.provenance import provenance
from ibm.results.store_creation import open_for_writing
from ibm.runner.plan import make_plan

DECLARED = ("kind", "subject", "sex", "scales_with_fish")
STORES = {"e5d8427": ["cod", "capped", "ignored"], "40107fd": ["cod/history", "ahead", "genes"]}
RELEASE = None  # the fixture `written` reads it


def declarations(results):
    return {name: {key: values.attrs.get(key) for key in DECLARED} for name, values in results.items()}


@pytest.mark.parametrize(("release", "name"), [(release, name) for release in STORES for name in STORES[release]])
def test_an_old_store_is_declared_as_a_new_one(request, monkeypatch, release, name):
    monkeypatch.setattr(request.module, "RELEASE", Path(__file__).with_name(release))
    request.getfixturevalue("written")
    assert "declarations" not in json.loads(Path(f"{name}.zarr/zarr.json").read_text())["attributes"]
    old = ibm.open(f"{name}.zarr")
    layout = make_plan(study := json.loads(old.attrs["study"])).layout
    chunks = Chunks.choose(layout.cells, layout.replicates, layout.bytes_per_run)
    with open_for_writing(Path("new.zarr"), layout, chunks, provenance("new", study, 1, 1)):
        new = declarations(ibm.open("new.zarr"))
    for opened in (old, ibm.open(f"{name}.zarr", chunks={})):
        assert declarations(opened) == {variable: new[variable] for variable in old}

    stored = json.loads(Path("new.zarr/zarr.json").read_text())["attributes"]["declarations"]
    assert stored.keys() == new.keys() - {"status"}
    for variable, entry in stored.items():
        assert entry["kind"] != "undeclared"
        assert {key: None if entry[key] == "" else entry[key] for key in DECLARED} == new[variable]
    assert [stored["ssb"][key] for key in DECLARED] == ["ssb", "", "", True]
