"""What the household blocks share as blocks of sequence-jacobian.

The library drops names and options that it does not know. These blocks refuse them, or warn.
"""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HankSpouseWarning, InputError, unknown_name
from ..limits import check_memory
from ..numerics.compiled import Array
from ..numerics.library import Block, ImpulseDict, JacobianDict, OrderedSet, SteadyStateDict
from .declaration import unused
from .declaration.family import Values
from .declaration.person import require


def padded(
    shocks: Mapping[str, ArrayLike], inputs: Iterable[str], name: str, periods: int
) -> tuple[dict[str, Array], int]:
    """Paths of deviations, filled with zeros to one length of at least `periods`; and that."""
    require(shocks, inputs, "input", name)
    if not isinstance(periods, int | np.integer) or periods < 1:
        raise InputError(f"{name}: periods = {periods!r} must be a positive whole number.")
    check_memory(f"A path of {name} over {periods:,} periods", periods)
    paths = {key: np.asarray(path, dtype=float) for key, path in shocks.items()}
    if odd := [key for key, path in paths.items() if path.ndim != 1 or not np.isfinite(path).all()]:
        raise InputError(f"The path of {odd[0]} must be a list of finite numbers.")
    horizon = max([periods, *map(len, paths.values())])
    return {key: np.pad(path, (0, horizon - len(path))) for key, path in paths.items()}, horizon


def path_levels(
    paths: Mapping[str, ArrayLike], normal: Values, name: str, periods: int
) -> tuple[dict[str, Array], int]:
    """As `padded`, for paths of levels, which end at their `normal` ones."""
    filled, horizon = padded(paths, normal, name, periods)
    for key, path in filled.items():
        path[np.size(paths[key]) :] = normal[key]
    return filled, horizon


def doubt_linear(name: str, change: float) -> None:
    """Warn of a linear response that moves consumption by a share `change` above 1."""
    if change > 1:
        message = (
            f"{name}: this linear response moves consumption by {change:.0%}, which is too large "
            "to mean anything. Use a smaller shock, or the nonlinear response."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=3)


class HouseholdBlock(Block):
    """A subclass gives `solve`, and `_solves`, `_matrices` and `_impulse_nonlinear` if it can."""

    def __init__(self, name: str, inputs: list[str], outputs: list[str]) -> None:
        super().__init__()
        for output in outputs:
            if outputs.count(output) > 1 or output in inputs:
                raise InputError(f"{name} uses the name '{output}' twice. Rename an outcome.")
        self.name, self.inputs, self.outputs = name, OrderedSet(inputs), OrderedSet(outputs)
        self._own_inputs = inputs  # `remap` renames `inputs`, and translates before each call.
        self._own_outputs, self._defaults = outputs, dict[str, unused.Default]()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} '{self.name}'>"

    def _accept(self, values: Values, inputs: Collection[str], outputs: Iterable[str]) -> None:
        """Require all of the `inputs`, and report whatever else is among the `values`."""
        if not hasattr(values, "keys"):
            raise InputError(f"{self.name} takes a dict of its inputs: {', '.join(inputs)}.")
        self._require_inputs(values, inputs)
        whole = isinstance(values, SteadyStateDict) or set(outputs) <= set(values.keys())
        unused.report(self.name, values, inputs, self._defaults, whole=whole)

    def _require_inputs(self, values: Values, needed: Iterable[str]) -> None:
        names = set(values.keys())
        if missing := [name for name in needed if name not in names]:
            unused = get_close_matches(missing[0], names - set(needed), n=1, cutoff=0.8)
            hint = "".join(f" It was given '{name}', which it does not use." for name in unused)
            hint += self._hint(missing[0])
            raise InputError(f"{self.name} needs a value for: {', '.join(missing)}.{hint}")

    def _hint(self, missing: str) -> str:
        """What else a user may have meant by the name of a `missing` input."""
        return ""

    @staticmethod
    def _unchanged(solved: Values, inputs: Values) -> bool:
        """Rounding in the blocks that come before does not count as a change."""
        return all(
            isinstance(x := inputs[name], int | float | np.number)
            and math.isclose(x, value, rel_tol=1e-14)
            for name, value in solved.items()
        )

    def _solved_inputs(self) -> Values | None:
        """Those of the last solution, if there is one."""
        return None

    def _solution(self, ss: SteadyStateDict) -> Any:
        stored = getattr(ss, "internals", {}).get(self.name)
        return stored if self._solves(stored, ss) else self.solve(ss)

    def _jacobian(self, ss: Any, inputs: Any, outputs: Any, T: int) -> JacobianDict:
        require(inputs, self._own_inputs, "input", self.name)
        if not isinstance(T, int | np.integer) or T < 1:
            raise InputError(f"{self.name}: T = {T!r} must be a positive number of periods.")
        label = f"The Jacobians of {self.name} at T = {T:,}"
        check_memory(label, 0, 16 * int(T) ** 2 * len(inputs) * len(outputs))
        rows = self._matrices(self._solution(ss), list(inputs), list(outputs), int(T))
        return JacobianDict(rows, outputs, inputs, self.name, T)

    def _impulse_linear(self, ss: Any, inputs: Any, outputs: Any, Js: Any) -> ImpulseDict:
        names = OrderedSet(inputs.keys())
        matrices = self.M.inv @ Js[self.name] if self.name in Js else None
        if not (matrices and names <= matrices.inputs and outputs <= matrices.outputs):
            matrices = self._jacobian(ss, names, outputs, inputs.T)
        response = matrices[outputs, names].apply(inputs)
        if (name := f"{self.name}_consumption") in outputs and name in ss:
            doubt_linear(self.name, np.abs(response[name]).max() / ss[name])
        return response

    def _levels(self, solved: Values, deviations: Any) -> dict[str, Array]:
        require(deviations.keys(), self._own_inputs, "input", self.name)
        return {name: solved[name] + np.asarray(x, dtype=float) for name, x in deviations.items()}

    def get_options(self, options: Any, kwargs: Any, method: str) -> Any:
        known = [*self.steady_state_options, *self.solve_steady_state_options]
        known += [*self.solve_impulse_nonlinear_options]
        for option in (*options.get(self.name, {}), *kwargs):
            if option not in known:
                raise unknown_name("option", option, known, self.name)
        return super().get_options(options, kwargs, method)

    def steady_state(self, calibration: Any, *args: Any, **kwargs: Any) -> SteadyStateDict:
        self._accept(calibration, self.inputs, self.outputs)
        return super().steady_state(calibration, *args, **kwargs)

    def process_outputs(self, ss: Any, inputs: Any, outputs: Any) -> Any:
        require(outputs or (), [*self.outputs, *self.inputs], "output", self.name)
        return super().process_outputs(ss, inputs, outputs)


def solution_of(block: HouseholdBlock, steady_state: SteadyStateDict) -> Any:
    """The block's solution that is stored in `steady_state`, or a new one if that is stale."""
    return block._solution(steady_state)


def last_inputs(block: HouseholdBlock) -> Mapping[str, float]:
    """The inputs at which a block was last solved."""
    if (inputs := block._solved_inputs()) is None:
        raise InputError(
            f"{block.name} has not been solved yet. Give a dict of its inputs too: "
            f"{', '.join(block.inputs)}."
        )
    return block.M @ dict(inputs)
