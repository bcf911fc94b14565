"""Processes that decide who the parents are."""

import numpy as np


def share_out(fish, stock, mothers, fathers):
    """So many random fish of each sex spawn, with these shares."""
    order = np.argsort(fish.uniform(), kind="stable")
    fish.fecundity[:] = 0
    fish.fecundity[order[~fish.male[order]][: len(mothers)]] = mothers
    fish.fecundity[order[fish.male[order]][: len(fathers)]] = fathers
