"""Estimates a run's time on the reference processor, an AMD EPYC (znver5). benchmarks/estimates.py checks this."""

from ibm.study import Cell, Phase

SECONDS_PER_RUN = 1.5e-3
_SECONDS_PER_PHASE = 1e-3
_SECONDS_PER_YEAR = 3e-6
_SECONDS_PER_CALL = 2.5e-4  # of a user's function

# Nanoseconds for each individual and year
_LIFE = 6.8
_PARENTS = 1.5
_QUOTA = 3.3
_TABLE_BY_AGE = 0.5
_OWN_PROCESS = 26.0  # of a few lines
_GENES = 7.0
_EACH_LOCUS = {"parents": 0.03, "frozen": 0.005}
_EACH_LOCUS_DRAWN = 0.06  # as the founders'
_RECORDS = {"at_age": 5.0, "maturity_ogive": 4.0, "fbar_ices": 1.3}


def seconds_of(cell: Cell, phase: Phase) -> float:
    """Estimates the seconds that a phase takes, if the stock stays at its founding size."""
    conditions, fleets = phase.conditions, phase.conditions.fleet.values()
    nanoseconds = (
        _LIFE
        + _PARENTS * (conditions.inheritance == "parents")
        + _QUOTA * len({fleet.process for fleet in fleets if fleet.is_assessed})
        + _TABLE_BY_AGE * sum(fleet.age_table is not None or fleet.is_rescaled for fleet in fleets)
        + _OWN_PROCESS * len(conditions.process)
        + max((cost for group, cost in _RECORDS.items() if cell.records(phase, group)), default=0)
    )
    if plan := cell.heredity.plan:
        each = _EACH_LOCUS.get(conditions.inheritance, _EACH_LOCUS_DRAWN)
        nanoseconds += _GENES + each * (plan["loci"] + plan["neutral"])
    calls = len(conditions.process) + cell.has_own_rules
    year = _SECONDS_PER_YEAR + _SECONDS_PER_CALL * calls + 1e-9 * nanoseconds * cell.founder_count
    return _SECONDS_PER_PHASE + year * phase.years
