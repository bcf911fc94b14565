"""Precedence, merging and phases."""

import pytest
from stocks import SMALL_COD, cell_of

from ibm import UserError
from ibm.study import load_study, parse_overrides

GEAR = "fleet.trawl.selectivity"


def during(cell, phase):
    return next(one.conditions for one in cell.phases if one.name == phase)


def test_each_layer_wins_over_the_one_before():
    def l50(*layers):
        return [phase.conditions.fleet["trawl"].selectivity.l50 for phase in cell_of(*layers).phases]

    file = {"base": "enberg2009", f"{GEAR}.l50": 70}
    assert l50("enberg2009") == [85, 85, 85]
    assert l50(file) == [70, 70, 70]
    assert l50(file, {f"{GEAR}.l50": 60}) == [60, 60, 60]
    assert l50(file | {"sweep": {f"{GEAR}.l50": [50]}}) == [50, 50, 50]
    assert l50(file | {f"phase.harvest.{GEAR}.l50": 40}, {f"{GEAR}.l50": 60}) == [60, 40, 60]
    assert l50(file | {f"phase.harvest.{GEAR}.l50": 40, "sweep": {f"{GEAR}.l50": [50]}}) == [50, 40, 50]


def test_the_sweep_wins_over_an_override_in_the_cells_that_it_sets():
    study = load_study({"base": "enberg2009", "sweep": {"scenario": [{"seed": 5}, {}]}}, {"seed": 3})
    assert [cell.settings.seed for cell in study.cells()] == [5, 3]


def test_bases_chain_by_relative_paths_and_keep_their_sweeps_to_themselves(tmp_path):
    (tmp_path / "common").mkdir()
    (tmp_path / "common/first.toml").write_text('base = "enberg2009"\nseed = 3\nreplicates = 2\n')
    (tmp_path / "common/second.toml").write_text('base = "first.toml"\nseed = 4\n[sweep]\nmax_age = [20, 30]\n')
    (tmp_path / "mine.toml").write_text('base = "common/second.toml"\n')
    study = load_study(tmp_path / "mine.toml")
    assert (study.seed, study.replicates, study.cell_count, study.cell(0).settings.max_age) == (4, 2, 1, 25)


def test_bases_in_a_circle_are_refused(tmp_path):
    (tmp_path / "a.toml").write_text('base = "b.toml"')
    (tmp_path / "b.toml").write_text('base = "a.toml"')
    with pytest.raises(UserError, match="circle"):
        load_study(tmp_path / "a.toml")


def test_tables_merge_but_lists_and_series_are_replaced():
    file = {"base": "eikeset2013", "founders.lengths": [5], "recruitment.temperature": {"1900": 1.0}}
    cell = cell_of(file)
    assert (cell.settings.founders.lengths, cell.settings.founders.survival) == ([5], 0.75)
    assert set(during(cell, "projection").recruitment.temperature) == {1.0}


def test_a_table_that_changes_its_variant_is_replaced_whole():
    cell = cell_of("enberg2009", {"growth": {"law": "linear", "gonad_cost": 1}})
    assert during(cell, "harvest").growth.year_sd == 0
    with pytest.raises(UserError, match="min_length: is missing"):
        load_study("eikeset2013", {"fleet.feeding.selectivity": {"shape": "slot", "max_length": 90}})


def test_a_new_rule_replaces_the_old_one_and_keeps_the_gear():
    cell = cell_of("eikeset2013", {"phase.projection.fleet.feeding": {"rule": "quota", "quota": 4e8}})
    fleet = during(cell, "projection").fleet["feeding"]
    assert (fleet.rule, fleet.selectivity.min_length, fleet.mature_availability) == ("quota", 45, 0.75)
    assert during(cell, "burnin").fleet["feeding"].f == 0.0943


@pytest.mark.parametrize(
    ("base", "key", "variant"),
    [
        ("enberg2009", f"{GEAR}.shape", "logistic"),
        ("enberg2009", "growth.law", "allometric"),
        ("enberg2009", "phase.harvest.fleet.trawl.rule", "f"),
        ("eikeset2013", "phase.projection.fleet.spawning.rule", "fraction"),
    ],
)
def test_naming_the_variant_that_already_holds_loses_nothing(base, key, variant):
    def described(cell):
        return [repr(phase.conditions) for phase in cell.phases]

    assert described(cell_of(base, {key: variant})) == described(cell_of(base))


@pytest.mark.parametrize("sweep", [{}, {"evolution": [True, False]}])
def test_false_removes_a_table_or_an_optional_key(sweep):
    file = {"base": "eikeset2013", "fleet.feeding.max_quota_change": 0.1, "sweep": sweep}
    cell = cell_of(file, {"fleet.spawning": False, "economy": False, "fleet.feeding.max_quota_change": False})
    assert cell.fleets == ("feeding",)
    for phase in cell.phases:
        assert phase.conditions.economy is None
        assert phase.conditions.fleet["feeding"].max_quota_change is None


def test_false_in_a_phase_removes_while_the_phase_lasts():
    cell = cell_of("enberg2009", {"phase.spinup.fleet.trawl": False})
    assert [list(phase.conditions.fleet) for phase in cell.phases] == [[], ["trawl"], ["trawl"]]


def test_first_year_is_that_of_the_first_recorded_year():
    assert [phase.calendar for phase in cell_of("eikeset2013").phases] == [range(1872, 1932), range(1932, 2101)]
    assert cell_of("enberg2009").years == range(600)


def test_a_phase_can_repeat_or_last_no_years():
    schedule = ["spinup", "harvest", "moratorium", "harvest"]
    cell = cell_of(SMALL_COD, {"schedule": schedule, "phase.moratorium.years": 0})
    assert [(phase.name, phase.first_year) for phase in cell.phases] == [
        ("spinup", 0),
        ("harvest", 30),
        ("harvest", 40),
    ]


@pytest.mark.parametrize(
    ("base", "inheritance"),
    [("enberg2009", ["parents", "frozen", "frozen"]), ("eikeset2013", ["founders", "founders"])],
)
def test_the_study_says_what_no_evolution_means(base, inheritance):
    cell = cell_of({"base": base, "evolution": False})
    assert [phase.conditions.inheritance for phase in cell.phases] == inheritance


@pytest.mark.parametrize(
    ("file", "overrides"),
    [
        ({"fleet.trawl.f": 0.5}, {}),
        ({}, {"fleet.trawl.f": 0.5}),
        ({"sweep": {"fleet.trawl.f": [0.5]}}, {}),
        ({"schedule": ["spinup", "harvest"], "phase.moratorium.years": 5}, {}),
        ({"schedule": ["spinup", "harvest"]}, {"phase.moratorium.years": 5}),
        ({"sweep": {"seed": [1, 2]}}, {"seed": 3}),
        ({"sweep": {f"{GEAR}": [{"shape": "knife_edge", "min_length": 50}]}}, {f"{GEAR}.l50": 60}),
        ({"sweep": {"fleet.trawl.max_quota_change": [0.1]}}, {"fleet.trawl.max_quota_change": False}),
    ],
)
def test_an_override_that_no_phase_would_see_is_refused(file, overrides):
    with pytest.raises(UserError, match="would never be used"):
        load_study({"base": "enberg2009"} | file, overrides)


def test_an_override_that_one_cell_sees_is_accepted():
    sweep = {"schedule": [["spinup", "harvest"], ["spinup", "harvest", "moratorium"]]}
    study = load_study({"base": "enberg2009", "sweep": sweep}, {"phase.moratorium.years": 5})
    assert [len(cell.years) for cell in study.cells()] == [250, 255]


def test_values_on_the_command_line_are_toml_or_bare_text():
    assignments = ["seed=3", "evolution = false", "title=a = b", 'schedule=["x"]', "f={1990=0.1}"]
    assert parse_overrides(assignments) == {
        "seed": 3,
        "evolution": False,
        "title": "a = b",
        "schedule": ["x"],
        "f": {"1990": 0.1},
    }


@pytest.mark.parametrize("assignments", [["seed"], ["seed="], ["=3"], ["seed=1", "seed=2"], ["schedule=[spinup]"]])
def test_a_malformed_assignment_is_refused(assignments):
    with pytest.raises(UserError, match="--set"):
        parse_overrides(assignments)
