"""Decisions at states that lie between the levels of their chains.

A household acts as its neighbours on the grid would with its own cash on hand. That is exact for
a state that moves only this period's income, and linear in the states that foretell the future.
"""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ...numerics import curves, off_grid
from ...numerics.compiled import Array
from .declaration import Scope
from .stage import Stage

Rules = list[tuple[Array, Array]]


def position(grid: Array, levels: Array) -> Array:
    """The fractional index of `levels` on a grid in any order. Outside it, the nearer end's."""
    order = np.argsort(grid)
    return np.interp(levels, grid[order], order)


def _corners(stage: Stage, levels: Mapping[str, Array], size: int) -> list[tuple[Array, Array]]:
    """Pairs of each household's neighbour, as a joint state, and that neighbour's weight."""
    tabulated = any(budget.curves is not curves.CRRA for budget in stage.budgets)
    corners = [(np.zeros(size, int), np.ones(size))]
    for axis, (name, draw) in enumerate(stage.age.draws.items()):
        points = len(draw.levels)
        if points == 1 or not (tabulated or stage.later.shape[axis + 1] > 1):
            corners = [(row * points, weight) for row, weight in corners]
            continue
        place = position(draw.levels, levels[name])
        low = (place + 1e-9).astype(int)
        share = place - low
        if share.max() < 1e-9:
            corners = [(row * points + low, weight) for row, weight in corners]
        elif tabulated or (np.diff(draw.levels) <= 0).any():
            raise InputError(
                f"{stage.life.name} at age {stage.age.age}: the state '{name}' lies between its "
                "levels. That needs increasing levels, CRRA utility and no chosen hours."
            )
        else:
            sides = ((low, 1 - share), (np.minimum(low + 1, points - 1), share))
            corners = [(row * points + i, weight * w) for row, weight in corners for i, w in sides]
    return corners


def decide(
    stage: Stage, rules: Rules, levels: Mapping[str, Array], held: Array
) -> tuple[Array, Array, Array]:
    """Saving by (option, household), chances by (pair, household), and a neighbour of each."""
    age, corners = stage.age, _corners(stage, levels, len(held))
    found = np.zeros((3, len(rules), len(held)))
    for k, (rule, budget) in enumerate(zip(rules, stage.budgets, strict=True)):
        own, exact = Scope(stage.life, age.values, age.menu.options[k], levels), held
        for row, weight in corners:
            if not stage.life.chosen_hours(age.menu.options[k]):
                exact = held + (own["income"] - budget.income[row]) / age.gross
                found[1, k] += weight * (own.members_utility() - budget.flow[row])
            found[:, k] += weight * off_grid.read(*rule, age.closing, budget, row, exact)
    saved, value, marginal = found
    if value.max(axis=0).min() < -1e150:
        raise InputError(
            f"{stage.life.name} at age {age.age}: at the states given, some household cannot "
            "repay its debt. Give states whose income is no lower than the chains allow."
        )
    chance = stage.choose(list(value[:, None]), list(marginal[:, None]))[0][0]
    return np.maximum(saved, age.closing[0]), chance, corners[0][0]
