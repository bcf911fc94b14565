"""The tank of fish that do not vary, with counted individuals."""

import numpy as np
from stocks import TANK, cell_of, live


def lived(overrides, *, years=1, replicate=0):
    """Gives the results of a counted tank, and its population at the end."""
    cell = cell_of(TANK, {"cohort_size": 256, "phase.only.years": years} | overrides)
    run = live(cell, replicate)
    return run.results(cell), run.population


def one_age(individuals, count, *, length=50):
    """Makes the founders so many individuals of age 1, each with this count."""
    return {"cohort_size": individuals, "founders": {"number": individuals * count, "lengths": [length]}}


def fish_by(column, population):
    """Counts the real fish that have each value of a column of whole numbers."""
    return np.bincount(population.living(column), population.counts())


def assert_counts_are_whole(population):
    counts, alive = population.slots("count"), population.slots("alive") != 0
    assert (counts == np.floor(counts)).all()
    assert (counts[alive] >= 1).all() and (counts[~alive] == 0).all()
