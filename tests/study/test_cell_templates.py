"""A cell that is filled in from a template is the cell that its own document gives, and is refused as that would be."""

import operator
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest

from ibm import UserError
from ibm.engine.pack_and_run_steps import packed
from ibm.engine.yearly_steps import steps_of_year
from ibm.runner.plan import make_plan
from ibm.study import Cell, load_study
from ibm.study.cell_templates import Placeholder, PlaceholderReadError

SWEEP = {
    "phase.harvest.fleet.trawl.f": [0.1, 1, 0.3],
    "evolution": [True, False],
    "fleet.trawl.assessment_sd": [0, 0.2],
    "trait.gsi.mean": [0.2, 0.25],
}


def test_a_filled_cell_is_that_of_its_document():
    changes = {"phase.moratorium.restart": "equal_biomass", "phase.spinup.years": 0, "sweep": SWEEP}
    study = load_study("enberg2009", changes)
    for index, cell in enumerate(study.cells()):
        whole, place = Cell(cell.document), study.position(index)
        assert repr(cell.scheduled) == repr(whole.scheduled)
        assert [cell.beginning(done) for done in range(3)] == [whole.beginning(done) for done in range(3)]
        conditions = cell.phases[0].conditions
        trawl = conditions.fleet["trawl"]
        found = [trawl.f, cell.settings.evolution, trawl.assessment_sd, conditions.trait["gsi"].mean]
        assert found == [values[place[key]] for key, values in SWEEP.items()]
    assert len({cell.beginning(2) for cell in study.cells()}) == study.cell_count
    assert "quota_trawl" in [variable.name for variable in study.variables]  # which the first cell lacks


def test_a_drawn_cell_is_that_of_its_document_and_knows_its_planned_cell():
    uncertain = {"mortality.background": {"from": 0.08, "to": 0.12}, "trait.gsi.mean": {"from": 0.2, "to": 0.3}}
    sweep = {"phase.harvest.fleet.trawl.f": [0.1, 1, 0.3], "evolution": [True, False]}
    study = load_study("enberg2009", {"sweep": sweep, "uncertain": uncertain})
    for replicate, index in product(range(2), range(study.cell_count)):
        cell, whole = study.drawn_cell(index, replicate), study.as_drawn(study.cell(index), replicate)
        for one, other in ((cell, whole), (cell.evolving, whole.evolving)):
            assert (one.document, repr(one.scheduled)) == (other.document, repr(other.scheduled))
            assert other.beginning(2) == one.beginning(2) != one.planned.beginning(2) == other.planned.beginning(2)


@pytest.mark.parametrize(
    "sweep",
    [
        {"phase.harvest.fleet.trawl.f": [0.1, 0, 0.3], "fleet.trawl.assessment_sd": [0.1, 0, 0.2]},
        {"trait.gsi.mean": [0.2, 0.25, 0.3], "mortality.background": [0.1, 0.2]},
        {"survey.biomass_from_age": [1, 2, 3], "growth.year_sd": [0, 0.1]},
    ],
)
def test_a_filled_cell_shares_only_the_steps_that_no_swept_number_sets(sweep):
    def steps(cell):
        return packed(steps_of_year(cell, cell.phases[1]), cell.columns)

    cells = list(load_study("enberg2009", {"sweep": sweep}).cells())
    for cell in cells:
        for found, whole in zip(steps(cell), steps(Cell(cell.document)), strict=True):
            assert (found.step, found.given.tobytes()) == (whole.step, whole.given.tobytes())
    assert any(one is other for one, other in zip(steps(cells[-1]), steps(cells[-2]), strict=False))


@pytest.mark.parametrize(
    "last",
    [
        {"trait.gsi.mean": 0.3, "fleet.trawl.assessment_lag": 2},
        {"trait.gsi.mean": 0.3, "fleet.trawl.assessment_lag": 1, "fleet.trawl.max_f": 5},
        {"trait.gsi.mean": 0.3},
    ],
)
def test_a_scenario_is_that_scenario_alone_whatever_the_others_hold(last):
    scenarios = [{"trait.gsi.mean": mean, "fleet.trawl.assessment_lag": 1} for mean in (0.1, 0.2)]
    cell = load_study("enberg2009", {"sweep": {"scenario": [*scenarios, last]}}).cell(2)
    alone = load_study("enberg2009", {"sweep": {}} | last).cell(0)
    assert (cell.document, repr(cell.phases)) == (alone.document, repr(alone.phases))


def test_a_grid_of_rules_is_not_resolved_cell_by_cell():
    sweep = {f"phase.projection.fleet.feeding.{key}": list(range(10)) for key in ("f", "b_trigger")}
    with patch.object(Cell, "check", autospec=True, side_effect=Cell.check) as check:
        assert make_plan("eikeset2013", {"sweep": sweep}).layout.cells == 100
    assert check.call_count == 2  # the first cell, and the template


@pytest.mark.parametrize(
    ("sweep", "others"),
    [
        ({"phase.harvest.fleet.trawl.f": [0.1, 0.2, -1]}, {}),
        ({"survey.fbar_from_age": [1, 2, 6], "survey.fbar_to_age": [9, 8, 5]}, {}),  # within a table, and only together
        ({"trait.gsi.mean": [0.2, 0.1, 0]}, {}),  # among the conditions
        ({"max_age": [30, 12], "survey.biomass_from_age": [1, 2, 13]}, {}),  # with the settings, and only together
        ({"scenario": [{"fleet.trawl.assessment_lag": lag} for lag in (0, 1, 1.0)]}, {}),
        ({"phase.harvest.fleet.trawl.f": [0.1, 0.2, -1]}, {"phase.harvest.years": 0}),
        ({"survey.fbar_from_age": [1, 2, 6]}, {"without_evolution.conditions.survey.fbar_to_age": 5}),  # never run
    ],
)
def test_a_mistake_in_the_last_cell_alone_is_told_as_if_that_were_the_only_one(sweep, others):
    def refusal(sweep):
        with pytest.raises(UserError) as refused:
            load_study("enberg2009", others | {"sweep": sweep})
        return str(refused.value)

    assert refusal(sweep) == refusal({key: values[-1:] for key, values in sweep.items()})
    for key, values in sweep.items():
        load_study("enberg2009", others | {"sweep": sweep | {key: values[:-1]}})


@pytest.mark.parametrize("key", ["phase.moratorium.crowding.law", "fleet.trawl.rule", "fleet.trawl.selectivity.shape"])
def test_numbers_that_are_swept_for_a_variant_are_refused_by_name(key):
    with pytest.raises(UserError, match=key.rpartition(".")[2]):
        load_study("enberg2009", {"sweep": {key: [0, 1]}})


@pytest.mark.parametrize(
    "look", [bool, float, hash, str, format, np.any, np.max, operator.neg, lambda x: x in (0, 1), lambda x: x > 0]
)
def test_no_look_at_a_placeholder_goes_unnoticed(look):
    with pytest.raises((PlaceholderReadError, TypeError)):
        bool(look(Placeholder(0.0)))
