"""Finds a gear that could catch none of the stock's fish, as when its lengths are in mm."""

import math
from collections.abc import Iterator

import numpy as np

from ibm.biology.founder_settings import DrawnFounders
from ibm.fishery.selectivity import Selectivity
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.founder_mean_and_variance import founding_moments
from ibm.study.key_lookup import Key
from ibm.study.schema import Conditions

LEAST_SELECTIVITY = 1e-4
_MARGIN = 2  # times the length of an average fish, for luck and evolution
_FASTEST = 4  # phenotypic SDs of growth above the mean
_LONGER_THAN_ANY_GEAR = 1e5  # cm
_LARVA = 2  # cm: a gear for nothing longer is in metres, even if the newborns start at 0


def gears_that_miss(cell: Cell) -> Iterator[Mistake]:
    """Finds an open fleet or a survey that selects under 1 in 10,000 fish at every length that the stock could have.

    That range leaves out larvae. It reaches twice the length of an average fish at `max_age` in the best years, or the
    length of a fish whose growth is 4 SDs above the mean. A study with saved founders or Python processes can have any
    lengths, and passes.
    """
    founders, phases = cell.settings.founders, [phase.conditions for phase in cell.phases]
    if not isinstance(founders, DrawnFounders) or cell.has_own_processes:
        return
    shortest = min(*founders.lengths, *(conditions.newborn.length for conditions in phases))
    longest = max(_MARGIN * max(founders.lengths), *(_longest(cell, conditions) for conditions in phases))
    shortest = max(shortest, min(_LARVA, longest / 100))
    for phase in cell.phases:
        for owner, gear in _gears_in_use(cell, phase):
            if not _selects(gear, shortest, longest):
                yield cell.mistake(
                    phase,
                    (*owner, "selectivity"),
                    f"catches no fish of this stock, whose lengths are {shortest:.3g} to {longest:,.0f} cm. "
                    "Give the gear's lengths in cm.",
                )


def _gears_in_use(cell: Cell, phase: Phase) -> Iterator[tuple[Key, Selectivity]]:
    for name, fleet in phase.conditions.fleet.items():
        if np.any(fleet.is_open) and not fleet.f_at_age:  # with it, each age meets its F however little is selected
            yield ("fleet", name), fleet.selectivity
    if cell.samples(phase) and (gear := phase.conditions.survey.selectivity):
        yield ("survey",), gear


def _selects(gear: Selectivity, shortest: float, longest: float) -> bool:
    """Tells whether the gear selects any fish. Its peak lies at a length that it states, or at an end."""
    stated = (np.ravel(value) for value in vars(gear).values() if isinstance(value, float | list | np.ndarray))
    lengths = np.unique(np.concatenate([[shortest, longest], *stated]).clip(shortest, longest))
    return any(np.max(gear.at(length)) >= LEAST_SELECTIVITY for length in lengths[::-1])


def _longest(cell: Cell, conditions: Conditions) -> float:
    """Gives a length that hardly any fish could exceed, even if every year were the best and there were no crowding."""
    growth, crowding, lengths = conditions.growth, conditions.crowding, []
    moments = {name: founding_moments(cell, conditions, name) for name in conditions.trait}
    try:
        food = float(np.max(growth.environment)) * math.exp(np.max(growth.warmth)) * crowding.in_an_empty_sea
        for sex in range(cell.settings.sexes):
            means = {name: both[sex][0] for name, both in moments.items()}
            sd = math.sqrt(moments["growth"][sex][1] + conditions.trait["growth"].deviations()[1] ** 2)
            for margin, intake in ((_MARGIN, means["growth"]), (1, means["growth"] + _FASTEST * sd)):
                lengths.append(margin * _final_length(conditions, means, food * max(0, intake), cell.settings.max_age))
    except OverflowError:
        return _LONGER_THAN_ANY_GEAR
    return min(max(lengths), _LONGER_THAN_ANY_GEAR)


def _final_length(conditions: Conditions, traits: dict[str, float], intake: float, max_age: int) -> float:
    length, gsi = conditions.newborn.length, 0.0
    correction, final_age = (getattr(conditions.growth, key, None) for key in ("correction", "final_age"))
    factors = np.atleast_2d(correction.at_every_age()).max(axis=0) if correction else np.ones(max_age + 1)
    for age in range(conditions.newborn.age, min(final_age or max_age, max_age) + 1):
        if conditions.maturation.is_due(traits, age, length):
            gsi = max(0, traits["gsi"])
        length = max(length, factors[age] * conditions.growth.length_after(length, intake, gsi, conditions.weight))
    return length
