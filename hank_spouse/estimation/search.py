"""Bounded least squares for models that are costly, and that fail at some trial points."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..errors import HankSpouseError, InputError
from ..households.declaration.person import require
from ..numerics.compiled import Array
from ..progress import progress

Model = Callable[[dict[str, float]], Mapping[str, float]]


@dataclass(frozen=True)
class Parameter:
    """A parameter's starting value and bounds."""

    start: float
    low: float = -math.inf
    high: float = math.inf


class Search:
    """Moves `parameters` to minimise |transform @ (model's moments - targets)|².

    Attributes:
        best, moments: The best point so far, and the model's moments there.
        first_moments: The model's moments at the start.
        evaluations, failures: How often the model was called, and how often it failed.
    """

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, Parameter | float],
        targets: Mapping[str, float],
        transform: Array,
    ) -> None:
        for label, named in (("parameters", parameters), ("targets", targets)):
            if not hasattr(named, "keys"):
                raise InputError(f"{label} must map names to values, and not be {named!r:.80}.")
        declared = [p if isinstance(p, Parameter) else Parameter(p) for p in parameters.values()]
        if not declared or not targets:
            raise InputError("Give at least one parameter and one target.")
        for name, p in zip(parameters, declared, strict=True):
            if not (p.low <= p.start <= p.high and p.low < p.high and math.isfinite(p.start)):
                raise InputError(
                    f"{name} starts at {p.start:g}, which must lie between its bounds, "
                    f"{p.low:g} and {p.high:g}."
                )
        self._model, self._targets, self._transform = model, dict(targets), transform
        self.names = list(parameters)
        self.start, self.low, self.high = np.array(
            [(p.start, p.low, p.high) for p in declared], float
        ).T
        scale = np.minimum(np.maximum(np.abs(self.start), 0.01), (self.high - self.low) / 10)
        self._scale = scale
        self.best, self.moments, self._reported = self.start, np.empty(0), np.empty(0)
        self.first_moments = np.empty(0)
        self.evaluations = self.failures = 0
        self._slopes: list[Array] = []  # Every matrix of derivatives taken so far.
        self._advance: Callable[[], object] = lambda: None

    def point(self, x: Array) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def _evaluate(self, x: Array) -> Array:
        """The moments at `x`; NaN if the model fails, unless `x` is the first point."""
        first, self.evaluations = self.evaluations == 0, self.evaluations + 1
        try:
            modelled = self._model(self.point(x))
            require(self._targets, modelled.keys(), "target", "the model's moments")
            moments = np.array([modelled[name] for name in self._targets], dtype=float)
        except (HankSpouseError, ArithmeticError, ValueError):
            if first:
                raise
            moments = np.full(len(self._targets), np.nan)
        if not np.isfinite(moments).all():
            if first:
                name = list(self._targets)[np.argmin(np.isfinite(moments))]
                raise InputError(f"{name} is not finite at the starting point. Start elsewhere.")
            self.failures, moments = self.failures + 1, moments * np.nan
        self._advance()
        return moments

    def slopes(self, difference: float) -> Array:
        """The derivatives (target, parameter) at the best point, from a side that works."""
        jacobian = np.zeros((len(self.moments), len(self.best)))
        for k, step in enumerate(difference * self._scale):
            for move in (step, -step):
                x = self.best + move * (np.arange(len(self.best)) == k)
                if self.low[k] <= x[k] <= self.high[k]:
                    slope = (self._evaluate(x) - self.moments) / move
                    if np.isfinite(slope).all():
                        jacobian[:, k] = slope
                        break
        self._slopes.append(jacobian.copy())
        return jacobian

    def scaled_slopes(self) -> Array:
        """The latest derivatives (target, parameter), for a step of each parameter's scale."""
        return (self._slopes[-1] if self._slopes else self.slopes(0.02)) * self._scale

    def idle(self) -> list[str]:
        """The parameters that moved no moment whenever derivatives were taken."""
        if not self._slopes:
            return []
        moves = np.any(self._slopes, axis=(0, 1))
        return [name for name, moved in zip(self.names, moves, strict=True) if not moved]

    def at_bounds(self) -> tuple[Array, Array]:
        """Which parameters are at their lower bounds, and which at their upper ones."""
        near = 1e-9 * self._scale
        return self.best - self.low <= near, self.high - self.best <= near

    def _trial(self, slopes: Array, errors: Array, radius: float) -> Array:
        """The best point for the linearised model, within the bounds and `radius` scales."""
        scaled, size = self._transform @ slopes * self._scale, len(self.best)
        room = ((bound - self.best) / self._scale for bound in (self.low, self.high))
        low, high = (np.clip(side, -radius, radius) for side in room)
        # The ridge leaves alone any combination of parameters that changes no moment.
        norm = np.linalg.norm(scaled) + 1e-150
        system = np.vstack([scaled / norm, 1e-7 * np.eye(size)])
        goal = np.append(-errors / norm, np.zeros(size))
        step = optimize.lsq_linear(system, goal, (low, high), method="bvls", tol=1e-16).x
        return np.clip(self.best + step * self._scale, self.low, self.high)

    def _errors(self, moments: Array) -> Array:
        return self._transform @ (moments - np.array(list(self._targets.values())))

    def _loss(self, moments: Array) -> float:
        return float(np.sum(self._errors(moments) ** 2))

    def _report(self, on_improvement: Callable[[dict[str, float]], object] | None) -> None:
        """Pass on the best point, once."""
        if on_improvement and self._reported is not self.best:
            on_improvement(self.point(self.best))
            self._reported = self.best

    def run(
        self,
        label: str,
        good_enough: Callable[[Array], bool],
        iterations: int,
        patience: float,
        difference: float,
        on_improvement: Callable[[dict[str, float]], object] | None = None,
    ) -> bool:
        """Search until the moments are `good_enough` or stop improving; False if cut short.

        This is Gauss-Newton in a trust region. Derivatives cost a solve per parameter, so they
        are updated by Broyden's rule while that works. The search stops when a step with new
        derivatives lowers the loss by less than the share `patience`. Derivatives are taken over
        `difference` times each parameter's scale. A second call goes on from the best point.
        """
        loss = self._loss
        with progress(label) as self._advance:
            if not self.evaluations:
                self.moments = self.first_moments = self._evaluate(self.best)
            slopes, radius = None, 1.0
            for _ in range(iterations):
                self._report(on_improvement)
                if good_enough(self.moments):
                    break
                if slopes is None:
                    slopes, fresh = self.slopes(difference), True
                trial = self._trial(slopes, self._errors(self.moments), radius)
                step, before = (trial - self.best) / self._scale, loss(self.moments)
                predicted = self.moments + slopes @ (trial - self.best)
                if fresh and not before - loss(predicted) > patience * before:
                    if (
                        self.best is not self.start
                        or not np.abs(step).max() > 0.99 * radius >= 0.99
                    ):
                        break
                    radius *= 10  # The targets are many scales away from the start.
                    continue
                moments = self._evaluate(trial)
                gain = before - loss(moments)
                if gain > 0:
                    slopes += np.outer(moments - predicted, step / self._scale) / (step @ step)
                    self.best, self.moments, fresh = trial, moments, False
                    if gain > 0.5 * (before - loss(predicted)):
                        radius = max(radius, 3 * np.abs(step).max())
                    if gain < 0.2 * before:
                        slopes = None
                elif fresh:
                    radius = np.abs(step).max() / 3
                    if radius < difference / 30:
                        break
                else:
                    slopes = None
            else:
                return good_enough(self.moments)
        return True
