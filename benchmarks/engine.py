"""The engine by process, by size and by threads, with its memory and its start."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

from commands import IBM, NOW, TINY, Bench, Figures, cost_of, probe, probe_command, run_one_cell
from speed import MODELS

from ibm.study import load_study

SIZES = (1_000, 2_000, 10_000, 100_000, 1_000_000, 10_000_000)
# A year class has no more individuals than fish, so the small stock is scaled up. Its founders get every age, so
# that it starts at its full size, as it does with equal individuals.
_ENOUGH_FISH = {
    "enberg2009": (
        "founders.number=1e9",
        "crowding.reference_biomass=1.75e9",
        "recruitment.beta=2.346e-15",
        f"founders.lengths={[18.4] * 24}",
    ),
    "eikeset2013": (),
}


def processes(bench: Bench) -> Iterator[Figures]:
    for model in MODELS:
        yield {f"{model}.floor.ns": probe("floor", model)}
        yield {f"{model}.share.{process}": share for process, share in probe("shares", model).items()}


@contextmanager
def _stocks(*kinds: tuple[int, int]) -> Iterator[list[subprocess.Popen[str]]]:
    """Settled stocks of (fish, threads), each waiting in its own process."""
    with ExitStack() as stack:
        stocks = []
        for fish, threads in kinds:
            years = min(3000, max(3, 30_000_000 // fish))
            command = probe_command("serve", fish, years, threads)
            stocks.append(
                stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
            )
            stocks[-1].stdout.readline()
        yield stocks
        for stock in stocks:
            stock.communicate()


def _side_by_side(*stocks: subprocess.Popen[str]) -> float:
    """Wall ns per individual-year, of all together."""
    for stock in stocks:
        print(file=stock.stdin, flush=True)
    return 1 / sum(1 / float(stock.stdout.readline()) for stock in stocks)


def sizes(bench: Bench) -> Iterator[Figures]:
    with _stocks(*((fish, 1) for fish in SIZES)) as stocks:
        rounds = [[_side_by_side(stock) for stock in stocks] for _ in bench.rounds(5)]
    yield {f"size.{fish}.ns": median(column) for fish, column in zip(SIZES, zip(*rounds, strict=True), strict=True)}


def threads(bench: Bench) -> Iterator[Figures]:
    with _stocks((1_000_000, 1), (1_000_000, 1), (1_000_000, 2)) as (one, other, threaded):
        rounds = [(_side_by_side(one), _side_by_side(one, other), _side_by_side(threaded)) for _ in bench.rounds(9)]
    yield {
        "threads.two_processes_speed_up": median(alone / pair for alone, pair, _ in rounds),
        "threads.two_threads_speed_up": median(alone / both for alone, _, both in rounds),
    }


def memory(bench: Bench) -> Iterator[Figures]:
    """From two sizes of stock, since a tiny run peaks only afterwards, when it looks at its results."""
    for model in MODELS:
        study, each = load_study(model).document, []
        settings = ("replicates=1", *(f"phase.{phase}={{years=20, recorded=true}}" for phase in study["schedule"]))
        for evolution in ("evolution=true", "evolution=false")[: 1 if bench.trial else 2]:
            small, large = (
                run_one_cell(model, *settings, f"superindividual={study['founders']['number'] / founders}", evolution)
                for founders in (1.5e6, 4e6)
            )
            more = large.peak_individuals - small.peak_individuals
            each.append((large.cost.peak_bytes - small.cost.peak_bytes) / more)
        yield {f"{model}.bytes_per_individual": max(each)}
        yield {f"{model}.counted.bytes_per_individual": _counted_bytes(model, settings, bench)}


def _counted_bytes(model: str, settings: tuple[str, ...], bench: Bench) -> float:
    each = []
    for evolution in ("evolution=true", "evolution=false")[: 1 if bench.trial else 2]:
        small, large = ((*settings, *_ENOUGH_FISH[model], evolution, f"cohort_size={n}") for n in (100_000, 250_000))
        more = probe("peak_individuals", model, large) - probe("peak_individuals", model, small)
        each.append((run_one_cell(model, *large).cost.peak_bytes - run_one_cell(model, *small).cost.peak_bytes) / more)
    return max(each)


def start(bench: Bench) -> Iterator[Figures]:
    with tempfile.TemporaryDirectory() as cache:

        def tiny_run() -> float:
            settings, environment = ("replicates=1", *TINY["enberg2009"]), NOW | {"NUMBA_CACHE_DIR": cache}
            return run_one_cell("enberg2009", *settings, environment=environment).cost.seconds

        yield {"start.cold_seconds": tiny_run()}
        yield {"start.warm_seconds": median(tiny_run() for _ in bench.rounds(3))}
    for name, command in {
        "imports": (sys.executable, "-c", "import numba, zarr, xarray"),
        "help": (*IBM, "--help"),
    }.items():
        yield {f"start.{name}_seconds": median(cost_of(*command).seconds for _ in bench.rounds(3))}
