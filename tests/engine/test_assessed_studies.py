"""Writing a study of an assessed stock: tables, the control's own conditions, and what is refused."""

import re
import tomllib

import numpy as np
import pytest
from engine.assessed import ASSESSED, ORDER
from stocks import TANK, cell_of, simulate

import ibm
from ibm.analysis import hcr, impact, recovery
from ibm.analysis.cached_analyses import ImpactAssessment
from ibm.cautions.on_study import cautions_of_study
from ibm.report.results_page import page_of_results
from ibm.results.fishing_periods import fishing_spells
from ibm.study import load_study
from ibm.study.toml_writing import study_text
from ibm.support.errors import UserError

CONTROL = "without_evolution.conditions"
LATE_SPAWNING = ["census", "maturation", "survey", "growth", ORDER[6], "spawning", "birth", "old_age", "ageing"]
EARLY_AGEING = ["census", "maturation", "spawning", "ageing", "birth", "survey", "growth", ORDER[6], "old_age"]


def rates(values, from_age=0, **more):
    return {"mortality.rates": {"from_age": from_age, "values": values, **more}}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (rates([0.2], 1), "mortality.rates: starts at age 1, and `natural_death` can meet fish of age 0"),
        ({"spawning.m_before": {"from_age": 2, "values": [1]}}, "`spawning` can meet fish of age 1"),
        (rates({"1990": [0.2]}), "mortality.rates: the table gives 1990 to 1990 and has no full row for 1991"),
        (rates({"1990": [0.2], "1991": [0.2, 0.1]}), "mortality.rates.values: has 2 ages in 1991, and 1 in 1990"),
        (rates({"first": [0.2]}), "'first' is not a whole year"),
        (rates([0.2, -1]), "must be from 0 to 1000, not -1 at age 1"),
        (rates([]), "mortality.rates.values: must be a list of numbers"),
        (rates([0.2], 1, younger=-1), "mortality.rates.younger: must be from 0"),
        (rates([0.2], yonger=0), "mortality.rates.yonger: unknown key"),
        (rates([0.2], column="m"), "needs a `file`"),
        ({"mortality.rates": {"values": [0.2]}}, "mortality.rates.from_age: is missing"),
        ({"mortality.rates": [0.2]}, "mortality.rates: must be a number, `{ from_age"),
        ({"mortality.rates": {"1990": 0.2}}, "mortality.rates: is by age"),
        ({"mortality.reference_growth": False}, "mortality.reference_growth: is missing"),
        ({"fleet.trawl.availability": 1}, "fleet.trawl.availability: cannot go with `f_at_age`"),
        ({"fleet.trawl.selectivity": {"shape": "knife_edge", "min_length": 40}}, "selectivity: has a size limit"),
        ({"fleet.trawl.selectivity": {"shape": "slot", "min_length": 0, "max_length": 60}}, "has a size limit"),
        ({"fleet.trawl": {"rule": "escapement", "escapement": 1e3}}, "fleet.trawl.f_at_age: holds rates"),
        ({"sweep.evolution": [True, False], "growth.slowing": 0.3}, "growth.slowing: would change only the evolving"),
        ({"sweep": {"evolution": [True, False], "trait.growth.mean": [12, 15]}}, "would change only the evolving"),
        ({"size_at_death": 1.5}, "size_at_death: must be"),
        ({"size_at_death": "midyear"}, "'mid_year'"),
        ({"spawning.f_before": 2}, "spawning.f_before: must be from 0 to 1"),
        ({"order": LATE_SPAWNING}, "spawning.f_before: needs `feeding_fishery` after `spawning`"),
        ({"order": LATE_SPAWNING, "spawning.f_before": 0}, "spawning.m_before: needs `natural_death` after"),
        ({"order": EARLY_AGEING}, "Move `ageing`"),
        ({"order": ORDER[::-1]}, "must have census, growth in that order"),
        ({"founders.mature": [0]}, "founders.mature: has 1 ages, and `numbers` has 4"),
        ({"founders.numbers": [0] * 4}, "founders.numbers: are all 0"),
        ({"founders.age": 6}, "founders.numbers: reach age 9"),
        ({"superindividual": 1e6}, "makes 0 individuals of `founders.numbers`"),
        ({f"{CONTROL}.growth.slowin": 0}, f"{CONTROL}.growth.slowin: unknown key"),
        ({f"{CONTROL}.trait.gsi.cv": 6}, f"{CONTROL}.trait.gsi.cv: must be at most 1"),
        ({f"{CONTROL}.inheritance": "frozen"}, f"{CONTROL}.inheritance: would never be used"),
        ({f"{CONTROL}.newborn.age": 8}, f"{CONTROL}.newborn.age: must be at most 7"),
        ({f"{CONTROL}.maturation.law": "age"}, f"{CONTROL}.maturation.youngest: is missing"),
        ({f"{CONTROL}.fleet.seine": ASSESSED["fleet"]["nets"]}, f"{CONTROL}.fleet.seine: a phase cannot add"),
        ({f"{CONTROL}.mortality.rates": {"from_age": 0, "values": {"1": [0]}}}, f"{CONTROL}.mortality.rates: the t"),
        ({CONTROL: 3}, f"{CONTROL}: must be a table"),
        ({"evolution": False, "growth.slowing": 0.3}, f"`evolution` is false, and `{CONTROL}` replaces it"),
        (
            {f"{key}.crowding.rate": 0 for key in (CONTROL, "phase.early", "phase.late")},
            f"{CONTROL}.crowding.rate: would never be used",
        ),
    ],
)
def test_a_mistake_is_refused_by_its_key(overrides, message):
    with pytest.raises(UserError, match=re.escape(message)):
        load_study(ASSESSED, overrides)


@pytest.mark.parametrize("table", ["growth", "mortality"])
def test_a_temperature_needs_its_effect(table):
    with pytest.raises(UserError, match=f"{table}.temperature_effect: is missing"):
        load_study(TANK, {f"{table}.temperature": 3})


def test_a_phase_replaces_a_table_whole():
    late = {"phase.late.mortality.rates": {"from_age": 0, "values": [0.1, 0.3]}}
    table = cell_of(ASSESSED, late).phases[1].conditions.mortality.rates
    assert (table.younger, table.at_every_age()[:3].tolist()) == (None, [0.1, 0.3, 0.3])


def test_a_row_of_zeros_is_a_year_without_fishing():
    f_at_age = {"from_age": 0, "values": {"0": [0, 0.2], "1": [0, 0], "2": [0.1, 0]}}
    fleet = {"f": 1, "f_at_age": f_at_age, "selectivity": {"l50": 60, "steepness": 0.1}}
    assert fishing_spells(cell_of(TANK, {"fleet.a": fleet, "phase.only.years": 3})) == [range(1), range(2, 3)]


def test_a_table_from_a_file_is_kept_in_the_study(tmp_path):
    file = tmp_path / "m.csv"
    file.write_text("year,2,3\n0,0.3,0.2\n1,0.4,0.1\n2,,0.1\n")
    mortality = {"mortality": {"law": "at_age", "rates": {"file": str(file), "younger": 0.5}}}
    with pytest.raises(UserError, match="no full row for 2"):
        load_study(TANK, mortality | {"phase.only.years": 3})
    document = load_study(TANK, mortality | {"phase.only.years": 2}).document
    file.write_text("year,2,4\n0,0.3,0.2\n")
    with pytest.raises(UserError, match="ages 2 to 4, but not 3"):
        load_study(TANK, mortality)
    table = cell_of(tomllib.loads(study_text(document, sources={}, heading="M"))).phases[0].conditions.mortality.rates
    assert table.at_every_age()[:, 1:5].tolist() == [[0.5, 0.3, 0.2, 0.2], [0.5, 0.4, 0.1, 0.1]]


def test_a_written_study_has_a_year_on_each_line_and_reads_back():
    series = {str(year): 20_000 + year for year in range(1990, 2002)}
    long = {"recruitment.recruits": series, f"{CONTROL}.recruitment.recruits": series, "cautions": ["Guess. " * 9] * 2}
    study = load_study(ASSESSED, long)
    sources = {"mortality.rates": "table 3", f"{CONTROL}.growth.slowing": "fitted"}
    text = study_text(study.document, sources=sources, heading="Cod")
    for line in (r"rates\.from_age = 1 .*\(table 3\)", r"rates\.values\.1992 = \[0.4, 0.2]", r"recruits\.1991 = 21991"):
        assert re.search(f"^{line}$", text, re.MULTILINE)
    assert re.search(r"^growth\.slowing = 0.05 .*\(fitted\)$", text, re.MULTILINE) and "cautions = [ " in text
    for evolution in (True, False):
        ours, theirs = (cell_of(one, {"evolution": evolution}) for one in (study, tomllib.loads(text)))
        assert repr(ours.phases[0].conditions) == repr(theirs.phases[0].conditions)
        assert ours.settings == theirs.settings


def test_the_controls_conditions_lie_between_the_study_and_its_phases():
    def slowing(overrides):
        return [phase.conditions.growth.slowing for phase in cell_of(ASSESSED | {"evolution": False}, overrides).phases]

    assert slowing({"evolution": True}) == slowing({CONTROL: False}) == [0.1, 0.1]
    assert slowing({"phase.late.growth.slowing": 0.2}) == [0.05, 0.2]
    assert slowing({"without_evolution.from_phase": "late"}) == [0.1, 0.05]


@pytest.mark.parametrize(
    "mend", [{f"{CONTROL}.growth.slowing": 0.05}, {"sweep.evolution": [True]}, {CONTROL: False}], ids=str
)
def test_an_override_of_both_stocks_or_of_the_only_one_is_taken(mend):
    study = load_study(ASSESSED, {"sweep.evolution": [True, False], "growth.slowing": 0.3} | mend)
    assert study.cell(0).phases[0].conditions.growth.slowing == 0.3


@pytest.mark.slow
def test_only_the_effect_of_evolution_is_refused_for_a_control_with_its_own_conditions():
    study = load_study(ASSESSED, {"sweep.evolution": [True, False], "superindividual": 4, "replicates": 2})
    results = simulate(study)
    np.testing.assert_allclose(
        results.mean_growth.isel(year=0).mean("replicate"), [14, 13], atol=4 * 1.12 / 20_000**0.5
    )
    assert not cautions_of_study(study) and not results.cautions
    for analysis in (impact, hcr, ibm.plot.impact):
        with pytest.raises(UserError, match=r"differ in more than evolution.*future\.toml"):
            analysis(results)
    assert "delay" not in recovery(results)
    page = page_of_results(results)
    assert not page.cautions and "without it, evolution" not in repr(page.sections[0])
    assert "future.toml" in repr(page.sections) and "The impact of evolution" not in repr(page.sections)
    curve = {"law": "beverton_holt", "spawn": "ssb", "alpha": 100, "beta": 0.005}
    assert not impact(simulate(study, {CONTROL: False, "recruitment": curve})).cautions


@pytest.mark.slow
def test_given_recruits_give_no_advice_and_a_replayed_series_no_impact():
    sweep = {"evolution": [True, False], "fleet.trawl.f": [0.5, 1, 1.5]}
    study = load_study(ASSESSED, {CONTROL: False, "sweep": sweep, "superindividual": 4})
    series = {str(year): 1e4 + 1e3 * i for i, year in enumerate(study.cell(0).years)}
    steady, replayed = (simulate(study, {"recruitment.recruits": one}) for one in (1e4, series))
    for results in (steady, replayed):
        for analysis in (hcr, ibm.analysis.msy, ibm.analysis.reference_points):
            with pytest.raises(UserError, match=r"however few spawn.*future\.toml"):
                analysis(results)
    assessment = ImpactAssessment.of(steady)
    assert assessment.shifts is None and assessment.differences.difference.notnull().any()
    with pytest.raises(UserError, match="recruits of one history"):
        impact(replayed)
