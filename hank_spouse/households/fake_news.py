"""Household Jacobians by the fake-news algorithm (Auclert, Bardóczy, Rognlie and Straub 2021).

Entry (t, s) of the fake-news matrix F is the effect at date t of news at date 0, withdrawn at
date 1, that an input will change at date s. F is a product of expectation vectors (t) and
changes in the distribution (s). Both are iterated exactly. Their product is the costliest step,
so a large problem forms it only at the dates that a `Skeleton` selects.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from ..errors import SolverError
from ..numerics.compiled import Array
from ..numerics.product_kernels import MOST_LANES, gather_lanes
from ..numerics.products import Mixer, inner, side_by_side
from ..numerics.skeleton import Skeleton
from ..progress import progress
from .linear import Direction, Linearised
from .steady import Steady

_BATCH = 128  # Expectation vectors per matrix product.
_SAMPLE = 300  # Points at which a skeleton sees each vector.
# Multiplications in the full product, below which all dates are used, or closer ones than usual.
_SMALL, _MEDIUM = 3e9, 1e11
# A skeleton's (spacing, tolerance). An error in the news is still a feasible policy, but one in
# expectations breaks Walras' law.
_NEWS, _EXPECTATIONS = (0.011, 1e-3), (0.009, 3e-5)

Found = TypeVar("Found")


def jacobians(
    steady: Steady, inputs: Sequence[Direction], outputs: Sequence[str], horizon: int,
    *, every_date: bool = False,
) -> dict[str, dict[Direction, Array]]:  # fmt: skip
    """J[output][input][t, s], the derivative of the output at date t in the input at date s."""
    found: dict[str, dict[Direction, Array]] = {name: {} for name in outputs}
    groups = _groups(len(inputs))
    work = steady.policy.values[0].size * len(inputs) * len(outputs) * horizon**2
    steps = len(groups) * horizon * (1 + len(_groups(len(outputs))))
    with progress(f"{steady.problem.name}: Jacobians", steps) as advance:
        coarseness = 0.0 if every_date or work < _SMALL else 0.25 if work < _MEDIUM else 1.0
        news = _FakeNews(steady, list(outputs), horizon, coarseness, advance)
        for group in groups:
            for output, matrices in zip(outputs, news.matrices(inputs[group]), strict=True):
                for t in range(1, horizon):
                    matrices[:, t, 1:] += matrices[:, t - 1, :-1]
                found[output].update(zip(inputs[group], matrices, strict=True))
    return found


def _groups(count: int) -> list[slice]:
    size = -(-count // -(-count // MOST_LANES))
    return [slice(first, first + size) for first in range(0, count, size)]


class _FakeNews:
    def __init__(
        self, steady: Steady, outputs: list[str], horizon: int, coarseness: float,
        advance: Callable[[], object],
    ) -> None:  # fmt: skip
        self.linear, self.outputs, self.horizon = Linearised(steady), outputs, horizon
        self.coarseness, self.advance = coarseness, advance
        self.risk, self.beta = steady.primitives.risk, steady.primitives.beta
        self.shape, self.size = steady.chosen.shape, steady.policy.values[0].size
        self.draw = Mixer(self.risk.access.T)
        parts = zip(*(self.linear.output(name) for name in outputs), strict=True)
        self.by_decisions, self.by_closing = (np.array(part) for part in parts)
        weights = np.sqrt(self.draw(steady.closing, 1).clip(min=0)).ravel()
        self.points = np.random.default_rng(0).choice(self.size, _SAMPLE, p=weights / weights.sum())
        self.slopes = steady.policy.values[1].ravel()[self.points, None]

    def _refined(
        self, compute: Callable[[Skeleton], Found], spacing: float, tolerance: float
    ) -> tuple[Skeleton, Found]:
        """`compute` on ever closer dates, until the dates between them are within `tolerance`."""
        while True:
            skeleton = Skeleton(self.horizon, self.coarseness * spacing)
            found = compute(skeleton)
            if skeleton.fit() <= tolerance:
                return skeleton, found
            del found
            spacing /= 2

    def matrices(self, inputs: Sequence[Direction]) -> Iterator[Array]:
        """Each output's F, on axes (input, t, s)."""
        news, (early, reached, changes) = self._refined(partial(self._changes, inputs), *_NEWS)
        for group in _groups(len(self.outputs)):
            compute = partial(self._products, self.by_closing[group], reached, changes)
            rows, late = self._refined(compute, *_EXPECTATIONS)
            kept = np.concatenate([early[:, group], *late])
            wide = np.array([news.expand(i, kept[..., i]) for i in range(len(inputs))])
            for lane in range(wide.shape[2]):
                yield rows.expand(lane, wide[:, :, lane].swapaxes(1, 2)).swapaxes(1, 2).copy()

    def _changes(
        self, inputs: Sequence[Direction], skeleton: Skeleton
    ) -> tuple[Array, Array, Array]:
        """F's first two rows, the points that news reaches, and their mass by (s, input, point)."""
        early = np.empty((2, len(self.outputs), len(skeleton.dates), len(inputs)))
        for k, (now, closing) in enumerate(self._news(inputs, skeleton)):
            early[:, :, k] = now, inner(self.by_closing, closing)
            # Summing over last period's option leaves shorter vectors, by access state.
            moved = self.draw(closing.reshape(*self.shape, -1), 1).reshape(self.size, -1)
            if k == 0:
                gained = (np.abs(moved) > 1e-13 * np.abs(moved).max(axis=0)).any(axis=1)
                reached = np.flatnonzero(gained | (self.draw(self.linear.reachable, 1).ravel() > 0))
                changes = np.empty((len(skeleton.dates), len(inputs), len(reached)))
            gather_lanes(moved, reached, changes[k])
        return early[: self.horizon], reached, changes

    def _news(
        self, inputs: Sequence[Direction], skeleton: Skeleton
    ) -> Iterator[tuple[Array, Array]]:
        """For news of each kept date: the change in outputs, and in the closing mass."""
        linear, (states, options, points) = self.linear, self.shape
        impacts = (linear.impact(name, self.outputs, self.by_decisions) for name in inputs)
        values, later, closing, now = (side_by_side(part) for part in zip(*impacts, strict=True))
        yield now, closing
        by_later = np.array([row @ linear.forward.first for row in self.by_decisions])
        later = later.reshape(states, options, 2 * points, -1)
        later += self.beta * self.risk.expect(values.reshape(states, -1, *later.shape[2:]))
        sizes = []
        mixer, discounted = linear.unmixed, Mixer(self.beta * self.risk.access)
        for s in range(1, self.horizon):
            if s > 1:
                skeleton.record(sample := self._sample_values(later))
                sizes.append(np.abs(sample).max(axis=0))
            if s in skeleton.dates:
                yield inner(by_later, later), linear.forward(mixer, later)
            later = linear.backward(mixer, later, overwrite=True)
            later = self.risk.expect_states(later, overwrite=True)
            if s == 1:
                by_later = self.draw(by_later.reshape(-1, options, 2 * points), 1)
                mixer, by_later = discounted, self.beta * by_later.reshape(len(self.outputs), -1)
            self.advance()
        # Distant news must fade. On a coarse grid, a jump can instead feed on its own cell.
        half = len(sizes) // 2
        if half >= 30 and not (np.max(sizes[-10:], 0) <= 2 * np.max(sizes[:half], 0) + 1e-9).all():
            raise SolverError(
                f"{linear.problem.name}: on this grid of {points} asset points, the effect of news "
                "grows with its distance, so there is no Jacobian. Use more asset points."
            )

    def _sample_values(self, values: Array) -> Array:
        level, slope = values.reshape(self.size, 2, -1)[self.points].swapaxes(0, 1)
        return np.concatenate([level - level.mean(axis=0), slope / self.slopes])

    def _products(
        self, first: Array, reached: Array, changes: Array, skeleton: Skeleton
    ) -> list[Array]:
        """F's rows at the kept dates from 2 on, in blocks with axes (t, output, s, input)."""
        mixer, access, lanes = self.linear.unmixed, Mixer(self.risk.access), len(first)
        expected = side_by_side(first).reshape(*self.shape, lanes)
        batch, used, blocks = np.empty((_BATCH // lanes, lanes, len(reached))), 0, []
        for t in range(2, self.horizon):
            expected = self.linear.expect(mixer, expected, overwrite=t > 2)
            expected, mixer = self.risk.expect_states(expected, overwrite=True), access
            sample = expected.reshape(self.size, lanes)[self.points]
            skeleton.record(sample - sample.mean(axis=0))
            if t in skeleton.dates:
                gather_lanes(expected.reshape(self.size, lanes), reached, batch[used])
                used += 1
            if used == len(batch) or t == self.horizon - 1:
                product = (
                    batch[:used].reshape(used * lanes, -1) @ changes.reshape(-1, len(reached)).T
                )
                blocks.append(product.reshape(used, lanes, *changes.shape[:2]))
                used = 0
            self.advance()
        return blocks
