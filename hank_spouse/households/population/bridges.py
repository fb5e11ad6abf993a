"""Where a person's states, option and assets lie in the household that they join.

A *row* is a state and an option of one kind of household. A *type* is what a single brings to a
marriage apart from assets, and a *dowry* is those assets, on a coarser grid. Each map is a matrix
of chances, so that it moves mass one way and expectations the other.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...numerics.algebra.products import Mixer
from ...numerics.chains import grids
from ...numerics.compiled import Array
from ..period.draws import Draw
from ..period.terms import Terms
from .declaration import COUPLES, SEXES, Society, own_states

_DOWRIES = 32  # The fewest points of a dowry grid, unless singles have fewer.
# One axis of a destination: chances by (source level, level), and each origin's source level.
Axis = tuple[Array | sparse.csr_array, Array]


class Parting(NamedTuple):
    """From a couple's rows and assets to those of one spouse alone, who keeps a `share`."""

    rows: sparse.csr_array
    assets: sparse.csr_array
    share: float


class Joining(NamedTuple):
    """From singles to couples.

    Attributes:
        states: For each sex, the keys of the couple's states that it brings.
        types, dowries: For each sex, from rows to types and from assets to dowries.
        pairs: From pairs of types, with the first sex's varying slowest, to the couple's rows.
        swapped: The same with the second sex's varying slowest.
        pooled: For each sex, on axes (own dowry and the couple's assets, the spouse's dowry).
    """

    states: list[list[str]]
    types: list[sparse.csr_array]
    dowries: list[sparse.csr_array]
    pairs: sparse.csr_array
    swapped: sparse.csr_array
    pooled: list[sparse.csr_array]


def _compressed(chances: Array | sparse.csr_array) -> tuple[Array, Array, Array]:
    """Where each row's entries start, their columns in order, and their chances."""
    if not isinstance(chances, np.ndarray):
        ordered = chances if chances.has_sorted_indices else chances.sorted_indices()
        return ordered.indptr, ordered.indices, ordered.data
    rows, columns = np.nonzero(chances)
    return rows.searchsorted(np.arange(len(chances) + 1)), columns, chances[rows, columns]


def product(count: int, axes: Sequence[Axis]) -> sparse.csr_array:
    """The map from `count` origins to all combinations of the axes, which move independently."""
    entries: list[Array] = [np.arange(count), np.zeros(count, int), np.ones(count)]
    (row, column, weight), size = entries, 1
    for chances, source in axes:
        moves, origin = _compressed(chances), source[row]
        first, counts = moves[0][origin], np.diff(moves[0])[origin]
        if (counts != 1).any():
            row, column, weight = (np.repeat(x, counts) for x in (row, column, weight))
            first = np.repeat(first + counts - counts.cumsum(), counts) + np.arange(len(row))
        column, weight = column * chances.shape[1] + moves[1][first], weight * moves[2][first]
        size *= chances.shape[1]
    return sparse.csr_array((weight, column, row.searchsorted(np.arange(count + 1))), (count, size))


def _indices(terms: Terms) -> tuple[dict[str, Array], Array]:
    """At each row, the index of each state's level, and the position of the option."""
    shape = (*terms.shocks.shape, len(terms.menu.options))
    *levels, option = np.indices(shape).reshape(len(shape), -1)
    return dict(zip(terms.shocks.draws, levels, strict=True)), option


def _options(terms: Terms) -> list[tuple[str, ...]]:
    return [terms.declaration.family.options[k] for k in terms.menu.options]


def structure(kinds: Sequence[Terms]) -> tuple[object, ...]:
    """All that the maps depend on, apart from how assets are pooled and divided."""
    key: list[object] = [(x.closing.tobytes(), x.menu.options) for x in kinds]
    kept: list[set[str]] = [set(), set(), set()]
    for k in SEXES:
        alone = own_states(kinds[k].declaration, 0)
        married = own_states(kinds[COUPLES].declaration, k)
        for name in alone.keys() & married.keys():
            kept[k].add(alone[name])
            kept[COUPLES].add(married[name])
    for terms, keys in zip(kinds, kept, strict=True):  # Any other state may be drawn afresh.
        key += [x.levels.tobytes() if y in keys else id(x) for y, x in terms.shocks.draws.items()]
    return tuple(key)


class Bridges:
    """The maps between three kinds' terms. Each is built, and checked, only if somebody uses it."""

    def __init__(
        self, society: Society, kinds: Sequence[Terms], pooling: float, division: float
    ) -> None:
        self._society, self._kinds = society, kinds
        self.pooling, self._division = pooling, division

    def _refuse(self, problem: str) -> InputError:
        age = f" at age {self._kinds[0].values['age']}" if self._society.ages else ""
        return InputError(f"{self._society.name}{age}: {problem}")

    def _levels(self, state: str, old: Array, new: Array) -> Array:
        """A state keeps its rank if both chains have as many levels, and otherwise its level."""
        if len(old) == len(new):
            return np.eye(len(old))
        if (np.diff(new) <= 0).any():
            raise self._refuse(
                f"singles and couples have different numbers of levels of '{state}', so those "
                "levels must increase."
            )
        return grids.lottery_onto(old, new)

    def _fresh(self, event: str, state: str, draw: Draw, count: int) -> Axis:
        """The axis of a state that nobody brings along."""
        level = self._society.flows.new_states.get(event, {}).get(state)
        if level is not None:
            chances = 1.0 * np.isclose(draw.levels, level)
            if chances.sum() != 1:
                raise self._refuse(
                    f"new_states sets '{state}' to {level!r}, which must be one of its levels, "
                    f"{draw.levels.tolist()}."
                )
        elif draw.shares is not None:
            chances = draw.shares
        elif draw.transition.size == len(draw.levels):
            chances = draw.transition.ravel()
        elif draw.plain:
            chances = grids.stationary(draw.transition[0])
        else:
            raise self._refuse(
                f"nobody brings the state '{state}' into a {event}. Give its level in new_states, "
                "or its shares with chain.starting_from."
            )
        return chances[None], np.zeros(count, int)

    def onto(self, event: str, levels: Array, kind: int) -> Array:
        """The lottery from the `levels` of assets that an event leaves, to the grid of a kind."""
        terms = self._kinds[kind]
        if levels.min() < terms.closing[0] - 1e-9:
            remedy = "Change one of the limits."
            if self._society.mortal and event != "divorce":
                remedy += (
                    " Newlyweds add up their debts, and the widowed keep them all, so singles "
                    "cannot borrow at an age at which people both marry and are widowed."
                )
            raise self._refuse(
                f"{event} can leave {terms.declaration.name} with assets of {levels.min():.6g}, "
                f"below their borrowing limit of {terms.closing[0]:.6g}. {remedy}"
            )
        return grids.lottery_onto(levels, terms.closing)

    def _find(self, options: Sequence[tuple[str, ...]], kind: int) -> Array:
        """The positions of some options in the menu of a kind."""
        terms = self._kinds[kind]
        menu = {option: k for k, option in enumerate(_options(terms))}
        if missing := [option for option in options if option not in menu]:
            raise self._refuse(
                f"people can join {terms.declaration.name} after the option "
                f"{'/'.join(missing[0])}, which those cannot take at this age. Open the same "
                "options to singles and to spouses."
            )
        return np.array([menu[option] for option in options])

    def _parting(self, event: str, k: int, share: float) -> Parting:
        single, couple = self._kinds[k], self._kinds[COUPLES]
        (index, option), theirs = _indices(couple), own_states(couple.declaration, k)
        names = {key: name for name, key in own_states(single.declaration, 0).items()}
        fixed, axes = self._society.flows.new_states.get(event, {}), []
        for key, draw in single.shocks.draws.items():
            if (name := names.get(key, key)) in theirs and name not in fixed:
                old = couple.shocks.draws[theirs[name]].levels
                axes.append((self._levels(name, old, draw.levels), index[theirs[name]]))
            else:
                axes.append(self._fresh(event, name, draw, len(option)))
        own = self._find([(joint[k],) for joint in _options(couple)], k)
        axes.append((np.eye(len(single.menu.options)), own[option]))
        assets = sparse.csr_array(self.onto(event, share * couple.closing, k))
        return Parting(product(len(option), axes), assets, share)

    @cached_property
    def divorce(self) -> list[Parting]:
        shares = self._division, 1 - self._division
        return [self._parting("divorce", k, shares[k]) for k in SEXES]

    @cached_property
    def widowhood(self) -> list[Parting]:
        return [self._parting("widowhood", k, 1.0) for k in SEXES]

    def _sources(self) -> dict[str, tuple[int, str]]:
        """For the couple's states that a single brings: the sex, and the key of that state."""
        couples, sources = self._kinds[COUPLES].declaration, dict[str, tuple[int, str]]()
        fixed = self._society.flows.new_states.get("marriage", {})
        for k in SEXES:
            own = own_states(self._kinds[k].declaration, 0)
            for name, key in own_states(couples, k).items():
                if name in own and key.rstrip("'") not in fixed:
                    sources.setdefault(key, (k, own[name]))
        return sources

    def _dowries(self, k: int) -> Array:
        grid, most = self._kinds[k].closing, max(_DOWRIES, len(self._kinds[COUPLES].closing) // 4)
        return grid[np.unique(np.linspace(0, len(grid) - 1, most).round().astype(int))]

    @cached_property
    def marriage(self) -> Joining:
        couple, sources = self._kinds[COUPLES], self._sources()
        draws, types, sizes, keys = couple.shocks.draws, [], [], list[object]()
        for k in SEXES:
            single, axes = self._kinds[k], []
            index, option = _indices(single)
            for key in (key for key in draws if key in sources and sources[key][0] == k):
                old, name = single.shocks.draws[sources[key][1]].levels, sources[key][1]
                axes.append((self._levels(name, old, draws[key].levels), index[name]))
                keys.append(key)
            axes.append((np.eye(len(single.menu.options)), option))
            keys.append(k)
            sizes += [chances.shape[1] for chances, _ in axes]
            types.append(product(len(option), axes))
        brought = dict(zip(keys, np.indices(sizes).reshape(len(sizes), -1), strict=True))
        count, menus = len(brought[0]), [_options(self._kinds[k]) for k in SEXES]
        axes = [
            (np.eye(len(draw.levels)), brought[key])
            if key in sources
            else self._fresh("marriage", key.rstrip("'"), draw, count)
            for key, draw in draws.items()
        ]
        joint = self._find([x + y for x in menus[0] for y in menus[1]], COUPLES)
        option = joint[brought[0] * len(menus[1]) + brought[1]]
        pairs = product(count, [*axes, (np.eye(len(couple.menu.options)), option)])
        swapped = pairs[np.arange(count).reshape(types[0].shape[1], -1).T.ravel()]

        levels = [self._dowries(k) for k in SEXES]
        sums = self.pooling * np.add.outer(*levels)
        pooled = self.onto("marriage", sums.ravel(), COUPLES).reshape(*sums.shape, -1)
        by_spouse = pooled.transpose(0, 2, 1), pooled.transpose(1, 2, 0)
        return Joining(
            [[key for key in draws if key in sources and sources[key][0] == k] for k in SEXES],
            types,
            [
                sparse.csr_array(grids.lottery_onto(self._kinds[k].closing, levels[k]))
                for k in SEXES
            ],
            pairs,
            swapped,
            [sparse.csr_array(x.reshape(-1, x.shape[-1])) for x in by_spouse],
        )

    @cached_property
    def slope(self) -> Mixer:
        """Finite differences on the couple's closing grid, which never straddle a threshold."""
        couple = self._kinds[COUPLES]
        grid, matrix = couple.closing, np.zeros((len(couple.closing),) * 2)
        for piece in np.split(np.arange(len(grid)), couple.grids().choice_breaks + 1):
            if len(piece) > 1:
                matrix[np.ix_(piece, piece)] = np.gradient(np.eye(len(piece)), grid[piece], axis=0)
        return Mixer(matrix)
