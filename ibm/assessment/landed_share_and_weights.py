"""Derives the share of the catch at age that is landed, and the weights of the landed and the discarded fish."""

from dataclasses import replace

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, caught_share, mean_over_years, with_gaps_filled
from ibm.assessment.checked_tables import Tables
from ibm.assessment.common_ages import on_ages
from ibm.assessment.cross_checks import is_close, is_unit_error, typical_ratio
from ibm.assessment.equation_errors import catch_error, log_error
from ibm.assessment.quantities import ASSESSED, CATCH_PARTS, CAUGHT, AgeTables, Grid, YearlyTotal
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.sum_landings_and_discards import with_whole_catch
from ibm.assessment.yearly_totals import yearly_totals
from ibm.readers import AtAge

_NEGLIGIBLE = 0.005  # a smaller share of discards is the rounding of two tables
_SAME = 0.02
_FEWEST_LANDED, _MOST_LANDED = 0.05, 1.1  # of the catch, at the most landed ages and at a typical one


def with_all_that_is_caught(at_age: AgeTables, log: ReadingLog) -> AgeTables:
    """Makes `catch_numbers` all that F kills: the landings and the discards, unless F plainly leaves those out."""
    catch, landings, discards = (at_age.get(key) for key in CAUGHT)
    if _are_equal(catch, landings) and discards and not _are_equal(discards, landings):  # the discards came later
        at_age = {key: table for key, table in at_age.items() if key != "catch_numbers"}
    whole = with_whole_catch(at_age)
    if landings and catch_error(whole) > max(_NEGLIGIBLE, 3 * catch_error(whole, "landings_numbers")):
        log.notes.append(f"The numbers and F give the catches of {landings.source}, so F holds no discards.")
        weights = {"catch_weights": at_age["landings_weights"]} if "landings_weights" in at_age else {}
        others = {key: table for key, table in at_age.items() if key not in CATCH_PARTS}
        return others | weights | {"catch_numbers": landings}
    if landings and discards and "catch_numbers" not in at_age:
        log.notes.append(f"The catch is {whole['catch_numbers'].source}.")
    return whole


def _are_equal(one: AtAge | None, other: AtAge | None) -> bool:
    return one is not None and other is not None and np.array_equal(one.values, other.values, equal_nan=True)


def with_landings(tables: Tables, at_age: AgeTables, log: ReadingLog) -> Tables:
    """Adds the landed share and the weights of landings and discards, if the tables tell landings from discards.

    A year with neither landings nor discards takes each age's mean share. If only one of the two has a table of
    weights, the other weighs what remains of the catch weights.
    """
    counts = {
        key: table for key, table in at_age.items() if key in (*CATCH_PARTS, *ASSESSED, *CAUGHT, "natural_mortality")
    }
    grid = on_ages(counts, tables.years, tables.ages, tables.plus_group, ReadingLog())
    share, keys = _landed_share(grid, at_age, tables)
    if share is None or np.isnan(share).all():
        return tables
    source = " and ".join(at_age[key].source for key in keys)
    low, typical, high = np.nanquantile(share, [0.1, 0.5, 0.9])
    if low < -_NEGLIGIBLE or typical > _MOST_LANDED or high < _FEWEST_LANDED:
        log.refuse(f"according to {source}, the landed share of the catch is impossible. Check those files.", "folder")
    if not (share < 1 - _NEGLIGIBLE).any():
        return tables
    share = with_gaps_filled(share, mean_over_years(share)).clip(0, 1)
    log.notes.append(f"Yield is landings. The landed share of the catch is from {source}.")
    tables = replace(tables, landed_share=share, origin=tables.origin | {"landed_share": source})
    if (caught := tables.catch_weight) is None:
        return tables
    for key in (key for key in ("landings_weights", "discard_weights") if key in grid):
        if is_unit_error(ratio := typical_ratio(grid[key], caught)):
            problem = f"the weights in {at_age[key].source} are {ratio:.3g} times those of the catch. Check their unit."
            log.refuse(problem, key)
    landed, discarded = grid.get("landings_weights"), grid.get("discard_weights")
    landed = _or_else(landed, _left_over(caught, _or_else(discarded, caught), 1 - share))
    return replace(tables, landed_weight=landed, discard_weight=_or_else(discarded, _left_over(caught, landed, share)))


def with_stated_landings(tables: Tables, totals: list[YearlyTotal], log: ReadingLog) -> Tables:
    """Scales the landings to a saved assessment's yearly totals, where the tables at age do not give their weight.

    If the file has no discards by age, every age takes its year's landed share.
    """
    stated = {series.variable: series for series in totals}
    caught = tables.catch_weight
    if not {"catch", "landings"} <= stated.keys() or caught is None or not (ours := yearly_totals(tables)):
        return tables
    if tables.landed_weight is not None and (abs(tables.landed_weight / caught - 1) > _SAME).any():
        return tables
    whole = yearly_totals(replace(tables, landed_share=None))["catch"]
    catch, landings = (stated[name].on(tables.years) for name in ("catch", "landings"))
    with np.errstate(invalid="ignore", divide="ignore"):
        factor = np.minimum(landings / catch, 1) * whole / ours["catch"]
    factor = np.where(factor > 0, factor, np.nan)[:, None]
    is_whole = log_error(whole, catch) < log_error(whole, landings)  # else F is that of the landings alone
    if not is_whole or not np.nanmax(abs(factor - 1), initial=0) > _SAME or abs(np.nanmean(factor) - 1) < _SAME / 2:
        return tables
    factor, source = with_gaps_filled(factor, mean_over_years(factor)), stated["landings"].source
    if tables.landed_share is not None:
        log.notes.append(f"The weights of landed fish are scaled to the yearly landings that {source} states.")
        landed = caught * factor
        return replace(tables, landed_weight=landed, discard_weight=_left_over(caught, landed, tables.landed_share))
    log.notes.append(
        f"Yield is landings, which {source} gives as {factor.mean():.0%} of the catch. It has no discards by age, so "
        "every age takes its year's landed share."
    )
    origin = tables.origin | {"landed_share": f"the yearly totals of {source}"}
    share = np.tile(factor, len(tables.ages))
    return replace(tables, landed_share=share, landed_weight=caught, discard_weight=caught, origin=origin)


def _left_over(caught: Values, part: Values, share: Values) -> Values:
    """Returns the mean weight of the rest of the catch, given the weight of one part and its share of the fish."""
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = (caught - share * part) / (1 - share)
    return np.where((share < 1 - _NEGLIGIBLE) & (rest > 0), rest, caught)


def _landed_share(grid: Grid, at_age: AgeTables, tables: Tables) -> tuple[Values | None, tuple[str, ...]]:
    """Returns the landed share, which is NaN where nothing was caught, and the keys of the tables that give it.

    A table of the share itself is preferred. Otherwise the share comes from the catch and the landings, and failing
    that from the catch and the discards.
    """
    if "landed_share" in grid:
        return grid["landed_share"], ("landed_share",)
    catch, landings, discards = (grid.get(f"{kind}_numbers") for kind in ("catch", "landings", "discard"))
    if landings is not None:  # a year with neither landings nor discards has not been filled in
        is_empty = np.nansum(landings, axis=1) + (0 if discards is None else np.nansum(discards, axis=1)) == 0
        landings = np.where(is_empty[:, None], np.nan, landings)
    with np.errstate(invalid="ignore", divide="ignore"):
        if catch is not None and landings is not None:
            parts = landings + (0 if discards is None else np.nan_to_num(discards))
            whole = np.where(np.isnan(catch).all(axis=1, keepdims=True), parts, catch)
            share = _with_zeros(landings) / np.where(whole > 0, whole, np.nan)
            is_sum = discards is not None and not (abs(catch - landings - discards) > 1e-9 * catch).any()
            keys = ["landings_numbers", "discard_numbers" if is_sum else "catch_numbers"]
            # The years of which only the landings are known.
            is_bare = np.asarray(~(share < 1 - _NEGLIGIBLE).any(axis=1) & np.isfinite(share).any(axis=1))
            if (implied := _beside_f(np.where(is_bare[:, None], landings, np.nan), tables)) is not None:
                share[is_bare] = implied[is_bare]
                keys = [*keys[: 1 if is_bare.all() else 2], *(key for key in ASSESSED if key in at_age)]
            return share, tuple(keys)
        if discards is not None and catch is not None:
            share = 1 - _with_zeros(discards) / np.where(catch > 0, catch, np.nan)
            return share, ("discard_numbers", "catch_numbers")
    return None, ()


def _beside_f(landings: Values, tables: Tables) -> Values | None:
    """Returns the landed share in years that have only landings, if F kills far more fish. Other years are NaN."""
    if tables.numbers is None or tables.f is None or tables.from_vpa:
        return None
    killed = tables.numbers * caught_share(tables.f, tables.natural_mortality)
    if (ratio := typical_ratio(landings, killed)) is None or ratio > 1 or is_close(ratio):
        return None
    return np.minimum(_with_zeros(landings) / np.where(killed > 0, killed, np.nan), 1)


def _with_zeros(numbers: Values) -> Values:
    """Sets the missing ages of a year to 0. A year with no values at all stays missing."""
    return np.where(np.isnan(numbers).all(axis=1, keepdims=True), np.nan, np.nan_to_num(numbers))


def _or_else(values: Values | None, others: Values) -> Values:
    return others if values is None else np.where(np.isnan(values), others, values)
