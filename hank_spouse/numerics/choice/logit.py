"""Discrete choice with extreme-value taste shocks.

Each access state offers a menu of options. Only the pairs (access, option) on a menu are stored:
those of access state x are `starts[x]` to `starts[x + 1]`, and `options` gives each one's option.
"""

import math

import numpy as np

from ..compiled import Array, Indices, inlined, kernel, threaded
from ..elementary import exp, log
from ..tasks import Tasks, taken

_NEVER = math.exp(-60)  # A smaller chance is 0.
# Odds below exp(-_FAR) are 0, so that products stay normal numbers. A total below _FAINT might
# have lost a chance that way.
_FAR = 650.0
_FAINT = math.exp(-_FAR) / _NEVER


@kernel
def choose_one(
    value: Array,
    marginal: Array,
    menu: Indices,
    scale: float,
    chance: Array,
    best: Array,
    worth: Array,
    total: Array,
) -> None:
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


@inlined
def _from_odds(
    odds: Array,
    top: Array,
    marginal: Array,
    menu: Indices,
    scale: float,
    chance: Array,
    best: Array,
    worth: Array,
    total: Array,
) -> bool:
    """`choose_one`, from the options' `odds` against `top`. False if that is too far off."""
    n, faint = len(best), 0
    for i in range(n):
        total[i], worth[i] = 0.0, 0.0
    for option in menu:
        for i in range(n):
            total[i] += odds[option, i]
    for i in range(n):
        faint += not total[i] > _FAINT
        best[i] = top[i] + scale * log(total[i])
        total[i] = 1 / total[i]
    for k, option in enumerate(menu):
        shares = chance[k]
        for i in range(n):
            share = odds[option, i] * total[i]
            shares[i] = share = share if share > _NEVER else 0.0
            worth[i] += share * marginal[option, i]
    return not faint


@threaded(6, per="value")
def choose(
    tasks: Tasks,
    value: Array,
    marginal: Array,
    starts: Indices,
    options: Indices,
    scales: Array,
    chance: Array,
    best: Array,
    worth: Array,
) -> None:
    """Logit probabilities, the log-sum value and its slope. A scale of 0 takes the maximum.

    `value` and `marginal` have axes (state, option, assets). The outputs are `chance` (state,
    pair, assets), and `best` and `worth` (state, access, assets). If `chance` has no pairs, it is
    not filled.
    """
    count, n = value.shape[1:]
    odds, spare, made_at = np.empty((count + 2, n)), np.empty((count, n)), np.empty(count)
    top, total, order = odds[count], odds[count + 1], np.empty(len(scales), np.int64)
    for one in range(len(scales)):
        rank = 0
        for other in range(len(scales)):
            rank += (scales[other], other) < (scales[one], one)
        order[rank] = one
    for z in taken(tasks, len(value), 1):
        # Menus with the same scale share each option's odds against the best of all options.
        for i in range(n):
            top[i] = -np.inf
        for option in range(count):
            made_at[option] = 0.0
            for i in range(n):
                top[i] = max(top[i], value[z, option, i])
        for x in order:
            menu, scale = options[starts[x] : starts[x + 1]], scales[x]
            sharpness = 1 / scale
            chances = chance[z, starts[x] : starts[x + 1]] if chance.shape[1] else spare
            for option in menu:
                if made_at[option] != scale and scale > 0:
                    made_at[option] = scale
                    for i in range(n):
                        gap = (value[z, option, i] - top[i]) * sharpness
                        odds[option, i] = exp(max(gap, -_FAR)) if gap > -_FAR else 0.0
            results = best[z, x], worth[z, x], total
            if not (
                scale > 0 and _from_odds(odds, top, marginal[z], menu, scale, chances, *results)
            ):
                choose_one(value[z], marginal[z], menu, scale, chances, *results)


@kernel
def _best_share(value: Array, menu: Indices, option: int, i: int, j: int) -> float:
    """How much of the way from node i to node j, up to the middle, `option` is the best."""
    start, end = 0.0, 0.5
    for other in menu:
        gap = value[option, i] - value[other, i]
        rise = value[option, j] - value[other, j] - gap
        behind_first, behind_last = gap + rise * start < 0, gap + rise * end < 0
        if behind_first and behind_last:
            return 0.0
        if behind_first:
            start = -gap / rise
        elif behind_last:
            end = -gap / rise
    return max(end - start, 0.0)


@threaded(10, per="chance")
def share_cells(
    tasks: Tasks,
    value: Array,
    marginal: Array,
    starts: Indices,
    options: Indices,
    scales: Array,
    grid: Array,
    chance: Array,
    worth: Array,
) -> None:
    """After `choose`, at a scale of 0: split each cell of `grid` where the best option changes.

    A node stands for a cell of households, as in `envelope.split`. Chances then move
    continuously with parameters, and their derivatives count those who switch. Values are linear
    between nodes: a tangent would let an option win by the steepness of starving under it.
    """
    for z in taken(tasks, len(value), 1):
        for x in range(len(scales)):
            first, last = starts[x], starts[x + 1]
            if scales[x] > 0 or last - first < 2:
                continue
            level, menu = value[z], options[first:last]
            for i in range(len(grid)):
                below, above = max(i - 1, 0), min(i + 1, len(grid) - 1)
                total = weighted = 0.0
                for k, option in enumerate(menu):
                    part = (grid[i] - grid[below]) * _best_share(level, menu, option, i, below)
                    part += (grid[above] - grid[i]) * _best_share(level, menu, option, i, above)
                    chance[z, first + k, i] = part
                    total += part
                    weighted += part * marginal[z, option, i]
                worth[z, x, i] = weighted / total
                for pair in range(first, last):
                    chance[z, pair, i] /= total


@threaded(0.4, per="chance")
def distribute(
    tasks: Tasks, mass: Array, chance: Array, starts: Indices, options: Indices, out: Array
) -> None:
    """Spread `mass` (state, access, assets) over `out` (state, option, assets)."""
    for z in taken(tasks, len(mass), 1):
        out[z] = 0.0
        for x in range(mass.shape[1]):
            for pair in range(starts[x], starts[x + 1]):
                option = options[pair]
                for i in range(mass.shape[2]):
                    out[z, option, i] += mass[z, x, i] * chance[z, pair, i]


@threaded(1, per="values")
def average(
    tasks: Tasks, values: Array, chance: Array, starts: Indices, options: Indices, out: Array
) -> None:
    """Average `values` (state, option, assets) into `out` (state, access, assets).

    If `values` has more states than `chance`, those of `chance` repeat.
    """
    for z in taken(tasks, len(values), 1):
        out[z], own = 0.0, z % len(chance)
        for x in range(out.shape[1]):
            for pair in range(starts[x], starts[x + 1]):
                option = options[pair]
                for i in range(values.shape[2]):
                    out[z, x, i] += values[z, option, i] * chance[own, pair, i]
