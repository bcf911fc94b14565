"""Finds numbers that cannot be meant: a percentage for a share, and a value that leaves its key without effect."""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

from ibm.biology.heritable_traits import RelativeTrait
from ibm.biology.recruitment import Curve
from ibm.parameters.age_tables import AgeTable
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Key

# Keys that take a share or a rate, and the values that are likelier to be percentages. "*" is any fleet.
_PERCENTAGES: dict[Key, tuple[float, float]] = {
    ("economy", "discount"): (1, math.inf),
    ("fleet", "*", "max_quota_change"): (2, 100),  # far more is a way to lift the cap in one cell of a sweep
    ("fleet", "*", "f"): (10, math.inf),
    ("fleet", "*", "selectivity", "values"): (10, math.inf),
    ("survey", "selectivity", "values"): (10, math.inf),
    ("mortality", "background"): (10, math.inf),
    ("mortality", "rates"): (10, 99),  # more is a way to kill every fish
    ("growth", "environment"): (10, math.inf),
}
_NEGLIGIBLE = 1e-4  # of the stock, in which an Allee effect would begin


def as_a_share(percentage: float) -> str:
    return f"is {percentage:g}, which means {100 * percentage:,.0f}%. For {percentage:g}%, write {percentage / 100:g}."


def percentages(cell: Cell) -> Iterator[Mistake]:
    """Finds a percentage in place of a share or a rate.

    That is a `discount` of 1 or more, a `max_quota_change` from 2 to 100, `mortality.rates` from 10 to 99 at every age,
    or an `f`, `mortality.background`, `growth.environment` or tabulated selectivity of 10 or more.
    """
    for phase, (pattern, (least, most)) in product(cell.phases, _PERCENTAGES.items()):
        for name in phase.conditions.fleet if "*" in pattern else [""]:
            key = tuple(name if word == "*" else word for word in pattern)
            value: Any = phase.conditions
            for word in key:
                value = value[word] if isinstance(value, dict) else getattr(value, word, None)
            value = value.values.min() if isinstance(value, AgeTable) else value  # larvae may truly die so fast
            if value is not None and least <= (highest := float(np.max(value))) <= most:
                yield cell.mistake(phase, key, as_a_share(highest))


def values_without_effect(cells: Iterable[Cell]) -> Iterator[Mistake]:
    """Finds a value that has no effect in any cell or phase. A sweep may well include one case without the effect.

    On a curve that counts eggs, `depensation` has no effect if it is under 1 / 10,000 both of 1 / `beta` and of the
    eggs that would replace the founders. A trait's `cv` has no effect if its mean is 0, and `survey.sample_size` has
    none in a phase that is not recorded.
    """
    futile: dict[Key, Mistake] = {}
    working: set[Key] = set()
    for cell in cells:
        for phase in cell.phases:
            for key, has_effect, problem in _effects(cell, phase):
                if has_effect:
                    working.add(key)
                elif key not in futile:
                    futile[key] = cell.mistake(phase, key, problem)
    yield from (mistake for key, mistake in futile.items() if key not in working)


def _effects(cell: Cell, phase: Phase) -> Iterator[tuple[Key, bool, str]]:
    """Gives each doubtful key that is set, whether it has an effect, and the problem if it has none."""
    conditions, curve = phase.conditions, phase.conditions.recruitment
    if isinstance(curve, Curve) and curve.spawn == "eggs" and curve.depensation:
        of_the_founders = np.max(curve.alpha) / cell.founder_fish
        yield (
            ("recruitment", "depensation"),
            curve.depensation * max(curve.beta, of_the_founders) >= _NEGLIGIBLE,
            f"is {curve.depensation:g} eggs, which is too few to have any effect on this stock. If you meant an SSB, "
            "multiply it by the eggs that a kg of SSB lays.",
        )
    if conditions.survey.largest_sample:
        problem = "samples no fish, because it is set only in phases with `recorded = false`."
        yield ("survey", "sample_size"), phase.recorded, problem
    for name, trait in conditions.trait.items():
        if isinstance(trait, RelativeTrait) and trait.cv:
            yield (
                ("trait", name, "cv"),
                trait.mean != 0,
                'is a share of a mean of 0, and so gives the trait no variation. Use `variation = "absolute"`, with '
                "`inheritance_sd` and `expression_sd`, or set `cv` to 0.",
            )
