"""Runs the user's processes, and reports a mistake with the process, the year and, for an exception, the line.

A process that does nothing changes no bit of the results, and neither does a trait or a state that has no effect.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ibm.biology.own_process_settings import MULTIPLIERS
from ibm.engine.own_process_arguments import FishArgument, LivingColumns, StockArgument
from ibm.engine.page_allocation import reserve
from ibm.engine.population import Population
from ibm.kernels.constants import Array
from ibm.kernels.step_arguments import WORK
from ibm.study import Cell, Phase
from ibm.study.plan_early_process_calls import EarlyCalls, before_spawning, for_newborns, users_of_multipliers
from ibm.support.errors import UserError, did_you_mean
from ibm.user_function.checked_function import UNREPEATABLE, Function, Memories, described, quietly

LARGEST_MULTIPLIER = 1e12  # beyond which a kernel's float32 could overflow
# What `stock.asking` may hold in place of the number of a process.
FORECAST, TAKE_BACK, MEET_NEWBORNS = -1, -2, -3
UNSET = -1.0  # marks a newborn's multiplier until MEET_NEWBORNS sets it


class OwnProcesses:
    """Runs one phase's processes through a stretch of years. With no fish, a total is 0 and other records are NaN."""

    def __init__(self, population: Population, cell: Cell, phase: Phase, years: int) -> None:
        self.population, self.cell, self.phase = population, cell, phase
        self._first_year, self._processes = int(population.stock["year"]), phase.conditions.process
        self.records = {
            name: np.full(years, 0.0 if process.is_total(name) else np.nan)
            for process in self._processes.values()
            for name in process.records
        }
        self._turns_with_fish = Counter[str]()
        self._touched: dict[tuple[int, str], set[str]] = {}  # by year and process: the columns that its turn used
        self._found: dict[str, Memories] = {}  # by process, at its latest turn
        self._forecast_mistakes: dict[str, UserError] = {}  # the mistakes of this year's rehearsal before spawning
        self._as_before: LivingColumns | None = None

    @cached_property
    def work(self) -> Array:
        return reserve(1, WORK, scratch=True)

    @cached_property
    def _before_spawning(self) -> EarlyCalls:
        return before_spawning(self.phase.conditions) or EarlyCalls((), ())

    @cached_property
    def _for_newborns(self) -> EarlyCalls:
        return for_newborns(self.phase.conditions) or EarlyCalls((), ())

    @property
    def year(self) -> int:
        """Returns the year, counted from the start of the phase."""
        return int(self.population.stock["year"])

    def take_turn(self) -> None:
        """Runs the process, or the rehearsal, for which the kernels have paused the year."""
        if (asked := int(self.population.stock["asking"])) < 0:
            {FORECAST: self._forecast, TAKE_BACK: self._take_back, MEET_NEWBORNS: self._meet_newborns}[asked]()
            return
        name = sorted(self._processes)[asked]
        turn, self._found[name] = _Turn(self, name), self.population.memories
        for record, value in turn.take().items():
            self.records[record][self.year - self._first_year] = value
        self._turns_with_fish[name] += bool(turn.living)
        self._touched[self.year, name] = set(turn.living.fetched)
        self._refuse_if_needed(self._before_spawning, self._forecast_mistakes)

    def refuse_doubtful_records(self, years: int) -> None:
        """Refuses a record that may be a sum or an average, if some of these recorded years had no fish."""
        for name, process in self._processes.items():
            for record in process.doubtful_records if self._turns_with_fish[name] < years else ():
                raise UserError(
                    f"process.{name}.records.{record}: the stock died out, so this mass is 0 if it is a sum over the "
                    "stock, and missing if it is an average. Name the record in the process's `totals` or `averages`."
                )

    def _forecast(self) -> None:
        self._as_before = self._copy_of_columns()
        self._forecast_mistakes = self._rehearse(self._before_spawning, "for the deaths before spawning")

    def _take_back(self) -> None:
        assert self._as_before is not None
        self._as_before.store()

    def _meet_newborns(self) -> None:
        """Calls the processes again on all fish, with multipliers of 1, to get the newborns' multipliers.

        The newborns also keep the states that those processes used.
        """
        rehearsal, kept = self._for_newborns, self._copy_of_columns()
        newborn = kept[rehearsal.multipliers[0]] == UNSET
        for name in rehearsal.multipliers:
            kept[name][newborn] = 1
        if newborn.any() and self._setters(rehearsal):
            for name in self.population.columns.multipliers:
                self.population.slots(name)[...] = 1
            self._refuse_if_needed(rehearsal, self._rehearse(rehearsal, "for the newborns", newborn))
            used = set[str]().union(*(self._touched[self.year, name] for name in self._setters(rehearsal)))
            states = {state for name in rehearsal.processes for state in self._processes[name].states}
            for name in (*rehearsal.multipliers, *states & used):
                kept[name][newborn] = kept.stored(name)[newborn]
        kept.store()

    def _copy_of_columns(self) -> LivingColumns:
        """Copies all columns that the processes may write. Storing the copy undoes what they did."""
        states = (state for process in self._processes.values() for state in process.states)
        living = LivingColumns(self.population, "", {*states, *self.population.columns.multipliers}, self.work)
        for name in living.writable:
            _ = living[name]
        return living

    def _rehearse(self, rehearsal: EarlyCalls, purpose: str, newborn: Array | None = None) -> dict[str, UserError]:
        """Calls the processes outside their turn, and returns their mistakes instead of raising them.

        A process that only records may well fail at another time of the year, and do no harm.
        """
        mistakes, memories = {}, self.population.memories
        for name in rehearsal.processes:
            if newborn is not None:  # the process has had its turn, so its memory must not advance again
                self.population.memories = self._found[name]
            turn = _Turn(self, name, purpose, newborn)
            try:
                turn.rehearse(rehearsal.multipliers)
            except UserError as mistake:
                mistakes[name] = mistake
            if newborn is not None:
                self._touched[self.year, name] |= turn.living.fetched.keys()
        self.population.memories = memories
        return mistakes

    def _setters(self, rehearsal: EarlyCalls) -> list[str]:
        """Returns the rehearsal's processes that have used one of its multipliers this year."""
        used = {name: self._touched.get((self.year, name), set()) for name in rehearsal.processes}
        return [name for name, columns in used.items() if columns.intersection(rehearsal.multipliers)]

    def _refuse_if_needed(self, rehearsal: EarlyCalls, mistakes: Mapping[str, UserError]) -> None:
        for name, mistake in mistakes.items():
            if (setters := self._setters(rehearsal)) and (name in setters or self._processes[name].states):
                raise mistake


class _Turn:
    """Makes one call of one process. A rehearsal has a `purpose`, and may count only for the `newborn` fish."""

    def __init__(self, owner: OwnProcesses, name: str, purpose: str = "", newborn: Array | None = None) -> None:
        self.owner, self.name, self.process = owner, name, owner.phase.conditions.process[name]
        self.year, self._purpose, self._newborn = owner.phase.first_year + owner.year, purpose, newborn
        self._memories = owner.population.memories
        # A newborn may have the slot of a fish that died of its draw, and so must not get that draw again. The user's
        # own generators repeat their numbers, so that newborns meet the same weather. Newborns therefore come last.
        self._decision = name if newborn is None else f"{name}.newborns"
        self.living = self._living()

    def take(self) -> dict[str, float]:
        """Calls the process and returns its records. The population changes only after every check has passed."""
        if not self.living:
            return {}
        answer, left = self._call(self.living)
        self._refuse_faults(self.living.fetched)
        if fault := self._fault_in_records(answer):
            raise self._mistake(fault)
        records = {name: math.nan if value is None else float(value) for name, value in (answer or {}).items()}
        if self.owner.year == 0 and not self.process.function.writes_files:
            self._refuse_unrepeatable(dict(answer or {}))
        self.living.store()
        self.owner.population.memories = left
        return records

    def rehearse(self, multipliers: Iterable[str]) -> None:
        if self.living:
            with quietly():
                _, left = self._call(self.living)
            counting = [*multipliers, *(() if self._newborn is None else self.process.states)]
            self._refuse_faults(name for name in counting if name in self.living.fetched)
            self.living.store()
            self.owner.population.memories = left

    def _living(self) -> LivingColumns:
        population = self.owner.population
        writable = {*self.process.states, *population.columns.multipliers}
        return LivingColumns(population, self._decision, writable, self.owner.work, last=self._newborn)

    def _call(self, living: LivingColumns, again: bool = False) -> tuple[Any, Memories]:
        fish, stock = FishArgument(living, self.owner.cell.fleets), StockArgument(living, self.year, self._ssb)
        seeds, arguments = living.population.seeds(f"process {self.name}"), self.process.arguments
        function: Function = self.process.function
        try:
            return function(fish, stock, arguments=arguments, seeds=seeds, memories=self._memories, again=again)
        except (Exception, SystemExit) as error:
            raise self._mistake(self._explained(error), function.line_of(error)) from error

    def _ssb(self) -> float:
        """Returns the latest SSB. Before the first spawning, it is the weight of the mature fish that would count."""
        stock, conditions, fish = self.owner.population.stock, self.owner.phase.conditions, self.living
        is_forecast = bool(self._purpose) and self._newborn is None
        if (
            stock["clock"] > 0
            or stock["ssb"] > 0
            or not (is_forecast or conditions.in_order(self.process.after, "spawning"))
        ):
            return float(stock["ssb"])
        law = conditions.spawning
        weights = fish["weight"] * (fish["mature"] & ~(fish["male"] & (law.ssb_of == "females")))
        if law.correction is not None:
            weights = weights * np.atleast_2d(law.correction.at_every_age())[0].take(fish["age"], mode="clip")
        if self.owner.cell.columns.counted:
            weights = weights * fish.counts
        return math.fsum(weights.tolist()) * float(stock["superindividual"])

    def _refuse_faults(self, columns: Iterable[str]) -> None:
        for column in columns:
            if column in self.living.writable and (fault := self._fault_in(self.living, column)):
                raise self._mistake(fault)

    def _refuse_unrepeatable(self, answer: dict[str, Any]) -> None:
        first, second = self.living, self._living()
        with quietly():
            again, _ = self._call(second, again=True)
        columns = (first.fetched.keys() | second.fetched.keys()).intersection(first.writable)
        if (again or {}) != answer or not all(np.array_equal(first[name], second[name]) for name in columns):
            raise self._mistake(UNREPEATABLE)

    def _mistake(self, problem: str, line: int | None = None) -> UserError:
        when = f"in year {self.year}{f', when it was called {self._purpose}' if self._purpose else ''}"
        return UserError(f"process.{self.name} {when}, at {self.process.function.place(line)}: {problem}")

    def _explained(self, error: BaseException) -> str:
        """Describes the error. NumPy raises a plain ValueError for a read-only array and for a wrong length."""
        if type(error) is not ValueError:
            return described(error)
        writable = ", ".join([*self.process.states, *MULTIPLIERS, "exposure[fleet]"])
        return (
            f"{described(error).rstrip('. ')}. This process may write only to {writable}. Each of those takes one "
            f"value for each fish, and there are {len(self.living)}."
        )

    def _fault_in(self, living: LivingColumns, column: str) -> str | None:
        values, is_state = living[column], column in self.process.states
        if values.shape != (len(living),) or values.dtype != np.float32:
            return f"fish.{column} must keep its shape and type."
        values = values if self._newborn is None else values[np.sort(self._newborn)]
        least, most = values.min(), values.max()
        if not (math.isfinite(least) and math.isfinite(most)):
            wrong = values[~np.isfinite(values)]
            return f"fish.{column} is {'NaN' if np.isnan(wrong[0]) else 'infinite'} for {len(wrong):,} fish."
        if is_state:
            return None
        if least < 0:
            count = (values < 0).sum()
            return f"fish.{column} is negative for {count:,} fish, down to {least:g}. It must be 0 or more."
        if most > LARGEST_MULTIPLIER:
            return f"fish.{column} reaches {most:g}, and a multiplier must be at most {LARGEST_MULTIPLIER:g}."
        if (user := self._too_late.get(column)) and not np.array_equal(living[column], living.stored(column)):
            return (
                f"fish.{column} would have no effect, since `{user}` has already used it, and it is reset to 1 each "
                f"year. Set `after` to a process that comes before `{user}`."
            )
        return None

    @cached_property
    def _too_late(self) -> dict[str, str]:
        """Maps each multiplier that has been used by this time of the year to the process that used it."""
        conditions = self.owner.phase.conditions
        users = users_of_multipliers(conditions)
        return {column: user for column, user in users.items() if not conditions.in_order(self.process.after, user)}

    def _fault_in_records(self, answer: Any) -> str | None:
        declared = self.process.records
        if answer is not None and not isinstance(answer, Mapping):
            return f"the function returned {type(answer).__name__}. It must return a dict of its `records`, or nothing."
        for name, value in (answer or {}).items():
            if name not in declared:
                hint = did_you_mean(str(name), declared)
                return f"the function returned {name!r}, which is not in its `records`. {hint}"
            if value is not None and (wrong := _not_a_number(value)):
                return f"the record '{name}' is {wrong}. It must be one finite number, or None."
        for name in (name for name in declared if name not in (answer or {})):
            return f"the function did not return the record '{name}'. For a year that has no value, give None."
        return None


def _not_a_number(value: Any) -> str | None:
    """Says what the value is, if it is not one finite number."""
    if np.ma.is_masked(value):
        return "masked"
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim:
            return f"of shape {value.shape}"
        value = value.item()
    if not isinstance(value, Real):
        return f"a {type(value).__name__}"
    return "NaN" if value != value else None if -1e300 < value < 1e300 else "infinite"  # type: ignore[operator]
