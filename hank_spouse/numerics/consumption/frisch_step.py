"""One Newton step for the choice of consumption and hours, at many points at once.

The variables are the logarithms of consumption and of each chosen hours, which are at most three.
`packed` lays out the derivatives of utility and of income in their levels, with points last.
"""

from collections.abc import Sequence

import numpy as np

from ..compiled import Array, inlined, kernel
from ..elementary import exp, log
from ..stack import on_stack
from .jets import Jet

CORNER = -18.0  # Log hours that count as none.
SPENDING, REACH, UTILITY, ERROR, STEP = range(5)  # The first rows of the results.
_BATCH = 128
_GAP, _TILT, _WIDTH = 3, 4, 5  # A condition has its slopes in the logs, and these two right sides.
_ROWS = 3 * _WIDTH


def packed(functions: Sequence[Jet], count: int, shape: tuple[int, ...]) -> Array:
    """Each function's value, `count` slopes, and second derivatives at `_second`."""
    parts = np.zeros((len(functions), 1 + count + count * (count + 1) // 2, *shape))
    for part, function in zip(parts, functions, strict=True):
        part[0] = function.value
        for i in range(count):
            part[1 + i] = function.first.get(i, np.nan)
        for (i, j), derivative in function.second.items():
            part[_second(count, i, j)] = derivative
    parts[-1, 1] = -1.0  # Consumption enters spending as income does, with the opposite sign.
    return parts.reshape(*parts.shape[:2], -1)


@inlined
def _second(count: int, i: int, j: int) -> int:
    return 1 + count + max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@inlined
def _condition(parts: Array, now: Array, i: int, first: int, size: int, rows: Array) -> None:
    """Variable i's condition: its slopes in the logs, its shortfall, and its slope in log λ."""
    count, work = len(now) // 2, on_stack(4, _BATCH)
    gains, pay, marginal = parts[0, 1 + i, first:], parts[1, 1 + i, first:], now[-1, first:]
    for p in range(size):
        work[0, p] = 0.0
    for j in range(count):
        bends, levels = parts[1, _second(count, i, j), first:], now[count + j, first:]
        for p in range(size):
            work[0, p] += bends[p] * levels[p]
    for p in range(size):
        paid = pay[p] if pay[p] else 1e-300  # Without a wage, hours go to their corner.
        # A steep tax can bring the pay for one more hour near 0, where its logarithm misleads.
        # Adding one amount to both sides of the condition keeps the root and removes the pole.
        lift = max(abs(work[0, p]) - paid, 0.0) if work[0, p] else 0.0
        gain = gains[p] - lift * exp(min(max(marginal[p], -700.0), 700.0))
        work[0, p], work[1, p] = 1 / gain, 1 / (paid + lift)
        work[2, p], work[3, p] = -gain / (paid + lift), gains[p] / gain
    for p in range(size):
        ratio = work[2, p]
        gap = marginal[p] - log(min(max(ratio, 1e-307), 1e308))
        work[2, p] = gap if ratio > 0 else np.inf if ratio == 0 else np.nan
    for j in range(count):
        own, bends = parts[0, _second(count, i, j), first:], parts[1, _second(count, i, j), first:]
        row, levels = rows[i * _WIDTH + j], now[count + j, first:]
        for p in range(size):
            row[p] = (own[p] * work[0, p] - bends[p] * work[1, p]) * levels[p]
    for p in range(size):
        rows[i * _WIDTH + _GAP, p], rows[i * _WIDTH + _TILT, p] = work[2, p], work[3, p]
    for p in range(size if i else 0):
        if now[i, first + p] <= CORNER and work[2, p] < 0:
            for j in range(_WIDTH):
                rows[i * _WIDTH + j, p] = j == i


@inlined
def _eliminate(rows: Array, count: int, size: int) -> None:
    """Solve each point's conditions in place, by the method of Gauss and Jordan."""
    for k in range(count):
        pivot = rows[k * _WIDTH + k]
        for p in range(size):
            pivot[p] = 1 / pivot[p]
        for j in range(k + 1, _WIDTH):
            if count <= j < _GAP:
                continue
            source = rows[k * _WIDTH + j]
            for p in range(size):
                source[p] *= pivot[p]
            for i in range(count):
                target, factor = rows[i * _WIDTH + j], rows[i * _WIDTH + k]
                for p in range(size if i != k else 0):
                    target[p] -= factor[p] * source[p]


@kernel
def newton(parts: Array, now: Array, wary: bool, out: Array) -> None:
    """Fill `out` with its first rows, then the step in the logs, then their slopes in log λ.

    `now` has the logs, their levels, and log λ. Spending and utility are those after the step, and
    `REACH` is spending's slope in log λ. The `ERROR` is the longest step. It is infinite outside
    the functions' domain, and if the search is `wary`, wherever utility is convex.
    """
    count, rows = len(now) // 2, on_stack(_ROWS, _BATCH)
    for first in range(0, now.shape[1], _BATCH):
        size, sums = min(_BATCH, now.shape[1] - first), on_stack(3, _BATCH)
        for i in range(count):
            _condition(parts, now, i, first, size, rows)
        _eliminate(rows, count, size)
        for p in range(size):
            sums[0, p] = sums[1, p] = sums[2, p] = 0.0
        for i in range(count):
            step, slope = rows[i * _WIDTH + _GAP], rows[i * _WIDTH + _TILT]
            levels, pay = now[count + i, first:], parts[1, 1 + i, first:]
            bends = parts[0, _second(count, i, i), first:]
            for p in range(size):
                sums[0, p] -= levels[p] * pay[p] * step[p]
                sums[1, p] -= levels[p] * pay[p] * slope[p]
                sums[2, p] = np.inf if wary & (bends[p] > 0) else max(sums[2, p], abs(step[p]))
            steps, slopes = out[STEP + i, first:], out[STEP + count + i, first:]
            for p in range(size):
                steps[p], slopes[p] = step[p], slope[p]
        marginal, value, utility = now[-1, first:], parts[0, 0, first:], out[UTILITY, first:]
        for p in range(size):
            utility[p] = value[p] + exp(min(max(marginal[p], -700.0), 700.0)) * sums[0, p]
        for p in range(size):
            at = first + p
            out[SPENDING, at] = now[count, at] - parts[1, 0, at] + sums[0, p]
            out[REACH, at] = sums[1, p]
            out[ERROR, at] = sums[2, p] if abs(utility[p]) < np.inf else np.inf
