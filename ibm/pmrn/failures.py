"""Names the ways in which the demographic method can fail at one age of one cohort."""

from enum import IntEnum

FEWEST_FISH = 10


class Failure(IntEnum):
    """Gives the codes of the variable `failure`. The first reason that applies is recorded."""

    NONE = 0
    NOT_SAMPLED = 1
    TOO_FEW_FISH = 2
    NONE_MATURE = 3
    ALL_MATURE = 4
    NO_AGE_BEFORE = 5
    NO_OVERLAP = 6
    NO_CONVERGENCE = 7
    OGIVE_NOT_RISING = 8
    NEGATIVE_CHANCE = 9
    NEVER_HALF = 10
    OUTSIDE_LENGTHS = 11


MEANINGS = {
    Failure.NONE: "Lp50 was estimated",
    Failure.NOT_SAMPLED: "No fish were sampled",
    Failure.TOO_FEW_FISH: f"Fewer than {FEWEST_FISH} fish were sampled",
    Failure.NONE_MATURE: "No sampled fish was mature",
    Failure.ALL_MATURE: "Every sampled fish was mature",
    Failure.NO_AGE_BEFORE: f"Fewer than {FEWEST_FISH} fish of the cohort were sampled a year earlier",
    Failure.NO_OVERLAP: "Immature and mature fish do not overlap in length, so the ogive has no slope to estimate",
    Failure.NO_CONVERGENCE: "The fit of the ogive did not converge",
    Failure.OGIVE_NOT_RISING: "The ogive does not rise with length",
    Failure.NEGATIVE_CHANCE: "The chance of maturing is negative, because more fish were mature a year earlier",
    Failure.NEVER_HALF: "The chance of maturing never reaches 50%",
    Failure.OUTSIDE_LENGTHS: "Lp50 lies far outside the sampled lengths",
}

# The first two follow the CF conventions for netCDF.
ATTRIBUTES = {
    "flag_values": [int(code) for code in Failure],
    "flag_meanings": " ".join(code.name.lower() for code in Failure),
    "long_name": "why the demographic method gave no Lp50",
    "description": " ".join(f"{int(code)}: {meaning}." for code, meaning in MEANINGS.items()),
}
