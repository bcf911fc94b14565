"""Finds the kept population that the user chose by a cell, a replicate and a phase."""

from dataclasses import dataclass
from pathlib import Path

from ibm.results.cell_lookup import as_written, study_of
from ibm.results.kept_population_files import population_path
from ibm.results.lazy_store import open_lazily
from ibm.samples.chosen_run import ChosenRun, choose_run
from ibm.study import Cell, Phase, Study
from ibm.study.schema import Conditions
from ibm.support.errors import UserError, did_you_mean


@dataclass(frozen=True)
class ChosenPopulation(ChosenRun):
    path: Path
    cell: Cell  # with the replicate's draws
    place: int  # of the phase in the schedule, from 1

    @property
    def phase(self) -> Phase:
        return self.cell.scheduled[self.place - 1]

    @property
    def conditions(self) -> Conditions:
        """Gives the last conditions that the fish lived under, or else those under which the founders were drawn."""
        lived = [phase for phase in self.cell.scheduled[: self.place] if phase.years]
        return (lived[-1] if lived else self.cell.phases[0]).conditions

    def __str__(self) -> str:
        return f"{super().__str__()}, at the end of phase '{as_written(self.phase.name)}'"


def choose_population(store: Path, conditions: list[str], replicate: int | None, phase: str | None) -> ChosenPopulation:
    """Finds the population. A cell or replicate may be left out if there is only one. The default phase is the last."""
    whole = open_lazily(store)
    study = study_of(whole)
    _check_study(store, study)
    run = choose_run(whole, conditions, replicate)
    cell = study.as_drawn(study.cell(run.number), run.replicate)
    place = _place_of(phase, cell)
    is_last = not any(later.years for later in cell.scheduled[place:])
    if not (is_last or study.keeps_every_phase):
        raise UserError(
            f"--phase {phase}: {store} kept only each run's last population. Run the study into a new store, with "
            '`keep_population = "every_phase"`.'
        )
    path = population_path(store, run.number, run.replicate, None if is_last else place)
    source = ChosenPopulation(**vars(run), path=path, cell=cell, place=place)
    if (status := source.results["status"].item()) not in ("done", "extinct"):
        raise UserError(f"{store} has no fish of {source}: the run's status is '{status}'. Run the same study again.")
    return source


def _check_study(store: Path, study: Study) -> None:
    """Refuses a store without loci or kept populations, and names both, since each correction takes a new run."""
    lacking = {}
    if not any(study.cell(number).heredity.has_genes for number in study.representative_cells):
        lacking["loci"] = "`genome.loci`, `genome.neutral` or a `[major_locus.NAME]`"
        if study.cell(0).settings.cohort_size:
            lacking["loci"] += ", with `superindividual` in place of `cohort_size`"
    if not study.keep_population:
        lacking["kept populations"] = '`keep_population = true` (or `"every_phase"`)'
    if lacking:
        raise UserError(
            f"{store} has no {' and no '.join(lacking)}, so it gives no VCF. Run the study into a new store, with "
            f"{', and with '.join(lacking.values())}."
        )


def _place_of(asked: str | None, cell: Cell) -> int:
    """Finds a phase's place in the schedule, from 1. If it is scheduled twice, `harvest:2` is the second time."""
    names = [phase.name for phase in cell.scheduled]
    if asked is None:
        return len(names)
    places = {
        f"{name}:{names[:place].count(name)}" if names.count(name) > 1 else name: place
        for place, name in enumerate(names, 1)
    }
    if asked in places:
        return places[asked]
    if asked in names:
        last = f"{asked}:{names.count(asked)}"
        raise UserError(f"--phase {asked}: the phase is scheduled more than once. Choose from {asked}:1 to {last}.")
    raise UserError(f"--phase {asked}: this cell's schedule has no such phase. {did_you_mean(asked, places)}")
