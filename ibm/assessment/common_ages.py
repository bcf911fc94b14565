"""Puts tables with different ages and plus groups on the same ages."""

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, added, mean, mean_over_years
from ibm.assessment.files_section_keys import FEWEST_AGES, OLDEST
from ibm.assessment.quantities import BEFORE_SPAWNING, CAUGHT, QUANTITIES, RATES, WEIGHTS, AgeTables, Grid
from ibm.assessment.reading_log import ReadingLog
from ibm.cautions.on_assessment import spawners_without_mortality, table_ends_too_young
from ibm.readers import AtAge
from ibm.support.number_formats import ages_named, span

_COUNTS = ("stock_numbers", *CAUGHT)
_NEAR = 0.05  # an ogive within this of 0 or 1 has reached it
_SMALL_ERROR = 0.05  # in ln numbers: a smaller error is no evidence against a balance


def shared_ages(at_age: AgeTables, core: list[str], stated: bool | None, log: ReadingLog) -> tuple[range, bool]:
    """Returns the stock's ages, and whether the last is a plus group.

    `core` are the keys of the tables that must be complete. The first of these tables sets the oldest age. If the stock
    weights end in a younger plus group, all tables are pooled into that group. Ages from 100 up are pooled.
    """
    leader, weights = at_age[core[0]], at_age["stock_weights"]
    plus_group = _has_plus_group(at_age, core[0], stated, log)
    ages = range(max(at_age[key].age_span.start for key in core), leader.age_span.stop)
    if ages.start == 0 and (lacking := [at_age[key].source for key in core if _fails_at_age_0(key, at_age[key])]):
        log.notes.append(f"Age 0 is missing or impossible in some years of {lacking[0]}, so recruits are of age 1.")
        ages = ages[1:]
    younger, ogive = range(max(leader.age_span.start, weights.age_span.start), ages.start), at_age["maturity"]
    if (mean_over_years(ogive.on(ogive.year_span, younger)) > _NEAR).any():
        log.cautions.append(spawners_without_mortality(younger))
    # One mean weight for several ages would look like growth that has stopped, so the others are pooled to match it.
    ends_in_group = weights.plus_group or (weights.plus_group is None and plus_group)
    if ends_in_group and ages.start + FEWEST_AGES <= weights.age_span.stop < ages.stop:
        ages, plus_group = range(ages.start, weights.age_span.stop), True
    if ages.stop > OLDEST + 1:
        ages, plus_group = range(ages.start, OLDEST + 1), True
    if len(ages) < FEWEST_AGES:
        spans = "; ".join(f"{at_age[key].source} has {ages_named(at_age[key].age_span)}" for key in core)
        log.refuse(f"the tables must share {FEWEST_AGES} ages or more, up to {OLDEST}, but {spans}.", "folder")
    return ages, plus_group


def _fails_at_age_0(key: str, table: AtAge) -> bool:
    if key not in ("natural_mortality", "catch_numbers") or len(table.age_span) < 2:
        return False
    low, high = QUANTITIES[key].limits
    is_sound = (table.values >= low) & (table.values <= high)
    return bool((is_sound[:, 1] & ~is_sound[:, 0]).any())


def on_ages(at_age: AgeTables, years: range, ages: range, plus_group: bool, log: ReadingLog) -> Grid:
    """Puts all tables on these years and ages.

    Beyond a plus group, counts are added up, and other values are weighted by numbers, else catches, else survival.
    Beyond a last age that is no plus group, ages are left out.

    Maturity, M, F and the shares before spawning repeat their last age if they end early. That gets a caution unless
    the age is a plus group, the ogive has reached 0.95, or the rate is within 5% of the age before. If maturity starts
    late at 0.05 or less, younger fish are immature. Other lacking ages count as not sampled.
    """
    grid: Grid = {}
    left_out: dict[str, str] = {}
    older = range(ages[-1], max(table.age_span.stop for table in at_age.values()))
    shares, weighting = _shares(at_age, years, older)
    for key, table in at_age.items():
        values = table.on(years, ages)
        if plus_group and table.age_span.stop > ages.stop:
            values[:, -1] = _plus_group(key, table, years, ages[-1], shares, log)
            how = "added up" if key in _COUNTS else f"pooled, weighted by {weighting}"
            log.notes.append(f"{table.source}: {ages_named(range(ages[-1], table.age_span.stop))} are {how}.")
        elif table.age_span.stop < ages.stop:
            _extend_up(key, table, values, ages, log)
        if table.age_span.start > ages.start:
            _extend_down(key, table, values, ages, log)
        if unused := [age for age in table.age_span if age < ages.start or (age > ages[-1] and not plus_group)]:
            left_out[table.source] = ages_named(unused)
        grid[key] = values
    log.note_left_out(f"The stock has ages {span(ages)}.", left_out)
    return grid


def _plus_group(key: str, table: AtAge, years: range, first: int, shares: Values, log: ReadingLog) -> Values:
    values, (low, high) = table.on(years, range(first, table.age_span.stop)), QUANTITIES[key].limits
    older = values[:, 1:]
    if (is_wrong := (older < low) | (older > high)).any():  # such as the zeros that pad a table out
        log.notes.append(f"{table.source}: {is_wrong.sum()} impossible value(s) above age {first} are left out.")
        older[is_wrong] = np.nan
    # Where the weighting runs further than this table, its last age stands for the rest.
    last = older.shape[1]
    return pooled(key, values, np.column_stack([shares[:, :last], shares[:, last:].sum(axis=1)]))


def pooled(key: str, values: Values, shares: Values) -> Values:
    """Pools several ages into one: a sum of counts, or else a weighted mean. A year with none of the ages is NaN."""
    return added(values, (1,)) if key in _COUNTS else mean(values, shares, (1,))


def _shares(at_age: AgeTables, years: range, ages: range) -> tuple[Values, str]:
    """Returns the relative numbers of fish at the ages of the plus group, and the name of their source."""
    for key in (key for key in _COUNTS if key in at_age and at_age[key].age_span[-1] > ages.start):
        counts = np.nan_to_num(at_age[key].on(years, ages))
        if counts.any():
            return np.where(counts.any(axis=1, keepdims=True), counts, counts.mean(axis=0)), at_age[key].source
    rates = [at_age[key].values[:, -1:] for key in ("natural_mortality", "fishing_mortality") if key in at_age]
    z = sum(abs(mean_over_years(rate)[0]) for rate in rates)
    return np.tile(np.exp(-z * np.arange(len(ages))), (len(years), 1)), "survival"


def _extend_up(key: str, table: AtAge, values: Values, ages: range, log: ReadingLog) -> None:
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
        if table.plus_group or is_level or key in BEFORE_SPAWNING:
            log.notes.append(f"{table.source} ends at age {last}, whose values are used for {ages_named(lacking)}.")
        else:
            log.cautions.append(table_ends_too_young(table.source, last, lacking, key))


def _extend_down(key: str, table: AtAge, values: Values, ages: range, log: ReadingLog) -> None:
    lacking = range(ages.start, min(table.age_span.start, ages.stop))
    if key == "maturity" and mean_over_years(table.values)[0] <= _NEAR:
        values[:, : len(lacking)] = 0
        log.notes.append(f"{table.source} starts near 0 at age {table.age_span[0]}, so younger fish are immature.")


def _has_plus_group(at_age: AgeTables, key: str, stated: bool | None, log: ReadingLog) -> bool:
    """Tells whether the last age includes all older fish. The stock file decides, else the table, else the cohorts."""
    table = at_age[key]
    name, last = table.source, table.age_span[-1]
    if table.plus_group and stated is False:
        log.problem(f"is false, but {name} ends in a plus group. Leave the key out.", "plus_group")
    if stated is not None or table.plus_group:
        return bool(table.plus_group if stated is None else stated)
    shown = _shown_by_cohorts(at_age, key, is_presumed=table.plus_group is None)
    if shown and table.plus_group is False:
        message = f"{name} marks no plus group, but its age {last} holds the survivors of two ages, and is taken as one"
    elif shown is False and table.plus_group is None:
        message = f"Age {last} of {name} holds the survivors of one age only, so older fish are not counted"
    elif table.plus_group is None:
        message = f"{name} cannot mark a plus group, and age {last} is taken as one"
    else:
        message = f"{name} marks no plus group, so fish older than {last} are not counted"
    found = table.plus_group is None if shown is None else shown
    log.notes.append(f"{message}. If that is wrong, set `files.plus_group` to {str(not found).lower()}.")
    return found


def _shown_by_cohorts(at_age: AgeTables, key: str, *, is_presumed: bool) -> bool | None:
    """Tells whether the last age holds the survivors of two ages or of one, or gives None if that is unclear.

    Without F, the oldest fish are taken to survive like the age before. That is too rough to deny a plus group.
    """
    table = at_age[key]
    if key not in ("stock_numbers", "catch_numbers") or len(table.ages) < 3:
        return None
    years, counts = table.year_span, table.values[:, -3:]
    with np.errstate(all="ignore"):
        if has_f := key == "stock_numbers" and "fishing_mortality" in at_age:
            before = range(table.age_span[-2], table.age_span[-1])
            survival = np.exp(-sum(at_age[rate].on(years, before) for rate in RATES))[:-1]
        else:
            survival = counts[1:, 1:2] / counts[:-1, :1]
        left = counts[:-1, 1:] * survival
        logs = np.log(np.array([left[:, 0], left.sum(axis=1)]) / counts[1:, 2])
    if not (logs := logs[:, np.isfinite(logs).all(axis=0)]).size:
        return None
    of_one, of_two = np.median(abs(logs), axis=1)
    if of_one > max(_SMALL_ERROR, 2 * of_two):
        return True
    return False if has_f and is_presumed and of_two > max(_SMALL_ERROR, 5 * of_one) else None
