"""The draws with which a period starts: first the states, and then the access state.

Arrays have axes (state, option or access, assets), where `state` is the product of all chains.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...numerics.algebra.products import Mixer, Mixers, mix_pair
from ...numerics.choice import sampling
from ...numerics.choice.search import Nests
from ...numerics.compiled import Array, Indices
from ..declaration.family import Values, access_matrix
from ..declaration.rules import Declaration
from . import nests as nesting
from .draws import Draw

Step = list[tuple[int, Draw]]  # One draw with its axis, or two that are made in one pass.


class Menu(NamedTuple):
    """Who may choose what. The pairs of access state x are `starts[x]` to `starts[x + 1]`.

    `cases` has the chances of access on axes (case, last option, access). If they depend on the
    state, `case` has each joint state's. `nests` are for a choice that is more than one logit.
    """

    last: tuple[int, ...]
    options: tuple[int, ...]
    access: tuple[int, ...]
    cases: Array
    case: Array | None
    starts: Indices
    pair_option: Indices
    pair_access: Array
    scales: Array
    nests: Nests | None

    @property
    def entry(self) -> Array:
        """The chances of access on axes (state or 1, last option, access)."""
        return self.cases if self.case is None else self.cases[self.case]


def _joint_levels(draws: Mapping[str, Draw]) -> dict[str, Array]:
    shape = [len(draw.levels) for draw in draws.values()]
    indices = np.indices(shape).reshape(len(shape), math.prod(shape))
    return {name: draw.levels[i] for (name, draw), i in zip(draws.items(), indices, strict=True)}


def _entry(declaration: Declaration, values: Values, levels: Values, last: Sequence[int]) -> Array:
    matrices = []
    for person, rule in zip(declaration.family.members, declaration.transitions, strict=True):
        at = {x: values[x] for x in rule.inputs.values()} if rule else {}
        at |= {x: levels[x] for x in rule.quantities.values()} if rule else {}
        chances = rule(values, levels) if rule else np.ones((len(person.options), 1))
        matrices.append(access_matrix(person, chances, at))
    return declaration.family.transition(matrices, values, last)


def menu(
    declaration: Declaration, values: Values, draws: Mapping[str, Draw], last: tuple[int, ...]
) -> Menu:
    """A life cycle keeps only the options and access states that can be reached at its age."""
    family, scales = declaration.family, declaration.family.taste_scales(values)
    read = {x for rule in declaration.transitions if rule for x in rule.quantities.values()}
    case = None
    if read:
        joint = np.column_stack([x for name, x in _joint_levels(draws).items() if name in read])
        cases, case = np.unique(joint, axis=0, return_inverse=True)
        names = [name for name in draws if name in read]
        levels = (dict(zip(names, row, strict=True)) for row in cases)
        entry, case = np.array([_entry(declaration, values, x, last) for x in levels]), case.ravel()
    else:
        entry = _entry(declaration, values, {}, last)[None]
    sizes = np.bincount(family.pair_access)
    if not scales.min() >= 0:
        raise InputError(f"taste_scale = {scales.min():g} must not be negative.")
    if declaration.ages:
        access = np.flatnonzero(entry.max(axis=(0, 1)) > 0)
        options = np.unique(family.pair_option[np.isin(family.pair_access, access)])
    else:
        access, options = np.arange(len(family.access)), np.arange(len(family.options))
    offered = np.searchsorted(options, family.pair_option[np.isin(family.pair_access, access)])
    starts, pair_option = (
        x.astype(np.int32) for x in (np.append(0, sizes[access].cumsum()), offered)
    )
    pair_access = np.repeat(np.arange(len(access)), sizes[access])
    kept = tuple(options.tolist()), tuple(access.tolist())
    nests = None
    if family.nested:
        by_member = family.member_scales(values, declaration.weights(values))[access]
        nests = nesting.build(family, kept[1], starts, pair_option, by_member)
    chosen = nesting.chosen_scales(nests, len(family.members)) if nests else scales[sizes > 1]
    if not (declaration.ages or chosen.all()):
        raise InputError(
            "taste_scale = 0 must be positive. Without taste shocks choices are steps, which may "
            "have no fixed point."
        )
    cases = entry[..., access]
    return Menu(last, *kept, cases, case, starts, pair_option, pair_access, scales[access], nests)


def _paired(draws: Step) -> list[Step]:
    steps: list[Step] = []
    for axis, draw in draws:
        if (
            steps
            and len(steps[-1]) == 1
            and steps[-1][0][0] == axis - 1
            and all(x.plain and not x.coupling for x in (steps[-1][0][1], draw))
        ):
            steps[-1].append((axis, draw))
        elif draw.transition.size > 1 or draw.coupling:
            steps.append([(axis, draw)])
    return steps


def _apply(steps: Sequence[Step], x: Array, *, back: bool, overwrite: bool = False) -> Array:
    """Values have one axis before those of the states, and go through the steps in order."""
    for (axis, draw), *partner in steps if back else steps[::-1]:
        if partner:
            mixers = draw.mixers[back], partner[0][1].mixers[back]
            x = mix_pair(*mixers, x, axis + back, overwrite=overwrite)
        else:
            x = draw.apply(x, axis + back, back=back)
        overwrite = True
    return x


@dataclass(frozen=True, eq=False)
class Shocks:
    """One period's `draws`, and its `menu`."""

    draws: Mapping[str, Draw]
    menu: Menu

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(draw.levels) for draw in self.draws.values())

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def states(self) -> dict[str, Array]:
        """Each state's level, at each joint state."""
        return _joint_levels(self.draws)

    @cached_property
    def _steps(self) -> tuple[list[Step], list[Step]]:
        """The draws in the order of expectations: those before access, and those after it.

        A state is integrated out before its parents, and those that forget the past go first.
        """
        draws = list(self.draws.values())
        depth, late = [0] * len(draws), [d.by_option or self.menu.case is not None for d in draws]
        for k, draw in enumerate(draws):
            depth[k] = max((depth[parent] + 1 for parent in draw.parents), default=0)
        for k in reversed(range(len(draws))):
            for parent in draws[k].parents:
                late[parent] |= late[k]
        partners = {draw.coupling.partner: k for k, draw in enumerate(draws) if draw.coupling}
        for partner, k in partners.items():
            late[k] |= late[partner]
        made = (step for step in enumerate(draws) if step[0] not in partners)
        order = sorted(made, key=lambda step: (-depth[step[0]], not step[1].forgets))
        return _paired([x for x in order if not late[x[0]]]), _paired(
            [x for x in order if late[x[0]]]
        )

    @property
    def separate(self) -> bool:
        """Whether the states and access are independent, so that either may be drawn first."""
        return not self._steps[1]

    @cached_property
    def _entries(self) -> dict[bool, Mixer]:
        return {True: Mixer(self.menu.entry[0]), False: Mixer(self.menu.entry[0].T)}

    @cached_property
    def _entries_by_case(self) -> dict[bool, Mixers]:
        return {True: Mixers(self.menu.cases), False: Mixers(self.menu.cases.swapaxes(1, 2))}

    def _enter(self, x: Array, *, back: bool) -> Array:
        if (case := self.menu.case) is not None:
            return self._entries_by_case[back](x, x.ndim - 2, case.reshape(*self.shape, 1))
        return x if self.menu.cases.size == 1 else self._entries[back](x, x.ndim - 2)

    def expect(self, values: Array, *, by_access: bool = True, overwrite: bool = False) -> Array:
        """From (part, state, access, assets) to (part, *last levels, last option, assets).

        A last level that does not matter leaves an axis of length 1. Without `by_access`, the
        draw of access is left out.
        """
        x, (early, late) = values.reshape(len(values), *self.shape, *values.shape[2:]), self._steps
        x = _apply(early, x, back=True, overwrite=overwrite)
        return _apply(late, self._enter(x, back=True) if by_access else x, back=True)

    def draw(self, mass: Array, *, access: bool = True) -> Array:
        """From mass by (*last levels, last option, assets) to mass by (state, access, assets).

        Without the draw of `access`, it stays by last option.
        """
        early, late = self._steps
        if forgotten := tuple(k for k, draw in enumerate(self.draws.values()) if draw.forgets):
            mass = mass.sum(axis=forgotten, keepdims=True)
        mass = _apply(late, mass, back=False)
        mass = _apply(early, self._enter(mass, back=False) if access else mass, back=False)
        return mass.reshape(self.size, *mass.shape[-2:])

    def sample(
        self, indices: Array, last: Array, streams: Sequence[np.random.Generator]
    ) -> tuple[Array, list[Array]]:
        """Move households' `indices` (chain, household) in place, given their `last` options.

        It returns their joint states, and for each chain the row from which each has drawn.
        """
        state, rows, before = np.zeros(len(last), int), [], indices.copy()
        for draw, index, stream in zip(self.draws.values(), indices, streams, strict=True):
            *sizes, levels = draw.transition.shape
            row = np.zeros(len(last), int)
            for position, size in zip(
                [*indices[list(draw.parents)], last, index], sizes, strict=True
            ):
                row = row * size + position if size > 1 else row
            chances, given = draw.transition, row
            if draw.coupling:
                partner, moves = draw.coupling
                chances = moves / (moves.sum(axis=-1, keepdims=True) + 1e-300)
                known = before[partner], index, indices[partner]  # A last level may be forgotten.
                given = np.ravel_multi_index(known, moves.shape[:3], mode="clip")
            index[:] = sampling.move(chances.reshape(-1, levels), given, stream)
            state = state * levels + index
            rows.append(row)
        return state, rows

    def sample_access(self, state: Array, last: Array, stream: np.random.Generator) -> Array:
        cases, case = self.menu.cases, self.menu.case
        rows = last if case is None else case[state] * cases.shape[1] + last
        return sampling.move(cases.reshape(-1, cases.shape[-1]), rows, stream)
