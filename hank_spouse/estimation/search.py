"""Bounded least squares for models that are costly, and that fail at some trial points."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..errors import HankSpouseError, HankSpouseWarning, InputError
from ..households.declaration.person import require
from ..numerics.compiled import Array
from ..progress import progress

Model = Callable[[dict[str, float]], Mapping[str, float]]
# From the parameters and a step for each, to the derivatives by parameter and then by moment.
Slopes = Callable[[dict[str, float], dict[str, float]], Mapping[str, Mapping[str, float]]]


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
        derivatives: Slopes | None = None,
    ) -> None:
        for label, named in (("parameters", parameters), ("targets", targets)):
            if not hasattr(named, "keys"):
                raise InputError(f"{label} must map names to values, and not be {named!r:.80}.")
        if not (derivatives is None or callable(derivatives)):
            raise InputError(f"slopes must be a function, not {derivatives!r:.60}.")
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
        self.derivatives = derivatives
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

    def _given_slopes(self, steps: Array) -> Array | None:
        """The model's own derivatives at the best point, unless it has none or they fail there."""
        if self.derivatives is None:
            return None
        steps = np.where(self.best + steps <= self.high, steps, -steps)
        try:
            given = self.derivatives(self.point(self.best), self.point(steps))
        except (HankSpouseError, ArithmeticError) as error:
            if isinstance(error, InputError):
                message = f"`slopes` failed, so the search takes differences. {error}"
                warnings.warn(message, HankSpouseWarning, stacklevel=5)
            return None
        if not (hasattr(given, "keys") and all(hasattr(given[x], "keys") for x in given)):
            raise InputError(
                "slopes must return a table with a row for each moment and a column for each "
                f"parameter, not {given!r:.60}."
            )
        for name in self.names:
            require([name], given.keys(), "parameter", "what `slopes` returns")
            require(self._targets, given[name].keys(), "target", f"the slopes of {name}")
        jacobian = np.array([[given[x][y] for x in self.names] for y in self._targets], float)
        return jacobian if np.isfinite(jacobian).all() else None

    def slopes(self, difference: float) -> Array:
        """The derivatives (target, parameter) at the best point, from a side that works."""
        if (jacobian := self._given_slopes(difference * self._scale)) is not None:
            self._slopes.append(jacobian.copy())
            return jacobian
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

    def _trial(self, slopes: Array, errors: Array, radius: float, start: Array) -> Array:
        """The best point for the linearised model, within the bounds and `radius` of `start`.

        The radius is in scales. A ridge keeps the step within it, and so shortens most those
        combinations of parameters that move the moments least.
        """
        scaled, size = self._transform @ slopes * self._scale, len(start)
        room = tuple((bound - start) / self._scale for bound in (self.low, self.high))
        norm = np.linalg.norm(scaled) + 1e-150
        goal = np.append(-errors / norm, np.zeros(size))

        def step(log_ridge: float) -> Array:
            system = np.vstack([scaled / norm, math.exp(log_ridge) * np.eye(size)])
            return optimize.lsq_linear(system, goal, room, method="bvls", tol=1e-16).x

        # The least ridge leaves alone any combination that changes no moment.
        ridge, most = math.log(1e-7), math.log(np.linalg.norm(goal) / radius + 1)
        if np.abs(step(ridge)).max() > radius:
            ridge = optimize.brentq(
                lambda x: np.abs(step(x)).max() - radius, ridge, most, xtol=1e-3
            )
        return np.clip(start + step(ridge) * self._scale, self.low, self.high)

    def _errors(self, moments: Array) -> Array:
        return self._transform @ (moments - np.array(list(self._targets.values())))

    def _loss(self, moments: Array) -> float:
        return float(np.sum(self._errors(moments) ** 2))

    def _corrected(
        self, slopes: Array, trial: Array, moments: Array, wanted: float
    ) -> tuple[Array, Array]:
        """A poor `trial` and its `moments`, or a better point that promised the loss `wanted`.

        In a curved valley, a short step across it brings a trial back to its floor.
        """
        if np.isfinite(moments).all():
            radius = np.abs((trial - self.best) / self._scale).max() / 10
            back = self._trial(slopes, self._errors(moments), radius, trial)
            if self._loss(moments + slopes @ (back - trial)) < wanted:
                corrected = self._evaluate(back)
                if self._loss(corrected) < self._loss(moments):
                    return back, corrected
        return trial, moments

    def run(
        self,
        label: str,
        good_enough: Callable[[Array], bool],
        iterations: int,
        patience: float,
        difference: float,
        on_improvement: Callable[[dict[str, float]], object] | None = None,
        acceptable: Callable[[Array], bool] = lambda _: False,
    ) -> bool:
        """Search until the moments are `good_enough` or stop improving; False if cut short.

        This is Gauss-Newton in a trust region. Derivatives cost a solve per parameter, so they
        are updated by Broyden's rule while that works. The search stops when a step with new
        derivatives lowers the loss by less than the share `patience`. Derivatives are taken over
        `difference` times each parameter's scale. Once the moments are `acceptable`, new
        derivatives must halve the loss for the search to go on. A second call goes on from the best
        point.
        """
        loss = self._loss
        with progress(label) as self._advance:
            if not self.evaluations:
                self.moments = self.first_moments = self._evaluate(self.best)
            slopes, radius, last = None, 1.0, math.inf
            for _ in range(iterations):
                if on_improvement and self._reported is not self.best:
                    on_improvement(self.point(self.best))
                    self._reported = self.best
                if good_enough(self.moments):
                    break
                before = loss(self.moments)
                if slopes is None:
                    if acceptable(self.moments) and before > last / 2:
                        break
                    slopes, fresh, chances, last = self.slopes(difference), True, 1, before
                    untried = self.evaluations if self.best is self.start else 0
                trial = self._trial(slopes, self._errors(self.moments), radius, self.best)
                step = (trial - self.best) / self._scale
                hoped = before - loss(self.moments + slopes @ (trial - self.best))
                if not hoped > patience * before:
                    if self.evaluations == untried and np.abs(step).max() > 0.99 * radius:
                        radius *= 10  # The target is many scales away from the start.
                        continue
                    if fresh:
                        break
                    slopes = None
                    continue
                moments, length = self._evaluate(trial), np.abs(step).max()
                if not (straight := before - loss(moments) > hoped / 2):
                    trial, moments = self._corrected(slopes, trial, moments, before - hoped / 2)
                gain = before - loss(moments)
                if gain > 0:
                    step = (trial - self.best) / self._scale
                    surprise = moments - self.moments - slopes @ (trial - self.best)
                    slopes += np.outer(surprise, step / self._scale) / (step @ step)
                    self.best, self.moments, fresh = trial, moments, False
                    radius = max(radius, 3 * length) if straight else length
                    if gain < 0.2 * before:
                        slopes = None
                elif fresh or chances:
                    # The error of a linear model grows with the square of the step.
                    shrink = np.clip(np.nan_to_num((before / loss(moments)) ** 0.25), 0.1, 1 / 3)
                    radius, chances = length * shrink, chances - (not fresh)
                    if radius < difference / 30:
                        if fresh:
                            break
                        slopes, radius = None, difference / 30
                else:
                    slopes = None
            else:
                return good_enough(self.moments)
        return True
