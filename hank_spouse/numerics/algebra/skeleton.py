"""Represent the long sequence x, Ax, A²x, ... of large arrays by a few of its early members.

The members change ever more slowly, so all of their lanes lie close to the span of those at ever
wider spaced dates. Once A maps that span into itself, closely enough for the rest of the sequence,
a small matrix stands in for A and no more products are needed. This is the dynamic mode
decomposition (Schmid 2010). A sample of the coordinates is enough to find the combinations, and to
measure how close they are.
"""

import numpy as np
from scipy import linalg

from ..compiled import Array

_FIRST_TRY = 30  # The first date at which the small matrix is tried.
_FORGOTTEN = 0.25  # It is fitted to the kept dates beyond this share of the way so far.
_LEAP = 8  # Dates that the small matrix is applied to at once.
_FAINT = 1e-8  # Shorter directions are left out of a span: their weights would magnify rounding.


def _triangle(vectors: Array) -> Array:
    """An upper triangle whose columns have the same inner products as the `vectors`."""
    if not (size := min(vectors.shape)):
        return np.empty((0, len(vectors)))
    return np.triu(linalg.lapack.dgeqrt(min(size, 16), vectors.T)[0][:size])


def _span(vectors: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span the `vectors`, and the matrix that makes them from those."""
    r, order = linalg.qr(_triangle(vectors), mode="r", pivoting=True, check_finite=False)
    rank = int(np.sum(np.abs(r.diagonal()) > _FAINT))
    recipe = np.zeros((rank, len(vectors)))
    recipe[:, order[:rank]] = np.linalg.inv(r[:rank, :rank]).T
    return recipe @ vectors, recipe


def _credible(basis: Array) -> bool:
    """With nearly as many directions as coordinates, anything would seem to lie in a span."""
    return 2 * len(basis) <= basis.shape[1]


class Skeleton:
    """Keeps dates that are `spacing` times the date apart, or all of them if that is 0.

    It ends the sequence when the rest is known within the `tolerance`. Like every miss, that is a
    root mean square over the sample, as a share of the lane's spread at the first date.

    Attributes:
        dates: The dates kept so far, counted from 0.
        complete: Whether it needs no further dates, up to the `horizon`.
    """

    def __init__(self, horizon: int, spacing: float, tolerance: float) -> None:
        self.dates, self.complete = list[int](), horizon <= 0
        self._horizon, self._spacing, self._tolerance = horizon, spacing, tolerance
        self._samples: list[Array] = []  # On axes (lane, coordinate).
        self._next_kept, self._next_try = 0, _FIRST_TRY if spacing else horizon
        self._tail = np.empty((0, 0))  # For each later date and lane, the last vectors' weights.

    def record(self, sample: Array) -> bool:
        """Note the next date's `sample`, on axes (coordinate, lane). Must that date be kept?"""
        date = len(self._samples)
        if not date:
            spread = sample.std(axis=0) + 1e-6 * np.abs(sample).max(axis=0)
            self._scale = 1 / (np.sqrt(len(sample)) * np.where(spread > 1e-150, spread, 1.0))
        self._samples.append(np.multiply(sample.T, self._scale[:, None], order="C"))
        if date > self._next_try and self.dates[-1] == date - 1 and self._extrapolate():
            self.complete = True
            return False
        self.complete = date + 1 >= self._horizon
        if kept := date == self._next_kept or self.complete:
            self.dates.append(date)
            self._next_kept += max(round(self._spacing * date), 1)
        return kept

    def _stacked(self, dates: list[int]) -> Array:
        return np.concatenate([self._samples[date] for date in dates])

    def _extrapolate(self) -> bool:
        """Whether a small matrix can take the last kept date to the horizon.

        At each step it drops the part of A's image that leaves the span, and those parts add up.
        """
        last, lanes = self.dates[-1], len(self._scale)
        dates = [x for x in self.dates if x >= _FORGOTTEN * last]
        images = self._stacked([x + 1 for x in dates])
        if not np.isfinite(images).all():
            return False
        basis, recipe = _span(self._stacked(dates))
        images = recipe @ images
        small, path = images @ basis.T, np.empty((self._horizon - last, lanes, len(basis)))
        images -= small @ basis
        path[0] = self._samples[last] @ basis.T
        with np.errstate(all="ignore"):
            flat, leap = path.reshape(len(path) * lanes, -1), _LEAP * lanes
            for k in range(1, min(_LEAP, len(path))):
                np.matmul(path[k - 1], small, out=path[k])
            small = np.linalg.matrix_power(small, _LEAP)
            for k in range(leap, len(flat), leap):
                flat[k : k + leap] = (flat[k - leap : k] @ small)[: len(flat) - k]
            dropped = np.sum((flat @ _triangle(images).T) ** 2, axis=1)
            miss = np.sqrt(dropped.reshape(-1, lanes).sum(axis=0).max()) / self._tolerance
            fades = np.sum(path[-1] ** 2) <= 2 * np.sum(path[0] ** 2)
        if miss <= 1 and fades and _credible(basis):
            self._tail = flat[lanes:] @ recipe
            return True
        # The miss seldom falls faster than by a factor of e in 7 dates.
        self._next_try = last + int(min(7 * np.log1p(np.fmin(miss, 1e9)), last))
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
            if not np.isfinite(kept).all():
                return None, np.inf
            basis, recipe = _span(kept)
            known = between @ basis.T
            between -= known @ basis
            miss = np.sqrt((between**2).sum(axis=1).max()) if _credible(basis) else np.inf
            weights[skipped] = (known @ recipe).reshape(len(skipped), lanes, -1)
        if len(self._tail):
            later = weights[self.dates[-1] + 1 :, :, -self._tail.shape[1] :]
            later[:] = self._tail.reshape(later.shape)
        weights *= np.tile(self._scale, count) / self._scale[:, None]
        return weights, miss
