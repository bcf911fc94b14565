"""Runs a sensitivity analysis. The seed varies too, so that chance is not put down to the keys."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ibm.cautions.caution import Caution
from ibm.cautions.on_results import cautions_of
from ibm.cautions.on_sensitivity import no_indices
from ibm.sensitivity.saltelli_design import design, estimate
from ibm.sensitivity.sensitivity_file import Measure, SensitivityInputs, by_candidate
from ibm.trials.batches import BatchRunner, Folder
from ibm.trials.settings_file import Source

CHANCE = "chance"
SEEDS = 2**32


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Holds the Sobol indices of each result.

    Attributes:
        indices: A row for each `result` and `key`, and one for the seed, called "chance". It has the `first_order`
            and `total` index, each with the `_low` and `_high` end of its 95% bootstrap interval.
        candidates: The values, the seed and the results of each candidate.
        cautions: The cautions on the runs, and on any result that has no indices.
    """

    indices: pd.DataFrame
    candidates: pd.DataFrame
    cautions: list[Caution]


def sobol_indices(
    settings: Source,
    folder: Folder | None = None,
    *,
    results: Mapping[str, Measure] | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Sensitivity:
    """Splits the variance of each result among keys of a study, which vary over the ranges that you give.

    A key's first-order index is the share of the variance that it causes alone. Its total index adds all that it causes
    together with other keys. The design is Saltelli's, on a scrambled Sobol sequence, and takes `samples` * (keys + 3)
    * `replicates` runs. Under MPI, every rank must make the same call, and every rank gets the result.

    Any change to a key also changes which fish live. So a total index that is no larger than that of the seed may be
    only noise.

    Args:
        settings: The path of a sensitivity file, or its content as a mapping.
        folder: The folder that keeps the tables and the runs, so that the same call resumes. Without it, nothing is
            written.
        results: Further results, by name. Each is a function from a Dataset of runs to a DataArray over `scenario`,
            and perhaps `replicate`.
        overrides: Keys of the study to change first, like `--set`.
        workers: The number of processes, by default one for each allotted core. It never changes the result.

    Returns:
        The indices, and the candidates that they were estimated from.

    Example:
        >>> settings = {
        ...     "base": "eikeset2013",
        ...     "samples": 8,
        ...     "set": {"superindividual": 4e6, "phase.burnin.years": 5, "phase.projection.years": 4},
        ...     "vary": {"phase.projection.fleet.feeding.f": {"from": 0.1, "to": 0.8}},
        ...     "result": {"yield": {"variable": "catch"}},
        ... }
        >>> found = ibm.sensitivity.sobol_indices(settings, overrides={"replicates": 1}, workers=1)
        >>> found.indices["key"].tolist()
        ['phase.projection.fleet.feeding.f', 'chance']
    """
    with closing(BatchRunner(folder, workers)) as runner:
        return run_sensitivity(runner, SensitivityInputs(settings, overrides, results or {}))


def run_sensitivity(runner: BatchRunner, inputs: SensitivityInputs) -> Sensitivity:
    space, study, samples = inputs.space, inputs.study, inputs.settings.samples
    runner.claim("sensitivity analysis", space, {"vary": inputs.settings.vary}, inputs.sweep)
    keys = [*space.free, CHANCE]
    points = design(samples, len(keys), study.seed).reshape(-1, len(keys))
    candidates = [space.at(point[:-1]) | {"seed": int(point[-1] * SEEDS)} for point in points]
    parts, tables = [], []
    cautions: list[Caution] = []
    for runs in runner.simulate(space, candidates, inputs.sweep):
        parts.append([by_candidate(name, measure, runs) for name, measure in inputs.measures.items()])
        cautions = cautions or cautions_of(runs)
    outputs = dict(zip(inputs.measures, np.concatenate(parts, axis=1), strict=True))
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
