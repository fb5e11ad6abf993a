"""The numbers that define each age, and the draws that lead to it.

Arrays have axes (state, option or access, assets). Only the options and access states that a
household can reach at an age are kept.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...limits import check_positive
from ...numerics import grids
from ...numerics.compiled import Array, Indices
from ..family import Values, number, setting
from . import draws as drawing
from .declaration import Life
from .draws import Draw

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

    @cached_property
    def _steps(self) -> tuple[list[tuple[int, Draw]], list[tuple[int, Draw]]]:
        """The draws with their axes, in the order of expectations: before and after access.

        A state is integrated out before its parents, and those that forget the past go first.
        """
        draws = list(self.draws.values())
        depth, late = [0] * len(draws), [draw.by_option for draw in draws]
        for k, draw in enumerate(draws):
            depth[k] = max((depth[parent] + 1 for parent in draw.parents), default=0)
        for k in reversed(range(len(draws))):
            for parent in draws[k].parents:
                late[parent] |= late[k]
        steps = sorted(enumerate(draws), key=lambda step: (-depth[step[0]], not step[1].forgets))
        return [s for s in steps if not late[s[0]]], [s for s in steps if late[s[0]]]

    def expect(self, values: Array, *, by_access: bool = True) -> Array:
        """From (part, state, access, assets) to (part, *last levels, last option, assets).

        A last level that does not matter leaves an axis of length 1. Without `by_access`,
        `values` are already by last option.
        """
        x, (early, late) = values.reshape(len(values), *self.shape, *values.shape[2:]), self._steps
        for axis, draw in early:
            x = draw.apply(x, axis + 1, back=True)
        if by_access:
            x = self.menu.entry @ x if x.shape[-2] > 1 else self.menu.entry * x
        for axis, draw in late:
            x = draw.apply(x, axis + 1, back=True)
        return x

    def draw(self, mass: Array) -> Array:
        """From mass by (*last levels, last option, assets) to (state, last option, assets)."""
        forgotten = tuple(k for k, draw in enumerate(self.draws.values()) if draw.forgets)
        mass, (early, late) = mass.sum(axis=forgotten, keepdims=True), self._steps
        for axis, draw in (*early, *late)[::-1]:
            mass = draw.apply(mass, axis, back=False)
        return mass.reshape(self.size, *mass.shape[-2:])

    def leads_to(self, other: "Age") -> bool:
        """Whether households leave this age on the same grids as they leave `other`."""
        same = self.menu.options == other.menu.options and self.shape == other.shape
        return self is other or (same and np.array_equal(self.closing, other.closing))

    def born(self, newborn: Array) -> Array:
        """What `draw` returns at the first age, from the chances of assets given the states."""
        states = self.draw(np.ones([1] * (len(self.shape) + 2))).reshape(*self.shape, 1)
        return (states * newborn).reshape(self.size, 1, -1)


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


class Ages:
    """Evaluates a life's declarations, refusing what makes no economic sense.

    Menus and draws are built once for all the ages and dates that have the same.
    """

    def __init__(self, life: Life) -> None:
        self._life, self._made = life, dict[tuple[Any, ...], Any]()

    def _once(self, make: Callable[[], Made], *key: Any) -> Made:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def at(self, t: int, inputs: Values, before: Age | None) -> Age:
        """The t-th age at these `inputs`, for households whose last age was `before`."""
        life = self._life
        values = {**inputs, **{name: x[t] for name, x in life.profiles.items()}}
        try:
            return self._build(values | {"age": life.ages[t]}, before)
        except InputError as error:
            raise InputError(f"{life.name} at age {life.ages[t]}: {error}") from None

    def _build(self, values: Values, before: Age | None) -> Age:
        life, given, last = self._life, self._life.given, before.menu.options if before else (0,)
        key: Any = [values[name] for name in life.menu_inputs]
        menu, draws = self._once(partial(_menu, life, values, last), last, *key), dict[str, Draw]()
        for k, (state, rule) in enumerate(life.chains.items()):
            size, names = before.shape[k] if before else 0, rule.names.values()
            key = [draws[x].levels.tobytes() if x in draws else values[x] for x in names]
            make = partial(drawing.build, life, state, values, draws, size, last)
            draws[state] = self._once(make, state, size, last, *key)
        closing = grids.checked(life.grid(values))
        if before:
            opening = before.closing
        else:
            start = setting(given.initial_assets, values)
            opening = start + np.array([0, 1e-9 * (1 + abs(start))])
            opening = start + closing - closing[0] if life.received else opening
        age, survival = values["age"], float(life.survival(values))
        if not 0 <= survival <= 1:
            raise InputError(f"survival = {survival:g} must lie in [0, 1].")
        beta, gross = setting(given.beta, values), 1 + setting(given.r, values)
        gamma = setting(given.risk_aversion, values)
        check_positive(beta, gross, gamma)
        if age == life.ages[-1]:  # Nobody lends to a household that will not live to repay.
            closing, survival = closing - min(closing[0], 0.0), 0.0
        return Age(age, values, draws, menu, opening, closing, beta, gross, gamma, survival)


def unfold(life: Life, inputs: Values) -> list[Age]:
    """Every age, at constant `inputs`."""
    inputs = {name: number(name, inputs[name]) for name in life.inputs}
    ages, found = Ages(life), list[Age]()
    for t in range(len(life.ages)):
        found.append(ages.at(t, inputs, found[-1] if t else None))
    return found
