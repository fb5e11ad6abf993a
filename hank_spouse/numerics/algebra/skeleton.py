"""Represent the long sequence x, Ax, A²x, ... of large arrays by a few of its early members.

The members change ever more slowly, so all of their lanes lie close to the span of those at ever
wider spaced dates. Once A maps that span into itself, closely enough for the rest of the sequence,
a small matrix stands in for A and no more products are needed. This is known as dynamic
mode decomposition. A short random `Sketch` of each member is enough to find the
combinations, and to measure how close they are.
"""

import numpy as np
from scipy import linalg

from ..compiled import Array
from .product_kernels import fold

_SUMS = 120  # In a sketch, for each lane and for two more.
_FIRST_TRY = 30  # The first date at which the small matrix is tried.
_FORGOTTEN = 0.25  # It is fitted to the kept dates beyond this share of the way so far.
_LEAP = 8  # Dates that the small matrix is applied to at once.
_FAINT = 1e-9  # Shorter directions are left out of a span: their weights would magnify rounding.


class Sketch:
    """Shortens vectors, and nearly keeps their inner products under some `weights`.

    It adds each weighted entry, with a random sign, into one of a few sums, so that unlike a sample
    it overlooks no entry. `levels` marks the entries that a constant would shift.
    """

    def __init__(self, weights: Array, levels: Array, lanes: int) -> None:
        signs = np.random.default_rng(0).integers(2, size=len(weights)) * 2 - 1
        signed, self._size = signs * weights, min(_SUMS * (lanes + 2) + 1, len(weights))
        self.lanes = lanes
        self._weights, constant = np.repeat(signed, lanes), np.zeros(self._size)
        fold(levels * 1.0, signed, constant)
        self._constant = constant / np.linalg.norm(constant)

    def __call__(self, vectors: Array) -> Array:
        """From axes (entry, lane) to (lane, sum)."""
        sums = np.zeros((self._size, vectors.shape[1]))
        fold(vectors.ravel(), self._weights, sums.ravel())
        return sums.T

    def spread(self, sums: Array) -> Array:
        """The length of each sketched vector, without its constant."""
        return np.linalg.norm(sums - (sums @ self._constant)[..., None] * self._constant, axis=-1)


class _Span:
    """An orthonormal basis for the rows of `vectors`, which `recipe @ vectors` would give.

    With nearly as many directions as coordinates, anything would seem to lie in the span, which
    is then not `credible`.
    """

    def __init__(self, vectors: Array) -> None:
        size = min(vectors.shape)
        factors, self._blocks, _ = linalg.lapack.dgeqrt(min(size, 16), vectors.T)
        self._turn, triangle, order = linalg.qr(np.triu(factors[:size]), pivoting=True)
        self._reflectors, self.rank = factors[:, :size], np.sum(abs(triangle.diagonal()) > _FAINT)
        self.recipe = np.zeros((self.rank, len(vectors)))
        self.recipe[:, order[: self.rank]] = np.linalg.inv(triangle[: self.rank, : self.rank]).T
        self.credible = 2 * self.rank <= vectors.shape[1]

    def resolve(self, vectors: Array) -> tuple[Array, Array]:
        """Each row's weights in the basis, and what is left of it, in some orthonormal axes."""
        turned = linalg.lapack.dgemqrt(self._reflectors, self._blocks, vectors.T, "L", "T")[0].T
        turned[:, : len(self._turn)] = turned[:, : len(self._turn)] @ self._turn
        return turned[:, : self.rank], turned[:, self.rank :]


def _powers(start: Array, matrix: Array, count: int) -> Array:
    """The rows `start`, then those times `matrix`, and so on, `count` times in all."""
    path = [start]
    for _ in range(_LEAP - 1):
        path.append(path[-1] @ matrix)
    path, matrix = [np.concatenate(path)], np.linalg.matrix_power(matrix, _LEAP)
    for _ in range(count // _LEAP):
        path.append(path[-1] @ matrix)
    return np.concatenate(path)[: count * len(start)]


class Skeleton:
    """Keeps dates that are `spacing` * date^1.5 apart, or all of them if `spacing` is 0.

    It ends the sequence when the rest is known within the `tolerance`. Like every miss, that is a
    share of the lane's spread at the first date.

    Attributes:
        dates: The dates kept so far, counted from 0.
        complete: Whether it needs no further dates, up to the `horizon`.
    """

    def __init__(self, sketch: Sketch, horizon: int, spacing: float, tolerance: float) -> None:
        self.dates, self.complete = list[int](), horizon <= 0
        self._horizon, self._spacing, self._tolerance = horizon, spacing, tolerance
        self._sketch, self._samples = sketch, list[Array]()
        self._next_kept, self._next_try = 0, _FIRST_TRY if spacing else horizon
        self._tail = np.empty((0, 0))  # For each later date and lane, the last vectors' weights.

    def record(self, vectors: Array) -> bool:
        """Note the next date's `vectors`, on axes (entry, lane). Must that date be kept?"""
        date, sample = len(self._samples), self._sketch(vectors)
        if not date:
            spread = self._sketch.spread(sample) + 1e-6 * np.linalg.norm(sample, axis=1)
            self._scale = 1 / np.where(spread > 1e-150, spread, 1.0)
        self._samples.append(np.multiply(sample, self._scale[:, None], order="C"))
        if date > self._next_try and self.dates[-1] == date - 1 and self._extrapolate():
            self.complete = True
            return False
        self.complete = date + 1 >= self._horizon
        if kept := date == self._next_kept or self.complete:
            self.dates.append(date)
            self._next_kept += max(round(self._spacing * date**1.5), 1)
        return kept

    def grows(self) -> bool:
        """Whether the sequence ends far larger than it began. One that was cut short does not."""
        if len(self._samples) < max(self._horizon, 60):
            return False
        sizes = self._sketch.spread(np.array(self._samples)) / self._scale
        early = sizes[: len(sizes) // 2].max(axis=0)
        return not (sizes[-10:].max(axis=0) <= 2 * early + 1e-9).all()

    def _stacked(self, dates: list[int]) -> Array:
        return np.concatenate([self._samples[date] for date in dates])

    def _extrapolate(self) -> bool:
        """Whether a small matrix can take the last kept date to the horizon.

        At each step it drops the part of A's image that leaves the span, and those parts add up.
        """
        last, lanes = self.dates[-1], len(self._scale)
        dates = [x for x in self.dates if x >= _FORGOTTEN * last]
        images = self._stacked([x + 1 for x in dates])
        if not np.isfinite(images.sum()):
            return False
        span = _Span(self._stacked(dates))
        known, rest = span.resolve(np.concatenate([self._samples[last], images]))
        dropped, miss = span.recipe @ rest[lanes:], np.inf
        with np.errstate(all="ignore"):
            path = _powers(known[:lanes], span.recipe @ known[lanes:], self._horizon - last)
            if span.credible and np.sum(path[-lanes:] ** 2) <= 2 * np.sum(path[:lanes] ** 2):
                squares = np.abs(np.sum(path @ (dropped @ dropped.T) * path, axis=1))
                miss = np.sqrt(squares.reshape(-1, lanes).sum(axis=0).max()) / self._tolerance
        if miss <= 1:
            self._tail = path[lanes:] @ span.recipe
            return True
        # The miss seldom falls faster than by a factor of e in 7 dates.
        self._next_try = last + int(np.clip(7 * np.log(np.fmin(miss, 1e9)), last / 12, 2 * last))
        return False

    def fit(self) -> tuple[Array | None, float]:
        """By (date, lane), the weight of each (kept date, lane); and the largest miss among them.

        There are no weights if all dates were kept.
        """
        if len(self.dates) >= self._horizon:
            return None, 0.0
        lanes, count, miss = len(self._scale), len(self.dates), 0.0
        weights = np.zeros((self._horizon, lanes, count * lanes))
        weights[self.dates] = np.eye(count * lanes).reshape(count, lanes, -1)
        if skipped := sorted(set(range(self.dates[-1])) - set(self.dates)):
            kept, between = self._stacked(self.dates), self._stacked(skipped)
            if not np.isfinite(between.sum() + kept.sum()):
                return None, np.inf
            known, rest = (span := _Span(kept)).resolve(between)
            miss = np.sqrt(np.einsum("kc,kc->k", rest, rest).max()) if span.credible else np.inf
            weights[skipped] = (known @ span.recipe).reshape(len(skipped), lanes, -1)
        if len(self._tail):
            later = weights[self.dates[-1] + 1 :, :, -self._tail.shape[1] :]
            later[:] = self._tail.reshape(later.shape)
        weights *= np.tile(self._scale, count) / self._scale[:, None]
        return weights, miss
