"""The utility of spending within one period: CRRA, or a table of any concave function.

A `curve` has one row for each of some evenly spaced, falling values of log marginal utility.
Its columns are that value, two for utility, and pairs of a level and its derivative in it:
spending, consumption, and each chosen hours. These are cubic between rows, and beyond them
spending is linear. Utility is the exact integral of marginal utility over that spending, plus a
constant and a small drift that make it right at the rows.

A curve without rows stands for CRRA utility, and one with a single row for a sum of two, as in
`powers`. Their spending is consumption.
"""

import numpy as np

from ..compiled import Array, inlined, kernel, threaded, unsigned
from ..elementary import exp, log
from ..stack import on_stack
from ..tasks import Tasks, taken
from . import crra, powers

CONSTANT, DRIFT, SPENDING, CONSUMPTION = 1, 2, 3, 5
_BATCH = 128  # Points whose rows are looked up at a time.
_PIECE = 1024  # Points that a thread takes at a time.
CRRA = np.empty((1, 0, CONSUMPTION))  # One curve without rows, which serves every state.


Cubic = tuple[float, float, float, float]  # The coefficients of 1, place, its square and its cube.


@inlined
def _terms(curve: Array, k: int, column: int) -> Cubic:
    """A column from row k to the next, where place goes from 0 to 1."""
    low, high = curve[unsigned(k)], curve[unsigned(k + 1)]
    step, rise = high[0] - low[0], high[column] - low[column]
    left, right = step * low[column + 1], step * high[column + 1]
    return low[column], left, 3 * rise - 2 * left - right, left + right - 2 * rise


@inlined
def _cubic(terms: Cubic, place: float) -> tuple[float, float]:
    """The level at `place`, and its derivative in `place`."""
    level, left, square, cube = terms
    return (
        level + place * (left + place * (square + place * cube)),
        left + place * (2 * square + 3 * place * cube),
    )


@inlined
def _interval(curve: Array, spent: float, k: int) -> int:
    """The interval of `spent`, or the nearer end's. The search starts from `k`."""
    while k > 0 and spent < curve[unsigned(k), SPENDING]:
        k -= 1
    while k < len(curve) - 2 and spent > curve[unsigned(k + 1), SPENDING]:
        k += 1
    return k


@inlined
def _closer(terms: Cubic, place: float, spent: float) -> float:
    """One Newton step towards the place of `spent` in its interval."""
    level, slope = _cubic(terms, place)
    width = terms[1] + terms[2] + terms[3]
    return min(max(place + (spent - level) / max(slope, 0.1 * width), 0.0), 1.0)


@inlined
def _rough_place(terms: Cubic, spent: float) -> float:
    share = (spent - terms[0]) / (terms[1] + terms[2] + terms[3])
    return _closer(terms, min(max(share, 0.0), 1.0), spent)


@inlined
def _bend(terms: Cubic, place: float, per_step: float) -> float:
    """Spending's third derivative in log marginal utility, less its second."""
    return (6 * terms[3] * (per_step - place) - 2 * terms[2]) * per_step * per_step


@kernel
def integrate(curves: Array) -> None:
    """Replace the utility at each row, given as its `CONSTANT`, by the constant and the drift."""
    for curve in curves:
        per_step = 1 / (curve[1, 0] - curve[0, 0])
        for k in range(len(curve) - 1):
            terms = _terms(curve, k, SPENDING)
            start = exp(curve[k, 0]) * (curve[k, SPENDING + 1] + _bend(terms, 0.0, per_step))
            end = exp(curve[k + 1, 0]) * (curve[k + 1, SPENDING + 1] + _bend(terms, 1.0, per_step))
            curve[k, CONSTANT] -= start
            curve[k, DRIFT] = curve[k + 1, CONSTANT] - end - curve[k, CONSTANT]


@kernel
def _utilities(spent: Array, curve: Array, utility: Array, marginal: Array) -> None:
    """`evaluate` for a table. Its rows are looked up first, so that the arithmetic vectorises."""
    found, step, k = on_stack(10, _BATCH), curve[1, 0] - curve[0, 0], 0
    per_step, stride = 1 / step, len(curve) // 2
    while stride > 1 and len(spent):  # Bisection brings the first search near its end.
        k += stride * (curve[min(k + stride, len(curve) - 2), SPENDING] < spent[0])
        k, stride = min(k, len(curve) - 2), stride // 2
    for first in range(0, len(spent), _BATCH):
        count = min(_BATCH, len(spent) - first)
        for i in range(count):
            found[7, i] = x = spent[unsigned(first + i)]
            k = _interval(curve, x, k)
            found[0, i], found[1, i], found[2, i], found[3, i] = _terms(curve, k, SPENDING)
            row = curve[unsigned(k)]
            found[4, i], found[5, i], found[6, i] = row[0], row[CONSTANT], row[DRIFT]
        for i in range(count):
            terms = found[0, i], found[1, i], found[2, i], found[3, i]
            place = _rough_place(terms, found[7, i])
            level, slope = _cubic(terms, place)
            found[8, i] = reach = min(slope * per_step, -1e-300)
            found[9, i] = _bend(terms, place, per_step)
            found[4, i] += place * step
            found[5, i] += place * found[6, i]
            # What is left is the root's error inside the table, and any distance outside it.
            found[7, i] = min(max(found[4, i] + (found[7, i] - level) / reach, -300.0), 300.0)
        for i in range(count):
            found[7, i] = exp(found[7, i])
            found[5, i] += found[7, i] * found[8, i] + exp(found[4, i]) * found[9, i]
        for i in range(count):
            utility[unsigned(first + i)], marginal[unsigned(first + i)] = found[5, i], found[7, i]


@inlined
def _spending(curve: Array, logarithm: float) -> tuple[float, float]:
    """Spending at the `logarithm` of a marginal utility, and its derivative in that."""
    per_step, last = 1 / (curve[1, 0] - curve[0, 0]), len(curve) - 1
    position = (logarithm - curve[0, 0]) * per_step
    inside = min(max(position, 0.0), float(last))
    k = max(min(int(inside), last - 1), 0)
    level, slope = _cubic(_terms(curve, k, SPENDING), inside - k)
    return level + slope * (position - inside), slope * per_step


@kernel
def evaluate(spent: Array, gamma: float, curve: Array, utility: Array, marginal: Array) -> None:
    """Fill `utility` and `marginal` at each level of spending."""
    if len(curve) == 0:
        crra.evaluate(spent, gamma, utility, marginal)
        return
    if len(curve) == 1:
        powers.evaluate(spent, curve[0], utility, marginal)
        return
    _utilities(spent, curve, utility, marginal)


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
        spent[i] = log(marginal[i])
    for i in range(len(marginal)):
        spent[i] = _spending(curve, spent[i])[0]


@kernel
def indifferent_spending(extra: float, gain: float, gamma: float, curve: Array) -> float:
    """The spending at which `extra` more is worth `gain`."""
    if len(curve) == 0:
        return crra.indifferent_consumption(extra, gain, gamma)
    if len(curve) == 1:
        return powers.indifferent_consumption(extra, gain, curve[0])
    middle = _spending(curve, log(max(gain, 1e-100) / extra))[0]
    spent, ends = middle - extra / 2, on_stack(3, 2)
    for _ in range(20):
        ends[0, 0], ends[0, 1] = spent, spent + extra
        _utilities(ends[0], curve, ends[1], ends[2])
        low, high, low_marginal, high_marginal = ends[1, 0], ends[1, 1], ends[2, 0], ends[2, 1]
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
        k = _interval(curve, spent[i], k)
        terms = _terms(curve, k, SPENDING)
        place = _closer(terms, _rough_place(terms, spent[i]), spent[i])
        for j in range(len(out)):
            out[j, i] = max(_cubic(_terms(curve, k, CONSUMPTION + 2 * j), place)[0], 0.0)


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
            out[0, i] = _spending(curve, log(marginal[i]))[1] / marginal[i]
