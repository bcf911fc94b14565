"""Measures the time and memory of a command, run from this checkout or from an earlier commit."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import ibm

HERE = Path(__file__).resolve().parent
IBM = (sys.executable, "-m", "ibm")
TINY = {"enberg2009": ("superindividual=1000",), "eikeset2013": ("superindividual=1e8",)}

Environment = dict[str, str]
Figures = dict[str, float]


class Bench(NamedTuple):
    earlier: Environment  # in which `ibm` is that of the earlier commit
    trial: bool  # small and once, only to see that the benchmarks work
    stocks: Path = HERE.parents[1] / "shared/stocks"  # with a folder of tables for each stock

    def rounds(self, usually: int) -> range:
        return range(1 if self.trial else usually)


class Cost(NamedTuple):
    cpu_seconds: float
    seconds: float
    peak_bytes: float


class RunCost(NamedTuple):
    cost: Cost
    individual_years: float  # recorded ones
    peak_individuals: float


def source_in(folder: Path) -> Environment:
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


NOW = source_in(HERE.parent)


def check_out(commit: str, folder: Path) -> Environment:
    archive = subprocess.run(["git", "archive", commit], cwd=HERE.parent, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"This clone has no commit '{commit}'. Name another with --against.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return source_in(folder)


def cost_of(*command: str | Path, environment: Environment = NOW) -> Cost:
    metered = [sys.executable, HERE / "meter.py", *command]
    done = subprocess.run(metered, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()))


def set_flags(*settings: str) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def run_one_cell(study: str, *settings: str, sweep: str = "{}", environment: Environment = NOW) -> RunCost:
    """Measures a whole `ibm run` on one core. The study has one cell, unless a sweep is given."""
    with tempfile.TemporaryDirectory() as folder:
        store, flags = f"{folder}/store.zarr", ("--workers=1", "--threads=1", *set_flags(f"sweep={sweep}", *settings))
        cost = cost_of(*IBM, "run", study, "-o", store, *flags, environment=environment)
        results = ibm.open(store, variables=["abundance"])
    individuals = results["abundance"] / json.loads(results.attrs["study"]).get("superindividual", 1)
    return RunCost(cost, float(individuals.sum()), float(individuals.max()))


def probe_command(name: str, *arguments: Any) -> list[str]:
    return [sys.executable, str(HERE / "probes.py"), name, *map(json.dumps, arguments)]


def probe(name: str, *arguments: Any) -> Any:
    return json.loads(subprocess.run(probe_command(name, *arguments), check=True, stdout=subprocess.PIPE).stdout)


def in_turns(bench: Bench, turn: int) -> Iterator[tuple[str, Environment]]:
    """Yields the earlier commit and this checkout, which take turns to go first."""
    yield from [("before", bench.earlier), ("now", NOW)][:: -1 if turn % 2 else 1]


def medians(samples: dict[str, list[float]]) -> Figures:
    """Returns the median of each figure, and the range of each ratio."""
    ratios = {name: values for name, values in samples.items() if ".times_" in name}
    ranges = {f"{name}.{end.__name__}": end(values) for name, values in ratios.items() for end in (min, max)}
    return dict(sorted(({name: median(values) for name, values in samples.items()} | ranges).items()))
