"""What running a study involves: the layout of its results, the beginnings that its cells share, and its cost."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ibm.engine.results_version import FIRST, results_version
from ibm.errors import UserError
from ibm.results.layout import Layout, Quantity
from ibm.results.wording import count, size
from ibm.study import Cell, Study, load_study
from ibm.study.ignored import IgnoredMeans
from ibm.study.mistakes import Mistake

Source = str | Path | Mapping[str, Any] | Study

SECONDS_PER_INDIVIDUAL_YEAR = 1.1e-8
SECONDS_PER_YEAR = 2e-5
SECONDS_PER_RUN = 3e-3
COST_OF_OWN_PROCESSES = 3  # times that, for a function of a few lines
BYTES_PER_PROCESS = 300e6  # Python, numba and the kernels
POPULATIONS_HELD = 4  # the living one, its room to grow, and shared beginnings


@dataclass(frozen=True)
class Plan:
    study: Study
    layout: Layout
    branches: dict[str, list[int]]  # the beginnings after which cells part ways, and those cells
    seconds: float  # on one core, if every stock stays at its founding size
    longest_run_seconds: float
    individuals: int  # in the largest founding population
    population_bytes: int
    results_version: int
    mistake: Mistake | None  # that an earlier release let through, so that its stores must still open

    def wall_seconds(self, workers: int) -> float:
        runs = self.layout.runs
        return max(self.longest_run_seconds, self.seconds / runs * math.ceil(runs / workers))

    @property
    def worker_bytes(self) -> float:
        return BYTES_PER_PROCESS + POPULATIONS_HELD * (self.population_bytes + self.layout.bytes_per_run)

    @property
    def result_bytes(self) -> int:
        return self.layout.runs * self.layout.bytes_per_run

    @property
    def disk_bytes(self) -> int:
        """Before compression."""
        return self.result_bytes + self.study.keep_population * self.layout.runs * self.population_bytes

    def check(self) -> None:
        """Refuses a study that must not be simulated."""
        if self.mistake:
            raise UserError(f"{self.study.name}: {self.mistake}")

    def check_memory(self, available: int) -> None:
        if self.worker_bytes <= available:
            return
        if self.population_bytes > self.layout.bytes_per_run:
            cause = f"its {count(self.individuals, 'simulated individual')}. Raise `superindividual`"
        else:
            cause = f"its {count(len(self.layout.years), 'recorded year')}. Record fewer `years`"
        raise UserError(
            f"{self.study.name}: one run needs about {size(self.worker_bytes)} of memory, and there are "
            f"{size(available)}, because of {cause}, or use a larger machine."
        )


class _Itineraries:
    """What the cells go through, gathered one cell at a time."""

    def __init__(self) -> None:
        self.cells = 0
        self.individuals = self.population_bytes = 0
        self.results_version = FIRST
        self.means = IgnoredMeans()
        self.longest_seconds = 0.0
        self.phase_names: dict[str, int] = {}
        self.spans: list[tuple[int, int, int, int]] = []  # as in a layout, but in calendar years
        self.cells_after: dict[str, list[int]] = defaultdict(list)  # by beginning, like the next two
        self.parent: dict[str, str] = {}
        self.seconds: dict[str, float] = {}  # of its last phase

    def add(self, cell: Cell) -> None:
        year_seconds = SECONDS_PER_YEAR + SECONDS_PER_INDIVIDUAL_YEAR * cell.founder_count
        year_seconds *= COST_OF_OWN_PROCESSES if cell.has_own_processes else 1
        for done, phase in enumerate(cell.phases):
            beginning = cell.beginning(done + 1)
            self.cells_after[beginning].append(self.cells)
            self.parent[beginning], self.seconds[beginning] = cell.beginning(done), year_seconds * phase.years
            if phase.recorded:
                name = self.phase_names.setdefault(phase.name, len(self.phase_names))
                self.spans.append((self.cells, phase.first_year, phase.first_year + phase.years, name))
        self.individuals = max(self.individuals, cell.founder_count)
        self.population_bytes = max(self.population_bytes, cell.founder_count * cell.columns.bytes_per_slot)
        self.longest_seconds = max(self.longest_seconds, year_seconds * sum(phase.years for phase in cell.phases))
        self.results_version = max(self.results_version, results_version(cell))
        self.means.add(cell)
        self.cells += 1

    def branches(self) -> dict[str, list[int]]:
        after, parent = self.cells_after, self.parent
        passed_through = {parent[b] for b, cells in after.items() if cells == after.get(parent[b])}
        return {b: cells for b, cells in after.items() if len(cells) > 1 and b not in passed_through}


def make_plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    seen = _Itineraries()
    study = load_study(source, overrides, visit=seen.add)
    years = study.years
    spans = [(cell, start - years.start, stop - years.start, name) for cell, start, stop, name in seen.spans]
    quantities = [
        Quantity(one.name, one.units, one.long_name, None if one.ages is None else list(one.ages), one.per_run)
        for one in study.variables
    ]
    phases = list(seen.phase_names)
    layout = Layout(study.dimensions, study.dimension_keys, study.replicates, years, quantities, phases, spans)
    seconds = study.replicates * (sum(seen.seconds.values()) + SECONDS_PER_RUN * study.cell_count)
    costs = seconds, seen.longest_seconds, seen.individuals, seen.population_bytes
    return Plan(study, layout, seen.branches(), *costs, seen.results_version, seen.means.mistake)
