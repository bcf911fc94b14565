"""Shares the checking of a study's cells among the ranks. The outcome is that of one process, mistakes included."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass

from ibm.mpi import Pool, signals
from ibm.mpi.pool import Attend
from ibm.study import Study
from ibm.study.visits import Visitor, visit_in_turn
from ibm.support.errors import UserError

CELLS_IN_A_TASK = 500  # enough to dwarf its messages, and few enough to heed a signal within a second
Findings = Sequence[Visitor] | UserError | None  # None if the task was stopped


@dataclass
class _Checks:
    study: Study
    visitors: bytes  # as they start each task

    def perform(self, task: int, attend: Attend) -> tuple[int, Findings]:
        if attend():
            return task, None
        visitors = pickle.loads(self.visitors)
        try:
            visit_in_turn(
                self.study, visitors, range(self.study.cell_count)[task * CELLS_IN_A_TASK :][:CELLS_IN_A_TASK]
            )
        except UserError as mistake:
            return task, mistake
        return task, visitors

    def close(self) -> None:
        pass


def visit_together(pool: Pool, study: Study, visitors: Sequence[Visitor]) -> None:
    """Only a fixed pool shares them: a growing one would take longer to start than to check."""
    tasks = range(-(-study.cell_count // CELLS_IN_A_TASK))
    if not pool.size or len(tasks) == 1:
        visit_in_turn(study, visitors)
        return
    arrived: dict[int, Findings] = {}
    done = 0

    def collect(outcome: tuple[int, Findings]) -> None:
        """In the order of the cells, so that the mistake is the first cell's."""
        nonlocal done
        arrived[outcome[0]] = outcome[1]
        while (findings := arrived.pop(done, None)) is not None:
            if isinstance(findings, UserError):
                raise findings
            for visitor, later in zip(visitors, findings, strict=True):
                visitor.extend(later)
            done += 1

    with signals.abrupt(False):  # the helpers must be told
        pool.distribute(_Checks(study, pickle.dumps(visitors)), tasks, collect, pool.size)
    if signals.request.signal:
        raise signals.Stopped
    assert done == len(tasks)
