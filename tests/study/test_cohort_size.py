"""`cohort_size` and `superindividual` replace each other, and a counted study refuses what needs equal individuals."""

import re
import tomllib

import pytest
from stocks import GENES, SMALL_COD, cell_of

from ibm import UserError
from ibm.runner.plan import make_plan
from ibm.study import load_study
from ibm.study.toml_writing import study_text

EQUAL = SMALL_COD | {"superindividual": 20}
COUNTED = {key: value for key, value in SMALL_COD.items() if key != "superindividual"} | {"cohort_size": 64}
DRAWN = {"uncertain": {"cohort_size": [16, 32]}}


def sizes(study):
    return [(cell.settings.superindividual, cell.settings.cohort_size) for cell in study.cells()]


@pytest.mark.parametrize(
    ("study", "overrides", "expected"),
    [
        (EQUAL, {"cohort_size": 8}, [(1, 8)]),
        (COUNTED, {"superindividual": 5}, [(5, None)]),
        (COUNTED, {"superindividual": 1}, [(1, None)]),
        (COUNTED, {"cohort_size": False}, [(1, None)]),
        (COUNTED, {"cohort_size": False, "superindividual": 5}, [(5, None)]),
        (EQUAL, {"cohort_size": False}, [(20, None)]),
        (EQUAL, {"sweep": {"cohort_size": [False, 8, 16]}}, [(20, None), (1, 8), (1, 16)]),
        (COUNTED, {"sweep": {"superindividual": [5, 10]}}, [(5, None), (10, None)]),
        (
            COUNTED,
            {"sweep": {"scenario": [{}, {"superindividual": 5}, {"cohort_size": 8}]}},
            [(1, 64), (5, None), (1, 8)],
        ),
        (EQUAL, DRAWN, [(1, 32)]),
        (COUNTED, {"uncertain": {"superindividual": [5, 10]}}, [(10, None)]),
    ],
)
def test_the_later_key_replaces_the_other(study, overrides, expected):
    loaded = load_study(study, {"sweep": {}} | overrides)
    assert sizes(loaded) == expected
    written = study_text(loaded.document, sources={}, heading="")
    assert sizes(load_study(tomllib.loads(written))) == expected


def test_a_file_replaces_the_key_of_its_base():
    assert set(sizes(load_study({"base": "eikeset2013", "cohort_size": 8}))) == {(1, 8)}


@pytest.mark.parametrize(
    ("study", "overrides", "message"),
    [
        (EQUAL | {"cohort_size": 8}, {"cohort_size": 16}, "^the study: cohort_size: is the alternative"),
        (EQUAL, {"cohort_size": 8, "superindividual": 1}, "^--set: cohort_size: is the alternative"),
        (EQUAL, {"sweep": {"cohort_size": [8], "superindividual": [5]}}, "sweep: cohort_size: is the alternative"),
        (EQUAL, {"sweep": {"scenario": [{"cohort_size": 8, "superindividual": 5}]}}, "is the alternative"),
        (EQUAL, {"sweep": {"scenario": [{"cohort_size": 8}], "superindividual": [5]}}, "is the alternative"),
        (EQUAL, {"uncertain": {"cohort_size": [8, 16], "superindividual": [5, 6]}}, "is the alternative"),
        (EQUAL | DRAWN, {"superindividual": 5}, "never be used, because each replicate draws `cohort_size`"),
        (EQUAL | DRAWN, {"sweep": {"superindividual": [5, 6]}}, "cannot vary .* draws `cohort_size`"),
        (EQUAL | {"sweep": {"cohort_size": [8, 16]}}, {"superindividual": 5}, "superindividual: would never be used"),
        (EQUAL, {"uncertain": {"cohort_size": {"from": 8, "to": 16}}}, "Add `step = 1`"),
        (COUNTED, {"phase.harvest.cohort_size": 8}, "a phase cannot change it"),
        (COUNTED, {"cohort_size": 1}, "cohort_size: must be"),
        (COUNTED, {"founders.number": 0.2}, "founders.number: gives no whole fish"),
        (COUNTED, {"genome.loci": 10}, "cohort_size: cannot go with `genome`.*Set `superindividual`"),
        (EQUAL | GENES, {"cohort_size": 8}, "^--set: cohort_size: cannot go with `major_locus`"),
    ],
)
def test_a_mistake_names_the_key(study, overrides, message):
    with pytest.raises(UserError, match=message):
        load_study(study, overrides)


def test_cells_share_a_beginning_only_if_their_individuals_are_alike():
    scenarios = [{"superindividual": 1}, {"cohort_size": False}, {"cohort_size": 8}, {}, {"cohort_size": 64}]
    study = load_study(COUNTED, {"sweep": {"scenario": scenarios}})
    _, every_fish, few, stated, restated = (cell.beginning(1) for cell in study.cells())
    assert len({every_fish, few, stated}) == 3
    assert stated == restated


def test_founders_have_one_individual_for_each_fish_up_to_the_cohort_size():
    at_age = {"source": "at_age", "age": 1, "numbers": [1e9, 64.2, 9.6, 0.2], "lengths": [9] * 4, "mature": [0] * 4}
    cell = cell_of(COUNTED, {"founders": at_age})
    assert cell.settings.founders.fish_by_age() == [10**9, 64, 10, 0]
    assert (cell.founder_count, cell.founder_fish) == (64 + 64 + 10, 1e9 + 74)
    cell = cell_of(COUNTED, {"founders": {"number": 175, "lengths": [5, 9, 12], "survival": 0.5}})
    assert cell.settings.founders.fish_by_age() == [100, 50, 25]
    assert cell.founder_count == 64 + 50 + 25


@pytest.fixture
def process(tmp_path):
    (tmp_path / "own.py").write_text("def nothing(fish, stock):\n    pass\n")
    return {"function": f"{tmp_path}/own.py:nothing", "after": "growth"}


@pytest.mark.parametrize("at", ["process.own", "phase.harvest.process.own"])
def test_a_process_of_a_counted_study_must_state_that_it_counts(process, at):
    load_study(EQUAL, {at: process})
    load_study(COUNTED, {at: process | {"counts": True}})
    with pytest.raises(UserError, match=f"{re.escape(at)}.counts: must be true with `cohort_size`.*fish.count"):
        load_study(COUNTED, {at: process})


def test_only_a_counted_study_reserves_the_name_count(process):
    own = {"process.own": process | {"counts": True, "states": {"count": 0}}}
    assert "count" in cell_of(EQUAL, own).states
    with pytest.raises(UserError, match=r"process\.own\.states\.count: with `cohort_size`"):
        load_study(COUNTED, own)


def test_the_plan_of_a_counted_study_follows_its_cohort_size_and_not_its_founders():
    def plan(cohort_size, fish):
        return make_plan(COUNTED, {"sweep": {}, "cohort_size": cohort_size, "founders.number": fish})

    small, large = plan(1000, 1e9), plan(100_000, 1e9)
    assert plan(1000, 1e12).individuals == small.individuals > 5 * small.study.cell(0).founder_count
    assert large.population_bytes == 100 * small.population_bytes and large.seconds > 10 * small.seconds
    assert plan(100_000, 500).individuals == 500
