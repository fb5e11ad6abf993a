"""The few moments of the pool of spouses that matter most to singles.

Jacobians let singles foresee these moments, in place of the whole pool. They are combinations of
some smooth functions of assets, income, states and options. A singular value decomposition picks
those that move the value of marrying the most.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.chains.grids import lottery_onto
from ...numerics.compiled import Array
from ..period import budgets
from ..period.cross_section import CrossSection
from .changes import Outlook
from .declaration import SEXES
from .stage import Census, Pool

MOMENTS = 8
_KNOTS = 9  # The most functions of any one state.
TILT = 1e-6  # The step in a moment, from which its effect is read.


class Moments(NamedTuple):
    """For each sex, on axes (row, assets, moment), the change in the pool that raises one moment
    by 1; and the `weights` with which each moment sums the pool."""

    shifts: Sequence[Array]
    weights: Sequence[Array]


def _ranks(values: Array, mass: Array) -> Array:
    """Ranks from -1 to 1."""
    _, tie = np.unique(values, return_inverse=True)
    sizes = np.bincount(tie, mass)
    return 2 * (sizes.cumsum() - sizes / 2)[tie] - 1


def _hats(state: Array) -> Array:
    """An indicator of each level of a state, or tents around some levels if there are many."""
    levels, index = np.unique(state, return_inverse=True)
    return lottery_onto(index, np.linspace(0, len(levels) - 1, min(len(levels), _KNOTS))).T


def _candidates(section: CrossSection, shares: Array) -> Array:
    """Functions on axes (row, assets, function) that are orthonormal under the `shares`."""
    terms, by_row, grid = section.terms, shares.sum(axis=1), section.terms.closing
    means = section.consumption() if terms.any_hours else budgets.cash(terms, section.period.groups)
    income, wealth = _ranks(means[..., 0].ravel(), by_row), _ranks(grid, shares.sum(axis=0))
    options = np.tile(np.eye(section.shape[1])[1:], section.shape[0])
    states = [np.repeat(x, section.shape[1]) for x in terms.shocks.states.values()]
    traits = [income**2, *options, *(_ranks(x, by_row) for x in states)]
    assets = [wealth**0, wealth, wealth**2, wealth**3, grid == grid[0], grid / np.ptp(grid)]
    products = [np.outer(x, y) for x in (income**0, income) for y in assets]
    products += [np.outer(x, y) for x in traits for y in assets[:2]]
    # Without these, a move between options would be mistaken for one between levels of a state.
    products += [np.outer(x, assets[0]) for state in states for x in _hats(state)]
    functions = np.stack(products, axis=-1)
    flat = functions.reshape(shares.size, -1)
    sizes, axes = np.linalg.eigh(flat.T @ (shares.reshape(-1, 1) * flat))
    return functions @ (axes[:, sizes > 1e-9] / np.sqrt(sizes[sizes > 1e-9]))


def tilted(pool: Pool, shifts: Sequence[Array], moment: int) -> Pool:
    return [x + TILT * shift[..., moment] for x, shift in zip(pool, shifts, strict=True)]


def _effects(census: Census, after: Outlook, shifts: Sequence[Array]) -> Array:
    """How each shift moves what singles care about, on axes (effect, shift).

    The slope of the value decides saving, and its differences between rows decide choices. Each
    of the two has the same weight, for each sex.
    """
    changes, pool, blocks = census.changes, census.closing[:2], list[Array]()
    pools = [pool, *(tilted(pool, shifts, k) for k in range(shifts[0].shape[-1]))]
    gains = [changes.from_marriage(after, changes.weddings(x)) for x in pools]
    for k in SEXES:
        by_pool, mass = np.concatenate([x[k] for x in gains], axis=-1), pool[k][..., None]
        level, slope = np.moveaxis(by_pool[..., 1:] - by_pool[..., :1], 2, 0)
        level = level - np.sum(mass * level, axis=0) / (mass.sum(axis=0) + 1e-300)
        for effect in (level, slope / (after.kinds[k][:, :, 1] + 1e-12)):
            weighted = (np.sqrt(mass.clip(min=0)) * effect).reshape(mass.size, -1)
            blocks.append(weighted / (np.linalg.norm(weighted) + 1e-6 * TILT))
    return np.concatenate(blocks)


def select(census: Census, after: Outlook | None) -> Moments:
    """The `MOMENTS` of this period's pool. They are all 0 if nobody marries."""
    chances, closing = census.changes.wanting, census.closing
    totals = [np.sum(chances[k] * closing[k]) for k in SEXES]
    if after is None or min(totals) < 1e-12:
        none = [np.zeros((*closing[k].shape, MOMENTS)) for k in SEXES]
        return Moments(none, none)
    own = [_candidates(census.sections[k], chances[k] * closing[k] / totals[k]) for k in SEXES]
    widths = [(0, own[1].shape[-1]), (own[0].shape[-1], 0)]
    functions = [np.pad(own[k], ((0, 0), (0, 0), widths[k])) for k in SEXES]
    effects = _effects(census, after, [closing[k][..., None] * functions[k] for k in SEXES])
    best = np.linalg.eigh(effects.T @ effects)[1][:, ::-1][:, :MOMENTS]
    functions = [x @ np.pad(best, ((0, 0), (0, MOMENTS - best.shape[1]))) for x in functions]
    return Moments(
        [closing[k][..., None] * functions[k] for k in SEXES],
        [chances[k][..., None] / totals[k] * functions[k] for k in SEXES],
    )
