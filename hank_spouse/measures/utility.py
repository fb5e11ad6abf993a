"""Expected discounted sums of utility under a solution's own decisions, for either horizon."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..households.declaration.binding import Scope
from ..households.horizons.life_cycle.cohort import cross_sections
from ..households.horizons.life_cycle.solution import ByAge
from ..households.horizons.stationary.solution import Stationary
from ..households.period import outcomes
from ..households.period.cross_section import NEGLIGIBLE, CrossSection
from ..households.period.decisions import bequest
from ..households.period.terms import Terms
from ..numerics.algebra import fixed_point
from ..numerics.compiled import Array

Solved = Stationary | ByAge
Flows = Callable[[Terms, Scope], Sequence[Any]]  # Several lanes of utility, for some households.


def parts(terms: Terms, scope: Scope) -> list[Any]:
    """Utility from consumption, from each member and from bequests; and 1, which counts periods."""
    members = [scope[f"{person.name}_utility"] for person in terms.declaration.family.members]
    return [scope[".pooled"], *members, bequest(terms, scope)[0], 1.0]


def rescaled(cases: Sequence[tuple[str, Mapping[str, float]]]) -> Flows:
    """For each (key of a part of utility, factors): that part, if decisions grow by the factors."""

    def flows(terms: Terms, scope: Scope) -> list[Any]:
        known = {key: x for key, x in scope.items() if key not in terms.declaration.rules}
        known["consumption"] = scope["consumption"]
        scaled = (
            (part, {key: factor * known[key] for key, factor in factors.items()})
            for part, factors in cases
        )
        return [
            Scope(terms.declaration.rules, terms.values, known, changes)[part]
            for part, changes in scaled
        ]

    return flows


def now(section: CrossSection, flows: Flows) -> Array:
    """This period's flows by (lane, state, access, assets). Taste shocks count with bequests."""
    with np.errstate(all="ignore"):
        groups = [(at, flows(section.terms, scope)) for at, scope in section.scopes()]
    tables: Array = np.empty((len(groups[0][1]), *section.chosen.shape))
    for at, lanes in groups:
        for k, lane in enumerate(lanes):
            tables[k][:, at] = lane
    means = section.average(
        np.where(np.isfinite(tables) | (section.chosen > NEGLIGIBLE), tables, 0.0)
    )
    if flows is parts:
        means[-2] += outcomes.taste_surplus(section)
    return means


def ahead(section: CrossSection, expected: Array) -> Array:
    """The discounted means, by access state, of lanes that are `expected` of the next period."""
    return section.average(section.carry_back(expected, section.terms.discount))


def _for_ever(section: CrossSection, flow: Array) -> Array:
    """The discounted sum of one lane of flows. It is NaN if they are undefined."""
    if not np.isfinite(flow).all():
        return np.full(flow.shape, np.nan)

    def step(x: Array, out: Array) -> None:
        expected = section.terms.shocks.expect(x.reshape(1, *flow.shape))
        out[:] = (flow + ahead(section, expected)).ravel()

    start = flow + np.sum(flow * section.offered) / (1 - np.mean(section.terms.discount))
    size = np.abs(np.sum(start * section.offered)) + 1e-300
    what = f"The expected utility of {section.terms.where}"
    return fixed_point.solve(
        step, start, what=what, weigh=lambda x: 1 / (size + np.abs(x)), tolerance=1e-11, stride=3
    ).point


def by_point(solved: Stationary, flows: Flows) -> Array:
    """The discounted sums of `flows` from now on, by (lane, state, access, assets)."""
    section = solved.steady.section
    return np.array([_for_ever(section, x) for x in now(section, flows)])


def _by_age(solved: ByAge, flows: Flows) -> Array:
    """Each age's mean flows. The table of means has them already, unless they are rescaled."""
    if flows is parts and not solved.declaration.bequest:
        members = [f"{person.name}_utility" for person in solved.declaration.family.members]
        return (
            solved.table[[".pooled", *members, ".shocks"]].assign(periods=1.0).to_numpy(copy=True)
        )
    means = np.array(
        [
            np.sum(
                [
                    [outcomes.total(x, mass) for x in flows(section.terms, scope)]
                    for _, scope, mass in section.points()
                    if len(mass)
                ],
                axis=0,
            )
            for section in cross_sections(solved.cohort)
        ]
    )
    if flows is parts:
        means[:, -2] += solved.table[".shocks"]
    return means


def remaining(solved: Solved, flows: Flows) -> Array:
    """The mean discounted sums of `flows` over the rest of life, by (age, lane).

    A stationary household has one age.
    """
    if isinstance(solved, Stationary):
        return np.sum(by_point(solved, flows) * solved.steady.section.offered, axis=(1, 2, 3))[None]
    discounts = [period.terms.discount for period in solved.cohort.periods]
    if not any(map(np.ndim, discounts)):
        sums = _by_age(solved, flows)
        for t in reversed(range(len(sums) - 1)):
            sums[t] += discounts[t] * sums[t + 1]
        return sums
    rows, expected = [], None
    for section in reversed(list(cross_sections(solved.cohort))):
        values = now(section, flows) + (0.0 if expected is None else ahead(section, expected))
        rows.append(np.sum(values * section.offered, axis=(1, 2, 3)))
        expected = section.terms.shocks.expect(values)
    return np.array(rows[::-1])
