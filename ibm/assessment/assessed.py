"""An assessment's numbers and F, made whole."""

import numpy as np

from ibm.assessment import cohorts
from ibm.assessment.ages import Grid
from ibm.assessment.cross_checks import is_a_slip, typical_ratio
from ibm.assessment.findings import Findings
from ibm.assessment.kinds import AtAges
from ibm.assessment.vpa import caught_share


def complete_assessment(
    grid: Grid, at_age: AtAges, plus_group: bool, findings: Findings
) -> tuple[Grid, dict[str, str]]:
    """Numbers and F with the gaps filled that can be, and where each came from."""
    m = grid["natural_mortality"]
    gaps = np.full_like(m, np.nan)
    numbers, f, catch = (grid.get(key, gaps) for key in ("stock_numbers", "fishing_mortality", "catch_numbers"))
    names = {key: table.source for key, table in at_age.items()}
    origin = {"numbers": names.get("stock_numbers", ""), "f": names.get("fishing_mortality", "")}
    decline = cohorts.f_from_decline(numbers, m, plus_group)
    if "fishing_mortality" not in at_age:
        ratio = typical_ratio(catch, numbers * caught_share(decline, m))
        if ratio is None or is_a_slip(ratio):  # the check of the catches then refuses
            origin["f"] = f"the decline of the cohorts in {origin['numbers']}"
        else:
            f, origin["f"] = (
                cohorts.f_from_catches(numbers, catch, m),
                f"{origin['numbers']} and {names['catch_numbers']}",
            )
        findings.notes.append(f"There is no table of F, so it is derived from {origin['f']}.")
    f = cohorts.with_oldest_repeated(f)
    f = cohorts.with_oldest_repeated(np.where(np.isnan(f), decline, f))
    if "stock_numbers" in at_age:
        numbers = np.where(cohorts.beyond_oldest(numbers), 0, numbers)
        numbers = cohorts.along_cohorts(numbers, f + m, plus_group)
    else:
        numbers = cohorts.along_cohorts(cohorts.numbers_from_catches(f, catch, m), f + m, plus_group)
        numbers = np.where(cohorts.beyond_oldest(numbers), 0, numbers)
        origin["numbers"] = f"{origin['f']} and {names['catch_numbers']}"
        findings.notes.append(f"There is no table of numbers, so they are derived from {origin['numbers']}.")
    # Assessments count the survivors of their last year, and some write an F of 0 beside them.
    for last in np.flatnonzero(np.isfinite(f).any(axis=1))[-1:]:
        if not f[last].any() and f[last - 1].any() and np.isnan(catch[last]).all():
            f[last] = np.nan
    return {"stock_numbers": numbers, "fishing_mortality": f}, origin
