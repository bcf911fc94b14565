"""Teaches numba to compute on a tile of fish at once, as `primitives` describes.

A kernel is thus vector code by construction, on any processor, with the same bits on each. A tile spans several
registers, whose chains of operations overlap. A column of flags (int8) gives lanes of booleans, and a column of uint8
gives int32.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from ibm.kernels.constants import TILE

I32, I64 = ir.IntType(32), ir.IntType(64)
_ELEMENTS = {
    types.float32: ir.FloatType(),
    types.int32: I32,
    types.uint32: I32,
    types.boolean: ir.IntType(1),
}
_LOADED_AS = {types.int8: types.boolean, types.uint8: types.int32}


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, count: int = TILE) -> None:
        self.element, self.count = element, count
        super().__init__(f"lanes({element}, {count})")


class TileType(types.Type):  # type: ignore[misc]
    """Represents a tile by the number of its first slot."""


class TilesType(types.SimpleIteratorType):  # type: ignore[misc]
    pass


TILE_TYPE = TileType("tile")
_TILES_TYPE = TilesType("tiles", TILE_TYPE)

register_model(LanesType)(
    lambda dmm, kind: models.PrimitiveModel(dmm, kind, ir.VectorType(_ELEMENTS[kind.element], kind.count))
)
register_model(TileType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, I64))
register_model(TilesType)(
    lambda dmm, kind: models.StructModel(
        dmm, kind, [("next", types.EphemeralPointer(types.int64)), ("end", types.int64)]
    )
)


def _tiles(typing_context: Any, slots: Any) -> Any:
    """Iterates over the tiles that cover this many slots."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = context.make_helper(builder, _TILES_TYPE)
        state.next, state.end = cgutils.alloca_once_value(builder, I64(0)), arguments[0]
        return state._getvalue()

    return _TILES_TYPE(types.int64), generate


tiles: Callable[[int], Any] = intrinsic(_tiles)


def _next_tile(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    state = context.make_helper(builder, _TILES_TYPE, value=arguments[0])
    start = builder.load(state.next)
    result.set_valid(builder.icmp_signed("<", start, state.end))
    result.yield_(start)
    builder.store(builder.add(start, I64(TILE)), state.next)


lower_builtin("iternext", TilesType)(iternext_impl(RefType.UNTRACKED)(_next_tile))


def llvm(builder: Any, name: str, *values: Any, returns: Any = None) -> Any:
    """Calls one of LLVM's intrinsics."""
    kind = ir.FunctionType(returns or values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def target_has(feature: str) -> bool:
    """Tells whether the processor that numba compiles for has this feature."""
    return f"+{feature}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def has_avx512() -> bool:
    return target_has("avx512bw")


def common_element(*kinds: Any) -> Any:
    """Returns float32 if any operand is a float, and else the widest type of the lanes, which integers follow."""
    if any(isinstance(getattr(kind, "element", kind), types.Float) for kind in kinds):
        return types.float32
    elements = [kind.element for kind in kinds if isinstance(kind, LanesType)] or [types.unliteral(kinds[0])]
    return next((wide for wide in (types.uint32, types.int32, types.boolean) if wide in elements), types.int32)


def _count_of(*kinds: Any) -> int:
    (count,) = {kind.count for kind in kinds if isinstance(kind, LanesType)}
    return count


def repeated(builder: Any, value: Any, count: int = TILE) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(I32, count)(None))


def as_lanes(context: Any, builder: Any, value: Any, kind: Any, element: Any, count: int = TILE) -> Any:
    """Converts lanes, or repeats a plain number."""
    vector = ir.VectorType(_ELEMENTS[element], count)
    if kind == types.uint8 and element == types.int32:  # widened last, so that LLVM can compare ages as bytes
        return builder.zext(repeated(builder, value, count), vector)
    if not isinstance(kind, LanesType):
        return repeated(builder, context.cast(builder, value, kind, element), count)
    if value.type == vector:
        return value
    if kind.element == types.float32 and element == types.boolean:  # whether an individual has any fish
        return builder.fcmp_ordered(">", value, value.type(None))
    if element == types.float32:
        return (builder.sitofp if kind.element == types.int32 else builder.uitofp)(value, vector)
    return (builder.zext if value.type.element.width < vector.element.width else builder.trunc)(value, vector)


def _define(function: Any, typer: Callable[..., Any], lower: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        if any(len(arguments) == len(pattern) and all(map(isinstance, arguments, pattern)) for pattern in patterns):
            return typer(*arguments)(*arguments)
        return None

    infer_global(function)(type(f"Lanes_{function.__name__}", (AbstractTemplate,), {"generic": generic}))
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


_PLAIN = (types.Number, types.Boolean)
_PAIRS = ((LanesType, LanesType), *((LanesType, plain) for plain in _PLAIN), *((plain, LanesType) for plain in _PLAIN))


def _binary(name: str, emit: Callable[..., Any], gives: Any = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element, count = common_element(*signature.args), _count_of(*signature.args)
        pair = zip(arguments, signature.args, strict=True)
        return emit(builder, element, *(as_lanes(context, builder, *one, element, count) for one in pair))

    for function in filter(None, (getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}", None))):
        _define(function, lambda *kinds: LanesType(gives or common_element(*kinds), _count_of(*kinds)), lower, *_PAIRS)


def _arithmetic(name: str, on_floats: str, on_signed: str, on_unsigned: str) -> None:
    methods = {types.float32: on_floats, types.int32: on_signed}
    _binary(name, lambda builder, element, a, b: getattr(builder, methods.get(element, on_unsigned))(a, b))


def _comparison(name: str, sign: str) -> None:
    methods = {types.float32: "fcmp_ordered", types.int32: "icmp_signed"}
    _binary(
        name,
        lambda builder, element, a, b: getattr(builder, methods.get(element, "icmp_unsigned"))(sign, a, b),
        types.boolean,
    )


for _name in ("add", "sub", "mul"):
    _arithmetic(_name, f"f{_name}", _name, _name)
for _name in ("and_", "or_", "xor"):
    _arithmetic(_name, "", _name, _name)
_arithmetic("truediv", "fdiv", "", "")
_arithmetic("lshift", "", "shl", "shl")
_arithmetic("rshift", "", "ashr", "lshr")
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _comparison(_name, _sign)
_define(operator.neg, lambda kind: kind, lambda context, builder, signature, a: builder.fneg(a[0]), (LanesType,))
_define(operator.invert, lambda kind: kind, lambda context, builder, signature, a: builder.not_(a[0]), (LanesType,))


def address_of(context: Any, builder: Any, kind: Any, column: Any, start: Any, count: int = TILE) -> Any:
    """Returns the address of `count` elements of a contiguous array, typed as one vector."""
    assert kind.layout == "C"
    first = builder.gep(context.make_array(kind)(context, builder, column).data, [start])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = builder.load(address_of(context, builder, signature.args[0], *arguments), align=1)
    if signature.args[0].dtype == types.int8:
        return builder.icmp_unsigned("!=", values, values.type(None))
    return builder.zext(values, ir.VectorType(I32, TILE)) if signature.args[0].dtype == types.uint8 else values


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    column, _, kind = signature.args
    address = address_of(context, builder, column, *arguments[:2])
    values = as_lanes(context, builder, arguments[2], kind, _LOADED_AS.get(column.dtype, column.dtype))
    if column.dtype in _LOADED_AS:
        values = (builder.zext if column.dtype == types.int8 else builder.trunc)(
            values, ir.VectorType(ir.IntType(8), TILE)
        )
    if column.dtype == types.float32 and not has_avx512():
        # Or LLVM makes `x[i] = where(..., x[i])` a masked store, which AMD's AVX2 does in microcode.
        values = llvm(builder, f"arithmetic.fence.v{TILE}f32", values)
    builder.store(values, address, align=1)
    return context.get_dummy_value()


_define(
    operator.getitem,
    lambda column, _: LanesType(_LOADED_AS.get(column.dtype, column.dtype)),
    _load,
    (types.Array, TileType),
)
_define(
    operator.setitem, lambda *_: types.none, _store, *((types.Array, TileType, kind) for kind in (LanesType, *_PLAIN))
)
