"""Simulated lives. States follow their chains; assets are continuous, and stay off the grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...numerics import sampling
from ...progress import progress
from ..person import require
from .cohort import Cohort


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
    wanted, shape = list(columns or known), (len(stages), households)
    panel: dict[str, Any] = {key: np.empty(shape) for key in wanted if key not in options}
    taken = np.empty(shape, np.int32)
    deaths, offers, tastes, *streams = np.random.default_rng(seed).spawn(3 + len(life.chains))
    indices = np.zeros((len(life.chains), households), int)
    option, held = np.zeros(households, int), np.full(households, stages[0].age.opening[0])
    with progress(f"{life.name}: simulating", len(stages)) as advance:
        for t, stage in enumerate(stages):
            age, menu, state = stage.age, stage.age.menu, np.zeros(households, int)
            for (name, draw), index, stream in zip(
                age.draws.items(), indices, streams, strict=True
            ):
                by_option, by_level, levels = draw.transition.shape
                rows = draw.transition.reshape(-1, levels)
                row = (by_option > 1) * by_level * option + (by_level > 1) * index
                index[:] = sampling.move(rows, row, stream)
                state = state * levels + index
                if f"{name}_shock" in panel:
                    panel[f"{name}_shock"][t] = draw.levels[index] - (rows @ draw.levels)[row]
            access = sampling.move(menu.entry, option, offers)
            saved, _, chance = stage.decide_at(state, held)
            option = sampling.pick(chance, menu.starts, menu.pair_option, access, tastes)
            taken[t], closing = np.array(menu.options)[option], np.empty(households)
            for k in range(len(menu.options)):
                who = np.flatnonzero(option == k)
                closing[who] = kept = saved[k, who]
                scope = stage.scope(k, state[who], held[who], kept)
                for name in panel.keys() & {*life.chains, *life.columns}:
                    panel[name][t, who] = scope[name]
            held = closing
            advance()

    alive = np.cumprod([1, *(stage.age.survival for stage in stages[:-1])])
    living = (deaths.random(households)[:, None] < alive).ravel()
    kept_rows = slice(None) if living.all() else living
    for name in wanted:
        if name in options:
            k = options.index(name)
            labels = pd.Categorical(
                [joint[k] for joint in family.options], family.members[k].options
            )
            panel[name] = labels[taken.T.ravel()[kept_rows]]
        else:
            panel[name] = panel[name].T.ravel()[kept_rows]
    levels = {"household": range(households), "age": life.ages[:periods]}
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))[kept_rows]
    return pd.DataFrame({name: panel[name] for name in wanted}, index=index, copy=False)
