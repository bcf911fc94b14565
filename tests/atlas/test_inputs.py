"""The stock files, options and folder of an atlas, where no stock has to be simulated."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from atlas.made_up_stocks import QUICK, write_stock_file

from ibm.atlas.atlas_folder import open_folder, write_keeping_edits
from ibm.atlas.check_overrides import check_overrides
from ibm.atlas.stock_list import folder_names, read_stocks
from ibm.atlas.summary_files import write_summary
from ibm.report.atlas_rows import AtlasRow


def test_every_file_gets_its_own_folder_in_whatever_order():
    wanted = {
        "/s/cod.27.1-2.toml": "cod.27.1-2",
        "/s/north/cod.toml": "north-cod-2",
        "/s/south/Cod.toml": "south-Cod",
        "/s/north-cod.toml": "north-cod",
        "/s/...toml": "stock",
        "/s/a\nb.toml": "a_b",
    }
    for files in (wanted, reversed(wanted)):
        assert {str(file): name for file, name in folder_names(map(Path, files)).items()} == wanted


def test_equal_names_are_told_apart_and_a_repeated_file_counts_once():
    files = [write_stock_file(f"{place}/cod.toml", "Cod") for place in ("north", "south")]
    stocks = read_stocks([*files, "south/../north/cod.toml"])
    assert [stock.name for stock in stocks] == ["Cod (north-cod)", "Cod (south-cod)"]


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("--set=replicats=8", "Did you mean 'replicates'"),
        ("--set=replicates=0", "--set: replicates"),
        ("--set=phase.future.fleet.fishery.ff=1", "fishery.ff: unknown key"),
        ("--format=pdf", "--figures"),
        ("--output=.", "something other than an atlas"),
        ("--output=cod.toml", "something other than an atlas"),
    ],
)
def test_a_mistake_in_the_command_is_refused_before_anything_is_written(command, option, complaint):
    Path("cod.toml").write_text("")
    status, _, error = command("atlas", "cod.toml", "-o", "atlas", option)
    assert status == 2 and complaint in error
    assert list(Path().iterdir()) == [Path("cod.toml")]


def test_keys_that_depend_on_the_stock_pass():
    check_overrides(
        QUICK | {"uncertain": False, "recruitment.alpha": 2, "ssb_limit": 1e6, "fleet.fishery.b_trigger": 1}
    )


def test_an_element_answers_only_for_its_own_stocks(command, worked_on, monkeypatch):
    write_stock_file("cod.toml", "Cod")
    for name, value in {"ID": 1, "MIN": 0, "MAX": 2, "COUNT": 3}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
    status, _, error = command("atlas", "cod.toml", "absent.toml", "-o", "atlas")
    assert (status, worked_on) == (1, []) and "absent failed" in error
    assert list(pd.read_csv("atlas/atlas.csv").status) == ["unfinished", "failed"]
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "2")
    assert command("atlas", "cod.toml", "absent.toml", "-o", "atlas")[0] == 0


def test_a_writer_that_is_overtaken_writes_again(worked_on):
    open_folder(folder := Path("atlas"))
    rows = iter([[AtlasRow("=Cod", "", "", "", "", None, problem)] for problem in (None, "No table.", "No table.")])
    write_summary(folder, lambda: next(rows), print)
    assert pd.read_csv("atlas/atlas.csv")[["stock", "status"]].values.tolist() == [["'=Cod", "failed"]]


def test_only_edited_files_are_kept():
    open_folder(folder := Path("atlas"))
    for ours, theirs in ((b"1", None), (b"2", b"mine"), (b"3", b"mine too"), (b"4", None)):
        write_keeping_edits(folder, folder / "atlas.csv", ours, print)
        if theirs:
            (folder / "atlas.csv").write_bytes(theirs)
    found = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    assert found == {"atlas.csv": b"4", "atlas-edited-1.csv": b"mine", "atlas-edited-2.csv": b"mine too"}


def test_the_array_script_runs_the_atlas_and_warns_of_a_stock_that_will_fail(command):
    files = [write_stock_file("it's $cod.toml", "Cod"), "absent.toml"]
    status, script, error = command("slurm", "--atlas", *files, "-o", "atlas", "--tasks=2", "--set=replicates=8")
    [run] = (shlex.split(line) for line in script.splitlines() if line.endswith("&"))
    assert run[-7:] == ["atlas", "--output=atlas", "--set=replicates=8", "--", *files, "&"]
    assert status == 0 and "absent will fail" in error and not Path("atlas").exists()
    assert "add --atlas" in command("slurm", *files, "--tasks=2")[2]
    assert "-o FOLDER" in command("slurm", "--atlas", *files, "--tasks=2")[2]
