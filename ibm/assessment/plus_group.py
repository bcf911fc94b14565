"""Whether the last age of an assessment includes all older fish."""

import numpy as np

from ibm.assessment.findings import Findings
from ibm.assessment.kinds import RATES, AtAges

_NEAR = 0.05  # in ln numbers: a smaller miss is no evidence against a balance


def has_plus_group(at_age: AtAges, key: str, stated: bool | None, findings: Findings) -> bool:
    """The stock file decides, or else a mark in the table of this key, or else the cohorts."""
    table, setting = at_age[key], findings.key("plus_group")
    name, last = table.source, table.age_span[-1]
    if table.plus_group and stated is False:
        findings.problem(f"is false, but {name} ends in a plus group. Leave the key out.", "plus_group")
    if stated is not None or table.plus_group:
        return bool(table.plus_group if stated is None else stated)
    shown = _shown_by_cohorts(at_age, key, is_presumed=table.plus_group is None)
    if shown and table.plus_group is False:
        told = f"{name} marks no plus group, but its age {last} holds the survivors of two ages, and is taken as one"
    elif shown is False and table.plus_group is None:
        told = f"Age {last} of {name} holds the survivors of one age only, so older fish are not counted"
    elif table.plus_group is None:
        told = f"{name} cannot mark a plus group, and age {last} is taken as one"
    else:
        told = f"{name} marks no plus group, so fish older than {last} are not counted"
    found = table.plus_group is None if shown is None else shown
    findings.notes.append(f"{told}. If that is wrong, set {setting} to {str(not found).lower()}.")
    return found


def _shown_by_cohorts(at_age: AtAges, key: str, *, is_presumed: bool) -> bool | None:
    """Tells whether the last age is, year after year, far nearer to the survivors of two ages than of one, or of one.

    Without F, the oldest fish are taken to survive as those of the age before. That is too rough to deny a plus group.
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
    if of_one > max(_NEAR, 2 * of_two):
        return True
    return False if has_f and is_presumed and of_two > max(_NEAR, 5 * of_one) else None
