"""A solved saving step, read at any level of assets rather than at the grid's nodes."""

import numpy as np
from numba import prange

from .compiled import Array, threaded
from .curves import evaluate
from .envelope import saving_at
from .interpolation import between
from .saving import Budget, affordable, locate, shortfall


@threaded
def _read(
    knots: Array, later: Array, slope: Array, choices: Array,
    income: Array, flow: Array, gross: float, gamma: float, curves: Array, floor: float,
    rows: Array, held: Array, out: Array,
) -> None:  # fmt: skip
    for piece in prange((len(rows) + 1023) // 1024):
        spent, utility, marginal = np.empty(1), np.empty(1), np.empty(1)
        for i in range(piece * 1024, min((piece + 1) * 1024, len(rows))):
            row = rows[i]
            segment = np.searchsorted(knots[row], held[i], side="right") - 1
            cash = income[row] + gross * held[i]
            level = saving_at(knots[row], choices, segment, held[i])
            level, spent[0] = affordable(level, cash, floor, choices)
            evaluate(spent, gamma, curves[min(row, len(curves) - 1)], utility, marginal)
            j = locate(choices, level, segment)
            step = choices[j + 1] - choices[j]
            future = between(
                (level - choices[j]) / step, step,
                later[row, j], later[row, j + 1], slope[row, j], slope[row, j + 1],
            )  # fmt: skip
            out[0, i], out[2, i] = level, gross * marginal[0]
            out[1, i] = flow[row] + utility[0] + future + shortfall(cash, floor, choices)


def read(
    knots: Array, later: Array, choices: Array, budget: Budget, rows: Array, held: Array
) -> Array:
    """Saving, value and marginal value at each pair of a row and assets `held`."""
    out = np.empty((3, len(rows)))
    _read(knots, later[0], later[1], choices, *budget, rows, held, out)
    return out
