"""Calibration: move named parameters until named moments hit their targets."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.compiled import Array
from . import misses
from .guided import GuidedSearch, Slopes
from .search import Model, Parameter

_EXACT = 0.02  # The search stops once every error is below this share of its tolerance.
# A grid leaves ripples and plateaus in the moments. A search that stalls on one while a target
# is still missed goes on with derivatives over other distances, as shares of each scale.
_DIFFERENCES = (0.02, 0.2, 0.05, 0.5, 0.02)


@dataclass(frozen=True)
class Target:
    """A moment's `value`, the `weight` that multiplies its error, and the error that is a hit.

    By default the weight is 1 / value, which makes errors relative, and the tolerance is 1%.
    """

    value: float
    weight: float | None = None
    tolerance: float | None = None


def _completed(name: str, goal: Target | float) -> tuple[float, float, float]:
    target = goal if isinstance(goal, Target) else Target(goal)
    size = abs(target.value) or 1.0
    weight = 1 / size if target.weight is None else target.weight
    tolerance = target.tolerance or 0.01 * size
    if not (math.isfinite(target.value) and 0 <= weight < math.inf and tolerance > 0):
        raise InputError(
            f"The target {name} = {target.value} has weight {weight} and tolerance {tolerance}. "
            "Use finite numbers, and no negative weight or tolerance."
        )
    return target.value, weight, tolerance if weight else math.inf


@dataclass(frozen=True, eq=False)
class Fit:
    """The best point that a calibration found.

    Attributes:
        parameters: Each parameter's `start`, `value`, `low` and `high`.
        table: Each moment's `target`, `model`, `weight`, `tolerance` and `verdict`, and the
            `reason` for a miss.
        evaluations, failures: How often the model was solved, and how often it failed.
    """

    parameters: pd.DataFrame
    table: pd.DataFrame
    evaluations: int
    failures: int

    @property
    def values(self) -> dict[str, float]:
        return dict(self.parameters["value"].items())

    @property
    def missed(self) -> list[str]:
        return list(self.table.index[self.table["verdict"] == "miss"])

    @property
    def converged(self) -> bool:
        """Whether every target is within its tolerance."""
        return not self.missed


def fit_targets(
    model: Model,
    parameters: Mapping[str, Parameter | float],
    targets: Mapping[str, Target | float],
    *,
    iterations: int = 60,
    on_improvement: Callable[[dict[str, float]], object] | None = None,
    slopes: Slopes | None = None,
) -> Fit:
    """Minimise the sum of squared, weighted errors.

    Args:
        model: Maps a dict of parameters to moments by name. If it raises a `HankSpouseError`,
            `ValueError` or `ArithmeticError` or returns NaN, the search tries a shorter step.
        iterations: The most steps to try before each of a few restarts.
        on_improvement: Called with each new best point, so that an interruption loses nothing.
        slopes: The model's derivatives, if they are cheaper than a solve for each parameter. It
            gets a dict of parameters and a dict of suggested steps, and returns a table with a row
            for each moment and a column for each parameter, as `comparative_statics` does. Where
            it raises a `HankSpouseError` or returns NaN, and after a stall, the search takes
            differences.
    """
    completed = [_completed(name, target) for name, target in targets.items()]
    goal, weights, tolerances = np.reshape(completed, (-1, 3)).T

    def exact(moments: Array) -> bool:
        return bool((np.abs(moments - goal) < _EXACT * tolerances).all())

    def hit(moments: Array) -> bool:
        return bool((np.abs(moments - goal) <= tolerances).all())

    values = dict(zip(targets, goal, strict=True))
    if not (slopes is None or callable(slopes)):
        raise InputError(f"slopes must be a function, not {slopes!r:.60}.")
    search = GuidedSearch(model, parameters, values, np.diag(weights))
    if slopes:
        search.follow(slopes, exact, hit, iterations, on_improvement)
    for difference in () if slopes and hit(search.moments) else _DIFFERENCES:
        search.run("Calibrating", exact, iterations, 0.01, difference, on_improvement)
        if hit(search.moments):
            break
    points = {"start": search.start, "value": search.best, "low": search.low, "high": search.high}
    table = {"target": goal, "model": search.moments, "weight": weights, "tolerance": tolerances}
    table["verdict"] = np.where(np.abs(search.moments - goal) <= tolerances, "match", "miss")
    names, reasons = list(values), [""] * len(values)
    for row in np.flatnonzero(table["verdict"] == "miss").tolist():
        reasons[row] = misses.reason(search, names, goal, weights, row)
        if misses.like_percentage(goal[row], search.first_moments[row]):
            misses.warn_of_percentage(names[row], goal[row])
    table["reason"] = np.array(reasons)
    misses.warn_of_idle_parameters(search)
    return Fit(
        pd.DataFrame(points, index=pd.Index(search.names, name="parameter")),
        pd.DataFrame(table, index=pd.Index(list(targets), name="moment")),
        search.evaluations,
        search.failures,
    )
