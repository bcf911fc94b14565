"""Cohorts that do not fall by F + M alone, as in state-space assessments, and the allowance for that."""

from dataclasses import replace

import numpy as np

from ibm.assessment.findings import Findings, span
from ibm.assessment.kinds import KINDS
from ibm.assessment.tables import Tables
from ibm.assessment.totals import summed_ssb
from ibm.assessment.values import Values, mean_over_years
from ibm.assessment.vpa import caught_share

_SLIGHT, _UNRELATED = 0.02, 0.7  # the typical miss in ln numbers, from one year to the next
_MATTERS = 0.1  # in ln mean SSB


def check_cohorts(tables: Tables, findings: Findings) -> Tables:
    """Refuses numbers that have nothing to do with F and M. Returns the tables with any steady loss that matters."""
    if tables.from_vpa or tables.numbers is None or len(tables.years) < 3:
        return tables
    losses, origin = _losses(tables), tables.origin
    if np.isnan(losses).all() or (typical := np.nanmedian(abs(losses))) < _SLIGHT:
        return tables
    told = f"cohorts in {origin['numbers']} miss their fall by F + M by typically {typical:.2f} a year"
    if typical > _UNRELATED:
        findings.problem(
            f"the {told}. Check that {origin['f']} and {origin['natural_mortality']} go with them.", "folder"
        )
        return tables
    missed = np.nan_to_num(mean_over_years(losses))
    loss = np.maximum(missed, KINDS["natural_mortality"].limits[0] - tables.natural_mortality.min(axis=0))
    allowed_for = _replayed_ssb(tables, loss)
    if np.log(_replayed_ssb(tables, missed) / allowed_for) > _MATTERS:
        findings.problem(
            f"the {told}. At age {tables.ages[(loss - missed).argmax()]} they keep more fish than F alone would leave, "
            f"so no M can explain it. Check that {origin['f']} goes with them. If the numbers are derived from "
            "catches, those must include the discards.",
            "folder",
        )
        return tables
    factor = _replayed_ssb(tables, 0 * loss) / allowed_for
    if abs(np.log(factor)) < _MATTERS:
        findings.notes.append(f"The {told}, as process error does. That evens out, and is not simulated.")
        return tables
    findings.notes.append(
        f"The {told}, and that does not even out: F and M alone give {factor:.2f} times the SSB of "
        f"{span(tables.years)}. So each age's mean miss, from {loss.min():+.2f} to {loss.max():+.2f}, is added to its M"
        + ("." if factor > 1 else ", though not in a hindcast's future.")
    )
    return replace(tables, cohort_loss=tuple(loss.tolist()), loses_fish=bool(factor > 1))


def with_cohort_loss(tables: Tables) -> Tables:
    """Adds the loss to M. It comes after spawning and the catch in an assessment, so SSB and yield are kept."""
    if not tables.cohort_loss:
        return tables
    assert tables.f is not None
    m, more = tables.natural_mortality, tables.natural_mortality + tables.cohort_loss
    f = np.maximum(tables.f, 1e-9)
    heavier = caught_share(f, m) / caught_share(f, more)
    caught, landed, discarded = (
        None if weight is None else weight * heavier
        for weight in (tables.catch_weight, tables.landed_weight, tables.discard_weight)
    )
    return replace(
        tables,
        natural_mortality=more,
        m_before=np.minimum(tables.m_before * m / more, 1),
        catch_weight=caught,
        landed_weight=landed,
        discard_weight=discarded,
        cohort_loss=(),
        origin=tables.origin
        | {"natural_mortality": f"{tables.origin['natural_mortality']} and the cohorts' process error"},
    )


def _losses(tables: Tables) -> Values:
    """By year and age, ln(survivors by F and M / next year's numbers). The last two ages share theirs."""
    assert tables.numbers is not None and tables.f is not None
    left = _a_year_older(tables.numbers * np.exp(-tables.f - tables.natural_mortality), tables.plus_group)
    with np.errstate(all="ignore"):
        losses = np.log(left[:-1] / tables.numbers[1:, 1:])
    losses = np.where(np.isfinite(losses), losses, np.nan)
    return np.column_stack([losses, losses[:, -1]])


def _a_year_older(left: Values, plus_group: bool) -> Values:
    older = left[..., :-1].copy()
    older[..., -1] += left[..., -1] * plus_group
    return older


def _replayed_ssb(tables: Tables, loss: Values) -> float:
    """The mean SSB that follows from the first year's numbers and the recruits."""
    assert tables.numbers is not None and tables.f is not None
    numbers, survival = tables.numbers.copy(), np.exp(-tables.f - tables.natural_mortality - loss)
    for year in range(1, len(numbers)):
        numbers[year, 1:] = _a_year_older(numbers[year - 1] * survival[year - 1], tables.plus_group)
    return float(summed_ssb(replace(tables, numbers=numbers)).mean())
