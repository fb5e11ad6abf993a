"""Linear and nonlinear responses of a DAG of blocks in general equilibrium."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from ..errors import DeterminacyError, HankSpouseWarning, InputError, SolverError
from ..households.base import HouseholdBlock
from ..households.declaration.person import require
from ..households.population.block import Population
from ..households.population.path import roughly
from ..numerics.compiled import Array
from ..numerics.library import Block, JacobianDict, OrderedSet, SteadyStateDict
from ..progress import progress
from . import freshness, ranges
from .determinacy import require_determinacy
from .numpy_blocks import is_users, with_numpy

Paths = Mapping[str, ArrayLike]


class Equilibrium:
    """A sequence-jacobian model, linearised at a steady state and checked for determinacy.

    Args:
        model: A DAG from `sequence_jacobian.create_model`.
        steady_state: Its steady state, at which all `targets` are zero.
        unknowns: The inputs that adjust to keep the `targets` at zero.
        shocks: The other inputs that may move.
        outputs: The variables to report; by default all, with the unknowns and the shocks.
            Fewer make Jacobians cheaper.
        horizon: The number of periods after which the economy is back at its steady state.
        remedy: Advice to add if the model fails the determinacy check.
        accept_indeterminacy: Warn, instead of refusing, if there are many bounded solutions.
    """

    _horizon_key = "the horizon"  # What a warning tells the user to raise.

    def __init__(
        self,
        model: Block,
        steady_state: SteadyStateDict,
        *,
        unknowns: Sequence[str],
        targets: Sequence[str],
        shocks: Sequence[str],
        outputs: Sequence[str] | None = None,
        horizon: int = 300,
        remedy: str = "",
        accept_indeterminacy: bool = False,
    ) -> None:
        if not hasattr(model, "blocks"):
            raise InputError(f"model must be a DAG from create_model([...]), not {model!r:.80}.")
        if not isinstance(horizon, int | np.integer) or horizon < 1:
            raise InputError(f"horizon = {horizon!r} must be a positive whole number of periods.")
        where = f"the model '{model.name}'"
        for names in (unknowns, shocks):
            require(names, model.inputs, "input", where)
        require(targets, model.outputs, "target", where)
        require(outputs or (), [*model.outputs, *model.inputs], "output", where)
        if len(unknowns) != len(targets) or not targets:
            raise InputError(f"Give as many unknowns as targets: {unknowns} against {targets}.")
        if both := [name for name in shocks if name in unknowns]:
            raise InputError(f"{both[0]} is an unknown, so it cannot be a shock too.")
        ranges.check_fixed_returns(model)
        steady_state = freshness.completed(model, steady_state)
        for name in targets:
            if not abs(steady_state[name]) < 1e-5:
                raise InputError(
                    f"The target {name} is {steady_state[name]:.3g} in the steady state, not 0. "
                    "Solve for the steady state, and use its values unrounded."
                )
        self.model, self.steady_state, self.horizon = model, steady_state, horizon
        self._unknowns, self._targets, self._shocks = list(unknowns), list(targets), list(shocks)
        self._blocks = [with_numpy(block) for block in model.blocks]
        for block in filter(is_users, self._blocks):
            if name := freshness.moved_output(block, steady_state, 1e-3):
                message = (
                    f"The block '{block.name}' does not give the steady state's value of {name}. "
                    "If you changed one of its inputs, solve for the steady state again."
                )
                warnings.warn(message, HankSpouseWarning, stacklevel=2)
        if outputs is None:
            outputs = [*(model.outputs - steady_state._vector_valued()), *shocks]
        self._outputs = list(OrderedSet([*unknowns, *outputs]))
        self._if_indeterminate = remedy, accept_indeterminacy

        needed = OrderedSet([*self._outputs, *targets])
        self._wanted: dict[str, OrderedSet] = {}
        for block in reversed(model.blocks):
            self._wanted[block.name] = needed & block.outputs
            if self._wanted[block.name]:
                needed = needed | block.inputs
        self._jacobians: dict[str, JacobianDict] = {}
        self._linearise(self._blocks)
        self._digests = freshness.digests(self._blocks)
        self.check_determinacy()

    def _differentiate(self, block: Block, inputs: OrderedSet, outputs: OrderedSet) -> JacobianDict:
        return block.jacobian(self.steady_state, inputs, outputs, self.horizon)

    def _linearise(self, stale: Sequence[Block]) -> None:
        """Differentiate the `stale` blocks, and factor the Jacobian of targets in unknowns."""
        moving = OrderedSet([*self._unknowns, *self._shocks])
        for block in self._blocks:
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
        self._checked = False

    def _refresh(self) -> None:
        """Follow any change in the globals, closures and arrays that the blocks read."""
        digests = freshness.digests(self._blocks)
        if stale := [x for x in self._blocks if digests[x.name] != self._digests[x.name]]:
            for block in stale:
                if name := freshness.moved_output(block, self.steady_state, 1e-6):
                    raise InputError(
                        f"A global, a closure or an array that the block '{block.name}' reads has "
                        f"changed, and with it the steady state of {name}. Solve for the steady "
                        "state again, and make a new Equilibrium."
                    )
            self._jacobians = dict(self._jacobians)
            self._linearise(stale)
            self._digests = freshness.digests(self._blocks)

    def _prepare(self) -> None:
        """Be up to date, and warn if a change has left the model without one solution."""
        self._refresh()
        if not self._checked:
            try:
                self.check_determinacy()
            except DeterminacyError as error:
                warnings.warn(str(error), HankSpouseWarning, stacklevel=3)

    def check_determinacy(self) -> None:
        """Raise `DeterminacyError` unless the linearised model has one bounded solution."""
        self._refresh()
        require_determinacy(self.model.name, self._matrix, self.horizon, *self._if_indeterminate)
        self._checked = True

    def replace(self, parameters: Mapping[str, float]) -> "Equilibrium":
        """The same economy with other values of parameters that leave the steady state alone.

        Household Jacobians are reused. If the new economy is not determinate, its responses warn.
        """
        self._refresh()
        return self._replaced(parameters)

    def _replaced(self, parameters: Mapping[str, float]) -> "Equilibrium":
        if not hasattr(parameters, "keys"):
            raise InputError(f"Give the parameters as a dict, not {parameters!r:.80}.")
        known = self.steady_state.toplevel
        changed = {
            name: x
            for name, x in parameters.items()
            if name not in known or not np.array_equal(x, known[name])
        }
        require(changed, self.model.inputs, "parameter", f"the model '{self.model.name}'")
        for name, x in changed.items():
            if np.asarray(x).dtype.kind not in "biuf" or not np.isfinite(x).all():
                raise InputError(f"{name} = {x!r} must be a finite number.")
        if not changed:
            return self
        other = copy.copy(self)
        other.steady_state, other._jacobians = self.steady_state.copy(), dict(self._jacobians)
        other.steady_state.update(changed)
        stale = [block for block in self._blocks if set(changed) & set(block.inputs)]
        for block in stale:
            solved = isinstance(block, HouseholdBlock)
            if solved or freshness.moved_output(block, other.steady_state, 1e-10):
                name = next(name for name in changed if name in block.inputs)
                raise InputError(
                    f"{name} changes the steady state of '{block.name}'. Solve it again."
                )
        other._linearise(stale)
        return other

    def _paths(self, shocks: Paths) -> dict[str, Array]:
        if not hasattr(shocks, "keys"):
            raise InputError(f"Give the shocks as a dict of paths by name, not {shocks!r:.80}.")
        require(shocks, self._shocks, "shock", f"the model '{self.model.name}'")
        try:
            paths = {name: np.asarray(path, dtype=float) for name, path in shocks.items()}
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The path of each shock must be a list of numbers: {error}."
            ) from None
        for name, path in paths.items():
            if path.ndim != 1 or len(path) > self.horizon or not np.isfinite(path).all():
                raise InputError(
                    f"The path of {name} must be at most {self.horizon} finite numbers. For a "
                    f"longer one, raise {self._horizon_key}."
                )
        return {name: np.pad(path, (0, self.horizon - len(path))) for name, path in paths.items()}

    def _propagate(self, paths: Mapping[str, Array]) -> dict[str, Array]:
        deviations = dict(paths)
        for jacobian in self._jacobians.values():
            for name, row in jacobian.nesteddict.items():
                if terms := [
                    matrix @ deviations[i] for i, matrix in row.items() if i in deviations
                ]:
                    deviations[name] = np.sum(terms, axis=0)
        return deviations

    def _stack(self, paths: Mapping[str, Array]) -> Array:
        return np.concatenate([paths.get(name, np.zeros(self.horizon)) for name in self._targets])

    def _correction(self, errors: Array) -> Array:
        if self._factors is None:
            if (idle := np.flatnonzero(~self._matrix.any(axis=0))).size:
                unknown, date = divmod(int(idle[0]), self.horizon)
                raise SolverError(
                    f"In the model '{self.model.name}', {self._unknowns[unknown]} at date {date} "
                    "moves no target within the horizon, so nothing determines it. If it only "
                    "enters with a lag, let it also enter a target of its own date."
                )
            self._factors = linalg.lu_factor(self._matrix, check_finite=False)
        return -linalg.lu_solve(self._factors, errors, check_finite=False)

    def _split(self, unknowns: Array) -> dict[str, Array]:
        return dict(zip(self._unknowns, unknowns.reshape(-1, self.horizon), strict=True))

    def _frame(self, paths: Mapping[str, Array]) -> pd.DataFrame:
        table = {name: paths.get(name, np.zeros(self.horizon)) for name in self._outputs}
        return pd.DataFrame(table).rename_axis("period")

    def respond(self, shocks: Paths) -> pd.DataFrame:
        """First-order deviations from the steady state, given the shocks' deviations."""
        self._prepare()
        paths = self._deviations(shocks)
        ranges.check_horizon(paths, shocks, self._unknowns, self._horizon_key)
        ranges.check_linear(self._blocks, self.steady_state, paths)
        return self._frame(paths)

    def _deviations(self, shocks: Paths) -> dict[str, Array]:
        paths = self._paths(shocks)
        unknowns = self._correction(self._stack(self._propagate(paths)))
        return self._propagate(paths | self._split(unknowns))

    def _levels(
        self, paths: Mapping[str, Array], start: SteadyStateDict | None
    ) -> dict[str, Array]:
        """Nonlinear deviations of the variables wanted, given those of the model's inputs."""
        deviations = dict(paths)
        for block in self._blocks:
            moving = {name: deviations[name] for name in block.inputs if name in deviations}
            if start is not None:  # The library cannot start a block that gets no path.
                moving = moving or {name: np.zeros(self.horizon) for name in list(block.inputs)[:1]}
            if moving and (wanted := self._wanted[block.name]):
                new = block.impulse_nonlinear(self.steady_state, moving, wanted, ss_initial=start)
                # An output that no path reaches comes back with length 1.
                deviations |= {name: np.resize(path, self.horizon) for name, path in new.items()}
        return deviations

    def transition(
        self,
        shocks: Paths,
        *,
        tolerance: float = 1e-8,
        steps: int = 40,
        start: SteadyStateDict | None = None,
    ) -> pd.DataFrame:
        """Deviations from the steady state along the nonlinear path with perfect foresight.

        It starts from the linear path. Each step corrects it with the steady state's Jacobian,
        and extrapolates from the earlier steps. `attrs["residual"]` is the largest target left.
        With `start`, the economy was in that other steady state until date 0: a permanent change.
        """
        if not isinstance(start, SteadyStateDict | None):
            raise InputError(f"start must be a steady state of the same model, not {start!r}.")
        if not (isinstance(steps, int | np.integer) and steps > 0 and tolerance > 0):
            raise InputError(f"steps = {steps!r} and tolerance = {tolerance!r} must be positive.")
        self._prepare()
        paths = self._paths(shocks)
        errors = self._stack(self._propagate(paths))
        rough = any(isinstance(block, Population) for block in self._blocks)
        if start is not None:
            with roughly(rough):
                errors += self._stack(self._levels({}, start))
        guess = self._correction(errors)
        safe, images, corrections, worst = np.zeros(len(guess)), [], [], np.inf
        reason = ""
        with progress("Nonlinear transition") as advance:
            for _ in range(steps):
                inputs = paths | self._split(guess)
                try:
                    with roughly(rough):
                        deviations = self._levels(inputs, start)
                    if rough and np.abs(self._stack(deviations)).max() < tolerance:
                        rough, deviations = False, self._levels(inputs, start)
                except (InputError, SolverError) as error:
                    guess, reason = (guess + safe) / 2, f" A trial path was infeasible. {error}"
                    continue
                errors = self._stack(deviations)
                worst, safe = float(np.abs(errors).max()), guess
                if not np.isfinite(worst):
                    break
                if worst < tolerance:
                    ranges.check_horizon(deviations, shocks, self._unknowns, self._horizon_key)
                    frame = self._frame(deviations)
                    if undefined := list(frame.columns[~np.isfinite(frame).all()]):
                        raise SolverError(
                            f"Along the nonlinear path of '{self.model.name}', {undefined[0]} is "
                            "not finite. Try a smaller shock."
                        )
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
