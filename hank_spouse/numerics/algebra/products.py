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

_BLOCK = 90  # The vectors in a block of a `Stack`.
_LONG = 4096  # The points in one piece of a dense product.
_LARGE = 50_000
_NOTHING = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)  # Stands for an identity.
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
    """left @ right, where `right` has any axes before its lanes, on the kernels' threads."""
    right = right.reshape(left.shape[1], -1)
    if len(right) < _LARGE:
        return left @ right

    def part(first: int) -> Array:
        return left[:, first : first + 4 * _LONG] @ right[first : first + 4 * _LONG]

    return np.sum(each(part, range(0, len(right), 4 * _LONG)), axis=0)


class Stack:
    """A growing number of vectors, cut down to some `points`. `a @ b` has all inner products."""

    def __init__(self, points: Array) -> None:
        self._points, self._rooms, self._blocks = points, list[Array](), list[Array]()

    def append(self, lanes: Array) -> None:
        """Add the columns of an array with axes (point, lane)."""
        width, blocks, rooms = lanes.shape[1], self._blocks, self._rooms
        if not blocks or self.full:
            if len(rooms) == len(blocks):
                rooms.append(np.empty((_BLOCK // width * width, len(self._points))))
            blocks.append(rooms[len(blocks)][:0])
        blocks[-1] = rooms[len(blocks) - 1][: len(blocks[-1]) + width]
        kernels.gather_lanes(lanes, self._points, blocks[-1][-width:])

    def __bool__(self) -> bool:
        return bool(self._blocks)

    @property
    def full(self) -> bool:
        """Whether another vector would start a new block."""
        return len(self._blocks[-1]) == len(self._rooms[len(self._blocks) - 1])

    def clear(self) -> None:
        """Forget the vectors, and keep their memory for the next."""
        self._blocks.clear()

    def __matmul__(self, other: "Stack") -> Array:
        def part(first: int) -> Array:
            at = slice(first, first + _LONG)
            return np.block([[x[:, at] @ y[:, at].T for y in other._blocks] for x in self._blocks])

        return np.sum(each(part, range(0, len(self._points), _LONG)), axis=0)


class Mixer:
    """A small matrix, applied along one axis of a large array. Its zeros cost nothing."""

    def __init__(self, matrix: Array) -> None:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        self.parts = starts.astype(np.int32), columns.astype(np.int32), matrix[rows, columns]
        self.shape, self.idle = matrix.shape, np.array_equal(matrix, np.eye(len(matrix)))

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

    Each block goes through all three steps while it is in the processor's cache. It shares the
    matrices' memory.
    """

    def __init__(self, first: sparse.csr_array, second: sparse.csr_array) -> None:
        self._sizes = first.shape[1], second.shape[0]
        self._parts = [
            (m.indptr.astype(np.int32, copy=False), m.indices.astype(np.int32, copy=False), m.data)
            for m in (first, second)
        ]
        if second.shape[0] == second.shape[1] == second.nnz and (second.diagonal() == 1).all():
            self._parts[1] = _NOTHING

    def __call__(self, mixer: Mixer, x: Array, *, overwrite: bool = False) -> Array:
        """From axes (block, mixed, ..., lane) to (block, row, lane), in `x` if it may and can."""
        blocks, width = len(x), x.shape[-1]
        x = np.ascontiguousarray(x).reshape(blocks, mixer.shape[1], -1)
        shape = (blocks, self._sizes[1] // blocks, width)
        out = x.reshape(shape) if overwrite and x.size == math.prod(shape) else aligned(*shape)
        kernels.pipe(
            _NOTHING if mixer.idle else mixer.parts,
            self._parts[0],
            self._parts[1],
            self._sizes[0] // blocks,
            x,
            out,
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
