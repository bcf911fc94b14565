"""Calls a user's own harvest rule, and keeps the observations that the rule can look back on."""

import math
from numbers import Real

import numpy as np

from ibm.engine.population import Population
from ibm.fishery.fleets import ByOwnRule
from ibm.fishery.own_harvest_rule_inputs import Assessment, Past
from ibm.kernels.constants import NO_QUOTA, Array
from ibm.records.statistics_from_sums import Sums
from ibm.study import Cell, Phase
from ibm.study.find_recorded_variables import recorded_stock
from ibm.support.errors import UserError
from ibm.user_function.checked_function import UNREPEATABLE, Function, Memories, quietly
from ibm.user_function.memory_serialisation import PLAIN_DATA, as_text, from_text

OBSERVED_YEARS = 100  # that a rule can look back on


class OwnRules:
    """Calls the rules through one stretch of years, whose `totals` fill up as the years pass."""

    def __init__(self, population: Population, cell: Cell, phase: Phase, totals: Array) -> None:
        self.population, self.cell, self.phase, self.totals = population, cell, phase, totals
        self.first = int(population.stock["year"])

    def take_turn(self) -> None:
        stock, memories = self.population.stock, self.population.memories
        number, year = int(stock["asking"]), self.phase.first_year + int(stock["year"])
        name = self.cell.fleets[number]
        fleet = self.phase.conditions.fleet[name]
        assert isinstance(fleet, ByOwnRule)
        seen = [float(stock[one][number]) for one in ("seen_ssb", "seen_biomass", "seen_exploitable", "last_catch")]
        observed = self._observed()
        function, owner = fleet.function, f"{name} {fleet.function.name}"
        arguments, seeds = fleet.arguments, self.population.seeds(f"rule {name}")

        def ask(again: bool = False) -> tuple[float, Memories]:
            index, catch, length = (observed[series].copy() for series in _series_of(name))
            past = Past(np.arange(year - len(index), year), index, catch, length)
            memory = from_text(memories[owner]) if owner in memories else {}
            assessment = Assessment(year, seen[0], seen[1], seen[2], seen[3], past, memory)
            try:
                answer, left = function(assessment, arguments=arguments, seeds=seeds, memories=memories, again=again)
            except UserError as error:
                raise UserError(f"{function.place(function.line_of(error))} in {year}: {error}") from error
            answer = _as_number(answer, function, year)
            if memory or owner in memories:
                left = left | {owner: _memory_as_text(function, assessment)}
            return answer, left

        answer, left = ask()
        if stock["year"] == 0 and not function.writes_files:
            with quietly():
                if (second := ask(again=True))[0] != answer or second[1].get(owner) != left.get(owner):
                    raise UserError(f"{function.place(None)} in {year}: {UNREPEATABLE}")
        if fleet.sets == "f" and answer > 1000:
            raise UserError(f'{fleet.function.name} returned F = {answer:g}. If that is a quota, say `sets = "quota"`.')
        self.population.memories = left
        stock["f"][number], stock["quota"][number] = (answer, NO_QUOTA) if fleet.sets == "f" else (0.0, answer)

    def close(self) -> None:
        """Stores the observations in the population. A study without Python rules drops any saved observations."""
        self.population.observed = self._observed() if self.cell.has_own_rules else {}

    def _observed(self) -> dict[str, Array]:
        lived = int(self.population.stock["year"]) - self.first
        sums = Sums(self.totals[:lived][-OBSERVED_YEARS:], {}, slice(0), recorded_stock(self.cell, self.phase))
        earlier = self.population.observed
        years = len(earlier.get("index", ()))
        # Each series' new values, and its value in years before the fleet existed, which saved founders may bring.
        fresh = {"index": (sums.real("survey_index"), np.nan)}
        for number, name in enumerate(self.cell.fleets):
            _, catch, length = _series_of(name)
            fresh |= {catch: (sums.real("catch")[:, number], 0.0), length: (sums.landed_length[:, number], np.nan)}
        return {
            series: np.concatenate([earlier.get(series, np.full(years, before)), values])[-OBSERVED_YEARS:]
            for series, (values, before) in fresh.items()
        }


def _as_number(answer: object, function: Function, year: int) -> float:
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, Real) or not 0 <= float(answer) < math.inf:
        raise UserError(f"{function.place(None)} returned {answer!r} in {year}: it must be a number, 0 or more.")
    return float(answer)


def _memory_as_text(function: Function, stock: Assessment) -> str:
    try:
        return as_text(stock.memory)
    except TypeError as held:
        problem = f"left {held} in `stock.memory` in {stock.year}. It can keep {PLAIN_DATA}."
        raise UserError(f"{function.place(None)} {problem}") from None


def _series_of(fleet: str) -> tuple[str, str, str]:
    """Returns the names under which a saved population holds the survey index, and the fleet's catch and length."""
    return "index", f"catch {fleet}", f"length {fleet}"
