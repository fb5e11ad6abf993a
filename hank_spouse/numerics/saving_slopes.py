"""Exact derivatives of the consumption-saving step, as sparse matrices.

Points are flattened (row, assets). The continuation `later` interleaves its value and its slope:
point p has entries 2p and 2p + 1. Decisions depend on it through the knots of the saving rule.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from . import crra
from .compiled import Array
from .envelope import STEEPEST
from .products import assemble, scaled
from .saving import Saving


class SavingSlopes:
    """Derivatives of a traced `saving.solve` whose saving levels are its asset grid.

    Attributes:
        knots_by_later: How the knots move with the continuation.
        value_by_later: How the value moves with the continuation, at given knots.
        value_by_knots, marginal_by_knots, saving_by_knots: How each moves with the knots.
        lottery: The mean at each node of values at the saving levels.
    """

    def __init__(
        self, later: Array, slope: Array, income: Array, gross: float, gamma: float,
        grid: Array, step: Saving,
    ) -> None:  # fmt: skip
        self._later, self._slope, self._income = later.ravel(), slope.ravel(), income
        self._gross, self._gamma, self._grid, self._step = gross, gamma, grid, step
        self._size, n = later.size, len(grid)
        lottery = step.lottery
        self._used = np.arange(lottery.node.shape[1]) < lottery.used[:, None]
        self._origin = np.repeat(np.arange(len(later)) * n, lottery.used)
        self._node, self._target = lottery.node[self._used], lottery.target[self._used]
        self._share, self._place = lottery.share[self._used], lottery.place[self._used]
        self._width = np.diff(grid)[self._target]
        self._saved = grid[self._target] + self._place * self._width
        self._spent = np.repeat(income, lottery.used) + gross * grid[self._node] - self._saved
        utility, self._marginal = crra.utility_and_marginal(self._spent, gamma)

        self._branches = branches = np.arange(len(self._node))
        self._gather = assemble(
            (self._size, len(branches)), (self._origin + self._node, branches, 1.0 + 0 * branches)
        )
        self._level_by_knots, self._share_by_knots = self._levels(), self._shares()
        continued, rising, self.value_by_later = self._interpolant()
        self._curvature = -gamma * self._marginal / self._spent
        self.knots_by_later = self._knots()
        self.value_by_knots = self._mean(utility + continued, rising - self._marginal)
        self.marginal_by_knots = self._mean(gross * self._marginal, -gross * self._curvature)
        self.saving_by_knots = self._mean(self._saved, np.ones(len(branches)))
        source, low = self._origin + self._node, self._origin + self._target
        self.lottery = assemble(
            (self._size, self._size),
            (source, low, self._share * (1 - self._place)),
            (source, low + 1, self._share * self._place),
        )

    def _mean(self, level: Array, slope: Array) -> sparse.csr_array:
        """The derivative in the knots of a mean over branches, given its slope in saving."""
        moved = scaled(self._share * slope, self._level_by_knots)
        return self._gather @ (moved + scaled(level, self._share_by_knots))

    @cached_property
    def _thresholds(self) -> tuple[Array, ...]:
        """The knots that `iron` moved, their two saving levels, and the consumption at each."""
        trace, n = self._step.trace, len(self._grid)
        row, j = np.nonzero(trace.low >= 0)
        low, high = trace.low[row, j], trace.high[row, j]
        cash = self._income[row] + self._gross * trace.knots[row, j]
        more, less = (np.maximum(cash - self._grid[k], 1e-12) for k in (low, high))
        return row * n + j, row * n + low, row * n + high, more, less

    def _knots(self) -> sparse.csr_array:
        moved, low, high, more, less = self._thresholds
        gamma, points = self._gamma, np.arange(self._size)
        free = -(self._slope ** (-1 / gamma - 1)) / (gamma * self._gross)
        free[moved] = 0
        pooled = 1 / (self._gross * (less**-gamma - more**-gamma))
        return assemble(
            (self._size, 2 * self._size),
            (points, 2 * points + 1, free), (moved, 2 * low, pooled), (moved, 2 * high, -pooled),
        )  # fmt: skip

    def _levels(self) -> sparse.csr_array:
        """How each branch's saving moves with the knots."""
        trace, grid, origin = self._step.trace, self._grid, self._origin
        knots, last, assets = trace.knots.ravel(), len(grid) - 1, grid[self._node]
        segment = trace.segment.ravel()[origin + self._node]
        j = segment.clip(0, last - 1)
        left, right = knots[origin + j], knots[origin + j + 1]
        rise = np.diff(grid)[j]
        interior = (grid[0] < self._saved) & (self._saved < grid[-1])
        steep = rise > STEEPEST * (right - left)
        span = np.where(steep, 1.0, right - left)
        steepness = np.where(steep, STEEPEST, rise / span) * (interior & (segment == j))
        place = np.where(steep, assets > (left + right) / 2, (assets - left) / span)

        # A branch on the far side of jumps from its node adds or subtracts each jump's size.
        own = np.where(segment == j, j + (assets > (left + right) / 2), segment.clip(0))
        before, after = trace.before[self._used], trace.after[self._used]
        reach = np.where(before >= 0, before + 1, np.where(after >= 0, after, own)) - own
        lengths = np.abs(reach)
        far = np.repeat(self._branches, lengths)
        crossed = np.minimum(own, own + reach)[far] + np.arange(len(far))
        crossed -= (lengths.cumsum() - lengths)[far]
        at = origin[far] + crossed
        jumps = np.diff(grid)[crossed] > STEEPEST * (knots[at + 1] - knots[at])
        size = STEEPEST * np.sign(reach[far]) * (jumps & interior[far])
        return assemble(
            (len(origin), self._size),
            (self._branches, origin + j, -steepness * (1 - place)),
            (self._branches, origin + j + 1, -steepness * place),
            (far, at, size), (far, at + 1, -size),
        )  # fmt: skip

    def _shares(self) -> sparse.csr_array:
        """How each branch's share of its cell moves with the knots."""
        trace, cells, entries = self._step.trace, np.gradient(self._grid), []
        for edges, sign in ((trace.after[self._used], 1), (trace.before[self._used], -1)):
            (branch,) = np.nonzero(edges >= 0)
            at, weight = self._origin[branch] + edges[branch], sign / 2 / cells[self._node[branch]]
            entries += [(branch, at, weight), (branch, at + 1, weight)]
        return assemble((len(self._node), self._size), *entries)

    def _interpolant(self) -> tuple[Array, Array, sparse.csr_array]:
        """`between` at each branch, its slope, and its mean's derivative in the continuation."""
        at, place, width = self._origin + self._target, self._place, self._width
        rise = self._later[at + 1] - self._later[at]
        left, right = self._slope[at] * width - rise, rise - self._slope[at + 1] * width
        curved = left * right > 0
        weight = curved * (1 - place) * right
        weight /= np.where(curved, place * left + (1 - place) * right, 1.0)
        near, far = weight**2, curved * (1 - weight) ** 2
        level = self._later[at] + place * (rise + left * weight)
        slope = (rise + near * left - far * right) / width
        by_left, by_right = self._share * place * near, self._share * (1 - place) * far
        by_rise, source = self._share * place - by_left + by_right, self._origin + self._node
        return level, slope, assemble(
            (self._size, 2 * self._size),
            (source, 2 * at, self._share - by_rise), (source, 2 * at + 1, by_left * width),
            (source, 2 * at + 2, by_rise), (source, 2 * at + 3, -by_right * width),
        )  # fmt: skip

    def closing_by_knots(self, mass: Array) -> sparse.csr_array:
        """How the mass at each saving level moves with the knots, given `mass` at the nodes."""
        shape, at = (self._size, len(self._node)), self._origin + self._target
        mass, branches = mass.ravel()[self._origin + self._node], self._branches
        slide = mass * self._share / self._width
        by_level = assemble(shape, (at, branches, -slide), (at + 1, branches, slide))
        by_share = assemble(
            shape, (at, branches, mass * (1 - self._place)), (at + 1, branches, mass * self._place)
        )
        return by_level @ self._level_by_knots + by_share @ self._share_by_knots

    def direct(self, income: Array, gross: float, gamma: float) -> tuple[Array, Array, Array]:
        """The changes in (knots, value, marginal value) caused by changes in these parameters.

        The last two hold the knots fixed. `income` is by row.
        """
        step = self._step
        knots = (-(income[:, None] + gross * step.trace.knots) / self._gross).ravel()
        cash = (income[:, None] + gross * self._grid).ravel()
        value = step.marginal.ravel() / self._gross * cash
        marginal = self._gross * (self._gather @ (self._share * self._curvature)) * cash
        marginal += gross / self._gross * step.marginal.ravel()
        if gamma:
            moved, _, _, more, less = self._thresholds
            own = self._gamma
            shift = self._slope ** (-1 / own) * np.log(self._slope) / own**2
            gained = crra.utility_by_gamma(more, own) - crra.utility_by_gamma(less, own)
            shift[moved] = gained / (less**-own - more**-own)
            knots += gamma * shift / self._gross
            value += gamma * self._gather @ (self._share * crra.utility_by_gamma(self._spent, own))
            bent = self._share * self._marginal * np.log(self._spent)
            marginal -= gamma * self._gross * (self._gather @ bent)
        return knots, value, marginal
