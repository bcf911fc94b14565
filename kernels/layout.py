"""How a population, its stock-wide state and its yearly totals lie in memory."""

from typing import Any, TypeAlias

import numpy as np

BLOCK = 2048  # fish in a block: few enough that a block stays in cache from one step to the next
TILE = 32  # fish that a kernel computes on at once
COLUMN = BLOCK + 16  # columns exactly 8 KiB apart would compete for one cache set
STRETCH = BLOCK + 136  # rows for each block in the table of parents; padded for the same reason
SHOAL = 4  # blocks that share one running total, and that a thread takes together

TRAITS = 4
GROWTH, PMRN_INTERCEPT, PMRN_SLOPE, GSI = range(TRAITS)
MATURATION_AGE = PMRN_INTERCEPT  # a stock matures by age or by reaction norm, never both
MOTHER, FATHER = range(2)

FLEETS = 8
AGES = 256
LENGTH_CLASSES = 256
LENGTH_CLASS_CM = 2.0
WEIGHT_CLASSES = 12
TABLE_POINTS = 128  # of a tabulated selectivity
ASSESSMENTS = 16  # years of assessments that a lagged rule can look back on

NO_QUOTA = -1.0  # in place of a quota, where a rule has set only F

FLAG = "i1"  # 0 or 1: numba has no arrays of booleans inside records
FLEET_FLAGS = (FLAG, FLEETS)

# What a stock step tells the driver, and the driver its caller.
GO_ON, REPEAT_SWEEP, EXTINCT, NEEDS_ROOM, NEEDS_RULE = range(5)

# Inside compiled code these are numba records of the dtypes below.
Fish: TypeAlias = Any
Stock: TypeAlias = Any
Totals: TypeAlias = Any
Work: TypeAlias = Any
Given: TypeAlias = Any  # a step's own parameters
Array: TypeAlias = Any
Tile: TypeAlias = Any  # see `lanes`
Lanes: TypeAlias = Any


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    """A record padded to whole cache lines."""
    dtype = np.dtype(list(fields), align=True)
    padding = -dtype.itemsize % 64
    return np.dtype([*fields, ("padding", "u1", padding)], align=True) if padding else dtype


# One block of a population: a structure of arrays. Newborns take the slots of the dead.
FISH = _record(
    ("length", "f4", COLUMN),  # cm
    ("previous_length", "f4", COLUMN),  # cm, before this year's growth
    ("weight", "f4", COLUMN),  # kg
    ("gonad", "f4", COLUMN),  # kg
    ("genetic", "f4", (TRAITS, COLUMN)),
    ("expressed", "f4", (TRAITS, COLUMN)),
    ("age", "u1", BLOCK),
    ("alive", FLAG, BLOCK),
    ("mature", FLAG, BLOCK),
    ("male", FLAG, BLOCK),
    ("parents", "i8", 2),  # mothers and fathers, listed in that order from row index * STRETCH of the table of parents
    ("index", "i8"),
    ("span", "i8"),  # no slot from here on is alive; a multiple of TILE
    ("vacancies", "i8"),
    ("newborns", "i8"),
)

STOCK = _record(
    ("key", "u4", 4),  # seed and replicate
    ("clock", "i8"),  # years since the founders
    ("superindividual", "f8"),
    ("food", "f8"),  # this year's multiplier on growth
    ("ssb", "f8"),  # kg, at the latest spawning
    ("newborns", "i8"),  # individuals waiting to be born
    ("population", "i8"),  # individuals after the latest births
    ("blocks", "i8"),  # in use
    ("sexes", "i8"),
    ("parents", "i8", 2),
    ("frozen", "i8"),  # genotypes in the frozen pool
    # Fleets
    ("f", "f8", FLEETS),
    ("quota", "f8", FLEETS),  # kg; negative while the rule has set only F
    ("target", "f8", FLEETS),  # kg that the fleet sets out to land
    ("last_quota", "f8", FLEETS),
    ("last_catch", "f8", FLEETS),
    ("seen_ssb", "f8", FLEETS),
    ("seen_biomass", "f8", FLEETS),
    ("seen_exploitable", "f8", FLEETS),
    ("assessed", "i8", FLEETS),  # successive years of assessment
    ("assessed_in", "i8", FLEETS),
    ("history", "f8", (FLEETS, ASSESSMENTS, 3)),
    ("iteration", "i8"),
    ("asking_fleet", "i8"),
    # Memory that the caller owns
    ("fish_address", "i8"),
    ("block_room", "i8"),
    ("blocks_wanted", "i8"),
    ("genotypes_address", "i8"),
    ("shares_address", "i8"),
    ("aliases_address", "i8"),
    ("frozen_address", "i8"),
    # Where the driver stands
    ("year", "i8"),  # within the phase
    ("position", "i8"),
)

# One year's sums over simulated individuals, and what the stock steps decided. All float64.
_ALWAYS = (
    *((name, "f8") for name in ("abundance", "weight", "biomass", "crowding", "environment", "increment", "grown")),
    *((name, "f8") for name in ("matured", "matured_age", "matured_length")),
    *((name, "f8") for name in ("spawners", "ssb", "eggs", "recruits", "births")),
    *((name, "f8") for name in ("natural_deaths", "old_deaths", "assessed_biomass")),
    *((name, "f8", TRAITS) for name in ("genetic", "genetic_squares", "expressed", "expressed_squares")),
    ("parents", "f8", 2),
    ("parents_gonad", "f8", 2),
    ("parents_expressed", "f8", (2, TRAITS)),
    *((name, "f8", FLEETS) for name in ("f", "quota", "out_of_reach", "catch", "discards", "killed")),
    *((name, "f8", FLEETS) for name in ("exposure", "exposed", "exploitable", "expected", "marginal")),
    ("catch_by_weight", "f8", WEIGHT_CLASSES),
)
_ON_REQUEST = (
    *((f"{name}_at_age", "f8", AGES) for name in ("numbers", "length", "weight", "mature")),
    *((f"{name}_at_age", "f8", AGES) for name in ("catch", "increment", "grown")),
    *((f"{name}_at_length", "f8", LENGTH_CLASSES) for name in ("numbers", "mature")),
)
BRIEF_TOTALS = np.dtype(list(_ALWAYS), align=True)
TOTALS = np.dtype([*_ALWAYS, *_ON_REQUEST], align=True)

# One thread's scratch space for the block in hand.
WORK = _record(
    ("words", "u4", COLUMN),
    ("noise", "f4", COLUMN),
    ("value", "f4", COLUMN),
    ("size", "f4", COLUMN),  # cm, at which death meets a fish
    ("mass", "f4", COLUMN),  # kg at that size
    ("natural", "f4", COLUMN),  # per year
    ("slots", "u4", COLUMN),
    ("chosen", FLAG, BLOCK),
    ("landed", FLAG, BLOCK),
    ("vulnerable", "f4", (FLEETS, COLUMN)),  # fishing mortality per unit of the fleet's F
    ("killed", FLAG, (FLEETS, BLOCK)),
    # Newborns, in order of birth
    ("genetic", "f4", (TRAITS, COLUMN)),
    ("expressed", "f4", (TRAITS, COLUMN)),
    ("picked", "u4", (2, COLUMN)),
    ("coins", "u4", (2, COLUMN)),
)

# A step of the year as the driver sees it. `stride` is 0 unless the parameters differ from year to year.
INSTRUCTION = np.dtype([("function", "i8"), ("given", "i8"), ("stride", "i8"), ("per_block", "i8")])
