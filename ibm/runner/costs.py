"""How long a run takes."""

from ibm.study import Cell, Phase

SECONDS_PER_INDIVIDUAL_YEAR = 1.1e-8
SECONDS_PER_YEAR = 2e-5
SECONDS_PER_RUN = 3e-3
COST_OF_OWN_PROCESSES = 3  # times that, for a function of a few lines


def seconds_of(cell: Cell, phase: Phase) -> float:
    year_seconds = SECONDS_PER_YEAR + SECONDS_PER_INDIVIDUAL_YEAR * cell.founder_count
    return year_seconds * (COST_OF_OWN_PROCESSES if cell.has_own_processes else 1) * phase.years
