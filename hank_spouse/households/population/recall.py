"""Stages that remember their decisions, and forget the future from which those follow.

They take less memory than whole stages, and masses move through them without solving again. They
serve for means, values and panels, but not for anything that needs a marginal value.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics.choice import search
from ...numerics.compiled import Array
from ...numerics.consumption import claiming, lottery, saving
from ...progress import progress
from ..period.behaviour import Behaviour
from ..period.cross_section import Arrival, CrossSection
from ..period.decisions import Decisions, Period
from ..period.terms import Terms
from .all_options import JointScope, JointSection
from .changes import Changes
from .declaration import COUPLES
from .stage import Census, Pool, Stage, Values

_FEW = 30_000  # So few points keep their incomes, which others compute again.


def _nested(terms: Terms) -> tuple[search.Nests, Array, Array]:
    """The nests, reach and factors of `search.choose`."""
    assert terms.menu.nests
    assert terms.efficiency is not None
    weights = np.array(terms.declaration.weights(terms.values))
    reach = terms.efficiency**2 / weights[:, None] + 1e-100
    factors = np.array([terms.declaration.family.own_shocks / weights, 1 / weights])
    return terms.menu.nests, reach.T[..., None], factors


def _room(period: Period, value: Array, saved: Array, *, chances: bool) -> Decisions:
    out = period.allocate(period.terms.grids())
    chance = out.chance if chances else np.empty((len(out.chance), 0, value.shape[1]))
    return out._replace(step=out.step._replace(value=value, saving=saved), chance=chance)


class Decided(NamedTuple):
    """One kind's `value` and `saving` by (row, assets), and a `period` without a continuation."""

    period: Period
    value: Array
    saving: Array

    @classmethod
    def of(cls, kind: Behaviour) -> "Decided":
        period, step = Period(kind.terms, np.empty(0), kind.period.groups), kind.decisions.step
        if step.value.size > _FEW:
            period = replace(period, groups=[period.groups[0]._replace(extra=saving.NO_EXTRA)])
        return cls(period, step.value, step.saving)

    def _unchosen(self, *, chances: bool) -> Behaviour:
        """The saving step, with room for the choice between options."""
        period, terms, (group,) = self.period, self.period.terms, self.period.groups
        if not len(group.extra):
            shape = terms.shocks.size, len(group.options), len(terms.opening)
            income = JointScope(terms, {"assets_held": terms.opening}).table("income", shape)
            budget = group.budget._replace(income=np.zeros(len(self.value)))
            extra = np.ascontiguousarray(income, float).reshape(-1, 1, shape[2])
            period = replace(period, groups=[group._replace(budget=budget, extra=extra)])
        out = _room(period, self.value, self.saving, chances=chances)
        claiming.lottery_of(self.saving, terms.closing, out.step.lottery)
        return Behaviour(period, out._replace(step=out.step._replace(marginal=np.empty(0))))

    def behaviour(self) -> Behaviour:
        kind = self._unchosen(chances=True)
        out, value = kind.decisions, self.value.reshape(kind.shape)
        # Values stand in for marginal values, on which no chance depends.
        kind.period.choose(value, value, kind.terms.opening, out.chance, out.values, out.gap)
        out.values[1] = 0.0
        return kind

    def section(self, arrival: Arrival) -> CrossSection:
        """Its households. It has no chances, unless it needs them for some flow or logit."""
        terms = self.period.terms
        if not terms.menu.nests or terms.declaration.family.flows:
            kind = self.behaviour()
            return JointSection.build(kind.period, arrival, kind.decisions)
        kind, offered = self._unchosen(chances=False), arrival.draw(terms.shocks)
        out, value = kind.decisions, self.value.reshape(kind.shape)
        chosen = search.distribute(value, offered, *_nested(terms), out.values[0], out.gap)
        closing = lottery.forward(out.step.lottery, chosen, len(terms.closing))
        return JointSection(kind.period, out, arrival, offered, chosen, closing)


@dataclass(frozen=True, eq=False)
class Recalled(Stage):
    """It has no `periods`, and its `gap` is by (state, option, assets held)."""

    decided: Sequence[Decided]

    def decide(self, *, traced: bool = False) -> list[Behaviour]:
        return [x.behaviour() for x in self.decided]

    def gaps(self, couples: Behaviour) -> Array:
        return self.gap


class _Store:
    """Parts of one array. A system hands out large pages for it, which are quicker to touch."""

    def __init__(self, size: int) -> None:
        self._free = np.empty(size)

    def take(self, shape: tuple[int, ...]) -> Array:
        part, self._free = np.split(self._free, [math.prod(shape)])
        return part.reshape(shape)


def _back(stage: Stage, store: _Store) -> tuple[Recalled, Values]:
    """Solve a stage. Nested choices give their values without a table of chances."""
    kinds, gaps = [], np.empty(0)
    for k, period in enumerate(stage.periods):
        terms, (group,) = period.terms, period.groups
        value, saved = store.take((2, len(group.budget.rows), len(terms.opening)))
        out = _room(period, value, saved, chances=not terms.menu.nests)
        kinds.append(kind := Behaviour(period, out))
        period.save(period.by_row(), terms.grids(), out.step)
        if k == COUPLES:
            gaps = store.take(kind.shape)
            gaps[:] = stage.gaps(kind)
        options = value.reshape(kind.shape), out.step.marginal.reshape(kind.shape)
        if terms.menu.nests:
            results = out.chance, out.values[0], out.values[1], out.gap
            nests, reach, factors = _nested(terms)
            search.choose(*options, nests, reach, factors, *results, gaps if k == COUPLES else None)
        else:
            period.choose(*options, terms.opening, out.chance, out.values)
    recalled = Recalled(stage.changes, stage.pool, (), gaps, list(map(Decided.of, kinds)))
    couples = kinds[COUPLES]
    gap = couples.decisions.gap[None] if couples.terms.menu.nests else couples.average(gaps[None])
    return recalled, stage.checked(kinds, gap)


def solve(dates: Sequence[Changes], pools: Sequence[Pool]) -> list[Recalled]:
    """A whole life, for singles who expect these `pools`."""
    points = [
        [len(x) * len(y.opening) for x, y in zip(z.dying, z.kinds, strict=True)] for z in dates
    ]
    solved, after, store = list[Recalled](), None, _Store(np.sum(points, axis=0) @ [2, 2, 3])
    with progress(f"{dates[0].society.name}: values", len(dates)) as advance:
        for t in reversed(range(len(dates))):
            stage, values = _back(Stage.build(dates[t], pools[t], after), store)
            solved.append(stage)
            after = values.outlook(dates[t], dates[t - 1]) if t else None
            advance()
    return solved[::-1]


def masses(stages: Sequence[Recalled], entering: Sequence[Arrival]) -> Iterator[Census]:
    """As `path.censuses`, for a reader who needs no chances of options."""
    census: Census | None = None
    for stage in stages:
        entering = census.passed_to(stage.changes) if census else entering
        sections = [x.section(y) for x, y in zip(stage.decided, entering, strict=True)]
        yield (census := Census(stage, sections))
