"""Refuses the questions that a study's design cannot answer, such as those put to a hindcast's history."""

import numpy as np
import xarray as xr

from ibm.analysis.paired_differences import has_both_variants
from ibm.biology.recruitment import ObservedRecruitment
from ibm.results.cell_lookup import as_written, representative_cells, study_of
from ibm.results.read_settings_by_cell import ends_of
from ibm.study import Cell
from ibm.study.schema import Conditions
from ibm.support.errors import UserError

_FUTURE = "If this is a hindcast's history, run its future.toml instead."
USE_A_CURVE = f"{_FUTURE} Otherwise, give the study a stock-recruitment curve."
_FEW_YEARS = 0.2  # of those that are judged
_FINAL_YEARS = 20  # of fishing, whose recruits make the stock on which an impact is measured


def has_two_stocks(results: xr.Dataset) -> bool:
    """Tells whether the stocks with and without evolution differ in more than evolution."""
    return has_both_variants(results) and bool(study_of(results).control_keys)


def require_one_stock(results: xr.Dataset) -> None:
    if has_two_stocks(results):
        first, *others = sorted(map(".".join, study_of(results).control_keys))
        more = f" and {len(others)} more" if others else ""
        raise UserError(
            "These results cannot show what evolution does, since the two stocks differ in more than evolution: "
            f"`without_evolution.conditions` changes `{as_written(first)}`{more}. {_FUTURE} Otherwise, set that key "
            "to false."
        )


def _conditions_in(cell: Cell, years: range) -> list[Conditions]:
    """Gives the conditions on which an answer from these years rests. A few years at the start only set the state."""
    later = years[int(_FEW_YEARS * len(years)) :]
    return [
        phase.conditions
        for phase in cell.phases
        if max(later.start, phase.calendar.start) < min(later.stop, phase.calendar.stop)
    ]


def _given_recruits(cell: Cell, years: range) -> list[np.ndarray]:
    laws = [conditions.recruitment for conditions in _conditions_in(cell, years)]
    return [np.asarray(law.recruits) for law in laws if isinstance(law, ObservedRecruitment) and np.any(law.recruits)]


def _follows_numbers(cell: Cell, years: range) -> bool:
    return any(conditions.observed_numbers for conditions in _conditions_in(cell, years))


def replays_recruits(cell: Cell, years: range) -> bool:
    """Tells whether the recruits are from a series. One number for all years is a model, as of a hatchery."""
    return _follows_numbers(cell, years) or any(np.ptp(recruits) > 0 for recruits in _given_recruits(cell, years))


def _require_free_numbers(results: xr.Dataset, years: range) -> None:
    if any(_follows_numbers(cell, years) for cell in representative_cells(results)):
        raise UserError(
            "These results cannot show what fishing or evolution does to the stock, since `observed_numbers` fixes its "
            f"numbers at age. {_FUTURE} Otherwise, set that key to false."
        )


def _span(years: xr.DataArray) -> range:
    first, last = ends_of(years)
    return range(int(first.min()), int(last.max()) + 1) if years.any() else range(0)


def require_an_impact(results: xr.Dataset, years: xr.DataArray) -> None:
    require_one_stock(results)
    final = _span(years)[-_FINAL_YEARS:]
    _require_free_numbers(results, final)
    if any(replays_recruits(cell, final) for cell in representative_cells(results)):
        raise UserError(
            'These results cannot show what evolution does, since `recruitment.law = "observed"` gives both stocks '
            f"the recruits of one history. {USE_A_CURVE}"
        )


def has_given_recruits(results: xr.Dataset, years: xr.DataArray) -> bool:
    """Judges the years as a whole, and each period by itself if they have periods."""
    periods = years.transpose("period", ...) if "period" in years.dims else []
    spans = {_span(one) for one in (years, *periods)}
    cells = representative_cells(results)
    return any(_given_recruits(cell, span) or _follows_numbers(cell, span) for cell in cells for span in spans)


def require_advice(results: xr.Dataset, years: xr.DataArray) -> None:
    """Refuses results whose design cannot give a best rule, an MSY or a reference point."""
    require_one_stock(results)
    _require_free_numbers(results, _span(years))
    if has_given_recruits(results, years):
        raise UserError(
            'These results cannot show how hard to fish, since under `recruitment.law = "observed"` the recruits are '
            f"the same however few spawn. {USE_A_CURVE}"
        )
