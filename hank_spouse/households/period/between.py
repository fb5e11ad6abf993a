"""Decisions at states that lie between the levels of their chains.

A household acts as its neighbours on the grid would with its own cash on hand. That is exact for
a state that moves only this period's income, and linear in the states that foretell the future.
"""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ...numerics.compiled import Array
from .decisions import Period, SavingRule


def position(grid: Array, levels: Array) -> Array:
    """The fractional index of `levels` on a grid in any order. Outside it, the nearer end's."""
    order = np.argsort(grid)
    return np.interp(levels, grid[order], order)


def _corners(period: Period, levels: Mapping[str, Array], size: int) -> list[tuple[Array, Array]]:
    """Pairs of each household's neighbour, as a joint state, and that neighbour's weight."""
    terms = period.terms
    tabulated = any(x.budget.curves.shape[1] or x.claims for x in period.groups)
    rules = (
        terms.declaration.risk_aversion,
        terms.declaration.survival,
        *terms.declaration.transitions,
        *terms.declaration.efficiencies,
    )
    read = {key for rule in rules if rule for key in rule.quantities.values()}
    corners = [(np.zeros(size, int), np.ones(size))]
    for axis, (name, draw) in enumerate(terms.shocks.draws.items()):
        points, exact = len(draw.levels), tabulated or name in read
        if points == 1 or not (exact or period.continuation.shape[axis + 1] > 1):
            corners = [(row * points, weight) for row, weight in corners]
            continue
        place = position(draw.levels, levels[name])
        low = (place + 1e-9).astype(int)
        share = place - low
        if share.max() < 1e-9:
            corners = [(row * points + low, weight) for row, weight in corners]
        elif exact or (np.diff(draw.levels) <= 0).any():
            raise InputError(
                f"{terms.where}: the state '{name}' lies between its levels. That needs increasing "
                "levels, CRRA utility, no chosen hours or tested benefit, and a state that moves "
                "neither risk aversion, survival nor access."
            )
        else:
            sides = ((low, 1 - share), (np.minimum(low + 1, points - 1), share))
            corners = [(row * points + i, weight * w) for row, weight in corners for i, w in sides]
    return corners


def decide(
    period: Period, rule: SavingRule, levels: Mapping[str, Array], held: Array
) -> tuple[Array, Array, Array]:
    """Saving by (option, household), chances by (pair, household), and a neighbour of each."""
    terms, corners = period.terms, _corners(period, levels, len(held))
    saved, value, marginal = read = np.zeros((3, len(terms.menu.options), len(held)))
    for k in range(len(saved)):
        scope = terms.scope([k], corners[0][0], {**levels, "assets_held": held})
        for states, weight in corners:
            budget, rows = period.budget(k, states)
            if terms.chosen_hours(k):
                extra = period.extra(k, states, held)
            else:
                extra = scope["income"] - budget.income[rows]
                value[k] += weight * (scope[".members"] - budget.flow[rows])
            read[:, k] += weight * period.read(rule, k, states, held + extra / terms.gross)
    if value.max(axis=0).min() < -1e150:
        raise InputError(
            f"{terms.where}: at the states given, some household cannot repay its debt. Give "
            "states whose income is no lower than the chains allow."
        )
    chances = period.chances(value, marginal, corners[0][0])
    return np.maximum(saved, terms.closing[0]), chances, corners[0][0]
