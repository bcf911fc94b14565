"""Compares counted with equal individuals by variance between replicates times processor time.

Yearly noise, advice error and uncertain keys are off, so that only the sampling of individuals varies.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from commands import Bench, Figures, medians, probe
from scoreboard import stock_file

from ibm.hindcast import hindcast
from ibm.study.equal_or_counted import COHORT_SIZE

COUNTED = {"cohort_size": COHORT_SIZE}
MEASURES = ("late_ssb", "late_catch", "trait_change", "yearly_ssb")
NORTH_SEA = "cod-north_sea"
_REPLICATES = {"equal": 100, "counted": 500}  # that take about as long
_STEADY = {"growth.year_sd": 0, "recruitment.year_sd": 0, "recruitment.autocorrelation": 0}
_NO_ADVICE_ERROR = {"fleet.fishery.assessment_sd": 0, "fleet.fishery.assessment_autocorrelation": 0}


class Case(NamedTuple):
    title: str
    overrides: dict[str, object]
    superindividual: float


CASES = {
    "eikeset2013": Case(
        "`eikeset2013` at F = 0.6", {"phase.projection.years": 100, "phase.projection.fleet.feeding.f": 0.6}, 1e5
    ),
    "enberg2009": Case("`enberg2009`", _STEADY | {"schedule": ["spinup", "harvest"]}, 1),
    NORTH_SEA: Case(
        "The future of North Sea cod at F = 0.35",
        _STEADY | _NO_ADVICE_ERROR | {"uncertain": False, "phase.future.fleet.fishery.f": 0.35},
        25_000,  # about 30,000 individuals
    ),
}


def _future_of(tables: Path, folder: Path) -> str:
    hindcast(stock_file("North Sea cod", tables.resolve(), fbar_ages=[2, 4]), folder)
    return str(folder / "future.toml")


def _compare(name: str, study: str, bench: Bench) -> Figures:
    """Each round takes another seed, so that the range over rounds includes the error of the variances."""
    case, samples = CASES[name], dict[str, list[float]]()
    for seed in bench.rounds(3):
        cost = {}
        for method, size in {"equal": {"superindividual": case.superindividual}, "counted": COUNTED}.items():
            replicates = 20 if bench.trial else _REPLICATES[method]
            noise = probe("sampling_noise", study, case.overrides | size | {"seed": seed}, replicates)
            cost[method] = noise["seconds"] * geometric_mean(noise[measure] ** 2 for measure in MEASURES)
            for measure, value in noise.items():
                samples.setdefault(f"{name}.{method}.{measure}", []).append(value)
        samples.setdefault(f"{name}.times_equal", []).append(cost["equal"] / cost["counted"])
    return medians(samples)


def measure(bench: Bench) -> Iterator[Figures]:
    for name in CASES:
        if name != NORTH_SEA:
            yield _compare(name, name, bench)
        elif (tables := bench.stocks / NORTH_SEA).is_dir():
            with tempfile.TemporaryDirectory() as folder:
                yield _compare(name, _future_of(tables, Path(folder, "cod")), bench)
        else:
            print(f"North Sea cod is left out, since there is no folder {tables}. See --stocks.", flush=True)
