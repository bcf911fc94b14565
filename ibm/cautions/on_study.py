"""Finds the cautions on a study that are known before it has run."""

from collections.abc import Iterator, Sequence

from ibm.cautions.caution import Caution
from ibm.study import Cell, Study


def cautions_of_study(study: Study) -> list[Caution]:
    return cautions_of_cells([study.cell(index) for index in study.representative_cells])


def cautions_of_cells(cells: Sequence[Cell]) -> list[Caution]:
    own = dict.fromkeys(Caution(" ".join(caution.split())) for cell in cells for caution in _own(cell))
    return [*own, *_identical_control(cells)]


def _own(cell: Cell) -> Iterator[str]:
    yield from cell.settings.cautions or ()
    for fleet in (fleet for phase in cell.phases for fleet in phase.conditions.fleet.values()):
        if fleet.new_gear_caution and fleet.selectivity.correction is None:
            yield fleet.new_gear_caution


def _identical_control(cells: Sequence[Cell]) -> Iterator[Caution]:
    """Gives a caution if a control of identical fish is compared with fish that vary. Alone, it is a sound model."""
    last = [cell.phases[-1] for cell in cells]
    is_identical = any(phase.is_control and phase.conditions.inheritance == "identical" for phase in last)
    evolving = (trait for phase in last if not phase.is_control for trait in phase.conditions.trait.values())
    if is_identical and any(any(trait.deviations()) for trait in evolving):
        yield Caution(
            "The fish without evolution are identical, so whole cohorts cross a size limit at once, and the effect of "
            'evolution can come out with the wrong sign. Set `without_evolution.inheritance` to "founders".'
        )
