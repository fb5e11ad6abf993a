"""Means and statistics of a cross-section, and how they move with saving.

A *jumpy* quantity jumps with assets. Its steady-state mean counts whole points of the grid, and
its changes also count the households that cross the jump: see `jumps`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...numerics.compiled import Array
from ..declaration.statistics import Linear, Sample, Statistic
from . import jumps
from .cross_section import NEGLIGIBLE, CrossSection
from .terms import Terms

_LARGE = 30_000  # A table with more entries leaves the processor's cache.


class Influence(NamedTuple):
    """A statistic to first order: the mean of a `constant` and of quantities with `weights`.

    All have axes (state, option, assets).
    """

    constant: Array
    weights: Sequence[tuple[str, Array]]


Column = str | Influence  # A string is the key of a quantity, or the name of a flow.


def total(values: Any, mass: Array) -> float:
    """The sum of `values` under `mass`, against which they broadcast."""
    if np.size(values) == 1:
        return float(np.ravel(values)[0] * mass.sum())
    return float(np.sum(values * mass))


def _dot(table: Array, mass: Array) -> float:
    """The `total` of a table by (state, option, assets). Jacobians magnify its rounding."""
    if table.size < _LARGE:
        return total(table, mass)
    # This needs no temporary, and unlike a dot product it starts no threads.
    return float(np.einsum("soa,soa->so", table, mass).sum())


def counted(terms: Terms, flow: str) -> Array:
    """1 at the moves that are part of a `flow`, by (last option, pair of access and option)."""
    menu = terms.menu
    return terms.declaration.family.flows[flow][
        np.ix_(np.array(menu.last), np.array(menu.options)[menu.pair_option])
    ]


def means(section: CrossSection, keys: Collection[str]) -> dict[str, float]:
    """The totals of some quantities and flows, under the section's mass."""
    terms, flows = section.terms, section.terms.declaration.family.flows
    sums = dict.fromkeys([key for key in keys if key not in flows], 0.0)
    # Chosen hours are dear to read, so they are read only where somebody is.
    whole = not terms.any_hours
    for at, scope in section.scopes() if whole and sums else ():
        mass = np.ascontiguousarray(section.chosen[:, at])
        by_state = np.einsum("soa->so", mass)[..., None]
        with np.errstate(all="ignore"):
            for key in sums:
                weights = mass if terms.declaration.moves_with_saving(key) else by_state
                if np.ndim(value := scope[key]):
                    sums[key] += _dot(scope.table(key, weights.shape), weights)
                elif value:
                    sums[key] += float(value * by_state.sum())
    if not (whole and np.isfinite(sum(sums.values()))):  # It may be undefined where nobody is.
        sums = dict.fromkeys(sums, 0.0)
        for _, scope, mass in section.points() if sums else ():
            for key in sums:
                sums[key] += total(scope[key], mass)
    if bad := [key.rstrip("'") for key, x in sums.items() if not np.isfinite(x)]:
        raise InputError(f"{terms.where}: {bad[0]} is infinite or NaN.")
    moves = section.moves.sum(axis=0) if len(sums) < len(set(keys)) else 0.0
    return sums | {key: float(np.sum(counted(terms, key) * moves)) for key in keys if key in flows}


def taste_surplus(section: CrossSection) -> Array:
    """The mean taste shock less any cost of search, on axes (state, access, assets)."""
    menu, decisions, chance = section.terms.menu, section.decisions, section.decisions.chance
    if menu.nests:
        (mean,) = section.average(decisions.by_option(decisions.step.value)[None])
        return decisions.values[0] - mean
    surprise = -chance * np.log(chance + 1e-300) * menu.scales[menu.pair_access, None]
    return np.add.reduceat(surprise, menu.starts[:-1], axis=1)


def find_jumps(section: CrossSection, key: str) -> list[jumps.Jumps]:
    """Where a quantity jumps with assets, under each option. It is empty if it cannot."""
    period, terms, declaration = section.period, section.terms, section.terms.declaration
    if key != declaration.at_limit and not (
        key in declaration.outcomes and declaration.moves_with_saving(key)
    ):
        return []

    def outcome(k: int, rows: Array, held: Array, saved: Array) -> Array:
        scope = period.scope(k, np.repeat(rows, held.shape[1]), held.ravel(), saved.ravel())
        return scope.table(key, (held.size,)).reshape(held.shape)

    wanted = section.chosen[..., :-1] + section.chosen[..., 1:] > NEGLIGIBLE
    wanted[..., terms.grids().held_breaks] = False
    cells = [
        (terms.opening, section.decisions.saving[:, k], terms.closing[0], wanted[:, k])
        for k in range(wanted.shape[1])
    ]
    if key not in declaration.outcomes:
        return [jumps.at_limit(*x) for x in cells]
    return [jumps.find(partial(outcome, k), *x) for k, x in enumerate(cells)]


def jumping(section: CrossSection, keys: Iterable[str]) -> set[str]:
    """Those of `keys` that jump among the households of this section."""
    return {key for key in keys if any(len(x.size) for x in find_jumps(section, key))}


def _spread(section: CrossSection, key: str) -> Array:
    return np.stack(
        [x.spread(section.chosen[:, 0].shape) for x in find_jumps(section, key)], axis=1
    )


def smooth_tables(section: CrossSection, keys: list[str], jumpy: Collection[str]) -> Array:
    """`section.tables`, whose means move smoothly as households cross a jump."""
    tables = section.tables(keys)
    for table, key in zip(tables, keys, strict=True):
        table += _spread(section, key) if key in jumpy else 0.0
    return tables


def levels(section: CrossSection, column: Column, jumpy: Collection[str]) -> Array:
    """A column that is no flow, at each point."""
    if isinstance(column, str):
        return smooth_tables(section, [column], jumpy)[0]
    tables = smooth_tables(section, [key for key, _ in column.weights], jumpy)
    return sum(
        (x * weight for x, (_, weight) in zip(tables, column.weights, strict=True)), column.constant
    )


def totals(section: CrossSection, columns: Sequence[Column], jumpy: Collection[str]) -> Array:
    """The columns' means, which move smoothly as households cross a jump."""
    plain = means(section, [x for x in columns if isinstance(x, str)])
    for key in plain.keys() & jumpy:
        plain[key] += total(_spread(section, key), section.chosen)
    return np.array(
        [
            plain[x] if isinstance(x, str) else total(levels(section, x, jumpy), section.chosen)
            for x in columns
        ]
    )


def by_saving(
    section: CrossSection, columns: Sequence[Column], jumpy: Collection[str]
) -> dict[int, Array]:
    """For each column that has one, the change in its total for a unit more saved at each point."""
    terms, saved = section.terms, section.decisions.saving
    parts = [
        (c, key, section.chosen * weight)
        for c, column in enumerate(columns)
        for key, weight in ([(column, 1.0)] if isinstance(column, str) else column.weights)
        if terms.declaration.moves_with_saving(key)
    ]
    by_key: dict[str, Array | float] = {"assets": 1.0, "assets_held": 0.0}
    by_key |= {} if terms.any_hours else {"consumption": -1.0}
    if keys := list(dict.fromkeys(key for _, key, _ in parts if key not in by_key)):
        # Both points lie above the limit, where an outcome such as "has no assets" jumps.
        nudge = 1e-5 * np.minimum(section.consumption(), saved - terms.closing[0])
        below, here, above = (section.tables(keys, saved + x) for x in (-nudge, 0.0, nudge))
        smooth = jumps.smooth_slope(below, here, above, np.where(nudge > 0, nudge, np.inf))
        by_key |= zip(keys, smooth, strict=True)
    slopes: dict[int, Array] = {}
    for c, key, mass in parts:
        slopes[c] = slopes.get(c, 0.0) + mass * by_key[key]
        for k, located in enumerate(find_jumps(section, key) if key in jumpy else ()):
            slopes[c][:, k] += located.by_saving(mass[:, k])
    return slopes


def read_by(statistics: Mapping[str, Statistic]) -> list[str]:
    return list(dict.fromkeys(key for x in statistics.values() for key in (x.outcome, x.by)))


def samples(
    section: CrossSection, statistics: Mapping[str, Statistic], jumpy: Collection[str]
) -> dict[str, Sample]:
    """What each of some statistics needs to know of this section's points."""
    keys, drawn = read_by(statistics), {}
    tables = dict(zip(keys, smooth_tables(section, keys, jumpy), strict=True))
    for name, statistic in statistics.items():
        by = tables[statistic.by]
        steps, width = np.abs(np.diff(by)), np.zeros(by.shape)
        width[..., 1:-1] = np.minimum(steps[..., :-1], steps[..., 1:])
        width *= width > 1e-9 * np.abs(by)
        drawn[name] = Sample(
            *(x.ravel() for x in (section.chosen, tables[statistic.outcome], by, width))
        )
    return drawn


def influence(
    statistic: Statistic, linear: Linear, sample: Sample, at: slice, shape: tuple[int, ...]
) -> Influence:
    """A statistic's influence function, at those points of its `sample` that are in one section."""
    constant = (
        linear.by_mass[at]
        - linear.by_outcome[at] * sample.outcome[at]
        - linear.by_rank[at] * sample.by[at]
    )
    weights = (statistic.outcome, linear.by_outcome[at]), (statistic.by, linear.by_rank[at])
    return Influence(constant.reshape(shape), [(key, x.reshape(shape)) for key, x in weights])
