"""Households along given paths of their inputs: means, and simulated panels."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..households import transition
from ..households.person import require
from ..households.solution import Solution, engine
from ..households.steady import Steady
from ..numerics import sampling
from ..numerics.compiled import Array

Paths = Mapping[str, ArrayLike]


def _periods(
    steady: Steady, paths: Paths, periods: int, surprise: bool
) -> Iterator[transition.Period]:
    require(paths, steady.problem.inputs, "input", steady.problem.name)
    if periods < 1:
        raise InputError(f"periods = {periods} must be at least 1.")
    levels = {}
    for name, path in paths.items():
        given = np.asarray(path, dtype=float)
        if given.ndim != 1 or len(given) > periods:
            raise InputError(f"The path of {name} must be a list of at most {periods} numbers.")
        rest = np.full(periods - len(given), steady.primitives.values[name])
        levels[name] = np.append(given, rest)
    return (transition.surprises if surprise else transition.periods)(steady, levels, periods)


def follow(
    solution: Solution, paths: Paths, *, periods: int, surprise: bool = False
) -> pd.DataFrame:
    """The household block's outputs, in levels, when its inputs take the levels `paths`.

    Inputs return to the steady state when their path ends. Households foresee the paths from
    date 0, or with `surprise` believe at every date that the next will be normal.
    """
    steady = engine(solution)
    problem = steady.problem
    dates = _periods(steady, paths, periods, surprise)
    rows = [problem.aggregate(problem.outputs, *period[:4]) for period in dates]
    return pd.DataFrame(rows).rename_axis("period")


def simulate(
    solution: Solution, *, households: int, periods: int, seed: int = 0,
    paths: Paths | None = None, surprise: bool = False,
) -> pd.DataFrame:  # fmt: skip
    """A panel drawn from the steady state, with one row for each (household, period).

    Its columns are each member's states, option and outcomes, and the household's income,
    consumption and closing assets. `paths` and `surprise` are as in `follow`.
    """
    if households < 1:
        raise InputError(f"households = {households} must be at least 1.")
    steady, generator = engine(solution), np.random.default_rng(seed)
    problem, family = steady.problem, steady.problem.family
    points = generator.choice(steady.closing.size, households, p=steady.closing.ravel())
    state, option, node = np.unravel_index(points, steady.closing.shape)
    sizes = [len(chain) for chain in steady.primitives.risk.chains]
    states = list(np.unravel_index(state, sizes)) if sizes else []
    columns: dict[str, Any] = {}
    options = np.empty((households, periods), dtype=np.int16)
    for t, (p, policy, *_) in enumerate(_periods(steady, paths or {}, periods, surprise)):
        states = [
            sampling.move(c, z, generator) for c, z in zip(p.risk.chains, states, strict=True)
        ]
        state = np.ravel_multi_index(states, sizes) if sizes else state
        access = sampling.move(p.risk.access, option, generator)
        held, saved = node.copy(), np.empty(households)
        sampling.decide(
            policy.chance, family.starts, family.pair_option, policy.step.lottery, problem.grid,
            generator.random((households, 3)), state.copy(), access, option := option.copy(),
            node := node.copy(), saved,
        )  # fmt: skip
        income = p.income[state, option]
        now: dict[str, Array] = {
            f"{owner}_{name}": chain.levels[z]
            for ((owner, name), chain), z in zip(p.chains.items(), states, strict=True)
        }
        for name in family.outcomes:
            table = np.broadcast_to(problem.outcome(name, p, policy.saving), policy.saving.shape)
            now[name] = table[state, option, held]
        consumption = income + p.gross * problem.grid[held] - saved
        for name, values in (
            now | {"income": income, "consumption": consumption, "assets": saved}
        ).items():
            if t == 0:
                columns[name] = np.empty((households, periods))
            columns[name][:, t] = values
        options[:, t] = option
    chosen = {
        f"{member.name}_option": pd.Categorical(names, member.options)[options.ravel()]
        for member, names in zip(family.members, zip(*family.options, strict=True), strict=True)
    }
    index = pd.MultiIndex.from_product(
        [range(households), range(periods)], names=["household", "period"]
    )
    return pd.DataFrame(
        chosen | {k: v.ravel() for k, v in columns.items()}, index=index, copy=False
    )
