"""The part of income that depends on the assets held, on axes (row, level or slope, assets)."""

import numpy as np

from ..compiled import Array, inlined, kernel, unsigned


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
        own, first, row_total, row_least = income[row], income[row, 0], 0.0, np.inf
        for i in range(len(at)):
            extra[row, 0, i] = level = own[unsigned(at[i])] - first
            slope = (own[unsigned(high[i])] - own[unsigned(low[i])]) * per_width[i]
            extra[row, 1, i] = slope
            row_least, row_total = min(row_least, slope), row_total + (level + slope)
        least, total = min(least, row_least), total + row_total
    return least + 0 * total


@inlined
def _excesses(level: Array, widths: Array, counted: Array, slopes: Array, sizes: Array) -> None:
    """Fill the `sizes` of one row's cells. `slopes` is scratch space, with one more at each end."""
    cells, own = len(widths), slopes[1:]
    for i in range(cells):
        own[i] = (level[i + 1] - level[i]) / widths[i]
    slopes[0], own[cells] = own[1], own[cells - 2]
    for i in range(cells):
        low, high = min(slopes[i], slopes[i + 2]), max(slopes[i], slopes[i + 2])
        sizes[i] = max(own[i] - high, low - own[i]) * counted[i]


@kernel
def _sharpest(extra: Array, widths: Array, counted: Array, work: Array) -> tuple[int, int, float]:
    found_row, found_cell, largest, sizes = 0, 0, 0.0, work[1]
    for row in range(len(extra) if len(widths) > 1 else 0):
        _excesses(extra[row, 0], widths, counted, work[0], sizes)
        for i in range(len(widths)):
            if sizes[i] > largest:
                found_row, found_cell, largest = row, i, sizes[i]
    return found_row, found_cell, largest


def sharpest(extra: Array, held: Array, skipped: Array) -> tuple[int, int, float]:
    """The row and cell in which `extra` income looks most like a jump, and the size of that.

    It is the part of the rise that the slopes of the neighbouring cells cannot account for.
    """
    widths = np.diff(held)
    return _sharpest(extra, widths, widths * ~skipped[:-1], np.empty((2, len(held) + 1)))
