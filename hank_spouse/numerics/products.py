"""Sparse matrices times arrays with a short, contiguous last axis of "lanes".

The fake-news algorithm applies the same matrices to one vector per input or output. Keeping
those vectors side by side reads each coefficient once and fills the processor's vector units.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import get_num_threads, literal_unroll, prange, types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import sparse

from .compiled import Array, Indices, kernel, threaded

MOST_LANES = 12
_WIDTHS = tuple((0,) * width for width in range(1, MOST_LANES + 1))
_WIDE = (0,) * 32
_NARROW = (0,) * 8
_ONE = (0,)
_PIECE = 256
_LONG = 1024


@intrinsic
def _row_product(  # type: ignore[no-untyped-def]
    _context, out, at, x, base, stride, columns, weights, start, stop, lanes
):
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


@kernel
def _mix_span(
    starts: Indices, columns: Indices, weights: Array,
    x: Array, base: int, stride: int, out: Array, at: int, out_stride: int, count: int,
) -> None:  # fmt: skip
    """Mix vectors of `count` entries. They start at `base` in `x`, and lie `stride` apart."""
    for row in range(len(starts) - 1):
        first, last, to, i = starts[row], starts[row + 1], at + row * out_stride, 0
        while i + 32 <= count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _WIDE)
            i += 32
        while i + 8 <= count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _NARROW)
            i += 8
        while i < count:
            _row_product(out, to + i, x, base + i, stride, columns, weights, first, last, _ONE)
            i += 1


@threaded
def _mix(starts: Indices, columns: Indices, weights: Array, x: Array, out: Array) -> None:
    blocks, sources, length = x.shape
    rows, pieces = out.shape[1], (length + _PIECE - 1) // _PIECE
    for task in prange(blocks * pieces):
        block, begin = np.int64(task) // pieces, np.int64(task) % pieces * _PIECE
        base, at = block * sources * length + begin, block * rows * length + begin
        count = min(_PIECE, length - begin)
        _mix_span(starts, columns, weights, x, base, length, out, at, length, count)


@threaded
def _mix_two(
    starts_0: Indices, columns_0: Indices, weights_0: Array,
    starts_1: Indices, columns_1: Indices, weights_1: Array, x: Array, room: Array, out: Array,
) -> None:  # fmt: skip
    blocks, outer, inner, length = x.shape
    threads, pieces = len(room), (length + _PIECE - 1) // _PIECE
    for thread in prange(threads):
        half = room[thread]
        share = (blocks * pieces + threads - 1) // threads
        for task in range(np.int64(thread) * share, min(np.int64(thread + 1) * share, blocks * pieces)):
            start = task // pieces * outer * inner * length + task % pieces * _PIECE
            count = min(_PIECE, length - task % pieces * _PIECE)
            for i in range(outer):
                base, at = start + i * inner * length, i * inner * _PIECE
                _mix_span(starts_1, columns_1, weights_1, x, base, length, half, at, _PIECE, count)
            for j in range(inner):
                _mix_span(
                    starts_0, columns_0, weights_0, half, j * _PIECE, inner * _PIECE,
                    out, start + j * length, inner * length, count,
                )  # fmt: skip


@kernel
def _multiply_block(
    starts: Indices, columns: Indices, weights: Array, block: int,
    x: Array, out: Array,
) -> None:  # fmt: skip
    rows, width = out.shape
    base = -block * len(x) * width
    for lanes in literal_unroll(_WIDTHS):
        if len(lanes) == width:
            for row in range(rows):
                first, last = starts[block * rows + row], starts[block * rows + row + 1]
                at, stride = row * len(lanes), len(lanes)
                _row_product(out, at, x, base, stride, columns, weights, first, last, lanes)


@threaded
def _pipe(
    starts_0: Indices, columns_0: Indices, weights_0: Array,
    starts_1: Indices, columns_1: Indices, weights_1: Array,
    starts_2: Indices, columns_2: Indices, weights_2: Array,
    x: Array, mixed: Array, middle: Array, out: Array,
) -> None:  # fmt: skip
    threads, length = len(mixed), x.shape[2]
    for thread in prange(threads):
        y, z = mixed[thread], middle[thread]
        for block in range(np.int64(thread), len(x), threads):
            for begin in range(0, length, _PIECE):
                _mix_span(
                    starts_0, columns_0, weights_0, x[block], begin, length,
                    y, begin, length, min(_PIECE, length - begin),
                )  # fmt: skip
            _multiply_block(starts_1, columns_1, weights_1, block, y, z)
            _multiply_block(starts_2, columns_2, weights_2, block, z, out[block])


@threaded
def _inner(left: Array, right: Array, starts: Indices, columns: Indices, parts: Array) -> None:
    for piece in prange(len(parts)):
        begin = np.int64(piece) * _LONG
        end = min(begin + _LONG, len(right))
        for k in range(len(left)):
            row, out = left[k, begin:end], parts[piece, k : k + 1]
            _multiply_block(starts[piece], columns, row, 0, right[begin:end], out)


def inner(left: Array, right: Array) -> Array:
    """left @ right, on Numba's threads: those of BLAS would stay busy and take their cores."""
    right = right.reshape(left.shape[1], -1)
    parts = np.empty((-(-len(right) // _LONG), len(left), right.shape[1]))
    starts = np.zeros((len(parts), 2), np.int32)
    starts[:, 1] = np.minimum(_LONG, len(right) - _LONG * np.arange(len(parts)))
    _inner(left, right, starts, np.arange(_LONG, dtype=np.int32), parts)
    return parts.sum(axis=0)


@threaded
def gather_lanes(x: Array, points: Array, out: Array) -> None:
    """out = x[points].T"""
    for piece in prange((len(points) + _PIECE - 1) // _PIECE):
        begin = np.int64(piece) * _PIECE
        for lane in range(len(out)):
            for k in range(begin, min(begin + _PIECE, len(points))):
                out[lane, k] = x[points[k], lane]


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(math.prod(shape) + 7)
    skip = -room.__array_interface__["data"][0] % 64 // 8
    return room[skip : skip + len(room) - 7].reshape(shape)


def side_by_side(vectors: Sequence[Array] | Array) -> Array:
    """The vectors as the lanes of one array."""
    return np.ascontiguousarray(np.array(vectors).T)


class Mixer:
    """A small matrix, applied along one axis of a large array. Its zeros cost nothing."""

    def __init__(self, matrix: Array) -> None:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        self.parts = starts.astype(np.int32), columns.astype(np.int32), matrix[rows, columns]
        self.shape = matrix.shape

    def __call__(self, x: Array, axis: int, out: Array | None = None) -> Array:
        """out[..., i, ...] = sum over j of matrix[i, j] * x[..., j, ...]."""
        x = np.ascontiguousarray(x)
        shape = (*x.shape[:axis], self.shape[0], *x.shape[axis + 1 :])
        out = aligned(*shape) if out is None else out.reshape(shape)
        blocks, (rows, sources) = math.prod(shape[:axis]), self.shape
        _mix(*self.parts, x.reshape(blocks, sources, -1), out.reshape(blocks, rows, -1))
        return out


def kronecker(mixers: Sequence[Mixer], x: Array) -> Array:
    """Apply the Kronecker product of square `mixers` along axis 0, two factors in each pass."""
    shape, sizes = x.shape, [mixer.shape[0] for mixer in mixers]
    x = np.ascontiguousarray(x).reshape(*sizes, -1)
    for k in range(0, len(mixers) - 1, 2):
        out = aligned(*x.shape)
        axes = (math.prod(sizes[:k]), sizes[k], sizes[k + 1], -1)
        room = aligned(get_num_threads(), sizes[k] * sizes[k + 1] * _PIECE)
        _mix_two(*mixers[k].parts, *mixers[k + 1].parts, x.reshape(axes), room, out)
        x = out
    return (mixers[-1](x, len(mixers) - 1) if len(mixers) % 2 else x).reshape(shape)


class Pipeline:
    """A `Mixer` along axis 1, then two sparse matrices that are block-diagonal in axis 0.

    Each block goes through all three steps while it is in the processor's cache.
    """

    def __init__(self, first: sparse.csr_array, second: sparse.csr_array) -> None:
        self.first, self.second = first, second
        # Copies, because SciPy may reorder a matrix's entries in place.
        self._parts = [
            part
            for m in (first, second)
            for part in (m.indptr.astype(np.int32), m.indices.astype(np.int32), m.data.copy())
        ]

    def __call__(self, mixer: Mixer, x: Array) -> Array:
        """From axes (block, mixed, ..., lane) to (block, row, lane)."""
        blocks, width = len(x), x.shape[-1]
        threads = min(get_num_threads(), blocks)
        mixed = aligned(threads, self.first.shape[1] // blocks, width)
        middle = aligned(threads, self.first.shape[0] // blocks, width)
        out = aligned(blocks, self.second.shape[0] // blocks, width)
        x = np.ascontiguousarray(x).reshape(blocks, mixer.shape[1], -1)
        _pipe(*mixer.parts, *self._parts, x, mixed, middle, out)
        return out


def assemble(shape: tuple[int, int], *entries: tuple[Any, Any, Any]) -> sparse.csr_array:
    """The sum of groups of entries (rows, columns, weights), without its zeros."""
    rows, columns, weights = (np.concatenate(part) for part in zip(*entries, strict=True))
    used = weights != 0
    places = rows[used].astype(np.int32), columns[used].astype(np.int32)
    return sparse.csr_array((weights[used], places), shape=shape)


def scaled(weights: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    """`matrix` with each row multiplied by its weight."""
    data = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
