"""Gives a process that is written in Python its turn in the year, and its random numbers."""

from collections.abc import Callable
from functools import cache
from typing import cast

import numba
import numpy as np

from ibm.kernels.constants import NEEDS_PROCESS
from ibm.kernels.machinery.intrinsics import pointer
from ibm.kernels.machinery.jit_decorators import compile_callback, stock_step
from ibm.kernels.machinery.random import draw_chances, draw_normals, uniform
from ibm.kernels.machinery.slot_lists import block_of, find
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import STOCK, WORK, Given, Stock, Totals


@stock_step(process="i8")
def hand_over(given: Given, stock: Stock, totals: Totals) -> int:
    """Pauses the year so that Python can run the process."""
    stock.asking = given.process
    return NEEDS_PROCESS


def _draw(stock_address: int, work_address: int, stream: int, is_normal: int, into: int, living: int) -> int:
    stock, work = numba.carray(pointer(stock_address), 1, STOCK)[0], numba.carray(pointer(work_address), 1, WORK)[0]
    numbers, drawn = numba.carray(pointer(into), living, np.float32), 0
    for block in range(stock.blocks):
        fish = block_of(stock, block)
        if is_normal:
            draw_normals(fish, stock, stream, work)
        else:
            draw_chances(fish, stock, stream, work)
            for i in tiles(fish.span):
                work.noise[i] = uniform(work.words[i])
        for k in range(find(fish.alive, fish.span, work.slots)):
            numbers[drawn] = work.noise[work.slots[k]]
            drawn += 1
    return drawn


@cache
def random_number_kernel() -> Callable[..., int]:
    """Returns the compiled function that draws a number for each living fish, in the order of their slots."""
    return cast(Callable[..., int], compile_callback(_draw, numba.int64, *[numba.int64] * 6).ctypes)
