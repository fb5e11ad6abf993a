"""The consumption-saving step, by the endogenous grid method.

A row is one combination of discrete states and option. Arrays have axes (row, assets).
"""

from typing import NamedTuple

import numpy as np
from numba import get_num_threads, prange

from .compiled import Array, Indices, inlined, kernel, signed, threaded
from .curves import CRRA, evaluate, invert_marginal
from .envelope import iron, split
from .interpolation import between

LEAST = 1e-12  # Consumption is kept above this, so that its utility is finite.
SLACK = 1e-9  # A budget may fall short by this much, as rounding at a natural borrowing limit.


class Budget(NamedTuple):
    """A period's `income` and `flow` utility by row, 1 + r, and the utility of spending.

    Spending must exceed `floor`, which is 0 unless chosen hours can earn any amount.
    """

    income: Array
    flow: Array
    gross: float
    gamma: float
    curves: Array = CRRA
    floor: float = 0.0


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
    """Room for `solve`. Without `traced`, each thread overwrites one row of the trace."""
    branches, kept = nodes + choices, rows if traced else min(rows, get_num_threads())

    def whole(*shape: int) -> Indices:
        return np.empty(shape, np.int32)

    lottery = Lottery(
        whole(rows), whole(rows, branches), np.empty((rows, branches)),
        whole(rows, branches), np.empty((rows, branches)),
    )  # fmt: skip
    trace = Trace(
        np.empty((kept, choices)), whole(kept, choices), whole(kept, choices),
        whole(kept, nodes), whole(kept, branches), whole(kept, branches),
    )  # fmt: skip
    value, marginal, saving = np.empty((3, rows, nodes))
    return Saving(value, marginal, saving, lottery, trace)


@inlined
def locate(choices: Array, level: float, start: int) -> int:
    """The interval of `choices` that holds `level`, searching from interval `start`."""
    j = min(max(start, 0), len(choices) - 2)
    while j > 0 and level < choices[j]:
        j -= 1
    while j < len(choices) - 2 and level > choices[j + 1]:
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


@kernel
def _solve_row(
    later: Array, slope: Array, income: float, flow: float, gross: float, gamma: float,
    curve: Array, floor: float,
    grid: Array, choices: Array, out: Saving, row: int, slot: int, starts: Indices, work: Array,
) -> None:  # fmt: skip
    trace, lottery, n = out.trace, out.lottery, len(grid)
    knots, segment = trace.knots[slot], trace.segment[slot]
    node, share = lottery.node[row], lottery.share[row]
    target, place = lottery.target[row], lottery.place[row]
    level, spent, utility, marginal = work[0], work[1], work[2], work[3]

    invert_marginal(slope, gamma, curve, knots)
    for j in range(len(choices)):
        knots[j] += choices[j]
    low, high = trace.low[slot], trace.high[slot]
    iron(choices, later, slope, gamma, curve, knots, low, high, starts, spent)
    for j in range(len(choices)):
        knots[j] = (knots[j] - income) / gross
    count = split(
        knots, choices, grid, node, share, level, segment, trace.before[slot], trace.after[slot]
    )
    lottery.used[row] = count

    for k in range(count):
        # The far branch of a split cell may be more than the node can afford.
        level[k], spent[k] = affordable(level[k], income + gross * grid[node[k]], floor, choices)
        target[k] = locate(choices, level[k], segment[node[k]])
    evaluate(spent[:count], gamma, curve, utility, marginal)
    for k in range(count):
        j = target[k]
        step = choices[j + 1] - choices[j]
        place[k] = (level[k] - choices[j]) / step
        utility[k] += between(place[k], step, later[j], later[j + 1], slope[j], slope[j + 1])

    value, worth, saving = out.value[row], out.marginal[row], out.saving[row]
    for i in range(n):
        value[i] = (
            flow + share[i] * utility[i] + shortfall(income + gross * grid[i], floor, choices)
        )
        worth[i] = gross * share[i] * marginal[i]
        saving[i] = share[i] * level[i]
    for k in range(n, count):
        value[node[k]] += share[k] * utility[k]
        worth[node[k]] += gross * share[k] * marginal[k]
        saving[node[k]] += share[k] * level[k]


@threaded
def _solve_rows(
    later: Array, slope: Array, income: Array, flow: Array, gross: float, gamma: float,
    curves: Array, floor: float,
    grid: Array, choices: Array, value: Array, marginal: Array, saving: Array,
    count: Indices, node: Indices, share: Array, target: Indices, place: Array,
    knots: Array, low: Indices, high: Indices, segment: Indices, before: Indices, after: Indices,
    threads: int,
) -> None:  # fmt: skip
    # Numba cannot pass nested tuples into a threaded loop, so they are rebuilt inside it.
    for thread in prange(threads):
        lottery = Lottery(count, node, share, target, place)
        out = Saving(
            value, marginal, saving, lottery, Trace(knots, low, high, segment, before, after)
        )
        starts, work = np.empty(len(choices), np.int32), np.empty((4, node.shape[1]))
        for row in range(thread, len(later), threads):
            slot = row if len(knots) == len(later) else signed(thread)
            _solve_row(
                later[row], slope[row], income[row % len(income)], flow[row % len(flow)],
                gross, gamma, curves[row % len(curves)], floor,
                grid, choices, out, row, slot, starts, work,
            )  # fmt: skip


def solve(
    later: Array, slope: Array, budget: Budget, grid: Array, choices: Array, out: Saving
) -> Saving:
    """Maximise u(income + gross * a - a') + flow + later(a') at each a in `grid`, into `out`.

    `later` and `slope` are the discounted continuation value and its derivative at the saving
    levels `choices`, the first of which is the borrowing limit. If they have more rows than the
    budget, its rows repeat.
    """
    threads = min(get_num_threads(), len(out.trace.knots))
    _solve_rows(
        later, slope, *budget, grid, choices,
        out.value, out.marginal, out.saving, *out.lottery, *out.trace, threads,
    )  # fmt: skip
    return out
