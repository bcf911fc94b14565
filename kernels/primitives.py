"""Offers the functions that kernels are written with. They can be used without reading `machinery`.

    for i in tiles(fish.span):
        fish.length[i] = where(fish.mature[i], fish.length[i], fish.length[i] + work.value[i])

`i` is a tile of 32 fish, and indexing a column with it gives lanes: a value for each of them. Lanes take the usual
operators, a plain number stands for itself in every lane, and all floats are float32.

Marks     `block_step`, `stock_step`, and `inline` for a helper, or `inline_unless_counted` for a pair of them
On lanes  `where` (in place of `if`), `floats`, `at_least`, `at_most`, `within`, `exp`, `log`, `logistic`, `power`, and
          `fma` (a * b + c). A faster `power` is `begin_powers` of a whole column, then `finish_power` of each tile.
          `exp_of_one` takes a plain number, and `look_up_by_age` fills a column from a table
Sums      `count` and `total` over the chosen fish of a column, and `add_moments` of traits. Within a loop, `plus` adds
          a value for each chosen fish to running sums, which `sum_of` ends, and `tally` adds the fish themselves, from
          `no_fish` to `number_in`. Fish are chosen as `fish.count[i] * flags`, so that sums hold for counted
          individuals too. `times_count` weights the value of one slot
Slots     `find` lists the chosen slots of a column, `add_to_list` those of a tile, and `how_many` counts them
Chance    `draw_chances` leaves a word for each fish in `work.words`, which `uniform` turns into a chance, and
          `draw_normals` a number in `work.noise`. `lognormal` gives one multiplier for the whole stock. Each takes one
          of the streams in `constants`
Hints     `fetch_...` prefetch memory that a later loop will need, and change no result
"""

from ibm.kernels.machinery.intrinsics import first_lane, floats, fma, sum_of, where
from ibm.kernels.machinery.jit_decorators import block_step, inline, inline_unless_counted, stock_step
from ibm.kernels.machinery.maths import (
    at_least,
    at_most,
    begin_powers,
    exp,
    exp_of_one,
    finish_power,
    log,
    logistic,
    power,
    within,
)
from ibm.kernels.machinery.prefetch import fetch_next_bodies, fetch_next_traits
from ibm.kernels.machinery.random import draw_chances, draw_normals, lognormal, uniform
from ibm.kernels.machinery.slot_lists import add_to_list, find, how_many, look_up_by_age
from ibm.kernels.machinery.tally import add_moments, count, no_fish, number_in, plus, tally, times_count, total
from ibm.kernels.machinery.vector_lanes import tiles

__all__ = [
    "add_moments",
    "add_to_list",
    "at_least",
    "at_most",
    "begin_powers",
    "block_step",
    "count",
    "draw_chances",
    "draw_normals",
    "exp",
    "exp_of_one",
    "fetch_next_bodies",
    "fetch_next_traits",
    "find",
    "finish_power",
    "first_lane",
    "floats",
    "fma",
    "how_many",
    "inline",
    "inline_unless_counted",
    "log",
    "logistic",
    "lognormal",
    "look_up_by_age",
    "no_fish",
    "number_in",
    "plus",
    "power",
    "stock_step",
    "sum_of",
    "tally",
    "tiles",
    "times_count",
    "total",
    "uniform",
    "where",
    "within",
]  # fmt: skip
