"""Computes how many newborns the year's spawning produces."""

from ibm.kernels.constants import FATHER, GO_ON, MOST_NEWBORN_FISH, MOTHER, RECRUITMENT
from ibm.kernels.machinery.random import four_words
from ibm.kernels.machinery.slot_allocation import expect
from ibm.kernels.primitives import exp_of_one, first_lane, inline, lognormal, stock_step, uniform
from ibm.kernels.step_arguments import Given, Stock, Totals

_NOISE = {"year_sd": "f8", "autocorrelation": "f8", "survival": "f8"}
_CURVE = {"alpha": "f8", "beta": "f8", "depensation": "f8", "from_eggs": "?", "log_environment": "f8", **_NOISE}


@inline
def _conceive(recruits: float, given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the number of newborns, rounded at random to keep the mean. It is 0 without a parent of each sex."""
    noise = lognormal(stock, RECRUITMENT, 0, given.year_sd, given.autocorrelation)
    expected = recruits * noise / given.survival / stock.superindividual
    rounded = int(min(expected, MOST_NEWBORN_FISH) + first_lane(uniform(four_words(stock, RECRUITMENT, 0, 0)[2])))
    expect(stock, rounded if stock.parents[MOTHER] and stock.parents[FATHER] else 0)
    totals.recruits = stock.newborn_fish * given.survival
    return GO_ON


@inline
def _spawn(given: Given, stock: Stock, totals: Totals) -> tuple[float, float]:
    """Returns the spawning output S, and the Allee effect S / (S + depensation)."""
    spawn = (totals.eggs * stock.superindividual if given.from_eggs else stock.ssb) * stock.egg_quality
    return spawn, spawn / (spawn + given.depensation) if given.depensation > 0 else 1.0


@stock_step(**_CURVE)
def recruit_by_beverton_holt(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets R = alpha S / (1 + beta S), times the year's environment."""
    spawn, allee = _spawn(given, stock, totals)
    recruits = given.alpha * spawn / (1 + given.beta * spawn)
    return _conceive(recruits * exp_of_one(given.log_environment) * allee, given, stock, totals)


@stock_step(**_CURVE)
def recruit_by_ricker(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets R = alpha S exp(-beta S), times the year's environment."""
    spawn, allee = _spawn(given, stock, totals)
    recruits = given.alpha * spawn * exp_of_one(given.log_environment - given.beta * spawn)
    return _conceive(recruits * allee, given, stock, totals)


@stock_step(**_CURVE)
def recruit_by_segments(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets R = alpha min(S, 1 / beta), times the year's environment."""
    spawn, allee = _spawn(given, stock, totals)
    recruits = given.alpha * spawn / max(1.0, given.beta * spawn)
    return _conceive(recruits * exp_of_one(given.log_environment) * allee, given, stock, totals)


@stock_step(recruits="f8", **_NOISE)
def recruit_as_observed(given: Given, stock: Stock, totals: Totals) -> int:
    return _conceive(given.recruits, given, stock, totals)
