"""Estimates numbers and F at age from the catches alone, by a virtual population analysis (VPA).

The VPA traces each cohort backward. It is not tuned to a survey, so it must assume F where cohorts end: at the oldest
ages, and in the last year. It is therefore run under many such assumptions at once, along a first axis.
"""

from itertools import product
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share
from ibm.assessment.common_ages import pooled
from ibm.assessment.files_section_keys import FEWEST_AGES
from ibm.assessment.quantities import Grid
from ibm.assessment.reading_log import ReadingLog
from ibm.cautions.on_assessment import ASK_FOR_RESULTS
from ibm.support.number_formats import span

UNSURE_YEARS = 3
_LOWEST_F, _HIGHEST_F = 1e-4, 20.0  # a VPA that passes either has run away
_PASSES = 500
_ALL = 10_000  # years
FEWEST_YEARS = 8


class Assumptions(NamedTuple):
    """Says what a VPA assumes about F at the oldest ages and in the last year."""

    by_plus_group: bool  # whether the level of F at the oldest ages is the one at which the plus group adds up
    ages: int = 3  # F at the two oldest ages follows the mean of so many ages before
    old_ratio: float = 1  # of F there to that mean; or, by the plus group, of its F to that of the age before
    years: int = 3  # F in the last year follows the mean of so many years before
    last_ratio: float = 1


def assumption_sets(plus_group: bool) -> tuple[list[Assumptions], list[Assumptions]]:
    """Returns the assumptions that may give the answer, the preferred first, and those that only give its range.

    For the answer, F at the two oldest ages follows the mean of the 3 ages before. Its level is the one at which the
    plus group is, on average, the survivors of those two ages. With no plus group, or if that finds no F, it equals the
    mean. F in the last year is the mean of the 3 years before, or of all years if that finds no F.

    The range also tries 1 and 2 ages, 0.9 and 1.1 times the F of the oldest ages or of the plus group, 1 year, and 2/3
    and 1.5 times the F of the last year.
    """
    usual = [Assumptions(True), Assumptions(False)] if plus_group else [Assumptions(False)]
    changes: list[dict[str, Any]] = [{"ages": 1}, {"ages": 2}, {"old_ratio": 0.9}, {"old_ratio": 1.1}]
    changes += [{"years": 1}, {"last_ratio": 2 / 3}, {"last_ratio": 1.5}]
    # Where catches rise at the end, F follows the years before it down to 0. All the years together hold it.
    answering = [closure._replace(years=years) for closure, years in product(usual, (3, _ALL))]
    return answering, [closure._replace(**change) for closure, change in product(usual, changes)]


def virtual_populations(catch: Values, m: Values, assumed: list[Assumptions]) -> list[tuple[Values, Values] | None]:
    """Returns the numbers at the start of the year and F under each assumption, or None where F does not converge.

    The two oldest ages must have a catch in every year.
    """
    by_plus_group, ages, old_ratio, years, last_ratio = (np.array(part)[:, None] for part in zip(*assumed, strict=True))
    age_shares = _last(catch.shape[1] - 2, ages)
    year_shares = _last(len(catch) - 1, years) * last_ratio
    f = np.full((len(assumed), *catch.shape), 0.5)
    numbers, level = np.ones_like(f), np.ones_like(old_ratio, dtype=float)
    with np.errstate(all="ignore"):  # those that run away are found below
        for _ in range(_PASSES):
            before = f.copy()
            f[:, -1] = np.einsum("cya,cy->ca", f[:, :-1], year_shares)
            younger = np.einsum("cya,ca->cy", f[:, :, :-2], age_shares)
            level = np.where(by_plus_group, _balanced(level, younger, old_ratio, catch[:, -2:], m[:, -2:]), old_ratio)
            f[:, :, -2] = level * younger
            f[:, :, -1] = f[:, :, -2] * np.where(by_plus_group, old_ratio, 1)
            _trace(numbers, f, catch, m)
            is_sound = (f[:, :, -2].min(axis=1) > _LOWEST_F) & (f.max(axis=(1, 2)) < _HIGHEST_F)
            is_settled = np.asarray(np.isclose(f, before, rtol=1e-4, atol=1e-9).all(axis=(1, 2)))
            if (is_settled | ~is_sound).all():
                break
    return [(numbers[i], f[i]) if is_sound[i] and is_settled[i] else None for i in range(len(assumed))]


def _last(count: int, items_per_piece: Values) -> Values:
    """Returns the weights that average the last `items_per_piece` of `count` values."""
    chosen = np.arange(count) >= count - items_per_piece
    return np.asarray(chosen / chosen.sum(axis=1, keepdims=True))


def _balanced(level: Values, younger: Values, ratio: Values, catch: Values, m: Values) -> Values:
    """Steps towards the level of F at which the plus group is, on average, the survivors of the two oldest ages."""

    def excess(level: Values) -> Values:
        f = np.stack([level * younger, level * younger * ratio], axis=-1)
        numbers = catch / caught_share(f, m)
        survivors = (numbers * np.exp(-f - m)).sum(axis=-1)
        return np.asarray(np.log(numbers[:, 1:, 1] / survivors[:, :-1]).mean(axis=1, keepdims=True))

    now = excess(level)
    slope = (excess(level * np.exp(1e-4)) - now) / 1e-4
    return np.asarray(level * np.exp(np.clip(-now / np.abs(slope), -0.5, 0.5)))


def _trace(numbers: Values, f: Values, catch: Values, m: Values) -> None:
    """Fills in all cohorts, from the F of the oldest ages and of the last year."""
    numbers[:, :, -2:] = catch[:, -2:] / caught_share(f[:, :, -2:], m[:, -2:])
    for age in reversed(range(catch.shape[1] - 2)):
        survivors = numbers[:, 1:, age + 1]
        f[:, :-1, age] = _f_from_survivors(survivors, catch[:-1, age], m[:-1, age])
        numbers[:, :-1, age] = survivors * np.exp(f[:, :-1, age] + m[:-1, age])
        last = catch[-1, age] / caught_share(f[:, -1, age], m[-1, age])
        # A cohort that has not been caught yet can only be taken for an ordinary one.
        is_known = np.isfinite(last) & (last > 0)
        numbers[:, -1, age] = np.where(is_known, last, np.exp(np.log(numbers[:, -6:-1, age]).mean(axis=1)))


def _f_from_survivors(survivors: Values, catch: Values, m: Values) -> Values:
    """Solves for the F that gives this catch and these survivors, by Newton's method from Pope's approximation."""
    ratio = catch / survivors
    f = np.log1p(ratio * np.exp(-m / 2))
    for _ in range(3):
        z = f + m
        grown = np.expm1(z)
        f = f - (f / z * grown - ratio) / (m / z**2 * grown + f / z * (grown + 1))
    return np.asarray(f)


def with_vpa(
    grid: Grid, years: range, ages: range, plus_group: bool, name: str, log: ReadingLog
) -> tuple[Grid, list[tuple[Values, Values] | None]]:
    """Adds a VPA's numbers and F to the grid, and returns those under each other assumption (None if unsettled).

    The VPA starts from the last year of catches, even if the stated years end sooner. Old ages are pooled until every
    year has a catch at each, so the grid may lose ages. `name` is the name of the table of catches. The catches are
    refused if none of the assumptions that may give the answer finds an F.
    """

    def refuse(cause: str) -> NoReturn:
        log.refuse(
            f"{name}: {cause}. {ASK_FOR_RESULTS} `ibm stock` can also do without those tables, if you give "
            "`fishery.f`, `fishery.l50` and `recruitment.recruits`."
        )

    if len(years) < FEWEST_YEARS:
        refuse(f"a VPA needs {FEWEST_YEARS} years of catches in a row, and {span(years)} are fewer")
    catch = grid["catch_numbers"]
    if (last := _oldest_group(catch)) is None:
        refuse(f"in some years of {span(years)}, too few ages were caught for a VPA to start from")
    if last < len(ages) - 1:
        log.notes.append(f"Ages {span(ages[last:])} are pooled, because some of them have no catch in some years.")
        grid = {
            key: np.column_stack([values[:, :last], pooled(key, values[:, last:], catch[:, last:])])
            for key, values in grid.items()
        }
    answering, varied = assumption_sets(plus_group)
    found = virtual_populations(grid["catch_numbers"], grid["natural_mortality"], answering + varied)
    if (best := next((vpa for vpa in found[: len(answering)] if vpa), None)) is None:
        refuse("a VPA of these catches does not settle on any F, as happens where F is much lower than M")
    return grid | {"stock_numbers": best[0], "fishing_mortality": best[1]}, [vpa for vpa in found if vpa is not best]


def _oldest_group(catch: Values) -> int | None:
    """Finds the column from which ages are pooled, so that the ages that end cohorts have a catch in every year.

    Where possible, so do all ages from the most caught age upward.
    """
    peak = int(catch.sum(axis=0).argmax())
    columns = range(catch.shape[1] - 1, FEWEST_AGES - 2, -1)
    sound = [last for last in columns if catch[:, last - 2 : last].all() and catch[:, last:].any(axis=1).all()]
    return next((last for last in sound if catch[:, peak:last].all()), next(iter(sound), None))
