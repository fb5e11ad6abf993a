"""The numbers that define each age, and the draws that lead to it.

Arrays have axes (state, option or access, assets). Only the options and access states that a
household can reach at an age are kept.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...limits import check_positive
from ...numerics import grids
from ...numerics.compiled import Array, Indices
from ...numerics.products import Mixer
from ..family import Values, check_transition, number, setting
from .declaration import Life

Made = TypeVar("Made")


class Menu(NamedTuple):
    """Who may choose what. `entry` has the chance of each access state, by last option."""

    last: tuple[int, ...]
    options: tuple[int, ...]
    access: tuple[int, ...]
    entry: Array
    starts: Indices
    pair_option: Indices
    scales: Array

    @property
    def pair_access(self) -> Array:
        return np.repeat(np.arange(len(self.access)), np.diff(self.starts))


@dataclass(frozen=True)
class Draw:
    """One state's levels, and its transitions on axes (last option, last level, level).

    The first two axes have length 1 if the draw does not depend on them.
    """

    levels: Array
    transition: Array

    @cached_property
    def _mixers(self) -> dict[bool, list[Mixer]]:
        return {
            back: [Mixer(m if back else m.T) for m in self.transition] for back in (True, False)
        }

    def apply(self, x: Array, axis: int, *, back: bool) -> Array:
        """Move values back, or mass ahead, along `axis`. Axis -2 of `x` is the last option."""
        mixers = self._mixers[back]
        if len(mixers) == 1:
            return x if self.transition.size == 1 else mixers[0](x, axis)
        return np.stack([mix(x[..., k, :], axis) for k, mix in enumerate(mixers)], axis=-2)


@dataclass(frozen=True)
class Age:
    """One age. Households bring assets on the grid `opening`, and save onto `closing`."""

    age: float
    values: Values
    draws: Mapping[str, Draw]
    menu: Menu
    opening: Array
    closing: Array
    beta: float
    gross: float
    gamma: float
    survival: float

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(draw.levels) for draw in self.draws.values())

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def states(self) -> dict[str, Array]:
        """Each state's level, at each joint state."""
        indices = np.indices(self.shape).reshape(len(self.shape), self.size)
        return {name: d.levels[i] for (name, d), i in zip(self.draws.items(), indices, strict=True)}

    def _steps(self, by_option: bool) -> list[tuple[int, Draw]]:
        """The draws with their axes, those that forget the past first."""
        steps = enumerate(self.draws.values())
        own = [(k, d) for k, d in steps if (len(d.transition) > 1) == by_option]
        return sorted(own, key=lambda step: step[1].transition.shape[1])

    def expect(self, values: Array) -> Array:
        """From (part, state, access, assets) to (part, *last levels, last option, assets).

        A last level that does not matter leaves an axis of length 1.
        """
        x = values.reshape(len(values), *self.shape, *values.shape[2:])
        for axis, draw in self._steps(by_option=False):
            x = draw.apply(x, axis + 1, back=True)
        x = self.menu.entry @ x if x.shape[-2] > 1 else self.menu.entry * x
        for axis, draw in self._steps(by_option=True):
            x = draw.apply(x, axis + 1, back=True)
        return x

    def draw(self, mass: Array) -> Array:
        """From mass by (*last levels, last option, assets) to (state, last option, assets)."""
        forgotten = tuple(
            k for k, d in enumerate(self.draws.values()) if d.transition.shape[1] == 1
        )
        mass = mass.sum(axis=forgotten, keepdims=True)
        for axis, draw in (*self._steps(by_option=True), *self._steps(by_option=False)[::-1]):
            mass = draw.apply(mass, axis, back=False)
        return mass.reshape(self.size, *mass.shape[-2:])


def _menu(life: Life, values: Values, last: tuple[int, ...]) -> Menu:
    family = life.family
    entry, scales = family.transition(values, check=True)[list(last)], family.taste_scales(values)
    if not scales.min() >= 0:
        raise InputError(f"taste_scale = {scales.min():g} must not be negative.")
    access = np.flatnonzero(entry.max(axis=0) > 0)
    kept = np.isin(family.pair_access, access)
    options, pair_option = np.unique(family.pair_option[kept], return_inverse=True)
    starts = np.append(0, np.diff(family.starts)[access].cumsum()).astype(np.int32)
    return Menu(
        last, tuple(options.tolist()), tuple(access.tolist()), entry[:, access],
        starts, pair_option.astype(np.int32), scales[access],
    )  # fmt: skip


def _has_transient_level(transition: Array) -> bool:
    """Whether the chain can leave some level for good."""
    reach = (transition > 0) | np.eye(len(transition), dtype=bool)
    for _ in range(len(transition).bit_length()):
        reach = reach @ reach
    return bool((reach != reach.T).any())


def _draw(life: Life, state: str, values: Values, before: int, last: tuple[int, ...]) -> Draw:
    """A state's draw, after an age at which it had `before` levels: 0 at the first age."""
    levels, transition = (np.array(part, dtype=float) for part in life.chains[state](values))
    owner, given = life.owners[state], transition.shape
    options = () if owner is None else life.family.members[owner].options
    transition = transition.reshape((1,) * (3 - transition.ndim) + given)
    sources = (1, before or levels.size)
    if not (
        levels.ndim == 1 and np.isfinite(levels).all() and transition.ndim == 3
        and len(transition) in (1, len(options))
        and transition.shape[1] in sources and transition.shape[2] == len(levels)
    ):  # fmt: skip
        raise InputError(
            f"The state '{state}' has levels of shape {levels.shape} and a transition of shape "
            f"{given}. Use finite levels (n,), and ({sources[1]}, n) or (n,) for the transition."
        )
    for matrix in transition:
        check_transition(matrix, range(len(matrix)), range(len(levels)), f"The state '{state}'")
    if owner is not None and len(transition) > 1:
        transition = transition[[list(options).index(life.family.options[o][owner]) for o in last]]
    if not before and transition.shape[1] > 1:
        square, transition = transition[0], grids.stationary(transition[0])[None, None]
        if _has_transient_level(square):
            raise InputError(
                f"The state '{state}' would start from its long-run distribution, which leaves "
                "some levels empty. Make it a function of age that, at the first age, returns a "
                "Chain whose transition is one row: the newborns' distribution."
            )
    return Draw(levels, transition)


def unfold(life: Life, inputs: Values) -> Iterator[Age]:
    """Evaluate the declarations at each age, refusing what makes no economic sense."""
    inputs, given = {name: number(name, inputs[name]) for name in life.inputs}, life.given
    made: dict[tuple[Any, ...], Any] = {}

    def once(make: Callable[[], Made], *key: Any) -> Made:
        if key not in made:
            made[key] = make()
        return made[key]

    last: tuple[int, ...] = (0,)
    sizes = dict.fromkeys(life.chains, 0)
    for t, age in enumerate(life.ages):
        values = inputs | {name: x[t] for name, x in life.profiles.items()} | {"age": age}
        if t == 0:
            start = setting(given.initial_assets, values)
            opening = start + np.array([0, 1e-9 * (1 + abs(start))])
        try:
            key: Any = [values[name] for name in life.menu_inputs]
            menu, draws = once(partial(_menu, life, values, last), last, *key), {}
            for state, rule in life.chains.items():
                key = (state, sizes[state], last, *(values[name] for name in rule.names.values()))
                draws[state] = once(partial(_draw, life, state, values, sizes[state], last), *key)
            closing = grids.checked(life.grid(values))
            final, survival = age == life.ages[-1], float(life.survival(values))
            if not 0 <= survival <= 1:
                raise InputError(f"survival = {survival:g} must lie in [0, 1].")
            beta, gross = setting(given.beta, values), 1 + setting(given.r, values)
            gamma = setting(given.risk_aversion, values)
            check_positive(beta, gross, gamma)
        except InputError as error:
            raise InputError(f"{life.name} at age {age}: {error}") from None
        if final:  # Nobody lends to a household that will not live to repay.
            closing, survival = closing - min(closing[0], 0.0), 0.0
        yield Age(age, values, draws, menu, opening, closing, beta, gross, gamma, survival)
        last, opening = menu.options, closing
        sizes = {state: len(draw.levels) for state, draw in draws.items()}
