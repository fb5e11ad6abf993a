"""Each person's welfare in a population whose families form and break."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..households.base import padded
from ..households.population.changes import Outlook
from ..households.population.declaration import COUPLES
from ..households.population.horizon import Solved, Stretch
from ..households.population.solution import PopulationSolution, solved_population
from ..households.population.stage import Census, Values, by_level
from ..numerics.algebra import fixed_point
from ..numerics.compiled import Array
from ..numerics.threads import without_blas_threads
from . import utility, welfare
from .utility import Flows


def _lanes(census: Census, now: Sequence[Array], after: Outlook | None) -> Values:
    """Sums of the flows `now` and of those `after`. The last of `now` is the spouses' gap."""
    if after is None:
        return Values(now[:-1], now[-1])
    kinds, gap = census.changes.expect(after, census.weddings)
    sections = [*census.sections, census.sections[COUPLES]]
    *sums, gap = (
        flow + utility.ahead(section, by_level(section.terms, x))
        for section, flow, x in zip(sections, now, [*kinds, gap], strict=True)
    )
    return Values(sums, gap)


def _for_ever(census: Census, now: Sequence[Array]) -> Values:
    """`_lanes` of one lane, when every period is the same."""
    changes, start = census.changes, _lanes(census, now, None)

    def step(x: Array, out: Array) -> None:
        _lanes(census, now, start.unpacked(x).outlook(changes, changes, slopes=False)).packed(out)

    size = sum(np.sum(np.abs(x) * y.offered) for x, y in zip(now, census.sections, strict=False))
    solution = fixed_point.solve(
        step,
        start.packed(),
        what=f"The expected utility of {changes.where}",
        weigh=lambda x: 1 / (size + 1e-300 + np.abs(x)),
        tolerance=1e-9,
        stride=3,
        warm_up=2,
    )
    return start.unpacked(solution.point)


def _means(census: Census, values: Values) -> Array:
    """The mean of each lane among each group of persons, and among all, on axes (group, lane)."""
    masses = [census.sections[kind].offered for kind, _ in census.changes.society.groups]
    own = values.own(census.changes.weight)
    sums = [np.tensordot(x, mass, 3) for x, mass in zip(own, masses, strict=True)]
    sizes = np.array([mass.sum() for mass in masses])
    return np.array([*sums, np.sum(sums, 0)]) / (np.append(sizes, sizes.sum())[:, None] + 1e-300)


def _remaining(ages: Sequence[Census], flows: Flows, gaps: Flows | None = None) -> Array:
    """The mean discounted sums of `flows` over the rest of life, on axes (age, group, lane).

    Spouses share the flows, apart from any `gaps` between the first's and the second's.
    """
    rows, after = [], None
    for position, census in reversed(list(enumerate(ages))):
        now = [utility.now(section, flows) for section in census.sections]
        now.append(utility.now(census.sections[COUPLES], gaps) if gaps else 0 * now[COUPLES])
        if not census.changes.society.ages:
            lanes = (_for_ever(census, [x[k : k + 1] for x in now]) for k in range(len(now[0])))
            return np.hstack([_means(census, x) for x in lanes])[None]
        rows.append(_means(census, values := _lanes(census, now, after)))
        if position:
            after = values.outlook(census.changes, ages[position - 1].changes, slopes=False)
    return np.array(rows[::-1])


def _winners(old: Census, new: Census) -> Iterator[float]:
    """The mass of each group that gains, by its states just before the period's draws."""
    own = [x.values.own(x.changes.weight) for x in (old, new)]
    for group, (kind, _) in enumerate(old.changes.society.groups):
        arrival = old.sections[kind].arrival
        pairs = [
            (x.sections[kind].terms.shocks, y[group]) for x, y in zip((old, new), own, strict=True)
        ]
        mass = 0.0
        if arrival.survivors is not None:
            before, after = (shocks.expect(value)[0] for shocks, value in pairs)
            mass += np.sum(arrival.survivors * (after - before > welfare.TIED))
        if arrival.born is not None:
            before, after = ((shocks.menu.entry[:, :1] @ value[0])[:, 0] for shocks, value in pairs)
            mass += np.sum(arrival.born * (after - before > welfare.TIED))
        yield mass


def _gains(ages: Sequence[Census], positions: Sequence[int], gain: Array) -> Array:
    """From changes in utility by (cohort, group), to consumption equivalents."""
    kinds = [terms for census in ages for terms in census.changes.kinds]
    gammas = np.unique(np.hstack([terms.gamma for terms in kinds]))
    if len(gammas) > 1 or not all(terms.declaration.declared.crra for terms in kinds):
        sums = _remaining(ages, *map(welfare.scaled_consumption, (".pooled", ".gap")))[positions]
        factors, moved = np.ones(gain.shape), gain != 0
        factors[moved] = welfare.numerical_factor(sums[moved].T, gain[moved])
        return factors - 1
    sums = _remaining(ages, lambda _, scope: [scope[".pooled"], 1.0])[positions]
    pooled, periods = np.moveaxis(np.where(sums[..., 1:] > 0, sums, 1.0), -1, 0)
    return welfare.crra_factor(float(gammas[0]), periods, pooled, gain) - 1


def _first_periods(after: Solved, stretches: Sequence[Stretch], periods: int) -> dict[int, Census]:
    """The first period from date 0 on, for each date of birth."""
    solved = {x.begins - x.position: x for x in stretches}
    normal, first = list(after.censuses()), {}
    for born in range(1 - len(normal), periods):
        x = solved.get(born)
        first[born] = Census.build(x.stages[0], x.entering) if x else normal[max(-born, 0)]
    return first


@without_blas_threads()
def welfare_by_person(
    solution: PopulationSolution,
    shocks: Mapping[str, ArrayLike] | None = None,
    *,
    start: PopulationSolution | None = None,
    periods: int = 1,
) -> pd.DataFrame:
    """Who gains when inputs deviate by `shocks`, or a population moves from `start` to `solution`.

    It has a row for the singles of each sex and for each spouse, by status at date 0, and one for
    `everyone`. The `gain` is the share by which consumption would have to rise in all of a
    person's future households, in the old steady state, to give the group the same mean of own
    utility. `winners` is the share of the group that gains. With life cycles, each cohort has such
    rows, from the oldest at date 0 to the last that is `born` within `periods`.

    If the chances of marriage or divorce change, the gain includes the difference between the
    levels of utility of the single and the married, which behaviour may say nothing about. With an
    `expected_spouse`, it is the gain that people themselves expect.
    """
    after = solved_population(solution)
    before, society = solved_population(start or solution), after.society
    if periods != 1 and not society.ages:
        raise InputError(f"{society.name} has no cohorts. Leave out `periods`.")
    for solved in (before, after):
        solved.stamp.require_current()
    paths, horizon = padded(shocks or {}, society.inputs, society.name, periods)
    tastes = {*society.tastes, *(x for kind in society.kinds for x in welfare.tastes(kind))}
    for name in (x for x in society.inputs if x in tastes):
        if np.any(paths.get(name, 0.0)) or before.inputs.get(name) != after.inputs[name]:
            raise InputError(f"{name} changes how lives are valued, so gains cannot be compared.")
    levels = {name: after.inputs[name] + path for name, path in paths.items()}
    stretches = after.stretches(levels, after.settled(horizon, 1), before)
    ages, new = list(before.censuses()), _first_periods(after, stretches, periods)
    positions, changes, masses, winners = [max(-born, 0) for born in new], [], [], []
    for position, census in zip(positions, new.values(), strict=True):
        old = ages[position]
        means = [_means(x, x.values)[:, 0] for x in (old, census)]
        changes.append(means[1] - means[0])
        masses.append([old.sections[kind].offered.sum() for kind, _ in society.groups])
        winners.append(list(_winners(old, census)))
    mass, winning = (np.column_stack([x, np.sum(x, axis=1)]) for x in (masses, winners))
    gains = _gains(ages, positions, np.array(changes) * (mass > 1e-50))
    labels = [*society.labels, ("everyone", "")]
    index = pd.MultiIndex.from_tuples(
        [(born, *label) for born in new for label in labels], names=["born", "household", "member"]
    )
    columns = {"mass": mass, "gain": gains, "winners": winning / (mass + 1e-300)}
    table = pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index)
    table = table[table["mass"] > 1e-50]
    return table if society.ages else table.droplevel("born")
