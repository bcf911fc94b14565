"""Combines tables by fleet or by season into one table for the whole stock and the whole year."""

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, added, ratio
from ibm.assessment.folders.read_unidentified_tables import Part, Parts
from ibm.assessment.quantities import CAUGHT, RATES
from ibm.readers import AtAge, units
from ibm.support.errors import UserError

# The fish that each mean is of.
_MEAN_OF = {
    "catch_weights": ("catch_numbers", "landings_numbers"),
    "landings_weights": ("landings_numbers", "catch_numbers"),
    "discard_weights": ("discard_numbers", "catch_numbers"),
    "landed_share": ("catch_numbers",),
    "f_before_spawning": ("catch_numbers",),
}


def by_season(key: str, parts: Parts) -> list[AtAge]:
    seasons = sorted({part.season for part in parts})
    return [combined(key, {part: one for part, one in parts.items() if part.season == season}) for season in seasons]


def how_combined(key: str) -> str:
    if key in (*CAUGHT, *RATES):
        return "they are added up"
    if key in _MEAN_OF:
        return "they are averaged over the fish that were caught"
    return "the highest is taken" if key == "maturity" else "that of the first season with fish is taken"


def combined(key: str, parts: Parts, others: dict[str, Parts] | None = None) -> AtAge:
    """Combines the parts into one table.

    Catches, F and M are added up. Catch weights, the landed share and the share of F before spawning are means over the
    fish that each part caught according to `others`, or plain means without `others`. Maturity is the highest of the
    seasons. Stock numbers and weights are those of the first season that has fish of that age.
    """
    tables = [parts[part] for part in sorted(parts)]
    if len(tables) == 1:
        return tables[0]
    name = ", ".join(dict.fromkeys(table.source for table in tables))
    years = range(min(one.year_span.start for one in tables), max(one.year_span.stop for one in tables))
    ages = range(min(one.age_span.start for one in tables), max(one.age_span.stop for one in tables))
    if any(one.plus_group and one.age_span.stop < ages.stop for one in tables):
        raise UserError(f"{name}: the plus groups start at different ages. Start them all at the same age.")
    stated = [one.unit for one in tables if one.unit]
    if not all(units.are_same(unit, stated[0]) for unit in stated):
        raise UserError(f"{name}: the units differ ({', '.join(stated)}). Use one unit in all.")
    if key not in (*CAUGHT, "fishing_mortality", *_MEAN_OF) and len({part.fleet for part in parts}) > 1:
        raise UserError(f"{name}: has values by fleet, area or sex. Combine them into one table for the whole stock.")
    stack = _stacked(parts, years, ages)
    if key in (*CAUGHT, *RATES):
        values = _summed(key, stack, sorted(parts))
    elif key in _MEAN_OF:
        values = _mean(stack, _counts(key, parts, others, years, ages, stack, name))
    else:
        first = np.take_along_axis(stack, (stack > 0).argmax(axis=0)[None], axis=0)[0]  # recruits may enter later
        values = np.fmax.reduce(stack) if key == "maturity" else first
    marks = [one.plus_group for one in tables]
    notes = tuple(dict.fromkeys(note for one in tables for note in one.notes))
    plus_group, unit = any(marks) or marks[0], next(iter(stated), None)
    return AtAge(np.array(years), np.array(ages), values, plus_group, unit, source=name, notes=notes)


def _stacked(parts: Parts, years: range, ages: range) -> Values:
    """Stacks the parts along a first axis. A negative number marks a missing value, and becomes NaN."""
    stack = np.array([parts[part].on(years, ages) for part in sorted(parts)])
    return np.where(stack < 0, np.nan, stack)


def _summed(key: str, stack: Values, parts: list[Part]) -> Values:
    """Adds up the parts. A part with no row caught nothing, unless the last year has yet to reach that season."""
    has_row, seasons = np.asarray(np.isfinite(stack).any(axis=2)), np.array([part.season for part in parts])
    has_season = np.array([has_row[seasons == season].any(axis=0) for season in np.unique(seasons)])
    is_short = np.asarray(~has_season.all(axis=0))
    if key != "natural_mortality":
        is_short[:-1], is_short[-1] = False, has_season[-1, :-1].all() and not has_season[-1, -1]
    return np.where(is_short[:, None], np.nan, added(stack, (0,)))


def _counts(
    key: str, parts: Parts, others: dict[str, Parts] | None, years: range, ages: range, stack: Values, name: str
) -> Values:
    if others is None or np.allclose(np.fmin.reduce(stack), np.fmax.reduce(stack), equal_nan=True):
        return np.ones_like(stack)
    alike = {kind: _stacked(other, years, ages) for kind, other in others.items() if other.keys() == parts.keys()}
    if (counted := next((kind for kind in _MEAN_OF[key] if kind in alike), None)) is None:
        raise UserError(f"{name}: a mean of these fleets or seasons needs the catch numbers of each. Add them.")
    share = alike.get("landed_share") if counted == "catch_numbers" else None
    if share is None or key not in ("landings_weights", "discard_weights"):
        return alike[counted]
    return alike[counted] * (share if key == "landings_weights" else 1 - share)


def _mean(stack: Values, counts: Values) -> Values:
    is_known = np.isfinite(stack)
    counts = np.nan_to_num(counts) * is_known
    counts = np.where(counts.any(axis=0), counts, is_known * (np.nan_to_num(stack) > 0))
    return ratio(np.nansum(stack * counts, axis=0), counts.sum(axis=0))


def as_one_fleet_each(tables: list[Parts]) -> Parts:
    """Joins the parts of several files, of which each holds one fleet."""
    return {
        part._replace(fleet=f"{number:04} {part.fleet}"): table
        for number, parts in enumerate(tables)
        for part, table in parts.items()
    }
