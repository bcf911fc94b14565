"""Plans a study's runs: the layout of the results, the first phases that cells share, and the time and memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ibm.results.array_layout import Layout
from ibm.runner.shared_spinups import SharedSpinups
from ibm.runner.time_estimates import SECONDS_PER_RUN, slowness
from ibm.study import Study, load_study
from ibm.study.run_checks import first_refusal
from ibm.support.errors import UserError
from ibm.support.number_formats import count, size

Source = str | Path | Mapping[str, Any] | Study

BYTES_PER_PROCESS = 300e6  # Python, numba and the kernels
POPULATIONS_HELD = 4  # the living one, its room to grow, and shared beginnings


@dataclass(frozen=True)
class Plan:
    study: Study
    layout: Layout
    branches: dict[str, range]  # by the hash of shared first phases, the range of cells that share them
    seconds: float  # on one core of this processor, if every stock stays at its founding size
    longest_run_seconds: float
    individuals: int  # in the largest cell, if its stock stays at its founding size
    population_bytes: int
    kept_populations: int  # in the whole store; one that cells share counts once
    results_version: int
    remedy: str  # the change of a key that gives the largest cell fewer individuals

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
        """Gives the size of the store before compression."""
        return self.result_bytes + self.kept_populations * self.population_bytes

    def check(self) -> None:
        """Refuses a study that must not be simulated."""
        if not self.study.is_trial and (mistake := first_refusal(self.study)):
            raise UserError(f"{self.study.name}: {mistake}")

    def check_memory(self, available: int) -> None:
        if self.worker_bytes <= available:
            return
        if self.population_bytes > self.layout.bytes_per_run:
            cause = f"its {count(self.individuals, 'simulated individual')}. {self.remedy.capitalize()}"
        else:
            cause = f"its {count(len(self.layout.years), 'recorded year')}. Record fewer `years`"
        raise UserError(
            f"{self.study.name}: one run needs about {size(self.worker_bytes)} of memory, and there are "
            f"{size(available)}, because of {cause}, or use a larger machine."
        )


def make_plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    study = load_study(source, overrides)
    seen = SharedSpinups(study.cells())
    years, phases = study.years, dict[str, int]()
    spans = [
        (cell, start - years.start, stop - years.start, phases.setdefault(name, len(phases)))
        for cell, recorded in enumerate(seen.spans)
        for start, stop, name in recorded
    ]
    records = [variable.declaration() for variable in study.variables]
    layout = Layout(study.dimensions, study.dimension_keys, study.replicates, years, records, list(phases), spans)
    seconds = study.replicates * (seen.seconds + SECONDS_PER_RUN * study.cell_count)
    costs = slowness() * seconds, slowness() * seen.longest_seconds, seen.individuals, seen.population_bytes
    kept = study.keep_population * layout.runs + study.keeps_every_phase * study.replicates * seen.earlier_ends
    return Plan(study, layout, seen.branches(), *costs, kept, seen.results_version, seen.remedy)
