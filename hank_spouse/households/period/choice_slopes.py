"""The derivative of the choice between options in the options' values.

Points are flattened from (state, option or access, assets).
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...numerics.algebra.products import Entries, assemble
from ...numerics.compiled import Array
from .cross_section import CrossSection
from .nests import chosen_scales

_NEGLIGIBLE = 1e-12  # Choices rarer than this are left out of the matrices.
_STEP = 1e-4  # Of a difference in values, as a share of the least taste scale.


class _Switch(NamedTuple):
    """The chances `at` (state, pair, node) move by `weight` with the values at some `points`."""

    at: tuple[Array, Array, Array]
    points: Array
    weight: Array


def _switches(section: CrossSection) -> Iterator[_Switch]:
    """The derivative of `logit.share_cells`, in which the place of each switch moves."""
    menu, grid = section.terms.menu, section.terms.opening
    value = section.decisions.by_option(section.decisions.step.value)
    cells = (np.diff(grid, prepend=grid[0]) + np.diff(grid, append=grid[-1])) / 2
    for x in np.flatnonzero(menu.scales == 0):
        offered = menu.pair_option[menu.starts[x] : menu.starts[x + 1]]
        for (p, one), (q, other) in combinations(enumerate(offered, menu.starts[x]), 2):
            gap = value[:, one] - value[:, other]
            state, left = np.nonzero((gap[:, :-1] > 0) != (gap[:, 1:] > 0))
            fall = gap[state, left] - gap[state, left + 1]
            place = gap[state, left] / fall
            before, after = value[state, :, left], value[state, :, left + 1]
            there = before + place[:, None] * (after - before)
            best = there[:, offered].max(axis=1) <= there[:, [one, other]].max(axis=1)
            node = left + (place > 0.5)
            rate = best * np.diff(grid)[left] / cells[node] / np.abs(fall)
            for side, weight in ((left, rate * (1 - place)), (left + 1, rate * place)):
                for option, sign in ((one, 1), (other, -1)):
                    points = np.ravel_multi_index((state, option, side), value.shape)
                    yield _Switch((state, np.full_like(state, p), node), points, sign * weight)
                    yield _Switch((state, np.full_like(state, q), node), points, -sign * weight)


def _nested(section: CrossSection) -> tuple[list[_Switch], list[Entries]]:
    """The derivative of `search.choose` in each option's value, by central differences.

    It also returns that of the members' gap, from the options' values to the access states.
    """
    terms, decisions, nests = section.terms, section.decisions, section.terms.menu.nests
    assert nests
    assert terms.efficiency is not None
    if not (scales := chosen_scales(nests, len(terms.declaration.family.members))).all():
        raise InputError(
            f"{terms.where}: with search or joint_taste_scale='own', Jacobians need a positive "
            "taste_scale wherever there is a choice."
        )
    value, marginal = map(decisions.by_option, (decisions.step.value, decisions.step.marginal))
    step = _STEP * scales.min(initial=1 / max(terms.efficiency.max() ** 2, 1))
    chances, gaps = (np.empty((2, *x.shape)) for x in (decisions.chance, decisions.gap))
    values, switches, entries = np.empty(decisions.values.shape), [], []
    for option, unit in enumerate(np.eye(value.shape[1])[..., None]):
        for side, sign in enumerate((step, -step)):
            section.period.choose(
                value + sign * unit, marginal, None, chances[side], values, gaps[side]
            )
        by_chance, by_gap = ((x[0] - x[1]) / (2 * step) for x in (chances, gaps))
        state, pair, node = np.nonzero(np.abs(by_chance) > _NEGLIGIBLE)
        points = np.ravel_multi_index((state, option, node), value.shape)
        switches.append(_Switch((state, pair, node), points, by_chance[state, pair, node]))
        state, _, node = np.unravel_index(offers := np.flatnonzero(by_gap), by_gap.shape)
        points = np.ravel_multi_index((state, option, node), value.shape)
        entries.append((offers, 2 * points, by_gap.ravel()[offers]))
    return switches, entries


@lru_cache(maxsize=2)
def _identity(size: int) -> sparse.csr_array:
    return sparse.eye_array(size, format="csr")


class ChoiceSlopes:
    """The choice of one section, linearised.

    Attributes:
        average: From values by option to their means by access state.
        values: From the options' values and slopes, interleaved, to those by access state.
        chosen: From the options' values to the mass by option. It is None if nobody chooses.
    """

    def __init__(self, section: CrossSection) -> None:
        self._section, menu, decisions = section, section.terms.menu, section.decisions
        offers, options = section.offered.size, section.chosen.size
        offered, marginal = section.offered.ravel(), decisions.step.marginal.ravel()
        choosing = (np.diff(menu.starts) > 1) & (menu.scales > 0) & (menu.nests is None)
        self._sharpness = choosing / np.where(choosing, menu.scales, 1.0)
        self._switches, self._gap = _nested(section) if menu.nests else ([*_switches(section)], [])
        self.chosen: sparse.csr_array | None = None
        if offers == options and len(menu.pair_option) == 1:
            self.average, self.values = _identity(options), _identity(2 * options)
            return

        kept = np.nonzero(decisions.chance > _NEGLIGIBLE)
        (offer, option), chance = self._points(*kept), decisions.chance[kept]
        sharp = chance * self._sharpness[menu.pair_access[kept[1]]]
        # The slope of the value moves as choices tilt towards options with a steeper slope.
        steeper = marginal[option] - decisions.values[1].ravel()[offer]
        slopes = [(offer, 2 * option + 1, chance), (offer, 2 * option, sharp * steeper)]
        gained: list[Entries] = [(option, option, sharp * offered[offer])]
        for at, points, weight in self._switches:
            by_access, by_option = self._points(*at)
            slopes.append((by_access, 2 * points, weight * marginal[by_option]))
            gained.append((by_option, points, weight * offered[by_access]))
        i, j, x = self._best() if self._switches else (offer, option, chance)
        entries = [(2 * i, 2 * j, x), *((2 * i + 1, j, x) for i, j, x in slopes)]
        self.average = assemble((offers, options), (offer, option, chance))
        self.values = assemble((2 * offers, 2 * options), *entries)
        if choosing.any() or self._switches:
            lost = assemble((offers, options), (offer, option, sharp * offered[offer]))
            self.chosen = assemble((options, options), *gained) - self.average.T.tocsr() @ lost

    def _points(self, state: Array, pair: Array, node: Array) -> tuple[Array, Array]:
        """The points by access state and by option."""
        section, menu, n = self._section, self._section.terms.menu, self._section.chosen.shape[2]
        by_access = (state * section.offered.shape[1] + menu.pair_access[pair]) * n + node
        return by_access, (state * section.chosen.shape[1] + menu.pair_option[pair]) * n + node

    def _best(self) -> Entries:
        """The weights in the value. In a cell that options share, it is still that of the best."""
        decisions = self._section.decisions
        value, marginal = map(decisions.by_option, (decisions.step.value, decisions.step.marginal))
        chance, values = np.empty(decisions.chance.shape), np.empty(decisions.values.shape)
        self._section.period.choose(value, marginal, None, chance, values)
        kept = np.nonzero(chance > _NEGLIGIBLE)
        return *self._points(*kept), chance[kept]

    def of_average(self, table: Array) -> sparse.csr_array:
        """From the options' values and a `table` of the spouses' gap, interleaved, to its mean.

        That is by access state, and includes any gap in taste shocks and in the costs of search.
        """
        section, menu = self._section, self._section.terms.menu
        kept, flat = np.nonzero(section.decisions.chance > _NEGLIGIBLE), table.ravel()
        (offer, option), chance = self._points(*kept), section.decisions.chance[kept]
        excess = flat[option] - (self.average @ flat)[offer]
        sharp = chance * self._sharpness[menu.pair_access[kept[1]]]
        entries = [(offer, 2 * option + 1, chance), (offer, 2 * option, sharp * excess)]
        for at, points, weight in self._switches:
            by_access, by_option = self._points(*at)
            entries.append((by_access, 2 * points, weight * flat[by_option]))
        return assemble((section.offered.size, 2 * table.size), *entries, *self._gap)

    def by_value(self, weights: Array) -> Array:
        """The derivative in the options' values of the pairs' chances, summed with `weights`."""
        menu, chance = self._section.terms.menu, self._section.decisions.chance
        mean = np.add.reduceat(chance * weights, menu.starts[:-1], axis=1)[:, menu.pair_access]
        excess = chance * (weights - mean) * self._sharpness[menu.pair_access, None]
        slopes = (np.eye(len(menu.options))[:, menu.pair_option] @ excess).ravel()
        for at, points, weight in self._switches:
            np.add.at(slopes, points, weight * weights[at])
        return slopes
