"""Times whole commands, in turns with an earlier commit."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from commands import IBM, Bench, Figures, cost_of, in_turns, medians, set_flags
from ranks import GRID, mpiexec

_PUBLISHED_CONTROL = "without_evolution.inheritance=identical"  # which the earlier commit's grid has
_FEW_RULES = ('sweep={"phase.projection.fleet.feeding.f"=[0.3, 0.4], evolution=[true, false]}',)
Command = Callable[[Path], list[str]]  # given a path to write to


def _compare(name: str, command: Command, warm_up: Command, rounds: int, bench: Bench) -> Iterator[Figures]:
    samples = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for when, environment in in_turns(bench, 0):
            cost_of(*warm_up(Path(folder, when)), environment=environment)
        for turn in bench.rounds(rounds):
            for when, environment in in_turns(bench, turn):
                cost = cost_of(*command(output := Path(folder, f"{when}{turn}")), environment=environment)
                shutil.rmtree(output, ignore_errors=True)
                figures = {f"{name}.{when}.cpu_seconds": cost.cpu_seconds, f"{name}.{when}.seconds": cost.seconds}
                for figure, value in figures.items():
                    samples[figure].append(value)
                yield figures
            before, now = (samples[f"{name}.{when}.cpu_seconds"][-1] for when in ("before", "now"))
            samples[f"{name}.times_before"].append(before / now)
    yield medians(samples)


def check(bench: Bench) -> Iterator[Figures]:
    small = [*IBM, "check", GRID, *set_flags(*_FEW_RULES)]
    return _compare("check", lambda _: small if bench.trial else [*IBM, "check", GRID], lambda _: small, 3, bench)


def report(bench: Bench) -> Iterator[Figures]:
    """Times both commits' reports of the same store of the demo, which the earlier commit writes."""
    with tempfile.TemporaryDirectory() as folder:
        store, size = f"{folder}/demo.zarr", ("replicates=2", "superindividual=20") if bench.trial else ()
        cost_of(*IBM, "run", "enberg2009", "-o", store, *set_flags(*size), environment=bench.earlier)

        def command(output: Path) -> list[str]:
            return [*IBM, "report", store, "-o", f"{output}.html"]

        yield from _compare("report", command, command, 7, bench)


def grid(bench: Bench) -> Iterator[Figures]:
    def command(output: Path, *settings: str) -> list[str]:
        return [*mpiexec(), *IBM, "run", GRID, "-o", str(output), *set_flags(_PUBLISHED_CONTROL, *settings)]

    def small(output: Path) -> list[str]:
        return command(output, *_FEW_RULES)

    return _compare("grid", small if bench.trial else command, small, 1, bench)
