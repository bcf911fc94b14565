"""A run is copied from one with another trigger only where simulating it would give the same bits."""

from pathlib import Path

import numpy as np
import pytest
from runner.studies import assert_same_bits

import ibm
from ibm.results import chunk_grouping
from ibm.runner.checkpoints import Checkpoints
from ibm.runner.skip_equivalent_runs import EquivalentRuns

TRIGGER = "phase.harvest.fleet.trawl.b_trigger"
STUDY = {
    "base": "enberg2009",
    "replicates": 1,
    "superindividual": 20,
    "schedule": ["spinup", "harvest"],
    "phase.spinup.years": 40,
    "phase.spinup.fleet.trawl.f": {"0": 0, "38": 0.3},  # so that the SSB is lowest just before the triggers apply
    "phase.harvest.years": 8,
    "phase.harvest.fleet.trawl.f": 0.05,
    "sweep": {},
}
DEATHS = ["natural_death", "feeding_fishery", "spawning_fishery"]
SPAWNING_FIRST = {
    "order": ["census", "survey", "maturation", "growth", "spawning", DEATHS, "old_age", "ageing", "birth"]
}


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({}, True),
        (SPAWNING_FIRST, True),
        (SPAWNING_FIRST | {"spawning.f_before": 0.5}, True),
        ({"phase.spinup.recorded": False, "first_year": 40}, False),
        ({"fleet.trawl.assessment_sd": 1.0}, False),
    ],
)
def test_runs_whose_triggers_never_act_are_simulated_once(monkeypatch, changes, shares):
    ssb = ibm.run(STUDY | changes | {"phase.spinup.recorded": True, "first_year": 0}).ssb.values.ravel()
    triggers = np.unique(np.outer(ssb[-9:], [0.5, 1, 1.001])).tolist()
    study = STUDY | changes | {"sweep": {TRIGGER: [0.0, *triggers], "evolution": [True, False]}}
    simulated, whole_run = [], Checkpoints.whole_run
    monkeypatch.setattr(chunk_grouping, "FEWEST_CHUNKS", 1)
    monkeypatch.setattr(Checkpoints, "whole_run", lambda *given: simulated.append(given) or whole_run(*given))
    results = ibm.run(study, workers=1)
    assert (len(simulated) < results.status.size) == shares
    monkeypatch.setattr(EquivalentRuns, "remember", lambda *given: None)
    assert_same_bits(results, ibm.run(study, workers=1))
    assert len(np.unique(results.catch.sum("year"))) > 4


def test_an_argument_of_a_users_rule_is_no_trigger_whatever_its_name(monkeypatch):
    Path("own.py").write_text("def rule(stock, fleet):\n    return fleet['trawl']['b_trigger']")
    rule = {"rule": "python", "function": "own.py:rule", "sets": "f"}
    study = STUDY | {"sweep": {"phase.harvest.fleet.trawl.arguments.fleet.trawl.b_trigger": [0.1, 0.2]}}
    del study["phase.harvest.fleet.trawl.f"]
    monkeypatch.setattr(chunk_grouping, "FEWEST_CHUNKS", 1)
    low, high = ibm.run(study | {"phase.harvest.fleet.trawl": rule}, workers=1).catch.sel(year=40).values.ravel()
    assert low < high
