"""What a command costs, run from this checkout or from an earlier commit."""

import ctypes
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import ibm

HERE = Path(__file__).resolve().parent
IBM = (sys.executable, "-m", "ibm")
TINY = {"enberg2009": ("superindividual=1000",), "eikeset2013": ("superindividual=1e8",)}
_PR_SET_CHILD_SUBREAPER = 36

Environment = dict[str, str]
Figures = dict[str, float]


class Bench(NamedTuple):
    earlier: Environment  # in which `ibm` is that of the earlier commit
    trial: bool  # small and once, only to see that the benchmarks work

    def rounds(self, usually: int) -> range:
        return range(1 if self.trial else usually)


class Cost(NamedTuple):
    cpu_seconds: float
    seconds: float
    peak_bytes: int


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
    """With every process that it starts. No other child of this one may be running."""
    if sys.platform == "linux":  # so that those which outlive their parent are counted too
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, env=os.environ | environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds, usages = time.perf_counter() - start, [usage]
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{output.read()}")
    with suppress(ChildProcessError):
        while True:
            usages.append(os.wait3(0)[2])
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(sum(one.ru_utime + one.ru_stime for one in usages), seconds, peak)


def set_flags(*settings: str) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def run_one_cell(study: str, *settings: str, environment: Environment = NOW) -> RunCost:
    """A whole `ibm run`, on one core."""
    with tempfile.TemporaryDirectory() as folder:
        store, flags = f"{folder}/store.zarr", ("--workers=1", "--threads=1", *set_flags("sweep={}", *settings))
        cost = cost_of(*IBM, "run", study, "-o", store, *flags, environment=environment)
        results = ibm.open(store, variables=["abundance"])
    individuals = results["abundance"] / json.loads(results.attrs["study"]).get("superindividual", 1)
    return RunCost(cost, float(individuals.sum()), float(individuals.max()))


def probe_command(name: str, *arguments: Any) -> list[str]:
    return [sys.executable, str(HERE / "probes.py"), name, *map(json.dumps, arguments)]


def probe(name: str, *arguments: Any) -> Any:
    return json.loads(subprocess.run(probe_command(name, *arguments), check=True, stdout=subprocess.PIPE).stdout)


def in_turns(bench: Bench, turn: int) -> Iterator[tuple[str, Environment]]:
    """The earlier commit and this checkout take turns to go first."""
    yield from [("before", bench.earlier), ("now", NOW)][:: -1 if turn % 2 else 1]


def medians(samples: dict[str, list[float]]) -> Figures:
    """With the range of each ratio."""
    ratios = {name: values for name, values in samples.items() if ".times_" in name}
    ranges = {f"{name}.{end.__name__}": end(values) for name, values in ratios.items() for end in (min, max)}
    return dict(sorted(({name: median(values) for name, values in samples.items()} | ranges).items()))
