"""Fake news when every period is the same, so that one chain of news serves every date.

The product of expectation vectors and changes in the distribution is the costliest step, so a
large problem forms it only at the dates that a `Skeleton` selects.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ....errors import SolverError
from ....numerics.algebra.product_kernels import MOST_LANES, gather_lanes
from ....numerics.algebra.products import inner
from ....numerics.algebra.skeleton import Skeleton
from ....numerics.compiled import Array
from ....progress import progress
from ..fake_news import Impact, accumulate

_BATCH = 128  # Expectation vectors per matrix product.
_SAMPLE = 300  # Points at which a skeleton sees each vector.
# Multiplications in the full product, below which all dates are used, or closer ones than usual.
_SMALL, _MEDIUM = 3e9, 1e11
# A skeleton's (spacing, tolerance). An error in the news is still a feasible policy, but one in
# expectations breaks Walras' law.
_NEWS, _EXPECTATIONS = (0.011, 1e-3), (0.009, 3e-5)

Result = TypeVar("Result")
Input = TypeVar("Input")


class News(NamedTuple):
    """News of one date: a `sample` of it, and the `changes` in outputs and in the closing mass."""

    sample: Array | None
    changes: tuple[Array, Array] | None


def _groups(count: int) -> list[slice]:
    size = -(-count // -(-count // MOST_LANES))
    return [slice(first, first + size) for first in range(0, count, size)]


class NewsChain(ABC, Generic[Input]):
    """The algorithm, for a subclass that gives its steps.

    Args:
        masses: The distribution, in parts with axes (state, option or access, assets). Their
            points, one part after another, are those on which the chains meet.
        by_closing: The next period's outputs, on axes (closing point, output).
    """

    spacing = 1.0  # The share of the usual distance between kept dates that is tried first.

    def __init__(self, where: str, masses: Sequence[Array], by_closing: Array) -> None:
        self.where, self.by_closing, self._assets = where, by_closing.T.copy(), masses[-1].shape[2]
        weights = np.sqrt(np.concatenate([x.ravel() for x in masses]).clip(min=0))
        self.size = len(weights)
        self.points = np.random.default_rng(0).choice(self.size, _SAMPLE, p=weights / weights.sum())
        # News moves mass only to the points that have some, and to their neighbours.
        held = [np.pad(x > 1e-16 * x.max(), ((0, 0), (0, 0), (1, 1))) for x in masses]
        self.reachable = np.concatenate(
            [(x[..., :-2] | x[..., 1:-1] | x[..., 2:]).ravel() for x in held]
        )

    @abstractmethod
    def _impacts(self, inputs: Sequence[Input], lagged: bool) -> Impact:
        """The inputs' impacts as lanes."""

    @abstractmethod
    def _news(self, lagged: Impact, impact: Impact, dates: Collection[int]) -> Iterator[News]:
        """News of each date from 0 on, with samples from date 2 and changes at the `dates`."""

    @abstractmethod
    def _expectations(self, first: Array) -> Iterator[tuple[Array, Array]]:
        """Outputs from date 2 on by (point, lane), with samples. `first` has those of date 1."""

    def _drawn(self, closing: Array) -> Array:
        """From lanes of closing mass, to axes (point, lane)."""
        return closing

    def jacobians(self, inputs: Sequence[Input], horizon: int, size: int) -> list[list[Array]]:
        """J[output][input][t, s]. A problem of a larger `size` keeps fewer dates."""
        rows: list[list[Array]] = [[] for _ in self.by_closing]
        groups, work = _groups(len(inputs)), size * len(inputs) * len(rows) * horizon**2
        self.horizon = horizon
        self.coarseness = 0.0 if work < _SMALL else 0.25 if work < _MEDIUM else 1.0
        steps = len(groups) * horizon * (1 + len(_groups(len(rows))))
        with progress(f"{self.where}: Jacobians", steps) as self.advance:
            for group in groups:
                for row, matrices in zip(rows, self._fake_news(inputs[group]), strict=True):
                    row.extend(accumulate(matrices))
        return rows

    def _refined(
        self, compute: Callable[[Skeleton], Result], spacing: float, tolerance: float
    ) -> tuple[Skeleton, Result]:
        """`compute` on ever closer dates, until the dates between them are within `tolerance`."""
        while True:
            skeleton = Skeleton(self.horizon, self.coarseness * self.spacing * spacing)
            result = compute(skeleton)
            if skeleton.fit() <= tolerance:
                return skeleton, result
            del result
            spacing /= 2

    def _fake_news(self, inputs: Sequence[Input]) -> Iterator[Array]:
        """Each output's F, on axes (input, t, s + 1)."""
        lagged, impact = self._impacts(inputs, True), self._impacts(inputs, False)
        of_news = partial(self._changes, lagged, impact)
        news, (early, reached, changes) = self._refined(of_news, *_NEWS)
        for group in _groups(len(self.by_closing)):
            compute = partial(self._products, self.by_closing[group], reached, changes)
            rows, late = self._refined(compute, *_EXPECTATIONS)
            kept = np.concatenate([early[:, group], *late])
            by_input = np.moveaxis(kept, -1, 0)
            foreseen = [news.expand(i, x[..., 1:]) for i, x in enumerate(by_input)]
            wide = np.concatenate([by_input[..., :1], np.array(foreseen)], axis=-1)
            for lane in range(wide.shape[2]):
                yield rows.expand(lane, wide[:, :, lane].swapaxes(1, 2)).swapaxes(1, 2).copy()

    def _changes(
        self, lagged: Impact, impact: Impact, skeleton: Skeleton
    ) -> tuple[Array, Array, Array]:
        """F's first two rows, the points that news reaches, and their mass by (s, input, point)."""
        outputs, inputs = impact.outputs.shape
        early = np.empty((2, outputs, len(skeleton.dates) + 1, inputs))
        gained = self.reachable.copy()
        for closing in (x.closing for x in (lagged, impact) if x.closing.any()):
            moved = np.abs(self._drawn(closing))
            gained |= (moved > 1e-13 * moved.max(axis=0)).any(axis=1)
        reached = np.flatnonzero(gained)
        changes = np.empty((len(skeleton.dates) + 1, inputs, len(reached)))
        for k, (now, closing) in enumerate(self._kept(lagged, impact, skeleton)):
            early[:, :, k] = now, inner(self.by_closing, closing)
            gather_lanes(self._drawn(closing), reached, changes[k])
        return early[: self.horizon], reached, changes

    def _kept(
        self, lagged: Impact, impact: Impact, skeleton: Skeleton
    ) -> Iterator[tuple[Array, Array]]:
        """For news of date -1 and of each kept date: the changes in outputs and closing mass."""
        yield lagged.outputs, lagged.closing
        sizes = []
        for sample, changes in islice(self._news(lagged, impact, skeleton.dates), self.horizon):
            if sample is not None:
                skeleton.record(sample)
                sizes.append(np.abs(sample).max(axis=0))
            if changes:
                yield changes
            self.advance()
        # Distant news must fade. On a coarse grid, a jump can instead feed on its own cell.
        half = len(sizes) // 2
        if half >= 30 and not (np.max(sizes[-10:], 0) <= 2 * np.max(sizes[:half], 0) + 1e-9).all():
            raise SolverError(
                f"{self.where}: on this grid of {self._assets} asset points, the effect of news "
                "grows with its distance, so there is no Jacobian. Use more asset points."
            )

    def _products(
        self, first: Array, reached: Array, changes: Array, skeleton: Skeleton
    ) -> list[Array]:
        """F's rows at the kept dates from 2 on, in blocks with axes (t, output, s + 1, input)."""
        lanes, dates = len(first), range(2, self.horizon)
        batch, used, blocks = np.empty((_BATCH // lanes, lanes, len(reached))), 0, []
        for t, (expected, sample) in zip(dates, self._expectations(first), strict=False):
            skeleton.record(sample)
            if t in skeleton.dates:
                gather_lanes(expected, reached, batch[used])
                used += 1
            if used == len(batch) or t == self.horizon - 1:
                rows = batch[:used].reshape(used * lanes, -1)
                product = rows @ changes.reshape(-1, len(reached)).T
                blocks.append(product.reshape(used, lanes, *changes.shape[:2]))
                used = 0
            self.advance()
        return blocks
