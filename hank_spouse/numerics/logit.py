"""Discrete choice with extreme-value taste shocks.

Each access state offers a menu of options. Only the pairs (access, option) on a menu are stored:
those of access state x are `starts[x]` to `starts[x + 1]`, and `options` gives each one's option.
"""

import numpy as np
from numba import prange

from .compiled import Array, Indices, kernel, signed, threaded
from .elementary import exp, log
from .envelope import cell_edges


@kernel
def choose_one(
    value: Array, marginal: Array, menu: Indices, scale: float,
    chance: Array, best: Array, worth: Array, total: Array,
) -> None:  # fmt: skip
    """`choose` for one state and one menu. `total` is scratch space."""
    n = len(best)
    for i in range(n):
        best[i], total[i], worth[i] = -np.inf, 0.0, 0.0
    for option in menu:
        for i in range(n):
            best[i] = max(best[i], value[option, i])
    sharpness = 1 / max(scale, 1e-200)
    for k, option in enumerate(menu):
        for i in range(n):
            gap = (value[option, i] - best[i]) * sharpness
            odds = exp(max(gap, -60.0))
            odds = odds if gap > -60.0 else 0.0
            chance[k, i] = odds
            total[i] += odds
            worth[i] += odds * marginal[option, i]
    for i in range(n):
        best[i] += scale * log(total[i])
        total[i] = 1 / total[i]
        worth[i] *= total[i]
    for k in range(len(menu)):
        for i in range(n):
            chance[k, i] *= total[i]


@threaded
def choose(
    value: Array, marginal: Array, starts: Indices, options: Indices, scales: Array,
    chance: Array, best: Array, worth: Array,
) -> None:  # fmt: skip
    """Logit probabilities, the log-sum value and its slope. A scale of 0 takes the maximum.

    `value` and `marginal` have axes (state, option, assets). The outputs are `chance` (state,
    pair, assets), and `best` and `worth` (state, access, assets).
    """
    for z in prange(len(value)):
        total = np.empty(value.shape[2])
        for x in range(len(scales)):
            first, last = starts[x], starts[x + 1]
            choose_one(
                value[z], marginal[z], options[first:last], scales[x],
                chance[z, first:last], best[z, x], worth[z, x], total,
            )  # fmt: skip


@kernel
def _best_length(
    value: Array, marginal: Array, menu: Indices, option: int, i: int, left: float, right: float
) -> float:
    """How much of the range from `left` to `right` of node i has `option`'s tangent on top."""
    for other in menu:
        gap, steeper = value[option, i] - value[other, i], marginal[option, i] - marginal[other, i]
        if gap + steeper * left < 0 and gap + steeper * right < 0:
            return 0.0
        if gap + steeper * left < 0:
            left = -gap / steeper
        elif gap + steeper * right < 0:
            right = -gap / steeper
    return max(right - left, 0.0)


@threaded
def share_cells(
    value: Array, marginal: Array, starts: Indices, options: Indices, scales: Array, grid: Array,
    chance: Array, worth: Array,
) -> None:  # fmt: skip
    """After `choose`, at a scale of 0: split each cell of `grid` where the best option changes.

    A node stands for a cell of households, as in `envelope.split`. Chances then move
    continuously with parameters, and their derivatives count those who switch.
    """
    for z in prange(len(value)):
        for x in range(len(scales)):
            first, last = starts[x], starts[x + 1]
            if scales[x] > 0 or last - first < 2:
                continue
            level, slope, menu = value[z], marginal[z], options[first:last]
            for i in range(len(grid)):
                left, right = cell_edges(grid, i)
                total = weighted = 0.0
                for k, option in enumerate(menu):
                    part = _best_length(
                        level, slope, menu, option, i, left - grid[i], right - grid[i]
                    )
                    chance[z, first + k, i] = part
                    total += part
                    weighted += part * slope[option, i]
                worth[z, x, i] = weighted / total
                for pair in range(first, last):
                    chance[z, pair, i] /= total


@threaded
def distribute(mass: Array, chance: Array, starts: Indices, options: Indices, out: Array) -> None:
    """Spread `mass` (state, access, assets) over `out` (state, option, assets)."""
    for z in prange(len(mass)):
        out[z] = 0.0
        for x in range(mass.shape[1]):
            for pair in range(starts[x], starts[x + 1]):
                option = options[pair]
                for i in range(mass.shape[2]):
                    out[z, option, i] += mass[z, x, i] * chance[z, pair, i]


@threaded
def average(values: Array, chance: Array, starts: Indices, options: Indices, out: Array) -> None:
    """Average `values` (state, option, assets) into `out` (state, access, assets).

    If `values` has more states than `chance`, those repeat.
    """
    for z in prange(len(values)):
        out[z], own = 0.0, signed(z) % len(chance)
        for x in range(out.shape[1]):
            for pair in range(starts[x], starts[x + 1]):
                option = options[pair]
                for i in range(values.shape[2]):
                    out[z, x, i] += values[z, option, i] * chance[own, pair, i]
