"""Enforces type annotations when a function is called or a model is made, and raises mistakes as `UserError`."""

import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, ValidationError, validate_call

from ibm.parameters.base import Parameters
from ibm.support.errors import UserError, did_you_mean

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Years = Annotated[int, Field(ge=1, le=100_000)]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_UNKNOWN = ("extra_forbidden", "unexpected_keyword_argument")


def _plain(value: Any) -> Any:
    """Turns NumPy's numbers into Python's, and any list, range or array into a tuple, as strict checking requires."""
    if hasattr(value, "__array__"):
        return _plain(np.asarray(value).tolist())
    if isinstance(value, list | tuple | range):
        return tuple(map(_plain, value))
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return value


def _mistake(place: str, failure: ValidationError, names: Iterable[str]) -> UserError:
    # Prefer a misspelt name to the name that is then missing. For a union, prefer the error of the type that fitted.
    error = min(
        failure.errors(),
        key=lambda each: (each["type"] not in _UNKNOWN, each["type"].endswith("_type"), -len(each["loc"])),
    )
    key = str(error["loc"][0]) if error["loc"] else ""
    if error["type"] in _UNKNOWN:
        return UserError(f"{place} has no '{key}'. {did_you_mean(key, names)}")
    if error["type"] == "missing" and len(error["loc"]) > 1:
        return UserError(f"{place}: {key} = {reprlib.repr(error['input'])} has too few values.")
    if error["type"].startswith("missing"):
        return UserError(f"{place} needs {key}=.")
    if error["type"] == "value_error":
        return UserError(f"{place}: {error['ctx']['error']}")
    return UserError(f"{place}: {key} = {reprlib.repr(error['input'])}. {error['msg'].replace('Input', 'It')}.")


class CheckedParameters(Parameters):
    """Holds parameters that are made in Python, not read from a study file."""

    if not TYPE_CHECKING:  # so that type checkers still see each field as an argument

        def __init__(self, **values):
            try:
                super().__init__(**_plain(values))
            except ValidationError as failure:
                raise _mistake(type(self).__name__, failure, type(self).model_fields) from None


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Makes a keyword-only function check its arguments against its annotations."""
    config = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True)
    validated: Callable[..., Result] = validate_call(config=config)(function)
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if positional:
            raise UserError(f"{function.__name__} takes its arguments by name: {', '.join(names)}.")
        try:
            return validated(**_plain(keywords))
        except ValidationError as failure:
            raise _mistake(function.__name__, failure, names) from None

    return call
