"""The alias table gives each entry its share, which is worked out here from the table and not by drawing."""

import numba
import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ibm.kernels.constants import TILE
from ibm.kernels.machinery.alias_table import KEEP_BELOW, OTHER, OWN, ROW, enter, level
from ibm.kernels.machinery.intrinsics import times_fraction
from ibm.kernels.machinery.vector_lanes import tiles

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
words = st.integers(0, 2**32 - 1)


@numba.njit
def _build(weights, table):
    light, heavy = 0, len(table) - 1
    for entry in range(len(table)):
        light, heavy = enter(table, light, heavy, entry, weights[entry])
    level(table, light)


@numba.njit
def _split(high, low, size):
    for i in tiles(len(high)):
        high[i], low[i] = times_fraction(high[i], low[i], size)


@SEEDED
@given(st.lists(st.floats(1e-12, 1e6) | st.sampled_from([1.0, 2.0]), min_size=1, max_size=60))
@example([0.1] * 49)
@example([1.0, 2.0, 3.0, 2.0])
@example(np.random.default_rng(1).lognormal(sigma=3, size=100_000))
def test_each_entry_has_its_share_to_32_bits(gonads):
    """Weights are rounded down to whole units of 2^-32 of a row, and what that loses goes to the last heavy entries."""
    size = len(gonads)
    weights = (np.array(gonads) * (ROW * size / np.sum(gonads))).astype(np.int64)
    _build(weights, table := np.zeros((size, 4), np.uint32))
    kept = table[:, KEEP_BELOW].astype(np.int64)
    shares = np.zeros(size, np.int64)
    np.add.at(shares, table[:, OWN], kept)
    np.add.at(shares, table[:, OTHER], ROW - kept)
    assert np.abs(shares - weights).sum() == abs(ROW * size - weights.sum()) <= size


@SEEDED
@given(words, words, st.integers(1, 10**9))
@example(2**32 - 1, 2**32 - 1, 10**9)
def test_a_row_and_its_coin_are_the_whole_part_and_the_fraction(high, low, size):
    _split(rows := np.full(TILE, high, np.uint32), coins := np.full(TILE, low, np.uint32), size)
    assert (rows[0], coins[0]) == divmod((high << 32 | low) * size >> 32, ROW)
