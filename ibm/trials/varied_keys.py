"""Holds the keys that a calibration or a sensitivity analysis varies, and builds the studies that try their values."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from ibm.study import Study, load_study
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import ABSENT, Document, split
from ibm.study.sweep import SCENARIO
from ibm.study.varied_key_ranges import Axes, Candidate, holding, ranges_in
from ibm.trials.settings_file import renaming


class VariedKeys(Axes):
    def __init__(self, study: Study, vary: Document) -> None:
        super().__init__(ranges_in(vary, "vary"), "vary", study.document)
        self.study = study
        self.extremes: list[Candidate] = [{axis.key: end} for axis in self.axes.values() for end in axis.ends]
        self.study_of(self.extremes)

    @property
    def grid_shape(self) -> list[int]:
        for axis in (axis for axis in self.axes.values() if axis.steps is None):
            raise Mistake(("vary", axis.key, "step"), "is missing, and a grid needs it.")
        return [len(self.axes[key].steps or ()) for key in self.free]

    def grid(self) -> list[tuple[float, ...]]:
        return list(product(*([(i + 0.5) / steps for i in range(steps)] for steps in self.grid_shape)))

    def value_in(self, document: Document, key: str) -> Any:
        """Returns a study's value of a varied key, or None if the study leaves the key to its default."""
        axis = self.axes[key]
        value = holding(document, axis.place)
        for word in split(key)[len(axis.place) :]:
            value = value[int(word) if isinstance(value, list) else word]
        return None if value is ABSENT else value

    def study_at(self, candidate: Candidate) -> Study:
        return self._changed(self.changes(candidate, self.study.document))

    def study_of(self, candidates: Sequence[Candidate], sweep: Document | None = None) -> Study:
        """Returns one study with a cell for each candidate, along the dimension `scenario`."""
        scenarios = [self.changes(candidate, self.study.document) for candidate in candidates]
        return self._changed({"sweep": {SCENARIO: scenarios} | (sweep or {})})

    def _changed(self, overrides: Document) -> Study:
        name = self.study.name
        with renaming(dict.fromkeys(("--set: sweep", name, "--set", "the study"), f"{name}: vary")):
            return load_study(self.study, overrides)
