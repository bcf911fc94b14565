"""The files that commands write replace nothing of the user's, and a kill leaves no part of them."""

import os
import signal
import stat
import subprocess
import sys

import pytest

import ibm
from ibm.report import style
from ibm.report.html_page import Page, Picture, Section
from ibm.results.output_files import Output

STUDY = {"base": "enberg2009", "replicates": 1, "superindividual": 200, "schedule": ["harvest"], "sweep": {}}
# Sends itself a signal in the middle of an export.
EXPORTING = """
import os, sys, ibm.cli, ibm.results.export
number = int(sys.argv.pop())
if sys.argv.pop() == "named":
    os.O_TMPFILE = os.O_DIRECTORY
ibm.results.export._rows_of_numbers = lambda table: os.kill(os.getpid(), number)
ibm.cli.main()
"""


@pytest.fixture
def cod(tmp_path):
    ibm.run(STUDY, tmp_path / "cod.zarr", overrides={"phase.harvest.years": 3}, workers=1)
    return "cod.zarr"


@pytest.fixture(params=["unnamed", "named"])
def drafts(request, monkeypatch):
    """Some file systems have no files without a name."""
    if request.param == "named":
        monkeypatch.setattr(os, "O_TMPFILE", os.O_DIRECTORY, raising=False)  # so that opening one fails


@pytest.mark.parametrize("words", [["report", "cod.zarr"], ["reproduce", "heino1998"]])
def test_a_page_does_not_replace_a_file_of_the_users(command, cod, tmp_path, words):
    (tmp_path / "paper.html").write_text("We used ecogen-ibm.")
    status, _, error = command(*words, "-o", "paper.html")
    assert status == 2 and "--force" in error and (tmp_path / "paper.html").read_text() == "We used ecogen-ibm."


@pytest.mark.slow
def test_a_report_replaces_another_file_by_force_and_an_earlier_report_always(command, cod, tmp_path, undrawn):
    (page := tmp_path / "cod.html").write_text("mine")
    assert [command("report", cod, *flags)[0] for flags in ([], ["--force"], [])] == [2, 0, 0]
    assert "<footer>" in page.read_text()


@pytest.mark.parametrize("ending", ["png", "pdf", "svg"])
def test_figures_replace_only_our_own(tmp_path, ending):
    figure = style.panels(width=1, row_height=0.5)[0]
    page = Page("", [Section("", [Picture(name, figure, "") for name in "ab"])])
    figure.savefig(mine := tmp_path / f"b.{ending}")
    before = mine.read_bytes()
    with pytest.raises(ibm.UserError, match=rf"b\.{ending} exists"):
        page.save_figures(tmp_path, ending)
    assert (list(tmp_path.iterdir()), mine.read_bytes()) == ([mine], before)
    page.save_figures(tmp_path, ending, force=True)
    page.save_figures(tmp_path, ending)


def test_a_file_that_another_command_wrote_meanwhile_is_kept(tmp_path, drafts):
    path = tmp_path / "study.toml"
    with pytest.raises(ibm.UserError, match="exists"), Output(path).drafting() as draft:
        draft.write_text("slow")
        path.write_text("quick")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "quick")


def test_a_file_has_the_usual_permissions_and_clears_only_its_own_lost_drafts(tmp_path, drafts):
    others = [tmp_path / name for name in (".a1.csv.0123abcd.partial", ".a[1].csv.notes.partial")]
    for path in (*others, tmp_path / ".a[1].csv.0123abcd.partial"):
        path.touch()
    Output(path := tmp_path / "a[1].csv").write(b"whole")
    assert set(tmp_path.iterdir()) == {*others, path} and path.read_bytes() == b"whole"
    assert stat.filemode(path.stat().st_mode) == stat.filemode(others[0].stat().st_mode)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drafts", "number", "status"), [("unnamed", signal.SIGKILL, -9), ("named", signal.SIGTERM, 143)]
)
def test_a_killed_export_leaves_nothing(cod, tmp_path, drafts, number, status):
    words = [sys.executable, "-c", EXPORTING, "export", cod, "cod.csv", drafts, str(int(number))]
    assert subprocess.run(words, cwd=tmp_path, capture_output=True).returncode == status
    assert list(tmp_path.iterdir()) == [tmp_path / cod]
