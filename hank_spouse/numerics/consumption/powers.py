"""The sum of two spouses' CRRA utilities of one consumption.

A `row` holds, for each spouse in turn, a factor a, a risk aversion γ and a constant k. That
spouse's utility is a u(c) + k, with u as in `crra`. A single's second factor is 0.
"""

import math

import numpy as np

from ..compiled import Array, inlined, kernel, threaded
from ..elementary import exp, log
from ..tasks import Tasks, taken
from . import crra

WIDTH = 6
_PRECISE = 1e-9  # The error that may remain in the logarithm of consumption.
_ALIKE = 0.25  # Risk aversions that differ by a smaller share reach that in one step.


@inlined
def _exp(x: float) -> float:
    return exp(min(max(x, -700.0), 700.0))


@inlined
def _rise(logarithm: float, gamma: float) -> float:
    """(x^(1 - γ) - 1) / (1 - γ), from the logarithm of x."""
    return logarithm if gamma == 1 else math.expm1((1 - gamma) * logarithm) / (1 - gamma)


@inlined
def _weighted(
    spent: Array, row: Array, first: float, second: float, utility: Array, marginal: Array
) -> None:
    """`evaluate`, with the spouses' utilities times `first` and `second`."""
    a, b, gamma, other = first * row[0], second * row[3], row[1], row[4]
    constant = first * row[2] + second * row[5]
    if min(abs(gamma - 1), abs(other - 1)) < crra.NEAR_LOG:
        for i in range(len(spent)):
            x, total = math.log(spent[i]), constant
            for factor, power in ((a, gamma), (b, other)):
                dropped = 0.0 if abs(power - 1) < crra.NEAR_LOG else 1 / (1 - power)
                total += factor * (_rise(x, power) + dropped)
            utility[i], marginal[i] = total, a * _exp(-gamma * x) + b * _exp(-other * x)
        return
    per_first, per_second = 1 / (1 - gamma), 1 / (1 - other)
    for i in range(len(spent)):  # The processor overlaps more steps of short loops.
        marginal[i] = log(spent[i])
    for i in range(len(spent)):
        utility[i] = a * _exp(-gamma * marginal[i])
    for i in range(len(spent) if b else 0):
        marginal[i] = _exp(-other * marginal[i])
    for i in range(len(spent)):
        hers, his = utility[i], b * marginal[i]
        utility[i] = constant + spent[i] * (per_first * hers + per_second * his)
        marginal[i] = hers + his


@kernel
def evaluate(spent: Array, row: Array, utility: Array, marginal: Array) -> None:
    """Fill `utility` and `marginal` at each consumption."""
    _weighted(spent, row, 1.0, 1.0, utility, marginal)


@threaded(8, per="spent")
def table(tasks: Tasks, rows: Array, first: float, second: float, spent: Array, out: Array) -> None:
    """`first` times one spouse's utility plus `second` times the other's, by (row, point).

    `out` may be `spent`.
    """
    for piece in taken(tasks, (len(rows) + 255) // 256, 1):
        utility, unused = np.empty(spent.shape[1]), np.empty(spent.shape[1])
        for k in range(piece * 256, min((piece + 1) * 256, len(rows))):
            _weighted(spent[k], rows[k, 0], first, second, utility, unused)
            for i in range(len(utility)):
                out[k, i] = utility[i]


@threaded(6, per="spent")
def totals(tasks: Tasks, rows: Array, spent: Array, mass: Array, out: Array) -> None:
    """Each spouse's utility, summed over the `mass` of a row's points, on axes (spouse, row)."""
    for piece in taken(tasks, (len(rows) + 255) // 256, 1):
        utility, marginal = np.empty(spent.shape[1]), np.empty(spent.shape[1])
        for k in range(piece * 256, min((piece + 1) * 256, len(rows))):
            row = rows[k, 0]
            out[0, k] = out[1, k] = 0.0
            for i in range(len(utility)):
                marginal[i] = log(spent[k, i])
            for spouse in range(1 + (row[3] != 0)):
                factor, gamma, constant = row[3 * spouse], row[3 * spouse + 1], row[3 * spouse + 2]
                if abs(gamma - 1) < crra.NEAR_LOG:
                    for i in range(len(utility)):
                        utility[i] = mass[k, i] * (factor * _rise(marginal[i], gamma) + constant)
                else:
                    factor /= 1 - gamma
                    for i in range(len(utility)):
                        own = factor * _exp((1 - gamma) * marginal[i])
                        utility[i] = mass[k, i] * (own + constant)
                for i in range(len(utility)):
                    out[spouse, k] += utility[i]


@inlined
def _newton(x: float, goal: float, odds: float, gamma: float, other: float) -> float:
    """A step towards log(1 + exp(odds - (other - γ) x)) - γ x = goal, which is convex in x."""
    ratio = _exp(odds - (other - gamma) * x)
    return x + (log(1 + ratio) - gamma * x - goal) * (1 + ratio) / (gamma + other * ratio)


@inlined
def _steps(gamma: float, other: float) -> int:
    """Enough of Newton's steps, from the larger of the two spouses' own consumptions."""
    low, high = min(gamma, other), max(gamma, other)
    error, steps = math.log(2) / low, 0
    while error > _PRECISE:
        error *= min(error * (high - low) ** 2 / (8 * low), 1 - low / high)
        steps += 1
    return steps


@inlined
def _invert_alike(odds: float, gamma: float, other: float, spent: Array) -> None:
    """From goals to consumption, in one step of the fourth order from a polynomial's guess."""
    spread, per_first, per_second = other - gamma, 1 / gamma, 1 / other
    per_mean = 2 / (gamma + other)
    for i in range(len(spent)):
        goal = spent[i]
        x = max(-goal * per_first, (odds - goal) * per_second)
        near = max(0.83 - 0.21 * abs(odds - spread * x), 0.0)
        x += near * near * per_mean
        ratio = _exp(odds - spread * x)
        share = ratio / (1 + ratio)
        per_slope = 1 / (gamma + spread * share)
        step = (log(1 + ratio) - gamma * x - goal) * per_slope
        square = spread * spread * share * (1 - share) * per_slope / 2
        cube = 2 * square * square - square * spread * (1 - 2 * share) / 3
        spent[i] = x + step * (1 + step * (square + step * cube))
    for i in range(len(spent)):
        spent[i] = _exp(spent[i])


@kernel
def invert_marginal(marginal: Array, row: Array, spent: Array) -> None:
    """Fill `spent` with the consumption at which marginal utility is `marginal`."""
    first, gamma, other = log(row[0]), row[1], row[4]
    for i in range(len(marginal)):
        spent[i] = log(marginal[i]) - first
    per_first, per_second = 1 / gamma, 1 / other
    if row[3] == 0:
        for i in range(len(marginal)):
            spent[i] = _exp(-spent[i] * per_first)
        return
    odds = log(row[3]) - first
    if abs(other - gamma) < _ALIKE * min(gamma, other):
        _invert_alike(odds, gamma, other, spent)
        return
    for i in range(len(marginal)):
        goal = spent[i]
        x = max(-goal * per_first, (odds - goal) * per_second)
        spent[i] = _newton(_newton(x, goal, odds, gamma, other), goal, odds, gamma, other)
    for _ in range(_steps(gamma, other) - 2):
        for i in range(len(marginal)):
            spent[i] = _newton(spent[i], log(marginal[i]) - first, odds, gamma, other)
    for i in range(len(marginal)):
        spent[i] = _exp(spent[i])


@kernel
def spending(row: Array, marginal: float) -> tuple[float, float]:
    """Consumption at a marginal utility, and its derivative in the logarithm of that."""
    gamma, other, goal = row[1], row[4], log(marginal / row[0])
    odds = log(row[3] / row[0]) if row[3] else -1e4
    x = max(-goal / gamma, (odds - goal) / other)
    for _ in range(_steps(gamma, other)):
        x = _newton(x, goal, odds, gamma, other)
    ratio = _exp(odds - (other - gamma) * x)
    return _exp(x), -_exp(x) * (1 + ratio) / (gamma + other * ratio)


@kernel
def indifferent_consumption(extra: float, gain: float, row: Array) -> float:
    """The c at which consuming `extra` more is worth `gain`, by Newton's method in log c."""
    if row[3] == 0:
        return crra.indifferent_consumption(extra, gain / row[0], row[1])
    if gain == math.inf:
        return 0.0
    gain = max(gain, 1e-100)
    highest = min(spending(row, gain / extra)[0], 1e100)
    c = highest - extra / 2 if highest > extra else highest
    for _ in range(60):
        growth, worth, slope = math.log1p(extra / c), 0.0, 0.0
        for factor, gamma in ((row[0], row[1]), (row[3], row[4])):
            size = factor * _exp((1 - gamma) * log(c))
            worth += size * _rise(growth, gamma)
            slope += size * math.expm1(-gamma * growth)
        step = -math.log(worth / gain) * worth / slope
        c = min(c * math.exp(step), highest)
        if abs(step) < 1e-8 or c < 1e-100:
            break
    return c
