"""Saving by households that get a benefit if they keep no more than one point of the grid.

Each solves twice, with the benefit and that limit and with neither, and takes the better answer.
The jump between the two can be wider than a cell can afford to share, so a node here stands for one
household, and the rule has no derivative that counts those who switch.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Array, Indices, kernel, threaded, unsigned
from ..tasks import Tasks, taken
from .curves import evaluate, invert_marginal
from .envelope import iron, saving_at
from .interpolation import between
from .saving import LEAST, Budget, Lottery, Saving, affordable, locate, shortfall

_PIECE = 128  # Rows that one thread solves in a row.
_CASH, _IDEAL, _KNOTS, _SCRATCH, _FUTURE, _SLOPE, _ROWS = range(7)  # The rows of `work`.
_VALUE, _MARGINAL, _LEVEL, _PLACE, _SPENT, _UTILITY, _PARTS = range(7)


class Claims(NamedTuple):
    """Each row's `benefit`, for those who save onto the first `points` of the grid."""

    benefit: Array
    points: int


@kernel
def _knots(
    future: Array,
    slope: Array,
    choices: Array,
    gamma: float,
    curve: Array,
    work: Array,
    whole: Indices,
) -> None:
    """From the `_IDEAL` spending to the `_KNOTS`: the cash at which each of `choices` is saved."""
    knots, folded = work[_KNOTS, : len(choices)], False
    for j in range(len(choices)):
        knots[j] = work[_IDEAL, j] + choices[j]
    for j in range(len(choices) - 1):
        folded |= knots[j + 1] <= knots[j]
    if not folded:  # Each level of cash then has one solution of the Euler equation.
        return
    low, high, starts, levels = whole[0], whole[1], whole[2], work[_SCRATCH]
    if len(curve) == 1 and curve[0, 3] == 0:
        # As plain CRRA, a single's utility has bounds that spare nine thresholds in ten.
        for j in range(len(choices)):
            work[_FUTURE, j], work[_SLOPE, j] = future[j] / curve[0, 0], slope[j] / curve[0, 0]
        future, slope, gamma, curve = work[_FUTURE], work[_SLOPE], curve[0, 1], curve[:0]
    iron(choices, future, slope, gamma, curve, knots, low, high, starts, levels)


@kernel
def _follow(
    future: Array,
    slope: Array,
    choices: Array,
    knots: Array,
    cash: Array,
    benefit: float,
    target: Indices,
    out: Array,
) -> None:
    """Save onto `choices` from each of `cash` plus the `benefit`."""
    n, last, segment = len(cash), len(choices) - 1, -1
    values, levels, places, spending = out[_VALUE], out[_LEVEL], out[_PLACE], out[_SPENT]
    for i in range(n):
        held = cash[i] + benefit
        while segment < last and knots[unsigned(segment + 1)] <= held:
            segment += 1
        while segment >= 0 and knots[unsigned(segment)] > held:
            segment -= 1
        target[i], levels[i] = segment, saving_at(knots, choices, segment, held)
    for i in range(n):
        levels[i], spending[i] = affordable(levels[i], cash[i] + benefit, 0.0, choices)
        values[i] = shortfall(cash[i] + benefit, 0.0, choices)
    for i in range(n):
        level = levels[i]
        if level == choices[last]:
            target[i], places[i] = last - 1, 1.0
            values[i] += future[last]
            continue
        j = unsigned(min(max(target[i], 0), last - 1))
        if not choices[j] <= level <= choices[j + unsigned(1)]:
            j = unsigned(locate(choices, level, target[i]))
        k = j + unsigned(1)
        step = choices[k] - choices[j]
        target[i] = j
        places[i] = place = (level - choices[j]) / step
        values[i] += between(place, step, future[j], future[k], slope[j], slope[k])


@kernel
def _best(
    continuation: Array,
    row: int,
    choices: Array,
    points: int,
    gamma: float,
    curve: Array,
    benefit: float,
    n: int,
    work: Array,
    whole: Indices,
    answers: Array,
) -> None:
    """From the first `n` levels of `_CASH`, fill `answers[0]`, and its intervals in `whole[3]`."""
    future, slope, cash = continuation[0, row], continuation[1, row], work[_CASH, :n]
    invert_marginal(slope, gamma, curve, work[_IDEAL])
    for claims in range(1 + (benefit > 0)):
        grid, out = choices[:points] if claims else choices, answers[claims]
        gift = claims * benefit
        _knots(future, slope, grid, gamma, curve, work, whole)
        _follow(future, slope, grid, work[_KNOTS], cash, gift, whole[3 + claims], out)
        limit = choices[points - 1]
        for i in range(n if benefit > gift else 0):  # Whoever passes the test gets the benefit.
            out[_SPENT, i] += benefit if out[_LEVEL, i] <= limit else 0.0
        evaluate(out[_SPENT, :n], gamma, curve, out[_UTILITY], out[_MARGINAL])
        for i in range(n):
            out[_VALUE, i] += out[_UTILITY, i]
    for i in range(n if benefit > 0 else 0):
        if answers[1, _VALUE, i] > answers[0, _VALUE, i]:
            whole[3, i] = whole[4, i]
            for part in range(_SPENT):
                answers[0, part, i] = answers[1, part, i]


@threaded(40, per="value")
def _solve(
    tasks: Tasks,
    continuation: Array,
    budget: Budget,
    claims: Claims,
    held: Array,
    choices: Array,
    extra: Array,
    value: Array,
    marginal: Array,
    saving: Array,
    target: Indices,
    place: Array,
) -> None:
    n, size, gross = len(held), max(len(held), len(choices)), budget.gross
    for piece in taken(tasks, (len(value) + _PIECE - 1) // _PIECE, 1):
        work, whole = np.empty((_ROWS, size)), np.empty((5, size), np.int32)
        answers = np.empty((2, _PARTS, n))
        for row in range(piece * _PIECE, min((piece + 1) * _PIECE, len(value))):
            income = budget.income[row]
            for i in range(n):
                work[_CASH, i] = income + gross * held[i]
            for i in range(extra.shape[2]):
                work[_CASH, i] += extra[row, 0, i]
            curve, benefit = budget.curves[row % len(budget.curves)], claims.benefit[row]
            gamma, points = budget.gamma[row], claims.points
            _best(
                continuation, row, choices, points, gamma, curve, benefit, n, work, whole, answers
            )
            flow = budget.flow[row]
            for i in range(n):
                value[row, i] = flow + answers[0, _VALUE, i]
            for i in range(n):
                returns = gross + extra[row, 1, i] if len(extra) else gross
                marginal[row, i] = returns * answers[0, _MARGINAL, i]
            for i in range(n):
                saving[row, i] = answers[0, _LEVEL, i]
            for i in range(n):
                place[row, i], target[row, i] = answers[0, _PLACE, i], whole[3, i]


def solve(
    continuation: Array,
    budget: Budget,
    claims: Claims,
    held: Array,
    choices: Array,
    extra: Array,
    out: Saving,
) -> Saving:
    """As `saving.solve`, for one budget that has all the rows in their order."""
    lottery, results = out.lottery, (out.value, out.marginal, out.saving)
    _solve(continuation, budget, claims, held, choices, extra, *results, *lottery[3:])
    lottery.used[:], lottery.share[:] = len(held), 1.0
    lottery.node[:, : len(held)] = np.arange(len(held))
    return out


@threaded(500, per="rows")
def read(
    tasks: Tasks,
    continuation: Array,
    budget: Budget,
    claims: Claims,
    held: Array,
    choices: Array,
    rows: Array,
    out: Array,
) -> None:
    """As `off_grid.read`, for households in these `rows` with the assets `held`."""
    for piece in taken(tasks, (len(rows) + _PIECE - 1) // _PIECE, 1):
        work, whole = np.empty((_ROWS, len(choices))), np.empty((5, len(choices)), np.int32)
        answers = np.empty((2, _PARTS, 1))
        for i in range(piece * _PIECE, min((piece + 1) * _PIECE, len(rows))):
            row = rows[i]
            work[_CASH, 0] = budget.income[row] + budget.gross * held[i]
            curve, benefit = budget.curves[row % len(budget.curves)], claims.benefit[row]
            gamma, points = budget.gamma[row], claims.points
            _best(
                continuation, row, choices, points, gamma, curve, benefit, 1, work, whole, answers
            )
            out[0, i], out[2, i] = answers[0, _LEVEL, 0], budget.gross * answers[0, _MARGINAL, 0]
            out[1, i] = budget.flow[row] + answers[0, _VALUE, 0]


@threaded(1, per="saving")
def spending(
    tasks: Tasks,
    budget: Budget,
    claims: Claims,
    held: Array,
    choices: Array,
    extra: Array,
    saving: Array,
    out: Array,
) -> None:
    """What households consume, by (row, assets), with any benefit that their `saving` allows."""
    limit, gross = choices[claims.points - 1], budget.gross
    for row in taken(tasks, len(saving), _PIECE):
        income, benefit = budget.income[row], claims.benefit[row]
        for i in range(len(held)):
            out[row, i] = income + gross * held[i]
        for i in range(extra.shape[2]):
            out[row, i] += extra[row, 0, i]
        for i in range(len(held)):
            level = saving[row, i]
            out[row, i] = max(out[row, i] - level + (benefit if level <= limit else 0.0), LEAST)


@threaded(3, per="saving")
def _place(tasks: Tasks, saving: Array, choices: Array, target: Indices, place: Array) -> None:
    for row in taken(tasks, len(saving), _PIECE):
        j = 0
        for i in range(saving.shape[1]):
            level = saving[row, i]
            while j < len(choices) - 2 and level >= choices[unsigned(j + 1)]:
                j += 1
            while j > 0 and level < choices[unsigned(j)]:
                j -= 1
            low, high = choices[unsigned(j)], choices[unsigned(j + 1)]
            target[row, i], place[row, i] = j, (level - low) / (high - low)


def lottery_of(saving: Array, choices: Array, out: Lottery) -> None:
    """Fill the lottery that `solve` gives with this `saving`."""
    _place(saving, choices, out.target, out.place)
    out.used[:], out.share[:], out.node[:] = saving.shape[1], 1.0, np.arange(saving.shape[1])
