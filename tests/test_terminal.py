"""Users' text never acts on a terminal, whichever way it gets there."""

import io
import sys

import pytest

import ibm
from ibm.cli.printing import print_paragraph, print_table
from ibm.report.table import Table
from ibm.runner.progress import Display
from ibm.support.control_characters import PlainStream

RAW, SPELLED = "a\x1b[2Jb\x07\x9b\r\u202ec", r"a\x1b[2Jb\x07\x9b\r\u202ec"
STUDY = """
base = "enberg2009"
replicates = 1
superindividual = 200
schedule = ["harvest"]
phase.harvest.years = 2
sweep = {}
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_caution_and_a_files_name_are_spelled_out(command, tmp_path, monkeypatch):
    monkeypatch.setattr("ibm.cautions.on_study.cautions_of_study", lambda study: [RAW])
    (tmp_path / f"{RAW}.toml").write_text(STUDY)
    status, out, error = command("check", f"{RAW}.toml")
    assert (status, error) == (0, f"Caution: {SPELLED}\n") and out.startswith(f"{SPELLED}.toml is valid.")


@pytest.mark.parametrize("words", [["status", RAW], ["status", "a", RAW], ["check", "enberg2009", f"--set={RAW}"]])
def test_an_error_is_spelled_out(command, words):
    status, _, error = command(*words)
    assert status == 2 and r"a\x1b[2Jb" in error and error.replace("\n", "").isprintable()


def test_so_is_an_error_in_python():
    with pytest.raises(ibm.UserError) as refusal:
        ibm.open(RAW)
    assert str(refusal.value).startswith(SPELLED)


@pytest.mark.slow
def test_so_is_what_a_failed_run_raised(command, tmp_path):
    (tmp_path / "rule.py").write_text(f"def rule(stock):\n    raise ValueError({RAW!a})")
    rule = 'phase.harvest.fleet.trawl = { rule = "python", function = "rule.py:rule", sets = "f" }'
    (tmp_path / "study.toml").write_text(STUDY + rule)
    for words in (["run", "study.toml"], ["status", "study.zarr", "--verbose"]):
        status, *said = command(*words)
        assert status == 1 and r"a\x1b[2Jb" in "".join(said) and "".join(said).replace("\n", "").isprintable()
    with pytest.warns(RuntimeWarning, match=r"a\\x1b\[2Jb"):
        ibm.run("study.toml")


def test_tables_and_the_bar_keep_their_own_escape_sequences(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, PlainStream(Terminal()))
    print_table(Table([RAW], [[RAW]], RAW))
    print_paragraph(RAW)
    bar = Display()
    bar.start(0, 2)
    bar.note(RAW)
    print(RAW, file=sys.stderr)
    bar.close()
    for said, times in ((sys.stdout.getvalue(), 4), (sys.stderr.getvalue(), 2)):
        assert said.count(SPELLED) == said.count(r"\x1b") == times and "\x1b[" in said and "\x1b[2J" not in said
