"""Each of a folder's tables by itself, in the model's units."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.findings import Findings, ages_named, span
from ibm.assessment.folder import Folder
from ibm.assessment.kinds import ASSESSED, CAUGHT, KINDS, NEEDED, SORTED, WEIGHTS
from ibm.assessment.settings import FilesFolder
from ibm.assessment.single_row import read_single_row
from ibm.assessment.values import Values
from ibm.errors import UserError
from ibm.readers import AtAge, flstock, read_at_age, units
from ibm.readers.at_age import lowestoft_at_age, slot_at_age
from ibm.readers.files import read_file
from ibm.readers.lowestoft import MAX_AGE, parse_lowestoft
from ibm.readers.stocks import one_stock
from ibm.readers.table import Table
from ibm.readers.text import decode, read_bytes
from ibm.readers.units import unit_in_label
from ibm.readers.workbook import is_workbook

_MOST_YEARS = 2000
_NO_WEIGHT = 1e-9  # in any unit: a 0 that a model's arithmetic has blurred
_ROUNDED_UP = 1.01  # a share that a model or a smoother took past 1


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    name: str
    years: range
    ages: range
    values: Values  # NaN where missing
    plus_group: bool | None  # None if the format cannot say
    unit: str | None = None  # as the file states it
    scale: float = 1  # from the file's unit to ours
    slot: str | None = None
    notes: tuple[str, ...] = ()

    def on(self, years: range, ages: range) -> Values:
        """NaN outside the table."""
        padded = np.pad(self.values, ((0, 1), (0, 1)), constant_values=np.nan)
        rows = [year - self.years.start if year in self.years else -1 for year in years]
        columns = [age - self.ages.start if age in self.ages else -1 for age in ages]
        return np.asarray(padded[np.ix_(rows, columns)])


def read_sheets(folder: Folder, given: FilesFolder, findings: Findings, *, needs_numbers: bool) -> dict[str, Sheet]:
    """A fault in a table that can be done without is only a caution."""
    frame = read_file(folder.flstock, sheet=None, year_column=None) if folder.flstock else None
    sheets: dict[str, Sheet] = {}
    for key in sorted(KINDS, key=lambda key: key not in ASSESSED):  # they decide whether the catches are needed
        paths = folder.choices.get(key, [])
        is_assessed = all(key in sheets for key in ASSESSED)
        is_vital = key in NEEDED or getattr(given, key) is not None
        is_vital |= needs_numbers and key == "catch_numbers" and not is_assessed
        # A file called only n or f may be anything, such as a yearly mean.
        is_vital |= needs_numbers and key in ASSESSED and not any(len(path.stem) == 1 for path in paths)
        if key in SORTED and any(paths == [sheet.path] for sheet in sheets.values()):
            sheets[key] = next(sheet for sheet in sheets.values() if paths == [sheet.path])
            continue
        faults = Findings(findings.table)
        sheet = _sheet(key, folder, frame if isinstance(frame, Table) else None, faults)
        if sheet and (sheet := _in_our_units(key, sheet, given, faults)):
            sheets[key] = sheet
        if key in NEEDED and not sheet and not faults.problems:
            faults.problem(_absence(key, folder), key)
        if is_vital:
            findings.problems += faults.problems
        else:
            findings.cautions += [
                f"The {key.replace('_', ' ')} table is not used. {fault}" for fault in faults.problems
            ]
    return sheets


def _absence(key: str, folder: Folder) -> str:
    kind = KINDS[key]
    if folder.flstock:
        return f"{folder.flstock.name} has no values in the slot '{kind.slots[0]}'. Fill it, or name a file here."
    names = " or ".join(kind.names.split()[:2])
    return (
        f"no file in {folder.path} is called {names}, or is a Lowestoft file with the code {kind.codes[0]} on its "
        "second line. Add one, or name it here."
    )


def _sheet(key: str, folder: Folder, frame: Table | None, faults: Findings) -> Sheet | None:
    paths = folder.choices.get(key, [])
    try:
        if len(paths) > 1 and len({read_bytes(path) for path in paths}) > 1:
            faults.problem(f"several files could hold this. Name one of: {', '.join(map(folder.name, paths))}.", key)
        elif paths:
            if sheet := _trimmed(key, _from_file(paths[0], folder.name(paths[0]))):
                return sheet
            if key not in SORTED:  # a fishery with no discards has such tables
                faults.problem(f"{paths[0]} holds no values, or only zeros. Fill it, or name another file here.", key)
        elif frame and folder.flstock:
            for slot in (slot for slot in KINDS[key].slots if slot in flstock.slots(frame)):
                table = slot_at_age(flstock.one_slot(one_stock(frame, None), slot))
                whole = _whole(table, folder.flstock, f"{slot} of {folder.flstock.name}")
                if sheet := _trimmed(key, replace(whole, slot=slot)):
                    return sheet
    except UserError as error:
        faults.problems.append(error)
    return None


def _from_file(path: Path, name: str) -> Sheet:
    content = read_bytes(path)
    is_text = not is_workbook(content)
    if is_text and (file := parse_lowestoft(decode(content, path), str(path))):
        spare = f"{name} has {file.spare_rows} row(s) more than its years. All its rows are alike, so nothing is lost."
        sheet = _whole(lowestoft_at_age(file), path, name)
        return replace(sheet, unit=unit_in_label(file.title), notes=(spare,) if file.spare_rows else ())
    try:
        return _whole(read_at_age(path), path, name)
    except UserError as error:
        if is_text and (row := read_single_row(path)):
            return _whole(row, path, name)
        with suppress(UserError):  # a corner cell may name the columns, in place of the years under it
            if (table := read_at_age(path, year_column="Age")).years[0] > MAX_AGE:
                return _whole(table, path, name)
        # The reader's advice is for a study, which has keys to pick a column or a sheet; a stock file has none.
        cause, *picking = re.split(r"(?:, or|[.:]) name the (?:column|sheet)", str(error), flags=re.IGNORECASE)
        if picking:
            raise UserError(
                f"{cause}. Here a file must hold one table: a column 'Year', and one for each age."
            ) from None
        raise


def _whole(table: AtAge, path: Path, name: str) -> Sheet:
    """With a row for every year and a column for every age, from the first to the last."""
    years, ages = (range(int(axis[0]), int(axis[-1]) + 1) for axis in (table.years, table.ages))
    if len(years) > _MOST_YEARS:
        raise UserError(f"{path}: its years run from {years[0]} to {years[-1]}. Mend the one that is mistyped.")
    values = np.full((len(years), len(ages)), np.nan)
    values[np.ix_(table.years - years.start, table.ages - ages.start)] = table.values
    notes = (
        (f"{name} has columns that are not ages, and are not read: {', '.join(table.unread)}.",) if table.unread else ()
    )
    return Sheet(path, name, years, ages, values, table.plus_group, table.unit, notes=notes)


def _trimmed(key: str, sheet: Sheet) -> Sheet | None:
    """Without marks of missing values, and without the empty years and ages at its edges."""
    values, notes = sheet.values, list(sheet.notes)
    is_mark = (values < 0) & (values == np.round(values))
    if is_mark.any():
        when = span(np.array(sheet.years)[is_mark.any(axis=1)])
        notes.append(f"{sheet.name}: {values[is_mark][0]:g} is read as a missing value ({when}).")
    values = np.where(is_mark | ((abs(values) < _NO_WEIGHT) & (key in WEIGHTS)), np.nan, values)
    if key == "maturity" and (is_mark := _unsampled_zeros(values)).any():
        when = span(np.array(sheet.years)[is_mark.any(axis=1)])
        notes.append(f"{sheet.name}: 0 at an age that is too old for it is read as a missing value ({when}).")
        values[is_mark] = np.nan
    if key == "maturity" and (is_rounded := (values > 1) & (values <= _ROUNDED_UP)).any():
        notes.append(f"{sheet.name}: {is_rounded.sum()} value(s) just above 1 are read as 1.")
        values[is_rounded] = 1
    is_filled = np.isfinite(values) & ((values != 0) | (key != "stock_numbers"))
    if not is_filled.any() or (
        key in ("catch_numbers", "landings_numbers", "fishing_mortality") and not np.nansum(values)
    ):
        return None
    rows, columns = np.flatnonzero(is_filled.any(axis=1)), np.flatnonzero(is_filled.any(axis=0))
    if key in (*WEIGHTS, "maturity"):  # a year may go unsampled
        rows = np.arange(len(values))
    years, ages = sheet.years[rows[0] : rows[-1] + 1], sheet.ages[columns[0] : columns[-1] + 1]
    if years != sheet.years:
        notes.append(f"{sheet.name} has nothing for {span(year for year in sheet.years if year not in years)}.")
    if ages != sheet.ages:
        notes.append(f"{sheet.name} has nothing for {ages_named(age for age in sheet.ages if age not in ages)}.")
    return replace(
        sheet,
        years=years,
        ages=ages,
        values=values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
        plus_group=sheet.plus_group if ages[-1] == sheet.ages[-1] or sheet.plus_group is None else False,
        notes=tuple(notes),
    )


def _unsampled_zeros(maturity: Values) -> NDArray[np.bool_]:
    """Those that end a year's ogive, or follow an age at which half are mature."""
    known = np.nan_to_num(maturity)
    is_last = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] == 0
    return np.asarray((maturity == 0) & (is_last | (np.maximum.accumulate(known, axis=1) >= 0.5)))


def _in_our_units(key: str, sheet: Sheet, given: FilesFolder, faults: Findings) -> Sheet | None:
    if (ours := KINDS[key].unit) is None:
        return sheet
    stating = "weight_unit" if key in WEIGHTS else "number_unit"
    stating = "catch_number_unit" if key in CAUGHT and given.catch_number_unit else stating
    if (unit := getattr(given, stating)) is None:
        faults.problem(f'is missing. State the unit of {sheet.name}, such as "thousands".', stating)
        return None
    if sheet.unit and units.is_known(sheet.unit) and not units.are_same(sheet.unit, unit):
        other = f", or give {faults.key('catch_number_unit')}" if key in CAUGHT and stating == "number_unit" else ""
        faults.problem(
            f"{sheet.name} says that its values are in '{sheet.unit}', not '{unit}'. Mend either{other}.", stating
        )
        return None
    scale = units.factor(unit, ours)
    return replace(sheet, values=sheet.values * scale, scale=scale)
