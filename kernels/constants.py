"""Defines the constants that kernels share: sizes, limits of a study, random streams and signals."""

from typing import Any, TypeAlias

BLOCK = 2048  # fish in a block: few enough that a block stays in cache from one step to the next
TILE = 32  # fish that a kernel computes on at once
COLUMN = BLOCK + 16  # columns exactly 8 KiB apart would compete for one cache set
STRETCH = BLOCK + 136  # rows for each block in the table of parents; padded for the same reason
BLOCKS_PER_TASK = 4  # blocks that share one running total, and that a thread takes together

# The most that a study may have. Those that it does not use cost no time.
TRAITS = 32
STATES = 64
FLEETS = 8
MAJOR_LOCI = 16

SHARED_DEVIATES = 4  # normal deviates that one counter gives
DEVIATES = SHARED_DEVIATES + TRAITS
MOTHER, FATHER = range(2)
MOST_NEWBORN_FISH = 10**18  # in a year, which still fits an integer
AGES = 256
LENGTH_CLASSES = 256
LENGTH_CLASS_CM = 2.0
WEIGHT_CLASSES = 12
TABLE_POINTS = 128  # of a tabulated selectivity
ASSESSMENTS = 16  # years of assessments that a lagged rule can look back on

NO_QUOTA = -1.0  # in place of a quota, where a rule has set only F
LAST_YEARS_F = -1.0  # in place of an F that is not known until the fleet fishes

FLAG = "i1"  # 0 or 1: numba has no arrays of booleans inside records
FLEET_FLAGS = (FLAG, FLEETS)
BY_AGE = ("f4", AGES)
# Kinds of a step's parameter that say where a declared column lies: the one of that name, unless another is named.
TRAIT, STATE = "trait", "state"

# One stream of random numbers for each decision. DEATH is followed by one stream for each further cause.
ENVIRONMENT, MATURATION, INTAKE, RECRUITMENT, MATING, INHERITANCE, EXPRESSION, SEX, DEATH = range(9)
ASSESSMENT, IMPLEMENTATION, INDEX = 16, 24, 32
FOUNDING, CROSSOVER, ASSORTMENT, MUTATION, MERGING, TWINNING, RESCALING, STRETCHING = range(40, 48)

# What a stock step tells the driver, and the driver its caller.
GO_ON, REPEAT_SWEEP, EXTINCT, NEEDS_ROOM, NEEDS_RULE, NEEDS_PROCESS = range(6)

Array: TypeAlias = Any
