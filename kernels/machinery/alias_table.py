"""Builds Walker's alias table, which draws in proportion to weights, exactly and in constant time.

A draw takes a uniform row of the table and a 32-bit coin. It gives the row's OWN entry if the coin is below KEEP_BELOW,
and its OTHER entry if not. A row is worth 2^32, and the weights are scaled to average that.
"""

import numpy as np

from ibm.kernels.constants import Array
from ibm.kernels.machinery.jit_decorators import inline

KEEP_BELOW, OWN, OTHER, WHOLE_ROWS = range(4)
ROW = 2**32


@inline
def _either(flag: int, if_one: int, if_zero: int) -> int:
    """Chooses between two integers without a branch, which would often be mispredicted."""
    return if_zero + (-flag & (if_one - if_zero))


@inline
def enter(table: Array, light: int, heavy: int, entry: int, weight: int) -> tuple[int, int]:
    """Adds an entry to the table: at the front if it weighs less than a row, and else at the back.

    `light` and `heavy` are the next free rows.
    """
    is_light = int(weight < ROW)
    row = np.uint64(_either(is_light, light, heavy))
    table[row, KEEP_BELOW], table[row, WHOLE_ROWS] = weight % ROW, weight // ROW
    table[row, OWN] = table[row, OTHER] = entry
    return light + is_light, heavy - 1 + is_light


@inline
def _weight(table: Array, row: int) -> int:
    return int(np.int64(table[np.uint64(row), WHOLE_ROWS]) * ROW + np.int64(table[np.uint64(row), KEEP_BELOW]))


@inline
def level(table: Array, light: int) -> None:
    """Completes the table: each heavy entry tops up light rows until it is light, and the next then tops it up."""
    if light == len(table):  # equal weights, rounded down
        return
    row, donor, last, left = 0, light, len(table) - 1, _weight(table, light)
    # Each turn fills the next light row, or the donor's once that is spent.
    while (row < light) & (donor < last):
        spent, of_row, of_next = int(left < ROW), _weight(table, row), _weight(table, donor + 1)
        filled, keep = np.uint64(_either(spent, donor, row)), _either(spent, left, of_row)
        row, donor, left = row + 1 - spent, donor + spent, left + _either(spent, of_next, of_row) - ROW
        table[filled, KEEP_BELOW], table[filled, OTHER] = keep, table[np.uint64(donor), OWN]
    for rest in range(row, light):
        table[rest, OTHER] = table[last, OWN]
    while left < ROW and donor < last:
        table[donor, KEEP_BELOW], table[donor, OTHER] = left, table[donor + 1, OWN]
        donor += 1
        left += _weight(table, donor) - ROW
