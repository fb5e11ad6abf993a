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
from ..elementary import exp, log
from ..tasks import Tasks, taken

_POINTS = 96  # That are solved side by side, so that the loops are long enough to vectorise.
_REACH, _COST, _SHARES, _WEIGHT = 0, 2, 4, 8  # Where each part of `work` starts.
_VALUE, _SLOPE, _GAP = range(3)
_MASS = _SLOPE  # Nobody asks for both.
_NONE = np.empty((0, 0, 0))
_NEVER = -60.0  # The log odds below which an option is not taken.


class Logits(NamedTuple):
    """The distinct choices that some member can face, each after those on its menu.

    The *nodes* are the options and then these. Choice k is among the nodes
    `menus[starts[k]:starts[k + 1]]`, and is for the option of `member[k]`.
    """

    starts: Indices
    menus: Indices
    member: Indices
    scale: Array


class Nests(NamedTuple):
    """The menus of all access states, with each member's options that need an offer last.

    Attributes:
        starts: Where each access state's entries start. The first member's option varies slowest.
        sizes: On axes (access, member, whether they have an offer), the number of their options.
        pair: Each entry's position among the pairs.
        cases: The node that the household faces, on axes (access, who has an offer).
        scales: Of the shocks in the household's utility, on axes (access, member).
    """

    starts: Indices
    sizes: Indices
    pair: Indices
    cases: Indices
    scales: Array
    logits: Logits


class _Results(NamedTuple):
    """On axes (state, pair or access or option, assets)."""

    chance: Array
    best: Array
    worth: Array
    gap: Array
    chosen: Array


class _Room(NamedTuple):
    """One thread's space. `odds` has the chance of each entry of the logits' menus, and then 1.

    `nodes` has axes (part, node, point). `results` has those parts, and each entry's chance.
    """

    nodes: Array
    odds: Array
    won: Array
    work: Array
    results: Array


@inlined
def alone(gain: float, reach: float) -> float:
    return min(max(reach * gain, 0.0), 1.0)


@inlined
def _better(
    best: tuple[float, float, float],
    p: float,
    g1: float,
    g2: float,
    g12: float,
    r2: float,
    costs: tuple[float, float],
) -> tuple[float, float, float]:
    """The `best` worth and chances so far, or else those of `p` with the best reply to it."""
    q = alone(g2 + p * g12, r2)
    worth = p * (g1 - p * costs[0]) + q * (g2 + p * g12 - q * costs[1])
    wins = worth > best[0]
    return worth if wins else best[0], p if wins else best[1], q if wins else best[2]


@inlined
def together(g1: float, g2: float, g12: float, r1: float, r2: float) -> tuple[float, float]:
    """The chances that maximise p g₁ + q g₂ + p q g₁₂ - p² / (2 r₁) - q² / (2 r₂).

    The problem need not be concave, so the stationary point competes with the four edges.
    """
    inside = alone((g1 + r2 * g2 * g12) / max(1 - r1 * r2 * g12 * g12, 1e-12), r1)
    reply, costs = r2 * (g2 + inside * g12), (0.5 / r1, 0.5 / r2)
    best = _better((-1e300, 0.0, 0.0), inside, g1, g2, g12, r2, costs)
    best = _better(best, 0.0, g1, g2, g12, r2, costs)
    best = _better(best, 1.0, g1, g2, g12, r2, costs)
    best = _better(best, alone(g1, r1), g1, g2, g12, r2, costs)
    _, p, q = _better(best, alone(g1 + g12, r1), g1, g2, g12, r2, costs)
    # A near tie with an edge would only add rounding.
    concave = (r1 * r2 * g12 * g12 < 1) & (reply > 0) & (reply < 1)
    return inside if concave else p, reply if concave else q


@kernel
def _logit(menu: Indices, scale: float, odds: Array, room: _Room, node: int, n: int) -> None:
    """The `odds` of some nodes, and the value of a `node` that is the choice among them.

    The best needs no exponential, so each contest leaves only its loser in `odds`.
    """
    values, sharpness = room.nodes[_VALUE], 1 / max(scale, 1e-200)
    best, total, leader, first = values[node], room.work[_WEIGHT], odds[0], values[menu[0]]
    for i in range(n):
        best[i], total[i] = first[i], 1.0
    for k in range(1, len(menu)):
        value, loser, won = values[menu[k]], odds[k], room.won[k]
        for i in range(n):
            old, new = best[i], value[i]
            won[i], loser[i], best[i] = new - old, min(old, new), max(old, new)
    for k in range(1, len(menu)):
        loser = odds[k]
        for i in range(n):
            behind = (loser[i] - best[i]) * sharpness
            size = exp(max(behind, _NEVER))
            loser[i] = size = size if behind > _NEVER else 0.0
            total[i] += size
    for i in range(n):
        best[i] += scale * log(total[i])
    for i in range(n):
        leader[i] = total[i] = 1 / total[i]
    for k in range(len(menu) - 1, 0, -1):
        own, won = odds[k], room.won[k]
        for i in range(n):
            ahead, behind = leader[i], own[i] * total[i]
            own[i] = ahead if won[i] > 0 else behind
            leader[i] = behind if won[i] > 0 else ahead


@kernel
def _slope(menu: Indices, odds: Array, slopes: Array, node: int, n: int) -> None:
    slope = slopes[node]
    for i in range(n):
        slope[i] = 0.0
    for k, other in enumerate(menu):
        chance, its_slope = odds[k], slopes[other]
        for i in range(n):
            slope[i] += chance[i] * its_slope[i]


@kernel
def _gap(menu: Indices, factor: float, odds: Array, nodes: Array, node: int, n: int) -> None:
    """The mean gap of a choice's `menu`, and its own taste shocks times a `factor`."""
    best, gap = nodes[_VALUE, node], nodes[_GAP, node]
    for i in range(n):
        gap[i] = 0.0
    for k, other in enumerate(menu):
        chance, value, its_gap = odds[k], nodes[_VALUE, other], nodes[_GAP, other]
        for i in range(n):
            gap[i] += chance[i] * (its_gap[i] + factor * (best[i] - value[i]))


@kernel
def _logits(logits: Logits, factors: Array, room: _Room, slopes: bool, n: int) -> None:
    """From the options' nodes to all others."""
    options = room.nodes.shape[1] - len(logits.scale)
    for k, member in enumerate(logits.member):
        low, high, node = logits.starts[k], logits.starts[k + 1], options + k
        menu, odds = logits.menus[low:high], room.odds[low:high]
        _logit(menu, logits.scale[k], odds, room, node, n)
        _gap(menu, (1 - 2 * member) * factors[0, member], odds, room.nodes, node, n)
        if slopes:
            _slope(menu, odds, room.nodes[_SLOPE], node, n)


@kernel
def _offers(values: Array, cases: Indices, first: bool, second: bool, work: Array, n: int) -> None:
    """From the members' reach, to the chances of offers and the costs of search, all in `work`.

    Those chances and the nodes `cases` are by (first has an offer, second has).
    """
    r1, r2, p, q = work[_REACH], work[_REACH + 1], work[_COST], work[_COST + 1]
    none, his, hers, both = values[cases[0]], values[cases[1]], values[cases[2]], values[cases[3]]
    if first and second:
        for i in range(n):
            extra = both[i] - hers[i] - his[i] + none[i]
            p[i], q[i] = together(hers[i] - none[i], his[i] - none[i], extra, r1[i], r2[i])
    else:
        chance, idle, reach, found = (p, q, r1, hers) if first else (q, p, r2, his)
        for i in range(n):
            chance[i], idle[i] = alone(found[i] - none[i], reach[i]), 0.0
    for case in range(4):
        share, a, b = work[_SHARES + case], 1 - case // 2, 1 - case % 2
        for i in range(n if (a or first) and (b or second) else 0):
            share[i] = abs((a - p[i]) * (b - q[i]))
    for i in range(n if first else 0):
        p[i] = p[i] * p[i] / (2 * r1[i])
    for i in range(n if second else 0):
        q[i] = q[i] * q[i] / (2 * r2[i])


@inlined
def _searching(nests: Nests, x: int) -> tuple[bool, bool]:
    sizes = nests.sizes[x]
    return sizes[0, 1] > sizes[0, 0], sizes[1, 1] > sizes[1, 0]


@kernel
def _search(nests: Nests, x: int, factors: Array, room: _Room, slopes: bool, n: int) -> None:
    """The value, slope and gap of an access state in which somebody searches, into `results`."""
    (nodes, _, _, work, results), cases, (first, second) = (
        room,
        nests.cases[x],
        _searching(nests, x),
    )
    _offers(nodes[_VALUE], cases, first, second, work, n)
    best, worth, gap, hers, his = results[0], results[1], results[2], work[_COST], work[_COST + 1]
    by_hers, by_his = factors[1]
    for i in range(n):
        best[i], worth[i], gap[i] = -hers[i] - his[i], 0.0, by_his * his[i] - by_hers * hers[i]
    for q in range(1 + second):
        for case in range(q, q + 1 + 2 * first, 2):
            share = work[_SHARES + case]
            for part in range(0, 3, 1 if slopes else 2):
                total, own = results[part], nodes[part, cases[case]]
                for i in range(n):
                    total[i] += share[i] * own[i]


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
def _chances(nests: Nests, x: int, room: _Room, n: int) -> None:
    """The chances of an access state's entries, into `results`, after any `_search`."""
    logits, sizes, odds, results = nests.logits, nests.sizes[x], room.odds, room.results
    options, ones = room.nodes.shape[1] - len(logits.scale), odds[len(odds) - 1]
    width, (first, second) = sizes[1, 1], _searching(nests, x)
    for p in range(1 + first):
        for q in range(1 + second):
            outer, rows, columns = nests.cases[x, 2 * p + q], sizes[0, p], sizes[1, q]
            share = room.work[_SHARES + 2 * p + q] if first or second else ones
            for k in range(rows):
                inner, hers = outer, ones
                if rows > 1:
                    at = logits.starts[outer - options] + k
                    inner, hers = logits.menus[at], odds[at]
                for m in range(columns):
                    his = odds[logits.starts[inner - options] + m] if columns > 1 else ones
                    chance = results[3 + k * width + m]
                    if (p and k < sizes[0, 0]) or (q and m < sizes[1, 0]):
                        for i in range(n):
                            chance[i] += share[i] * hers[i] * his[i]
                    else:
                        for i in range(n):
                            chance[i] = share[i] * hers[i] * his[i]


@kernel
def _enter(nests: Nests, x: int, offered: Array, start: int, count: int, room: _Room) -> None:
    """Add an access state's mass to the nodes that it faces, after any `_search`."""
    masses, (first, second), n = room.nodes[_MASS], _searching(nests, x), offered.shape[2]
    for q in range(1 + second):
        for case in range(q, q + 1 + 2 * first, 2):
            shares = room.work[_SHARES + case] if first or second else room.odds[len(room.odds) - 1]
            for z in range(count):
                mass, share = masses[nests.cases[x, case], z * n :], shares[z * n :]
                for i in range(n):
                    mass[i] += share[i] * offered[start + z, x, i]


@kernel
def _descend(logits: Logits, room: _Room, n: int) -> None:
    """Pass each choice's mass to its menu, until all of it has reached the options."""
    masses = room.nodes[_MASS]
    for k in range(len(logits.scale) - 1, -1, -1):
        mass = masses[len(masses) - len(logits.scale) + k]
        for entry in range(logits.starts[k], logits.starts[k + 1]):
            chance, target = room.odds[entry], masses[logits.menus[entry]]
            for i in range(n):
                target[i] += chance[i] * mass[i]


@kernel
def _states(
    nests: Nests, factors: Array, room: _Room, start: int, count: int, offered: Array, out: _Results
) -> None:
    """Every access state of `count` states, whose options are in the `room`."""
    nodes, n, slopes = room.nodes, count * out.best.shape[2], out.worth.size > 0
    _logits(nests.logits, factors, room, slopes, n)
    for node in range(nodes.shape[1] if offered.size else 0):
        for i in range(n):
            nodes[_MASS, node, i] = 0.0
    for x in range(len(nests.sizes)):
        first, second = _searching(nests, x)
        if first or second:
            _search(nests, x, factors, room, slopes, n)
        for part, table in enumerate((out.best, out.worth, out.gap)):
            source = room.results[part] if first or second else nodes[part, nests.cases[x, 0]]
            _scatter(source, start, count if table.size else 0, x, table)
        if offered.size:
            _enter(nests, x, offered, start, count, room)
        if out.chance.size:
            _chances(nests, x, room, n)
            for k, pair in enumerate(nests.pair[nests.starts[x] : nests.starts[x + 1]]):
                _scatter(room.results[3 + k], start, count, pair, out.chance)
    if offered.size:
        _descend(nests.logits, room, n)
        for option in range(out.chosen.shape[1]):
            _scatter(nodes[_MASS, option], start, count, option, out.chosen)


@threaded(25, per="value")
def _choose(
    tasks: Tasks,
    value: Array,
    marginal: Array,
    gaps: Array,
    offered: Array,
    nests: Nests,
    reach: Array,
    factors: Array,
    out: _Results,
) -> None:
    """An input that is empty counts as 0, and a result that is empty is not computed."""
    (states, options, n), most = value.shape, nests.sizes.max()
    piece, logits = max(_POINTS // n, 1), nests.logits
    size = piece * n
    nodes = np.zeros((3, options + len(logits.scale), size))
    odds = np.ones((len(logits.menus) + 1, size))
    work, results = np.empty((9, size)), np.empty((3 + most * most, size))
    room = _Room(nodes, odds, np.empty((most, size)), work, results)
    for task in taken(tasks, (states + piece - 1) // piece, 1):
        first, count = task * piece, min(piece, states - task * piece)
        _gather(value, first, count, nodes[_VALUE])
        _gather(marginal, first, count if marginal.size else 0, nodes[_SLOPE])
        _gather(gaps, first, count if gaps.size else 0, nodes[_GAP])
        _gather(reach, first, count, work)
        _states(nests, factors, room, first, count, offered, out)


def _by_point(reach: Array, value: Array) -> Array:
    return np.broadcast_to(reach, (len(value), 2, value.shape[2])).copy()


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
    gaps: Array | None = None,
) -> None:
    """Fill the results of `logit.choose`, and the `gap` by (state, access, assets).

    `reach` broadcasts to (state, member, assets). The gap is what the first member gets from shocks
    and search less what the second does, with `factors` on axes (shocks or search, member). It
    includes the mean of any `gaps` by option. An empty `chance` is skipped.
    """
    out, gaps = _Results(chance, best, worth, gap, _NONE), _NONE if gaps is None else gaps
    _choose(value, marginal, gaps, _NONE, nests, _by_point(reach, value), factors, out)


def distribute(
    value: Array,
    offered: Array,
    nests: Nests,
    reach: Array,
    factors: Array,
    best: Array,
    gap: Array,
) -> Array:
    """The mass by option, from that `offered` by access state. It fills `best` and `gap` too.

    No chance is stored, which makes it quicker than `choose` and `logit.distribute`.
    """
    out = _Results(_NONE, best, _NONE, gap, np.empty(value.shape))
    _choose(value, _NONE, _NONE, offered, nests, _by_point(reach, value), factors, out)
    return out.chosen
