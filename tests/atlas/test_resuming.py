"""What a second command redoes, keeps and refuses."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from atlas.made_up_stocks import QUICK, SETTINGS, work_in_this_process, write_stock_file

import ibm
from ibm.atlas import atlas

pytestmark = pytest.mark.slow
COD = Path("atlas/stocks/cod")
FUTURE = COD / "hindcast/future.toml"


def cod(overrides=None, **options):
    return atlas("cod.toml", "atlas", overrides=QUICK | (overrides or {}), workers=1, **options).table.iloc[0]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("finished"))
        work_in_this_process(patch)
        write_stock_file("cod.toml", "Cod")
        return folder, cod()


@pytest.fixture
def first(finished, worked_on):
    """The row of a finished atlas, which has been copied here."""
    shutil.copytree(finished[0], ".", dirs_exist_ok=True)
    return finished[1]


def test_the_row_is_that_of_the_ordinary_commands(first):
    results = ibm.run(FUTURE, overrides=QUICK, workers=1)
    late = ibm.analysis.reference_points(results).sel(period="late")
    assert [first.msy_with, first.msy_without] == [late.msy.sel(evolution=side) for side in (True, False)]
    assert first.f_msy_shift_low == late.f_msy_shift_low
    assert first.msy_change_percent == pytest.approx(100 * (first.msy_with / first.msy_without - 1))
    assert "assumed heritability" in first.cautions and "assumed heritability" in Path("atlas/atlas.html").read_text()


def test_a_failure_is_named_everywhere_and_a_finished_stock_is_not_redone(first, worked_on, command):
    Path(write_stock_file("dab.toml", "Dab")).with_suffix("").joinpath("wstock.csv").unlink()
    status, out, err = command("atlas", "dab.toml", "cod.toml", "-o", "atlas", *SETTINGS)
    table = pd.read_csv("atlas/atlas.csv")
    assert (status, worked_on, list(table.status)) == (1, [], ["failed", "done"])
    assert "weight" in (cause := table.problem[0]) and f"Dab failed: {cause}" in err
    assert "Dab failed: dab.toml" in Path("atlas/atlas.html").read_text()
    assert table.msy_with[1] == pytest.approx(first.msy_with) and "Cod" in out


def test_what_is_deleted_is_made_again(first, worked_on):
    shutil.rmtree(COD / "future.zarr")
    assert cod().equals(first) and worked_on == ["cod"]


def test_more_replicates_are_added_but_other_runs_are_replaced_only_by_force(first):
    assert cod({"replicates": 4}).replicates == 4
    with pytest.raises(ibm.UserError, match=r"(?s)replicates: 4 before, 3 now.*--force"):
        cod()
    assert ibm.open(COD / "future.zarr").sizes["replicate"] == 4
    assert cod(force=True).equals(first)


def summary():
    return [path.read_bytes() for path in sorted(Path("atlas").glob("atlas*"))]


def test_a_refused_command_loses_nothing(first, worked_on, command, monkeypatch):
    before, fewer = summary(), ("atlas", "cod.toml", "-o", "atlas", *SETTINGS[1:], "--set=replicates=2")
    status, _, error = command(*fewer)
    assert status == 2 and "3 before, 2 now" in error and "another folder" in error and "another store" not in error
    assert summary() == before
    with monkeypatch.context() as array:  # an element without a stock
        for name, value in {"ID": 1, "MIN": 0, "MAX": 1, "COUNT": 2}.items():
            array.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
        assert command(*fewer)[0] == 0 and summary() == before
    assert cod().equals(first) and worked_on == ["cod"]


def test_a_stock_that_is_refused_beside_a_new_one_keeps_its_findings(first, worked_on):
    files = ["cod.toml", write_stock_file("dab.toml", "Dab")]
    with pytest.warns(RuntimeWarning, match="Cod failed"):
        atlas(files, "atlas", overrides=QUICK | {"replicates": 2}, workers=1)
    assert list(pd.read_csv("atlas/atlas.csv").status) == ["failed", "done"]
    assert cod().equals(first) and worked_on == ["cod", "dab"]


def test_an_edited_future_is_run_and_outlives_a_change_of_the_tables(first):
    FUTURE.write_text(edited := re.sub(r"(?m)^seed = \d+", "seed = 77", FUTURE.read_text()))
    row = cod(force=True)
    assert row.msy_with != first.msy_with and "has been edited" in row.notes

    write_stock_file("cod.toml", "Cod", a50=5)
    with pytest.raises(ibm.UserError, match=r"future\.toml has been edited"):
        cod(force=True)
    assert FUTURE.read_text() == edited and ibm.open(COD / "future.zarr").attrs["seed"] == 77

    FUTURE.rename(kept := FUTURE.with_stem("mine"))
    assert cod().msy_without not in (first.msy_without, row.msy_without)
    assert kept.read_text() == edited and ibm.open(COD / "future.zarr").attrs["seed"] != 77


def test_a_changed_stock_that_fails_keeps_no_outdated_advice(first, worked_on):
    write_stock_file("cod.toml", "Another cod")
    with pytest.warns(RuntimeWarning, match="Another cod failed: --set"):
        cod({"phase.future.years": -1})
    assert sorted(path.name for path in COD.glob("[!.]*")) == ["hindcast"]


def test_the_results_of_another_release_are_not_replaced_unasked(first):
    ledger = COD / ".written.json"
    ledger.write_text(json.dumps(json.loads(ledger.read_text()) | {"release": "0.0.1", "case": "0"}))
    saved, before = COD / ".findings.json", summary()
    saved.write_text(theirs := json.dumps(json.loads(saved.read_text()) | {"inputs": "0"}))
    with pytest.raises(ibm.UserError, match=r"results of ecogen-ibm 0\.0\.1"):
        cod()
    assert (saved.read_text(), summary()) == (theirs, before)
    assert cod(force=True).equals(first)
