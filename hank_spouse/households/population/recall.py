"""Stages that remember their decisions, and forget the future from which those follow.

They take less memory than whole stages, and masses move through them without solving again. They
serve for means, values and panels, but not for anything that needs a marginal value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Array
from ...numerics.consumption import claiming, saving
from ...progress import progress
from ..period.behaviour import Behaviour
from ..period.decisions import Period
from .all_options import JointScope
from .changes import Changes
from .declaration import COUPLES
from .stage import Pool, Stage

_FEW = 30_000  # So few points keep their incomes, which others compute again.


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

    def behaviour(self) -> Behaviour:
        period, terms, (group,) = self.period, self.period.terms, self.period.groups
        shape = terms.shocks.size, len(group.options), len(terms.opening)
        if not len(group.extra):
            income = JointScope(terms, {"assets_held": terms.opening}).table("income", shape)
            budget = group.budget._replace(income=np.zeros(len(self.value)))
            extra = np.ascontiguousarray(income, float).reshape(-1, 1, shape[2])
            period = replace(period, groups=[group._replace(budget=budget, extra=extra)])
        out = period.allocate(terms.grids())
        claiming.lottery_of(self.saving, terms.closing, out.step.lottery)
        value = self.value.reshape(shape)
        # Values stand in for marginal values, on which no chance depends.
        period.choose(value, value, terms.opening, out.chance, out.values, out.gap)
        out.values[1] = 0.0
        step = out.step._replace(value=self.value, marginal=np.empty(0), saving=self.saving)
        return Behaviour(period, out._replace(step=step))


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


def _decide(period: Period, store: _Store) -> Behaviour:
    out = period.allocate(period.terms.grids())
    value, saved = store.take((2, *out.step.value.shape))
    out = out._replace(step=out.step._replace(value=value, saving=saved))
    return Behaviour(period, period.decide(out=out))


def solve(dates: Sequence[Changes], pools: Sequence[Pool]) -> list[Recalled]:
    """A whole life, for singles who expect these `pools`."""
    points = [
        [len(x) * len(y.opening) for x, y in zip(z.dying, z.kinds, strict=True)] for z in dates
    ]
    solved, after, store = list[Recalled](), None, _Store(np.sum(points, axis=0) @ [2, 2, 3])
    with progress(f"{dates[0].society.name}: values", len(dates)) as advance:
        for t in reversed(range(len(dates))):
            stage = Stage.build(dates[t], pools[t], after)
            kinds = [_decide(period, store) for period in stage.periods]
            gaps = store.take(kinds[COUPLES].shape)
            gaps[:] = stage.gaps(kinds[COUPLES])
            solved.append(Recalled(dates[t], pools[t], (), gaps, list(map(Decided.of, kinds))))
            after = solved[-1].values(kinds).outlook(dates[t], dates[t - 1]) if t else None
            advance()
    return solved[::-1]
