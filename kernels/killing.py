"""Takes dead fish from individuals. An equal individual dies as a whole, and a counted one loses some of its fish."""

from ibm.kernels.machinery.intrinsics import floor, sqrt
from ibm.kernels.primitives import at_least, at_most, fma, inline_unless_counted, uniform, where
from ibm.kernels.step_arguments import Fish, Lanes, Tile


def _remove_counted(fish: Fish, i: Tile, dead: Lanes) -> None:
    fish.count[i] = left = fish.count[i] - dead
    fish.alive[i] = left > 0


@inline_unless_counted(_remove_counted)
def remove(fish: Fish, i: Tile, dead: Lanes) -> None:
    fish.alive[i] ^= dead


def _draw_counted_deaths(exposed: Lanes, risk: Lanes, word: Lanes) -> Lanes:
    """Draws a whole number of deaths, with the mean of the binomial distribution and almost its variance.

    A coin moves the expected deaths n p up or down by sqrt((n - 1) p (1 - p)), as far as that stays within 0 and n. The
    result is rounded at random. That is exactly binomial for one fish, and sums over individuals soon become normal.
    """
    expected = exposed * risk
    spread = sqrt(at_least(exposed - 1, 0.0) * risk * (1 - risk))
    spread = at_most(spread, at_most(expected, exposed - expected))
    dead = floor(fma(where((word & 1) == 0, 1.0, -1.0), spread, expected) + uniform(word))
    return where(risk > 0, at_most(dead, exposed), 0.0)


@inline_unless_counted(_draw_counted_deaths)
def draw_deaths(exposed: Lanes, risk: Lanes, word: Lanes) -> Lanes:
    """Returns which of the exposed fish die, each with the probability `risk`."""
    return exposed & (uniform(word) < risk)
