"""What is done about the gaps in the years that are used, and what is said of them."""

import numpy as np

from ibm.assessment.ages import Grid
from ibm.assessment.findings import Findings, ages_named, span
from ibm.assessment.settings import FEWEST_AGES
from ibm.assessment.values import Values, mean_over_years, with_gaps_filled

_SOME_MATURE = 0.05
_MENDS = {
    "stock_numbers": "follow from their cohorts, or are 0 beyond a year's oldest age",
    "fishing_mortality": "follow from the decline of their cohorts, or repeat a year's oldest age",
    "natural_mortality": "repeat a year's oldest age",
    "catch_numbers": "are taken as 0, being beyond a year's oldest age",
    "stock_weights": "are left out, as not sampled",
    "catch_weights": "are left out, as not sampled",
    "maturity": "are left out, as not sampled",
    "f_before_spawning": "take the mean of their age, or of the nearest ages",
    "m_before_spawning": "take the mean of their age, or of the nearest ages",
}


def tell_gaps(grid: Grid, names: dict[str, str], years: range, ages: range, findings: Findings) -> None:
    """`grid` is as the files have it, before any gap was filled."""
    for key, values in grid.items():
        if (is_gap := np.isnan(values)).any():
            at, when = ages_named(np.array(ages)[is_gap.any(axis=0)]), span(np.array(years)[is_gap.any(axis=1)])
            findings.notes.append(f"{names[key]}: {is_gap.sum()} missing value(s) {_MENDS[key]} ({at}; {when}).")


def check_samples(grid: Grid, names: dict[str, str], years: range, ages: range, findings: Findings) -> None:
    """Ages with no weight or maturity in any year matter once they spawn."""
    weight, maturity = (mean_over_years(grid[key]) for key in ("stock_weights", "maturity"))
    for key, means in (("stock_weights", weight), ("maturity", maturity)):
        is_known = np.isfinite(means)
        if (count := is_known.sum()) < (fewest := FEWEST_AGES if key == "stock_weights" else 1):
            findings.problem(
                f"{names[key]} has values for {count} of the ages {span(ages)} in {span(years)}, and needs {fewest} or "
                "more. Add them, or name another file here.",
                key,
            )
        elif (matters := ~is_known & ((maturity > _SOME_MATURE) | (key == "maturity"))).any():
            findings.cautions.append(
                f"{names[key]} has nothing for {ages_named(np.array(ages)[matters])}, which may spawn. SSB leaves out "
                f"fish younger than its first age, and gives others the values of the nearest ages. Add them "
                f"({findings.key(key)})."
            )


def shares_before_spawning(values: Values, whole: Values) -> Values:
    """`whole` is the table in all its years, on the same ages."""
    means = np.where(np.isnan(values).all(axis=0), mean_over_years(whole), mean_over_years(values))
    return with_gaps_filled(values, means) if np.isfinite(means).any() else np.zeros_like(values)
