"""Comparing one point with 32 others at once.

`tiled` lays a set out as (tile, coordinate, lane). The two operations on a tile return a bit for
each lane, so that callers visit only the few points that matter. Each has a twin in LLVM vector
instructions, because numba's own vectoriser does poorly on such short loops. Each lane does
ordinary IEEE arithmetic in the ordinary order, so results do not depend on the processor.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from adaw._core.checks import Array
from adaw._core.compiled import intrinsic, kernel

LANES = 32
_LANES = ir.VectorType(ir.DoubleType(), LANES)
_TILE = numba.float64[:, ::1]
_POINT = numba.float64[::1]


@kernel
def tiled(points: Array) -> Array:
    """Point i goes to tile i // LANES, lane i % LANES. Spare lanes hold NaN, which sets no bit."""
    n, m = points.shape
    count = (n + LANES - 1) // LANES
    size = count * m * LANES
    room = np.empty(size + 7)
    skipped = (
        -(np.int64(room.ctypes.data) // 8) % 8
    )  # loads are faster from the start of a cache line
    tiles = room[skipped : skipped + size].reshape((count, m, LANES))
    for i in range(len(tiles) * LANES):
        for k in range(m):
            tiles[i // LANES, k, i % LANES] = points[i, k] if i < n else np.nan
    return tiles


def _llvm_close_lanes(_typing: Any, tile: Any, point: Any, reach: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        total = numba.core.cgutils.alloca_once_value(builder, _LANES(None))
        for lanes, value in _coordinates(context, builder, *arguments[:2]):
            gap = builder.fsub(lanes, value)
            builder.store(builder.fadd(builder.load(total), builder.fmul(gap, gap)), total)
        target = context.make_array(_POINT)(context, builder, arguments[3]).data
        builder.store(builder.load(total), builder.bitcast(target, _LANES.as_pointer()), align=8)
        return _bits(builder, "<=", builder.load(total), _broadcast(builder, arguments[2]))

    return numba.int64(_TILE, _POINT, numba.float64, _POINT), generate


@intrinsic(_llvm_close_lanes)
def close_lanes(tile: Array, point: Array, reach: float, out: Array) -> int:
    """Fill `out` with the lanes' squared distances from `point`; return the bits within reach."""
    bits = 0
    for lane in range(LANES):
        out[lane] = 0.0
        for k in range(len(point)):
            gap = tile[k, lane] - point[k]
            out[lane] += gap * gap
        bits |= int(out[lane] <= reach) << lane
    return bits


def _llvm_compare(_typing: Any, tile: Any, point: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Each lane keeps its least and its greatest difference from the point.
        zero = _LANES(None)
        ends = {test: numba.core.cgutils.alloca_once_value(builder, zero) for test in "<>"}
        for lanes, value in _coordinates(context, builder, *arguments):
            gap = builder.fsub(value, lanes)
            for test, end in ends.items():
                beyond = builder.fcmp_ordered(test, gap, builder.load(end))
                builder.store(builder.select(beyond, gap, builder.load(end)), end)
        masks = [_bits(builder, test, builder.load(end), zero) for test, end in ends.items()]
        return context.make_tuple(builder, signature.return_type, masks)

    return numba.types.UniTuple(numba.int64, 2)(_TILE, _POINT), generate


@intrinsic(_llvm_compare)
def compare(tile: Array, point: Array) -> tuple[int, int]:
    """The bits of the lanes than which `point` is lower somewhere, and higher somewhere."""
    lower = higher = 0
    for lane in range(LANES):
        for k in range(len(point)):
            lower |= int(point[k] < tile[k, lane]) << lane
            higher |= int(point[k] > tile[k, lane]) << lane
    return lower, higher


def _llvm_first_bit(_typing: Any, bits: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.int64), generate


@intrinsic(_llvm_first_bit)
def first_bit(bits: int) -> int:
    """The position of the lowest bit set. `bits &= bits - 1` then clears it."""
    position = 0
    while position < 64 and not bits >> position & 1:
        position += 1
    return position


def _coordinates(context: Any, builder: Any, tile: Any, point: Any) -> Iterator[tuple[Any, Any]]:
    """Emit a loop over coordinates, giving its body the tile's lanes and the point's value."""
    tile = context.make_array(_TILE)(context, builder, tile)
    point = context.make_array(_POINT)(context, builder, point)
    with numba.core.cgutils.for_range(builder, point.nitems) as loop:
        row = builder.gep(tile.data, [builder.mul(loop.index, loop.index.type(LANES))])
        lanes = builder.load(builder.bitcast(row, _LANES.as_pointer()), align=8)
        yield lanes, _broadcast(builder, builder.load(builder.gep(point.data, [loop.index])))


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_LANES(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _bits(builder: Any, test: str, left: Any, right: Any) -> Any:
    packed = builder.bitcast(builder.fcmp_ordered(test, left, right), ir.IntType(LANES))
    return builder.zext(packed, ir.IntType(64))
