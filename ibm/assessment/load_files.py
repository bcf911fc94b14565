"""Loads an assessment's tables and yearly totals from a folder or from one file, and converts their units."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from filecmp import cmp
from pathlib import Path

import numpy as np

from ibm.assessment.equation_errors import log_error
from ibm.assessment.files_section_keys import FilesFolder
from ibm.assessment.folders.fleets_and_seasons import by_season, combined, how_combined
from ibm.assessment.folders.guess_contents_from_labels import CATCH_TOTAL
from ibm.assessment.folders.identify_files import identify
from ibm.assessment.folders.label_votes import NamedFiles
from ibm.assessment.folders.list_files import DataFile, FolderListing, list_folder
from ibm.assessment.folders.read_unidentified_tables import FileContents, Part, Parts
from ibm.assessment.formats import SavedAssessment, is_saved_assessment, read_saved
from ibm.assessment.formats.assessment_from_arrays import NoAssessment
from ibm.assessment.missing_values import cleaned
from ibm.assessment.quantities import ASSESSED, CAUGHT, QUANTITIES, RATES, REQUIRED, WEIGHTS, AgeTables, YearlyTotal
from ibm.assessment.reading_log import ReadingLog
from ibm.assessment.sum_landings_and_discards import in_years, with_whole_catch
from ibm.readers import AtAge, read_series, read_unit, units
from ibm.study.error_messages import Mistake
from ibm.study.layer_reading import local_path
from ibm.support.errors import UserError

_ANOTHER_STOCK = 0.25  # the error between two tables of catches
_HIGHEST_RATE = 5  # a yearly series with no larger value is an F or an M, whatever its labels say
_CATCHES = ("Catch", "Catches", "Landings", "Yield")


@dataclass
class LoadedTables:
    tables: AgeTables = field(default_factory=dict)
    totals: list[YearlyTotal] = field(default_factory=list)  # in kg, fish and 1/yr
    seasons: dict[str, list[AtAge]] = field(default_factory=dict)  # of F and M, where they were added up
    fbar_ages: tuple[int, int] | None = None


def load_tables(given: FilesFolder, start: Path, log: ReadingLog) -> LoadedTables:
    """Loads the tables in kg and fish. Problems are left in `log`, so that the user sees all of them at once."""
    place = local_path(start, given.file or given.folder or "")
    if given.file or is_saved_assessment(place):
        source = _from_saved(read_saved(place, given.stock), place.name, log)
        _take_files(source, {key: file for key, file in _named(given, place.parent).items() if file}, log)
        lacking = f"{place.name} has no values for it. Name a file here."
    else:
        source = _from_folder(list_folder(place, log), given, log)
        lacking = (
            f"no file in {place} has a name, title or code that says so. Name its file here, or the subfolder that "
            f"holds the tables as `files.folder`. Each table needs a file of its own."
        )
    source.tables = {key: table for key, table in source.tables.items() if getattr(given, key) is not False}
    if isinstance(given.natural_mortality, float) and source.tables:
        ages = next(source.tables[key] for key in (*ASSESSED, *CAUGHT, *source.tables) if key in source.tables).ages
        m = np.full((1, len(ages)), given.natural_mortality)
        source.tables["natural_mortality"] = AtAge(np.zeros(1, int), ages, m, None, source="the stock file's M")
    for key in REQUIRED:
        if key not in source.tables and key not in log.keys_at_fault:
            log.problem(f"is missing, and {lacking}", key)
    return _in_our_units(source, given, log)


def _named(given: FilesFolder, home: Path) -> NamedFiles:
    named: NamedFiles = {}
    for key in QUANTITIES:
        if (written := getattr(given, key)) is not None:
            names = [written] if isinstance(written, str) else written if isinstance(written, list) else []
            named[key] = DataFile([local_path(home, name) for name in names], names) if names else None
    return named


def _from_saved(saved: SavedAssessment, name: str, log: ReadingLog) -> LoadedTables:
    log.notes += saved.notes
    named = {key: replace(table, source=f"{name} ({QUANTITIES[key].words})") for key, table in saved.tables.items()}
    tables = {key: table for key, one in named.items() if (table := cleaned(key, one))}
    return LoadedTables(
        tables, [total._replace(source=name) for total in saved.totals.values()], fbar_ages=saved.fbar_ages
    )


def _from_folder(folder: FolderListing, given: FilesFolder, before: ReadingLog) -> LoadedTables:
    log, named = ReadingLog(), _named(given, folder.path)
    totals = _stated_totals(folder.files, log)
    chosen = identify(folder, named, totals, log)
    results = [chosen[key].paths[0] for key in ASSESSED if key in chosen]
    source = LoadedTables(totals=_with_totals_beside(results, totals, folder, log))
    _take_files(source, chosen, log)
    used = {folder.index, *(name for file in chosen.values() for name in file.names)}
    has_results = (chosen.keys() | named.keys() | log.keys_at_fault) & set(ASSESSED)
    is_whole = all(key in chosen or key in named or key in log.keys_at_fault for key in REQUIRED)
    if (given.stock or not (has_results and is_whole)) and (found := _saved_in(folder, given, is_whole)):
        name, saved = found
        log, inputs = ReadingLog(), source.tables
        source = _from_saved(saved, name, log)
        source.totals += [] if "ssb" in saved.totals else _with_totals_beside([folder.path / name], totals, folder, log)
        _refuse_another_stock(inputs, source.tables, log)
        stated = {key: file for key, file in named.items() if file}
        _take_files(source, stated, log)
        used = {name, *(one for file in stated.values() for one in file.names)}
    used |= {series.source for series in source.totals}
    if unused := sorted(
        name for name in folder.names if not any(name in (one, one.partition("/")[0] + "/") for one in used if one)
    ):
        before.notes.insert(0, f"Not used: {', '.join(unused)}.")
    before.extend(log)
    return source


def _with_totals_beside(
    results: list[Path], totals: list[YearlyTotal], folder: FolderListing, log: ReadingLog
) -> list[YearlyTotal]:
    """Adds the totals of a further subfolder that holds the results, unless the folder itself states its SSB."""
    if any(series.variable == "ssb" for series in totals):
        return totals
    places = {path.parent for path in results} - {folder.path}
    return totals + _stated_totals([file for file in folder.further if file.paths[0].parent in places], log)


def _saved_in(folder: FolderListing, given: FilesFolder, has_inputs: bool) -> tuple[str, SavedAssessment] | None:
    """Finds the folder's one saved assessment. Beside a full set of input tables, it counts only if it has results."""
    found = {}
    paths = folder.saved or [file.paths[0] for file in folder.further if is_saved_assessment(file.paths[0])]
    for path in (path for i, path in enumerate(paths) if not any(cmp(path, one) for one in paths[:i])):
        try:
            found[folder.name(path)] = read_saved(path, given.stock)
        except NoAssessment:
            continue
        except UserError as error:
            by_vpa = " To use a VPA instead of this file's results, take the file out of the folder."
            raise UserError(f"{error}{by_vpa * has_inputs}") from None
    if has_inputs and not given.stock:
        found = {name: saved for name, saved in found.items() if saved.tables.keys() & set(ASSESSED)}
    if len(found) > 1:
        problem = f"holds several assessments: {', '.join(found)}. Replace this key by `files.file`, naming one."
        raise Mistake(("files", "folder"), problem)
    if given.stock and not found:
        raise Mistake(("files", "stock"), f"picks from a saved assessment, and {folder.path} has none.")
    return next(iter(found.items()), None)


def _refuse_another_stock(inputs: AgeTables, saved: AgeTables, log: ReadingLog) -> None:
    one, other = (with_whole_catch(tables).get("catch_numbers") for tables in (inputs, saved))
    if one and other and log_error(one.values, in_years(other, one.year_span, one.age_span)) > _ANOTHER_STOCK:
        log.problem(
            f"{one.source} differs from {other.source}, so they belong to two stocks. Name the second as "
            f"`files.file`, or take it out of the folder.",
            "folder",
        )


def _take_files(source: LoadedTables, chosen: dict[str, DataFile], log: ReadingLog) -> None:
    parts: dict[str, Parts] = {}
    for key, file in chosen.items():
        if isinstance(file.contents, UserError):
            log.problem(f"{file.contents}{' To do without this table, give false.' * (key not in REQUIRED)}", key)
        elif not file.contents.parts:
            log.problem(f"{file.name} has no values at age. Give it a column 'Year', and one for each age.", key)
        else:
            parts[key] = file.contents.parts
    for key, own in parts.items():
        try:
            table = cleaned(key, combined(key, own, parts))
        except UserError as error:
            log.problem(str(error), key)
            continue
        if table:
            source.tables[key] = table
            source.seasons |= {key: by_season(key, own)} if key in RATES else {}
        elif key in (*REQUIRED, *ASSESSED, "catch_numbers"):
            log.problem(f"{chosen[key].name} holds no values, or only zeros. Fill it, or name another file.", key)
        if len(own) > 1:
            log.notes.append(f"The values by fleet or season in {chosen[key].name} are combined: {how_combined(key)}.")


def _in_our_units(source: LoadedTables, given: FilesFolder, log: ReadingLog) -> LoadedTables:
    factors = {key: _unit_factor(key, table, given, log) for key, table in source.tables.items()}
    tables = {key: replace(table, values=table.values * factors[key]) for key, table in source.tables.items()}
    fish = factors.get("stock_numbers") or factors.get("catch_numbers") or factors.get("landings_numbers", 1)
    totals = []
    for series in source.totals:
        unit, of_tables = {"f": (None, 1), "recruits": ("fish", fish)}.get(
            series.variable, ("kg", fish * factors.get("stock_weights", 1))
        )
        factor = units.factor(series.unit, unit) if series.unit and unit else of_tables
        totals.append(series._replace(values={year: value * factor for year, value in series.values.items()}))
    return replace(source, tables=tables, totals=totals)


def _unit_factor(key: str, table: AtAge, given: FilesFolder, log: ReadingLog) -> float:
    """Returns the factor that converts a table to kg or fish, from the stock file's unit or else the table's own."""
    if (ours := QUANTITIES[key].unit) is None:
        return 1
    stating = "weight_unit" if key in WEIGHTS else "number_unit"
    stating = "catch_number_unit" if key in CAUGHT and given.catch_number_unit else stating
    own = table.unit if table.unit and units.measures(table.unit) else None
    if (unit := getattr(given, stating) or own) is None:
        example = "kg" if key in WEIGHTS else "thousands"
        if stating not in log.keys_at_fault:
            log.problem(f'is missing. State the unit of {table.source}, such as "{example}".', stating)
    elif own and (not units.are_same(own, unit) or units.measures(own) != ours):
        other = ", or give `files.catch_number_unit`" if key in CAUGHT and stating == "number_unit" else ""
        said = f"not '{unit}'. Correct the unit{other}" if own != unit else f"which does not measure {ours}"
        log.problem(f"{table.source} says that its values are in '{own}', {said}.", stating)
    else:
        return units.factor(unit, ours)
    return 1


def _stated_totals(files: list[DataFile], log: ReadingLog) -> list[YearlyTotal]:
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
