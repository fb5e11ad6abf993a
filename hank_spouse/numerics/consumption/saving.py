"""The consumption-saving step, by the endogenous grid method.

A row is one combination of discrete states and option. Arrays have axes (row, assets).

Where income jumps or bends with assets, the grid has a *break*: two points so close together that
they stand for the two sides of the threshold. Households that save into it take its better side.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Array, Indices, inlined, is_stored, kernel, threaded, unsigned
from ..tasks import Tasks, taken
from .curves import CRRA, evaluate, invert_marginal
from .envelope import Branches, iron, split
from .interpolation import between

LEAST = 1e-12  # Consumption is kept above this, so that its utility is finite.
SLACK = 1e-9  # A budget may fall short by this much, as rounding at a natural borrowing limit.
_PIECE = 1000  # Points that a thread takes at a time.
NO_BREAKS = np.empty(0, np.int32)
NO_EXTRA = np.empty((0, 2, 0))


class Budget(NamedTuple):
    """For some `rows`: their `income`, `flow` utility and risk aversion; 1 + r; and `curves`.

    Spending must exceed `floor`, which is 0 unless chosen hours can earn any amount.
    """

    rows: Indices
    income: Array
    flow: Array
    gamma: Array
    gross: float
    curves: Array = CRRA
    floor: float = 0.0


class Grids(NamedTuple):
    """The assets `held` and the saving `choices`, each with the first points of its breaks."""

    held: Array
    choices: Array
    held_breaks: Indices = NO_BREAKS
    choice_breaks: Indices = NO_BREAKS


class Lottery(NamedTuple):
    """Where each node's households go next. Axes: (row, branch), of which the first `used` count.

    A branch takes `share` of its `node` to the fraction `place` of interval `target`.
    """

    used: Indices
    node: Indices
    share: Array
    target: Indices
    place: Array


class Trace(NamedTuple):
    """What `iron` and `split` decided, which their derivatives need. Axes: (row, point)."""

    knots: Array
    low: Indices
    high: Indices
    segment: Indices
    before: Indices
    after: Indices


class Saving(NamedTuple):
    """The solved step. `marginal` is the derivative of `value` in assets."""

    value: Array
    marginal: Array
    saving: Array
    lottery: Lottery
    trace: Trace


def allocate(rows: int, nodes: int, choices: int, *, traced: bool = False) -> Saving:
    """Room for `solve`. Unless it is `traced`, its trace has no rows."""
    branches, kept = nodes + choices, rows * traced

    node, target = np.empty((2, rows, branches), np.int32)
    share, place = np.empty((2, rows, branches))
    lottery = Lottery(np.empty(rows, np.int32), node, share, target, place)
    whole = (np.empty((kept, n), np.int32) for n in (choices, choices, nodes, branches, branches))
    trace = Trace(np.empty((kept, choices)), *whole)
    value, marginal, saving = np.empty((3, rows, nodes))
    return Saving(value, marginal, saving, lottery, trace)


@inlined
def locate(choices: Array, level: float, start: int) -> int:
    """The interval of `choices` that holds `level`, searching from interval `start`."""
    j = min(max(start, 0), len(choices) - 2)
    while j > 0 and level < choices[unsigned(j)]:
        j -= 1
    while j < len(choices) - 2 and level > choices[unsigned(j + 1)]:
        j += 1
    return j


@inlined
def affordable(level: float, cash: float, floor: float, choices: Array) -> tuple[float, float]:
    """Saving `level`, or as much of it as leaves something to eat; and the spending."""
    most = choices[0] + (1 - 1e-6) * (cash - floor - choices[0])
    level = max(min(level, most, choices[-1]), choices[0])
    return level, max(cash - level, floor + LEAST)


@inlined
def shortfall(cash: float, floor: float, choices: Array) -> float:
    """The value that rules out an option under which the borrowing limit would be broken."""
    return -1e200 if cash - floor - choices[0] < -2 * SLACK else 0.0


@inlined
def better_side(level: float, choices: Array, value: Array, j: int) -> float:
    """Saving `level`, moved to the better side of the break at point j if it lies inside."""
    if choices[j] < level < choices[j + 1]:
        return choices[j] if value[j] > value[j + 1] else choices[j + 1]
    return level


@inlined
def _read_rule(knots: Array, value: Array, held: Array, grids: Grids, branches: Branches) -> int:
    """`split` between the breaks of the assets held, at which cash on hand may jump."""
    choices, first, count, level = grids.choices, 0, len(held), branches.saving
    for piece in range(len(grids.held_breaks) + 1):
        stop = grids.held_breaks[piece] + 1 if piece < len(grids.held_breaks) else len(held)
        first, count = stop, split(knots, choices, held[first:stop], first, count, branches)
    for j in grids.choice_breaks:
        middle = (choices[j] + choices[j + 1]) / 2
        for k in range(count):
            # A branch borrows its slope from its node, which must not carry it over a threshold.
            if 0 <= branches.after[k] <= j + 1:
                level[k] = min(level[k], middle)
            if branches.before[k] >= max(j - 1, 0):
                level[k] = max(level[k], middle)
            level[k] = better_side(level[k], choices, value, j)
    return count


@inlined
def _add_future(
    future: Array,
    slope: Array,
    choices: Array,
    level: Array,
    target: Indices,
    place: Array,
    total: Array,
    ends: Array,
) -> None:
    """Move `target` and `place` to each saving `level`, and add its future value to `total`."""
    for k in range(len(level)):
        target[k] = j = locate(choices, level[k], target[k])
        low, high = unsigned(j), unsigned(j + 1)
        ends[0, k], ends[1, k] = level[k] - choices[low], choices[high] - choices[low]
        ends[2, k], ends[3, k] = future[low], future[high]
        ends[4, k], ends[5, k] = slope[low], slope[high]
    for k in range(len(level)):
        ends[0, k] = place[k] = ends[0, k] / ends[1, k]
    for k in range(len(level)):
        total[k] += between(ends[0, k], ends[1, k], ends[2, k], ends[3, k], ends[4, k], ends[5, k])


@kernel
def _solve_row(
    continuation: Array,
    budget: Budget,
    extra: Array,
    position: int,
    grids: Grids,
    out: Saving,
    slot: int,
    starts: Indices,
    work: Array,
) -> None:
    row, trace, lottery = budget.rows[position], out.trace, out.lottery
    income, flow, gamma = budget.income[position], budget.flow[position], budget.gamma[position]
    gross, floor, curve = budget.gross, budget.floor, budget.curves[position % len(budget.curves)]
    held, choices, n = grids.held, grids.choices, len(grids.held)
    future, slope, knots = (
        continuation[0, row],
        continuation[1, row],
        trace.knots[slot, : len(choices)],
    )
    node, share = lottery.node[row], lottery.share[row]
    target, place, segment = lottery.target[row], lottery.place[row], trace.segment[slot]
    level, spent, utility, marginal = work[0], work[1], work[2], work[3]
    if len(extra):  # The assets that would give the same cash, if income did not depend on them.
        held = work[4, :n]
        for i in range(n):
            held[i] = grids.held[i] + extra[position, 0, i] / gross

    invert_marginal(slope, gamma, curve, knots)
    for j in range(len(choices)):
        knots[j] += choices[j]
    low, high = trace.low[slot], trace.high[slot]
    iron(choices, future, slope, gamma, curve, knots, low, high, starts, spent)
    for j in range(len(choices)):
        knots[j] = (knots[j] - income) * (1 / gross)
    branches = Branches(node, share, level, segment, trace.before[slot], trace.after[slot])
    lottery.used[row] = count = _read_rule(knots, future, held, grids, branches)

    # Each loop either only computes, and so vectorises, or only looks up.
    for i in range(n):
        level[i], spent[i] = affordable(level[i], income + gross * held[i], floor, choices)
        target[i] = segment[i]
    for k in range(n, count):
        # The far branch of a split cell may be more than the node can afford.
        level[k], spent[k] = affordable(level[k], income + gross * held[node[k]], floor, choices)
        target[k] = segment[node[k]]
    evaluate(spent[:count], gamma, curve, utility, marginal)
    _add_future(future, slope, choices, level[:count], target, place, utility, work[5:])

    value, worth, saving = out.value[row], out.marginal[row], out.saving[row]
    for i in range(n):
        cash = income + gross * held[i]
        value[i] = flow + share[i] * utility[i] + shortfall(cash, floor, choices)
    for i in range(n):
        worth[i] = gross * share[i] * marginal[i]
    for i in range(n):
        saving[i] = share[i] * level[i]
    for k in range(n, count):
        value[node[k]] += share[k] * utility[k]
        worth[node[k]] += gross * share[k] * marginal[k]
        saving[node[k]] += share[k] * level[k]
    for i in range(extra.shape[2]):
        worth[i] *= 1 + extra[position, 1, i] / gross


@threaded(15, per="value")
def _solve_rows(
    tasks: Tasks,
    continuation: Array,
    budget: Budget,
    extra: Array,
    grids: Grids,
    value: Array,
    marginal: Array,
    saving: Array,
    lottery: Lottery,
    trace: Trace,
) -> None:
    traced, count, size = len(trace.knots) > 0, len(grids.choices), lottery.node.shape[1]
    whole, work = np.empty((6, 1, size), np.int32), np.empty((12, size))
    if not traced:  # Each thread then overwrites one row of its own.
        trace = Trace(work[11:], whole[0], whole[1], whole[2], whole[3], whole[4])
    out, piece = Saving(value, marginal, saving, lottery, trace), 1 + _PIECE // count
    for k in taken(tasks, len(budget.rows), piece):
        slot = budget.rows[k] * traced
        _solve_row(continuation, budget, extra, k, grids, out, slot, whole[5, 0], work)


def is_compiled() -> bool:
    return is_stored(_solve_rows)


def solve(
    continuation: Array, budget: Budget, grids: Grids, out: Saving, extra: Array = NO_EXTRA
) -> Saving:
    """Maximise u(income + extra(a) + gross * a - a') + flow + W(a'), into the budget's rows.

    `continuation` holds W and its slope on axes (2, row, choice). The first choice is the
    borrowing limit. `extra` and its slope in assets are on axes (budget's row, 2, assets held).
    """
    _solve_rows(continuation, budget, extra, grids, *out)
    return out
