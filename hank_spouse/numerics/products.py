"""Sparse matrices times arrays with a short, contiguous last axis of "lanes".

The fake-news algorithm applies the same matrices to one vector per input or output. Keeping
those vectors side by side reads each coefficient once and fills the processor's vector units.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import get_num_threads
from scipy import sparse

from . import product_kernels as kernels
from .compiled import Array


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(math.prod(shape) + 7)
    skip = -room.__array_interface__["data"][0] % 64 // 8
    return room[skip : skip + len(room) - 7].reshape(shape)


def side_by_side(vectors: Sequence[Array] | Array) -> Array:
    """The vectors as the lanes of one array."""
    return np.ascontiguousarray(np.array(vectors).T)


def inner(left: Array, right: Array) -> Array:
    """left @ right, on Numba's threads: those of BLAS would stay busy and take their cores."""
    right = right.reshape(left.shape[1], -1)
    parts = np.empty((-(-len(right) // kernels.LONG), len(left), right.shape[1]))
    starts = np.zeros((len(parts), 2), np.int32)
    starts[:, 1] = np.minimum(kernels.LONG, len(right) - kernels.LONG * np.arange(len(parts)))
    kernels.inner_parts(left, right, starts, np.arange(kernels.LONG, dtype=np.int32), parts)
    return parts.sum(axis=0)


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
        kernels.mix(*self.parts, x.reshape(blocks, sources, -1), out.reshape(blocks, rows, -1))
        return out


def kronecker(mixers: Sequence[Mixer], x: Array, *, overwrite: bool = False) -> Array:
    """Apply the Kronecker product of square `mixers` along axis 0, two factors in each pass."""
    shape, sizes = x.shape, [mixer.shape[0] for mixer in mixers]
    x = np.ascontiguousarray(x).reshape(*sizes, -1)
    for k in range(0, len(mixers) - 1, 2):
        out = x if overwrite else aligned(*x.shape)
        axes = (math.prod(sizes[:k]), sizes[k], sizes[k + 1], -1)
        room = aligned(get_num_threads(), sizes[k] * sizes[k + 1] * kernels.PIECE)
        kernels.mix_two(*mixers[k].parts, *mixers[k + 1].parts, x.reshape(axes), room, out)
        x = out
    return (mixers[-1](x, len(mixers) - 1) if len(mixers) % 2 else x).reshape(shape)


class Pipeline:
    """A `Mixer` along axis 1, then two sparse matrices that are block-diagonal in axis 0.

    Each block goes through all three steps while it is in the processor's cache.
    """

    def __init__(self, first: sparse.csr_array, second: sparse.csr_array) -> None:
        self.first, self.second = first, second
        # Copies, because SciPy may reorder a matrix's entries in place.
        self._parts: Any = [
            part
            for m in (first, second)
            for part in (m.indptr.astype(np.int32), m.indices.astype(np.int32), m.data.copy())
        ]

    def __call__(self, mixer: Mixer, x: Array, *, overwrite: bool = False) -> Array:
        """From axes (block, mixed, ..., lane) to (block, row, lane), in `x` if it may and can."""
        blocks, width = len(x), x.shape[-1]
        threads = min(get_num_threads(), blocks)
        mixed = aligned(threads, self.first.shape[1] // blocks, width)
        middle = aligned(threads, self.first.shape[0] // blocks, width)
        x = np.ascontiguousarray(x).reshape(blocks, mixer.shape[1], -1)
        shape = (blocks, self.second.shape[0] // blocks, width)
        out = x.reshape(shape) if overwrite and x.size == math.prod(shape) else aligned(*shape)
        arrays = (*mixer.parts, *self._parts, x, mixed, middle, out)
        kernels.pipe(*arrays)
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
