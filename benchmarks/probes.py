"""Measures inside the engine. The suite calls each probe in a fresh process: `python probes.py NAME ARGUMENT...`."""

import json
import sys
import time
import tomllib
from typing import Any

import numpy as np
from numba import int64

from ibm.engine import run as engine
from ibm.engine.run import Run, compile_kernels
from ibm.kernels.constants import GO_ON
from ibm.kernels.machinery.intrinsics import operation
from ibm.kernels.machinery.jit_decorators import Call, block_step, stock_step
from ibm.kernels.machinery.random import draw_chances
from ibm.kernels.machinery.vector_lanes import I64, llvm
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work
from ibm.study import Cell, load_study

ENBERG_FISH = 110_000  # at superindividual = 1
SETTLING_YEARS = 40
# Random words for each fish in a year, and for each newborn
WORDS = {"enberg2009": (3, 12), "eikeset2013": (4, 12)}

# The process that each kernel's time is booked to: by its own name, or else by its module's.
PROCESS = {
    "census": "records",
    "measure_exposure": "records",
    "maturation": "maturation",
    "growth": "growth",
    "mortality": "death and fishing",
    "selectivity": "death and fishing",
    "lone_causes": "death and fishing",
    "harvest": "death and fishing",
    "spawning": "spawning",
    "inherit_from_parents": "drawing parents",
    "birth": "inheritance and expression",
    "parents": "spawning",
    "recruitment": "spawning",
    "slots": "placing newborns",
}


def _live(run: Run, cell: Cell, phases: int, threads: int = 1) -> Run:
    while run.phases_done < phases:
        for _ in run.live(cell, threads=threads):
            pass
    return run


def _cell(name: str, overrides: dict[str, object], threads: int = 1) -> Cell:
    study = load_study(name, {"sweep": {}, **overrides})
    compile_kernels(study, threads, lambda _: None)
    return study.cell(0)


def serve(fish: int, years: int, threads: int) -> None:
    """Settles an unfished cod stock. Then, for each line of input, lives some more years and prints their wall ns."""
    rounds = {"schedule": ["spinup", *["moratorium"] * 50], "phase.moratorium.years": years}
    cell = _cell(
        "enberg2009", {"superindividual": ENBERG_FISH / fish, "phase.spinup.years": SETTLING_YEARS, **rounds}, threads
    )
    run = _live(Run.found(cell, 0), cell, 1, threads)
    print(0, flush=True)
    for _ in sys.stdin:
        before, start = run.individual_years, time.perf_counter()
        _live(run, cell, run.phases_done + 1, threads)
        print(1e9 * (time.perf_counter() - start) / (run.individual_years - before), flush=True)


def unrecorded_individual_years(name: str, settings: list[str]) -> int:
    cell = _cell(name, tomllib.loads("\n".join(settings)))
    return _live(Run.found(cell, 0), cell, sum(not phase.recorded for phase in cell.phases)).individual_years


@operation(int64, int64, int64)
def add_cycles_since(builder: Any, last: Any, total: Any) -> Any:
    """Adds the cycles since the counter at the address `last` to the counter at the address `total`."""
    last, total = (builder.inttoptr(address, I64.as_pointer()) for address in (last, total))
    now = llvm(builder, "readcyclecounter", returns=I64)
    builder.store(builder.add(builder.load(total), builder.sub(now, builder.load(last))), total)
    builder.store(now, last)
    return now


@block_step(last="i8", sum="i8")
def _time_block(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    add_cycles_since(given.last, given.sum)


@stock_step(last="i8", sum="i8")
def _time_stock(given: Given, stock: Stock, totals: Totals) -> int:
    add_cycles_since(given.last, given.sum)
    return GO_ON


def shares(name: str) -> dict[str, float]:
    """Reads the processor's clock after every step."""
    cell, processes = _cell(name, {}), list(dict.fromkeys(PROCESS.values()))
    cycles = np.zeros(len(processes) + 2, np.int64)
    last, idle = (cycles[k:].ctypes.data for k in (-1, -2))
    plain = engine.steps_of_year

    def timed(*arguments: object) -> list[Call]:
        steps = [_time_stock(last=last, sum=idle)]
        for call in plain(*arguments):
            kernel = call.step.function
            process = PROCESS.get(kernel.__name__) or PROCESS[kernel.__module__.split(".")[-1]]
            timer = _time_block if call.step.per_block else _time_stock
            steps += [call, timer(last=last, sum=cycles[processes.index(process) :].ctypes.data)]
        return steps

    engine.steps_of_year = timed
    engine._year.cache_clear()
    replicate = individual_years = 0
    while individual_years < 1e8:
        individual_years += _live(Run.found(cell, replicate), cell, len(cell.phases)).individual_years
        replicate += 1
    return dict(zip(processes, (cycles[:-2] / cycles[:-2].sum()).tolist(), strict=True))


@block_step(stream="i8")
def _draw(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    draw_chances(fish, stock, given.stream, work)


def floor(name: str) -> float:
    """Returns the processor nanoseconds that the random words of one individual-year take."""
    cell = _cell(name, {"record": ["balance"]})
    run = _live(Run.found(cell, 0), cell, len(cell.phases))
    results, (each, each_newborn) = run.results(cell), WORDS[name]
    words = each + each_newborn * np.sum(results["births"]) / np.sum(results["abundance"])
    program, totals = (
        engine.Program(engine.Instructions([_draw(stream=k) for k in range(100)], cell.columns)),
        np.zeros(100, engine.BRIEF_TOTALS),
    )
    start = time.process_time()
    years = program.advance(run.population, totals)
    return float(1e9 * (time.process_time() - start) / (100 * years * run.population.in_use["span"].sum()) * words)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(json.loads, sys.argv[2:]))))
