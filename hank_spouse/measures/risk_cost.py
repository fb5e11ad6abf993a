"""What households would give up to trade their income for its mean at each age."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..errors import InputError
from ..households.declaration.binding import Scope
from ..households.declaration.person import Person, require
from ..households.declaration.rules import Declaration
from ..households.horizons.life_cycle import cohort as cohorts
from ..households.horizons.life_cycle import panel as lives
from ..households.horizons.life_cycle.cohort import Cohort, cross_sections
from ..households.horizons.life_cycle.solution import LifeCycleSolution, by_age
from ..households.period.decisions import Period, bequest
from ..households.period.terms import Terms
from ..numerics.chains.grids import Chain
from ..numerics.compiled import Array
from .paths import state_paths
from .welfare import crra_factor

GROUPS = ((0, 25), (45, 55), (70, 80), (90, 95), (95, 100))


def _saver(solution: LifeCycleSolution) -> Cohort:
    """The solved cohort, if it chooses nothing but saving."""
    if not isinstance(solution, LifeCycleSolution):
        raise InputError("The cost of risk is measured on the solution of a LifeCycle.")
    cohort = by_age(solution).cohort
    declaration, family = cohort.declaration, cohort.declaration.family
    tastes = declaration.beta, declaration.risk_aversion, declaration.survival
    if (
        len(family.options) > 1
        or family.chosen_hours[0]
        or not declaration.declared.crra
        or declaration.declared.tested_benefit
        or declaration.on_assets
        or any(rule.quantities for rule in tastes)
        or (declaration.bequest and set(declaration.bequest.quantities.values()) - {"assets"})
        or any(period.groups[0].budget.flow.any() for period in cohort.periods)
        or len({period.terms.gamma for period in cohort.periods}) > 1
    ):
        raise InputError(
            f"{declaration.name} must choose only saving, with one CRRA utility for everyone and "
            "an income that does not depend on assets. Otherwise, solve it without the risk and "
            "use welfare_change."
        )
    return cohort


def _mean_incomes(cohort: Cohort, start: int, weights: Array) -> Array:
    """On axes (age, group), from the age `start`, at which `weights` has axes (state, group)."""
    incomes = [cohort.periods[start].groups[0].budget.income @ weights]
    for before, period in pairwise(cohort.periods[start:]):
        weights = weights.reshape(*before.terms.shocks.shape, 1, -1)
        weights = period.terms.shocks.draw(weights, access=False)[:, 0]
        incomes.append(period.groups[0].budget.income @ weights)
    return np.array(incomes)


def _without_risk(cohort: Cohort, start: int, incomes: Array) -> list[Period]:
    """The same household from the age `start`, with one state for each column of `incomes`."""
    risky, groups = cohort.declaration, np.arange(incomes.shape[1])
    earned = dict(zip(risky.ages[start:], incomes, strict=True))
    twin = Person(
        name="sure", options=["live"], income=lambda age, _group: earned[age][_group.astype(int)]
    )
    rules = risky.beta, risky.risk_aversion, risky.survival, risky.grid, risky.bequest
    read = {risky.declared.r, *(name for rule in rules if rule for name in rule.inputs.values())}
    declared = replace(
        risky.declared,
        members=[twin],
        correlation={},
        states={"_group": Chain(groups, np.eye(len(groups)))},
        taxes=None,
        outcomes={},
        statistics={},
        inheritance=None,
        ages=risky.ages[start:],
        profiles={key: x[start:] for key, x in risky.profiles.items() if key in read},
        survival=risky.declared.survival
        if callable(risky.declared.survival)
        else risky.survival.inputs["x"],
        initial_assets=cohort.periods[start].terms.opening[0],
    )
    return cohorts.solve(Declaration(f"{risky.name} without risk", declared), cohort.inputs).periods


def _realised(terms: Terms, scope: Scope) -> tuple[Array, Array]:
    """A period's utility from consumption, and from the bequest that may follow."""
    with np.errstate(all="ignore"):
        return scope[".pooled"], bequest(terms, scope)[0]


def _cost(
    cohort: Cohort, start: int, incomes: Array, grid: Array, holdings: Array, value: Array
) -> Array:
    """For each group, the share of its riskless consumption that lowers its utility to `value`.

    The riskless `incomes` are by (age, group). `holdings` (point of `grid`, group) sum to 1.
    """
    points, groups = np.nonzero(holdings > 1e-12)
    held, utility, patience, years = grid[points], np.zeros((2, len(points))), 1.0, 0.0
    for period in _without_risk(cohort, start, incomes):
        saved = period.decide_at(period.rule(), groups, held)[0][0]
        utility += patience * np.array(
            _realised(period.terms, period.scope(0, groups, held, saved))
        )
        held, years, patience = saved, years + patience, patience * float(period.terms.discount)
    eating, leaving = (np.bincount(groups, holdings[points, groups] * x) for x in utility)
    return 1 - crra_factor(
        float(cohort.periods[0].terms.gamma), years, eating, value - eating - leaving
    )


def _newborns(cohort: Cohort, among: Mapping[str, float] | None) -> Array:
    """The mass by (state, assets), summing to 1, of newborns whose states have these levels."""
    shocks, mass = cohort.periods[0].terms.shocks, cohort.born
    require(among or (), shocks.states, "state", cohort.declaration.name)
    for name, level in (among or {}).items():
        mass = mass * np.isclose(shocks.states[name], level, atol=1e-9)[:, None]
        if not mass.any():
            levels = np.round(shocks.draws[name].levels, 6).tolist()
            raise InputError(f"No newborn has {name} = {level!r}. Its levels are {levels}.")
    return mass / mass.sum()


def welfare_cost(
    solution: LifeCycleSolution,
    *,
    among: Mapping[str, float] | None = None,
    utility: float | None = None,
) -> float:
    """The share of consumption that a newborn without income risk would give up to stay so.

    Without risk, the newborn gets the mean income after tax at each age, and the same
    inheritances. `among` restricts both lives to newborns with these levels of some states.
    The `utility` of the risky life is the value function's, unless a mean of `lifetime_utility`
    is given.
    """
    cohort = _saver(solution)
    mass, first = _newborns(cohort, among), cohort.periods[0]
    value = np.sum(mass * first.decide().values[0, :, 0]) if utility is None else utility
    incomes = _mean_incomes(cohort, 0, mass.sum(axis=1)[:, None])
    holdings = mass.sum(axis=0)[:, None]
    return float(_cost(cohort, 0, incomes, first.terms.opening, holdings, np.array([value]))[0])


def lifetime_utility(
    solution: LifeCycleSolution,
    *,
    households: int,
    seed: int = 0,
    states: pd.DataFrame | None = None,
) -> pd.Series:
    """The discounted utility of simulated savers, with each age weighted by its survival.

    The arguments are those of `simulate`. The mean checks the value function.
    """
    cohort, columns = _saver(solution), ["consumption", "assets"]
    count, total, patience = len(cohort.periods), np.zeros(households), 1.0
    levels = None if states is None else state_paths(cohort, states, households, count)
    panel = lives.simulate(cohort, households, count, seed, columns, levels, mortal=False)
    for t, terms in enumerate(period.terms for period in cohort.periods):
        lived = {name: panel[name].to_numpy()[t::count] for name in columns}
        total += patience * np.add(*_realised(terms, terms.scope([0], known=lived)))
        patience *= float(terms.discount)
    return pd.Series(total, name="utility").rename_axis("household")


def _ranked(period: Period, mass: Array, by: str, groups: Sequence[Sequence[float]]) -> Array:
    """Each state's share in each group of percentiles. Tied states share their ranks evenly."""
    scope = period.terms.scope([0], np.arange(len(mass)))
    _, tie = np.unique(np.broadcast_to(scope[by], mass.shape), return_inverse=True)
    size = np.bincount(tie, mass)[:, None]
    above, (low, high) = size.cumsum(axis=0), np.transpose(groups) / 100
    return (
        (np.minimum(above, high) - np.maximum(above - size, low)).clip(min=0) / (size + 1e-300)
    )[tie]


def _kinds(period: Period, within: Sequence[str]) -> Array:
    """On axes (state, kind), whether a state has that combination of the levels of `within`."""
    levels = np.column_stack(
        [np.zeros(period.terms.shocks.size), *(period.terms.shocks.states[x] for x in within)]
    )
    kind = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
    return kind[:, None] == np.arange(kind.max() + 1)


def _group_costs(cohort: Cohort, start: int, mass: Array, shares: Array, kinds: Array) -> Array:
    """On axes (own group's assets or the cohort's, group), the mean cost of the kinds in a group.

    `mass` is by (state, assets), `shares` by (state, group) and `kinds` by (state, kind).
    """
    period = cohort.periods[start]
    members, wealth = shares * mass.sum(axis=1)[:, None], mass @ period.terms.opening
    sizes = members.T @ kinds
    group, kind = np.nonzero(sizes > 1e-12)
    weights = members[:, group] * kinds[:, kind] / sizes[group, kind]
    incomes = np.tile(_mean_incomes(cohort, start, weights), 2)
    held = np.append((wealth @ shares / members.sum(axis=0))[group], [wealth.sum()] * len(group))
    weights = np.tile(weights, 2)
    states, cell = np.nonzero(weights)
    values = period.decide_at(period.rule(), states, held[cell])[1][0]
    value = np.bincount(cell, weights[states, cell] * values)
    costs = _cost(cohort, start, incomes, held, np.eye(len(held)), value).reshape(2, -1)
    return np.array([np.bincount(group, sizes[group, kind] * x) for x in costs]) / sizes.sum(axis=1)


def welfare_cost_by_income(
    solution: LifeCycleSolution,
    ages: Sequence[float],
    *,
    by: str = "gross_income",
    groups: Sequence[Sequence[float]] = GROUPS,
    within: Sequence[str] = (),
) -> pd.DataFrame:
    """`welfare_cost` from each of `ages` on, for `groups` of percentiles of a state or an income.

    Each household starts with the mean assets of its `group`, or of its `cohort`. Without risk it
    gets its group's mean income, so differences inside a group count as risk. Those in the states
    `within`, such as a type that is known from birth, do not: each of their levels then has its
    own riskless income, and a group's cost is the mean over its members.
    """
    cohort, wanted = _saver(solution), by_age(solution).positions(ages)
    rows: dict[tuple[str, float], Array] = {}
    incomes = [
        key
        for key in cohort.declaration.rules
        if key.endswith("income") and key not in cohort.declaration.outcomes
    ]
    require(
        [by], [*cohort.declaration.chains, *incomes], "state or income", cohort.declaration.name
    )
    if isinstance(within, str):
        raise InputError(f"within = {within!r} must be a list of states, such as [{within!r}].")
    require(within, cohort.declaration.chains, "state", cohort.declaration.name)
    if not all(len(pair) == 2 and 0 <= pair[0] < pair[1] <= 100 for pair in groups):
        raise InputError(f"groups = {groups!r} must hold pairs of percentiles, such as (0, 25).")
    for t, section in zip(range(max(wanted) + 1), cross_sections(cohort), strict=False):
        if t in wanted:
            period, mass = section.period, section.chosen[:, 0]
            shares = _ranked(period, mass.sum(axis=1), by, groups)
            costs = _group_costs(cohort, t, mass, shares, _kinds(period, within))
            (
                rows["group", period.terms.values["age"]],
                rows["cohort", period.terms.values["age"]],
            ) = costs
    table = pd.DataFrame(rows, [f"p{low:g}_{high:g}" for low, high in groups]).T
    return table.rename_axis(["assets", "age"]).sort_index(ascending=[False, True])
