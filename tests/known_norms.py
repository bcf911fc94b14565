"""Makes records of single fish from a known reaction norm. It shares no code with the product."""

import numpy as np
import pandas as pd

WIDTH = 10.0  # cm


def level(cohort):
    return 0.0 * cohort


def lp50(age, cohort, shift=level):
    return 45 - age + shift(cohort)


def records(
    seed, shift=level, *, cohorts=range(1985, 2010), ages=range(1, 8), fish=100, faster=0.0, effect=0.0, yearly=None
):
    """Samples `fish` of each age and cohort. `shift` gives each cohort's change in Lp50, in cm.

    Growth rises by the share `faster` with each cohort, differs among fish and years, and slows after maturation.
    Each unit of a fish's lasting `condition` adds `effect` cm to its Lp50, and `yearly[year]` adds to that of all.
    """
    random, born = np.random.default_rng(seed), np.repeat(cohorts, fish * len(ages))
    caught_at = np.tile(np.repeat(ages, fish), len(cohorts))
    vigour = random.lognormal(0, 0.09, len(born)) * (1 + faster * (born - np.mean(cohorts)))
    food, condition = random.lognormal(0, 0.04, 3000), random.normal(size=len(born))
    length, mature = np.zeros(len(born)), np.zeros(len(born), bool)
    for age in range(1, max(ages) + 1):
        is_alive = age <= caught_at
        intake = (15 * vigour - 0.16 * length) * food[born + age] * random.lognormal(0, 0.1, len(born))
        length += is_alive * intake * np.where(mature, 0.85, 1)
        threshold = lp50(age, born, shift) + effect * condition + random.logistic(0, WIDTH / np.log(9), len(born))
        threshold += 0 if yearly is None else yearly[born + age]
        mature |= is_alive & (length > threshold)
    columns = {"year": born + caught_at, "age": caught_at, "length": length.round(1), "mature": mature}
    return pd.DataFrame(columns | ({"condition": condition} if effect else {}))
