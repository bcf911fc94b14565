"""Looking at a store never executes its Python, and a study that is written from it says that it has some."""

import tomllib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from stocks import SMALL_COD

import ibm
from ibm.study import load_study
from ibm.study.toml_writing import study_text
from ibm.user_function import checked_function

TRAWL = "phase.harvest.fleet.trawl"
MARKING = "open('executed', 'w').close()\n\ndef rule(stock, f):\n    return f\n"
RULE = {"file": "theirs\x1b[2K.py", "name": "rule", "source": MARKING}
RULED = SMALL_COD | {"superindividual": 100, TRAWL: {"rule": "python", "sets": "f", "arguments": {"f": 0.1}}}
RATES = {f"{TRAWL}.arguments.f": [0.1, 0.2]}


@pytest.mark.parametrize(
    "keys", [{f"{TRAWL}.function": RULE, "sweep": RATES}, {"sweep": RATES | {f"{TRAWL}.function": [RULE]}}]
)
def test_a_shortlist_names_the_python_that_it_holds(keys, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    checked_function._loaded.cache_clear()
    ibm.run(RULED, tmp_path / "theirs.zarr", overrides=keys, workers=1)
    (tmp_path / "executed").unlink()
    checked_function._loaded.cache_clear()
    for line in ("status", "export theirs.csv", "hcr --shortlist short.toml"):
        name, *rest = line.split()
        status, _, said = command(name, "theirs.zarr", *rest)
        assert status == 0 and not (tmp_path / "executed").exists()
    warning = "It holds Python (theirs\\U0000001b[2K.py:rule)"
    assert warning in said.split("Run it")[0] and warning in (tmp_path / "short.toml").read_text().split("\n\n")[0]
    status, printed, _ = command("check", "short.toml")
    assert status == 0 and "Python     theirs\\x1b[2K.py:rule" in printed and (tmp_path / "executed").exists()


def test_a_study_without_python_has_no_word_of_it():
    assert "holds Python" not in study_text(load_study(SMALL_COD).document, sources={}, heading="")


@given(st.text('"\\\n\r\t a\x00\x7f\u202e\u00e5'))
@example(MARKING)
def test_a_written_source_can_be_read_line_by_line_and_is_the_same(source):
    document = {"process": {"mine": {"function": RULE | {"source": source}, "after": "census"}}}
    text = study_text(document, sources={}, heading="")
    assert tomllib.loads(text)["process"]["mine"]["function"]["source"] == source
    assert text.replace("\n", "").replace("\t", "").isprintable()
    assert source != MARKING or MARKING in text
