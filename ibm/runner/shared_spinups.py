"""Finds the first phases that cells share, which are simulated only once, and adds up what the cells cost."""

import math
from collections import defaultdict
from collections.abc import Iterable

from ibm.engine.gene_pool import quartets_for
from ibm.engine.results_version import FIRST, results_version
from ibm.runner.time_estimates import individuals_of, seconds_of
from ibm.study import Cell
from ibm.study.equal_or_counted import for_fewer_individuals

Span = tuple[int, int, str]  # a recorded phase's first year, end and name


def _bytes_per_fish(cell: Cell) -> int:
    genome = cell.heredity.genome
    loci = genome.loci + genome.neutral + len(cell.settings.major_locus)
    return cell.columns.bytes_per_slot + 16 * quartets_for(loci)  # a quartet is four words


class SharedSpinups:
    """Gathers the phases and the costs of these cells. Times are for the reference processor."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self.individuals = self.population_bytes = 0
        self.remedy = ""  # that gives the largest cell fewer individuals
        self.results_version = FIRST
        self.longest_seconds = 0.0
        self.spans: list[list[Span]] = []  # by cell
        self._cells_after: dict[str, list[int]] = defaultdict(list)  # by beginning, like the next two
        self._parent: dict[str, str] = {}
        self._seconds: dict[str, float] = {}  # of its last phase
        self._after_empty_phase: set[str] = set()  # first beginnings, where a schedule opens with a phase of no years
        for index, cell in enumerate(cells):
            costs, spans = cell.ask(self._note)
            self.spans.append(spans)
            if not cell.scheduled[0].years:
                self._after_empty_phase.add(cell.beginning(1))
            for done, seconds in enumerate(costs):
                beginning = cell.beginning(done + 1)
                self._cells_after[beginning].append(index)
                self._parent[beginning], self._seconds[beginning] = cell.beginning(done), seconds

    def _note(self, cell: Cell) -> tuple[list[float], list[Span]]:
        costs = [seconds_of(cell, phase) for phase in cell.phases]
        self.longest_seconds = max(self.longest_seconds, sum(costs))
        if (individuals := individuals_of(cell)) > self.individuals:
            self.individuals, self.remedy = individuals, for_fewer_individuals(cell.settings)
        self.population_bytes = max(self.population_bytes, individuals * _bytes_per_fish(cell))
        self.results_version = max(self.results_version, results_version(cell))
        return costs, [(one.first_year, one.calendar.stop, one.name) for one in cell.phases if one.recorded]

    @property
    def seconds(self) -> float:
        """Gives the time of one replicate, in which shared phases are simulated once."""
        return math.fsum(self._seconds.values())

    @property
    def earlier_ends(self) -> int:
        """Counts the different populations that one replicate has at the ends of phases, except each cell's last."""
        return len(self._parent.keys() & self._parent.values()) + len(self._after_empty_phase)

    def branches(self) -> dict[str, range]:
        """Gives the shared first phases after which cells diverge, each with the range of cells that share it."""
        shared = {beginning: cells for beginning, cells in self._cells_after.items() if len(cells) > 1}
        parent = self._parent
        passed_through = {parent[b] for b, cells in shared.items() if cells == shared.get(parent[b])}
        return {one: range(cells[0], cells[-1] + 1) for one, cells in shared.items() if one not in passed_through}
