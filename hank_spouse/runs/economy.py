"""What all the economies share: parameters, and a DAG whose blocks a user may swap."""

import copy
import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ..equilibrium import freshness, swaps
from ..errors import HankSpouseWarning, InputError, unknown_name
from ..households.base import HouseholdBlock
from ..households.declaration.family import number
from ..households.declaration.person import Person, require
from ..numerics.library import Block, SteadyStateDict, create_model
from . import overrides
from .percentages import likely_percentages
from .sections import Section

Settings = TypeVar("Settings", bound=Section)
Value = TypeVar("Value")


class kept(cached_property[Value]):
    """An economy's cached property. A swap drops it, as does a change in what a block reads."""

    def __get__(self, economy: Any, owner: type | None = None) -> Any:
        if economy is not None:
            economy._refresh()
        return super().__get__(economy, owner)

    def __set__(self, economy: Any, value: Value) -> None:
        """With this method, Python calls `__get__` even when the value is cached."""
        vars(economy)[self.attrname] = value


class BaseEconomy(Generic[Settings]):
    """An economy at given parameters. Nothing is solved until it is needed.

    A subclass passes its blocks to `__init__`, and so gains `swap`. It solves them with
    `_evaluate` and `_solve`, which follow any swaps, and keeps the answers in `kept` properties.
    It may override `_keys`, so that a swap that leaves a setting without effect draws a warning.

    Attributes:
        parameters: The validated parameters.
        model: The sequence-jacobian DAG.
    """

    def __init__(self, parameters: Settings, blocks: Sequence[Block], name: str) -> None:
        self.parameters = parameters
        self.model = self._shipped = create_model(list(blocks), name=name)
        self._swaps: tuple[tuple[Sequence[Block | Person], Mapping[str, float]], ...] = ()
        self._digests: Mapping[str, Hashable] = {}
        self._changed_keys: Sequence[str] = ()  # Those that the user set, against the shipped ones.
        self._told: set[str] = set()
        for message in likely_percentages(parameters.flat(), parameters.percent_ranges):
            warnings.warn(message, HankSpouseWarning, stacklevel=4)

    def _keys(self) -> dict[str, str]:
        """The scenario's key for each variable of the DAG whose steady state it sets."""
        return {}

    def _forget(self) -> None:
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(self)[name]

    def _refresh(self) -> None:
        """Forget all results if a global, a closure or an array that a block reads has changed."""
        if not self._swaps:
            return
        swapped = [x for x in self.model.blocks if x not in self._shipped.blocks]
        if (digests := freshness.digests(swapped)) != self._digests:
            self._forget()
            self._digests = digests

    def _check_overrides(self, state: Mapping[str, Any]) -> None:
        """Warn, once, of each setting that a swapped part gives another steady-state value."""
        if not self._swaps:
            return
        swapped = {*self._added, *(name for block in self._own_blocks for name in block.outputs)}
        settings = self.parameters.flat()
        for name, key in self._keys().items():
            if name in swapped and name in state and key not in self._told:
                message = overrides.overridden(key, settings[key], name, state[name])
                if message:
                    warnings.warn(message, HankSpouseWarning, stacklevel=4)
                    self._told.add(key)

    def __repr__(self) -> str:
        return f"<Economy '{self.model.name}' of {', '.join(b.name for b in self.model.blocks)}>"

    def person(self, name: str) -> Person:
        """One person's declaration, to change with `dataclasses.replace` and then `swap`."""
        return next(p for p in self._home(name).members if p.name == name)

    def _home(self, person: str) -> HouseholdBlock:
        homes = {p.name: b for b in self.model.blocks for p in getattr(b, "members", ())}
        if not homes:
            raise InputError(f"The people of '{self.model.name}' are not declared as a Person.")
        if person not in homes:
            raise unknown_name("person", person, homes, f"'{self.model.name}'")
        return homes[person]

    def swap(self, *parts: Block | Person, inputs: Mapping[str, float] | None = None) -> Self:
        """Another economy, with your blocks or persons in it. This one is unchanged.

        A block replaces the one of its name, and takes over the outputs that it shares with any
        other; otherwise it is added. A `Person` replaces the one of that name. `inputs` gives the
        steady-state values of the inputs that are new.
        """
        if odd := [part for part in parts if not isinstance(part, Block | Person)]:
            raise InputError(
                f"swap takes blocks and persons, not {odd[0]!r}. Make a function a block with "
                "sequence_jacobian's @simple."
            )
        if not (inputs is None or hasattr(inputs, "keys")):
            raise InputError(f"Give inputs as a dict of values by name, not {inputs!r:.80}.")
        other = copy.copy(self)
        other._forget()
        other._told = set()
        other.model = swaps.swapped(self.model, [x for x in parts if isinstance(x, Block)])
        persons = {x.name: x for x in parts if isinstance(x, Person)}
        for home in {x.name: x for x in map(other._home, persons)}.values():
            members = [persons.get(x.name, x) for x in home.members]
            other.model = swaps.swapped(other.model, [home.replace(members=members)])
        for name in inputs or ():
            if name in self._shipped.inputs:
                raise InputError(f"{name} comes from the scenario. Change it in `economy(...)`.")
        require(inputs or (), other.model.inputs, "input", "the swapped economy")
        constants = {name: number(name, x) for name, x in (inputs or {}).items()}
        for name in self.model.outputs & other.model.inputs:
            if name not in constants:
                raise InputError(
                    f"After this swap no block gives {name}, which others need. Return it from "
                    "your block, or make it a constant in `inputs`."
                )
        other._swaps = (*self._swaps, (parts, constants))
        idle = list(overrides.unread(self.model, other.model, self._keys(), self._changed_keys))
        for block in self._shipped.blocks:
            for part in (x for x in parts if isinstance(x, Block) and x.name == block.name):
                idle += overrides.own_grid(block, part, self._changed_keys)
        for message in idle:
            warnings.warn(message, HankSpouseWarning, stacklevel=2)
        return other

    def _like(self, other: "BaseEconomy[Any]") -> Self:
        """Apply to this economy the swaps that made `other`."""
        economy = self
        for parts, inputs in other._swaps:
            economy = economy.swap(*parts, inputs=inputs)
        return economy

    def _evaluate(self, values: Mapping[str, float], *, trial: bool = False) -> SteadyStateDict:
        """Evaluate the DAG's steady state at these inputs, with any that swaps added.

        Unless it is a `trial`, a swap that overrides a setting of the scenario draws a warning.
        """
        swaps.require_inputs(self.model.blocks, values := {**values, **self._added})
        state = self.model.steady_state(values)
        for block in self._own_blocks:
            for name in (x for x in block.outputs if x in state.toplevel):
                if not np.isfinite(state[name]).all():
                    raise InputError(
                        f"The block '{block.name}' gives {name} = {state[name]} in the steady "
                        "state. Look for a logarithm or a root of a negative number, or a "
                        "division by 0."
                    )
        if not trial:
            self._check_overrides(state.toplevel)
        return state

    def _solve(self, block: str, values: Mapping[str, float]) -> Any:
        """Solve the named household block, evaluating only the blocks that come before it."""
        household = self.model[block]
        arriving = swaps.arriving(self.model, block, {**values, **self._added})
        self._check_overrides(arriving)
        return household.solve(household.M.inv @ arriving)

    @property
    def _added(self) -> dict[str, float]:
        constants = {name: x for _, inputs in self._swaps for name, x in inputs.items()}
        return {name: x for name, x in constants.items() if name in self.model.inputs}

    @property
    def _own_blocks(self) -> list[Block]:
        return [x for parts, _ in self._swaps for x in parts if isinstance(x, Block)]


def record_changes(economy: BaseEconomy[Any], keys: Sequence[str]) -> None:
    """Tell `economy` which keys the user set, so that it can warn if a swap ignores one."""
    economy._changed_keys = keys
