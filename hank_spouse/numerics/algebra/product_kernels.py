"""The compiled loops behind `products`. Each matrix comes as its three CSR arrays."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import literal_unroll, types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiled import Array, Indices, kernel, threaded, unsigned
from ..tasks import Tasks, taken

MOST_LANES = 12
_WIDTHS = tuple((0,) * width for width in range(1, MOST_LANES + 1))
_WIDE = (0,) * 32
_NARROW = (0,) * 8
_ONE = (0,)
PIECE = 256
_SUMS = 1536  # Those that a thread of `fold` takes at a time.
_HALF = 24_000  # Entries between the two steps of `mix_two`, which should stay in the cache.
Sparse = tuple[Indices, Indices, Array]  # Where each row starts; the columns; the weights.


def _generate_row_product(
    _context: Any,
    out: Any,
    at: Any,
    x: Any,
    base: Any,
    stride: Any,
    columns: Any,
    weights: Any,
    start: Any,
    stop: Any,
    lanes: Any,
) -> Any:
    """out[at:at+L] = sum over k of weights[k] * x[base + columns[k] * stride:][:L].

    L is the length of the tuple `lanes`, and so is known when compiling. Numba has no vector
    type, and does not keep a short sum in registers by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def data(k: int) -> Any:
            return context.make_array(signature.args[k])(context, builder, arguments[k]).data

        def whole(k: int) -> Any:
            return context.cast(builder, arguments[k], signature.args[k], types.intp)

        index = context.get_value_type(types.intp)
        vector = ir.VectorType(ir.DoubleType(), len(lanes))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), None)
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range_slice(builder, whole(7), whole(8), index(1)) as (k, _):
            column = builder.sext(builder.load(builder.gep(data(5), [k])), index)
            offset = builder.add(whole(3), builder.mul(column, whole(4)))
            source = builder.bitcast(builder.gep(data(2), [offset]), vector.as_pointer())
            weight = builder.load(builder.gep(data(6), [k]))
            first = builder.insert_element(ir.Constant(vector, None), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(first, first, everywhere)
            term = builder.fmul(spread, builder.load(source, align=8), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        place = builder.bitcast(builder.gep(data(0), [whole(1)]), vector.as_pointer())
        builder.store(builder.load(total), place, align=8)

    return types.void(out, at, x, base, stride, columns, weights, start, stop, lanes), generate


_row_product: Any = intrinsic(_generate_row_product)


@kernel
def _mix_span(
    matrix: Sparse, x: Array, base: int, stride: int, out: Array, at: int, gap: int, count: int
) -> None:
    """Mix vectors of `count` entries.

    In `x` they start at `base` and lie `stride` apart, and in `out` at `at`, `gap` apart.
    """
    starts, columns, weights = matrix
    for row in range(len(starts) - 1):
        first, last, to, i = starts[row], starts[row + 1], at + row * gap, 0
        while i + 32 <= count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _WIDE)
            i += 32
        while i + 8 <= count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _NARROW)
            i += 8
        while i < count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _ONE)
            i += 1


@threaded(1, per="x")
def mix_each(tasks: Tasks, matrices: Sparse, which: Indices, x: Array, out: Array) -> None:
    """Mix axis 1 of `x` (block, mixed, between, case, entry) by the matrix `which[block, case]`.

    The matrices are stacked one above another.
    """
    blocks, sources, between, cases, count = x.shape
    rows, stride = out.shape[1], between * cases * count
    flat, result = x.reshape(-1), out.reshape(-1)
    for task in taken(tasks, blocks * between, 1):
        block, position = task // between, task % between
        for case in range(cases):
            first, at = which[block, case] * rows, (position * cases + case) * count
            matrix = matrices[0][first : first + rows + 1], matrices[1], matrices[2]
            base, to = block * sources * stride + at, block * rows * stride + at
            _mix_span(matrix, flat, base, stride, result, to, stride, count)


@threaded(1, per="x")
def mix(tasks: Tasks, matrix: Sparse, x: Array, out: Array) -> None:
    blocks, sources, length = x.shape
    rows, pieces = out.shape[1], (length + PIECE - 1) // PIECE
    for task in taken(tasks, blocks * pieces, 1):
        block, begin = task // pieces, task % pieces * PIECE
        base, at = block * sources * length + begin, block * rows * length + begin
        _mix_span(matrix, x, base, length, out, at, length, min(PIECE, length - begin))


@threaded(1.5, per="x")
def mix_two(tasks: Tasks, first: Sparse, second: Sparse, x: Array, out: Array) -> None:
    blocks, outer, inner, length = x.shape
    piece = min(max(_HALF // (outer * inner) // 32 * 32, 32), PIECE)
    half, pieces = np.empty(outer * inner * (piece + 8)), (length + piece - 1) // piece
    for task in taken(tasks, blocks * pieces, 1):
        start = task // pieces * outer * inner * length + task % pieces * piece
        count, gap = min(piece, length - task % pieces * piece), piece + 8
        for i in range(outer):
            base, at = start + i * inner * length, i * inner * gap
            _mix_span(second, x, base, length, half, at, gap, count)
        for j in range(inner):
            at = start + j * length
            _mix_span(first, half, j * gap, inner * gap, out, at, inner * length, count)


@kernel
def _multiply_block(matrix: Sparse, block: int, x: Array, out: Array) -> None:
    (starts, columns, weights), (rows, width) = matrix, out.shape
    base = -block * len(x) * width
    if width > MOST_LANES:
        own_rows = starts[block * rows : (block + 1) * rows + 1], columns, weights
        _mix_span(own_rows, x, base, width, out, 0, width, width)
    for lanes in literal_unroll(_WIDTHS):
        if len(lanes) == width:
            for row in range(rows):
                first, last = starts[block * rows + row], starts[block * rows + row + 1]
                at, stride = row * len(lanes), len(lanes)
                _row_product(out, at, x, base, stride, columns, weights, first, last, lanes)


@threaded(2, per="x")
def pipe(
    tasks: Tasks, mixer: Sparse, first: Sparse, second: Sparse, points: int, x: Array, out: Array
) -> None:
    """Each block has so many `points` once it is mixed. An empty `mixer` or `second` is skipped."""
    (blocks, _, length), width = x.shape, out.shape[2]
    room, z = np.empty((points, width)), np.empty(((len(first[0]) - 1) // blocks, width))
    for block in taken(tasks, blocks, 1):
        y = room if len(mixer[0]) else x[block].reshape(points, width)
        for begin in range(0, length if len(mixer[0]) else 0, PIECE):
            _mix_span(mixer, x[block], begin, length, y, begin, length, min(PIECE, length - begin))
        _multiply_block(first, block, y, z)
        if len(second[0]):
            _multiply_block(second, block, z, out[block])
        else:
            source, target = z.reshape(-1), out[block].reshape(-1)
            for i in range(len(source)):
                target[i] = source[i]


@threaded(1.5, per="out")
def gather_lanes(tasks: Tasks, x: Array, points: Array, out: Array) -> None:
    """out = x[points].T"""
    for piece in taken(tasks, (len(points) + PIECE - 1) // PIECE, 1):
        begin = piece * PIECE
        for lane in range(len(out)):
            for k in range(begin, min(begin + PIECE, len(points))):
                out[lane, unsigned(k)] = x[unsigned(points[unsigned(k)]), lane]


@threaded(0.6, per="x")
def fold(tasks: Tasks, x: Array, weights: Array, out: Array) -> None:
    """Add each entry i of `x`, times its weight, to entry i % len(out) of `out`."""
    for piece in taken(tasks, (len(out) + _SUMS - 1) // _SUMS, 1):
        sums = out[piece * _SUMS : (piece + 1) * _SUMS]
        for first in range(piece * _SUMS, len(x), len(out)):
            part, factors = x[first : first + len(sums)], weights[first:]
            for i in range(len(part)):
                sums[i] += factors[i] * part[i]


@kernel
def add_diagonals(matrices: Array) -> None:
    """In each of the `matrices`, add to every entry those above it on its diagonal."""
    for matrix in matrices:
        for t in range(1, len(matrix)):
            row, above = matrix[t, 1:], matrix[t - 1]
            for s in range(len(row)):
                row[s] += above[s]


@kernel
def compress(rows: Array, columns: Array, weights: Array, seen: Indices, out: Sparse) -> int:
    """Sort entries by row into `out`, add up repeats, and return their number.

    Zeros and infinities are left out. The starts of `out` and `seen`, by column, must begin at 0.
    """
    starts, kept_columns, kept_weights = out
    for k in range(len(rows)):
        starts[rows[k] + 1] += 0 < abs(weights[k]) < np.inf
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]
    for k in range(len(rows)):
        if 0 < abs(weights[k]) < np.inf:
            kept_columns[starts[rows[k]]], kept_weights[starts[rows[k]]] = columns[k], weights[k]
            starts[rows[k]] += 1
    count = first = 0
    for row in range(len(starts) - 1):  # Each start has moved on to its row's end.
        last, starts[row] = starts[row], count
        for k in range(first, last):
            column, weight = kept_columns[k], kept_weights[k]
            if seen[column] > starts[row]:
                kept_weights[seen[column] - 1] += weight
            else:
                kept_columns[count], kept_weights[count] = column, weight
                seen[column] = count = count + 1
        first = last
    starts[-1] = count
    return count
