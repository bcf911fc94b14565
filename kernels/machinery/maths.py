"""Computes float32 functions on lanes without library calls, whose rounding would depend on the machine.

The polynomials interpolate at Chebyshev nodes. Tests hold each function to the error stated here.
"""

from typing import Any

from ibm.kernels.constants import Array
from ibm.kernels.machinery.intrinsics import bits_of, first_lane, float_from, floats, fma, sqrt, where, words
from ibm.kernels.machinery.jit_decorators import inline
from ibm.kernels.machinery.vector_lanes import tiles
from ibm.kernels.step_arguments import Lanes

_EXP = (1.0, 1.0, 0.5, 0.16666577, 0.0416665547, 0.00836317307, 0.00139261761)
_LOG = (
    1.0,
    -0.499999964,
    0.333341933,
    -0.250013522,
    0.199559334,
    -0.165779929,
    0.149774013,
    -0.142692582,
    0.0853331305,
)
_SIN = (3.14159264, -5.16771008, 2.55007739, -0.598290411, 0.0776559122)
_COS = (0.999999953, -4.9347928, 4.05841079, -1.33187297, 0.219682424)
_ROUNDER = 1.5 * 2**23  # adding it leaves the nearest integer in the low bits
_BITS_OF_ROOT_HALF = 0x3F3504F3


@inline
def _polynomial(coefficients: Any, x: Lanes) -> Lanes:
    value = floats(coefficients[-1])
    for power in range(len(coefficients) - 2, -1, -1):
        value = fma(value, x, coefficients[power])
    return value


@inline
def at_least(x: Lanes, floor: Lanes) -> Lanes:
    return where(x > floor, x, floor)


@inline
def at_most(x: Lanes, ceiling: Lanes) -> Lanes:
    return where(x < ceiling, x, ceiling)


@inline
def within(x: Lanes, low: float, high: float) -> Lanes:
    """Tests low <= x <= high in one comparison. No argument may be negative, and low must not exceed high."""
    lowest, highest = words(bits_of(floats(abs(low)))), words(bits_of(floats(high)))
    return words(bits_of(x)) - lowest <= highest - lowest


@inline
def exp(x: Lanes) -> Lanes:
    """Returns e^x, with a relative error under 2e-7 for |x| <= 60.

    It is constant beyond that range, which avoids infinities and subnormal numbers.
    """
    x = at_most(at_least(x, -60.0), 60.0)
    rounded = fma(x, 1.442695041, _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = fma(doublings, 1.904654e-9, fma(doublings, -0.693147182, x))
    return float_from(bits_of(_polynomial(_EXP, rest)) + (bits_of(rounded) << 23))


@inline
def exp_of_one(x: float) -> float:
    result: float = first_lane(exp(floats(x)))
    return result


@inline
def log(x: Lanes) -> Lanes:
    """Returns the natural logarithm, with a relative error under 3e-7 for normal x > 0. Gives -88 at 0."""
    shifted = bits_of(x) - _BITS_OF_ROOT_HALF
    rest = float_from((shifted & 0x7FFFFF) + _BITS_OF_ROOT_HALF) - 1
    return fma(shifted >> 23, 0.693147182, rest * _polynomial(_LOG, rest))


@inline
def _quarters_in(exponent: float) -> int:
    """Returns 4 * exponent if that is a small whole number, and else -1. Quarter powers need no logarithm."""
    quarters = int(4 * exponent)
    return quarters if quarters == 4 * exponent and 0 <= quarters <= 20 else -1


@inline
def _quarter_power(x: Lanes, quarters: int) -> Lanes:
    result = floats(1)
    if quarters % 4:
        root = sqrt(x)
        result = root if quarters % 4 == 2 else sqrt(root) * (root if quarters % 4 == 3 else result)
    for _ in range(quarters // 4):
        result *= x
    return at_most(at_least(result, 8.75651e-27), 1.1420074e26)


@inline
def power(x: Lanes, exponent: float) -> Lanes:
    """Returns x^exponent for x >= 0, held between e^-60 and e^60."""
    quarters = _quarters_in(exponent)
    return exp(exponent * log(x)) if quarters < 0 else _quarter_power(x, quarters)


@inline
def begin_powers(column: Array, exponent: float, span: int, begun: Array) -> None:
    """Does the first half of `power` for a whole column. Two short loops run faster than one long loop."""
    quarters = _quarters_in(exponent)
    if quarters >= 0:
        for i in tiles(span):
            begun[i] = _quarter_power(column[i], quarters)
    else:
        for i in tiles(span):
            begun[i] = exponent * log(column[i])


@inline
def finish_power(begun: Lanes, exponent: float) -> Lanes:
    return exp(begun) if _quarters_in(exponent) < 0 else begun


@inline
def logistic(x: Lanes) -> Lanes:
    return 1 / (1 + exp(-x))


@inline
def sin_cos_pi(x: Lanes) -> tuple[Lanes, Lanes]:
    """Returns sin(pi x) and cos(pi x) for |x| <= 1/2, with an absolute error under 3e-7."""
    return x * _polynomial(_SIN, x * x), _polynomial(_COS, x * x)
