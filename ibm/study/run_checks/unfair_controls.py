"""Finds a stock without evolution that would differ from the evolving one for a reason other than evolution."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.founder_mean_and_variance import founding_sd
from ibm.study.key_lookup import Key
from ibm.study.schema import Conditions

CONTROL_INHERITANCE = ("without_evolution", "inheritance")
# What each control makes no use of.
_UNUSED = {
    "frozen": ("inheritance SD", "correlation"),
    "identical": ("inheritance SD", "expression SD", "correlation"),
    "not_inherited": ("correlation",),
}


def draws_around_the_means(phase: Phase) -> bool:
    """Tells whether the phase is a control whose newborns are like the founders, whatever the fish before them were."""
    return phase.is_control and phase.conditions.inheritance != "frozen"


def ignored_variation(cell: Cell) -> Iterator[Mistake]:
    """Finds a phase that changes an SD or a correlation which this form of control does not use."""
    for before, phase in pairwise(cell.phases):
        inheritance = phase.conditions.inheritance
        for what, key in _changes(before.conditions, phase.conditions) if phase.is_control else ():
            if what in _UNUSED.get(inheritance, ()):
                yield cell.mistake(
                    phase,
                    key,
                    f"the {what} changes at the start of the phase '{phase.name}', and the {inheritance} fish without "
                    f"evolution would ignore that. Keep it the same, or set `{'.'.join(CONTROL_INHERITANCE)}` to "
                    '"founders".',
                )


def _changes(then: Conditions, now: Conditions) -> Iterator[tuple[str, Key]]:
    if then.correlation != now.correlation:
        yield "correlation", ("correlation",)
    for name, trait in now.trait.items():
        pairs = zip(("inheritance SD", "expression SD"), then.trait[name].deviations(), trait.deviations(), strict=True)
        yield from ((what, ("trait", name)) for what, old, new in pairs if old != new)


def control_that_reverts(cell: Cell) -> Iterator[Mistake]:
    """Finds a control that draws newborns around the founders' means after the stock has evolved under fishing."""
    if not draws_around_the_means(cell.phases[-1]):
        return
    for phase in cell.phases:
        conditions = phase.conditions
        is_fished = any(np.any(fleet.is_open) for fleet in conditions.fleet.values())
        varies = any(founding_sd(cell, conditions, name) for name in conditions.trait)
        if conditions.inheritance == "parents" and is_fished and varies:
            yield Mistake(
                CONTROL_INHERITANCE,
                f"would turn the stock back to its founders' traits, after it has evolved under the fishing of the "
                f"phase '{phase.name}'. Set it to \"frozen\", or give an earlier `without_evolution.from_phase`.",
            )
