"""Tables of different ages and plus groups, put on the same ages."""

import numpy as np

from ibm.assessment.findings import Findings, ages_named, span
from ibm.assessment.kinds import BEFORE_SPAWNING, CAUGHT, KINDS, WEIGHTS, AtAges
from ibm.assessment.plus_group import has_plus_group
from ibm.assessment.settings import FEWEST_AGES, OLDEST
from ibm.assessment.values import Values, mean_over_years
from ibm.readers import AtAge

Grid = dict[str, Values]  # by key, on the same years and ages

_COUNTS = ("stock_numbers", *CAUGHT)
_NEAR = 0.05  # an ogive within this of 0 or 1 has reached it


def shared_ages(at_age: AtAges, core: list[str], stated: bool | None, findings: Findings) -> tuple[range, bool]:
    """The ages, and whether the last is a plus group. `core` are the tables that must be complete; the first leads."""
    leader, weights = at_age[core[0]], at_age["stock_weights"]
    plus_group = has_plus_group(at_age, core[0], stated, findings)
    ages = range(max(at_age[key].age_span.start for key in core), leader.age_span.stop)
    if ages.start == 0 and (lacking := [at_age[key].source for key in core if _fails_at_age_0(key, at_age[key])]):
        findings.notes.append(
            f"Age 0 is missing or impossible in some years of {lacking[0]}, so recruits are of age 1."
        )
        ages = ages[1:]
    younger, ogive = range(max(leader.age_span.start, weights.age_span.start), ages.start), at_age["maturity"]
    if (mean_over_years(ogive.on(ogive.year_span, younger)) > _NEAR).any():
        findings.cautions.append(
            f"Some fish of {ages_named(younger)} spawn, but they lack F or M, so SSB leaves them out. Add those ages "
            f"({findings.key('fishing_mortality')}, {findings.key('natural_mortality')})."
        )
    # One mean weight for several ages would look like growth that has stopped, so the others are pooled to match it.
    ends_in_group = weights.plus_group or (weights.plus_group is None and plus_group)
    if ends_in_group and ages.start + FEWEST_AGES <= weights.age_span.stop < ages.stop:
        ages, plus_group = range(ages.start, weights.age_span.stop), True
    if ages.stop > OLDEST + 1:
        ages, plus_group = range(ages.start, OLDEST + 1), True
    if len(ages) < FEWEST_AGES:
        spans = "; ".join(f"{at_age[key].source} has {ages_named(at_age[key].age_span)}" for key in core)
        findings.problem(f"the tables must share {FEWEST_AGES} ages or more, up to {OLDEST}, but {spans}.", "folder")
        raise findings.refusal()
    return ages, plus_group


def _fails_at_age_0(key: str, table: AtAge) -> bool:
    if key not in ("natural_mortality", "catch_numbers") or len(table.age_span) < 2:
        return False
    low, high = KINDS[key].limits
    is_sound = (table.values >= low) & (table.values <= high)
    return bool((is_sound[:, 1] & ~is_sound[:, 0]).any())


def on_ages(at_age: AtAges, years: range, ages: range, plus_group: bool, findings: Findings) -> Grid:
    grid: Grid = {}
    left_out: dict[str, list[str]] = {}
    older = range(ages[-1], max(table.age_span.stop for table in at_age.values()))
    shares, weighting = _shares(at_age, years, older)
    for key, table in at_age.items():
        values = table.on(years, ages)
        if plus_group and table.age_span.stop > ages.stop:
            values[:, -1] = _plus_group(key, table, years, ages[-1], shares, findings)
            how = "added up" if key in _COUNTS else f"pooled, weighted by {weighting}"
            findings.notes.append(f"{table.source}: {ages_named(range(ages[-1], table.age_span.stop))} are {how}.")
        elif table.age_span.stop < ages.stop:
            _extend_up(key, table, values, ages, findings)
        if table.age_span.start > ages.start:
            _extend_down(key, table, values, ages, findings)
        if unused := [age for age in table.age_span if age < ages.start or (age > ages[-1] and not plus_group)]:
            left_out.setdefault(ages_named(unused), []).append(table.source)
        grid[key] = values
    if left_out:
        listed = "; ".join(f"{unused} of {', '.join(names)}" for unused, names in left_out.items())
        findings.notes.append(f"The stock has ages {span(ages)}. Left out: {listed}.")
    return grid


def _plus_group(key: str, table: AtAge, years: range, first: int, shares: Values, findings: Findings) -> Values:
    values, (low, high) = table.on(years, range(first, table.age_span.stop)), KINDS[key].limits
    older = values[:, 1:]
    if (is_wrong := (older < low) | (older > high)).any():  # such as the zeros that pad a table out
        findings.notes.append(f"{table.source}: {is_wrong.sum()} impossible value(s) above age {first} are left out.")
        older[is_wrong] = np.nan
    # Where the weighting runs further than this table, its last age stands for the rest.
    last = older.shape[1]
    return pooled(key, values, np.column_stack([shares[:, :last], shares[:, last:].sum(axis=1)]))


def pooled(key: str, values: Values, shares: Values) -> Values:
    """Several ages as one; NaN in a year that has none of them."""
    is_known = np.isfinite(values)
    if key in _COUNTS:
        return np.where(is_known.any(axis=1), np.nansum(values, axis=1), np.nan)
    shares = shares * is_known
    shares = np.where(shares.any(axis=1, keepdims=True), shares, is_known)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values * shares, axis=1) / shares.sum(axis=1))


def _shares(at_age: AtAges, years: range, ages: range) -> tuple[Values, str]:
    """How many fish each of the plus group's ages has, beside the others."""
    for key in (key for key in _COUNTS if key in at_age and at_age[key].age_span[-1] > ages.start):
        counts = np.nan_to_num(at_age[key].on(years, ages))
        if counts.any():
            return np.where(counts.any(axis=1, keepdims=True), counts, counts.mean(axis=0)), at_age[key].source
    rates = [at_age[key].values[:, -1:] for key in ("natural_mortality", "fishing_mortality") if key in at_age]
    z = sum(abs(mean_over_years(rate)[0]) for rate in rates)
    return np.tile(np.exp(-z * np.arange(len(ages))), (len(years), 1)), "survival"


def _extend_up(key: str, table: AtAge, values: Values, ages: range, findings: Findings) -> None:
    last, lacking = table.age_span[-1], range(max(table.age_span.stop, ages.start), ages.stop)
    if last < ages.start:
        return
    column = last - ages.start
    if key in CAUGHT:
        values[:, column] = values[:, column] if table.plus_group is False else np.nan  # it cannot be shared out
    elif key not in WEIGHTS or table.plus_group:
        values[:, column + 1 :] = values[:, column, None]
        end = mean_over_years(table.values[:, -2:])
        is_level = end[-1] >= 1 - _NEAR if key == "maturity" else np.isclose(end[0], end[-1], rtol=_NEAR)
        told = f"{table.source} ends at age {last}, whose values serve for {ages_named(lacking)}"
        if table.plus_group or is_level or key in BEFORE_SPAWNING:
            findings.notes.append(f"{told}.")
        else:
            findings.cautions.append(
                f"{told}, though they have not levelled off. Add those ages ({findings.key(key)})."
            )


def _extend_down(key: str, table: AtAge, values: Values, ages: range, findings: Findings) -> None:
    lacking = range(ages.start, min(table.age_span.start, ages.stop))
    if key == "maturity" and mean_over_years(table.values)[0] <= _NEAR:
        values[:, : len(lacking)] = 0
        findings.notes.append(f"{table.source} starts near 0 at age {table.age_span[0]}, so younger fish are immature.")
