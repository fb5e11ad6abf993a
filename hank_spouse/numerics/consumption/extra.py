"""The part of income that depends on the assets held, on axes (row, level or slope, assets)."""

import numpy as np

from ..compiled import Array, inlined, kernel


@kernel
def differences(
    income: Array, at: Array, low: Array, high: Array, per_width: Array, extra: Array
) -> float:
    """Fill `extra`, for `saving.solve`, from `income` by (row, point) with the least assets first.

    Each node is `at` one point, and its slope is taken from `low` to `high`. It returns the least
    slope, or NaN if anything is not finite.
    """
    least, total = np.inf, 0.0
    for row in range(len(income)):
        for i in range(len(at)):
            extra[row, 0, i] = level = income[row, at[i]] - income[row, 0]
            extra[row, 1, i] = slope = (income[row, high[i]] - income[row, low[i]]) * per_width[i]
            least, total = min(least, slope), total + (level + slope)
    return least + 0 * total


@inlined
def _secant(level: Array, held: Array, i: int) -> float:
    return (level[i + 1] - level[i]) / (held[i + 1] - held[i])


@kernel
def sharpest(extra: Array, held: Array, skipped: Array) -> tuple[int, int, float]:
    """The row and cell in which `extra` income looks most like a jump, and the size of that.

    It is the part of the rise that the slopes of the neighbouring cells cannot account for.
    """
    found_row, found_cell, largest, last = 0, 0, 0.0, len(held) - 2
    for row in range(len(extra) if last > 0 else 0):
        level = extra[row, 0]
        for i in range(last + 1):
            slope = _secant(level, held, i)
            before = _secant(level, held, i - 1 if i else 1)
            after = _secant(level, held, i + 1 if i < last else i - 1)
            excess = max(slope - max(before, after), min(before, after) - slope)
            size = 0.0 if skipped[i] else excess * (held[i + 1] - held[i])
            if size > largest:
                found_row, found_cell, largest = row, i, size
    return found_row, found_cell, largest
