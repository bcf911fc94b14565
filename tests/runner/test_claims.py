"""Two commands that are given one folder: the second is refused, or else the first can write no more."""

import fcntl
import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import tomli_w
from histories import fish_tables, write_stock
from runner.studies import command, finish, start, wait_for

import ibm
from ibm.hindcast.open_or_resume_folder import FUTURE, HISTORY, KEPT, begin_or_resume
from ibm.sensitivity import sobol_indices
from ibm.support.folder_claim import ClaimedFolder

FOLDER = Path("shared")
HOLDING = """
import pathlib, sys
from ibm.support.folder_claim import ClaimedFolder
ClaimedFolder(pathlib.Path("shared"), "ledger", []).take(bool)
print(flush=True)
sys.stdin.read()
"""
SENSITIVITY = """
base = "ruled.toml"
samples = 8
set.replicates = 1
vary."mortality.background" = { from = 0.05, to = 0.15 }
result.yield = { variable = "catch" }
"""


@contextmanager
def held_by_another_process():
    with subprocess.Popen([sys.executable, "-c", HOLDING], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield holder


@pytest.fixture
def without_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "lockf", lambda *arguments: None)


def unclaimed():
    return ClaimedFolder(FOLDER, f"{KEPT}/written.json", (HISTORY, FUTURE))


def begun(fingerprint, force=False, folder=None):
    begin_or_resume(folder := folder or unclaimed(), fingerprint, force=force)
    return folder


def names():
    return sorted(path.name for path in FOLDER.iterdir())


def test_a_living_command_keeps_its_folder_and_a_killed_one_does_not():
    with held_by_another_process() as holder:
        with pytest.raises(ibm.UserError, match="Another command is at work in shared"):
            begun("other options", force=True)
        holder.kill()
    with closing(unclaimed()) as claim:
        begun("other options", folder=claim).write(FUTURE, "mine")
    assert names() == [".hindcast", FUTURE]


@pytest.mark.slow
def test_a_second_hindcast_is_refused_while_the_first_fits(tmp_path):
    tables = {name: table[:18] for name, table in fish_tables(102, heritability=0.4)[0].items()}
    Path("cod.toml").write_text(tomli_w.dumps(write_stock(tmp_path / "tables", tables)))
    first = start("hindcast", "cod.toml", "-o", FOLDER, "--workers=1")
    wait_for((FOLDER / ".hindcast").exists)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "at work in shared" in command("hindcast", "cod.toml", "-o", FOLDER, "--held-out=4", status=2)
    finally:
        first.kill()
    finish(first, -signal.SIGKILL)


def test_without_locks_a_hindcast_neither_takes_nor_gives_a_fit_of_other_options(without_locks):
    first = begun("all years")
    first.write(f"{KEPT}/early", "saw all years")
    second = begun("8 held out")
    second.write(FUTURE, "second")
    for attempt in (
        lambda: first.write(f"{KEPT}/late", "saw all years"),
        lambda: first.write(FUTURE, "first"),
        lambda: first.remove(FUTURE),
    ):
        with pytest.raises(ibm.UserError, match="Another command has taken over shared"):
            attempt()
    first.close()
    second.write(f"{KEPT}/own", "fit")
    assert [second.read(f"{KEPT}/{name}") for name in ("early", "late", "own")] == [b"", b"", b"fit"]
    assert (FOLDER / FUTURE).read_text() == "second"


def test_without_locks_a_file_that_is_under_way_does_not_arrive(without_locks, monkeypatch):
    (first := unclaimed()).take(bool)
    monkeypatch.setattr(os, "fsync", lambda file: unclaimed().take(bool))
    with pytest.raises(ibm.UserError, match="taken over"):
        first.write("table", "first")
    assert not (FOLDER / "table").exists()


def test_without_locks_a_refused_command_does_not_stop_the_one_at_work(without_locks):
    (first := begun("all years")).write(FUTURE, "first")
    with pytest.raises(ibm.UserError, match="not from these data"), closing(unclaimed()) as claim:
        begun("8 held out", folder=claim)
    first.write(FUTURE, "still the first")


@pytest.mark.parametrize("renamings", range(4))
def test_a_kill_leaves_no_file_that_looks_edited(monkeypatch, renamings):
    (folder := begun("all years")).write(FUTURE, "old")
    allowed = [Path.replace] * renamings
    with monkeypatch.context() as killing, pytest.raises(IndexError):
        killing.setattr(Path, "replace", lambda *paths: allowed.pop()(*paths))
        folder.write(FUTURE, "new")
    begun("all years").write(FUTURE, "new")


def test_a_study_that_is_edited_while_the_command_works_is_kept():
    (folder := begun("all years")).write(FUTURE, "written")
    (FOLDER / FUTURE).write_text("edited")
    with pytest.raises(ibm.UserError, match="has been edited"):
        folder.write(FUTURE, "written")
    begun("all years", force=True).write(FUTURE, "written")


@pytest.mark.slow
def test_a_sensitivity_analysis_holds_its_folder_until_it_is_killed_or_done():
    Path("shared.toml").write_text(SENSITIVITY)
    first = start("sensitivity", "shared.toml", "--workers=1")
    wait_for((FOLDER / "runs").exists)
    first.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(ibm.UserError, match="at work"):
            sobol_indices("shared.toml", FOLDER, workers=1)
    finally:
        first.kill()
    finish(first, -signal.SIGKILL)
    sobol_indices("shared.toml", FOLDER, workers=1)
    command("sensitivity", "shared.toml", "--workers=1")
    assert names() == ["candidates.csv", "indices.csv", "inputs.json", "report.html", "runs"]
