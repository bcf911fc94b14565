"""Cells that differ only in swept numbers are filled in from one pattern, which has blanks in their place.

Every cell's changed tables are validated. Any other question is put to the pattern, and an answer that needed none of
its blanks holds for all its cells. Otherwise each cell is asked. So no check has to say which keys it reads.
"""

import json
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from pydantic import ValidationError

from ibm.parameters.base import Parameters
from ibm.study.blanks import Blank, Numbers, filled, outer_table
from ibm.study.cells import Answer, Cell, Phase, phase_keys, phase_text
from ibm.study.error_messages import Mistake
from ibm.study.keys import Document, Key, leaves, look_up, with_value
from ibm.study.schema import Conditions

_ASK_EACH: Any = object()
_GAP = os.urandom(16).hex()  # marks a blank in a text, and is in no study


def _with_table(conditions: Conditions, at: Key, table: Parameters) -> Conditions:
    return conditions.model_copy(update={at[0]: getattr(conditions, at[0]) | {at[1]: table} if len(at) > 1 else table})


class _Table:
    """One of a phase's that has blanks."""

    def __init__(self, at: Key, blanks: dict[Key, int], phase: Phase, written: Document) -> None:
        self.at, self._blanks, self._years, self._written = at, blanks, phase.calendar, written
        outer = getattr(phase.conditions, at[0])
        self._first: Parameters = outer[at[1]] if len(at) > 1 else outer
        self._validated = lru_cache(maxsize=256, typed=True)(self._validate)

    def blanked(self) -> Parameters:
        return self._first.model_copy(update={key[0]: Blank(getattr(self._first, key[0])) for key in self._blanks})

    def filled(self, numbers: Numbers) -> Parameters:
        return self._validated(*[numbers[place] for place in self._blanks.values()])

    def _validate(self, *numbers: float) -> Parameters:
        written = self._written
        for key, number in zip(self._blanks, numbers, strict=True):
            written = with_value(written, key, number)
        return type(self._first).model_validate(written, context=self._years)


class _PhasePattern:
    def __init__(self, first: Phase, keys: Document, places: dict[int, int]) -> None:
        """`keys` are its conditions as written. `places` numbers the blanks, by their identity."""
        self._first, self._places = first, list[int]()

        def gap(blank: Blank) -> str:
            self._places.append(places[id(blank)])
            return _GAP

        text = json.dumps(keys, sort_keys=True, default=gap)
        self._pieces = phase_text(first.calendar, first.recorded, first.restarts, text).split(f'"{_GAP}"')
        blanks: dict[Key, dict[Key, int]] = defaultdict(dict)
        for key, value in leaves(keys):
            if type(value) is Blank:
                at = outer_table(key)
                blanks[at][key[len(at) :]] = places[id(value)]
        written = json.loads(text)
        self._tables = [_Table(at, within, first, look_up(written, at)) for at, within in blanks.items()]

    def blanked(self) -> Phase:
        if not self._tables:
            return self._first
        conditions = self._first.conditions
        for table in self._tables:
            conditions = _with_table(conditions, table.at, table.blanked())
        text: Any = Blank("")
        return replace(self._first, conditions=conditions, text=text)

    def filled(self, numbers: Numbers) -> Phase:
        first = self._first
        if not self._tables:
            return first
        conditions, text = first.conditions, self._pieces[0]
        for table in self._tables:
            conditions = _with_table(conditions, table.at, table.filled(numbers))
        for place, piece in zip(self._places, self._pieces[1:], strict=True):
            text += f"{numbers[place]!r}{piece}"
        return Phase(
            first.name,
            first.years,
            first.recorded,
            first.first_year,
            first.restarts,
            first.is_control,
            conditions,
            text,
        )


class Pattern:
    def __init__(self, document: Document, blanks: dict[Key, Blank]) -> None:
        self._document, self._blanks = document, blanks
        self._first: Cell | None = None
        self._twins: dict[bool, Pattern] = {}
        self._answers: dict[Callable[[Cell], Any], Any] = {}

    def cell(self, numbers: Numbers) -> Cell:
        if self._first is None:
            self._first = Cell(self.document(numbers))
            return self._first
        try:
            cell = _Filled(self, self._first, [phase.filled(numbers) for phase in self._phases], numbers)
            cell.ask(_check)
        except (ValidationError, Mistake):
            return Cell(self.document(numbers))  # which finds the first mistake, and words it
        return cell

    def document(self, numbers: Numbers) -> Document:
        return filled(self._document, self._blanks, numbers)

    def with_evolution(self, evolution: bool) -> "Pattern":
        if evolution not in self._twins:
            self._twins[evolution] = Pattern(self._document | {"evolution": evolution}, self._blanks)
        return self._twins[evolution]

    def answer(self, question: Callable[[Cell], Answer], cell: Cell) -> Answer:
        if question not in self._answers:
            try:
                self._answers[question] = question(self._blanked)
            except Exception:  # if not because of a blank, the cell will raise it again
                self._answers[question] = _ASK_EACH
        answer: Answer = self._answers[question]
        return question(cell) if answer is _ASK_EACH else answer

    @cached_property
    def _phases(self) -> list[_PhasePattern]:
        assert self._first
        places, settings = {id(blank): place for place, blank in enumerate(self._blanks.values())}, self._first.settings
        return [
            _PhasePattern(phase, phase_keys(self._document, settings, phase.name, is_control=phase.is_control), places)
            for phase in self._first.scheduled
        ]

    @cached_property
    def _blanked(self) -> Cell:
        assert self._first
        return _Copy(self._first, [phase.blanked() for phase in self._phases], self._document)


def _check(cell: Cell) -> None:
    for phase in cell.scheduled:
        Conditions.model_validate(phase.conditions)  # of an instance, only how its tables agree is checked
    cell.check()


class _Copy(Cell):
    """Of a cell that has the same settings, with other phases."""

    def __init__(self, first: Cell, scheduled: list[Phase], document: Document | None = None) -> None:
        self.settings, self.fleets, self.years = first.settings, first.fleets, first.years
        self.founder_count, self._planned = first.founder_count, None
        self.scheduled, self.phases = scheduled, [phase for phase in scheduled if phase.years]
        if document is not None:
            self.document = document


class _Filled(_Copy):
    def __init__(self, pattern: Pattern, first: Cell, scheduled: list[Phase], numbers: Numbers) -> None:
        super().__init__(first, scheduled)
        self._pattern, self._numbers = pattern, numbers

    @cached_property
    def document(self) -> Document:  # type: ignore[override]
        return self._pattern.document(self._numbers)

    def ask(self, question: Callable[[Cell], Answer]) -> Answer:
        return self._pattern.answer(question, self)

    def with_evolution(self, evolution: bool) -> Cell:
        return self._pattern.with_evolution(evolution).cell(self._numbers)
