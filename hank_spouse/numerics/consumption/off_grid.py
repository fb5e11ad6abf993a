"""A solved saving step, read at any level of assets rather than at the grid's nodes."""

import numpy as np

from ..compiled import Array, threaded
from ..tasks import Tasks, taken
from .curves import evaluate
from .envelope import saving_at
from .interpolation import between
from .saving import Budget, Grids, affordable, better_side, locate, shortfall


@threaded(60, per="positions")
def read(
    tasks: Tasks,
    knots: Array,
    continuation: Array,
    budget: Budget,
    grids: Grids,
    positions: Array,
    out: Array,
) -> None:
    """Saving, value and marginal value of households with the assets `grids.held`, into `out`.

    `positions` says which of the budget's rows each household is in.
    """
    for piece in taken(tasks, (len(positions) + 1023) // 1024, 1):
        spent, utility, marginal = np.empty(1), np.empty(1), np.empty(1)
        choices, floor = grids.choices, budget.floor
        for i in range(piece * 1024, min((piece + 1) * 1024, len(positions))):
            k, held = positions[i], grids.held[i]
            row, curve = budget.rows[k], budget.curves[k % len(budget.curves)]
            value, slope = continuation[0, row], continuation[1, row]
            segment = np.searchsorted(knots[row], held, side="right") - 1
            cash = budget.income[k] + budget.gross * held
            level = saving_at(knots[row], choices, segment, held)
            for j in grids.choice_breaks:
                level = better_side(level, choices, value, j)
            level, spent[0] = affordable(level, cash, floor, choices)
            evaluate(spent, budget.gamma[k], curve, utility, marginal)
            j = locate(choices, level, segment)
            step = choices[j + 1] - choices[j]
            place = (level - choices[j]) / step
            future = between(place, step, value[j], value[j + 1], slope[j], slope[j + 1])
            out[0, i], out[2, i] = level, budget.gross * marginal[0]
            out[1, i] = budget.flow[k] + utility[0] + future + shortfall(cash, floor, choices)
