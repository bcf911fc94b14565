"""A user's own harvest rule. The study carries its source, so every rank runs the same code and the store keeps it."""

import copy
import inspect
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from types import ModuleType
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from ibm.errors import UserError, did_you_mean


@dataclass(frozen=True)
class Assessment:
    """What a rule is given. The masses are in kg, and carry the fleet's assessment error and lag."""

    year: int
    ssb: float  # at the latest spawning
    biomass: float  # of all fish
    exploitable_biomass: float
    last_catch: float  # the fleet's own, without error


@dataclass(frozen=True)
class Function:
    file: str
    name: str
    source: str

    def check(self, arguments: Mapping[str, Any]) -> None:
        try:
            inspect.signature(_define(self)).bind(None, **arguments)
        except TypeError as error:
            raise UserError(
                f"{self.name} in {self.file} cannot be called as {self.name}(stock, **arguments): {error}."
            ) from None

    def __call__(self, stock: Assessment, arguments: Mapping[str, Any]) -> float:
        # Runs share the study, so a list that a rule changed would live on into other runs.
        answer = _define(self)(stock, **copy.deepcopy(arguments))
        if isinstance(answer, np.ndarray) and answer.size == 1:
            answer = answer.item()
        if isinstance(answer, bool) or not isinstance(answer, Real) or not 0 <= float(answer) < math.inf:
            raise UserError(
                f"{self.name} in {self.file} returned {answer!r} in {stock.year}: it must be a number, 0 or more."
            )
        return float(answer)


@cache
def _define(function: Function) -> Callable[..., Any]:
    module = ModuleType(f"ibm_rule_{abs(hash(function))}")
    sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
    try:
        exec(compile(function.source, function.file, "exec"), vars(module))
    except Exception as error:
        raise UserError(f"{function.file} cannot be loaded: {type(error).__name__}: {error}") from None
    defined: dict[str, Callable[..., Any]] = {name: value for name, value in vars(module).items() if callable(value)}
    if function.name not in defined:
        raise UserError(f"{function.file} has no function '{function.name}'. {did_you_mean(function.name, defined)}")
    return defined[function.name]


def _function(value: Any) -> Function:
    if (
        isinstance(value, dict)
        and sorted(value) == ["file", "name", "source"]
        and all(type(v) is str for v in value.values())
    ):
        return Function(**value)
    raise ValueError(f'must be written as "file.py:name", not {value!r}.')


RuleFunction: TypeAlias = Annotated[Any, PlainValidator(_function)]
