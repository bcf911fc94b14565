"""One table without its marks of missing values, and in the model's units."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.findings import Findings, ages_named, span
from ibm.assessment.kinds import CAUGHT, KINDS, WEIGHTS
from ibm.assessment.settings import FilesFolder
from ibm.assessment.values import Values
from ibm.readers import AtAge, units

_NO_WEIGHT = 1e-9  # in any unit: a 0 that a model's arithmetic has blurred
_PLACEHOLDER = 0.001  # with which users of FLR fill a slot that they do not need
_ROUNDED_UP = 1.01  # a share that a model or a smoother took past 1


def trimmed(key: str, table: AtAge) -> AtAge | None:
    """With every year and age from the first to the last that has a value. None if it has none, or no fish."""
    all_years, all_ages = table.year_span, table.age_span
    values, notes = table.on(all_years, all_ages), list(table.notes)

    def when(is_mark: NDArray[np.bool_]) -> str:
        return span(np.array(all_years)[is_mark.any(axis=1)])

    if (is_mark := (values < 0) & (values == np.round(values))).any():
        notes.append(f"has {values[is_mark][0]:g}, which is read as a missing value ({when(is_mark)}).")
    values = np.where(is_mark | ((abs(values) < _NO_WEIGHT) & (key in WEIGHTS)), np.nan, values)
    if key == "maturity" and (is_mark := _unsampled_zeros(values)).any():
        notes.append(f"has 0 at an age that is too old for it, which is read as a missing value ({when(is_mark)}).")
        values[is_mark] = np.nan
    if KINDS[key].limits[1] == 1 and (is_rounded := (values > 1) & (values <= _ROUNDED_UP)).any():
        notes.append(f"has {is_rounded.sum()} value(s) just above 1, which are read as 1.")
        values[is_rounded] = 1
    is_filled = np.isfinite(values) & ((values != 0) | (key != "stock_numbers"))
    if not is_filled.any() or (key in (*CAUGHT, "fishing_mortality") and not np.nansum(values)):
        return None
    if key == "discard_numbers" and values[is_filled].min() == values[is_filled].max() <= _PLACEHOLDER:
        return None
    rows, columns = np.flatnonzero(is_filled.any(axis=1)), np.flatnonzero(is_filled.any(axis=0))
    if key in (*WEIGHTS, "maturity"):  # a year may go unsampled
        rows = np.arange(len(values))
    years, ages = all_years[rows[0] : rows[-1] + 1], all_ages[columns[0] : columns[-1] + 1]
    if years != all_years:
        notes.append(f"has nothing for {span(year for year in all_years if year not in years)}.")
    if ages != all_ages:
        notes.append(f"has nothing for {ages_named(age for age in all_ages if age not in ages)}.")
    return replace(
        table,
        years=np.array(years),
        ages=np.array(ages),
        values=values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
        plus_group=table.plus_group if ages[-1] == all_ages[-1] or table.plus_group is None else False,
        notes=tuple(notes),
    )


def _unsampled_zeros(maturity: Values) -> NDArray[np.bool_]:
    """Finds the zeros that end a year's ogive, or follow an age at which half are mature."""
    known = np.nan_to_num(maturity)
    is_last = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] == 0
    return np.asarray((maturity == 0) & (is_last | (np.maximum.accumulate(known, axis=1) >= 0.5)))


def unit_factor(key: str, table: AtAge, given: FilesFolder, findings: Findings) -> float:
    """What turns the table into kg or fish. Its unit is the stock file's, or else its own."""
    if (ours := KINDS[key].unit) is None:
        return 1
    stating = "weight_unit" if key in WEIGHTS else "number_unit"
    stating = "catch_number_unit" if key in CAUGHT and given.catch_number_unit else stating
    own = table.unit if table.unit and units.is_known(table.unit) else None
    if (unit := getattr(given, stating) or own) is None:
        example = "kg" if key in WEIGHTS else "thousands"
        if stating not in findings.keys_at_fault:
            findings.problem(f'is missing. State the unit of {table.source}, such as "{example}".', stating)
    elif own and (not units.are_same(own, unit) or units.measures(own) != ours):
        other = f", or give {findings.key('catch_number_unit')}" if key in CAUGHT and stating == "number_unit" else ""
        said = f"not '{unit}'. Mend either{other}" if own != unit else f"which is no unit of {KINDS[key].words}"
        findings.problem(f"{table.source} says that its values are in '{own}', {said}.", stating)
    else:
        return units.factor(unit, ours)
    return 1
