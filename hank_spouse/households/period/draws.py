"""How one state is drawn in one period."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...numerics.algebra.products import Mixer, Mixers
from ...numerics.chains import copula, grids
from ...numerics.compiled import Array
from ..declaration.family import Values, check_transition
from ..declaration.rules import Declaration


class Coupling(NamedTuple):
    """An earlier state's position, and the chances on axes (its last, own last, its, own level)."""

    partner: int
    moves: Array


@dataclass(frozen=True)
class Draw:
    """One state's levels, and its transitions on axes (*parents, last option, last level, level).

    `parents` are the positions of the states, drawn earlier in the period, on which it depends.
    The last option and last level have length 1 if it does not depend on them. `shares` are those
    of the newborn, if they were declared. A draw with a `coupling` also makes its partner's.
    """

    levels: Array
    transition: Array
    parents: tuple[int, ...] = ()
    shares: Array | None = None
    coupling: Coupling | None = None

    @property
    def by_option(self) -> bool:
        return self.transition.shape[-3] > 1

    @property
    def forgets(self) -> bool:
        return self.transition.shape[-2] == 1

    @property
    def plain(self) -> bool:
        """Whether it is an ordinary Markov chain, with a square transition."""
        return self.transition.shape == (1, len(self.levels), len(self.levels))

    @property
    def permanent(self) -> bool:
        """Whether the levels are types, which are drawn at birth and then kept."""
        return self.shares is not None and self.plain and (self.transition[0].diagonal() == 1).all()

    @cached_property
    def mixers(self) -> dict[bool, Mixer]:
        """For values and for mass, if the draw depends on neither parents nor the option."""
        matrix = self.transition[0]
        if self.coupling:
            matrix = self.coupling.moves.reshape(math.prod(self.coupling.moves.shape[:2]), -1)
        return {True: Mixer(matrix), False: Mixer(matrix.T)}

    @cached_property
    def _by_case(self) -> dict[bool, Mixers]:
        matrices = self.transition.reshape(-1, *self.transition.shape[-2:])
        return {True: Mixers(matrices), False: Mixers(matrices.swapaxes(1, 2))}

    def apply(self, x: Array, axis: int, *, back: bool) -> Array:
        """Move values back, or mass ahead, along `axis`. Axis -2 of `x` is the last option.

        Values have one axis before those of the states.
        """
        if self.coupling:
            beside = np.moveaxis(x, other := self.coupling.partner + back, axis - 1)
            merged = beside.reshape(*beside.shape[: axis - 1], -1, *beside.shape[axis + 1 :])
            sizes = self.coupling.moves.shape[:2] if back else self.coupling.moves.shape[2:]
            shape = (*beside.shape[: axis - 1], *sizes, *beside.shape[axis + 1 :])
            moved = self.mixers[back](merged, axis - 1).reshape(shape)
            return np.ascontiguousarray(np.moveaxis(moved, axis - 1, other))
        if not (self.parents or self.by_option):
            return x if self.transition.size == 1 else self.mixers[back](x, axis)
        *counts, options = self.transition.shape[:-2]
        lead = [1] * axis
        for parent, size in zip(self.parents, counts, strict=True):
            lead[parent + back] = size
        cases = np.arange(math.prod(counts) * options).reshape(*lead, options)
        return self._by_case[back](x, axis, cases)


def coupled(draws: Mapping[str, Draw], second: Draw, first: str, name: str, size: float) -> Draw:
    """`second`, which moves with the state `first` at the correlation `name` of this `size`."""
    pair = draws[first], second
    if any(x.parents or x.by_option or (np.diff(x.levels) < 0).any() for x in pair):
        raise InputError(
            f"The correlation '{name}' needs chains with increasing levels, whose transitions "
            "depend neither on other states nor on the option."
        )
    if not abs(size) <= copula.STRONGEST:
        raise InputError(f"{name} = {size:g} must lie from -0.99 to 0.99.")
    moves = copula.joint_moves(pair[0].transition[0], second.transition[0], size)
    return replace(second, coupling=Coupling(list(draws).index(first), moves))


def _has_transient_level(transition: Array) -> bool:
    """Whether the chain can leave some level for good."""
    reach = (transition > 0) | np.eye(len(transition), dtype=bool)
    for _ in range(len(transition).bit_length()):
        reach = reach @ reach
    return bool((reach != reach.T).any())


def _long_run(state: str, transition: Array) -> Array:
    squares = transition[..., 0, :, :].reshape(-1, *transition.shape[-2:])
    if any(map(_has_transient_level, squares)):
        raise InputError(
            f"The state '{state}' would start from its long-run distribution, which leaves "
            "some levels empty. Give the newborns' shares, as in chain.starting_from([1, 0])."
        )
    return np.reshape([grids.stationary(m) for m in squares], (*transition.shape[:-3], 1, 1, -1))


def build(
    declaration: Declaration,
    state: str,
    values: Values,
    earlier: Mapping[str, Draw],
    before: int | None,
    last: tuple[int, ...],
) -> Draw:
    """A state's draw, after a period in which it had `before` levels.

    That is 0 for the newborn, and None if it always has the same number.
    """
    rule, owner, family = declaration.chains[state], declaration.owners[state], declaration.family
    parents = {name: d.levels for name, d in earlier.items() if name in rule.quantities.values()}
    spread = np.ix_(*parents.values(), *[np.zeros(1)] * 3)
    made = rule(values, dict(zip(parents, spread, strict=False)))
    levels, transition = (np.array(part, dtype=float) for part in made)
    options = () if owner is None else family.members[owner].options
    shape, sources, lead = transition.shape, (1, before or levels.size), len(parents)
    transition = transition.reshape((1,) * (3 + lead - transition.ndim) + shape)
    sizes = [len(x) for x in parents.values()]
    if not (
        levels.ndim == 1
        and np.isfinite(levels).all()
        and transition.ndim == 3 + lead
        and all(n in (1, size) for n, size in zip(transition.shape, sizes, strict=False))
        and transition.shape[-3] in (1, len(options))
        and transition.shape[-2] in sources
        and transition.shape[-1] == len(levels)
    ):
        raise InputError(
            f"The state '{state}' has levels of shape {levels.shape} and a transition of shape "
            f"{shape}. Use finite levels (n,), and ({sources[1]}, n) or (n,) for the transition."
            + " Only the transition may depend on other states."
            * bool(parents)
        )
    rows = transition.reshape(-1, len(levels))
    labels = np.arange(len(rows)) % transition.shape[-2]
    check_transition(rows, labels.tolist(), range(len(levels)), f"The state '{state}'")
    if owner is not None and transition.shape[-3] > 1:
        taken = [list(options).index(family.options[o][owner]) for o in last]
        transition = transition[..., taken, :, :]
    shares = getattr(made, "shares", None)
    if before == 0 and shares is not None:
        transition = shares.reshape(1, 1, -1)
    elif before == 0 and transition.shape[-2] > 1:
        transition = _long_run(state, transition)
    transition = np.broadcast_to(transition, (*sizes, *transition.shape[-3:])).copy()
    return Draw(levels, transition, tuple(map(list(earlier).index, parents)), shares)
