"""How persons make a household: the product of their states, options and access states.

Members pool income and add their utilities. A joint access state has one taste scale, made from
those of its members. The first member's index varies slowest on every joint axis.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, unknown_name
from ...limits import check_correlation
from ...numerics.compiled import Array
from .person import CHOSEN, Person, Setting, input_name, menus, require, sure_menus, taste_scales

Values = Mapping[str, Any]
NOTHING: Values = MappingProxyType({})
# The root of the sum of squares gives the variance of the sum of the members' own shocks.
_JOINT_SCALES: dict[str, Callable[[Sequence[float]], float]] = {
    "largest": max,
    "independent": lambda scales: math.copysign(math.hypot(*scales), min(scales)),
    "own": min,  # Each member keeps their own, and the least says whether all have one.
}
# A member's options in one access state, with those that need an offer last; their positions when
# sorted as declared; and the number that need no offer.
Ordered = tuple[tuple[int, ...], tuple[int, ...], int]


class Options(np.ndarray):
    """Option names that refuse comparison with a misspelt name, which would be silently false."""

    known: Sequence[str] = ()  # Valid names, beyond those in the array.

    def _checked(self, other: object) -> Any:
        names = np.asarray(self)
        if isinstance(other, str) and other not in self.known and other not in names:
            raise unknown_name("option", other, self.known or names.ravel().tolist())
        return names

    def __eq__(self, other: object) -> Any:
        return self._checked(other) == other

    def __ne__(self, other: object) -> Any:
        return self._checked(other) != other

    __hash__ = None


def number(name: str, value: object) -> float:
    if isinstance(value, int | float | np.number) and math.isfinite(value):
        return float(value)
    raise InputError(f"{name} = {value!r} must be a finite number.")


def setting(value: Setting, values: Values) -> float:
    return float(values[value] if isinstance(value, str) else value)


def check_transition(matrix: Array, rows: Sequence[Any], columns: Sequence[Any], what: str) -> None:
    """Refuse a matrix whose rows are not probability distributions."""
    bad = np.argwhere(~((matrix >= -1e-12) & (matrix <= 1 + 1e-12)))
    if len(bad):
        i, j = bad[0]
        raise InputError(
            f"{what} gives the move from '{rows[i]}' to '{columns[j]}' a probability of "
            f"{matrix[i, j]:.6g}. Keep every probability in [0, 1]."
        )
    totals = matrix.sum(axis=1)
    i = int(np.argmax(np.abs(totals - 1)))
    if abs(totals[i] - 1) > 1e-9:
        raise InputError(f"{what}: the row for '{rows[i]}' sums to {totals[i]:.10g}, not to 1.")


class Family:
    """The joint options and access states of one or more persons.

    `pair_access` and `pair_option` list the options that each access state allows. `chosen_hours`
    has, for each joint option, the keys of the hours that the household chooses under it. The
    `correlation` of moves between access states is apart from that of the states in `coupled`.
    A family is `nested` if its choice is more than one logit.
    """

    def __init__(
        self, members: Sequence[Person], correlation: Mapping[str, tuple[str, str] | str], rule: str
    ) -> None:
        require([rule], _JOINT_SCALES, "joint_taste_scale", "")
        if isinstance(members, Person):
            raise InputError(f"Give a household's members as a list, such as [{members.name}].")
        self.members, self.own_shocks = tuple(members), rule == "own" and len(members) > 1
        self.correlation = {name: x for name, x in correlation.items() if not isinstance(x, str)}
        self.coupled = {name: x for name, x in correlation.items() if isinstance(x, str)}
        self.nested = self.own_shocks or any(p.search for p in members)
        if not members or len({p.name for p in members}) < len(members):
            raise InputError("A household needs at least one member, each with a name of its own.")
        if self.nested and len(members) > 2:
            raise InputError("Search, and joint_taste_scale='own', need one member or two.")
        if correlation and len(members) != 2:
            name = next(iter(correlation))
            raise InputError(f"The correlation '{name}' needs a household of two members.")
        for (name, state), p in itertools.product(self.coupled.items(), members):
            require([state], p.states, "state", f"{p.name}'s part of the correlation '{name}'")
            if list(self.coupled.values()).count(state) > 1:
                raise InputError(f"The state '{state}' has two correlations. Give it one.")
        for name, (option, access) in self.correlation.items():
            for p in members:
                require([option], p.options, "option", name)
                require([access], menus(p), "access state", name)

        self.options = list(itertools.product(*(p.options for p in members)))
        self.access = list(itertools.product(*(menus(p) for p in members)))
        allowed = [[np.isin(p.options, menu) for menu in menus(p).values()] for p in members]
        self.pair_access, self.pair_option = np.nonzero(reduce(np.kron, map(np.array, allowed)))
        self.chosen_hours = [
            [
                f"{p.name}_hours"
                for p, name in zip(members, joint, strict=True)
                if p.hours.get(name) == CHOSEN
            ]
            for joint in self.options
        ]
        self._joint_scale = _JOINT_SCALES[rule]
        self.scales = [
            [input_name(p, s) if isinstance(s, str) else s for s in taste_scales(p)]
            for p in members
        ]
        self.flows = {
            f"{p.name}_{name}": np.outer(self.taking(k, before), self.taking(k, now))
            for k, p in enumerate(members)
            for name, (before, now) in p.flows.items()
        }

    def taking(self, member: int, options: Sequence[str]) -> Array:
        """1 at the joint options in which `member` takes one of `options`."""
        return np.array([joint[member] in options for joint in self.options], dtype=float)

    def labels(self, member: int) -> pd.Categorical:
        """The name of `member`'s option, at each joint option."""
        names = [joint[member] for joint in self.options]
        return pd.Categorical(names, self.members[member].options)

    @cached_property
    def ordered(self) -> list[tuple[Ordered, Ordered]]:
        """For each joint access state, the two members' menus. A single's second has one option."""
        by_member: list[list[Ordered]] = []
        for p in self.members:
            by_member.append([])
            for menu, sure in zip(menus(p).values(), sure_menus(p).values(), strict=True):
                options = tuple(map(list(p.options).index, dict.fromkeys(menu)))
                ranks = tuple(map(sorted(options).index, options))
                by_member[-1].append((options, ranks, len(set(sure))))
        first, second, *_ = *by_member, [((0,), (0,), 1)]
        return list(itertools.product(first, second))

    @lru_cache(maxsize=4096)  # noqa: B019  (A family is small, and the cache is bounded.)
    def choices(self, options: tuple[int, ...]) -> dict[str, Any]:
        """Each member's option and fixed hours. Several joint `options` lie along axis 1 of 3."""
        shape, choices = (1, -1, 1) if len(options) > 1 else (1,), dict[str, Any]()
        for k, person in enumerate(self.members):
            names = [self.options[option][k] for option in options]
            choices[f"{person.name}_option"] = array = np.reshape(names, shape).view(Options)
            array.known, hours = list(person.options), [person.hours.get(x, 0.0) for x in names]
            choices[f"{person.name}_hours"] = np.reshape(hours, shape) if names[1:] else hours[0]
        return choices

    def taste_scales(self, values: Values) -> Array:
        """The scale of the logit shocks in each joint access state."""
        scales = [[setting(scale, values) for scale in member] for member in self.scales]
        return np.array([self._joint_scale(joint) for joint in itertools.product(*scales)])

    def member_scales(self, values: Values, weights: Sequence[float]) -> Array:
        """The scales at which a `nested` family picks each member's option, by (access, member)."""
        if not self.own_shocks:
            return np.repeat(self.taste_scales(values)[:, None], 2, axis=1)
        scales = [[setting(scale, values) for scale in member] for member in self.scales]
        return np.array(list(itertools.product(*scales))) * weights

    def transition(self, matrices: Sequence[Array], values: Values, last: Sequence[int]) -> Array:
        """From each member's `access_matrix`, to the joint one on axes (`last` option, access)."""
        joint, own = np.ones((len(last), 1)), np.unravel_index(last, [len(x) for x in matrices])
        for matrix, rows in zip(matrices, own, strict=True):
            joint = (joint[:, :, None] * matrix[rows, None]).reshape(len(last), -1)
        for name, (option, access) in self.correlation.items():
            chances, shifts = [], []
            for person, matrix in zip(self.members, matrices, strict=True):
                row = matrix[list(person.options).index(option)]
                event = np.array([x == access for x in menus(person)])
                chances.append(float(np.clip(row[event][0], 0, 1)))
                # Mass that joins the event leaves the other access states in proportion.
                shifts.append(np.where(event, 1.0, -row / max(1 - chances[-1], 1e-300)))
            p, q = chances
            check_correlation(name, values[name], p, q)
            covariance = values[name] * math.sqrt(p * (1 - p) * q * (1 - q))
            joint[np.equal(last, self.options.index((option, option)))] += covariance * np.kron(
                *shifts
            )
        return joint


def access_matrix(person: Person, chances: Any, at: Values) -> Array:
    """What a person's `transition` returned `at` some arguments, on axes (last option, access)."""
    access, what = list(menus(person)), f"{person.name}'s transition"
    if isinstance(chances, Mapping):
        require(chances, person.options, "option", what)
        require([x for row in chances.values() for x in row], access, "access state", what)
        rows, columns = (chances.get(o, {}) for o in person.options), dict.fromkeys(access, 0.0)
        chances = [list((columns | dict(row)).values()) for row in rows]
    matrix = np.asarray(chances, dtype=float)
    if matrix.shape != (len(person.options), len(access)):
        raise InputError(
            f"{what} has shape {matrix.shape}. It needs a row for each of its "
            f"{len(person.options)} options and a column for each of its "
            f"{len(access)} access states."
        )
    where = ", ".join(f"{name} = {value:.6g}" for name, value in at.items())
    check_transition(matrix, person.options, access, f"{what} (at {where})" if at else what)
    return matrix
