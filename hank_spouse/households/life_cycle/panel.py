"""Simulated lives. States follow their chains; assets are continuous, and stay off the grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...limits import check_memory
from ...numerics import sampling
from ...numerics.compiled import Array
from ...progress import progress
from ..person import require
from .ages import Age
from .cohort import Cohort
from .stage import Stage

_BATCH = 16_384  # Households that move together, few enough to stay in the processor's cache.


class _Batch:
    """Where some households stand: their states' indices, last option and assets."""

    def __init__(self, cohort: Cohort, size: int, streams: Sequence[np.random.Generator]) -> None:
        self.offers, self.tastes, *self.streams = streams
        self.indices = np.zeros((len(cohort.life.chains), size), int)
        self.option, self.held = np.zeros(size, int), np.full(size, cohort.stages[0].age.opening[0])

    def _draw(self, age: Age, out: dict[str, Array]) -> Array:
        """Move to this age's joint state, and record the shocks that are wanted."""
        state = np.zeros(len(self.held), int)
        for (name, draw), index, stream in zip(
            age.draws.items(), self.indices, self.streams, strict=True
        ):
            by_option, by_level, levels = draw.transition.shape
            rows = draw.transition.reshape(-1, levels)
            row = (by_option > 1) * by_level * self.option + (by_level > 1) * index
            index[:] = sampling.move(rows, row, stream)
            state = state * levels + index
            if f"{name}_shock" in out:
                out[f"{name}_shock"][:] = draw.levels[index] - (rows @ draw.levels)[row]
        return state

    def live(self, stage: Stage, rules: list[tuple[Array, Array]], out: dict[str, Array]) -> Array:
        """Live through one age, fill the columns `out`, and return the joint options taken."""
        menu, state, held = stage.age.menu, self._draw(stage.age, out), self.held
        access = sampling.move(menu.entry, self.option, self.offers)
        saved, _, chance = stage.decide_at(rules, state, held)
        self.option = sampling.pick(chance, menu.starts, menu.pair_option, access, self.tastes)
        self.held = np.empty(len(held))
        for k in range(len(menu.options)):
            who = np.flatnonzero(self.option == k)
            self.held[who] = kept = saved[k, who]
            scope = stage.scope(k, state[who], held[who], kept)
            for name in out.keys() & {*stage.life.chains, *stage.life.columns}:
                out[name][who] = scope[name]
        return np.array(menu.options)[self.option]


def simulate(
    cohort: Cohort, households: int, periods: int, seed: int, columns: Sequence[str] | None
) -> pd.DataFrame:
    """One row for each (household, age) until death.

    A state's shock is its level less the mean of its draw. Each source of chance has its own
    random stream, so two economies with one seed give the same people the same luck.
    """
    life, stages, family = cohort.life, cohort.stages[:periods], cohort.life.family
    options = [f"{member.name}_option" for member in family.members]
    known = [*options, *life.chains, *(f"{state}_shock" for state in life.chains), *life.columns]
    require(columns or (), known, "column", "the panel")
    wanted, shape = list(dict.fromkeys(columns or known)), (len(stages), households)
    check_memory(f"A panel of {households} households", 0, 8 * (len(wanted) + 2) * math.prod(shape))
    panel: dict[str, Any] = {key: np.empty(shape) for key in wanted if key not in options}
    taken = np.empty(shape, np.min_scalar_type(len(family.options)))
    deaths, *streams = np.random.default_rng(seed).spawn(3 + len(life.chains))
    starts = range(0, households, _BATCH)
    batches = [_Batch(cohort, min(_BATCH, households - start), streams) for start in starts]
    with progress(f"{life.name}: simulating", len(stages)) as advance:
        for t, stage in enumerate(stages):
            rules = stage.rules()
            for start, batch in zip(starts, batches, strict=True):
                at = (t, slice(start, start + _BATCH))
                taken[at] = batch.live(stage, rules, {name: x[at] for name, x in panel.items()})
            advance()

    for name in wanted:
        if name in options:
            panel[name] = family.labels(options.index(name))[taken.T.ravel()]
        else:
            panel[name] = panel[name].T.ravel()
    levels = {"household": range(households), "age": life.ages[:periods]}
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    table = pd.DataFrame({name: panel[name] for name in wanted}, index=index, copy=False)
    alive = cohort.alive[:periods]
    return table if alive[-1] == 1 else table[(deaths.random((households, 1)) < alive).ravel()]
