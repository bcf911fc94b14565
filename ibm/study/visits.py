"""Shows every cell of a study to those who check it or learn from it."""

from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeAlias

from ibm.study.cells import Cell
from ibm.study.study import Study


class Visitor(Protocol):
    """It can be pickled, and holds no cell."""

    def add(self, index: int, cell: Cell) -> None: ...

    def extend(self, later: Self) -> None:
        """Takes in what a copy has learnt from the next cells."""


Visit: TypeAlias = Callable[[Study, Sequence[Visitor]], None]


def visit_in_turn(study: Study, visitors: Sequence[Visitor], cells: range | None = None) -> None:
    for index in range(study.cell_count) if cells is None else cells:
        cell = study.cell(index)
        for visitor in visitors:
            visitor.add(index, cell)
