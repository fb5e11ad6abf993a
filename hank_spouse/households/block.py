"""The stationary household as a sequence-jacobian block."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GridWarning, InputError, unknown_name
from ..limits import check_memory
from ..numerics.library import Block, ImpulseDict, JacobianDict, OrderedSet, SteadyStateDict
from . import steady, transition
from .family import Family, Values
from .person import Person, Setting, require
from .problem import Problem
from .solution import ARRAYS, Solution, arrays, engine

_TOLERANCE = 1e-8
_TOP_MASS = 1e-6  # More mass than this at the last grid point draws a warning.


class Household(Block):
    """Infinitely lived households that choose a discrete option for each member, and save.

    They maximise the discounted sum of u(c) + the members' `utility` + taste shocks, subject to
    c + a' = the members' `income` + (1 + r) a and a' >= `assets[0]`, where u is CRRA.

    Args:
        name: The block's name. Its outputs are `{name}_consumption`, `{name}_assets`, and each
            member's outcomes and flows, prefixed with that member's name.
        members: One `Person` for singles, two for couples.
        assets: The increasing asset grid.
        correlation: For couples, `{input: (option, access)}`. When both members took `option`,
            the input is the correlation between their moves to the access state `access`.
        beta: The discount factor, as a number or an input's name. By default `{name}_beta`.
        r: The return on assets brought into the period.
        risk_aversion: Relative risk aversion; 1 is log utility.
    """

    def __init__(
        self, name: str, members: Sequence[Person], assets: ArrayLike, *,
        correlation: Mapping[str, tuple[str, str]] | None = None,
        beta: Setting | None = None, r: Setting = "r", risk_aversion: Setting = 1.0,
    ) -> None:  # fmt: skip
        super().__init__()
        grid = np.array(assets, dtype=float)
        if grid.ndim != 1 or len(grid) < 3 or not 0 < np.diff(grid).min() <= np.ptp(grid) < np.inf:
            raise InputError(f"{name}: assets must be at least 3 finite, increasing numbers.")
        if isinstance(members, Person):
            raise InputError(f"{name}: give members as a list, such as [{members.name}].")
        beta = f"{name}_beta" if beta is None else beta
        problem = Problem(name, Family(members, correlation or {}), grid, beta, r, risk_aversion)
        for output in problem.outputs:
            if problem.outputs.count(output) > 1 or output in problem.inputs:
                raise InputError(f"{name} uses the name '{output}' twice. Rename an outcome.")
        self.name, self.internals = name, list(ARRAYS)
        self.inputs, self.outputs = OrderedSet(problem.inputs), OrderedSet(problem.outputs)
        self._problem = problem
        self._last: Solution | None = None

    def __repr__(self) -> str:
        return f"<Household '{self.name}'>"

    def solve(self, inputs: Values, *, tolerance: float = _TOLERANCE) -> Solution:
        """The steady state at `inputs`, starting from the last one that this block found.

        `tolerance` bounds the relative change in values that one more iteration would make.
        """
        self._require_inputs(inputs, self._problem.inputs)
        problem, solution = self._problem, self._last
        if not (solution and self._solves(solution, inputs) and solution._tolerance <= tolerance):
            p = problem.primitives(inputs)
            check_memory(f"The grid of {self.name}", p.income.size * len(problem.grid))
            guess = engine(solution) if solution else None
            self._last = solution = Solution(steady.solve(problem, p, guess, tolerance), tolerance)
        if (top := engine(solution).closing[..., -1].sum()) > _TOP_MASS:
            message = (
                f"{self.name}: a share {top:.2g} of households is at the top of the asset grid, "
                f"{problem.grid[-1]:.6g}, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=2)
        return solution

    def _require_inputs(self, given: Values, needed: Sequence[str]) -> None:
        names = set(given.keys())
        if missing := [name for name in needed if name not in names]:
            raise InputError(f"{self.name} needs a value for: {', '.join(missing)}.")

    def _solves(self, solution: Solution, inputs: Values) -> bool:
        solved = engine(solution)
        return solved.problem is self._problem and all(
            np.array_equal(inputs[name], value) for name, value in solved.primitives.values.items()
        )

    def _solution(self, ss: SteadyStateDict) -> Solution:
        stored = getattr(ss, "internals", {}).get(self.name)
        return (
            stored if isinstance(stored, Solution) and self._solves(stored, ss) else self.solve(ss)
        )

    # The library drops names and options that it does not know. These overrides refuse them.

    def get_options(self, options: Any, kwargs: Any, method: str) -> Any:
        own = [*self.steady_state_options, *self.solve_steady_state_options]
        known = [*own, *self.solve_impulse_nonlinear_options]
        for option in (*options.get(self.name, {}), *kwargs):
            if option not in known:
                raise unknown_name("option", option, known, self.name)
        return super().get_options(options, kwargs, method)

    def steady_state(self, calibration: Any, *args: Any, **kwargs: Any) -> SteadyStateDict:
        self._require_inputs(calibration, self.inputs)
        return super().steady_state(calibration, *args, **kwargs)

    def process_outputs(self, ss: Any, inputs: Any, outputs: Any) -> Any:
        require(outputs or (), [*self.outputs, *self.inputs], "output", self.name)
        return super().process_outputs(ss, inputs, outputs)

    def _steady_state(self, calibration: Any, tolerance: float = _TOLERANCE) -> SteadyStateDict:
        solution = self.solve(calibration, tolerance=tolerance)
        return SteadyStateDict({**calibration, **solution.outputs}, {self.name: solution})

    def _jacobian(self, ss: Any, inputs: Any, outputs: Any, T: int) -> JacobianDict:
        require(inputs, self._problem.inputs, "input", self.name)
        if not isinstance(T, int | np.integer) or T < 1:
            raise InputError(f"{self.name}: T = {T!r} must be a positive number of periods.")
        found = self._solution(ss)._jacobian(list(inputs), list(outputs), int(T))
        return JacobianDict(found, outputs, inputs, self.name, T)

    def _impulse_linear(self, ss: Any, inputs: Any, outputs: Any, Js: Any) -> ImpulseDict:
        names = OrderedSet(inputs.keys())
        given = self.M.inv @ Js[self.name] if self.name in Js else None
        if not (given and names <= given.inputs and outputs <= given.outputs):
            given = self._jacobian(ss, names, outputs, inputs.T)
        return given[outputs, names].apply(inputs)

    def _impulse_nonlinear(
        self, ss: Any, inputs: Any, outputs: Any, internals: Any, ss_initial: Any
    ) -> ImpulseDict:
        require(inputs.keys(), self._problem.inputs, "input", self.name)
        require(internals, ARRAYS, "internal", self.name)
        solution, problem = self._solution(ss), self._problem
        start = None if ss_initial is None else engine(self._solution(ss_initial)).closing
        paths = {name: ss[name] + np.asarray(path, dtype=float) for name, path in inputs.items()}
        totals = {name: np.empty(inputs.T) for name in outputs}
        kept = {name: np.empty((inputs.T, *solution[name].shape)) for name in internals}
        for t, period in enumerate(transition.periods(engine(solution), paths, inputs.T, start)):
            for name, level in problem.aggregate(list(outputs), *period[:4]).items():
                totals[name][t] = level - solution.outputs[name]
            if kept:
                now = arrays(problem, period.primitives, period.policy, period.chosen)
                for name, path in kept.items():
                    path[t] = now[name] - solution[name]
        return ImpulseDict(totals, {self.name: kept} if kept else {}, inputs.T)
