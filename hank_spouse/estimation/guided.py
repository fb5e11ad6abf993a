"""The first round of a calibration whose model gives its own derivatives.

They are cheap but only local, and such models have many parameters that move the moments almost
alike. So this round uses the method of Levenberg and Marquardt, and corrects a poor step before it
gives it up. Any later rounds are those of a plain `Search`.
"""

import math
import warnings
from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize

from ..errors import HankSpouseError, HankSpouseWarning, InputError
from ..households.declaration.person import require
from ..numerics.compiled import Array
from ..progress import progress
from .search import Search

# From the parameters and a step for each, to the derivatives by parameter and then by moment.
Slopes = Callable[[dict[str, float], dict[str, float]], Mapping[str, Mapping[str, float]]]
_PATIENCE, _DIFFERENCE = 0.01, 0.02  # As in `Search.run`.


class GuidedSearch(Search):
    def _given_slopes(self, derivatives: Slopes) -> Array | None:
        """The model's own derivatives at the best point, unless they fail there."""
        steps = _DIFFERENCE * self._scale
        steps = np.where(self.best + steps <= self.high, steps, -steps)
        try:
            given = derivatives(self.point(self.best), self.point(steps))
        except (HankSpouseError, ArithmeticError) as error:
            if isinstance(error, InputError):
                message = f"`slopes` failed, so the search takes differences. {error}"
                warnings.warn(message, HankSpouseWarning, stacklevel=4)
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
        if not np.isfinite(jacobian).all():
            return None
        self._slopes.append(jacobian.copy())
        return jacobian

    def _ridged(self, slopes: Array, errors: Array, radius: float, start: Array) -> Array:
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

    def _corrected(
        self, slopes: Array, trial: Array, moments: Array, wanted: float
    ) -> tuple[Array, Array]:
        """A poor `trial` and its `moments`, or a better point that promised the loss `wanted`.

        In a curved valley, a short step across it brings a trial back to its floor.
        """
        if np.isfinite(moments).all():
            radius = np.abs((trial - self.best) / self._scale).max() / 10
            back = self._ridged(slopes, self._errors(moments), radius, trial)
            if self._loss(moments + slopes @ (back - trial)) < wanted:
                corrected = self._evaluate(back)
                if self._loss(corrected) < self._loss(moments):
                    return back, corrected
        return trial, moments

    def follow(
        self,
        derivatives: Slopes,
        good_enough: Callable[[Array], bool],
        acceptable: Callable[[Array], bool],
        iterations: int,
        on_improvement: Callable[[dict[str, float]], object] | None,
    ) -> None:
        """Search until the moments are `good_enough`, or stop improving.

        Once they are `acceptable`, new derivatives must halve the loss for the search to go on.
        """
        loss = self._loss
        with progress("Calibrating") as self._advance:
            self.moments = self.first_moments = self._evaluate(self.best)
            slopes, radius, last = None, 1.0, math.inf
            for _ in range(iterations):
                self._report(on_improvement)
                if good_enough(self.moments):
                    break
                before = loss(self.moments)
                if slopes is None:
                    if acceptable(self.moments) and before > last / 2:
                        break
                    given = self._given_slopes(derivatives)
                    slopes = self.slopes(_DIFFERENCE) if given is None else given
                    fresh, chances, last = True, 1, before
                trial = self._ridged(slopes, self._errors(self.moments), radius, self.best)
                step = (trial - self.best) / self._scale
                hoped = before - loss(self.moments + slopes @ (trial - self.best))
                if not hoped > _PATIENCE * before:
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
                    if radius < _DIFFERENCE / 30:
                        if fresh:
                            break
                        slopes, radius = None, _DIFFERENCE / 30
                else:
                    slopes = None
