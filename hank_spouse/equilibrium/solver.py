"""Linear and nonlinear responses of a DAG of blocks in general equilibrium."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from ..errors import InputError, SolverError
from ..households.base import HouseholdBlock
from ..households.person import require
from ..numerics.compiled import Array
from ..numerics.library import Block, JacobianDict, OrderedSet, SimpleBlock, SteadyStateDict
from ..progress import progress
from .determinacy import require_determinacy

Paths = Mapping[str, ArrayLike]


class Equilibrium:
    """A sequence-jacobian model, linearised at a steady state and checked for determinacy.

    Args:
        model: A DAG from `sequence_jacobian.create_model`.
        steady_state: Its steady state, at which all `targets` are zero.
        unknowns: The inputs that adjust to keep the `targets` at zero.
        shocks: The other inputs that may move.
        outputs: The variables to report; by default all. Fewer make Jacobians cheaper.
        horizon: The number of periods after which the economy is back at its steady state.
        remedy: Advice to add if the model fails the determinacy check.
        accept_indeterminacy: Warn, instead of refusing, if there are many bounded solutions.
    """

    def __init__(
        self, model: Block, steady_state: SteadyStateDict, *,
        unknowns: Sequence[str], targets: Sequence[str], shocks: Sequence[str],
        outputs: Sequence[str] | None = None, horizon: int = 300, remedy: str = "",
        accept_indeterminacy: bool = False,
    ) -> None:  # fmt: skip
        where = f"the model '{model.name}'"
        require([*unknowns, *shocks], model.inputs, "input", where)
        require(targets, model.outputs, "target", where)
        require(outputs or (), [*model.outputs, *model.inputs], "output", where)
        if len(unknowns) != len(targets) or not targets:
            raise InputError(f"Give as many unknowns as targets: {unknowns} against {targets}.")
        if both := [name for name in shocks if name in unknowns]:
            raise InputError(f"{both[0]} is an unknown, so it cannot be a shock too.")
        for name in targets:
            if not abs(steady_state[name]) < 1e-5:
                raise InputError(
                    f"The target {name} is {steady_state[name]:.3g} in the steady state, not 0. "
                    "Solve for the steady state, and use its values unrounded."
                )
        self.model, self.steady_state, self.horizon = model, steady_state, horizon
        self._unknowns, self._targets, self._shocks = list(unknowns), list(targets), list(shocks)
        scalars = model.outputs - steady_state._vector_valued()
        self._outputs = list(OrderedSet([*unknowns, *(scalars if outputs is None else outputs)]))
        self._if_indeterminate = remedy, accept_indeterminacy

        needed = OrderedSet([*self._outputs, *targets])
        self._wanted: dict[str, OrderedSet] = {}
        for block in reversed(model.blocks):
            self._wanted[block.name] = needed & block.outputs
            if self._wanted[block.name]:
                needed = needed | block.inputs
        self._jacobians: dict[str, JacobianDict] = {}
        self._linearise(model.blocks)
        self.check_determinacy()

    def _differentiate(self, block: Block, inputs: OrderedSet, outputs: OrderedSet) -> JacobianDict:
        try:
            return block.jacobian(self.steady_state, inputs, outputs, self.horizon)
        except TypeError as error:
            if not isinstance(block, SimpleBlock):
                raise
            raise InputError(
                f"The block '{block.name}' cannot be differentiated: {error}. Use arithmetic, and "
                "write a function of a variable as x.apply(np.log), or x.apply(lambda x: ...)."
            ) from None

    def _linearise(self, stale: Sequence[Block]) -> None:
        """Differentiate the `stale` blocks, and factor the Jacobian of targets in unknowns."""
        moving = OrderedSet([*self._unknowns, *self._shocks])
        for block in self.model.blocks:
            inputs, outputs = moving & block.inputs, self._wanted[block.name]
            if inputs and outputs:
                moving = moving | outputs
                if block in stale:
                    self._jacobians[block.name] = self._differentiate(block, inputs, outputs)
        total = JacobianDict.identity(OrderedSet(self._unknowns))
        required = self.model._required | OrderedSet(self._targets)
        for jacobian in self._jacobians.values():
            total.update(jacobian[jacobian.outputs & required, :] @ total)
        rows = {name: total.get(name, {}) for name in self._targets}
        self._matrix = JacobianDict(rows, self._targets, self._unknowns).pack(self.horizon)
        self._factors: Any = None

    def check_determinacy(self) -> None:
        """Raise `DeterminacyError` unless the linearised model has one bounded solution."""
        require_determinacy(self.model.name, self._matrix, self.horizon, *self._if_indeterminate)

    def replace(self, parameters: Mapping[str, float]) -> "Equilibrium":
        """The same economy with other values of parameters that leave the steady state alone.

        Household Jacobians are reused. Determinacy is not checked again.
        """
        require(parameters, self.model.inputs, "parameter", f"the model '{self.model.name}'")
        changed = [name for name, x in parameters.items() if x != self.steady_state[name]]
        if not changed:
            return self
        other = copy.copy(self)
        other.steady_state, other._jacobians = self.steady_state.copy(), dict(self._jacobians)
        other.steady_state.update(parameters)
        stale = [block for block in self.model.blocks if set(changed) & set(block.inputs)]
        for block in stale:
            solved = isinstance(block, HouseholdBlock)
            new = None if solved else block.steady_state(other.steady_state)
            if new is None or not all(
                np.allclose(new[name], self.steady_state[name], rtol=1e-10, atol=1e-12)
                for name in block.outputs
            ):
                name = next(name for name in changed if name in block.inputs)
                raise InputError(
                    f"{name} changes the steady state of '{block.name}'. Solve it again."
                )
        other._linearise(stale)
        return other

    def _paths(self, shocks: Paths) -> dict[str, Array]:
        require(shocks, self._shocks, "shock", f"the model '{self.model.name}'")
        paths = {name: np.asarray(path, dtype=float) for name, path in shocks.items()}
        for name, path in paths.items():
            if path.ndim != 1 or len(path) > self.horizon or not np.isfinite(path).all():
                raise InputError(
                    f"The path of {name} must be at most {self.horizon} finite numbers."
                )
        return {name: np.pad(path, (0, self.horizon - len(path))) for name, path in paths.items()}

    def _propagate(self, paths: Mapping[str, Array]) -> dict[str, Array]:
        found = dict(paths)
        for jacobian in self._jacobians.values():
            for name, row in jacobian.nesteddict.items():
                if terms := [matrix @ found[i] for i, matrix in row.items() if i in found]:
                    found[name] = np.sum(terms, axis=0)
        return found

    def _stack(self, paths: Mapping[str, Array]) -> Array:
        return np.concatenate([paths.get(name, np.zeros(self.horizon)) for name in self._targets])

    def _correction(self, errors: Array) -> Array:
        self._factors = self._factors or linalg.lu_factor(self._matrix, check_finite=False)
        return -linalg.lu_solve(self._factors, errors, check_finite=False)

    def _split(self, unknowns: Array) -> dict[str, Array]:
        return dict(zip(self._unknowns, unknowns.reshape(-1, self.horizon), strict=True))

    def _frame(self, paths: Mapping[str, Array]) -> pd.DataFrame:
        table = {name: paths.get(name, np.zeros(self.horizon)) for name in self._outputs}
        return pd.DataFrame(table).rename_axis("period")

    def respond(self, shocks: Paths) -> pd.DataFrame:
        """First-order deviations from the steady state, given the shocks' deviations."""
        return self._frame(self._deviations(shocks))

    def _deviations(self, shocks: Paths) -> dict[str, Array]:
        paths = self._paths(shocks)
        unknowns = self._correction(self._stack(self._propagate(paths)))
        return self._propagate(paths | self._split(unknowns))

    def _levels(
        self, paths: Mapping[str, Array], start: SteadyStateDict | None
    ) -> dict[str, Array]:
        """Nonlinear deviations of the variables wanted, given those of the model's inputs."""
        found = dict(paths)
        for block in self.model.blocks:
            moving = {name: found[name] for name in block.inputs if name in found}
            if start is not None:  # The library cannot start a block that gets no path.
                moving = moving or {name: np.zeros(self.horizon) for name in list(block.inputs)[:1]}
            if moving and (wanted := self._wanted[block.name]):
                new = block.impulse_nonlinear(self.steady_state, moving, wanted, ss_initial=start)
                # An output that no path reaches comes back with length 1.
                found |= {name: np.resize(path, self.horizon) for name, path in new.items()}
        return found

    def transition(
        self, shocks: Paths, *, tolerance: float = 1e-8, steps: int = 40,
        start: SteadyStateDict | None = None,
    ) -> pd.DataFrame:  # fmt: skip
        """Deviations from the steady state along the nonlinear path with perfect foresight.

        It starts from the linear path. Each step corrects it with the steady state's Jacobian,
        and extrapolates from the earlier steps. `attrs["residual"]` is the largest target left.
        With `start`, the economy was in that other steady state until date 0: a permanent change.
        """
        if not isinstance(start, SteadyStateDict | None):
            raise InputError(f"start must be a steady state of the same model, not {start!r}.")
        paths = self._paths(shocks)
        errors = self._stack(self._propagate(paths))
        if start is not None:
            errors += self._stack(self._levels({}, start))
        guess = self._correction(errors)
        safe, images, corrections, worst = np.zeros(len(guess)), [], [], np.inf
        reason = ""
        with progress("Nonlinear transition") as advance:
            for _ in range(steps):
                inputs = paths | self._split(guess)
                try:
                    found = self._levels(inputs, start)
                except (InputError, SolverError) as error:
                    guess, reason = (guess + safe) / 2, f" A trial path was infeasible. {error}"
                    continue
                errors = self._stack(found)
                worst, safe = float(np.abs(errors).max()), guess
                if not np.isfinite(worst):
                    break
                if worst < tolerance:
                    frame = self._frame(found)
                    frame.attrs["residual"] = worst
                    return frame
                corrections.append(self._correction(errors))
                images.append(guess + corrections[-1])
                gaps = np.diff(corrections[-8:], axis=0).T
                weights = np.linalg.lstsq(gaps, corrections[-1], rcond=1e-10)[0]
                guess = images[-1] - weights @ np.diff(images[-8:], axis=0)
                advance()
        raise SolverError(
            f"The nonlinear transition of '{self.model.name}' did not converge in {steps} steps: "
            f"the largest residual is {worst:.1e}. Try a smaller shock.{reason}"
        )
