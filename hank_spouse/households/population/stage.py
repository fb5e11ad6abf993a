"""One period of a whole population: a `Stage` looks back from the next, and a `Census` is in it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import SolverError
from ...numerics.algebra.products import filled
from ...numerics.compiled import Array
from ..horizons.stationary.turnover import require_same_shares
from ..period import outcomes
from ..period.behaviour import Behaviour
from ..period.births import Births
from ..period.cross_section import Arrival, CrossSection
from ..period.decisions import Period, continuation
from ..period.terms import Terms
from . import all_options, claimants
from .changes import Carried, Changes, Outlook
from .declaration import COUPLES, SEXES, Total
from .weddings import Weddings

Pool = Sequence[Array]  # Each sex's singles as a period closes, by (row, assets).
_FLATTEST = 1e-3  # The least marginal value of saving, as a share of what it is for those who stay.


def by_row(terms: Terms, expected: Array) -> Array:
    """From the axes of `Shocks.expect`, (lane, *levels, option, saving), to (row, saving, lane)."""
    shape = (*terms.shocks.shape, len(terms.menu.options), len(terms.closing), len(expected))
    return filled(np.moveaxis(expected, 0, -1), shape).reshape(-1, *shape[-2:])


def _apart(terms: Terms, expected: Array) -> Array:
    """`by_row`, as a view in which each lane is contiguous."""
    shape = (len(expected), *terms.shocks.shape, len(terms.menu.options), len(terms.closing))
    return filled(expected, shape).reshape(shape[0], -1, shape[-1]).transpose(1, 2, 0)


def by_level(terms: Terms, values: Array) -> Array:
    """The inverse of `by_row`. Further axes of `values` all count as lanes."""
    shape = (*terms.shocks.shape, len(terms.menu.options), len(terms.closing), -1)
    return np.moveaxis(values.reshape(shape), -1, 0)


def flat(parts: Sequence[Array], out: Array | None = None) -> Array:
    return np.concatenate([x.ravel() for x in parts], out=out)


def split(x: Array, like: Sequence[Array]) -> list[Array]:
    """The inverse of `flat`, for parts that have the shapes of `like`."""
    parts = np.split(x, np.cumsum([y.size for y in like])[:-1])
    return [part.reshape(y.shape) for part, y in zip(parts, like, strict=True)]


class Values(NamedTuple):
    """Each kind's values on axes (part or lane, state, access, assets), and the spouses' gap."""

    kinds: Sequence[Array]
    gap: Array

    def packed(self, out: Array | None = None) -> Array:
        return flat([*self.kinds, self.gap], out)

    def unpacked(self, x: Array) -> "Values":
        """Values of these shapes, from a `packed` vector."""
        *kinds, gap = split(x, [*self.kinds, self.gap])
        return Values(kinds, gap)

    def outlook(self, now: Changes, last: Changes, *, slopes: bool = True) -> Outlook:
        """These values of the period `now`, as the `last` one sees them before its changes."""
        # Where the parts stay apart in memory, the saving step can read them without a copy.
        rows = _apart if slopes and last.society.ages else by_row
        kinds = [
            rows(old, terms.shocks.expect(x))
            for old, terms, x in zip(last.kinds, now.kinds, self.kinds, strict=True)
        ]
        gap = by_row(last.kinds[COUPLES], now.kinds[COUPLES].shocks.expect(self.gap))
        return Outlook([x[..., None] if slopes else x[:, :, None] for x in kinds], gap)

    def own(self, weight: float) -> list[Array]:
        """The values of singles of each sex and of each spouse, in as many lanes as the gap has."""
        first, second, couples = (x[: len(self.gap)] for x in self.kinds)
        return [first, second, couples + (1 - weight) * self.gap, couples - weight * self.gap]


def _facing(terms: Terms, expected: Array, like: Period | None) -> Period:
    tables = like and terms.declaration.ages and any(group.table for group in like.groups)
    if like and like.terms is terms and not tables:
        return replace(like, continuation=continuation(terms, expected))
    if all_options.applies(terms.declaration) and (group := all_options.group(terms)):
        return Period(terms, continuation(terms, expected, overwrite=True), [group])
    return Period.build(terms, expected, like)


def utility_gap(couples: Behaviour, weight: float, saved: Array | None = None) -> Array:
    """The first spouse's utility less the second's, by (state, option, assets or 1)."""
    terms, members = couples.terms, couples.terms.declaration.family.members
    keys = [f"{person.name}_utility" for person in members]
    if terms.any_hours or saved is not None:
        first, second, gap = couples.tables([*keys, ".gap"], saved)
        return gap + first / weight - second / (1 - weight)
    first, second = tables = np.zeros((2, *couples.shape[:2], 1))
    for group in terms.groups if any(person.utility for person in members) else ():
        scope = terms.scope(group)
        for table, key in zip(tables, keys, strict=True):
            table[:, list(group)] = scope.table(key, (len(table), len(group), 1))
    gap = first / weight - second / (1 - weight)
    if terms.declaration.declared.own_utilities:
        own = claimants.own_utilities(couples, 1 / weight, -1 / (1 - weight))
        return np.add(own, gap, out=own) if gap.any() else own
    return gap


@dataclass(frozen=True, eq=False)
class Stage:
    """Three periods that are ready to solve, for singles who expect to marry out of `pool`.

    `gap` is the spouses' gap in value at each saving level, undiscounted and in `by_level`'s axes.
    """

    changes: Changes
    pool: Pool
    periods: Sequence[Period]
    gap: Array

    @classmethod
    def build(
        cls,
        changes: Changes,
        pool: Pool,
        after: Outlook | None,
        like: "Stage | None" = None,
        weddings: Weddings | None = None,
    ) -> "Stage":
        """`after` is None if no period follows. `weddings` are those of the pool, if known."""
        if after is None:
            shapes = [
                (len(x), len(y)) for x, y in zip(changes.dying, changes.bequests, strict=True)
            ]
            after = Outlook([np.zeros((*x, 2, 1)) for x in shapes], np.zeros((*shapes[COUPLES], 1)))
        weddings = None if changes.beliefs else weddings or changes.weddings(pool)
        before, periods = changes.expect(after, weddings), []
        for k, (terms, expected) in enumerate(zip(changes.kinds, before.kinds, strict=True)):
            if k != COUPLES:  # A spouse's own value can fall with assets where choices switch.
                least = _FLATTEST * changes.staying[k][:, None, None] * after.kinds[k][:, :, 1]
                np.maximum(expected[:, :, 1], least, out=expected[:, :, 1])
            if changes.society.mortal and changes.dying[k].any():
                expected[..., 0] += changes.dying[k][:, None, None] * changes.bequests[k]
            nearby = like.periods[k] if like else None
            periods.append(_facing(terms, by_level(terms, expected), nearby))
        return cls(changes, pool, periods, by_level(changes.kinds[COUPLES], before.gap))

    def decide(self, *, traced: bool = False) -> list[Behaviour]:
        return [Behaviour(period, period.decide(traced=traced)) for period in self.periods]

    def gaps(self, couples: Behaviour) -> Array:
        """The spouses' gap in value, by (state, option, assets)."""
        (later,) = couples.carry_back(self.gap, couples.terms.discount)
        return np.add(later, utility_gap(couples, self.changes.weight), out=later)

    def values(self, kinds: Sequence[Behaviour]) -> Values:
        gap = kinds[COUPLES].average(self.gaps(kinds[COUPLES])[None])
        if kinds[COUPLES].terms.menu.nests:
            gap += kinds[COUPLES].decisions.gap
        return self.checked(kinds, gap)

    def checked(self, kinds: Sequence[Behaviour], gap: Array) -> Values:
        """The kinds' values with this `gap`, unless some are not finite."""
        values = Values([x.decisions.values for x in kinds], gap)
        if not np.isfinite(sum(x.sum() for x in (*values.kinds, gap))):
            raise SolverError(
                f"{self.changes.where}: the value is not finite. Check the utility function, and "
                "the units of income and assets."
            )
        return values


def newborn(terms: Terms) -> Array:
    """The chances of a newborn's state and assets."""
    births = Births(terms)
    return births.born(terms, births.none)


def arrivals(last: Changes, carried: Carried, now: Changes) -> list[Arrival]:
    """Who enters each kind. Without an age, a single of the same sex replaces each who died."""
    society, entering = now.society, []
    for k, (old, terms) in enumerate(zip(last.kinds, now.kinds, strict=True)):
        mass = carried.masses[k].reshape(*old.shocks.shape, -1, len(old.closing))
        replaced = society.mortal and not society.ages and k != COUPLES
        if not society.mortal and old.shocks is not terms.shocks:
            require_same_shares(old, terms)
        entering.append(Arrival(mass, carried.deaths[k] * newborn(terms) if replaced else None))
    return entering


def _section(kind: Behaviour, arrival: Arrival) -> CrossSection:
    joint = all_options.applies(kind.terms.declaration)
    build = all_options.JointSection.build if joint else CrossSection.build
    return build(kind.period, arrival, kind.decisions)


def _totals(section: CrossSection, keys: Sequence[str], jumpy: Collection[str]) -> Array:
    if isinstance(section, all_options.JointSection) and not jumpy:
        if not section.offered.any():
            return np.zeros(len(keys))
        if (totals := section.totals(keys)) is not None:
            return totals
    return outcomes.totals(section, keys, jumpy)


@dataclass(frozen=True, eq=False)
class Census:
    """A solved stage with its households. Their masses are not shares, and need not sum to 1."""

    stage: Stage
    sections: Sequence[CrossSection]

    @classmethod
    def build(
        cls, stage: Stage, entering: Sequence[Arrival], kinds: Sequence[Behaviour] | None = None
    ) -> "Census":
        pairs = zip(kinds or stage.decide(), entering, strict=True)
        return cls(stage, [_section(x, y) for x, y in pairs])

    @property
    def changes(self) -> Changes:
        return self.stage.changes

    @property
    def closing(self) -> list[Array]:
        return [x.closing.reshape(-1, x.closing.shape[-1]) for x in self.sections]

    @cached_property
    def _by_row(self) -> list[Array]:
        return [x @ np.ones(x.shape[1]) for x in self.closing]

    @cached_property
    def weddings(self) -> Weddings | None:
        """Those that take place, whatever singles expected."""
        return self.changes.weddings(self.closing)

    @cached_property
    def carried(self) -> Carried:
        return self.changes.carry(self.closing, self.weddings)

    @cached_property
    def values(self) -> Values:
        return self.stage.values(self.sections)

    def passed_to(self, following: Changes) -> list[Arrival]:
        return arrivals(self.changes, self.carried, following)

    @property
    def surprise(self) -> float:
        """The mass that looks for a spouse elsewhere on the grid than singles expected.

        It is 0 under a rule of thumb, which is not meant to come true.
        """
        if self.changes.society.beliefs:
            return 0.0
        pairs = zip(self.changes.wanting, self.closing, self.stage.pool, strict=False)
        return float(sum(np.abs(chance * (x - y)).sum() for chance, x, y in pairs))

    def tally_weights(self, name: str) -> list[Array]:
        """The derivative of one of the `TALLIES` in the closing masses, by (row, assets)."""
        changes = self.changes
        weights, (divorce, widowhood) = [np.zeros(x.shape) for x in self.closing], changes.ending
        if name in ("marriages", "wedding_costs") and self.weddings:
            weights[COUPLES] += name == "marriages"
            for k in SEXES if name == "wedding_costs" else ():
                weights[k] += (changes.bridges.pooling - 1) * changes.kinds[k].closing
            *singles, couples = (x[..., None] for x in weights)
            gradients = self.weddings.gradient(singles, couples)
            return [*(changes.wanting[k] * gradients[k][..., 0] for k in SEXES), 0 * weights[-1]]
        for k, terms in enumerate(changes.kinds):
            if name == "deaths":
                weights[k] += np.sum(1 - np.array(changes.survival[k]), axis=0)[:, None]
            elif name == "bequests":
                weights[k] += np.outer(changes.dying[k], terms.closing)
        by_couple = {"divorces": divorce, "widowhoods": widowhood[0] + widowhood[1]}
        weights[COUPLES] += by_couple[name][:, None] if name in by_couple else 0.0
        return weights

    def _tally(self, name: str) -> float:
        changes, (divorce, widowhood) = self.changes, self.changes.ending
        if name == "marriages":
            return self.weddings.count if self.weddings else 0.0
        if name == "bequests":
            kinds = zip(changes.dying, self.closing, changes.kinds, strict=True)
            return float(sum(x @ mass @ terms.closing for x, mass, terms in kinds if x.any()))
        if name == "deaths":
            lives = zip(changes.survival, self._by_row, strict=True)
            return float(sum((1 - x) @ mass for members, mass in lives for x in members))
        if name in ("divorces", "widowhoods"):
            return float(
                (divorce if name == "divorces" else sum(widowhood)) @ self._by_row[COUPLES]
            )
        # Each tally doubles if all masses do, so it is the sum of its derivatives times them.
        pairs = zip(self.tally_weights(name), self.closing, strict=True)
        return float(sum(np.sum(weights * mass) for weights, mass in pairs))

    def totals(self, totals: Sequence[Total], jumpy: Sequence[Collection[str]]) -> Array:
        """Sums over this period's households. Each kind's `jumpy` keys count those who cross."""
        sums: dict[Total, float] = {x: self._tally(x[1]) for x in totals if x[0] is None}
        for k, section in enumerate(self.sections):
            keys = [key for kind, key in totals if kind == k]
            sums |= zip(((k, x) for x in keys), _totals(section, keys, jumpy[k]), strict=True)
        return np.array([sums[x] for x in totals])

    def jumping(self, totals: Sequence[Total]) -> list[set[str]]:
        return [
            outcomes.jumping(section, [key for kind, key in totals if kind == k])
            for k, section in enumerate(self.sections)
        ]

    @property
    def lost_assets(self) -> float:
        """The assets that the top of a grid cuts off when households form or break."""
        grids, pairs = [x.closing for x in self.changes.kinds], (self.closing, self.carried.masses)
        before, after = (sum((x[k] @ grids[k]).sum() for k in range(3)) for x in pairs)
        costs = self._tally("wedding_costs") if self.changes.bridges.pooling < 1 else 0.0
        return float(before - after - self._tally("bequests") - costs)
