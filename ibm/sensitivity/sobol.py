"""From a sensitivity file to Sobol indices. The seed varies too, so that chance is not put down to the keys."""

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ibm.cautions.caution import Caution
from ibm.cautions.on_results import cautions_of
from ibm.cautions.on_sensitivity import no_indices
from ibm.sensitivity.design import design, estimate
from ibm.sensitivity.measures import Measure, by_candidate, stated_measure
from ibm.sensitivity.settings import SensitivitySettings
from ibm.study.error_messages import Mistake, blaming
from ibm.study.keys import Key
from ibm.trials.batches import BatchRunner, Folder, check_effort
from ibm.trials.settings import Source, read_settings
from ibm.trials.space import Space
from ibm.trials.variables import recording

CHANCE = "chance"
SEEDS = 2**32


@dataclass(frozen=True, eq=False)
class Sensitivity:
    indices: pd.DataFrame  # a row for each result and key, and one for `chance`
    candidates: pd.DataFrame  # for each candidate: its values, its seed and its results
    cautions: list[Caution]


class Question:
    """A sensitivity file, read and checked: all that can be refused is refused here, before anything runs."""

    def __init__(self, source: Source, overrides: Mapping[str, Any] | None, own: Mapping[str, Measure]) -> None:
        file = read_settings(SensitivitySettings, source, overrides)
        self.name, self.settings = file.name, file.settings
        results = self.settings.result
        with blaming(self.name):
            wanted: dict[Key, str] = {("result", name, "variable"): result.variable for name, result in results.items()}
            self.study, variables = recording(file.study, wanted)
            self.space = Space(self.study, self.settings.vary)
            self.measures = {
                name: stated_measure(name, result, variables[result.variable], self.study)
                for name, result in results.items()
            } | dict(own)
            self._check_names(own)
            paired = [name for name, result in results.items() if result.effect_of_evolution]
            if paired and "evolution" in self.space.axes:
                raise Mistake(("result", paired[0], "effect_of_evolution"), "cannot be had while `evolution` varies.")
            self.sweep = {"evolution": [True, False]} if paired else {}
            candidates = self.settings.samples * (len(self.space.free) + 3)
            check_effort("samples", candidates, self.study.replicates * (2 if paired else 1))

    def _check_names(self, own: Mapping[str, Measure]) -> None:
        if not self.measures:
            raise Mistake(("result",), 'is missing. Add a table such as [result.yield], with variable = "catch".')
        for name in self.measures:
            if not re.fullmatch(r"[^\W\d_][\w -]{0,59}", name):
                problem = "a result's name is a letter, then up to 59 letters, digits, spaces, _ or -."
                raise Mistake(("result", repr(name)), problem)
            if name in (*self.space.axes, "seed") or (name in own and name in self.settings.result):
                raise Mistake(("result", name), "this name is taken by a key or another result. Choose another.")


def sobol_indices(
    settings: Source,
    folder: Folder | None = None,
    *,
    results: Mapping[str, Measure] | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Sensitivity:
    """The share of each result's variance that is due to each key, alone and in all.

    `settings` is a sensitivity file, or its content as a mapping; `overrides` changes the study, like `--set`.
    `results` adds results by name: each is a function from a Dataset of runs to a DataArray over `scenario`, and
    perhaps `replicate`. With a `folder`, the tables are written there, and the runs are kept, so that the same call
    resumes. Under MPI every rank must make the same call, and every rank gets the result.
    """
    with closing(BatchRunner(folder, workers)) as runner:
        return answer_on(runner, Question(settings, overrides, results or {}))


def answer_on(runner: BatchRunner, question: Question) -> Sensitivity:
    space, study, samples = question.space, question.study, question.settings.samples
    runner.claim("sensitivity analysis", space, {"vary": question.settings.vary}, question.sweep)
    keys = [*space.free, CHANCE]
    points = design(samples, len(keys), study.seed).reshape(-1, len(keys))
    candidates = [space.at(point[:-1]) | {"seed": int(point[-1] * SEEDS)} for point in points]
    parts, tables = [], []
    cautions: list[Caution] = []
    for runs in runner.simulate(space, candidates, question.sweep):
        parts.append([by_candidate(name, measure, runs) for name, measure in question.measures.items()])
        cautions = cautions or [*map(Caution, cautions_of(runs))]
    outputs = dict(zip(question.measures, np.concatenate(parts, axis=1), strict=True))
    for name, values in outputs.items():
        indices = estimate(values.reshape(samples, -1), study.seed)
        tables.append(pd.DataFrame({"result": name, "key": keys, **indices._asdict()}))
        if np.isnan(indices.total).all():
            cautions.append(no_indices(name, values))
    answer = Sensitivity(
        pd.concat(tables, ignore_index=True), pd.DataFrame(candidates).join(pd.DataFrame(outputs)), cautions
    )
    runner.write({"indices": answer.indices, "candidates": answer.candidates})
    return answer
