"""Sparse matrices times arrays with a short, contiguous last axis of "lanes".

The fake-news algorithm applies the same matrices to one vector per input or output. Keeping
those vectors side by side reads each coefficient once and fills the processor's vector units.
"""

import math

import numpy as np
from scipy import sparse

from ..compiled import Array
from ..threads import each
from . import product_kernels as kernels

_BLOCK, _SPAN = 128, 8192  # The vectors in a block of a `Stack`; the points in one product.
_LARGE = 50_000
Entries = tuple[Array, Array, Array]  # Some of a matrix's rows, columns and weights.


def aligned(*shape: int) -> Array:
    """An empty array. A large one starts on a cache line, so that no vector load straddles two."""
    if (size := math.prod(shape)) < _LARGE:
        return np.empty(shape)
    room = np.empty(size + 7)
    skip = -room.__array_interface__["data"][0] % 64 // 8
    return room[skip : skip + len(room) - 7].reshape(shape)


def filled(x: Array, shape: tuple[int, ...]) -> Array:
    """`x` spread over `shape`, as an array that a kernel can read and write."""
    if x.shape == shape and x.flags.carray:
        return x
    out = np.empty(shape, x.dtype)
    out[...] = x
    return out


def inner(left: Array, right: Array) -> Array:
    """left @ right, on the kernels' threads: those of BLAS would stay busy and take their cores."""
    right = right.reshape(left.shape[1], -1)
    parts = np.empty((-(-len(right) // kernels.LONG), len(left), right.shape[1]))
    starts = np.zeros((len(parts), 2), np.int32)
    starts[:, 1] = np.minimum(kernels.LONG, len(right) - kernels.LONG * np.arange(len(parts)))
    kernels.inner_parts(left, right, starts, np.arange(kernels.LONG, dtype=np.int32), parts)
    return parts.sum(axis=0)


class Stack:
    """A growing number of vectors, cut down to some `points`. `a @ b` has all inner products."""

    def __init__(self, points: Array) -> None:
        self._points, self._blocks, self._used = points, list[Array](), list[int]()

    def append(self, lanes: Array) -> None:
        """Add the columns of an array with axes (point, lane)."""
        width = lanes.shape[1]
        if not self._used or self._used[-1] + width > len(self._blocks[-1]):
            self._blocks.append(np.empty((_BLOCK // width * width, len(self._points))))
            self._used.append(0)
        kernels.gather_lanes(lanes, self._points, self._blocks[-1][self._used[-1] :][:width])
        self._used[-1] += width

    def __matmul__(self, other: "Stack") -> Array:
        ours, theirs = ([*map(_head, x._blocks, x._used)] for x in (self, other))
        if not ours:
            return np.empty((0, sum(other._used)))

        def part(first: int) -> Array:
            at = slice(first, first + _SPAN)
            return np.block([[x[:, at] @ y[:, at].T for y in theirs] for x in ours])

        return np.sum(each(part, range(0, len(self._points), _SPAN)), axis=0)


def _head(block: Array, rows: int) -> Array:
    return block[:rows]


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
        kernels.mix(self.parts, x.reshape(blocks, sources, -1), out.reshape(blocks, rows, -1))
        return out


class Mixers:
    """Small matrices on axes (matrix, row, source), of which each block of an array has its own."""

    def __init__(self, matrices: Array) -> None:
        self._rows = matrices.shape[1]
        self._parts = Mixer(matrices.reshape(-1, matrices.shape[2])).parts

    def __call__(self, x: Array, axis: int, which: Array) -> Array:
        """As a `Mixer`. `which` broadcasts against the axes before `axis`, and then axis -2."""
        x, cases, blocks = np.ascontiguousarray(x), which.shape[-1], math.prod(x.shape[:axis])
        out = aligned(*x.shape[:axis], self._rows, *x.shape[axis + 1 :])
        tail = (-1, cases, x.shape[-1]) if cases > 1 else (1, 1, -1)
        which = np.broadcast_to(which, (*x.shape[:axis], cases)).astype(np.int32, order="C")
        sources, results = (y.reshape(blocks, y.shape[axis], *tail) for y in (x, out))
        kernels.mix_each(self._parts, which.reshape(blocks, cases), sources, results)
        return out


def mix_pair(first: Mixer, second: Mixer, x: Array, axis: int, *, overwrite: bool) -> Array:
    """Apply two square mixers along `axis` and the next, in one pass over memory."""
    x, sizes = np.ascontiguousarray(x), x.shape[axis : axis + 2]
    out, axes = x if overwrite else aligned(*x.shape), (math.prod(x.shape[:axis]), *sizes, -1)
    kernels.mix_two(first.parts, second.parts, x.reshape(axes), out.reshape(axes))
    return out


class Pipeline:
    """A `Mixer` along axis 1, then two sparse matrices that are block-diagonal in axis 0.

    Each block goes through all three steps while it is in the processor's cache.
    """

    def __init__(self, first: sparse.csr_array, second: sparse.csr_array) -> None:
        self.first, self.second = first, second
        # Copies, because SciPy may reorder a matrix's entries in place.
        self._parts = [
            (m.indptr.astype(np.int32), m.indices.astype(np.int32), m.data.copy())
            for m in (first, second)
        ]

    def __call__(self, mixer: Mixer, x: Array, *, overwrite: bool = False) -> Array:
        """From axes (block, mixed, ..., lane) to (block, row, lane), in `x` if it may and can."""
        blocks, width = len(x), x.shape[-1]
        x = np.ascontiguousarray(x).reshape(blocks, mixer.shape[1], -1)
        shape = (blocks, self.second.shape[0] // blocks, width)
        out = x.reshape(shape) if overwrite and x.size == math.prod(shape) else aligned(*shape)
        kernels.pipe(
            mixer.parts, self._parts[0], self._parts[1], self.first.shape[1] // blocks, x, out
        )
        return out


def assemble(shape: tuple[int, int], *entries: Entries) -> sparse.csr_array:
    """The sum of groups of entries, without zeros or the infinities of options that are shut."""
    rows, columns, weights = (np.concatenate(part) for part in zip(*entries, strict=True))
    starts, seen = np.zeros(shape[0] + 1, np.int32), np.zeros(shape[1], np.int32)
    out = starts, np.empty(len(rows), np.int32), np.empty(len(rows))
    count = kernels.compress(
        rows.astype(int, copy=False), columns.astype(int, copy=False), weights, seen, out
    )
    return sparse.csr_array((out[2][:count].copy(), out[1][:count].copy(), starts), shape=shape)
