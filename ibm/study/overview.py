"""The years and variables that a study's cells record between them."""

from ibm.study.cells import Cell
from ibm.study.mistakes import Mistake
from ibm.study.sweep import SCENARIO
from ibm.study.variables import Outline, Variable, check_own_records, outline_of, variables_in

TAKEN = ("replicate", "year", "age", "phase", "status", "cell", "variable")
_SOUGHT = ("evolution", "discount", SCENARIO)  # dimensions that the analyses look for by name


class Overview:
    def __init__(self) -> None:
        self._spans: set[tuple[int, int]] = set()
        self._outlines: dict[Outline, None] = {}  # in the order of the cells

    def add(self, index: int, cell: Cell) -> None:
        cell.ask(self._note)

    def _note(self, cell: Cell) -> None:
        self._spans.add((cell.years.start, cell.years.stop))
        self._outlines |= {outline_of(cell, phase): None for phase in cell.phases if phase.recorded or phase.restarts}

    def extend(self, later: "Overview") -> None:
        self._spans |= later._spans
        self._outlines |= later._outlines

    def years_and_variables(self) -> tuple[range, list[Variable]]:
        """Refuses cells that do not fit into one set of results."""
        if len(currencies := sorted({outline.currency for outline in self._outlines if outline.currency})) > 1:
            raise Mistake(("economy", "currency"), f"is both {' and '.join(currencies)}. Keep to one in a study.")
        check_own_records(self._outlines, (*TAKEN, *_SOUGHT))
        starts, stops = zip(*self._spans, strict=True)
        return range(min(starts), max(stops)), variables_in(self._outlines)
