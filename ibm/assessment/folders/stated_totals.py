"""Reads the yearly SSB and catch that a folder's own files state."""

from contextlib import suppress
from pathlib import Path

from ibm.assessment.folders.file_contents import FileContents, Part
from ibm.assessment.folders.file_labels import CATCH_TOTAL
from ibm.assessment.folders.list_files import DataFile
from ibm.assessment.quantities import YearlyTotal
from ibm.assessment.reading_log import ReadingLog
from ibm.readers import read_series, read_unit, units
from ibm.support.errors import UserError

_HIGHEST_RATE = 5  # a yearly series with no larger value is an F or an M, whatever its labels say
_CATCHES = ("Catch", "Catches", "Landings", "Yield")


def stated_totals(files: list[DataFile], log: ReadingLog) -> list[YearlyTotal]:
    """Returns the stated totals, in tonnes unless their file says otherwise. Only the nearest file of SSB counts."""
    totals = [series for file in files if (series := _lowestoft_catch(file))]
    stating = [file for file in files if file.stem.lower() in ("ssb", "summary")]
    for file in sorted(stating, key=lambda file: (file.depth, file.stem.lower() != "ssb")):
        is_alone, faults = file.stem.lower() == "ssb", []
        for column in ("SSB", "Estimate", None) if is_alone else ("SSB",):  # SAM heads it "Estimate"
            try:
                ssb = _series("ssb", file.paths[0], file.name, column)
            except UserError as error:
                faults.append(error)
                continue
            for catch in _CATCHES:
                with suppress(UserError):
                    totals.append(_series("catch", file.paths[0], file.name, catch, ssb.unit))
            return [*totals, ssb]
        if is_alone:  # a summary need not have an SSB
            log.problem(f"{faults[0]} Correct that file, or take it out of the folder.", "folder")
    return totals


def _series(variable: str, path: Path, name: str, column: str | None, usual: str | None = None) -> YearlyTotal:
    return YearlyTotal(variable, read_series(path, column), _mass_unit(read_unit(path, column) or usual), name)


def _lowestoft_catch(file: DataFile) -> YearlyTotal | None:
    if not (file.heading and CATCH_TOTAL in file.quantities and isinstance(file.contents, FileContents)):
        return None
    table = file.contents.parts.get(Part())
    if not (table and file.contents.is_yearly and (table.values > _HIGHEST_RATE).any()):
        return None
    values = dict(zip(table.years.tolist(), table.values[:, 0].tolist(), strict=True))
    return YearlyTotal("catch", values, _mass_unit(table.unit), file.name)


def _mass_unit(unit: str | None) -> str:
    return unit if unit and units.measures(unit) == "kg" else "tonnes"
