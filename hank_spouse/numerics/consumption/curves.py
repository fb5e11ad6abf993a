"""The utility of spending within one period: CRRA, or a table of any concave function.

A `curve` has one row for each of some evenly spaced, falling values of log marginal utility.
Its columns are that value, two for utility, and pairs of a level and its derivative in it:
spending, consumption, and each chosen hours. These are cubic between rows, and beyond them
spending is linear. Utility is the exact integral of marginal utility over that spending, plus a
constant and a small drift that make it right at the rows.

A curve without rows stands for CRRA utility, and one with a single row for a sum of two, as in
`powers`. Their spending is consumption.
"""

import math

import numpy as np

from ..compiled import Array, inlined, kernel, threaded
from ..elementary import exp, log
from ..tasks import Tasks, taken
from . import crra, powers

CONSTANT, DRIFT, SPENDING, CONSUMPTION = 1, 2, 3, 5
_PIECE = 1024  # Points that a thread takes at a time.
CRRA = np.empty((1, 0, CONSUMPTION))  # One curve without rows, which serves every state.


@inlined
def _terms(curve: Array, k: int, column: int) -> tuple[float, float, float]:
    """The coefficients of place, its square and its cube, from row k to the next."""
    step = curve[k + 1, 0] - curve[k, 0]
    rise = curve[k + 1, column] - curve[k, column]
    left, right = step * curve[k, column + 1], step * curve[k + 1, column + 1]
    return left, 3 * rise - 2 * left - right, left + right - 2 * rise


@inlined
def _cubic(curve: Array, k: int, column: int, place: float) -> tuple[float, float]:
    """A column at the fraction `place` from row k to the next, and its derivative in `place`."""
    left, square, cube = _terms(curve, k, column)
    return (
        curve[k, column] + place * (left + place * (square + place * cube)),
        left + place * (2 * square + 3 * place * cube),
    )


@inlined
def _closer(curve: Array, k: int, place: float, spent: float) -> float:
    """One Newton step towards the place of `spent` in interval k."""
    level, slope = _cubic(curve, k, SPENDING, place)
    width = curve[k + 1, SPENDING] - curve[k, SPENDING]
    return min(max(place + (spent - level) / max(slope, 0.1 * width), 0.0), 1.0)


@inlined
def _find(curve: Array, spent: float, k: int) -> tuple[int, float]:
    """The interval and rough place of `spent`, or of the nearer end. The search starts from `k`."""
    while k > 0 and spent < curve[k, SPENDING]:
        k -= 1
    while k < len(curve) - 2 and spent > curve[k + 1, SPENDING]:
        k += 1
    width = curve[k + 1, SPENDING] - curve[k, SPENDING]
    place = min(max((spent - curve[k, SPENDING]) / width, 0.0), 1.0)
    return k, _closer(curve, k, place, spent)


@inlined
def _bend(curve: Array, k: int, place: float, per_step: float) -> float:
    """Spending's third derivative in log marginal utility, less its second."""
    _, square, cube = _terms(curve, k, SPENDING)
    return (6 * cube * (per_step - place) - 2 * square) * per_step * per_step


@kernel
def integrate(curves: Array) -> None:
    """Replace the utility at each row, given as its `CONSTANT`, by the constant and the drift."""
    for curve in curves:
        per_step = 1 / (curve[1, 0] - curve[0, 0])
        for k in range(len(curve) - 1):
            start = exp(curve[k, 0]) * (curve[k, SPENDING + 1] + _bend(curve, k, 0.0, per_step))
            end = exp(curve[k + 1, 0]) * (
                curve[k + 1, SPENDING + 1] + _bend(curve, k, 1.0, per_step)
            )
            curve[k, CONSTANT] -= start
            curve[k, DRIFT] = curve[k + 1, CONSTANT] - end - curve[k, CONSTANT]


@inlined
def _utility(curve: Array, spent: float, k: int) -> tuple[float, float, int]:
    """Utility, marginal utility and the interval."""
    k, place = _find(curve, spent, k)
    level, slope = _cubic(curve, k, SPENDING, place)
    step = curve[1, 0] - curve[0, 0]
    per_step = 1 / step
    logarithm, reach = curve[k, 0] + place * step, min(slope * per_step, -1e-300)
    # What is left of `spent` is the root's error inside the table, and any distance outside it.
    rest = (spent - level) / reach
    marginal = exp(min(max(logarithm + rest, -300.0), 300.0))
    near = marginal * (1 - rest * (1 - rest / 2)) if abs(rest) < 0.01 else math.exp(logarithm)
    integral = marginal * reach + near * _bend(curve, k, place, per_step)
    return curve[k, CONSTANT] + curve[k, DRIFT] * place + integral, marginal, k


@inlined
def _spending(curve: Array, marginal: float) -> tuple[float, float]:
    """Spending at a marginal utility, and its derivative in the logarithm of that."""
    step, last = curve[1, 0] - curve[0, 0], len(curve) - 1
    position = (log(marginal) - curve[0, 0]) / step
    inside = min(max(position, 0.0), float(last))
    k = min(int(inside), last - 1)
    level, slope = _cubic(curve, k, SPENDING, inside - k)
    return level + slope * (position - inside), slope / step


@kernel
def evaluate(spent: Array, gamma: float, curve: Array, utility: Array, marginal: Array) -> None:
    """Fill `utility` and `marginal` at each level of spending."""
    if len(curve) == 0:
        crra.evaluate(spent, gamma, utility, marginal)
        return
    if len(curve) == 1:
        powers.evaluate(spent, curve[0], utility, marginal)
        return
    k = 0
    for i in range(len(spent)):
        utility[i], marginal[i], k = _utility(curve, spent[i], k)


@kernel
def invert_marginal(marginal: Array, gamma: float, curve: Array, spent: Array) -> None:
    """Fill `spent` with the spending at which marginal utility is `marginal`."""
    if len(curve) == 0:
        crra.invert_marginal(marginal, gamma, spent)
        return
    if len(curve) == 1:
        powers.invert_marginal(marginal, curve[0], spent)
        return
    for i in range(len(marginal)):
        spent[i] = _spending(curve, marginal[i])[0]


@kernel
def indifferent_spending(extra: float, gain: float, gamma: float, curve: Array) -> float:
    """The spending at which `extra` more is worth `gain`."""
    if len(curve) == 0:
        return crra.indifferent_consumption(extra, gain, gamma)
    if len(curve) == 1:
        return powers.indifferent_consumption(extra, gain, curve[0])
    middle = _spending(curve, max(gain, 1e-100) / extra)[0]
    spent, k = middle - extra / 2, 0
    for _ in range(20):
        low, low_marginal, k = _utility(curve, spent, k)
        high, high_marginal, k = _utility(curve, spent + extra, k)
        # Over a nearly straight stretch the midpoint is closer than a difference of utilities.
        if not (low_marginal > 1.05 * high_marginal and high > low and gain > 0):
            break
        step = log((high - low) / gain) * (high - low) / (low_marginal - high_marginal)
        spent = min(max(spent + step, middle - extra), middle)
        if abs(step) < 1e-6 * extra:
            break
    return spent


@threaded(30, per="spent")
def _policies(tasks: Tasks, curves: Array, rows: Array, spent: Array, out: Array) -> None:
    k = 0
    for i in taken(tasks, len(rows), _PIECE):
        curve = curves[rows[i]]
        k, place = _find(curve, spent[i], k)
        place = _closer(curve, k, place, spent[i])
        for j in range(len(out)):
            out[j, i] = max(_cubic(curve, k, CONSUMPTION + 2 * j, place)[0], 0.0)


def policies(curves: Array, rows: Array, spent: Array) -> Array:
    """Consumption and each chosen hours, at each pair of a curve's index and spending."""
    out = np.empty(((curves.shape[2] - CONSUMPTION) // 2, len(rows)))
    _policies(curves, rows, spent, out)
    return out


@threaded(20, per="spent")
def utilities(
    tasks: Tasks, curves: Array, gammas: Array, rows: Array, spent: Array, out: Array
) -> None:
    """Utility and marginal utility, into the two rows of `out`, at pairs as in `policies`."""
    for piece in taken(tasks, (len(rows) + _PIECE - 1) // _PIECE, 1):
        first, stop = piece * _PIECE, min((piece + 1) * _PIECE, len(rows))
        while first < stop:  # Neighbours that share a curve are evaluated in one vectorised loop.
            row, last = rows[first], first + 1
            while last < stop and rows[last] == row:
                last += 1
            at, first = slice(first, last), last
            evaluate(spent[at], gammas[row], curves[row % len(curves)], out[0, at], out[1, at])


@threaded(20, per="marginal")
def spending_slopes(
    tasks: Tasks, curves: Array, gammas: Array, rows: Array, marginal: Array, out: Array
) -> None:
    """The derivative of spending in marginal utility, into the first row of `out`."""
    for i in taken(tasks, len(rows), _PIECE):
        curve, gamma = curves[rows[i] if len(curves) > 1 else 0], gammas[rows[i]]
        if len(curve) == 0:
            spent = 1 / marginal[i] if gamma == 1 else marginal[i] ** (-1 / gamma)
            out[0, i] = spent / marginal[i] / -gamma
        elif len(curve) == 1:
            out[0, i] = powers.spending(curve[0], marginal[i])[1] / marginal[i]
        else:
            out[0, i] = _spending(curve, marginal[i])[1] / marginal[i]
