"""Whatever is written, a study is refused with a user's error, or else it runs and its counts are numbers."""

import contextlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from stocks import ALL_RECORDS, SMALL_ARCTIC_COD, SMALL_COD, TANK, live

from ibm import UserError
from ibm.study import load_study
from ibm.study.key_lookup import TableSchema, field_at, leaves, look_up, table_at
from ibm.study.run_checks import first_refusal

EVERY_KIND = Path(__file__).parent / "format1/study.toml"
STUDIES = [
    load_study(SMALL_COD, {"superindividual": 100, "record": ALL_RECORDS}),
    load_study(SMALL_ARCTIC_COD, {"superindividual": 4e6, "record": ALL_RECORDS}),
    load_study(TANK, {"superindividual": 200, "phase.only.years": 5, "recruitment.recruits": 1e4}),
    load_study(EVERY_KIND, {"sweep": {}, "superindividual": 100}),
]
MOST_INDIVIDUALS = 50_000
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

numbers = st.sampled_from(
    [0, 1, 2, -1, 0.5, 3, 20, 100, 250, 1000, 1e-30, 1e-9, 1e-6, 0.05, 1e4, 1e6, -1e6, 1e12, 1e18]
)
words = st.sampled_from(
    [
        *("", "a.b", "harvest", "trawl", "quota", "slot", "linear", "age", "saved", "frozen", "identical", "relative"),
        *("file", "from", "to", "step", "name", "2000", "law", "years", "f", "values", "source", "nul\0", "x.py:f"),
    ]
)
anything = st.recursive(
    numbers | words | st.booleans() | st.floats() | st.integers() | st.none() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=5,
)


@st.composite
def keys(draw, document):
    """A walk down the schema, which may stop at a table."""
    key = draw(st.sampled_from([(), ("phase", document["schedule"][-1])]))
    while True:
        table, there = table_at(key) or TableSchema(), look_up(document, key[2:] if key[:1] == ("phase",) else key)
        key += (draw(st.sampled_from([*table.fields, *(there if isinstance(there, dict) else ()), "other"])),)
        if not table_at(key) or draw(st.integers(0, 4)) == 0:
            return ".".join(key)


@st.composite
def any_changes(draw):
    study, overrides = draw(st.sampled_from(STUDIES)), {}
    for key in draw(st.lists(keys(study.document), min_size=1, max_size=2)):
        value = draw(anything)
        overrides |= draw(
            st.sampled_from(
                [{key: value}, {f"sweep.{key}": [value]}, {f"sweep.{key}": value}, {"sweep.scenario": [{key: value}]}]
            )
        )
    return study, overrides


@st.composite
def extreme_numbers(draw):
    """Each change is kept only if it is accepted, so that many extremes meet in one study."""
    study = draw(st.sampled_from(STUDIES))
    numeric = [".".join(key) for key, value in leaves(study.document) if type(value) in (int, float) and field_at(key)]
    for key in draw(st.lists(st.sampled_from(numeric), min_size=3, max_size=10)):
        with contextlib.suppress(UserError):
            study = load_study(study, {key: draw(numbers)})
    return study


def assert_it_runs(study):
    assert "\n" not in str(first_refusal(study))  # which must cope with any study, and leaves the engine to do so too
    for cell in study.cells():
        if cell.founder_count > MOST_INDIVIDUALS or sum(phase.years for phase in cell.phases) > 400:
            continue
        try:
            with patch("ibm.engine.population.MAX_INDIVIDUALS", MOST_INDIVIDUALS), np.errstate(all="raise"):
                results = live(cell).results(cell)
        except UserError as error:
            assert "The stock has grown to" in str(error)
            continue
        recorded = np.concatenate([phase.calendar for phase in cell.phases if phase.recorded]) - cell.years.start
        for name, values in results.items():
            assert not np.isinf(values).any(), name
        for name in ("abundance", "biomass", "ssb", "recruits", "catch"):
            assert (results[name][recorded] >= 0).all(), name


def check_any_changes(changes):
    try:
        study = load_study(*changes)
    except UserError as error:
        assert "\n" not in str(error)
    else:
        assert_it_runs(study)


def by_tier(quick, slow, full_size):
    longer = pytest.param(slow, marks=pytest.mark.slow), pytest.param(full_size, marks=pytest.mark.full_size)
    return pytest.mark.parametrize("examples", [quick, *longer])


@by_tier(100, 1000, 5000)
def test_any_value_of_any_key(examples):
    settings(SEEDED, max_examples=examples)(given(any_changes())(check_any_changes))()


@by_tier(40, 200, 1000)
def test_extreme_numbers(examples):
    settings(SEEDED, max_examples=examples)(given(extreme_numbers())(assert_it_runs))()


@settings(SEEDED, max_examples=60)
@given(
    st.integers(0, 3000), st.integers(0, 40), st.binary(max_size=3) | st.sampled_from([b"\n", b"[", b".", b'"', b"="])
)
@example(0, 10_000, b"")
def test_any_damage_to_a_file(tmp_path_factory, start, length, inserted):
    path, text = tmp_path_factory.getbasetemp() / "damaged.toml", EVERY_KIND.read_bytes()
    for name in ("effort.csv", "rule.py"):
        text = text.replace(name.encode(), EVERY_KIND.with_name(name).as_posix().encode())
    path.write_bytes(text[:start] + inserted + text[start + length :])
    try:
        study = load_study(path)
    except UserError as error:
        assert str(error).startswith(str(path))
    else:
        assert study.variables
