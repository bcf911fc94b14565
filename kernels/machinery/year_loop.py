"""Loops over the years and their steps. The loop is compiled, so a small population pays no Python overhead.

Successive block steps form a sweep: each block goes through them all while it is in cache. A task is a fixed group of
blocks. Sums are kept by task and added in order, so the bits are the same for any number of threads.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numba
import numpy as np

from ibm.kernels.constants import BLOCKS_PER_TASK, GO_ON, NEEDS_ROOM, REPEAT_SWEEP, Array
from ibm.kernels.machinery.intrinsics import call_block_step, call_stock_step, call_sweep, claim, pointer
from ibm.kernels.machinery.jit_decorators import compile_callback, inline
from ibm.kernels.step_arguments import STOCK
from ibm.kernels.struct_builder import dtype_of, field

# A step of the year. `stride` is 0 unless the parameters differ from year to year.
INSTRUCTION = np.dtype([("function", "i8"), ("given", "i8"), ("stride", "i8"), ("per_block", "i8")])


class DriverState:
    """Holds what one call of the driver works on."""

    next_task = field("i8")  # first, so that its address is that of the record
    stock = program = threaded_sweep = field("i8")  # addresses
    totals = field("i8")  # the address of a row for each year from `first_year`
    year_totals = field("i8")  # the address of this year's row
    task_totals = field("i8")  # the address of a row for each task
    work = field("i8")  # the address of a scratch space for each thread
    work_bytes = field("i8")  # of each
    width = field("i8")  # float64s in a row of totals
    budget = field("i8")  # blocks * years after which to hand back control
    steps = threads = first_year = end_year = sweep_start = sweep_end = field("i8")


DRIVER_STATE = dtype_of(DriverState)


@inline
def _stock_of(state: DriverState) -> Any:
    return numba.carray(pointer(state.stock), 1, STOCK)[0]


@inline
def _program_of(state: DriverState) -> Array:
    return numba.carray(pointer(state.program), state.steps, INSTRUCTION)


@inline
def _row(state: DriverState, address: int) -> Array:
    return numba.carray(pointer(address), state.width, np.float64)


@inline
def _sweep_task(state: DriverState, task: int, thread: int) -> None:
    """Sweeps the blocks of one task. The first task adds straight to the year's totals, which saves a copy."""
    stock, program = _stock_of(state), _program_of(state)
    totals, work = state.year_totals, state.work + thread * state.work_bytes
    if task > 0:
        totals = state.task_totals + 8 * state.width * task
        row = _row(state, totals)
        for i in range(state.width):
            row[i] = 0.0
    for block in range(task * BLOCKS_PER_TASK, min((task + 1) * BLOCKS_PER_TASK, stock.blocks)):
        fish = stock.fish_address + block * stock.block_bytes
        for position in range(state.sweep_start, state.sweep_end):
            step = program[position]
            call_block_step(step.function, fish, step.given + step.stride * stock.year, state.stock, totals, work)


@inline
def _task_count(state: DriverState) -> int:
    tasks: int = (_stock_of(state).blocks + BLOCKS_PER_TASK - 1) // BLOCKS_PER_TASK
    return tasks


@inline
def _state_at(address: int) -> DriverState:
    state: DriverState = numba.carray(pointer(address), 1, DRIVER_STATE)[0]
    return state


@inline
def _sweep_share(address: int, thread: int) -> None:
    """Sweeps one thread's share. A free thread claims the next tasks, and fewer at a time towards the end."""
    state = _state_at(address)
    tasks, first = _task_count(state), 0
    while first < tasks:
        taken = max(1, (tasks - first) // (4 * state.threads))
        first = claim(address, taken)
        for task in range(first, min(first + taken, tasks)):
            _sweep_task(state, task, thread)


def _sweep_in_threads(address: int) -> int:
    for thread in numba.prange(_state_at(address).threads):
        _sweep_share(address, numba.int64(thread))
    return GO_ON


@inline
def _sweep(address: int) -> None:
    state = _state_at(address)
    tasks = _task_count(state)
    if state.threads > 1 and tasks >= 2 * state.threads:
        state.next_task = 0
        call_sweep(state.threaded_sweep, address)
    else:
        for task in range(tasks):
            _sweep_task(state, task, 0)
    totals = _row(state, state.year_totals)
    for task in range(1, tasks):
        row = _row(state, state.task_totals + 8 * state.width * task)
        for i in range(state.width):
            totals[i] += row[i]


def _live(address: int) -> int:
    """Simulates from the stock's position until the years or the budget run out, or a step needs Python."""
    state = _state_at(address)
    stock, program, spent = _stock_of(state), _program_of(state), 0
    while stock.year < state.end_year and spent < state.budget:
        state.year_totals = state.totals + 8 * state.width * (stock.year - state.first_year)
        while stock.position < state.steps:
            step = program[stock.position]
            if step.per_block:
                state.sweep_start = stock.position
                while stock.position < state.steps and program[stock.position].per_block:
                    stock.position += 1
                state.sweep_end = stock.position
                _sweep(address)
                continue
            given = step.given + step.stride * stock.year
            signal: int = call_stock_step(step.function, given, state.stock, state.year_totals)
            if signal == REPEAT_SWEEP:
                stock.position = state.sweep_start
                continue
            if signal != NEEDS_ROOM:  # that step is tried again
                stock.position += 1
            if signal != GO_ON:
                return signal
        stock.position = 0
        stock.year += 1
        stock.clock += 1
        spent += stock.blocks
    return GO_ON


@cache
def _compiled(function: Callable[[int], int], **options: bool) -> Any:
    return compile_callback(function, numba.int64, numba.int64, **options)


def driver() -> Callable[[int], int]:
    """Returns the compiled loop, which takes the address of a `DriverState`, releases the GIL and returns a signal."""
    return cast(Callable[[int], int], _compiled(_live).ctypes)


def threaded_sweep(threads: int) -> tuple[int, int]:
    """Starts numba's threads. Returns the address of the threaded sweep, and how many threads numba grants."""
    granted = min(threads, numba.config.NUMBA_NUM_THREADS)
    numba.set_num_threads(granted)
    return _compiled(_sweep_in_threads, parallel=True).address, granted
