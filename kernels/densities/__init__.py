"""The yearly loops of the models that follow densities of fish, not individuals.

They share no code with the engine, on which they are a check. Each file calls only its own functions, so numba's
cache, which watches one file at a time, cannot go stale.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return cast(Function, njit(cache=True)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(Function, njit(function))


def interruptible(function: Function) -> Function:
    """For a compiled function that hands several arrays to Python, where numba turns Ctrl-C into a SystemError."""

    @wraps(function, updated=())
    def calling(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    return cast(Function, calling)
