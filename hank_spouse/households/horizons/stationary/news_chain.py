"""Fake news when every period is the same, so that one chain of news serves every date.

In all but the smallest problems, a `Skeleton` cuts short that chain and the chain of expectations,
and selects the dates at which their product is formed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ....errors import SolverError
from ....numerics.algebra.product_kernels import MOST_LANES
from ....numerics.algebra.products import Stack, inner
from ....numerics.algebra.skeleton import Skeleton, Sketch
from ....numerics.compiled import Array
from ....numerics.threads import each, without_blas_threads
from ....progress import progress
from ...period.cross_section import CrossSection
from ..fake_news import Impact, accumulate, utility_unit

# Multiplications in the full product, below which all dates are used, or closer ones than usual.
_SMALL, _MEDIUM = 2e8, 1e11

Input = TypeVar("Input")
Result = TypeVar("Result")


class _Plan(NamedTuple):
    """A skeleton's first `spacing`, and its tolerances `between` its dates and `beyond` them."""

    spacing: float
    between: float
    beyond: float


# A choice between options magnifies an error in its values, and most where few states share the
# mass. Each plan keeps a Jacobian within about 1e-5 of its peak.
_WIDE, _CLOSE, _SMOOTH = _Plan(0.011, 3e-6, 1e-6), _Plan(0.003, 1e-6, 3e-7), _Plan(0.01, 5e-5, 3e-6)


class Step(NamedTuple):
    """One date's `news` by (entry, lane), and the changes in outputs and mass that it `gives`.

    Both hold only until the next step.
    """

    news: Array
    gives: Callable[[], tuple[Array, Array]]


def in_pairs(weights: Array, slopes: Array, section: CrossSection) -> tuple[Array, Array]:
    """`NewsChain._entries` for a level and a slope at each point, whatever the units of money.

    A slope's change is relative. A level's is in the `section`'s `utility_unit`.
    """
    levels = weights / utility_unit(section)
    return np.column_stack([levels, weights / slopes]).ravel(), np.tile([1, 0], len(weights))


def _groups(count: int) -> list[slice]:
    size = -(-count // -(-count // MOST_LANES))
    return [slice(first, first + size) for first in range(0, count, size)]


def _expanded(rows: Array, weights: Array | None, exact: int, lanes: int, lane: int) -> Array:
    """From `rows` by (kept date, lane) to one lane's by date. The first `exact` have no weights."""
    if weights is None:
        return rows[lane::lanes]
    out = np.empty((exact + len(weights), rows.shape[1]))
    out[:exact] = rows[lane : exact * lanes : lanes]
    np.matmul(weights[:, lane], rows[exact * lanes :], out=out[exact:])
    return out


class NewsChain(ABC, Generic[Input]):
    """The algorithm, for a subclass that gives its steps.

    Args:
        masses: The distribution, in parts with axes (state, option or access, assets). Their
            points, one part after another, are those on which the chains meet.
        by_closing: The next period's outputs, on axes (closing point, output).
    """

    chooses = True  # Whether anyone chooses between options.

    def __init__(self, where: str, masses: Sequence[Array], by_closing: Array) -> None:
        self.where, self.by_closing, self._assets = where, by_closing.T.copy(), masses[-1].shape[2]
        self._mass = np.concatenate([x.ravel() for x in masses]).clip(min=0)
        self.size = len(self._mass)
        # News moves mass only to the points that have some, and to their neighbours.
        held = [np.pad(x > 1e-12 * x.max(), ((0, 0), (0, 0), (1, 1))) for x in masses]
        self._reachable = np.concatenate(
            [(x[..., :-2] | x[..., 1:-1] | x[..., 2:]).ravel() for x in held]
        )

    @abstractmethod
    def _impacts(self, inputs: Sequence[Input], lagged: bool) -> Impact:
        """The inputs' impacts as lanes."""

    @abstractmethod
    def _news(self, lagged: Impact, impact: Impact) -> Iterator[Step]:
        """News of each date from 0 on. Before date 2, only what it gives is read."""

    @abstractmethod
    def _entries(self, weights: Array) -> tuple[Array, Array]:
        """From `weights` by closing point to weights by entry of the news, and which are levels."""

    @abstractmethod
    def _expectations(self, first: Array) -> Iterator[Array]:
        """Outputs from date 2 on, by (point, lane). `first` has those of date 1."""

    def _drawn(self, closing: Array) -> Array:
        """From lanes of closing mass, to axes (point, lane)."""
        return closing

    @without_blas_threads()
    def jacobians(self, inputs: Sequence[Input], horizon: int, size: int) -> list[list[Array]]:
        """J[output][input][t, s]. A problem of a larger `size` keeps fewer dates."""
        rows: list[list[Array]] = [[] for _ in self.by_closing]
        work, self.horizon = size * len(inputs) * len(rows) * horizon**2, horizon
        self._exact = work < _SMALL
        self._plan = _CLOSE if work < _MEDIUM else _WIDE
        self._plan = self._plan if self.chooses else _SMOOTH
        with progress(f"{self.where}: Jacobians") as self._advance:
            for group in _groups(len(inputs)):
                for row, matrices in zip(rows, self._matrices(inputs[group]), strict=True):
                    row.extend(matrices)
        return rows

    def _points(self, impacts: Sequence[Impact]) -> tuple[Array, Array]:
        """The closing points that news reaches, and the weight of an error at each point.

        It is large where there is much mass, or where an input moves much.
        """
        reached, roots = self._reachable.copy(), np.sqrt(self._mass)
        weights = self._mass / self._mass.sum() + roots / roots.sum()
        for closing in (x.closing for x in impacts if x.closing.any()):
            moved = np.abs(self._drawn(closing).T, order="C")
            moved /= moved.sum(axis=1, keepdims=True) + 1e-300
            reached |= moved.max(axis=0) > 1e-13
            weights += moved.mean(axis=0)
        return np.flatnonzero(reached), np.sqrt(weights)

    def _matrices(self, inputs: Sequence[Input]) -> Iterator[list[Array]]:
        """Each output's Jacobians in these inputs."""
        lagged, impact = self._impacts(inputs, True), self._impacts(inputs, False)
        reached, weights = self._points([lagged, impact])
        follow = partial(self._changes, lagged, impact, reached)
        sketch = Sketch(*self._entries(weights), len(inputs))
        (changes, early), news = self._refined(follow, sketch)
        del lagged, impact, follow
        for group in _groups(len(self.by_closing)):
            first = self.by_closing[group]
            sketch = Sketch(weights, np.ones(self.size), len(first))
            late, rows = self._refined(partial(self._products, first, reached, changes), sketch)
            kept = np.concatenate([*early[:, group], *late])
            of_output = partial(self._of_output, kept, rows, news, len(inputs), len(first))
            yield from each(of_output, range(len(first)))

    def _of_output(
        self, kept: Array, rows: Array | None, news: Array | None, inputs: int, lanes: int, k: int
    ) -> list[Array]:
        """The k-th output's Jacobians, from F at the `kept` dates and the chains' weights."""
        by_date = _expanded(kept, rows, 2, lanes, k)[: self.horizon].T
        # Each is the transpose of F, whose rows are the dates s from -1 on.
        return [accumulate(_expanded(by_date, news, 3, inputs, i).T.copy()) for i in range(inputs)]

    def _refined(
        self, follow: Callable[[Skeleton], Result], sketch: Sketch
    ) -> tuple[Result, Array | None]:
        """`follow` a chain at ever closer dates, until their weights give those between them."""
        spacing = 0.0 if self._exact else self._plan.spacing
        spacing *= 0.85 if self.chooses and sketch.lanes < 6 else 1  # Few lanes span less.
        while True:
            skeleton = Skeleton(sketch, self.horizon - 2, spacing, self._plan.beyond)
            result = follow(skeleton)
            weights, miss = skeleton.fit()
            if miss <= self._plan.between:
                return result, weights
            del result
            spacing /= 2

    def _changes(
        self, lagged: Impact, impact: Impact, reached: Array, skeleton: Skeleton
    ) -> tuple[Stack, Array]:
        """The changes in the closing mass, for news of dates -1, 0 and 1 and of those kept.

        It also returns their effect on the outputs of dates 0 and 1, by (date, output, change).
        """
        vectors, early = Stack(reached), []

        def keep(now: Array, closing: Array) -> None:
            early.append((now, inner(self.by_closing, closing)))
            vectors.append(self._drawn(closing))

        keep(lagged.outputs, lagged.closing)
        for s, (news, gives) in enumerate(self._news(lagged, impact)):
            if s < 2 or skeleton.record(news):
                keep(*gives())
            self._advance()
            if s + 1 >= min(self.horizon, 2) and skeleton.complete:
                break
        if skeleton.grows():  # On a coarse grid, a jump can feed on its own cell.
            raise SolverError(
                f"{self.where}: on this grid of {self._assets} asset points, the effect of news "
                "grows with its distance, so there is no Jacobian. Use more asset points."
            )
        return vectors, np.concatenate(early, axis=-1)

    def _products(
        self, first: Array, reached: Array, changes: Stack, skeleton: Skeleton
    ) -> list[Array]:
        """F's rows at the kept dates from 2 on, in blocks with axes (date and output, change)."""
        batch, chain, blocks = Stack(reached), self._expectations(first), []
        while not skeleton.complete:
            if skeleton.record(expected := next(chain)):
                batch.append(expected)
            if batch and (skeleton.complete or batch.full):
                blocks.append(batch @ changes)
                batch.clear()
            self._advance()
        return blocks
