"""Households along given paths of their inputs: means, and simulated panels."""

from collections.abc import Mapping, Sequence
from itertools import chain, islice, repeat

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..households.base import path_levels
from ..households.blocks import behind
from ..households.horizons.life_cycle import panel as lives
from ..households.horizons.life_cycle.cohort import Cohort
from ..households.horizons.life_cycle.solution import LifeCycleSolution, by_age
from ..households.horizons.life_cycle.solver import Solver
from ..households.horizons.stationary import panel, transition
from ..households.horizons.stationary.solution import Solution, Stationary, stationary
from ..households.population import panel as persons
from ..households.population import path
from ..households.population.horizon import Solved
from ..households.population.solution import PopulationSolution, solved_population
from ..numerics.compiled import Array
from ..numerics.threads import without_blas_threads
from .wide import Wide

Paths = Mapping[str, ArrayLike]
AnySolution = Solution | LifeCycleSolution | PopulationSolution


def _foreseen(surprise: bool) -> None:
    if surprise:
        raise InputError(
            "The cohorts of a life cycle, and the people of a Population, foresee a path. Leave "
            "out `surprise`."
        )


def follow(
    solution: AnySolution,
    paths: Paths,
    *,
    periods: int,
    surprise: bool = False,
    start: AnySolution | None = None,
) -> pd.DataFrame:
    """The household block's outputs, in levels, when its inputs take the levels `paths`.

    Inputs return to the steady state when their path ends. Households foresee the paths from
    date 0. With `surprise`, those of a `Household` believe at every date that the next is normal.
    With `start`, the same block's solution at other inputs, they were there until date 0.
    """
    if isinstance(solution, PopulationSolution):
        _foreseen(surprise)
        people, normal = solved_population(solution), solution.outputs
        people.stamp.require_current()
        levels, horizon = path_levels(paths, people.inputs, people.society.name, periods)
        first = None if start is None else solved_population(start)
        moved = people.follow(
            levels, people.settled(horizon, periods), list(normal), first, periods
        )
        return (pd.DataFrame(moved) + pd.Series(normal)).rename_axis("period")
    solved, normal, before = (
        behind(solution),
        solution.outputs,
        solution if start is None else start,
    )
    solved.stamp.require_current()
    levels, horizon = path_levels(paths, solved.inputs, solved.declaration.name, periods)
    if behind(before).declaration is not solved.declaration:
        raise InputError(f"start must be a solution of the same block, not {start!r:.60}.")
    if isinstance(solved, Stationary):
        steady = stationary(before).steady
        dates = transition.sections(solved.steady, levels, horizon, steady, surprise=surprise)
        changes = pd.DataFrame([solved.changes(x, list(normal)) for x in islice(dates, periods)])
    else:
        _foreseen(surprise)
        moved = solved.dynamics.outputs(levels, horizon, normal, [], by_age(before).cohort)[0]
        changes = pd.DataFrame(moved)[:periods]
    return (changes + pd.Series(normal)).rename_axis("period")


@without_blas_threads()
def _persons(
    solved: Solved,
    count: int | pd.DataFrame,
    periods: int | None,
    paths: Paths,
    start: int,
    seed: int,
    columns: Sequence[str] | None,
) -> pd.DataFrame:
    """A panel of a population, with the arguments of `simulate`."""
    society, dates = solved.society, solved.recalled()
    solved.stamp.require_current()
    if society.ages:
        if start or (periods is not None and periods < 1):
            raise InputError("A life cycle's panel takes no start, and at least 1 period.")
        last, periods = None, min(periods or len(society.ages), len(society.ages))
        if paths:
            levels, _ = path_levels(paths, solved.inputs, society.name, 1)
            born = [x for x in solved.stretches(levels, 1, None) if not x.position]
            dates = path.censuses(born[0].stages, born[0].entering) if born else dates
    else:
        periods = _checked_periods(periods, start)
        dates = repeat(last := next(dates))
        if paths:
            levels, horizon = path_levels(paths, solved.inputs, society.name, periods - start)
            (shocked,) = solved.stretches(levels, solved.settled(horizon, periods - start), None)
            dates = chain([last] * start, path.censuses(shocked.stages, shocked.entering))
    return persons.simulate(last, dates, society, count, periods, seed, columns)


def _checked_periods(periods: int | None, start: int) -> int:
    if periods is None:
        raise InputError("A stationary household has no last age. Give a number of periods.")
    if not 0 <= start < periods:
        raise InputError(f"periods = {periods} must exceed start = {start}, which is at least 0.")
    return periods


def state_paths(
    cohort: Cohort, states: pd.DataFrame, households: int, periods: int
) -> dict[str, Array]:
    """The first households' states, on axes (age, household)."""
    chains = list(cohort.declaration.chains)
    ages, wide = cohort.declaration.ages[:periods], Wide(states, chains, None)
    rows = wide.ages.get_indexer(ages)
    levels = {name: wide[name][rows, :households] for name in chains}
    for name, table in levels.items():
        if rows.min() < 0 or table.shape[1] < households or not np.isfinite(table).all():
            raise InputError(
                f"`states` must give '{name}' for {households} households, at every age from "
                f"{ages[0]} to {ages[-1]}."
            )
    return levels


def _born_into(cohort: Cohort, paths: Paths) -> Cohort:
    """The cohort that is born at date 0 of `paths`."""
    solver = Solver(cohort, *path_levels(paths, cohort.inputs, cohort.declaration.name, 1))
    periods = [period for period, _ in solver.solve(solver.unfold(0, None), 0)]
    share = (1 + cohort.periods[0].terms.growth) / (1 + periods[0].terms.growth)
    return cohort._replace(periods=periods, estates=share * cohort.estates)


def simulate(
    solution: AnySolution,
    *,
    households: int | None = None,
    periods: int | None = None,
    seed: int = 0,
    paths: Paths | None = None,
    surprise: bool = False,
    start: int = 0,
    columns: Sequence[str] | None = None,
    states: pd.DataFrame | None = None,
    resume: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A panel drawn from the steady state, with one row for each (household, period).

    It has each member's option, states and outcomes, and the household's `income`, `consumption`
    and closing `assets`; or only the `columns` named. `paths` and `surprise` are as in `follow`,
    but the paths begin, unexpected, at period `start`. Where households are born and die, a
    `newborn` takes over the row of one who leaves, so that each period is a cross-section.

    A life cycle's panel has one row for each (household, age), from birth until death or for
    `periods` ages, and also has each state's true `_shock`. With `paths`, it follows the cohort
    that is born as they begin. `states` is a panel with a column for each state, to follow in
    place of the chains. Its values may lie between their levels, so that shocks are continuous.

    A population's panel follows as many persons as `households`, through all their households.
    Their own columns start with `own_`, and their spouse's with `spouse_`. `event` says what
    happened since the last period, and `household` counts the person's earlier households.
    In place of `households`, `resume` takes rows of such a panel, each of which starts a person at
    its age, states, access states and `assets_held`. Edit those to study an event. Each person is
    followed for `periods`, and has the same luck in any solution with the same `seed`.
    """
    if isinstance(seed, float) or (isinstance(seed, int | np.integer) and seed < 0):
        raise InputError(f"seed = {seed!r} must be an integer of at least 0.")
    if not isinstance(periods, int | np.integer | None):
        raise InputError(f"periods = {periods!r} must be an integer.")
    if resume is not None:
        if households is not None or states is not None:
            raise InputError(
                "`resume` has one row for each person. Leave out households and states."
            )
        if not (isinstance(resume, pd.DataFrame) and len(resume)):
            raise InputError("`resume` must be one or more rows of a population's panel.")
        _foreseen(surprise)
        people = solved_population(solution)
        return _persons(people, resume, periods, paths or {}, start, seed, columns)
    if not isinstance(households, int | np.integer) or households < 1:
        raise InputError(f"households = {households!r} must be an integer of at least 1.")
    if isinstance(solution, PopulationSolution):
        _foreseen(surprise)
        if states is not None:
            raise InputError("Only a LifeCycle's panel takes `states`.")
        people = solved_population(solution)
        return _persons(people, int(households), periods, paths or {}, start, seed, columns)
    solved = behind(solution)
    solved.stamp.require_current()
    if not isinstance(solved, Stationary):
        if surprise or start or (periods is not None and periods < 1):
            raise InputError(
                "A life cycle's panel takes no surprise or start, and at least 1 period."
            )
        cohort = _born_into(solved.cohort, paths) if paths else solved.cohort
        periods = periods or len(cohort.periods)
        levels = None if states is None else state_paths(cohort, states, households, periods)
        return lives.simulate(cohort, households, periods, seed, columns, levels)
    if states is not None:
        raise InputError("Only a life cycle's panel takes `states`.")
    periods, steady = _checked_periods(periods, start), solved.steady
    shocked = path_levels(paths or {}, solved.inputs, solved.declaration.name, periods - start)
    dates = chain(
        [steady.section] * start, transition.sections(steady, *shocked, surprise=surprise)
    )
    return panel.simulate(steady, islice(dates, periods), households, periods, seed, columns)
