"""Sparse matrices times arrays with a short, contiguous last axis of "lanes".

The fake-news algorithm applies the same matrices to one vector per input or output. Keeping
those vectors side by side reads each coefficient once and fills the processor's vector units.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import sparse

from .compiled import Array, Indices, threaded

_WIDE = (0,) * 32
_NARROW = (0,) * 8
_ONE = (0,)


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


@threaded
def _multiply(
    starts: Indices, columns: Indices, weights: Array, x: Array, out: Array, lanes: tuple[int, ...]
) -> None:
    width = x.shape[1]
    for row in prange(len(starts) - 1):
        first, last = starts[row], starts[row + 1]
        _row_product(out, row * width, x, 0, width, columns, weights, first, last, lanes)


@threaded
def _mix(starts: Indices, columns: Indices, weights: Array, x: Array, out: Array) -> None:
    blocks, sources, length = x.shape
    rows, pieces = out.shape[1], (length + 255) // 256
    for task in prange(blocks * pieces):
        block, begin = task // pieces, task % pieces * 256
        end = min(begin + 256, length)
        for row in range(rows):
            at, base = (block * rows + row) * length, block * sources * length
            first, last, i = starts[row], starts[row + 1], begin
            while i + 32 <= end:
                _row_product(out, at + i, x, base + i, length, columns, weights, first, last, _WIDE)
                i += 32
            while i + 8 <= end:
                _row_product(out, at + i, x, base + i, length, columns, weights, first, last, _NARROW)
                i += 8
            while i < end:
                _row_product(out, at + i, x, base + i, length, columns, weights, first, last, _ONE)
                i += 1


class Mixer:
    """A small matrix, applied along one axis of a large array. Its zeros cost nothing."""

    def __init__(self, matrix: Array) -> None:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        self._parts = starts.astype(np.int32), columns.astype(np.int32), matrix[rows, columns]
        self.shape = matrix.shape

    def __call__(self, x: Array, axis: int, out: Array | None = None) -> Array:
        """out[..., i, ...] = sum over j of matrix[i, j] * x[..., j, ...]."""
        x = np.ascontiguousarray(x)
        shape = (*x.shape[:axis], self.shape[0], *x.shape[axis + 1 :])
        out = np.empty(shape) if out is None else out.reshape(shape)
        blocks = math.prod(shape[:axis])
        _mix(*self._parts, x.reshape(blocks, self.shape[1], -1), out.reshape(blocks, shape[axis], -1))
        return out


class LaneMatrix:
    """A large sparse matrix, applied to arrays with axes (..., lane)."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        indices = matrix.indptr, matrix.indices
        self._parts = *(part.astype(np.int32, copy=False) for part in indices), matrix.data
        self.shape = matrix.shape

    def __call__(self, x: Array, out: Array | None = None) -> Array:
        width = x.shape[-1]
        out = np.empty((self.shape[0], width)) if out is None else out
        x = np.ascontiguousarray(x).reshape(self.shape[1], width)
        _multiply(*self._parts, x, out.reshape(self.shape[0], width), (0,) * width)
        return out
