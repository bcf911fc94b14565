"""Detects and allows for cohorts that do not decline by F + M alone, as in state-space assessments."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, a_year_older, caught_share, mean_over_years
from ibm.assessment.checked_tables import Tables
from ibm.assessment.quantities import QUANTITIES
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.yearly_totals import summed_ssb
from ibm.support.number_formats import span

_SLIGHT, _UNRELATED = 0.02, 0.7  # the typical error in ln numbers, from one year to the next
_MATTERS = 0.1  # in ln mean SSB


def check_cohorts(tables: Tables, log: ReadingLog) -> Tables:
    """Refuses numbers that are unrelated to F and M. Adds any steady loss of fish that changes SSB to the tables."""
    if tables.from_vpa or tables.numbers is None or len(tables.years) < 3:
        return tables
    losses, origin = _losses(tables), tables.origin
    if np.isnan(losses).all() or (typical := np.nanmedian(abs(losses))) < _SLIGHT:
        return tables
    message = f"yearly decline of the cohorts in {origin['numbers']} typically differs from F + M by {typical:.2f}"
    if typical > _UNRELATED:
        log.problem(
            f"the {message}. Check that {origin['f']} and {origin['natural_mortality']} belong with it.", "folder"
        )
        return tables
    missed = np.nan_to_num(mean_over_years(losses))
    loss = np.maximum(missed, QUANTITIES["natural_mortality"].limits[0] - tables.natural_mortality.min(axis=0))
    allowed_for = _replayed_ssb(tables, loss)
    if np.log(_replayed_ssb(tables, missed) / allowed_for) > _MATTERS:
        log.problem(
            f"the {message}. At age {tables.ages[(loss - missed).argmax()]} more fish survive than F alone allows, "
            f"which no M can explain. Check that {origin['f']} belongs with these numbers. If they are derived from "
            "catches, the catches must include the discards.",
            "folder",
        )
        return tables
    factor = _replayed_ssb(tables, 0 * loss) / allowed_for
    if abs(np.log(factor)) < _MATTERS:
        log.notes.append(f"The {message}. This process error evens out, so it is not added to M.")
        return tables
    log.notes.append(
        f"The {message}. This process error does not even out: F and M alone give {factor:.2f} times the SSB of "
        f"{span(tables.years)}. So each age's mean error ({loss.min():+.2f} to {loss.max():+.2f}) is added to its M"
        + ("." if factor > 1 else ", though not in a hindcast's future.")
    )
    return replace(tables, cohort_loss=tuple(loss.tolist()), loses_fish=bool(factor > 1))


def with_cohort_loss(tables: Tables) -> Tables:
    """Adds the loss to M, and adjusts the share of M before spawning and the catch weights.

    In an assessment the loss comes after spawning and the catch, so the adjustments keep its SSB and its landings.
    """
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
    """Returns ln(survivors by F and M / next year's numbers) by year and age. The last two ages share one value."""
    assert tables.numbers is not None and tables.f is not None
    left = a_year_older(tables.numbers * np.exp(-tables.f - tables.natural_mortality), tables.plus_group)
    with np.errstate(all="ignore"):
        losses = np.log(left[:-1] / tables.numbers[1:, 1:])
    losses = np.where(np.isfinite(losses), losses, np.nan)
    return np.column_stack([losses, losses[:, -1]])


def _replayed_ssb(tables: Tables, loss: Values) -> float:
    """Returns the mean SSB that follows from the first year's numbers, the recruits, F, M and this further loss."""
    assert tables.numbers is not None and tables.f is not None
    numbers, survival = tables.numbers.copy(), np.exp(-tables.f - tables.natural_mortality - loss)
    for year in range(1, len(numbers)):
        numbers[year, 1:] = a_year_older(numbers[year - 1] * survival[year - 1], tables.plus_group)
    return float(summed_ssb(replace(tables, numbers=numbers)).mean())
