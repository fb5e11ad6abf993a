"""A choice by one or two members, who may search for offers and have their own taste shocks.

First each who searches picks the chance p of an offer, at the cost p² / (2 reach). Then offers
arrive, the first member's logit shocks are drawn and the household picks that member's option, and
then the same happens for the second. If the two scales are equal, that is one logit over both.

The results are those of `logit.choose`: the chance of each pair of an access state and an option,
with offers integrated out, and the value and its slope by access state.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Array, Indices, inlined, kernel, threaded
from ..tasks import Tasks, taken
from .logit import choose_one

_POINTS = 160  # That are solved side by side, so that the loops are long enough to vectorise.
_REACH, _COST, _SHARES, _WEIGHT = 0, 2, 4, 8  # Where each part of `work` starts.


class Nests(NamedTuple):
    """The menus of all access states, with each member's options that need an offer last.

    Attributes:
        starts: Where each access state's entries start. The first member's option varies slowest.
        sizes: On axes (access, member, whether they have an offer), the number of their options.
        pair, option: Each entry's position among the pairs, and among the options.
        slot: For each entry, a number that is shared where the second member has the same choice.
        scales: Of the shocks in the household's utility, on axes (access, member).
    """

    starts: Indices
    sizes: Indices
    pair: Indices
    option: Indices
    slot: Indices
    scales: Array


class _Logits(NamedTuple):
    """Solved choices, by number: the chances, the value, and the mean value without shocks."""

    chance: Array
    best: Array
    mean: Array


class _Room(NamedTuple):
    """One thread's space. `results` has the value, its slope, the gap, and each entry's chance."""

    inner: _Logits
    outer: _Logits
    done: Array
    menu: Indices
    work: Array
    results: Array


@inlined
def alone(gain: float, reach: float) -> float:
    return min(max(reach * gain, 0.0), 1.0)


@inlined
def together(g1: float, g2: float, g12: float, r1: float, r2: float) -> tuple[float, float]:
    """The chances that maximise p g₁ + q g₂ + p q g₁₂ - p² / (2 r₁) - q² / (2 r₂).

    The problem need not be concave, so the stationary point competes with the four edges.
    """
    inside = alone((g1 + r2 * g2 * g12) / max(1 - r1 * r2 * g12 * g12, 1e-12), r1)
    q = r2 * (g2 + inside * g12)
    if r1 * r2 * g12 * g12 < 1 and 0 < q < 1:  # A near tie with an edge would only add rounding.
        return inside, q
    best, chances = -1e300, (0.0, 0.0)
    for p in (inside, 0.0, 1.0, alone(g1, r1), alone(g1 + g12, r1)):
        q = alone(g2 + p * g12, r2)
        worth = p * (g1 - p / (2 * r1)) + q * (g2 + p * g12 - q / (2 * r2))
        if worth > best:
            best, chances = worth, (p, q)
    return chances


@kernel
def _logit(value: Array, menu: Indices, scale: float, out: _Logits, k: int, total: Array) -> None:
    chance, best, mean = out.chance[k], out.best[k, : len(total)], out.mean[k]
    if len(menu) > 1:
        choose_one(value, value, menu, scale, chance, best, mean, total)
        return
    only, sure = value[menu[0]], chance[0]
    for i in range(len(best)):
        sure[i], best[i], mean[i] = 1.0, only[i], only[i]


@kernel
def _offers(best: Array, first: bool, second: bool, work: Array, n: int) -> None:
    """From the members' reach, to the chances of offers and the costs of search, all in `work`.

    Those chances and the values `best` are by (first has an offer, second has).
    """
    r1, r2, p, q = work[_REACH], work[_REACH + 1], work[_COST], work[_COST + 1]
    p[:], q[:] = 0.0, 0.0
    if first and second:
        for i in range(n):
            both = best[3, i] - best[2, i] - best[1, i] + best[0, i]
            p[i], q[i] = together(
                best[2, i] - best[0, i], best[1, i] - best[0, i], both, r1[i], r2[i]
            )
    elif first or second:
        chance, reach, found = (p, r1, best[2]) if first else (q, r2, best[1])
        for i in range(n):
            chance[i] = alone(found[i] - best[0, i], reach[i])
    for case in range(4):
        share, a, b = work[_SHARES + case], 1 - case // 2, 1 - case % 2
        for i in range(n):
            share[i] = abs((a - p[i]) * (b - q[i]))
    for i in range(n if first or second else 0):
        p[i], q[i] = p[i] * p[i] / (2 * r1[i]), q[i] * q[i] / (2 * r2[i])


@kernel
def _access(
    value: Array, marginal: Array, nests: Nests, x: int, factors: Array, room: _Room, n: int
) -> None:
    """One access state at n points, into the `results` of the `room`."""
    inner, outer, done, menu, work, results = room
    start, sizes, weight = nests.starts[x], nests.sizes[x], work[_WEIGHT, :n]
    rows, width = sizes[0, 1], sizes[1, 1]
    first, second = rows > sizes[0, 0], width > sizes[1, 0]
    for q in range(1 + second):
        for k in range(rows):
            at = start + k * width
            menu[k] = slot = 2 * nests.slot[at] + q
            if not done[slot]:
                options, done[slot] = nests.option[at : at + sizes[1, q]], True
                _logit(value, options, nests.scales[x, 1], inner, slot, weight)
        for p in range(1 + first):
            _logit(inner.best, menu[: sizes[0, p]], nests.scales[x, 0], outer, 2 * p + q, weight)
    _offers(outer.best, first, second, work, n)

    best, worth, gap, hers, his = results[0], results[1], results[2], work[_COST], work[_COST + 1]
    (own, other), (by_hers, by_his) = factors[0], factors[1]
    for i in range(n):
        best[i], worth[i], gap[i] = -hers[i] - his[i], 0.0, by_his * his[i] - by_hers * hers[i]
    for q in range(1 + second):
        for case in range(q, q + 1 + 2 * first, 2):
            share, total, mean = work[_SHARES + case], outer.best[case], outer.mean[case]
            for i in range(n):
                best[i] += share[i] * total[i]
                gap[i] += own * share[i] * (total[i] - mean[i])
    results[3 : 3 + rows * width] = 0.0
    for k in range(rows):
        at = start + k * width
        for q in range(1 + second):
            slot, weight[:] = 2 * nests.slot[at] + q, 0.0
            for p in range(k >= sizes[0, 0], 1 + first):
                share, picked = work[_SHARES + 2 * p + q], outer.chance[2 * p + q, k]
                for i in range(n):
                    weight[i] += share[i] * picked[i]
            total, mean = inner.best[slot], inner.mean[slot]
            for i in range(n):
                gap[i] -= other * weight[i] * (total[i] - mean[i])
            for m in range(sizes[1, q]):
                chance, picked = results[3 + k * width + m], inner.chance[slot, m]
                slope = marginal[nests.option[at + m]]
                for i in range(n):
                    chance[i] += weight[i] * picked[i]
                    worth[i] += weight[i] * picked[i] * slope[i]


@kernel
def _gather(table: Array, first: int, count: int, out: Array) -> None:
    """Lay `count` states of a `table` (state, row, assets) side by side, in the rows of `out`."""
    n = table.shape[2]
    for z in range(count):
        for row in range(table.shape[1]):
            source, target = table[first + z, row], out[row, z * n :]
            for i in range(n):
                target[i] = source[i]


@inlined
def _scatter(source: Array, first: int, count: int, row: int, table: Array) -> None:
    """The inverse of `_gather`, for one row."""
    n = table.shape[2]
    for z in range(count):
        part, target = source[z * n :], table[first + z, row]
        for i in range(n):
            target[i] = part[i]


@kernel
def _states(
    options: Array,
    nests: Nests,
    factors: Array,
    room: _Room,
    first: int,
    count: int,
    chance: Array,
    best: Array,
    worth: Array,
    gap: Array,
) -> None:
    """Every access state of `count` states, whose `options` have their values and slopes."""
    room.done[:], n = False, count * best.shape[2]
    for x in range(len(nests.sizes)):
        _access(options[0], options[1], nests, x, factors, room, n)
        for part, table in enumerate((best, worth, gap)):
            _scatter(room.results[part], first, count, x, table)
        for k in range(nests.starts[x + 1] - nests.starts[x]):
            _scatter(room.results[3 + k], first, count, nests.pair[nests.starts[x] + k], chance)


@threaded(10, per="chance")
def _choose(
    tasks: Tasks,
    value: Array,
    marginal: Array,
    nests: Nests,
    reach: Array,
    factors: Array,
    chance: Array,
    best: Array,
    worth: Array,
    gap: Array,
) -> None:
    states, n, most = len(value), value.shape[2], nests.sizes.max()
    piece, slots = max(_POINTS // n, 1), 2 * nests.slot.max() + 2
    size = piece * n
    inner = _Logits(np.empty((slots, most, size)), np.empty((slots, size)), np.empty((slots, size)))
    outer = _Logits(np.empty((4, most, size)), np.empty((4, size)), np.empty((4, size)))
    done, menu = np.empty(slots, np.bool_), np.empty(most, np.int32)
    work, results = np.empty((9, size)), np.empty((3 + most * most, size))
    room, options = (
        _Room(inner, outer, done, menu, work, results),
        np.empty((2, value.shape[1], size)),
    )
    for task in taken(tasks, (states + piece - 1) // piece, 1):
        first, count = task * piece, min(piece, states - task * piece)
        _gather(value, first, count, options[0])
        _gather(marginal, first, count, options[1])
        _gather(reach, first, count, work)
        _states(options, nests, factors, room, first, count, chance, best, worth, gap)


def choose(
    value: Array,
    marginal: Array,
    nests: Nests,
    reach: Array,
    factors: Array,
    chance: Array,
    best: Array,
    worth: Array,
    gap: Array,
) -> None:
    """Fill the results of `logit.choose`, and the `gap` by (state, access, assets).

    `reach` broadcasts to (state, member, assets). The gap is what the first member gets from shocks
    and search less what the second does, with `factors` on axes (shocks or search, member).
    """
    reach = np.broadcast_to(reach, (len(value), 2, value.shape[2])).copy()
    _choose(value, marginal, nests, reach, factors, chance, best, worth, gap)
