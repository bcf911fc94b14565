"""Measures inside the engine. The suite calls each probe in a fresh process: `python probes.py NAME ARGUMENT...`."""

import inspect
import json
import sys
import tempfile
import time
import tomllib
from typing import Any

import numpy as np
from numba import int64

import ibm
from ibm.engine import run as engine
from ibm.engine.run import Run, compile_kernels
from ibm.kernels import (
    birth,
    census,
    growth,
    harvest_rules,
    maturation,
    mortality,
    recruitment,
    selectivity,
    single_cause_deaths,
    spawning,
)
from ibm.kernels.constants import GO_ON
from ibm.kernels.machinery import parent_table, slot_allocation
from ibm.kernels.machinery.intrinsics import operation
from ibm.kernels.machinery.jit_decorators import Call, block_step, stock_step
from ibm.kernels.machinery.random import draw_chances
from ibm.kernels.machinery.vector_lanes import I64, llvm
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work
from ibm.study import Cell, load_study

ENBERG_FISH = 110_000  # at superindividual = 1
SETTLING_YEARS, FISHED_YEARS, LATE_YEARS = 40, 100, 20
# Random words for each fish in a year, and for each newborn
WORDS = {"enberg2009": (3, 12), "eikeset2013": (4, 12)}

# The process that each kernel's time is booked to: by the kernel itself, or else by its module.
PROCESS = {
    census: "records",
    selectivity.measure_exposure: "records",
    maturation: "maturation",
    growth: "growth",
    **dict.fromkeys((mortality, selectivity, single_cause_deaths, harvest_rules), "death and fishing"),
    **dict.fromkeys((spawning, parent_table, recruitment), "spawning"),
    birth.inherit_from_parents: "drawing parents",
    birth: "inheritance and expression",
    slot_allocation: "placing newborns",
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


def peak_individuals(name: str, settings: list[str]) -> int:
    cell = _cell(name, tomllib.loads("\n".join(settings)))
    run, peak = Run.found(cell, 0), 0
    for _ in cell.phases:
        for _ in run._stretches(cell, threads=1, most_years=1):
            peak = max(peak, len(run.population))
        _live(run, cell, run.phases_done + 1)
    return peak


def sampling_noise(study: str, overrides: dict[str, object], replicates: int) -> dict[str, float]:
    """Returns the processor seconds of a whole `ibm.run` for each of its runs, and four SDs between the runs."""
    with tempfile.TemporaryDirectory() as folder:
        for runs in (1, replicates):  # the first call compiles and imports
            start, keys = time.process_time(), overrides | {"sweep": {}, "replicates": runs}
            results = ibm.run(study, f"{folder}/{runs}.zarr", overrides=keys, workers=1, threads=1).load()
            seconds = (time.process_time() - start) / runs
    fished = results.isel(year=slice(-FISHED_YEARS, None))
    late, trait = fished.isel(year=slice(-LATE_YEARS, None)).mean("year"), fished["mean_pmrn_intercept"]

    def relative_variance(values: Any) -> float:
        return float((values.var("replicate", ddof=1) / values.mean("replicate") ** 2).mean())

    return {
        "seconds": seconds,
        "late_ssb": relative_variance(late["ssb"]) ** 0.5,
        "late_catch": relative_variance(late["catch"]) ** 0.5,
        "trait_change": float((trait.isel(year=-1) - trait.isel(year=0)).std(ddof=1)),
        "yearly_ssb": relative_variance(fished["ssb"]) ** 0.5,
    }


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
            process = PROCESS.get(call.step) or PROCESS[inspect.getmodule(call.step.function)]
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
