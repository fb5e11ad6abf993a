"""Exact derivatives of the saving step in its continuation, as the entries of sparse matrices.

Points are flattened (row, assets). The continuation interleaves its value and its slope, so that
point p has columns 2p and 2p + 1. Saving depends on it through the knots of the saving rule.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..algebra.products import Entries
from ..compiled import Array
from . import curves
from .envelope import STEEPEST
from .saving import LEAST, Budget, Grids, Saving


def _cells(held: Array, breaks: Array) -> Array:
    """The width of each node's cell, as `envelope.split` sees it."""
    pieces = np.split(held, breaks + 1, axis=-1)
    widths = [np.gradient(x, axis=-1) if x.shape[-1] > 1 else np.ones(x.shape) for x in pieces]
    return np.concatenate(widths, axis=-1)


class SavingSlopes:
    """Derivatives of a traced `saving.solve`. `extras` are those of each of the `budgets`.

    Attributes:
        value, marginal, saving: How each moves, at each node, with the continuation.
        lottery: The mean at each node of values at the saving levels.
    """

    def __init__(
        self,
        continuation: Array,
        budgets: Sequence[Budget],
        extras: Sequence[Array],
        grids: Grids,
        step: Saving,
    ) -> None:
        self._budgets, self._choices, self._trace = budgets, grids.choices, step.trace
        self._future, self._slope = continuation.reshape(2, -1)
        lottery, (rows, nodes), gross = step.lottery, step.saving.shape, budgets[0].gross
        held, returns = np.tile(grids.held, (rows, 1)), np.full((rows, nodes), gross)
        self._income, self._floor = np.empty((2, rows))
        for budget, extra in zip(budgets, extras, strict=True):
            self._income[budget.rows], self._floor[budget.rows] = budget.income, budget.floor
            if len(extra):
                held[budget.rows] += extra[:, 0] / gross
                returns[budget.rows] += extra[:, 1]

        # From here on, arrays have one entry for each branch of the lottery.
        self._used = used = np.arange(lottery.node.shape[1]) < lottery.used[:, None]
        row = np.repeat(np.arange(rows), lottery.used)
        self._split = len(row) > rows * nodes  # Whether some cell holds a jump.
        self._share, self._place, target = (
            x[used] for x in (lottery.share, lottery.place, lottery.target)
        )
        self._origin, self._node = row * len(grids.choices), row * nodes + lottery.node[used]
        self._low, self._width = self._origin + target, np.diff(grids.choices)[target]
        saved, assets = grids.choices[target] + self._place * self._width, held.ravel()[self._node]
        cash, floor = self._income[row] + gross * assets, self._floor[row]
        spent = np.maximum(cash - saved, floor + LEAST)
        utility, marginal = self._by_budget(curves.utilities, row, spent)
        curvature = 1 / self._by_budget(curves.spending_slopes, row, marginal)[0]

        free = (grids.choices[0] < saved) & (saved < grids.choices[-1])
        free &= saved - grids.choices[0] < (1 - 2e-6) * (cash - floor - grids.choices[0])
        for j in grids.choice_breaks:
            free &= np.abs(saved - grids.choices[j]) > 2 * np.diff(grids.choices)[j]
        cells = _cells(held, grids.held_breaks).ravel()[self._node]
        self._moves = self._through_knots(assets, free, cells, grids.choice_breaks)

        future, rising, direct = self._interpolant()
        worth = returns.ravel()[self._node]
        self.value = [self._mean(utility + future, rising - marginal), *direct]
        self.marginal = [self._mean(worth * marginal, -worth * curvature)]
        self.saving = [self._mean(saved, np.ones(len(saved)))]
        self.lottery: list[Entries] = [
            (self._node, self._low, self._share * (1 - self._place)),
            (self._node, self._low + 1, self._share * self._place),
        ]

    def _by_budget(self, kernel: Callable[..., None], rows: Array, x: Array) -> Array:
        """A kernel of `curves` at each entry of `x`, with the utility of its row."""
        out = np.empty((2, len(rows)))
        for budget in self._budgets:
            position = np.full(len(self._income), -1)
            position[budget.rows] = np.arange(len(budget.rows))
            who = np.flatnonzero(position[rows] >= 0) if len(self._budgets) > 1 else slice(None)
            part = np.empty((2, len(x[who])))
            kernel(budget.curves, budget.gamma, position[rows[who]], x[who], part)
            out[:, who] = part
        return out

    def _mean(self, level: Array, slope: Array) -> Entries:
        """The derivative of a mean over each node's branches, given its slope in saving."""
        branch, column, by_saving, by_share = self._moves
        weights = (self._share * slope)[branch] * by_saving + level[branch] * by_share
        return self._node[branch], column, weights

    def of_lottery(self, values: Array) -> Entries:
        """How the mean at each node of fixed `values` at the saving levels moves."""
        low, high = values.ravel()[self._low], values.ravel()[self._low + 1]
        return self._mean(low + self._place * (high - low), (high - low) / self._width)

    def closing(self, mass: Array) -> list[Entries]:
        """How the mass at each saving level moves, given the `mass` at the nodes."""
        branch, column, by_saving, by_share = self._moves
        mass, low, place = mass.ravel()[self._node[branch]], self._low[branch], self._place[branch]
        slide, gain = mass * (self._share / self._width)[branch] * by_saving, mass * by_share
        return [(low, column, gain * (1 - place) - slide), (low + 1, column, gain * place + slide)]

    def _through_knots(
        self, assets: Array, free: Array, cells: Array, breaks: Array
    ) -> list[Array]:
        """Entries (branch, column, change in its saving, change in its share of the cell)."""
        moves = [(b, knot, weight, 0 * weight) for b, knot, weight in self._levels(assets, free)]
        for edges, sign in (
            ((self._trace.after, 1), (self._trace.before, -1)) if self._split else ()
        ):
            (branch,) = np.nonzero((edges := edges[self._used]) >= 0)
            knot, weight = self._origin[branch] + edges[branch], sign / 2 / cells[branch]
            moves += [(branch, knot + k, 0 * weight, weight) for k in (0, 1)]
        branch, knot, by_saving, by_share = map(np.concatenate, zip(*moves, strict=True))
        column, weight, other = self._knots(breaks)
        by_saving, by_share = by_saving * weight[knot], by_share * weight[knot]
        if other.max() < 0:
            return [branch, column[knot], by_saving, by_share]
        pooled = other[knot] >= 0
        second = branch[pooled], other[knot[pooled]], -by_saving[pooled], -by_share[pooled]
        first = branch, column[knot], by_saving, by_share
        return [np.concatenate(part) for part in zip(first, second, strict=True)]

    def _knots(self, breaks: Array) -> tuple[Array, Array, Array]:
        """The column that moves each knot, its weight, and any column with the opposite weight.

        A knot follows the slope at its own saving level. One that `iron` has moved to a jump
        follows the difference between the values at the two ends of that jump.
        """
        trace, n, gross = self._trace, len(self._choices), self._budgets[0].gross
        points = np.arange(len(self._slope))
        weight = self._by_budget(curves.spending_slopes, points // n, self._slope)[0] / gross
        column, other = 2 * points + 1, np.full(len(points), -1)
        within_break = (
            np.isin(trace.low, breaks) & (trace.high == trace.low + 1) if len(breaks) else np.False_
        )
        row, j = np.nonzero((trace.low >= 0) & ~within_break)
        if len(row):
            ends, moved = (trace.low[row, j], trace.high[row, j]), row * n + j
            cash, least = self._income[row] + gross * trace.knots[row, j], self._floor[row] + LEAST
            spent = (np.maximum(cash - self._choices[k], least) for k in ends)
            more, less = (self._by_budget(curves.utilities, row, x)[1] for x in spent)
            weight[moved] = np.where(less > more, 1 / (gross * (less - more)), 0.0)
            column[moved], other[moved] = (2 * (row * n + k) for k in ends)
        return column, weight, other

    def _levels(self, assets: Array, free: Array) -> list[Entries]:
        """How each branch's saving moves with the knots."""
        trace, rises, origin = self._trace, np.diff(self._choices), self._origin
        knots, branches = trace.knots.ravel(), np.arange(len(origin))
        segment = trace.segment.ravel()[self._node]
        j = segment.clip(0, len(rises) - 1)
        left, right = knots[origin + j], knots[origin + j + 1]
        steep, past = rises[j] > STEEPEST * (right - left), assets > (left + right) / 2
        span = np.where(steep, 1.0, right - left)
        steepness = np.where(steep, STEEPEST, rises[j] / span) * (free & (segment == j))
        place = np.where(steep, past, (assets - left) / span)
        near: list[Entries] = [
            (branches, origin + j + k, -steepness * x) for k, x in enumerate((1 - place, place))
        ]
        if not self._split:
            return near

        # A branch on the far side of jumps from its node adds or subtracts each jump's size.
        home = np.where(segment == j, j + past, segment.clip(0))
        before, after = trace.before[self._used], trace.after[self._used]
        reach = np.where(before >= 0, before + 1, np.where(after >= 0, after, home)) - home
        lengths = np.abs(reach)
        far = np.repeat(branches, lengths)
        crossed = np.minimum(home, home + reach)[far] + np.arange(len(far))
        crossed -= (lengths.cumsum() - lengths)[far]
        at = origin[far] + crossed
        jumps = rises[crossed] > STEEPEST * (knots[at + 1] - knots[at])
        size = STEEPEST * np.sign(reach[far]) * (jumps & free[far])
        return [*near, (far, at, size), (far, at + 1, -size)]

    def _interpolant(self) -> tuple[Array, Array, list[Entries]]:
        """`between` at each branch, its slope, and its mean's derivative in the continuation."""
        at, place, width = self._low, self._place, self._width
        rise = self._future[at + 1] - self._future[at]
        left, right = self._slope[at] * width - rise, rise - self._slope[at + 1] * width
        curved = left * right > 0
        weight = curved * (1 - place) * right
        weight /= np.where(curved, place * left + (1 - place) * right, 1.0)
        near, far = weight**2, curved * (1 - weight) ** 2
        level = self._future[at] + place * (rise + left * weight)
        slope = (rise + near * left - far * right) / width
        by_left, by_right = self._share * place * near, self._share * (1 - place) * far
        by_rise = self._share * place - by_left + by_right
        weights = self._share - by_rise, by_left * width, by_rise, -by_right * width
        return level, slope, [(self._node, 2 * at + k, x) for k, x in enumerate(weights)]
