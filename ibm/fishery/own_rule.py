"""A user's own harvest rule: what it is given, and what it may remember."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm.errors import UserError
from ibm.user_function import Function, Seeds

_COLLECTIONS = {"list": list, "tuple": tuple}


@dataclass(frozen=True, eq=False)
class Past:
    """What was observed in the years before this one. The last of each array is last year's."""

    years: NDArray[np.int64]
    index: NDArray[np.float64]  # kg: the survey's biomass, times its error
    catch: NDArray[np.float64]  # kg that the fleet landed
    mean_length: NDArray[np.float64]  # cm, of those fish; NaN if there were none


@dataclass(frozen=True)
class Assessment:
    """What a rule is given. The first three masses are in kg, and carry the fleet's assessment error and lag."""

    year: int
    ssb: float  # at the latest spawning
    biomass: float  # of all fish
    exploitable_biomass: float
    last_catch: float  # the fleet's own, without error
    past: Past = field(default=Past(np.zeros(0, np.int64), *np.zeros((3, 0))), compare=False)
    memory: dict[Any, Any] = field(default_factory=dict, compare=False)  # as the rule left it at its last call


def apply_rule(function: Function, stock: Assessment, arguments: Mapping[str, Any], seeds: Seeds) -> float:
    try:
        answer = function(stock, arguments=arguments, seeds=seeds)
    except UserError as error:
        raise UserError(f"{function.place(function.line_of(error))} in {stock.year}: {error}") from error
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, Real) or not 0 <= float(answer) < math.inf:
        raise UserError(
            f"{function.name} in {function.file} returned {answer!r} in {stock.year}: it must be a number, 0 or more."
        )
    return float(answer)


def memory_as_text(function: Function, stock: Assessment) -> str:
    """A memory is kept as text after every call, so that a rule finds the same whether or not its run was resumed."""
    try:
        return json.dumps(_tagged(stock.memory))
    except (TypeError, RecursionError) as error:
        held = error if isinstance(error, TypeError) else "something that holds itself"
        raise UserError(
            f"{function.name} in {function.file} left {held} in `stock.memory` in {stock.year}. It can keep numbers, "
            "text, None, arrays of numbers, and lists, tuples and dicts of those."
        ) from None


def memory_from(text: str | None) -> dict[Any, Any]:
    return {} if text is None else dict(json.loads(text, object_hook=_untagged))


def _tagged(value: Any) -> Any:
    """JSON alone would turn tuples into lists, and keys into text."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is dict:
        return {"dict": [[_tagged(key), _tagged(entry)] for key, entry in value.items()]}
    if type(value) in _COLLECTIONS.values():
        return {type(value).__name__: list(map(_tagged, value))}
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return {"array": [value.ravel().tolist(), value.dtype.name, value.shape]}
    raise TypeError(f"a {type(value).__name__}")


def _untagged(tagged: dict[str, Any]) -> Any:
    [(kind, content)] = tagged.items()
    if kind == "array":
        return np.array(*content[:2]).reshape(content[2])
    return dict(content) if kind == "dict" else _COLLECTIONS[kind](content)
