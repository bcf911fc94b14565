"""Refuses the questions that a study's design cannot answer, such as those put to a hindcast's history."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ibm.analysis.cells import as_written, study_of, telling_cells
from ibm.analysis.grid import ends_of
from ibm.analysis.paired import has_both_variants
from ibm.biology.recruitment import ObservedRecruitment
from ibm.errors import UserError
from ibm.study import Cell

_FUTURE = "If this is a hindcast's history, run its future.toml instead."
USE_A_CURVE = f"{_FUTURE} Otherwise, give the study a stock-recruitment curve."


def has_two_stocks(results: xr.Dataset) -> bool:
    """Whether the stocks with and without evolution differ in more than evolution."""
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


def _given_recruits(cell: Cell, year: float) -> Iterator[np.ndarray]:
    for phase in (phase for phase in cell.phases if phase.calendar.start <= year < phase.calendar.stop):
        if isinstance(law := phase.conditions.recruitment, ObservedRecruitment) and np.any(law.recruits):
            yield np.asarray(law.recruits)


def replays_recruits(cell: Cell, year: float) -> bool:
    """Whether that year's recruits are from a series. One number for all years is a model, as of a hatchery."""
    return any(np.ptp(recruits) > 0 for recruits in _given_recruits(cell, year))


def _last(years: xr.DataArray) -> float:
    """Given recruits in earlier years only set the state from which the answer starts."""
    return float(ends_of(years)[1].max())


def require_an_impact(results: xr.Dataset, years: xr.DataArray) -> None:
    require_one_stock(results)
    if any(replays_recruits(cell, _last(years)) for cell in telling_cells(results)):
        raise UserError(
            'These results cannot show what evolution does, since `recruitment.law = "observed"` gives both stocks '
            f"the recruits of one history. {USE_A_CURVE}"
        )


def has_given_recruits(results: xr.Dataset, years: xr.DataArray) -> bool:
    return any(True for cell in telling_cells(results) for _ in _given_recruits(cell, _last(years)))


def require_advice(results: xr.Dataset, years: xr.DataArray) -> None:
    """For a best rule, MSY or a reference point."""
    require_one_stock(results)
    if has_given_recruits(results, years):
        raise UserError(
            'These results cannot show how hard to fish, since under `recruitment.law = "observed"` the recruits are '
            f"the same however few spawn. {USE_A_CURVE}"
        )
