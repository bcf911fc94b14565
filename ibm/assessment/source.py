"""An assessment's tables and totals in the model's units, from a folder or from one file."""

from dataclasses import dataclass, field, replace
from filecmp import cmp
from pathlib import Path

import numpy as np

from ibm.assessment.balances import Series, miss
from ibm.assessment.catches import in_years, with_whole_catch
from ibm.assessment.cleaning import trimmed, unit_factor
from ibm.assessment.findings import Findings
from ibm.assessment.folder import File, Folder, survey_folder
from ibm.assessment.formats import SavedAssessment, is_saved_assessment, read_saved
from ibm.assessment.formats.saved import NoAssessment
from ibm.assessment.identity import identify
from ibm.assessment.kinds import ASSESSED, CAUGHT, KINDS, NEEDED, RATES, AtAges
from ibm.assessment.parts import Parts, by_season, combined, how_combined
from ibm.assessment.settings import FilesFolder
from ibm.assessment.stated_totals import stated_totals
from ibm.assessment.votes import Named
from ibm.readers import AtAge, units
from ibm.study.error_messages import Mistake
from ibm.study.layers import local_path
from ibm.support.errors import UserError

_ANOTHER_STOCK = 0.25  # the miss between two tables of catches


@dataclass
class Source:
    tables: AtAges = field(default_factory=dict)
    totals: list[Series] = field(default_factory=list)  # in kg, fish and 1/yr
    seasons: dict[str, list[AtAge]] = field(default_factory=dict)  # of F and M, where they were added up
    fbar_ages: tuple[int, int] | None = None


def read_source(given: FilesFolder, start: Path, findings: Findings) -> Source:
    """Problems are left in `findings`, so that all are told at once."""
    place = local_path(start, given.file or given.folder or "")
    if given.file or is_saved_assessment(place):
        source = _from_saved(read_saved(place, given.stock), place.name, findings)
        _take_files(source, {key: file for key, file in _named(given, place.parent).items() if file}, findings)
        lacking = f"{place.name} has no values for it. Name a file here."
    else:
        source = _from_folder(survey_folder(place, findings), given, findings)
        lacking = (
            f"no file in {place} has a name, title or code that says so. Name its file here, or the subfolder that "
            f"holds the tables as {findings.key('folder')}. Each table needs a file of its own."
        )
    source.tables = {key: table for key, table in source.tables.items() if getattr(given, key) is not False}
    if isinstance(given.natural_mortality, float) and source.tables:
        ages = next(source.tables[key] for key in (*ASSESSED, *CAUGHT, *source.tables) if key in source.tables).ages
        m = np.full((1, len(ages)), given.natural_mortality)
        source.tables["natural_mortality"] = AtAge(np.zeros(1, int), ages, m, None, source="the stock file's M")
    for key in NEEDED:
        if key not in source.tables and key not in findings.keys_at_fault:
            findings.problem(f"is missing, and {lacking}", key)
    return _in_our_units(source, given, findings)


def _named(given: FilesFolder, home: Path) -> Named:
    named: Named = {}
    for key in KINDS:
        if (written := getattr(given, key)) is not None:
            names = [written] if isinstance(written, str) else written if isinstance(written, list) else []
            named[key] = File([local_path(home, name) for name in names], names) if names else None
    return named


def _from_saved(saved: SavedAssessment, name: str, findings: Findings) -> Source:
    findings.notes += saved.notes
    named = {key: replace(table, source=f"{name} ({KINDS[key].words})") for key, table in saved.tables.items()}
    tables = {key: table for key, one in named.items() if (table := trimmed(key, one))}
    totals = [Series(variable, name, total.values, total.unit) for variable, total in saved.totals.items()]
    return Source(tables, totals, fbar_ages=saved.fbar_ages)


def _from_folder(folder: Folder, given: FilesFolder, before: Findings) -> Source:
    findings, named = Findings(before.table), _named(given, folder.path)
    totals = stated_totals(folder.files, findings)
    chosen = identify(folder, named, totals, findings)
    results = [chosen[key].paths[0] for key in ASSESSED if key in chosen]
    source = Source(totals=_with_totals_beside(results, totals, folder, findings))
    _take_files(source, chosen, findings)
    used = {folder.index, *(name for file in chosen.values() for name in file.names)}
    has_results = (chosen.keys() | named.keys() | findings.keys_at_fault) & set(ASSESSED)
    is_whole = all(key in chosen or key in named or key in findings.keys_at_fault for key in NEEDED)
    if (given.stock or not (has_results and is_whole)) and (found := _saved_in(folder, given, is_whole, before)):
        name, saved = found
        findings, inputs = Findings(before.table), source.tables
        source = _from_saved(saved, name, findings)
        source.totals += (
            [] if "ssb" in saved.totals else _with_totals_beside([folder.path / name], totals, folder, findings)
        )
        _refuse_another_stock(inputs, source.tables, findings)
        stated = {key: file for key, file in named.items() if file}
        _take_files(source, stated, findings)
        used = {name, *(one for file in stated.values() for one in file.names)}
    used |= {series.source for series in source.totals}
    if unused := sorted(
        name for name in folder.names if not any(name in (one, one.partition("/")[0] + "/") for one in used if one)
    ):
        before.notes.insert(0, f"Not used: {', '.join(unused)}.")
    before.take(findings)
    return source


def _with_totals_beside(results: list[Path], totals: list[Series], folder: Folder, findings: Findings) -> list[Series]:
    """Adds the totals of a further subfolder that holds the results, unless the folder itself states its SSB."""
    if any(series.variable == "ssb" for series in totals):
        return totals
    places = {path.parent for path in results} - {folder.path}
    return totals + stated_totals([file for file in folder.further if file.paths[0].parent in places], findings)


def _saved_in(
    folder: Folder, given: FilesFolder, has_inputs: bool, findings: Findings
) -> tuple[str, SavedAssessment] | None:
    """The folder's one saved assessment. Beside a whole set of inputs, only one with results counts."""
    found = {}
    paths = folder.saved or [file.paths[0] for file in folder.further if is_saved_assessment(file.paths[0])]
    for path in (path for i, path in enumerate(paths) if not any(cmp(path, one) for one in paths[:i])):
        try:
            found[folder.name(path)] = read_saved(path, given.stock)
        except NoAssessment:
            continue
        except UserError as error:
            by_vpa = " For a VPA in place of its results, take it out of the folder."
            raise UserError(f"{error}{by_vpa * has_inputs}") from None
    if has_inputs and not given.stock:
        found = {name: saved for name, saved in found.items() if saved.tables.keys() & set(ASSESSED)}
    if len(found) > 1:
        problem = f"holds several assessments: {', '.join(found)}. Name one as {findings.key('file')}, in place of it."
        raise Mistake((findings.table, "folder"), problem)
    if given.stock and not found:
        raise Mistake((findings.table, "stock"), f"picks from a saved assessment, and {folder.path} has none.")
    return next(iter(found.items()), None)


def _refuse_another_stock(inputs: AtAges, saved: AtAges, findings: Findings) -> None:
    one, other = (with_whole_catch(tables).get("catch_numbers") for tables in (inputs, saved))
    if one and other and miss(one.values, in_years(other, one.year_span, one.age_span)) > _ANOTHER_STOCK:
        findings.problem(
            f"{one.source} is unlike {other.source}, so they are of two stocks. Name the second as "
            f"{findings.key('file')}, or take it out of the folder.",
            "folder",
        )


def _take_files(source: Source, chosen: dict[str, File], findings: Findings) -> None:
    parts: dict[str, Parts] = {}
    for key, file in chosen.items():
        if isinstance(file.contents, UserError):
            findings.problem(f"{file.contents}{' To do without it, give false.' * (key not in NEEDED)}", key)
        elif not file.contents.parts:
            findings.problem(f"{file.name} has no values at age. Give it a column 'Year', and one for each age.", key)
        else:
            parts[key] = file.contents.parts
    for key, own in parts.items():
        try:
            table = trimmed(key, combined(key, own, parts))
        except UserError as error:
            findings.problem(str(error), key)
            continue
        if table:
            source.tables[key] = table
            source.seasons |= {key: by_season(key, own)} if key in RATES else {}
        elif key in (*NEEDED, *ASSESSED, "catch_numbers"):
            findings.problem(f"{chosen[key].name} holds no values, or only zeros. Fill it, or name another file.", key)
        if len(own) > 1:
            findings.notes.append(
                f"The values by fleet or season in {chosen[key].name} are combined: {how_combined(key)}."
            )


def _in_our_units(source: Source, given: FilesFolder, findings: Findings) -> Source:
    factors = {key: unit_factor(key, table, given, findings) for key, table in source.tables.items()}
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
