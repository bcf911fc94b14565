"""Adds operations on lanes and addresses that numba does not offer. All give the same bits on any processor."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ibm.kernels.constants import TILE
from ibm.kernels.machinery.vector_lanes import (
    I32,
    I64,
    TILE_TYPE,
    LanesType,
    address_of,
    as_lanes,
    common_element,
    has_avx512,
    llvm,
    repeated,
)

FLOATS, INTEGERS, WORDS = LanesType(types.float32), LanesType(types.int32), LanesType(types.uint32)
FLAGS = LanesType(types.boolean)
_F32 = f"v{TILE}f32"


def operation(returns: Any, *takes: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turns `emit(builder, *values)` into a function for compiled code, whose arguments are converted to `takes`.

    An argument typed None is an array, and arrives as a function from a start and a count to an address.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def convert(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
            if wanted is None:
                return lambda start, count=TILE: address_of(context, builder, kind, value, start, count)
            if isinstance(wanted, LanesType):
                return as_lanes(context, builder, value, kind, wanted.element, wanted.count)
            return context.cast(builder, value, kind, wanted)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, arguments[0]), signature.args[0], takes, strict=True)
            return emit(builder, *(convert(context, builder, *argument) for argument in given))

        def typed(typing_context: Any, *arguments: Any) -> Any:
            return returns(types.StarArgTuple.from_types(arguments)), generate

        typed.__name__ = emit.__name__
        return cast(Callable[..., Any], intrinsic(typed))

    return define


def pick(builder: Any, vector: Any, lanes: range) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(I32, len(lanes))(list(lanes)))


def _conversion(kind: Any) -> Callable[..., Any]:
    def converted(builder: Any, lanes: Any) -> Any:
        return lanes

    return operation(kind, kind)(converted)


floats, integers, words = map(_conversion, (FLOATS, INTEGERS, WORDS))


def _where(typing_context: Any, condition: Any, yes: Any, no: Any) -> Any:
    element = common_element(yes, no)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arguments, signature.args, (types.boolean, element, element), strict=True)
        return builder.select(*(as_lanes(context, builder, *argument) for argument in given))

    return LanesType(element)(condition, yes, no), generate


where: Callable[[Any, Any, Any], Any] = intrinsic(_where)


@operation(FLOATS, FLOATS, FLOATS, FLOATS)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Returns a * b + c, rounded once."""
    return llvm(builder, f"fma.{_F32}", a, b, c)


@operation(FLOATS, FLOATS)
def sqrt(builder: Any, x: Any) -> Any:
    return llvm(builder, f"sqrt.{_F32}", x)


@operation(FLOATS, FLOATS)
def floor(builder: Any, x: Any) -> Any:
    return llvm(builder, f"floor.{_F32}", x)


@operation(INTEGERS, FLOATS)
def bits_of(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(I32, TILE))


@operation(FLOATS, INTEGERS)
def float_from(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.VectorType(ir.FloatType(), TILE))


@operation(types.int64, TILE_TYPE)
def start_of(builder: Any, tile: Any) -> Any:
    return tile


@operation(TILE_TYPE, types.int64)
def tile_from(builder: Any, start: Any) -> Any:
    return start


@operation(INTEGERS)
def lane_numbers(builder: Any) -> Any:
    return ir.VectorType(I32, TILE)(list(range(TILE)))


@operation(types.float32, FLOATS)
def first_lane(builder: Any, x: Any) -> Any:
    return builder.extract_element(x, I32(0))


@operation(types.float64, FLOATS)
def sum_of(builder: Any, lanes: Any) -> Any:
    """Sums the lanes by adding halves to halves, so that the order is fixed."""
    while half := lanes.type.count // 2:
        lanes = builder.fadd(pick(builder, lanes, range(half)), pick(builder, lanes, range(half, 2 * half)))
    return builder.fpext(builder.extract_element(lanes, I32(0)), ir.DoubleType())


@operation(types.uint64, FLAGS)
def as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(TILE)), I64)


@operation(FLAGS, types.uint64)
def from_bits(builder: Any, bits: Any) -> Any:
    return builder.bitcast(builder.trunc(bits, ir.IntType(TILE)), ir.VectorType(ir.IntType(1), TILE))


@operation(types.int64, types.uint64)
def ones_in(builder: Any, word: Any) -> Any:
    return llvm(builder, "ctpop.i64", word)


@operation(types.int64, types.uint64)
def lowest_one(builder: Any, word: Any) -> Any:
    """Returns the position of the lowest bit that is set."""
    return llvm(builder, "cttz.i64", word, ir.IntType(1)(0))


@operation(types.boolean)
def on_avx512(builder: Any) -> Any:
    return ir.IntType(1)(has_avx512())


@operation(types.UniTuple(WORDS, 2), WORDS, WORDS, types.uint32)
def times_fraction(builder: Any, high: Any, low: Any, number: Any) -> Any:
    """Returns the whole part of number * (high + low / 2^32) / 2^32, and 32 bits of its fraction."""
    pairs = ir.VectorType(I64, TILE // 2)  # even and odd lanes are multiplied where they lie, which spares shuffles
    factor, half, lower = repeated(builder, builder.zext(number, I64), TILE // 2), pairs(32), pairs(2**32 - 1)
    products = []
    for take, by in ((builder.and_, lower), (builder.lshr, half)):
        by_high, by_low = (builder.mul(take(builder.bitcast(part, pairs), by), factor) for part in (high, low))
        products.append(builder.bitcast(builder.add(by_high, builder.lshr(by_low, half)), high.type))
    orders = ([lane // 2 * 2 + word + lane % 2 * TILE for lane in range(TILE)] for word in (1, 0))
    return cgutils.pack_array(builder, [builder.shuffle_vector(*products, high.type(order)) for order in orders])


def _prefetch(builder: Any, address: Any, offset: int) -> None:
    byte = builder.gep(builder.bitcast(address, cgutils.voidptr_t), [I64(offset)])
    to_read, into_every_cache, as_data = I32(0), I32(3), I32(1)
    llvm(builder, "prefetch.p0", byte, to_read, into_every_cache, as_data, returns=ir.VoidType())


@operation(types.int64, None, types.int64)
def fetch_row(builder: Any, table: Any, row: Any) -> Any:
    _prefetch(builder, table(builder.mul(row, I64(4)), 4), 0)
    return I64(0)


@operation(types.int64, None, TILE_TYPE, types.int64)
def fetch(builder: Any, column: Any, tile: Any, bytes_ahead: Any) -> Any:
    """Asks for a tile of a column to be brought into cache. Any address is harmless."""
    address = column(tile)
    first = builder.gep(builder.bitcast(address, cgutils.voidptr_t), [bytes_ahead])
    for line in range(0, TILE * (1 if address.type.pointee.element == ir.IntType(8) else 4), 64):
        _prefetch(builder, first, line)
    return I64(0)


@operation(types.voidptr, types.int64)
def pointer(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, cgutils.voidptr_t)


@operation(types.int64, types.int64, types.int64)
def claim(builder: Any, counter: Any, amount: Any) -> Any:
    """Adds to the int64 at an address and returns its old value, as one step among threads."""
    return builder.atomic_rmw("add", builder.inttoptr(counter, I64.as_pointer()), amount, "monotonic")


def _caller(returns: Any, argument: Any, arity: int) -> Callable[..., Any]:
    @operation(types.int64, *[types.int64] * (1 + arity))
    def call(builder: Any, function: Any, *addresses: Any) -> Any:
        """Calls the compiled function at the first address on the others."""
        kind = ir.FunctionType(returns, [argument] * arity)
        values = addresses if argument == I64 else [builder.inttoptr(address, argument) for address in addresses]
        result = builder.call(builder.inttoptr(function, kind.as_pointer()), values)
        return result if returns == I64 else I64(0)

    return call


call_block_step = _caller(cgutils.voidptr_t, cgutils.voidptr_t, 5)  # numba returns None as a pointer
call_stock_step = _caller(I64, cgutils.voidptr_t, 3)
call_sweep = _caller(I64, I64, 1)
