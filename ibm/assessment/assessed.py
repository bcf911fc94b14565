"""An assessment's numbers and F, made whole."""

import numpy as np

from ibm.assessment import cohorts
from ibm.assessment.ages import Grid
from ibm.assessment.cross_checks import is_a_slip, is_close, typical_ratio
from ibm.assessment.findings import Findings
from ibm.assessment.sheets import Sheet
from ibm.assessment.values import Values
from ibm.assessment.vpa import caught_share

_EXACT = 0.01  # the catches that a model itself computed match its numbers to this, after rounding


def complete_assessment(
    grid: Grid, sheets: dict[str, Sheet], plus_group: bool, findings: Findings
) -> tuple[Grid, dict[str, str]]:
    """Numbers and F with the gaps filled that can be, and where each came from."""
    m = grid["natural_mortality"]
    gaps = np.full_like(m, np.nan)
    numbers, f, catch = (grid.get(key, gaps) for key in ("stock_numbers", "fishing_mortality", "catch_numbers"))
    names = {key: sheet.name for key, sheet in sheets.items()}
    origin = {"numbers": names.get("stock_numbers", ""), "f": names.get("fishing_mortality", "")}
    decline = cohorts.f_from_decline(numbers, m, plus_group)
    if "fishing_mortality" not in sheets:
        ratio = typical_ratio(catch, numbers * caught_share(decline, m))
        if ratio is None or is_a_slip(ratio):  # the check of the catches then says so
            origin["f"] = f"the decline of the cohorts in {origin['numbers']}"
        else:
            f, origin["f"] = (
                cohorts.f_from_catches(numbers, catch, m),
                f"{origin['numbers']} and {names['catch_numbers']}",
            )
            if not is_close(ratio):
                findings.cautions.append(
                    f"The catches in {names['catch_numbers']} are {ratio:.2g} times the deaths beyond M in "
                    f"{origin['numbers']}, so the F derived from them cannot give those numbers. They may lack "
                    f"discards. Add the assessment's own F ({findings.key('fishing_mortality')})."
                )
        findings.notes.append(f"There is no table of F, so it is derived from {origin['f']}.")
    elif _is_a_harvest_rate(sheets["fishing_mortality"], f, numbers, catch, m):
        f = -np.log1p(-np.where(f < 1, f, np.nan))
        findings.notes.append(f"{origin['f']} is a harvest rate, and F is taken as -ln(1 - rate).")
    f = cohorts.with_oldest_repeated(f)
    f = cohorts.with_oldest_repeated(np.where(np.isnan(f), decline, f))
    if "stock_numbers" in sheets:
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


def _is_a_harvest_rate(sheet: Sheet, harvest: Values, numbers: Values, catch: Values, m: Values) -> bool:
    """An FLStock's `harvest` may be either. If its data frame has no units, the catches tell."""
    if sheet.slot is None or sheet.unit is not None:
        return sheet.unit == "hr"
    with np.errstate(all="ignore"):
        shares = np.array([caught_share(harvest, m), harvest, harvest * np.exp(-m / 2)])
        misses = np.abs(np.log(numbers * shares / catch))
    is_known = np.isfinite(misses).all(axis=0)
    if not is_known.any():
        return False
    as_f, *as_rate = np.median(misses[:, is_known], axis=1)
    return bool(min(as_rate) < _EXACT < as_f)
