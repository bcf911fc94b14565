"""Moves values between lanes, for lists, look-ups and spreading, in the way that suits each processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ibm.kernels.constants import TILE
from ibm.kernels.machinery.intrinsics import FLAGS, FLOATS, INTEGERS, WORDS, operation, pick
from ibm.kernels.machinery.vector_lanes import I32, I64, TILE_TYPE, LanesType, has_avx512, llvm, repeated, target_has

TWO_TILES_OF_WORDS = LanesType(types.uint32, 2 * TILE)


def _joined(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        both = ir.VectorType(I32, 2 * vectors[0].type.count)(list(range(2 * vectors[0].type.count)))
        vectors = [builder.shuffle_vector(*pair, both) for pair in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


@operation(TWO_TILES_OF_WORDS, WORDS, WORDS)
def side_by_side(builder: Any, first: Any, second: Any) -> Any:
    """Joins two tiles into one double tile, which supports only operators."""
    return _joined(builder, [first, second])


@operation(types.UniTuple(WORDS, 2), TWO_TILES_OF_WORDS)
def apart(builder: Any, both: Any) -> Any:
    return cgutils.pack_array(builder, [pick(builder, both, range(first, first + TILE)) for first in (0, TILE)])


_EIGHT_BYTES = ir.VectorType(ir.IntType(8), 8)
# For each byte, the places of its ones, followed by those of its zeros.
_PLACES = ir.ArrayType(_EIGHT_BYTES, 256)(
    [_EIGHT_BYTES(sorted(range(8), key=lambda place: ~byte >> place & 1)) for byte in range(256)]
)


@operation(types.int64, None, types.int64, types.uint64, TILE_TYPE)
def append_slots(builder: Any, slots: Any, count: Any, chosen: Any, tile: Any) -> Any:
    """Adds a tile's chosen slots to a list of `count`. Returns the new length, and overwrites 8 places beyond it."""
    table = builder.module.globals.get("places") or cgutils.global_constant(builder, "places", _PLACES)
    for first in range(0, TILE, 8):
        byte = builder.and_(builder.lshr(chosen, I64(first)), I64(255))
        places = builder.zext(builder.load(builder.gep(table, [I64(0), byte])), ir.VectorType(I32, 8))
        start = repeated(builder, builder.trunc(builder.add(tile, I64(first)), I32), 8)
        builder.store(builder.add(start, places), slots(count, 8), align=1)
        count = builder.add(count, llvm(builder, "ctpop.i64", byte))
    return count


@operation(types.int64, None, types.int64, types.uint64, TILE_TYPE)
def compress_slots(builder: Any, slots: Any, count: Any, chosen: Any, tile: Any) -> Any:
    """Does the same as `append_slots`, but overwrites 16 places beyond the list. It needs `on_avx512()`."""
    sixteen = ir.VectorType(I32, 16)
    for first in range(0, TILE if has_avx512() else 0, 16):
        bits = builder.trunc(builder.lshr(chosen, I64(first)), ir.IntType(16))
        numbers = builder.add(repeated(builder, builder.trunc(tile, I32), 16), sixteen(list(range(first, first + 16))))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), 16))
        listed = llvm(builder, "x86.avx512.mask.compress.v16i32", numbers, numbers, flags)
        builder.store(listed, slots(count, 16), align=1)
        count = builder.add(count, builder.zext(llvm(builder, "ctpop.i16", bits), I64))
    return count


def _within_fours(builder: Any, a: Any, b: Any, *picks: int) -> Any:
    """Applies one shuffle in every group of four lanes, which is cheap everywhere. Picks 4 to 7 are from `b`."""
    lanes = [group + pick % 4 + TILE * (pick // 4) for group in range(0, TILE, 4) for pick in picks]
    return builder.shuffle_vector(a, b, ir.VectorType(I32, TILE)(lanes))


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """Transposes four vectors within every group of four lanes."""
    columns = []
    for half in ((0, 4, 1, 5), (2, 6, 3, 7)):
        ab, cd = _within_fours(builder, a, b, *half), _within_fours(builder, c, d, *half)
        columns += [_within_fours(builder, ab, cd, *picks) for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]
    return columns


def _row_of(builder: Any, table: Any, rows: Any, tile: Any, lane: int) -> Any:
    number = builder.load(builder.bitcast(rows(builder.add(tile, I64(lane))), I32.as_pointer()))
    return table(builder.mul(builder.zext(number, I64), I64(4)), 4)


def _look_up(kind: Any) -> Callable[..., Any]:
    def look_up(builder: Any, table: Any, rows: Any, tile: Any) -> Any:
        """Reads a tile of rows from a table of four columns, and returns lanes for each column."""

        def row(lane: int) -> Any:
            return builder.load(_row_of(builder, table, rows, tile, lane), align=1)

        fours = (_joined(builder, [row(lane) for lane in range(first, TILE, 4)]) for first in range(4))
        return cgutils.pack_array(builder, _transposed(builder, *fours))

    return operation(types.UniTuple(kind, 4), None, None, TILE_TYPE)(look_up)


look_up_words, look_up_floats = _look_up(WORDS), _look_up(FLOATS)


@operation(types.int64, None, None, TILE_TYPE, WORDS, WORDS, WORDS, WORDS)
def put_words(builder: Any, table: Any, rows: Any, tile: Any, *columns: Any) -> Any:
    """Writes rows as `look_up_words` reads them. If several lanes name one row, the first lane is kept."""
    fours = _transposed(builder, *columns)
    for lane in reversed(range(TILE)):
        row = pick(builder, fours[lane % 4], range(lane // 4 * 4, lane // 4 * 4 + 4))
        builder.store(row, _row_of(builder, table, rows, tile, lane), align=1)
    return I64(0)


def _sixteens(builder: Any, lanes: Any) -> list[Any]:
    return [pick(builder, lanes, range(first, first + 16)) for first in range(0, TILE, 16)]


@operation(FLOATS, FLAGS, None, types.int64)
def spread(builder: Any, chosen: Any, values: Any, start: Any) -> Any:
    """Puts successive values from `start` in the chosen lanes, and anything in the others. It needs `on_avx512()`."""
    sixteen, parts = ir.VectorType(I32, 16), []
    if not has_avx512():
        return ir.VectorType(ir.FloatType(), TILE)(None)
    for flags in _sixteens(builder, chosen):
        # The order is the same for every column, so LLVM works it out once.
        order = llvm(builder, "x86.avx512.mask.expand.v16i32", sixteen(list(range(16))), sixteen(None), flags)
        parts.append(llvm(builder, "x86.avx512.permvar.sf.512", builder.load(values(start, 16), align=1), order))
        taken = llvm(builder, "ctpop.i16", builder.bitcast(flags, ir.IntType(16)))
        start = builder.add(start, builder.zext(taken, I64))
    return _joined(builder, parts)


@operation(FLOATS, None, INTEGERS)
def look_up_among_32(builder: Any, table: Any, rows: Any) -> Any:
    """Looks up values among the first 32 floats of a table, which fit in registers."""
    if has_avx512():
        low, high = (builder.load(table(I64(first), 16), align=1) for first in (0, 16))
        parts = [llvm(builder, "x86.avx512.vpermi2var.ps.512", low, some, high) for some in _sixteens(builder, rows)]
        return _joined(builder, parts)
    if target_has("avx2"):
        eights = [pick(builder, rows, range(first, first + 8)) for first in range(0, TILE, 8)]
        found = None
        for first in range(0, 32, 8):
            entries = builder.load(table(I64(first), 8), align=1)
            lanes = _joined(builder, [llvm(builder, "x86.avx2.permps", entries, some) for some in eights])
            is_later = builder.icmp_signed(">=", rows, rows.type([first] * TILE))
            found = lanes if found is None else builder.select(is_later, lanes, found)
        return found
    found = ir.VectorType(ir.FloatType(), TILE)(None)
    for lane in map(I32, range(TILE)):
        row = builder.zext(builder.extract_element(rows, lane), I64)
        found = builder.insert_element(found, builder.extract_element(builder.load(table(row, 1)), I32(0)), lane)
    return found
