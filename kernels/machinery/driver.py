"""The loop over years and steps. It is compiled, so a small population pays no Python overhead.

Successive block steps form a sweep: each block goes through them all while it is in cache. Sums are kept by shoal and
added in order, so the bits are the same for any number of threads.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias, cast

import numba
import numpy as np

from ibm.kernels.layout import BLOCKS_PER_TASK, GO_ON, NEEDS_ROOM, REPEAT_SWEEP, STOCK, WORK, Array
from ibm.kernels.machinery.compiling import compile_callback, inline
from ibm.kernels.machinery.machine import call_block_step, call_stock_step, call_sweep, claim, pointer

# A step of the year. `stride` is 0 unless the parameters differ from year to year.
INSTRUCTION = np.dtype([("function", "i8"), ("given", "i8"), ("stride", "i8"), ("per_block", "i8")])
# What one call of the driver works on. All are addresses, but for the counts.
ORDERS = np.dtype(
    [
        (name, "i8")
        for name in (
            "next_shoal",  # first, so that its address is that of the orders
            "stock",
            "program",
            "steps",
            "totals",  # a row for each year from `first_year`
            "width",  # float64s in a row of totals
            "first_year",
            "end_year",
            "budget",  # blocks * years after which to hand back control
            "shoal_totals",  # a row for each shoal
            "work",  # one for each thread
            "threads",
            "threaded_sweep",
            "sweep_start",
            "sweep_end",
            "year_totals",
        )
    ]
)
Orders: TypeAlias = Any
_WORK_BYTES = WORK.itemsize


@inline
def _stock_of(orders: Orders) -> Any:
    return numba.carray(pointer(orders.stock), 1, STOCK)[0]


@inline
def _program_of(orders: Orders) -> Array:
    return numba.carray(pointer(orders.program), orders.steps, INSTRUCTION)


@inline
def _row(orders: Orders, address: int) -> Array:
    return numba.carray(pointer(address), orders.width, np.float64)


@inline
def _sweep_shoal(orders: Orders, shoal: int, thread: int) -> None:
    """The first shoal adds straight to the year's totals, which spares a small population the copying."""
    stock, program = _stock_of(orders), _program_of(orders)
    totals, work = orders.year_totals, orders.work + thread * _WORK_BYTES
    if shoal > 0:
        totals = orders.shoal_totals + 8 * orders.width * shoal
        row = _row(orders, totals)
        for i in range(orders.width):
            row[i] = 0.0
    for block in range(shoal * BLOCKS_PER_TASK, min((shoal + 1) * BLOCKS_PER_TASK, stock.blocks)):
        fish = stock.fish_address + block * stock.block_bytes
        for position in range(orders.sweep_start, orders.sweep_end):
            step = program[position]
            call_block_step(step.function, fish, step.given + step.stride * stock.year, orders.stock, totals, work)


@inline
def _shoals(orders: Orders) -> int:
    shoals: int = (_stock_of(orders).blocks + BLOCKS_PER_TASK - 1) // BLOCKS_PER_TASK
    return shoals


@inline
def _orders_at(address: int) -> Orders:
    return numba.carray(pointer(address), 1, ORDERS)[0]


@inline
def _sweep_share(address: int, thread: int) -> None:
    """Threads take runs of shoals as they come free, and shorter runs towards the end."""
    orders = _orders_at(address)
    shoals, first = _shoals(orders), 0
    while first < shoals:
        taken = max(1, (shoals - first) // (4 * orders.threads))
        first = claim(address, taken)
        for shoal in range(first, min(first + taken, shoals)):
            _sweep_shoal(orders, shoal, thread)


def _sweep_in_threads(address: int) -> int:
    for thread in numba.prange(_orders_at(address).threads):
        _sweep_share(address, numba.int64(thread))
    return GO_ON


@inline
def _sweep(address: int) -> None:
    orders = _orders_at(address)
    shoals = _shoals(orders)
    if orders.threads > 1 and shoals >= 2 * orders.threads:
        orders.next_shoal = 0
        call_sweep(orders.threaded_sweep, address)
    else:
        for shoal in range(shoals):
            _sweep_shoal(orders, shoal, 0)
    totals = _row(orders, orders.year_totals)
    for shoal in range(1, shoals):
        row = _row(orders, orders.shoal_totals + 8 * orders.width * shoal)
        for i in range(orders.width):
            totals[i] += row[i]


def _live(address: int) -> int:
    """Goes on from where the stock stands, until the years or the budget run out or a step needs the caller."""
    orders = _orders_at(address)
    stock, program, spent = _stock_of(orders), _program_of(orders), 0
    while stock.year < orders.end_year and spent < orders.budget:
        orders.year_totals = orders.totals + 8 * orders.width * (stock.year - orders.first_year)
        while stock.position < orders.steps:
            step = program[stock.position]
            if step.per_block:
                orders.sweep_start = stock.position
                while stock.position < orders.steps and program[stock.position].per_block:
                    stock.position += 1
                orders.sweep_end = stock.position
                _sweep(address)
                continue
            given = step.given + step.stride * stock.year
            signal: int = call_stock_step(step.function, given, orders.stock, orders.year_totals)
            if signal == REPEAT_SWEEP:
                stock.position = orders.sweep_start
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
    """Takes the address of its orders, and returns the signal that stopped it. Releases the GIL."""
    return cast(Callable[[int], int], _compiled(_live).ctypes)


def threaded_sweep(threads: int) -> tuple[int, int]:
    """The sweep's address, and how many threads numba grants. Only this starts numba's threads."""
    granted = min(threads, numba.config.NUMBA_NUM_THREADS)
    numba.set_num_threads(granted)
    return _compiled(_sweep_in_threads, parallel=True).address, granted
