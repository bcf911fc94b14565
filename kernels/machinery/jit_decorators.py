"""Defines the three kinds of compiled function: inlined helpers, steps on a block of fish, and steps on the stock.

Nothing here uses fast-math, so every operation rounds as written and the bits do not depend on the vector width.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.extending import overload

from ibm.kernels.constants import STATE, TRAIT
from ibm.kernels.machinery.compiled_cache import KernelCache, one_at_a_time
from ibm.kernels.machinery.fish_column_layout import COUNTED_FISH, FISH
from ibm.kernels.step_arguments import COUNTED_WORK, STOCK, TOTALS, WORK
from ibm.support.errors import UserError

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"error_model": "numpy"}
_INLINED = {"forceinline": True, "no_cfunc_wrapper": True, "no_cpython_wrapper": True, **OPTIONS}


def inline(function: Function) -> Function:
    return cast(Function, numba.njit(**_INLINED)(function))


def _holds_counts(kind: Any) -> bool:
    """Tells whether a block, a column or lanes give their fish as numbers, and not as flags."""
    kind = kind.typeof("count") if isinstance(kind, numba.types.Record) else kind
    return isinstance(kind.dtype if isinstance(kind, numba.types.Array) else kind.element, numba.types.Float)


def inline_unless_counted(for_counted: Callable[..., Any], argument: int = 0) -> Callable[[Function], Function]:
    """Marks a helper for equal individuals. `for_counted` is compiled in its place if this argument holds counts."""

    def define(for_equal: Function) -> Function:
        @overload(for_equal, jit_options=_INLINED, strict=False)  # type: ignore[untyped-decorator]
        def choose(*kinds: Any) -> Callable[..., Any]:
            return for_counted if _holds_counts(kinds[argument]) else for_equal

        return for_equal

    return define


class _ArgumentsNeverOverlap(Compiler):  # type: ignore[misc]
    """Tells LLVM that arguments never overlap, so that it keeps them in registers and vectorises without checks."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


_record_type = cache(numba.from_dtype)  # slow, and most kernels take the same few


def compile_callback(function: Callable[..., Any], returns: Any, *arguments: Any, **options: Any) -> Any:
    """Compiles `function` to be called from C, or loads it from the cache. A dtype means a pointer to its record."""
    if numba.config.DISABLE_JIT:
        raise UserError("NUMBA_DISABLE_JIT is set, but the kernels run only when compiled. Unset it.")
    types = tuple(_record_type(kind) if isinstance(kind, np.dtype) else kind for kind in arguments)
    callback = CFunc(function, (types, returns), {}, OPTIONS | options, pipeline_class=_ArgumentsNeverOverlap)
    callback._cache = KernelCache(function, options)
    with nullcontext() if callback._cache.entry(callback._sig).exists() else one_at_a_time():
        callback.compile()  # or load what another process compiled while this one waited
    return callback


class Step:
    """Wraps one step of the year. The step is compiled when first used, and the driver calls it by address."""

    def __init__(self, function: Callable[..., Any], given: dict[str, Any], *, per_block: bool) -> None:
        self.function = function
        self.per_block = per_block
        self.columns = {name: kind for name, kind in given.items() if kind in (TRAIT, STATE)}
        fields = given | dict.fromkeys(self.columns, "u8")
        self.given = np.dtype(list(fields.items()) or [("nothing", "i8")], align=True)

    def __call__(self, **given: Any) -> "Call":
        return Call(self, {name: name for name in self.columns} | given)

    @cached_property
    def compiled(self) -> Any:
        if self.per_block:
            return compile_callback(self.function, numba.void, FISH, self.given, STOCK, TOTALS, WORK)
        return compile_callback(self.function, numba.int64, self.given, STOCK, TOTALS)

    @cached_property
    def compiled_for_counts(self) -> Any:
        if self.per_block:
            return compile_callback(self.function, numba.void, COUNTED_FISH, self.given, STOCK, TOTALS, COUNTED_WORK)
        return self.compiled


class Call(NamedTuple):
    """Pairs a step with its parameters. An array in place of a number gives a value for each year."""

    step: Step
    given: dict[str, Any]


def block_step(**given: Any) -> Callable[[Callable[..., None]], Step]:
    """Marks `f(fish, given, stock, totals, work)`, which changes one block and may only add to `totals`."""
    return lambda function: Step(function, given, per_block=True)


def stock_step(**given: Any) -> Callable[[Callable[..., int]], Step]:
    """Marks `f(given, stock, totals) -> signal`, which runs once and sees the sums of all steps before it."""
    return lambda function: Step(function, given, per_block=False)
