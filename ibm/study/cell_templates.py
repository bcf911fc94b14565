"""Makes the cells of a large sweep quickly. Cells that differ only in swept numbers are filled in from one template.

The template has a placeholder for each swept number. Each cell has only its changed tables validated. Any other
question (`Cell.ask`) is put to the template first. If the answer read no placeholder, it holds for all the template's
cells; otherwise each cell is asked. So no check has to list the keys that it reads.
"""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, NoReturn, TypeAlias

from pydantic import ValidationError

from ibm.parameters.base import Parameters, is_number
from ibm.study.cell_and_phase import Answer, Cell, Phase, phase_keys, phase_text
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document, Key, leaves, look_up, table_at, with_value
from ibm.study.schema import Conditions
from ibm.study.sweep import layer_for

Numbers: TypeAlias = tuple[Any, ...]  # one for each placeholder
_ASK_EACH: Any = object()
_MARKER = os.urandom(16).hex()  # stands for a placeholder in a phase's text, and occurs in no study


class PlaceholderReadError(Exception):
    """Tells that an answer depends on a swept number, and so may differ between the cells of a template."""


class Placeholder:
    """Has the type of its `example`, and raises an error when its value is read. Arithmetic fails by itself."""

    def __init__(self, example: object) -> None:
        self._type = type(example)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Lets `isinstance` answer as it would for the example."""
        return self._type

    def _refuse(self, *_: Any) -> NoReturn:
        raise PlaceholderReadError

    __bool__ = __eq__ = __ne__ = __hash__ = __repr__ = __getattr__ = _refuse


class NumericDimension(NamedTuple):
    """Describes a dimension of the sweep whose values differ only in numbers."""

    layer: Document
    placeholders: dict[Key, Placeholder]
    numbers: list[Numbers]  # for each swept value


def numeric_dimension(swept: str, values: Sequence[Any]) -> NumericDimension | None:
    """Replaces the numbers that vary along a dimension by placeholders, or gives None if anything else varies."""
    first = layer_for(swept, values[0])
    if not (keys := [key for key, value in leaves(first) if is_number(value) and _can_hold_a_placeholder(key)]):
        return None
    layers = [layer_for(swept, value) for value in values]
    keys = [key for key in keys if len({repr(look_up(one, key)) for one in layers}) > 1]
    numbers = [tuple(look_up(one, key) for key in keys) for one in layers]
    placeholders, layer = {key: Placeholder(0.0) for key in keys}, first
    for key, placeholder in placeholders.items():
        layer = with_value(layer, key, placeholder)
    are_alike = (
        all(map(is_number, own)) and repr(_filled(layer, placeholders, own)) == repr(one)  # since 1 == 1.0 == True
        for one, own in zip(layers, numbers, strict=True)
    )
    return NumericDimension(layer, placeholders, numbers) if all(are_alike) else None


def _filled(document: Document, placeholders: dict[Key, Placeholder], numbers: Numbers) -> Document:
    for (key, placeholder), number in zip(placeholders.items(), numbers, strict=True):
        if look_up(document, key) is placeholder:  # another layer may have removed its table
            document = with_value(document, key, number)
    return document


def _outer_table(key: Key) -> Key:
    """Finds the outermost table around a key that is validated by itself, such as `mortality` or `fleet.trawl`."""
    return next((key[:n] for n in range(1, len(key)) if (table := table_at(key[:n])) and table.forms), ())


def _can_hold_a_placeholder(key: Key) -> bool:
    """Tells whether the key lies in a table of the conditions. Merging must read the key that names a variant."""
    if (table := table_at(key[:-1])) and table.family and key[-1] == table.family.variant_key:
        return False
    inner = key[2:] if key[0] == "phase" else key
    return bool(_outer_table(inner)) and inner[0] in Conditions.model_fields and table_at(key) is None


class _TableTemplate:
    """Fills in one table of a phase. `positions` gives the position in `Numbers` of each key that varies."""

    def __init__(self, at: Key, positions: dict[Key, int], phase: Phase, written: Document) -> None:
        self._at, self._positions, self._years, self._written = at, positions, phase.calendar, written
        outer = getattr(phase.conditions, at[0])
        self._first: Parameters = outer[at[1]] if len(at) > 1 else outer
        self._validated = lru_cache(maxsize=256, typed=True)(self._validate)

    def put_into(self, conditions: Conditions, numbers: Numbers | None) -> Conditions:
        """Gives the conditions with this table filled in or, without `numbers`, with placeholders in it."""
        if numbers is None:
            unread = {key[0]: Placeholder(getattr(self._first, key[0])) for key in self._positions}
            table = self._first.model_copy(update=unread)
        else:
            table = self._validated(*[numbers[position] for position in self._positions.values()])
        word, *name = self._at
        return conditions.model_copy(update={word: getattr(conditions, word) | {name[0]: table} if name else table})

    def _validate(self, *numbers: float) -> Parameters:
        written = self._written
        for key, number in zip(self._positions, numbers, strict=True):
            written = with_value(written, key, number)
        return type(self._first).model_validate(written, context=self._years)


class _PhaseTemplate:
    """Fills in one phase. `keys` are its conditions as written, and `positions` numbers the placeholders by `id`."""

    def __init__(self, first: Phase, keys: Document, positions: dict[int, int]) -> None:
        self._first, self._positions = first, list[int]()

        def mark(placeholder: Placeholder) -> str:
            self._positions.append(positions[id(placeholder)])
            return _MARKER

        text = json.dumps(keys, sort_keys=True, default=mark)
        self._pieces = phase_text(first.calendar, first.recorded, first.restarts, text).split(f'"{_MARKER}"')
        by_table: dict[Key, dict[Key, int]] = defaultdict(dict)
        for key, value in leaves(keys):
            if type(value) is Placeholder:
                at = _outer_table(key)
                by_table[at][key[len(at) :]] = positions[id(value)]
        written = json.loads(text)
        self._tables = [_TableTemplate(at, within, first, look_up(written, at)) for at, within in by_table.items()]

    def filled(self, numbers: Numbers | None) -> Phase:
        if not self._tables:
            return self._first
        conditions, text = self._first.conditions, self._pieces[0]
        for table in self._tables:
            conditions = table.put_into(conditions, numbers)
        if numbers is None:
            return replace(self._first, conditions=conditions, text=Placeholder(text))  # type: ignore[arg-type]
        for position, piece in zip(self._positions, self._pieces[1:], strict=True):
            text += f"{numbers[position]!r}{piece}"
        return replace(self._first, conditions=conditions, text=text)


class CellTemplate:
    """Makes the cells of a document that has placeholders. The first cell is built in full, and the rest copy it."""

    def __init__(self, document: Document, placeholders: dict[Key, Placeholder]) -> None:
        self._document, self._placeholders = document, placeholders
        self._first: Cell | None = None
        self._twins: dict[bool, CellTemplate] = {}
        self._answers: dict[Hashable, Any] = {}

    def cell(self, numbers: Numbers, planned: Cell | None = None) -> Cell:
        if self._first is None:
            self._first = Cell(self.document(numbers), planned)
            return self._first
        try:
            cell = _FilledCell(self, self._first, [phase.filled(numbers) for phase in self._phases], numbers, planned)
            cell.ask(_check)
        except (ValidationError, Mistake):
            return Cell(self.document(numbers), planned)  # which finds the first mistake, and words it
        return cell

    def document(self, numbers: Numbers) -> Document:
        return _filled(self._document, self._placeholders, numbers)

    def changed(self, change: Callable[[Document], Document]) -> "CellTemplate":
        return CellTemplate(change(self._document), self._placeholders)

    def with_evolution(self, evolution: bool) -> "CellTemplate":
        if evolution not in self._twins:
            self._twins[evolution] = self.changed(lambda document: document | {"evolution": evolution})
        return self._twins[evolution]

    def answer(self, question: Callable[..., Answer], cell: Cell, *about: Hashable) -> Answer:
        if (asked := (question, *about)) not in self._answers:
            try:
                self._answers[asked] = question(self._unfilled, *about)
            except Exception:  # if no placeholder was the cause, the cell will raise it again
                self._answers[asked] = _ASK_EACH
        answer: Answer = self._answers[asked]
        return question(cell, *about) if answer is _ASK_EACH else answer

    @cached_property
    def _phases(self) -> list[_PhaseTemplate]:
        assert self._first
        positions = {id(placeholder): position for position, placeholder in enumerate(self._placeholders.values())}
        document, settings = self._document, self._first.settings
        return [
            _PhaseTemplate(phase, phase_keys(document, settings, phase.name, is_control=phase.is_control), positions)
            for phase in self._first.scheduled
        ]

    @cached_property
    def _unfilled(self) -> Cell:
        assert self._first
        phases = [phase.filled(None) for phase in self._phases]
        return _FilledCell(self, self._first, phases, tuple(self._placeholders.values()))


def _check(cell: Cell) -> None:
    cell.ask(_check_conditions)
    cell.check()


def _check_conditions(cell: Cell) -> None:
    for phase in cell.scheduled:
        Conditions.model_validate(phase.conditions)  # on an instance, this checks only that its tables agree


class _FilledCell(Cell):
    """Shares the settings of its template's first cell, and has phases of its own."""

    def __init__(
        self, template: CellTemplate, first: Cell, scheduled: list[Phase], numbers: Numbers, planned: Cell | None = None
    ) -> None:
        self.settings, self.fleets, self.years = first.settings, first.fleets, first.years
        self.founder_count, self._planned = first.founder_count, planned
        self.scheduled, self.phases = scheduled, [phase for phase in scheduled if phase.years]
        self._template, self._numbers = template, numbers

    @cached_property
    def document(self) -> Document:  # type: ignore[override]
        return self._template.document(self._numbers)

    def ask(self, question: Callable[..., Answer], *about: Hashable) -> Answer:
        return self._template.answer(question, self, *about)

    def with_evolution(self, evolution: bool) -> Cell:
        planned = self._planned and self._planned.with_evolution(evolution)
        return self._template.with_evolution(evolution).cell(self._numbers, planned)
