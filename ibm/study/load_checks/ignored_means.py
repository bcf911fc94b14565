"""Finds a trait's mean that a phase changes, and that the fish of some cell would ignore."""

from collections.abc import Iterable, Iterator

from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import ABSENT, CONTROL, Key, look_up


def _place_of_mean(cell: Cell, phase: Phase, trait: str) -> Key:
    in_phase, in_control = ((*at, "trait", trait, "mean") for at in (("phase", phase.name), CONTROL))
    is_of_control = phase.is_control and look_up(cell.document, in_control) is not ABSENT
    return in_control if is_of_control and look_up(cell.document, in_phase) is ABSENT else in_phase


def ignored_means(cells: Iterable[Cell]) -> Iterator[Mistake]:
    """Finds the means that are ignored. The first phase may state the founders' mean, and later phases may then return
    to the study's own mean, as long as the fish of no cell follow that change.
    """
    stated, ignored, obeyed = set[Key](), set[Key](), set[Key]()
    for cell in cells:
        in_force = cell.phases[0].conditions.trait
        for phase in cell.phases[1:]:
            inherits = phase.conditions.genetics.is_inherited
            for name, trait in phase.conditions.trait.items():
                if trait.mean != in_force[name].mean:
                    key = _place_of_mean(cell, phase, name)
                    (ignored if inherits else obeyed).add(key)
                    if inherits and look_up(cell.document, key) is not ABSENT:
                        stated.add(key)
            in_force = in_force if inherits else phase.conditions.trait
    for key in sorted(stated | (ignored & obeyed)):
        control = ", while the other fish follow it, so the difference is not evolution" if key in obeyed else ""
        yield Mistake(
            key,
            f"differs from the phase before. Fish that inherit their genes ignore this change{control}. Give the "
            f"founders' mean once, outside the phases, as {'.'.join(key[2:])}.",
        )
