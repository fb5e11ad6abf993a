"""The consumption-saving step under CRRA utility, by the endogenous grid method.

A row is one combination of discrete states and option. Arrays have axes (row, assets).
"""

from typing import NamedTuple

import numpy as np
from numba import get_num_threads, prange

from . import crra
from .compiled import Array, Indices, inlined, kernel, signed, threaded
from .envelope import iron, split
from .interpolation import between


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


@kernel
def _solve_row(
    later: Array, slope: Array, income: float, flow: float, gross: float, gamma: float,
    grid: Array, choices: Array, out: Saving, row: int, slot: int, starts: Indices, work: Array,
) -> None:  # fmt: skip
    trace, lottery, n = out.trace, out.lottery, len(grid)
    knots, segment = trace.knots[slot], trace.segment[slot]
    node, share = lottery.node[row], lottery.share[row]
    target, place = lottery.target[row], lottery.place[row]
    level, spent, utility, marginal = work[0], work[1], work[2], work[3]

    crra.invert_marginal(slope, gamma, knots)
    for j in range(len(choices)):
        knots[j] += choices[j]
    iron(choices, later, slope, gamma, knots, trace.low[slot], trace.high[slot], starts, spent)
    for j in range(len(choices)):
        knots[j] = (knots[j] - income) / gross
    count = split(
        knots, choices, grid, node, share, level, segment, trace.before[slot], trace.after[slot]
    )
    lottery.used[row] = count

    for k in range(count):
        cash = income + gross * grid[node[k]]
        # The far branch of a split cell must still leave the node something to eat.
        level[k] = min(max(level[k], choices[0]), cash - 1e-6 * (cash - choices[0]), choices[-1])
        spent[k] = cash - level[k]
        target[k] = locate(choices, level[k], segment[node[k]])
    crra.evaluate(spent[:count], gamma, utility, marginal)
    for k in range(count):
        j = target[k]
        step = choices[j + 1] - choices[j]
        place[k] = (level[k] - choices[j]) / step
        utility[k] += between(place[k], step, later[j], later[j + 1], slope[j], slope[j + 1])

    value, worth, saving = out.value[row], out.marginal[row], out.saving[row]
    for i in range(n):
        value[i] = flow + share[i] * utility[i]
        worth[i] = gross * share[i] * marginal[i]
        saving[i] = share[i] * level[i]
    for k in range(n, count):
        value[node[k]] += share[k] * utility[k]
        worth[node[k]] += gross * share[k] * marginal[k]
        saving[node[k]] += share[k] * level[k]


@threaded
def _solve_rows(
    later: Array, slope: Array, income: Array, flow: Array, gross: float, gamma: float,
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
                later[row], slope[row], income[row], flow[row], gross, gamma,
                grid, choices, out, row, slot, starts, work,
            )  # fmt: skip


def solve(
    later: Array, slope: Array, income: Array, flow: Array, gross: float, gamma: float,
    grid: Array, choices: Array, out: Saving,
) -> Saving:  # fmt: skip
    """Maximise u(income + gross * a - a') + flow + later(a') at each a in `grid`, into `out`.

    `later` and `slope` are the discounted continuation value and its derivative at the saving
    levels `choices`, the first of which is the borrowing limit. `income` and `flow` are by row.
    """
    threads = min(get_num_threads(), len(out.trace.knots))
    _solve_rows(
        later, slope, income, flow, gross, gamma, grid, choices,
        out.value, out.marginal, out.saving, *out.lottery, *out.trace, threads,
    )  # fmt: skip
    return out
