"""Solve the choice of consumption and hours within a period, and tabulate it as `curves`.

At marginal utility λ, consumption c and hours h satisfy u_c = λ and -u_h = λ y_h, where y is
income. Spending is c - y. In logarithms these conditions are linear for power functions, so
Newton's method takes few steps from anywhere. Arrays have axes (variable, state, node).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import SolverError
from ..compiled import Array
from . import curves
from .frisch_step import CORNER, STEP, newton, packed
from .jets import Jet, lifted, variable

# From some states' indices and their (consumption, *hours), to utility and income.
Period = Callable[[Array, Sequence[Jet]], tuple[Any, Any]]

# Of log λ. At the widest, a cubic misses a unit-elastic function by under 7 parts in 10,000.
# Problems with few states get closer nodes, up to a total that costs next to nothing.
_WIDEST, _CLOSEST, _CHEAP = 0.7, 0.03, 4000


class _Solved(NamedTuple):
    """Levels at each node, and the derivatives of `logs` and `spending` in log λ.

    `seed` holds the logs before the last step.
    """

    marginal: Array
    logs: Array
    logs_slope: Array
    spending: Array
    spending_slope: Array
    utility: Array
    seed: Array


class Table(NamedTuple):
    """`curves`, and the logs from which one Newton step leads to them.

    `lowest` and `highest` are each state's range of the slopes for which they were made.
    """

    curves: Array
    seed: Array
    lowest: Array
    highest: Array

    def covers(self, least: Array, slopes: Array | None) -> bool:
        """Whether it serves the arguments of `tabulate`. Few households are near the low end."""
        slopes = self.highest[:, None] if slopes is None else slopes
        high = np.maximum(np.exp(self.curves[:, 0, 0]), 1.1 * self.highest)
        low = np.minimum(np.exp(self.curves[:, -1, 0]), 0.6 * self.lowest)
        inside = (low <= slopes.min(axis=1)) & (slopes.max(axis=1) <= high)
        return bool((inside & (self.curves[:, 0, curves.SPENDING] <= least)).all())


def _solve(
    period: Period,
    logs: Array,
    marginal: Array,
    target: Array | None = None,
    last: float = 1e-3,
    *,
    wary: bool = False,
) -> _Solved:
    """Solve at log λ = `marginal`; or, roughly, move that until spending is `target`.

    A step shorter than `last` is the last. A `wary` search takes convex utility to lie outside
    the functions' domain: beyond a pole, such as that of 1 / (1 - hours), it is finite but convex.
    """
    spent, spent_slope, utility = np.empty((3, *marginal.shape))
    solved = _Solved(marginal, logs, np.empty(logs.shape), spent, spent_slope, utility, logs - 4.0)
    safe, active, count = solved.seed, np.arange(len(marginal)), len(logs)
    for _ in range(200):
        at = slice(None) if len(active) == len(marginal) else active
        point = np.empty((2 * count + 1, len(active), marginal.shape[1]))
        now, levels, results = (
            point[:count],
            point[count:-1],
            np.empty((STEP + 2 * count, *point.shape[1:])),
        )
        now[:], point[-1] = logs[:, at], marginal[at]
        np.exp(now, out=levels)
        functions = [*map(lifted, period(active, [variable(*item) for item in enumerate(levels)]))]
        parts = packed(functions, count, point.shape[1:])
        newton(parts, point.reshape(len(point), -1), wary, results.reshape(len(results), -1))
        (spending, reach, solved.utility[at], error), moves = results[:STEP], results[STEP:]
        step, slope, broken = moves[:count], moves[count:], error == np.inf
        solved.spending[at], solved.spending_slope[at] = spending, reach
        solved.logs_slope[:, at] = slope
        if target is not None:
            shift = np.where(broken, 0.0, ((target[at] - spending) / reach).clip(-2, 2))
            marginal[at] += shift
            step += slope * shift
            error = np.maximum(error, np.abs(shift)) / 50
        new = now + (step if error.max() < 2 / 50 else step.clip(-2, 2))
        np.maximum(new[1:], CORNER, out=new[1:])
        if broken.any():  # Outside the functions' domain: go back towards the last point inside.
            new = np.where(broken, (now + safe[:, at]) / 2, new)
            now = np.where(broken, safe[:, at], now)
        safe[:, at], logs[:, at] = now, new
        active = active[(broken | (error > last)).any(axis=1)]
        if not len(active):
            return solved
    raise SolverError("no best choice was found within the period")


def _bisected(period: Period, logs: Array, target: Array) -> _Solved:
    """As `_solve` with a `target`, but slow and sure. It copes with hours that reach a corner."""
    variables = [variable(*item) for item in enumerate(np.exp(logs))]
    first = lifted(period(np.arange(len(target)), variables)[0]).first.get(0, np.nan)
    marginal = np.nan_to_num(np.log(first) + np.zeros(target.shape), posinf=0.0, neginf=0.0)
    low, high = np.full(target.shape, -np.inf), np.full(target.shape, np.inf)
    for _ in range(120):
        solved = _solve(period, logs, marginal, wary=True)
        if (high - low < 0.01).all():
            break
        too_much = solved.spending > target
        low, high = np.where(too_much, marginal, low), np.where(too_much, high, marginal)
        # Until the target is bracketed, steps are short, so that each starts near its answer.
        marginal = np.clip((low + high) / 2, marginal - 0.5, marginal + 0.5)
        logs = solved.logs
    return solved


def tabulate(period: Period, hours: int, least: Array, most: Array, slopes: Array | None) -> Table:
    """One curve for each state, with `hours` chosen hours.

    It covers spending from `least` to `most`, as far as a household can reach that whose marginal
    value of saving is among `slopes` (state, saving). Without them it covers all of that range.
    """
    target, start = (
        np.stack([least, most], axis=1),
        np.full((1 + hours, len(least), 2), math.log(0.5)),
    )
    with np.errstate(all="ignore"):
        try:
            ends = _solve(period, start.copy(), np.zeros(target.shape), target)
            return _between(period, ends, slopes, wary=False)
        except SolverError:
            start[0] = np.log(np.abs(most).max())
            return _between(period, _bisected(period, start, target), slopes, wary=True)


def _between(period: Period, ends: _Solved, slopes: Array | None, *, wary: bool) -> Table:
    """The table between the poor and the rich `ends`."""
    poor, rich = ends.marginal[:, :1], ends.marginal[:, 1:]
    slopes = np.exp(np.hstack([poor + 1.5, rich])) if slopes is None else slopes
    lowest, highest = slopes.min(axis=1), slopes.max(axis=1)
    high = np.log(highest[:, None]).clip(poor, poor + 6) + 0.1
    low = np.log(lowest[:, None]).clip(rich, high - 1) - 0.1
    span = float((high - low).max())
    nodes = 1 + math.ceil(np.clip(_CHEAP / len(poor), span / _WIDEST, span / _CLOSEST))
    marginal = high + (low - high) * np.linspace(0, 1, nodes)
    above = marginal - poor
    logs = ends.logs[..., :1] + ends.logs_slope[..., :1] * above.clip(min=0)
    logs += np.diff(ends.logs) * (above / (rich - poor)).clip(min=0)
    if wary:  # Interpolated logs may lie outside the functions' domain, and the ends do not.
        logs = np.where(marginal > (poor + rich) / 2, ends.logs[..., :1], ends.logs[..., 1:])
    return _table(_solve(period, logs, marginal, wary=wary), lowest, highest)


def retabulate(period: Period, like: Table) -> Table:
    """The table of a period that resembles `like`'s, at the same levels of marginal utility.

    An unchanged period gives `like` again, and a small change moves it smoothly.
    """
    with np.errstate(all="ignore"):
        solved = _solve(period, like.seed.copy(), like.curves[..., 0].copy(), last=2e-3, wary=True)
        return _table(solved, like.lowest, like.highest)


def _table(solved: _Solved, lowest: Array, highest: Array) -> Table:
    if not ((solved.spending_slope < 0).all() and (np.diff(solved.spending) > 0).all()):
        raise SolverError("utility is not concave in spending")
    columns = [
        solved.marginal,
        solved.utility,
        solved.utility,
        solved.spending,
        solved.spending_slope,
    ]
    for level, slope in zip(np.exp(solved.logs), solved.logs_slope, strict=True):
        columns += [level, level * slope]
    table = np.stack(columns, axis=-1)
    curves.integrate(table)
    return Table(table, solved.seed, lowest, highest)
