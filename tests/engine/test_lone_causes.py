"""The shortcuts for a cause of death that acts alone give the bits of the general steps."""

import numpy as np
import pytest
from stocks import ALL_RECORDS, SMALL_ARCTIC_COD, cell_of, live

from ibm.engine import death_steps
from ibm.engine.pack_and_run_steps import Instructions, Program
from ibm.engine.run import Run
from ibm.engine.yearly_steps import steps_of_year
from ibm.kernels import mortality, single_cause_deaths
from ibm.kernels.constants import DEATH
from ibm.kernels.machinery.pause_for_user_code import random_number_kernel
from ibm.kernels.step_arguments import BRIEF_TOTALS, WORK

SLOT = {"shape": "slot", "min_length": 40, "max_length": 70}
CASES = {
    "knife edge": {},
    "quota": {"fleet.feeding": {"assessment_sd": 0.2, "catch_condition": 1.1, "mature_availability": 0.37}},
    "slot": {"phase.projection.fleet.feeding": {"selectivity": SLOT, "max_quota_change": 0.1}},
    "both assessed": {"fleet.spawning.implementation_sd": 0.1, "fleet.feeding.assessment_lag": 1},
}


def takes_shortcuts(cell):
    return {call.step for call in steps_of_year(cell, cell.phases[-1])} & {
        single_cause_deaths.catch,
        single_cause_deaths.die_by_growth,
    }


@pytest.mark.parametrize(("kind", "shortcuts"), [({}, 2), ({"cohort_size": 101}, 1)], ids=["equal", "counted"])
@pytest.mark.parametrize("case", CASES)
def test_the_general_steps_give_the_same_bits(case, kind, shortcuts, monkeypatch):
    def results(shortcuts):
        cell = cell_of(SMALL_ARCTIC_COD, {"record": ALL_RECORDS} | CASES[case] | kind)
        assert len(takes_shortcuts(cell)) == shortcuts
        return live(cell).results(cell)

    fast = results(shortcuts)
    monkeypatch.setattr(death_steps, "_shortcut", lambda *_: None)
    np.testing.assert_equal(fast, results(shortcuts=0))


@pytest.mark.parametrize(
    "overrides",
    [
        {"size_at_death": "mid_year"},
        {"fleet.spawning.landing_length": 60, "fleet.feeding.landing_length": 60},
        {"fleet.spawning.f_measure": "fbar_ices", "fleet.feeding.availability": {"from_age": 0, "values": [0.5, 1]}},
    ],
)
def test_a_fleet_that_tells_more_fish_apart_takes_no_shortcut(overrides):
    assert takes_shortcuts(cell_of(SMALL_ARCTIC_COD, overrides)) == {single_cause_deaths.die_by_growth}


def test_the_same_fish_die_when_every_one_is_a_close_call():
    """In an ordinary run, too few are for it to show."""
    cell = cell_of(SMALL_ARCTIC_COD, {})
    founders, work = Run.found(cell, 0).population, np.zeros(1, WORK)
    chances = np.empty(len(founders), np.float32)
    random_number_kernel()(
        founders.stock.ctypes.data, work.ctypes.data, DEATH, False, chances.ctypes.data, len(chances)
    )
    founders.slots("genetic")[..., cell.traits.index("growth")][founders.slots("alive") != 0] = 105 * chances
    law = {"background_fraction": 0.0, "lethal_growth": 105.0}

    def survivors(*steps):
        population = founders.copy()
        Program(Instructions(list(steps), cell.columns)).advance(population, np.zeros(1, BRIEF_TOTALS))
        return population.slots("alive").copy()

    die = mortality.die(stream=DEATH, natural=True, fleets=[], fleet_count=0)
    in_general = survivors(mortality.risk_by_growth(**law), die)
    assert 0 < in_general.sum() < len(founders)
    np.testing.assert_array_equal(survivors(single_cause_deaths.die_by_growth(stream=DEATH, **law)), in_general)
