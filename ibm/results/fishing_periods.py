"""Finds the calendar years in which a cell is fished. They come from the study, so an extinct stock has them too."""

import numpy as np
from numpy.typing import NDArray

from ibm.study import Cell


def fished_years(cell: Cell) -> NDArray[np.int64]:
    """Lists the years in which any fleet may fish, whether they are recorded or not."""
    years = []
    for phase in cell.phases:
        is_open = np.zeros(phase.years, bool)
        for fleet in phase.conditions.fleet.values():
            table = fleet.age_table
            is_open |= fleet.is_open & (table.at_every_age().any(axis=-1) if table else True)
        years.append(phase.first_year + np.flatnonzero(is_open))
    return np.concatenate(years)


def fishing_spells(cell: Cell) -> list[range]:
    """Lists each unbroken series of fished years."""
    years = fished_years(cell)
    spells = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return [range(spell[0], spell[-1] + 1) for spell in spells if spell.size]


def fishing_period(cell: Cell, phase: str | None = None) -> range | None:
    """Gives the years from the first fished year to the last, or those of a named phase, or None if there are none."""
    spans = fishing_spells(cell) if phase is None else [each.calendar for each in cell.phases if each.name == phase]
    return range(spans[0].start, spans[-1].stop) if spans else None
