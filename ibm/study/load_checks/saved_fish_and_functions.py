"""Checks the saved populations and the Python functions that a study's cells name."""

from pathlib import Path

from ibm.biology.founder_settings import SavedFile, SavedFounders
from ibm.fishery.fleets import ByOwnRule
from ibm.study.cell_and_phase import Cell
from ibm.study.error_messages import Mistake
from ibm.study.population_file import describe
from ibm.study.study import Study
from ibm.study.study_of_saved_population import require_one_origin
from ibm.support.errors import UserError


def check_functions(cell: Cell) -> None:
    """Checks that each Python rule and process can be loaded, and takes the arguments that it will be given."""
    for phase in cell.phases:
        rules = {name: fleet for name, fleet in phase.conditions.fleet.items() if isinstance(fleet, ByOwnRule)}
        processes = phase.conditions.process
        for table, owners, given in (("fleet", rules, ["stock"]), ("process", processes, ["fish", "stock"])):
            for name, owner in owners.items():
                try:
                    owner.function.check(*given, arguments=owner.arguments)
                except UserError as error:
                    raise cell.mistake(phase, (table, name, "function"), str(error)) from None


def check_saved_fish(study: Study, cell: Cell, read: dict[str, list[SavedFile]]) -> None:
    """Checks each replicate's file, and its genes against that replicate's draws. `read` caches files by path."""
    if not isinstance(founders := cell.settings.founders, SavedFounders):
        return
    if founders.file.path not in read:
        read[founders.file.path] = _files_of_replicates(founders.file, study.replicates)
    files = read[founders.file.path]
    if cell.heredity.states or any(file.genes or file.effects for file in files):
        for replicate in range(study.replicates if study.uncertain.axes else len(files)):
            file, drawn = files[replicate % len(files)], study.as_drawn(cell, replicate)
            if problem := drawn.heredity.difference_from(file.genes, file.effects):
                raise Mistake(("founders", "file"), f"{file.path} {problem}")


def _files_of_replicates(first: SavedFile, replicates: int) -> list[SavedFile]:
    """Checks that every replicate's file is undamaged, and differs from the first only in its fish and their genes."""
    files = []
    for replicate in range(replicates if "{replicate}" in first.path else 1):
        path = first.of(replicate)
        try:
            files.append(SavedFile(path, **describe(Path(path))))
        except UserError as error:
            raise Mistake(("founders", "file"), str(error)) from None
        found = vars(files[-1])
        its_own = ("checksum", "individuals", "fish", "genes", "effects", "means") if replicate else ()
        for word in found.keys() - {"path", *its_own}:
            if found[word] != getattr(first, word):
                problem = f"differs from {first.of(0)} in `{word}`" if replicate else "has changed since it was read"
                raise Mistake(("founders", "file"), f"{path} {problem}. Name the files that one study saved.")
    if len(files) > 1:
        require_one_origin([file.path for file in files])
    return files
