"""What households would give up to trade their income for its mean at each age."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, SolverError
from ..households.family import Family
from ..households.life_cycle import cohort as cohorts
from ..households.life_cycle.cohort import Cohort, cross_sections
from ..households.life_cycle.declaration import Life, Scope
from ..households.life_cycle.solution import LifeCycleSolution
from ..households.life_cycle.stage import Stage, bequest
from ..households.person import Person, require
from ..numerics import crra
from ..numerics.compiled import Array
from ..numerics.grids import Chain

GROUPS = ((0, 25), (45, 55), (70, 80), (90, 95), (95, 100))


def saver(solution: LifeCycleSolution) -> Cohort:
    """The solved cohort, if it chooses nothing but saving."""
    if not isinstance(solution, LifeCycleSolution):
        raise InputError("The cost of risk is measured on the solution of a LifeCycle.")
    life, stages = solution._cohort.life, solution._cohort.stages
    if (
        len(life.family.options) > 1 or life.chosen_hours(0) or life.given.utility
        or any(stage.budgets[0].flow.any() for stage in stages)
        or len({stage.age.gamma for stage in stages}) > 1
    ):  # fmt: skip
        raise InputError(
            f"{life.name} must choose only saving, with one CRRA utility. Otherwise, solve it "
            "without the risk and use welfare_change."
        )
    return solution._cohort


def _mean_incomes(cohort: Cohort, start: int, weights: Array) -> Array:
    """On axes (age, group), from the age `start`, at which `weights` has axes (state, group)."""
    found = [cohort.stages[start].budgets[0].income @ weights]
    for before, stage in pairwise(cohort.stages[start:]):
        weights = stage.age.draw(weights.reshape(*before.age.shape, 1, -1))[:, 0]
        found.append(stage.budgets[0].income @ weights)
    return np.array(found)


def _without_risk(cohort: Cohort, start: int, incomes: Array) -> list[Stage]:
    """The same household from the age `start`, with one state for each column of `incomes`."""
    life, groups = cohort.life, np.arange(incomes.shape[1])
    earned = dict(zip(life.ages[start:], incomes, strict=True))
    twin = Person(
        name="sure", options=["live"], income=lambda age, _group: earned[age][_group.astype(int)]
    )
    states = {"_group": Chain(groups, np.eye(len(groups)))}
    profiles = {key: x[start:] for key, x in life.profiles.items()}
    survival: Any = life.survival
    given = replace(
        life.given, states=states, profiles=profiles, taxes=None, outcomes={}, inheritance=None,
        survival=survival, initial_assets=cohort.stages[start].age.opening[0],
    )  # fmt: skip
    sure = Life(f"{life.name} without risk", Family([twin], {}), life.ages[start:], given)
    return cohorts.solve(sure, cohort.inputs).stages


def realised(stage: Stage, scope: Scope) -> tuple[Array, Array]:
    """A period's utility from consumption, and from the bequest that may follow."""
    with np.errstate(all="ignore"):
        return scope.pooled_utility(stage.age.gamma), bequest(
            stage.life, stage.age, scope["assets"]
        )[0]


def cost(
    cohort: Cohort, start: int, weights: Array, grid: Array, holdings: Array, value: Array
) -> Array:
    """For each group, the share of its riskless consumption that lowers its utility to `value`.

    `weights` (state, group) and `holdings` (point of `grid`, group) each sum to 1 for a group.
    """
    points, groups = np.nonzero(holdings > 1e-12)
    held, utility, patience, years = grid[points], np.zeros((2, len(points))), 1.0, 0.0
    for stage in _without_risk(cohort, start, _mean_incomes(cohort, start, weights)):
        saved = stage.decide_at(stage.rules(), groups, held)[0][0]
        utility += patience * np.array(realised(stage, stage.scope(0, groups, held, saved)))
        held, years, patience = (
            saved,
            years + patience,
            patience * stage.age.beta * stage.age.survival,
        )
    eating, leaving = (np.bincount(groups, holdings[points, groups] * x) for x in utility)
    gamma, loss = cohort.stages[0].age.gamma, value - eating - leaving
    if gamma == 1:
        return -np.expm1(loss / years)
    ratio = 1 + (1 - gamma) * loss / ((1 - gamma) * eating + crra.subtracted(gamma) * years)
    if not (ratio > 0).all():
        raise SolverError("No change in consumption within reach makes up for this risk.")
    return 1 - ratio ** (1 / (1 - gamma))


def newborns(cohort: Cohort, among: Mapping[str, float] | None) -> Array:
    """The mass by (state, assets), summing to 1, of newborns whose states have these levels."""
    age, mass = cohort.stages[0].age, cohort.born
    require(among or (), age.states, "state", cohort.life.name)
    for name, level in (among or {}).items():
        mass = mass * np.isclose(age.states[name], level, atol=1e-9)[:, None]
        if not mass.any():
            levels = np.round(age.draws[name].levels, 6).tolist()
            raise InputError(f"No newborn has {name} = {level!r}. Its levels are {levels}.")
    return mass / mass.sum()


def newborns_cost(cohort: Cohort, mass: Array, value: float) -> float:
    parts = mass.sum(axis=1)[:, None], cohort.stages[0].age.opening, mass.sum(axis=0)[:, None]
    return float(cost(cohort, 0, *parts, np.array([value]))[0])


def welfare_cost(solution: LifeCycleSolution, *, among: Mapping[str, float] | None = None) -> float:
    """The share of consumption that a newborn without income risk would give up to stay so.

    Without risk, the newborn gets the mean income after tax at each age, and the same
    inheritances. `among` restricts both lives to newborns with these levels of some states.
    """
    cohort = saver(solution)
    mass = newborns(cohort, among)
    return newborns_cost(cohort, mass, np.sum(mass * cohort.stages[0].decide().values[0, :, 0]))


def _ranked(stage: Stage, mass: Array, by: str, groups: Sequence[Sequence[float]]) -> Array:
    """Each state's share in each group of percentiles. Tied states share their ranks evenly."""
    scope = Scope(stage.life, stage.age.values, 0, stage.age.states)
    _, tie = np.unique(np.broadcast_to(scope[by], mass.shape), return_inverse=True)
    size = np.bincount(tie, mass)[:, None]
    above, (low, high) = size.cumsum(axis=0), np.transpose(groups) / 100
    return (
        (np.minimum(above, high) - np.maximum(above - size, low)).clip(min=0) / (size + 1e-300)
    )[tie]


def welfare_cost_by_income(
    solution: LifeCycleSolution, ages: Sequence[float], *, by: str = "gross_income",
    groups: Sequence[Sequence[float]] = GROUPS,
) -> pd.DataFrame:  # fmt: skip
    """`welfare_cost` from each of `ages` on, for `groups` of percentiles of a state or an income.

    Each household starts with the mean assets of its `group`, or of its `cohort`.
    """
    cohort, wanted = saver(solution), solution._positions(ages)
    found: dict[tuple[str, float], Array] = {}
    incomes = [
        key
        for key in cohort.life.rules
        if key.endswith("income") and key not in cohort.life.given.outcomes
    ]
    require([by], [*cohort.life.chains, *incomes], "state or income", cohort.life.name)
    if not all(len(pair) == 2 and 0 <= pair[0] < pair[1] <= 100 for pair in groups):
        raise InputError(f"groups = {groups!r} must hold pairs of percentiles, such as (0, 25).")
    for t, section in zip(range(max(wanted) + 1), cross_sections(cohort), strict=False):
        if t in wanted:
            stage, mass, size = section.stage, section.chosen[:, 0], len(groups)
            shares, wealth = _ranked(stage, mass.sum(axis=1), by, groups), mass @ stage.age.opening
            weights = shares * mass.sum(axis=1)[:, None]
            held = np.append(wealth @ shares / weights.sum(axis=0), [wealth.sum()] * size)
            weights = np.tile(weights / weights.sum(axis=0), 2)
            states, group = np.nonzero(weights)
            value = stage.decide_at(stage.rules(), states, held[group])[1][0]
            mean = np.bincount(group, weights[states, group] * value)
            costs = cost(cohort, t, weights, held, np.eye(2 * size), mean).reshape(2, size)
            found |= {
                (kind, stage.age.age): row
                for kind, row in zip(("group", "cohort"), costs, strict=True)
            }
    table = pd.DataFrame(found, [f"p{low:g}_{high:g}" for low, high in groups]).T
    return table.rename_axis(["assets", "age"]).sort_index(ascending=[False, True])
