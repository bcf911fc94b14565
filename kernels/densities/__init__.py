"""Holds the yearly loops of the models that follow densities of fish instead of individuals.

They share no biology with the engine, on which they are a check.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ibm.kernels.machinery.compiled_cache import KernelCache

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    dispatcher = njit(function)
    dispatcher._cache = KernelCache(function, {})
    return cast(Function, dispatcher)


def interruptible(function: Function) -> Function:
    """Lets Ctrl-C through a compiled function that returns several arrays, where numba would raise SystemError."""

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
