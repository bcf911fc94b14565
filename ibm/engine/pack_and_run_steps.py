"""Lays steps out in memory for the compiled driver, and runs it."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ibm.engine.page_allocation import reserve
from ibm.engine.population import Population
from ibm.kernels.constants import BLOCKS_PER_TASK, EXTINCT, GO_ON, NEEDS_ROOM, Array
from ibm.kernels.machinery import year_loop
from ibm.kernels.machinery.fish_column_layout import Columns
from ibm.kernels.machinery.jit_decorators import Call, Step
from ibm.kernels.step_arguments import COUNTED_WORK, WORK

SECONDS_AT_A_TIME = 0.2  # after which the caller may save or stop
BLOCK_YEARS_AT_A_TIME = 10_000  # about as long


class PackedCall(NamedTuple):
    """Pairs a step with its parameters as the kernel reads them. They never change, so cells can share them."""

    step: Step
    given: Array
    address: int
    stride: int  # bytes from one year's record to the next


def packed(steps: Iterable[Call | PackedCall], columns: Columns) -> list[PackedCall]:
    with np.errstate(under="ignore"):  # a value too small for float32 is 0
        return [_pack(call, columns) if isinstance(call, Call) else call for call in steps]


def _pack(call: Call, columns: Columns) -> PackedCall:
    """Packs a step's parameters into one record, or one for each year. A short list fills the start of its field."""
    dtype = call.step.given
    yearly = [
        len(value)
        for name, value in call.given.items()
        if isinstance(value, np.ndarray) and value.ndim > dtype[name].ndim
    ]
    given = np.zeros(max(yearly, default=1), dtype)
    assert call.given.keys() == set(dtype.names or ()) - {"nothing"}, call.step.function.__name__
    for name, value in call.given.items():
        if name in call.step.columns:
            given[name] = columns.number(call.step.columns[name], value)
        elif isinstance(value, list):
            given[name][:, : len(value)] = value
        else:
            given[name] = value
    return PackedCall(call.step, given, given.ctypes.data, given.itemsize * (len(given) > 1))


class Instructions:
    """Holds steps in the form that the driver reads. They never change, so any number of runs can share them."""

    def __init__(self, steps: Iterable[Call | PackedCall], columns: Columns) -> None:
        self._calls, self.work = packed(steps, columns), COUNTED_WORK if columns.counted else WORK
        rows = [
            ((step.compiled_for_counts if columns.counted else step.compiled).address, address, stride, step.per_block)
            for step, _, address, stride in self._calls
        ]
        self.table = np.array(rows, year_loop.INSTRUCTION)


class Program:
    def __init__(self, instructions: Instructions, threads: int = 1) -> None:
        self._instructions, self._state = instructions, np.zeros((), year_loop.DRIVER_STATE)
        self._state["program"], self._state["steps"] = instructions.table.ctypes.data, len(instructions.table)
        if threads > 1:
            self._state["threaded_sweep"], threads = year_loop.threaded_sweep(threads)
        self._work = reserve(threads, instructions.work, scratch=True)
        self._state["threads"], self._state["work"] = threads, self._work.ctypes.data
        self._state["work_bytes"] = self._work.itemsize
        self._state["budget"] = BLOCK_YEARS_AT_A_TIME * threads
        self._drive, self._gene_scratch = year_loop.driver(), np.zeros(0, np.uint32)

    def _make_room_for_genes(self, population: Population) -> None:
        threads, words = len(self._work), population.genes.scratch_words if population.genes else 0
        if len(self._gene_scratch) < threads * words:
            self._gene_scratch = reserve(threads * words, np.uint32, scratch=True)
            self._work["gene_scratch_address"] = self._gene_scratch.ctypes.data + 4 * words * np.arange(threads)

    def advance(self, population: Population, totals: Array, turns: dict[int, Callable[[], None]] | None = None) -> int:
        """Simulates up to one year for each row of `totals`, and returns how many. Years after extinction are skipped.

        `turns` holds the function to call for each signal by which a step asks for Python.
        """
        state, stock = self._state, population.stock
        first = int(stock["year"])
        state["stock"], state["totals"], state["width"] = stock.ctypes.data, totals.ctypes.data, totals.itemsize // 8
        state["first_year"], state["end_year"] = first, first + len(totals)
        signal, task_totals = EXTINCT if population.extinct else NEEDS_ROOM, totals[:0]
        pause_at = time.monotonic() + SECONDS_AT_A_TIME
        while signal not in (GO_ON, EXTINCT):
            if signal == NEEDS_ROOM:
                population.make_room()
                task_totals = reserve(len(population.blocks) // BLOCKS_PER_TASK + 1, totals.dtype, scratch=True)
                state["task_totals"] = task_totals.ctypes.data
                self._make_room_for_genes(population)
            elif turns:
                turns[signal]()
                if time.monotonic() > pause_at:  # the driver's budget knows nothing of time spent in Python
                    state["end_year"] = stock["year"] + 1
            signal = self._drive(state.ctypes.data)
        if signal == EXTINCT:
            population.die_out(years=first + len(totals) - int(stock["year"]))
        return int(stock["year"]) - first
