"""Finds a trait's mean that a phase changes, and that the fish of some cell would ignore."""

from ibm.study.cells import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.keys import ABSENT, CONTROL, Key, look_up


def _place_of_mean(cell: Cell, phase: Phase, trait: str) -> Key:
    in_phase, in_control = ((*at, "trait", trait, "mean") for at in (("phase", phase.name), CONTROL))
    is_of_control = phase.is_control and look_up(cell.document, in_control) is not ABSENT
    return in_control if is_of_control and look_up(cell.document, in_phase) is ABSENT else in_phase


class IgnoredMeans:
    """A phase may state the founders' mean. That later phases go back to the study's own is harmless, if none obeys."""

    def __init__(self) -> None:
        self._stated: set[Key] = set()
        self._ignored: set[Key] = set()
        self._obeyed: set[Key] = set()

    def add(self, cell: Cell) -> None:
        in_force = cell.phases[0].conditions.trait
        for phase in cell.phases[1:]:
            inherits = phase.conditions.genetics.is_inherited
            for name, trait in phase.conditions.trait.items():
                if trait.mean != in_force[name].mean:
                    key = _place_of_mean(cell, phase, name)
                    (self._ignored if inherits else self._obeyed).add(key)
                    if inherits and look_up(cell.document, key) is not ABSENT:
                        self._stated.add(key)
            in_force = in_force if inherits else phase.conditions.trait

    @property
    def mistake(self) -> Mistake | None:
        for key in sorted(self._stated | (self._ignored & self._obeyed)):
            control = ", while the others obey it: the difference is not evolution" if key in self._obeyed else ""
            return Mistake(
                key,
                f"differs from the phase before, and fish that inherit their genes ignore that{control}. Give the "
                f"founders' mean once, outside the phases, as {'.'.join(key[2:])}.",
            )
        return None
