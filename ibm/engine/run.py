"""Takes one replicate of one cell through its phases."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ibm.biology.drawing_loci import Loci
from ibm.biology.founder_settings import DrawnFounders, SavedFounders
from ibm.engine import saved_runs
from ibm.engine.call_own_harvest_rule import OwnRules
from ibm.engine.call_own_processes import OwnProcesses
from ibm.engine.equal_biomass_restart import rebuild, weight_of
from ibm.engine.gene_pool import GenePool
from ibm.engine.pack_and_run_steps import Instructions, Program
from ibm.engine.population import Population
from ibm.engine.survey_sampling import BEFORE_MATURATION, SurveySampling
from ibm.engine.yearly_steps import steps_of_founding, steps_of_year
from ibm.kernels.constants import NEEDS_PROCESS, NEEDS_RULE, Array
from ibm.kernels.machinery import compiled_cache, pause_for_user_code, year_loop
from ibm.kernels.step_arguments import BRIEF_TOTALS, DETAILED_TOTALS, FLEET_TOTALS, GENETIC_TOTALS, SEX_TOTALS, TOTALS
from ibm.records.statistics_from_sums import Sums, Years
from ibm.records.variables import Variable, variables_of
from ibm.study import Cell, Phase, Study
from ibm.study.find_recorded_variables import outline_of, recorded_stock

_YEARS_AT_A_TIME = 512
Earlier = Callable[[Cell, int], "Run"]


class Run(saved_runs.Checkpoint):
    @classmethod
    def found(cls, cell: Cell, replicate: int) -> "Run":
        settings, founders = cell.settings, cell.settings.founders
        names = list(cell.traits), list(cell.fleets), list(cell.columns.states), list(cell.columns.multipliers)
        plan, effects = cell.heredity.plan, cell.heredity.effects
        means = _means_in(cell.phases[0])
        kind = saved_runs.PopulationDefinition(
            settings.superindividual,
            settings.sexes,
            settings.max_age,
            *names,
            plan,
            effects,
            means,
            settings.cohort_size,
        )
        if isinstance(founders, SavedFounders):
            population = saved_runs.load_founders(Path(founders.file.of(replicate)), kind, cell.states)
        else:
            genes = GenePool(Loci.draw(plan, settings.seed, replicate)) if plan else None
            population = Population(settings.superindividual, cell.columns, genes, settings.cohort_size)
        population.stock["key"] = settings.seed % 2**32, settings.seed // 2**32, replicate, 0
        if isinstance(founders, DrawnFounders):
            program, ages = Program(cell.ask(_founding)), len(founders.lengths)
            population.stock["clock"] = -ages  # each age draws from a year of its own, before the first
            while left := ages - population.stock["year"]:
                program.advance(population, np.zeros(left, BRIEF_TOTALS))
        population.stock["year"] = 0
        return cls(population, kind)

    @property
    def extinct(self) -> bool:
        return self.population.extinct

    @property
    def nbytes(self) -> int:
        return self.population.nbytes + sum(values.nbytes for stretch in self.records for values in stretch.values())

    def copy(self) -> "Run":
        population = self.population.copy()
        return replace(self, population=population, records=list(self.records), outcomes=dict(self.outcomes))

    def save(self, path: Path | BinaryIO) -> None:
        saved_runs.save(self, path)

    @classmethod
    def load(cls, path: Path) -> "Run":
        return cls(**saved_runs.load(path))

    def live(self, cell: Cell, *, threads: int = 1, earlier: Earlier | None = None) -> Iterator[None]:
        """Simulates the rest of the current phase. Whenever it yields, the run can be saved or copied.

        `earlier(cell, phases)` gives this replicate of a cell after that many phases. Only a restart calls it.
        """
        phase = cell.phases[self.phases_done]
        if phase.restarts and self.population.stock["year"] == 0:
            assert earlier is not None
            yield from self._restart(cell, threads, earlier)
        for _ in self._stretches(cell, threads, _YEARS_AT_A_TIME):
            if self.population.stock["year"] < phase.years:
                yield
        self.population.extinct |= len(self.population) == 0
        self.population.stock["year"] = 0
        self.phases_done += 1

    def results(self, cell: Cell) -> dict[str, Years | float]:
        """Returns each variable over `cell.years`. The years of an unrecorded phase between recorded phases are NaN."""
        yearly = cell.ask(_yearly_variables)
        results = {name: np.full((len(cell.years), *one.shape), np.nan) for name, one in yearly.items()}
        for stretch in self.records:
            rows = slice(start := int(stretch["year"][0]) - cell.years.start, start + len(stretch["year"]))
            for name, variable in yearly.items():
                values = stretch.get(name, variable.otherwise)  # a phase may sample fewer fish than another
                results[name][(rows, *map(slice, np.shape(values)[1:]))] = values
        return {**results, **self.outcomes}

    def _stretches(self, cell: Cell, threads: int, most_years: int) -> Iterator[None]:
        phase, population = cell.phases[self.phases_done], self.population
        if not phase.conditions.genetics.is_inherited:
            self.kind = replace(self.kind, means=_means_in(phase))
        if phase.conditions.inheritance != "frozen":
            population.thaw()
        elif len(population.frozen) == 0:
            population.freeze_the_living()
        population.share_tables = 1 + phase.conditions.spawning.favours_size
        program = Program(_year(cell, self.phases_done), threads)
        while (first := int(population.stock["year"])) < phase.years:
            totals = np.zeros(min(most_years, phase.years - first), _totals_for(cell, phase))
            own = OwnProcesses(population, cell, phase, years=len(totals))
            rules = OwnRules(population, cell, phase, totals)
            survey = SurveySampling(population, cell, phase, years=len(totals))
            take_turn: Callable[[], None] = partial(_take_turn, own, survey)
            turns = {NEEDS_RULE: rules.take_turn, NEEDS_PROCESS: take_turn}
            totals = totals[: program.advance(population, totals, turns)]
            rules.close()
            if population.extinct:
                self._record_last_fishing(totals, cell, phase)
            self.individual_years += int(totals["individuals"].sum())
            if phase.recorded:
                own.refuse_doubtful_records(len(totals))
                years = slice(first, first + len(totals))
                own_records = {name: one[: len(totals)] for name, one in (own.records | survey.records).items()}
                sums = Sums(totals, own_records, years, recorded_stock(cell, phase))
                variables = cell.ask(_variables, self.phases_done)
                stretch = {one.name: np.array(one.value(sums)) for one in variables if one.value}
                self.records.append({"year": np.array(phase.calendar[years], np.float64), **stretch})
            yield

    def _record_last_fishing(self, totals: Array, cell: Cell, phase: Phase) -> None:
        """Records the F and quota of the fleets that fished in a year which too few spawners ended early."""
        conditions, stock = phase.conditions, self.population.stock
        too_few = totals["spawners"] * cell.settings.superindividual < conditions.spawning.min_spawners
        for name, fleet in conditions.fleet.items():
            if conditions.in_order(fleet.process, "spawning") and not fleet.is_idle:
                number = cell.fleets.index(name)
                for record in ("f", "quota"):
                    totals[record][too_few & (totals["abundance"] > 0), number] = stock[record][number]

    def _restart(self, cell: Cell, threads: int, earlier: Earlier) -> Iterator[None]:
        """Replays the phase before, to find the year in which this stock fell to the evolving one's weight."""
        target = weight_of(earlier(cell.evolving, self.phases_done).population)
        if target == 0:
            self.population.die_out(years=0)
            self.outcomes["restarted"] = 1.0
            return
        replay = earlier(cell, self.phases_done - 1).copy()
        before = replay.population.copy()
        for years, _ in enumerate(replay._stretches(cell, threads, 1), 1):
            if weight_of(replay.population) < target <= weight_of(before):
                rebuild(self.population, before, replay.population, target)
                self.outcomes |= {"restarted": 1.0, "restart_after": years}
                return
            before = replay.population.copy()
            yield
        self.outcomes["restarted"] = 0.0


def _take_turn(own: OwnProcesses, survey: SurveySampling) -> None:
    (survey if own.population.stock["asking"] <= BEFORE_MATURATION else own).take_turn()


def _means_in(phase: Phase) -> dict[str, float]:
    return {name: trait.mean for name, trait in sorted(phase.conditions.trait.items())}


def _variables(cell: Cell, phase: int) -> list[Variable]:
    return variables_of(outline_of(cell, cell.phases[phase]))


def _yearly_variables(cell: Cell) -> dict[str, Variable]:
    recorded = [number for number, phase in enumerate(cell.phases) if phase.recorded]
    yearly = (one for phase in recorded for one in _variables(cell, phase) if not one.per_run)
    return {one.name: one for one in sorted(yearly, key=lambda one: one.shape)}  # the longest axes hold


@lru_cache(maxsize=4)
def _founding(cell: Cell) -> Instructions:
    assert isinstance(cell.settings.founders, DrawnFounders)
    return Instructions(steps_of_founding(cell, cell.settings.founders), cell.columns)


@lru_cache(maxsize=16)  # for the next replicate
def _year(cell: Cell, phase: int) -> Instructions:
    return Instructions(steps_of_year(cell, cell.phases[phase]), cell.columns)


def _totals_for(cell: Cell, phase: Phase) -> np.dtype[np.void]:
    """Returns the narrowest record of totals that holds all sums of the phase's steps."""
    by_age = any(fleet.f_at_age or fleet.is_rescaled for fleet in phase.conditions.fleet.values())
    if phase.conditions.observed_numbers:
        return TOTALS
    if cell.records(phase, "by_sex") and cell.records(phase, "at_age"):
        return SEX_TOTALS
    if by_age or cell.records(phase, "fbar_ices"):
        return FLEET_TOTALS
    if cell.records(phase, "at_age", "maturity_ogive"):
        return DETAILED_TOTALS
    spawning = phase.conditions.spawning
    by_sex = cell.records(phase, "by_sex") or spawning.favours_size or spawning.ssb_of == "females"
    return GENETIC_TOTALS if by_sex or cell.heredity.states else BRIEF_TOTALS


def compile_kernels(study: Study, threads: int, announce: Callable[[str], None]) -> None:
    """Compiles or loads what the first and last cells need. Any other kernel is compiled when it is first met."""
    notice = "Compiling the kernels that this study needs. It takes under a minute, and they are kept for next time."
    compiled_cache.before_compiling[:] = [partial(announce, notice)]
    try:
        year_loop.driver()
        for cell in map(study.cell, {0, study.cell_count - 1}):
            if isinstance(cell.settings.founders, DrawnFounders):
                _founding(cell)
            for phase in range(len(cell.phases)):
                Program(_year(cell, phase), threads)
            if cell.has_own_processes:
                pause_for_user_code.random_number_kernel()
    finally:
        compiled_cache.before_compiling.clear()
