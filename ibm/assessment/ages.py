"""Tables of different ages and plus groups, put on the same ages."""

import numpy as np

from ibm.assessment.findings import Findings, ages_named, span
from ibm.assessment.kinds import BEFORE_SPAWNING, CAUGHT, KINDS, WEIGHTS
from ibm.assessment.settings import FEWEST_AGES, OLDEST
from ibm.assessment.sheets import Sheet
from ibm.assessment.values import Values, mean_over_years

Grid = dict[str, Values]  # by key, on the same years and ages

_COUNTS = ("stock_numbers", *CAUGHT)
_NEAR = 0.05  # an ogive within this of 0 or 1 has reached it


def shared_ages(
    sheets: dict[str, Sheet], core: list[str], stated: bool | None, findings: Findings
) -> tuple[range, bool]:
    """The ages, and whether the last is a plus group. `core` are the tables that must be complete; the first leads."""
    leader, weights = sheets[core[0]], sheets["stock_weights"]
    plus_group = leader.plus_group is not False if stated is None else stated
    if stated is None and not plus_group and _ends_in_survivors(sheets):
        plus_group = True
        findings.notes.append(
            f"{leader.name} marks no plus group, but its age {leader.ages[-1]} holds the survivors of two ages, and is "
            f"taken as one. If it is not, set {findings.key('plus_group')} to false."
        )
    if leader.plus_group and not plus_group:
        findings.problem(f"is false, but {leader.name} ends in a plus group. Leave the key out.", "plus_group")
    if stated is None and not plus_group:
        findings.notes.append(
            f"{leader.name} marks no plus group, so fish older than {leader.ages[-1]} are not counted. "
            f"If its last age includes them, set {findings.key('plus_group')} to true."
        )
    if stated is None and leader.plus_group is None:
        findings.notes.append(
            f"{leader.name} cannot mark a plus group, and age {leader.ages[-1]} is taken as one. If it is not, set "
            f"{findings.key('plus_group')} to false."
        )
    ages = range(max(sheets[key].ages.start for key in core), leader.ages.stop)
    if ages.start == 0 and (lacking := [sheets[key].name for key in core if _fails_at_age_0(key, sheets[key])]):
        findings.notes.append(
            f"Age 0 is missing or impossible in some years of {lacking[0]}, so recruits are of age 1."
        )
        ages = ages[1:]
    younger, ogive = range(max(leader.ages.start, weights.ages.start), ages.start), sheets["maturity"]
    if (mean_over_years(ogive.on(ogive.years, younger)) > _NEAR).any():
        findings.cautions.append(
            f"Some fish of {ages_named(younger)} spawn, but they lack F or M, so SSB leaves them out. Add those ages "
            f"({findings.key('fishing_mortality')}, {findings.key('natural_mortality')})."
        )
    # One mean weight for several ages would look like growth that has stopped, so the others are pooled to match it.
    ends_in_group = weights.plus_group or (weights.plus_group is None and plus_group)
    if ends_in_group and ages.start + FEWEST_AGES <= weights.ages.stop < ages.stop:
        ages, plus_group = range(ages.start, weights.ages.stop), True
    if len(ages) < FEWEST_AGES or ages[-1] > OLDEST:
        spans = "; ".join(f"{sheets[key].name} has {ages_named(sheets[key].ages)}" for key in core)
        findings.problem(f"the tables must share {FEWEST_AGES} ages or more, up to {OLDEST}, but {spans}.", "folder")
        raise findings.refusal()
    return ages, plus_group


def _ends_in_survivors(sheets: dict[str, Sheet]) -> bool:
    """Tells whether the last age of the stock numbers is, year after year, far more than the age before has left."""
    if not {"stock_numbers", "fishing_mortality"} <= sheets.keys() or len((own := sheets["stock_numbers"]).ages) < 2:
        return False
    years, ages = own.years, own.ages[-2:]
    z = sum(sheets[key].on(years, range(ages[0], ages[0] + 1)) for key in ("fishing_mortality", "natural_mortality"))
    left, last = (own.on(years, ages) * np.exp(-z))[:-1], own.on(years, ages)[1:, 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        misses = abs(np.log(np.array([left[:, 0], left.sum(axis=1)]) / last))
    misses = misses[:, np.isfinite(misses).all(axis=0)]
    return bool(misses.size and np.median(misses[0]) > max(_NEAR, 2 * np.median(misses[1])))


def _fails_at_age_0(key: str, sheet: Sheet) -> bool:
    if key not in ("natural_mortality", "catch_numbers") or len(sheet.ages) < 2:
        return False
    low, high = KINDS[key].limits
    is_sound = (sheet.values >= low) & (sheet.values <= high)
    return bool((is_sound[:, 1] & ~is_sound[:, 0]).any())


def on_ages(sheets: dict[str, Sheet], years: range, ages: range, plus_group: bool, findings: Findings) -> Grid:
    grid: Grid = {}
    left_out: dict[str, list[str]] = {}
    older = range(ages[-1], max(sheet.ages.stop for sheet in sheets.values()))
    shares, weighting = _shares(sheets, years, older)
    for key, sheet in sheets.items():
        values = sheet.on(years, ages)
        if plus_group and sheet.ages.stop > ages.stop:
            values[:, -1] = _plus_group(key, sheet, years, ages[-1], shares, findings)
            how = "added up" if key in _COUNTS else f"pooled, weighted by {weighting}"
            findings.notes.append(f"{sheet.name}: {ages_named(range(ages[-1], sheet.ages.stop))} are {how}.")
        elif sheet.ages.stop < ages.stop:
            _extend_up(key, sheet, values, ages, findings)
        if sheet.ages.start > ages.start:
            _extend_down(key, sheet, values, ages, findings)
        if unused := [age for age in sheet.ages if age < ages.start or (age > ages[-1] and not plus_group)]:
            left_out.setdefault(ages_named(unused), []).append(sheet.name)
        grid[key] = values
    if left_out:
        listed = "; ".join(f"{unused} of {', '.join(names)}" for unused, names in left_out.items())
        findings.notes.append(f"The stock has ages {span(ages)}. Left out: {listed}.")
    return grid


def _plus_group(key: str, sheet: Sheet, years: range, first: int, shares: Values, findings: Findings) -> Values:
    values, (low, high) = sheet.on(years, range(first, sheet.ages.stop)), KINDS[key].limits
    older = values[:, 1:]
    if (is_wrong := (older < low) | (older > high)).any():  # such as the zeros that pad a table out
        findings.cautions.append(f"{sheet.name}: {is_wrong.sum()} impossible value(s) above age {first} are left out.")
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


def _shares(sheets: dict[str, Sheet], years: range, ages: range) -> tuple[Values, str]:
    """How many fish each of the plus group's ages has, beside the others."""
    for key in (key for key in _COUNTS if key in sheets and sheets[key].ages[-1] > ages.start):
        counts = np.nan_to_num(sheets[key].on(years, ages))
        if counts.any():
            return np.where(counts.any(axis=1, keepdims=True), counts, counts.mean(axis=0)), sheets[key].name
    rates = [sheets[key].values[:, -1:] for key in ("natural_mortality", "fishing_mortality") if key in sheets]
    z = sum(abs(mean_over_years(rate)[0]) for rate in rates)
    return np.tile(np.exp(-z * np.arange(len(ages))), (len(years), 1)), "survival"


def _extend_up(key: str, sheet: Sheet, values: Values, ages: range, findings: Findings) -> None:
    last, lacking = sheet.ages[-1], range(max(sheet.ages.stop, ages.start), ages.stop)
    if last < ages.start:
        return
    column = last - ages.start
    if key in CAUGHT:
        values[:, column] = values[:, column] if sheet.plus_group is False else np.nan  # it cannot be shared out
    elif key not in WEIGHTS or sheet.plus_group:
        values[:, column + 1 :] = values[:, column, None]
        end = mean_over_years(sheet.values[:, -2:])
        is_level = end[-1] >= 1 - _NEAR if key == "maturity" else np.isclose(end[0], end[-1], rtol=_NEAR)
        told = f"{sheet.name} ends at age {last}, whose values serve for {ages_named(lacking)}"
        if sheet.plus_group or is_level or key in BEFORE_SPAWNING:
            findings.notes.append(f"{told}.")
        else:
            findings.cautions.append(
                f"{told}, though they have not levelled off. Add those ages ({findings.key(key)})."
            )


def _extend_down(key: str, sheet: Sheet, values: Values, ages: range, findings: Findings) -> None:
    lacking = range(ages.start, min(sheet.ages.start, ages.stop))
    if key == "maturity" and mean_over_years(sheet.values)[0] <= _NEAR:
        values[:, : len(lacking)] = 0
        findings.notes.append(f"{sheet.name} starts near 0 at age {sheet.ages[0]}, so younger fish are immature.")
