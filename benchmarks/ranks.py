"""Measures what it costs to spread a study over MPI ranks, and projects that to thousands of ranks.

    python benchmarks/ranks.py [--guide docs/validation/cluster.md]

Needs mpi4py, an `mpiexec`, two idle cores and several minutes.
With --guide, the figures in that page are replaced.
"""

import argparse
import json
import math
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import page
from projection import Costs, projected_seconds

from ibm.results.chunk_grouping import Chunks
from ibm.runner.partition_runs import tasks_for
from ibm.runner.plan import make_plan
from ibm.study import load_study
from ibm.support.number_formats import duration

GRID, PAIR = "eikeset2013-grid", "enberg2009"
F = "phase.projection.fleet.feeding.f"
EVERY = 10  # of the grid's values of F, one in so many is timed
PAIR_SECONDS = 15  # of estimated work for each core
ROUNDS = 3
JOBS = [(GRID, 1, 1000), (GRID, 10, 1000), (GRID, 100, 1000), (PAIR, 5000, 10_000), (PAIR, 500_000, 10_000)]
PROBES = [sys.executable, str(Path(__file__).with_name("rank_probes.py"))]
MARK = "<!-- benchmarks/ranks.py -->"


def mpiexec() -> list[str]:
    program = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if program is None:
        raise SystemExit("This benchmark needs MPI: `pip install mpi4py mpich` gives one.")
    return [program, "-n", "2"]


def _seconds(*commands: list[str]) -> float:
    """Times the commands as they run side by side."""
    start = time.perf_counter()
    for process in [subprocess.Popen(command, stderr=subprocess.PIPE) for command in commands]:
        complaints = process.communicate()[1]
        if process.returncode:
            raise RuntimeError(complaints.decode())
    return time.perf_counter() - start


def _probe(name: str, *arguments: object, launcher: list[str] | None = None) -> dict[str, Any]:
    """Takes a measurement of rank_probes.py in a fresh process."""
    command = [*(launcher or []), *PROBES, json.dumps([name, *arguments])]
    figures: dict[str, Any] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return figures


def two_ranks(folder: Path) -> float:
    """Compares two ranks on one study with two processes on half of it each, start-up included."""
    half = math.ceil(PAIR_SECONDS / make_plan(PAIR, {"replicates": 1}).seconds)

    def run(store: str, replicates: int) -> list[str]:
        return [sys.executable, "-m", "ibm", "run", PAIR, f"-o{folder / store}", f"--set=replicates={replicates}"]

    _seconds(run("warm", 1))
    apart, together = [], []
    for turn in range(ROUNDS):
        apart.append(_seconds(*([*run(f"{name}{turn}", half), "--workers=1"] for name in "ab")))
        together.append(_seconds([*mpiexec(), *run(f"mpi{turn}", 2 * half)]))
    return statistics.median(a / b for a, b in zip(apart, together, strict=True))


def idle_seconds(folder: Path, study: str, replicates: int, ranks: int) -> float:
    """Times the whole command on two ranks, with its tasks made for `ranks`, but with only a run for each to do."""
    seconds = []
    for _ in range(2 * ROUNDS + 1):
        call = ["idle", ranks, study, f"-o{folder / 'idle'}", f"--set=replicates={replicates}"]
        seconds.append(_seconds([*mpiexec(), *PROBES, json.dumps(call)]))
        shutil.rmtree(folder / "idle")
    return statistics.median(seconds)


def work_costs(folder: Path, study: str) -> dict[str, Any]:
    """Measures the costs of a study. A cell of the grid that was not timed costs as much as that with the nearest F."""
    costs = _probe("messages", study, launcher=mpiexec())
    if study == PAIR:
        return costs | _probe("runs", study, {"replicates": 8}, str(folder / study))
    grid = load_study(GRID)
    sample = {"sweep": grid.sweep | {F: grid.sweep[F][::EVERY]}}
    costs |= _probe("runs", study, sample | {"replicates": 1}, str(folder / study))
    timed = load_study(GRID, sample)
    numbers = {tuple(timed.position(cell).values()): cell for cell in range(timed.cell_count)}
    places = (grid.position(cell) for cell in range(grid.cell_count))
    nearest = [numbers[tuple((place | {F: round(place[F] / EVERY)}).values())] for place in places]
    return costs | {name: [costs[name][cell] for cell in nearest] for name in ("beginnings", "simulated", "as_copied")}


def measure() -> str:
    """Returns the figures as docs/validation/cluster.md shows them."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pair = two_ranks(folder)
        work = {study: work_costs(folder, study) for study in (GRID, PAIR)}
        jobs = {job: Costs(idle=idle_seconds(folder, *job), **work[job[0]]) for job in JOBS}
    largest = {study: costs for (study, _, _), costs in jobs.items()}.values()
    rows = {
        "Starting, checking, creating the store and leaving": [costs.idle for costs in largest],
        "A run, on average": [costs.on_one_core(1) / len(costs.simulated) for costs in largest],
        "The leader: sending a rank the study": [costs.briefing for costs in largest],
        "The leader: dealing a task and taking in its outcome": [costs.dealing for costs in largest],
        "A task: locking, looking up and writing": [costs.task for costs in largest],
        "A run: passing through a fragment, and being merged": [
            costs.fragment_run + costs.merge_run for costs in largest
        ],
        "Loading a shared beginning": [costs.loading for costs in largest],
    }
    lines = [
        f"Measured on {processor()}, {os.cpu_count()} cores. Two ranks have {pair:.0%} of the throughput of two "
        "independent processes.",
        "",
        f"| Milliseconds | `{GRID}` | `{PAIR}` |",
        "|---|---|---|",
        *(f"| {what} | {' | '.join(map(_milliseconds, seconds))} |" for what, seconds in rows.items()),
        "",
        "**A projection, not a measurement:**",
        "",
        "| Study | Runs | Ranks | Tasks | On one core | On those ranks | Efficiency |",
        "|---" * 7 + "|",
    ]
    return "\n".join([*lines, *(_projected(*job, costs) for job, costs in jobs.items())])


def _milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.2g}'):,g}"


def _projected(study: str, replicates: int, ranks: int, costs: Costs) -> str:
    plan = make_plan(study, {"replicates": replicates})
    layout = plan.layout
    chunks = Chunks.choose(layout.cells, replicates, layout.bytes_per_run)
    tasks = tasks_for([range(layout.runs)], chunks, ranks, plan.seconds / layout.runs)
    alone, together = costs.on_one_core(replicates), projected_seconds(ranks, tasks, chunks, costs)
    counts = (f"{number:,}" for number in (layout.runs, ranks, len(tasks)))
    cells = f"`{study}`", *counts, duration(alone), duration(together), f"{alone / together / ranks:.0%}"
    return f"| {' | '.join(cells)} |"


def processor() -> str:
    description = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    return next(iter(re.findall(r"model name\s*: (.*)", description)), platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--guide", type=Path, help="the page whose figures to replace")
    guide = parser.parse_args().guide
    print(figures := measure())
    if guide:
        page.replace(guide, MARK, figures)


if __name__ == "__main__":
    main()
