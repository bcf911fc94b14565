"""Runs the user's processes. A mistake in one is told with the process, the year and the user's line."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from io import StringIO
from numbers import Real
from types import FrameType
from typing import Any

import numpy as np

from ibm.biology.own_process import MULTIPLIERS, OwnProcess, exposure_to
from ibm.engine.living import Fish, Living, Stock
from ibm.engine.memory import reserve
from ibm.engine.population import Population
from ibm.errors import UserError, did_you_mean
from ibm.kernels.layout import WORK, Array
from ibm.study import Cell, Phase

LARGEST_MULTIPLIER = 1e12  # beyond which a kernel's float32 could overflow


class OwnProcesses:
    """Those of one phase, through some years of it. With no fish, a total is 0 and any other record NaN."""

    def __init__(self, population: Population, cell: Cell, phase: Phase, years: int) -> None:
        self.population, self.cell, self.phase = population, cell, phase
        self._first_year = int(population.stock["year"])
        self._processes = sorted(phase.conditions.process.items())
        self.records = {
            name: np.full(years, 0.0 if name in process.totals else np.nan)
            for _, process in self._processes
            for name in process.records
        }

    @cached_property
    def work(self) -> Array:
        return reserve(1, WORK, scratch=True)

    def take_turn(self) -> None:
        """For the process that the stock asks for."""
        stock = self.population.stock
        for name, value in _Turn(self, *self._processes[stock["asking"]]).take().items():
            self.records[name][stock["year"] - self._first_year] = value


class _Turn:
    def __init__(self, owner: OwnProcesses, name: str, process: OwnProcess) -> None:
        self.owner, self.name, self.process = owner, name, process
        self.year = owner.phase.first_year + int(owner.population.stock["year"])

    def take(self) -> dict[str, float]:
        """Returns the process's records. The population changes only once all is found sound."""
        if not (living := self._living()):
            return {}
        try:
            answer = self._call(living)
        except (Exception, SystemExit) as error:
            raise self._mistake(self.process.function.line_of(error), self._explained(error)) from error
        for column in living.fetched:
            if fault := self._fault_in(living, column):
                raise self._mistake(self._line_that_spoils(column), fault)
        if fault := self._fault_in_records(answer):
            raise self._mistake(self._line_that_spoils(None), fault)
        living.store()
        return {name: math.nan if value is None else float(value) for name, value in (answer or {}).items()}

    def _living(self) -> Living:
        population = self.owner.population
        return Living(population, self.name, {*self.process.states, *population.columns.multipliers}, self.owner.work)

    def _call(self, living: Living) -> Any:
        fish, stock = Fish(living, self.owner.cell.fleets), Stock(living, self.year)
        return self.process.function(fish, stock, arguments=self.process.arguments)

    def _mistake(self, line: int | None, problem: str) -> UserError:
        return UserError(f"process.{self.name} in year {self.year}, at {self.process.function.place(line)}: {problem}")

    def _explained(self, error: BaseException) -> str:
        text = f"{type(error).__name__}: {error.args[0] if type(error) is KeyError and error.args else error}"
        if "read-only" in text:
            writable = ", ".join([*self.process.states, *MULTIPLIERS, "exposure[fleet]"])
            return f"{text.rstrip('.')}. This process may write only to {writable}."
        if "broadcast" in text:
            return f"{text.strip()}. An array needs one value for each fish, and there are {len(self._living())}."
        return text

    def _fault_in(self, living: Living, column: str) -> str | None:
        if column not in living.writable:
            return None
        values, is_state = living[column], column in self.process.states
        if values.shape != (len(living),) or values.dtype != np.float32:
            return f"fish.{column} must keep its shape and type."
        least, most = values.min(), values.max()
        if not (math.isfinite(least) and math.isfinite(most)):
            wrong = values[~np.isfinite(values)]
            return f"fish.{column} is {'NaN' if np.isnan(wrong[0]) else 'infinite'} for {len(wrong):,} fish."
        if is_state:
            return None
        if least < 0:
            return (
                f"fish.{column} is negative for {(values < 0).sum():,} fish, down to {least:g}. It must be 0 or more."
            )
        if most > LARGEST_MULTIPLIER:
            return f"fish.{column} reaches {most:g}, and a multiplier must be at most {LARGEST_MULTIPLIER:g}."
        if (user := self._too_late.get(column)) and not np.array_equal(values, living.stored(column)):
            return (
                f"fish.{column} would have no effect, since `{user}` has used it for this year, and the next starts "
                f"at 1 again. Set `after` to a process that comes before `{user}`."
            )
        return None

    @cached_property
    def _too_late(self) -> dict[str, str]:
        """The multipliers that have been used by this time of the year, and what used them."""
        conditions = self.owner.phase.conditions
        users = MULTIPLIERS | {exposure_to(name): one.process for name, one in conditions.fleet.items()}
        return {column: user for column, user in users.items() if not conditions.in_order(self.process.after, user)}

    def _fault_in_records(self, answer: Any) -> str | None:
        declared = self.process.records
        if answer is not None and not isinstance(answer, Mapping):
            return f"it returned {type(answer).__name__}. It must return a dict of its `records`, or nothing."
        for name, value in (answer or {}).items():
            if name not in declared:
                return f"it returned {name!r}, which is not in its `records`. {did_you_mean(str(name), declared)}"
            if value is not None and (wrong := _not_a_number(value)):
                return f"the record '{name}' is {wrong}. It must be one finite number, or None."
        for name in (name for name in declared if name not in (answer or {})):
            return f"it did not return the record '{name}'. For a year that has no value, give None."
        return None

    def _line_that_spoils(self, column: str | None) -> int | None:
        """Replays the turn line by line, to find the last that made a sound column unsound; or else the last of all."""
        living, function = self._living(), self.process.function
        lines: dict[FrameType, int] = {}  # that each frame is on
        culprit, latest, was_sound = None, None, True

        def trace(frame: FrameType, event: str, _: Any) -> Callable[..., Any] | None:
            nonlocal culprit, latest, was_sound
            if not function.runs(frame):
                return None
            if frame in lines:
                is_sound = column not in living.fetched or not self._fault_in(living, column)
                latest = lines[frame]
                culprit, was_sound = latest if was_sound and not is_sound else culprit, is_sound
            if event == "line":
                lines[frame] = frame.f_lineno
            return trace

        earlier, unheard = sys.gettrace(), StringIO()
        with suppress(Exception), redirect_stdout(unheard), redirect_stderr(unheard):
            sys.settrace(trace)
            try:
                self._call(living)
            finally:
                sys.settrace(earlier)
        return latest if column is None else culprit


def _not_a_number(value: Any) -> str | None:
    """What it is instead."""
    if np.ma.is_masked(value):
        return "masked"
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim:
            return f"of shape {value.shape}"
        value = value.item()
    if not isinstance(value, Real):
        return f"a {type(value).__name__}"
    return "NaN" if value != value else None if -1e300 < value < 1e300 else "infinite"  # type: ignore[operator]
