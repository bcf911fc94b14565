"""The defaults that a written study spells out, in each table and each of its variants.

A store resumes only the study that began it. So if `ibm hindcast` or `ibm stock` spelled out one more default, or
another value, they would write a study that their earlier stores refuse. List a new key in `_ADDED_KEYS` of
ibm/study/toml_writing.py. Add a line to written_defaults.jsonl for a new table or variant, and change no other line.
"""

import json
import tomllib
from pathlib import Path

import pytest

from ibm.study.toml_writing import study_text

TABLES = [json.loads(line) for line in Path(__file__).with_name("written_defaults.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", TABLES, ids=lambda case: " ".join([*case["table"], *case["stated"].values()]))
def test_a_written_study_states_the_same_defaults_as_before(case):
    document = case["stated"] or {"no_key": 0}  # an empty table would not be written
    for word in reversed(case["table"]):
        document = {word: document}
    written = tomllib.loads(study_text(document, sources={}, heading=""))
    for word in case["table"]:
        written = written.get(word, {})
    assert written == case["written"]
