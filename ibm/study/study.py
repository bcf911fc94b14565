"""Defines a study, which gives its merged keys as cells."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial, reduce
from typing import Any

from ibm.records.variables import Variable
from ibm.study.cell_and_phase import Cell
from ibm.study.cell_templates import CellTemplate, Numbers, NumericDimension, numeric_dimension
from ibm.study.find_recorded_variables import TAKEN, years_and_variables
from ibm.study.key_lookup import CONTROL, Document, Key, leaves, split
from ibm.study.layer_merging import overlay
from ibm.study.layer_reading import Layer
from ibm.study.schema import Settings
from ibm.study.sweep import SCENARIO, joined, labels_for, layer_for
from ibm.study.uncertain_draws import UNCERTAIN, Uncertainty
from ibm.study.varied_key_ranges import Candidate


class Study:
    """Gives the cells, the dimensions and the variables of a study.

    `document` is plain data: every key after merging, with the content of the files that the keys name. `layers` are
    the files and overrides that were merged, if they are known. A study that `is_trial` tries values from ranges that
    were checked as a whole, and so is not refused for any single value.
    """

    def __init__(
        self, document: Document, name: str = "study", layers: Sequence[Layer] = (), *, is_trial: bool = False
    ) -> None:
        self.document, self.name, self.layers, self.is_trial = document, name, layers, is_trial
        self.sweep: dict[str, list[Any]] = document.get("sweep", {})
        self.common = {word: value for word, value in document.items() if word not in ("sweep", UNCERTAIN)}
        self.cell_count = math.prod(map(len, self.sweep.values()))
        self.cell = lru_cache(maxsize=64)(self._cell)
        self._template = lru_cache(maxsize=256)(self._make_template)
        self._drawn_template = lru_cache(maxsize=16)(self._make_drawn_template)
        settings = {word: field.default for word, field in Settings.model_fields.items()} | document
        self.title: str = settings["title"]
        self.seed: int = settings["seed"]
        self.replicates: int = settings["replicates"]
        self.ssb_limit: float | None = settings["ssb_limit"]
        self.keep_population = bool(settings["keep_population"])
        self.keeps_every_phase: bool = settings["keep_population"] == "every_phase"

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self.document, self.name)

    @cached_property
    def uncertain(self) -> Uncertainty:
        return Uncertainty(self.document.get(UNCERTAIN, {}), self.common, self.seed)

    @cached_property
    def control_keys(self) -> set[Key]:
        """Gives the conditions, other than inheritance, that `without_evolution` changes in any cell."""
        swept = ((key, value) for key, values in self.sweep.items() for value in values)
        layers = [
            self.uncertain.applied(self.uncertain.middle, self.common),
            *(layer_for(key, value) for key, value in swept if split(key)[0] in (CONTROL[0], SCENARIO)),
        ]
        return {key[2:] for layer in layers for key, _ in leaves(layer) if key[:2] == CONTROL and key[2:]}

    @cached_property
    def labels(self) -> dict[str, list[Any]]:
        """Gives the labels of the values of each swept key."""
        return {key: labels_for(key, values) for key, values in self.sweep.items()}

    @cached_property
    def dimension_keys(self) -> dict[str, str]:
        return named(self.sweep, "sweep", (name for one in self.variables for name in (one.name, *one.axes)))

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        return {name: self.labels[key] for name, key in self.dimension_keys.items()}

    @property
    def years(self) -> range:
        return self.recorded[0]

    @property
    def variables(self) -> list[Variable]:
        """Gives every variable that any cell records."""
        return self.recorded[1]

    def position(self, index: int) -> dict[str, int]:
        """Gives a cell's place along each swept key. The last swept key varies fastest."""
        places = {}
        for key in reversed(self.sweep):
            index, places[key] = divmod(index, len(self.sweep[key]))
        return dict(reversed(places.items()))

    @cached_property
    def representative_cells(self) -> list[int]:
        """Gives the cells that a check needs: all combinations of the ends of numeric keys and the values of others."""
        numbers = [0]
        for key, labels in self.labels.items():
            places = representative_places(key, labels)
            numbers = [number * len(labels) + place for number in numbers for place in places]
        return sorted({*numbers, 0, self.cell_count - 1})

    def _cell(self, index: int) -> Cell:
        """Makes the cell of this number, with each uncertain key at the middle of its values."""
        places, numbers = self._locate(index)
        return self._template(places).cell(numbers)

    def drawn_cell(self, index: int, replicate: int) -> Cell:
        """Gives the cell of this number with a replicate's draws. It is quickest for one replicate at a time."""
        if not self.uncertain.axes:
            return self.cell(index)
        places, numbers = self._locate(index)
        return self._drawn_template(places, replicate).cell(numbers, self.cell(index))

    def _locate(self, index: int) -> tuple[tuple[int, ...], Numbers]:
        """Gives a cell's places along the dimensions that are not numeric, and its numbers along the others."""
        numbers: Numbers = ()
        places: tuple[int, ...] = ()
        for key, values in reversed(self.sweep.items()):
            index, place = divmod(index, len(values))
            if key in self._numeric:
                numbers = self._numeric[key].numbers[place] + numbers
            else:
                places = (place, *places)
        return places, numbers

    @cached_property
    def _numeric(self) -> dict[str, NumericDimension]:
        return {key: found for key, values in self.sweep.items() if (found := numeric_dimension(key, values))}

    def _make_template(self, places: tuple[int, ...]) -> CellTemplate:
        """Makes the template of the cells that have these places along the dimensions that are not numeric."""
        others = zip((key for key in self.sweep if key not in self._numeric), places, strict=True)
        layers = {key: one.layer for key, one in self._numeric.items()}
        layers |= {key: layer_for(key, self.sweep[key][place]) for key, place in others}
        swept: Document = reduce(joined, (layers[key] for key in self.sweep), {})
        document = self.uncertain.applied(self.uncertain.middle, overlay(self.common, swept))
        _ = self.labels  # which refuses a value that is given twice
        return CellTemplate(document, dict(pair for one in self._numeric.values() for pair in one.placeholders.items()))

    def _make_drawn_template(self, places: tuple[int, ...], replicate: int) -> CellTemplate:
        return self._template(places).changed(partial(self.uncertain.applied, self.uncertain.draw(replicate)))

    def cell_with(self, planned: Cell, values: Candidate) -> Cell:
        """Gives the cell with these values of its uncertain keys."""
        return Cell(self.uncertain.applied(values, planned.document), planned) if values else planned

    def as_drawn(self, planned: Cell, replicate: int) -> Cell:
        return self.cell_with(planned, self.uncertain.draw(replicate))

    def cells(self) -> Iterator[Cell]:
        return map(self.cell, range(self.cell_count))

    @cached_property
    def recorded(self) -> tuple[range, list[Variable]]:
        """Gives the years and the variables of the results. `load_study` sets this while it checks the cells."""
        return years_and_variables(self.cells())


def named(keys: Collection[str], table: str, taken: Iterable[str]) -> dict[str, str]:
    """Names each key by its last word or, if that name is taken, by the whole key, and failing that by `table.key`."""
    words, taken = [split(key)[-1] for key in keys], {*TAKEN, *taken}
    names = (
        f"{table}.{key}" if key in taken else key if word in taken or words.count(word) > 1 else word
        for key, word in zip(keys, words, strict=True)
    )
    return dict(zip(names, keys, strict=True))


def representative_places(key: str, labels: Sequence[Any]) -> Sequence[int]:
    """Gives the places to check along one swept key: the lowest and highest of numbers, or else every place."""
    # Scenarios without names are numbered, but those in the middle do not lie between the first and the last.
    if key != SCENARIO and all(type(label) in (int, float) for label in labels):
        return sorted({labels.index(min(labels)), labels.index(max(labels))})
    return range(len(labels))
