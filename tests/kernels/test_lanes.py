"""Operations on lanes that have code of their own, against NumPy."""

import numba
import numpy as np
import pytest

from ibm.kernels.constants import AGES, BLOCK, COLUMN
from ibm.kernels.machinery.fish_column_layout import FISH
from ibm.kernels.machinery.slot_lists import find, look_up_by_age
from ibm.kernels.machinery.vector_lanes import tiles


@numba.njit
def _find(chosen, slots):
    return find(chosen, len(chosen), slots)


@numba.njit
def _with_age(ages, age, at_least, sums):
    for i in tiles(len(ages)):
        at_least[i], sums[i] = ages[i] >= age, ages[i] + age


@pytest.mark.parametrize(
    "chosen",
    [np.unpackbits(np.arange(256, dtype=np.uint8)), np.zeros(BLOCK), np.ones(BLOCK), np.arange(BLOCK) < BLOCK - 8],
    ids=["every byte", "none", "all", "all but the last eight"],
)
def test_the_chosen_slots_are_listed_in_order_and_within_a_column(chosen):
    slots = np.full(2 * COLUMN, 2**32 - 1, np.uint32)
    found = _find(chosen.astype(np.int8), slots)
    assert slots[:found].tolist() == np.flatnonzero(chosen).tolist()
    assert (slots[COLUMN:] == 2**32 - 1).all()


@pytest.mark.parametrize("age", [0, 1, 127, 128, 255])
def test_ages_have_no_sign_and_their_sums_do_not_wrap(age):
    ages, at_least, sums = np.arange(256), np.zeros(256, np.int8), np.zeros(256, np.int32)
    _with_age(ages.astype(np.uint8), np.uint8(age), at_least, sums)
    assert at_least.tolist() == (ages >= age).tolist()
    assert sums.tolist() == (ages + age).tolist()


@numba.njit
def _by_age(table, blocks, result):
    look_up_by_age(table, blocks[0], result)


def test_a_table_by_age_is_read_for_young_and_old_alike():
    blocks, table, result = np.zeros(1, FISH), np.arange(AGES, dtype=np.float32) / 7, np.zeros(BLOCK, np.float32)
    blocks["span"], blocks["age"] = BLOCK, np.arange(BLOCK) * 5 % np.repeat([32, 33, 9, AGES], BLOCK // 4)
    _by_age(table, blocks, result)
    assert result.tolist() == table[blocks["age"][0]].tolist()
