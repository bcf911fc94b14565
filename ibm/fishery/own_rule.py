"""Calls a harvest rule that the user writes in Python, and defines what the rule sees and remembers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm.support.errors import UserError
from ibm.user_function import Function, Memories, Seeds
from ibm.user_function.plain_data import PLAIN_DATA, as_text, from_text


@dataclass(frozen=True, eq=False)
class Past:
    """Holds the observations of earlier years. The last value of each array is last year's."""

    years: NDArray[np.int64]
    index: NDArray[np.float64]  # kg: the survey's biomass, times its error
    catch: NDArray[np.float64]  # kg that the fleet landed
    mean_length: NDArray[np.float64]  # cm, of those fish; NaN if there were none


@dataclass(frozen=True)
class Assessment:
    """Holds what a rule sees. Masses are in kg, and the SSB and biomasses have the fleet's assessment error and lag."""

    year: int
    ssb: float  # at the latest spawning
    biomass: float  # of all fish
    exploitable_biomass: float
    last_catch: float  # the fleet's own, without error
    past: Past = field(default=Past(np.zeros(0, np.int64), *np.zeros((3, 0))), compare=False)
    memory: dict[Any, Any] = field(default_factory=dict, compare=False)  # as the rule left it at its last call


def apply_rule(
    function: Function, stock: Assessment, arguments: Mapping[str, Any], seeds: Seeds, memories: Memories, again: bool
) -> tuple[float, Memories]:
    try:
        answer, memories = function(stock, arguments=arguments, seeds=seeds, memories=memories, again=again)
    except UserError as error:
        raise UserError(f"{function.place(function.line_of(error))} in {stock.year}: {error}") from error
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, Real) or not 0 <= float(answer) < math.inf:
        raise UserError(
            f"{function.name} in {function.file} returned {answer!r} in {stock.year}: it must be a number, 0 or more."
        )
    return float(answer), memories


def memory_as_text(function: Function, stock: Assessment) -> str:
    try:
        return as_text(stock.memory)
    except TypeError as held:
        raise UserError(
            f"{function.name} in {function.file} left {held} in `stock.memory` in {stock.year}. It can keep "
            f"{PLAIN_DATA}."
        ) from None


def memory_from(text: str | None) -> dict[Any, Any]:
    return {} if text is None else dict(from_text(text))
