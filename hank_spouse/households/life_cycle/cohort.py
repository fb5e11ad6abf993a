"""A cohort's whole life: values from the last age back, and the distribution from the first on."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import SolverError
from ...limits import check_memory
from ...numerics import curves, logit, lottery
from ...numerics.compiled import Array
from ...numerics.envelope import STEEPEST
from ...progress import progress
from ..family import Values
from .ages import unfold
from .declaration import Life, Scope
from .stage import Decisions, Stage, continuation

_NEGLIGIBLE = 1e-14  # Points with less mass are left out of means and tables.


class Cohort(NamedTuple):
    life: Life
    inputs: Values
    stages: list[Stage]

    @property
    def alive(self) -> Array:
        """The share of newborns that reaches each age."""
        return np.cumprod([1, *(stage.age.survival for stage in self.stages[:-1])])


def solve(life: Life, inputs: Values) -> Cohort:
    ages, stages, expected = list(unfold(life, inputs)), [], None
    points = [age.size * len(age.menu.options) * len(age.closing) for age in ages]
    check_memory(f"The grid of {life.name}", 0, 30 * sum(points) + 400 * max(points))
    with progress(f"{life.name}: ages", len(ages)) as advance:
        for age in reversed(ages):
            stages.append(Stage.build(life, age, expected))
            expected = age.expect(stages[-1].decide().values)
            if not (np.isfinite(expected).all() and expected[1].min() > 0):
                raise SolverError(
                    f"{life.name} at age {age.age}: the value is not finite, or does not rise with "
                    "assets. Check the utility function, and the units of income and assets."
                )
            advance()
    return Cohort(life, {name: inputs[name] for name in life.inputs}, stages[::-1])


class CrossSection(NamedTuple):
    """The survivors at one age. Masses sum to 1, on axes (state, ..., assets).

    `drawn` is by last option, `offered` by access state, `chosen` and `closing` by option.
    """

    stage: Stage
    decisions: Decisions
    drawn: Array
    offered: Array
    chosen: Array
    closing: Array

    def points(self) -> Iterator[tuple[int, Scope, Array]]:
        """For each option: its index, the households that take it, and their masses."""
        for k, step in enumerate(self.decisions.steps):
            mass = self.chosen[:, k]
            states, nodes = np.nonzero(kept := mass > _NEGLIGIBLE)
            held = self.stage.age.opening[nodes]
            yield k, self.stage.scope(k, states, held, step.saving[kept]), mass[kept]


def cross_sections(cohort: Cohort, *, traced: bool = False) -> Iterator[CrossSection]:
    mass = np.zeros((*[1] * len(cohort.life.chains), 1, 2))
    mass[..., 0] = 1
    with progress(f"{cohort.life.name}: distribution", len(cohort.stages)) as advance:
        for stage in cohort.stages:
            age, menu, decisions = stage.age, stage.age.menu, stage.decide(traced=traced)
            drawn = age.draw(mass)
            offered = np.einsum("oa,son->san", menu.entry, drawn)
            chosen = np.empty((age.size, len(menu.options), len(age.opening)))
            logit.distribute(offered, decisions.chance, menu.starts, menu.pair_option, chosen)
            parts = [
                lottery.forward(step.lottery, np.ascontiguousarray(chosen[:, k]), len(age.closing))
                for k, step in enumerate(decisions.steps)
            ]
            closing = np.stack(parts, axis=1)
            yield CrossSection(stage, decisions, drawn, offered, chosen, closing)
            mass = closing.reshape(*age.shape, *closing.shape[1:])
            advance()


def euler_errors(cohort: Cohort) -> Iterator[tuple[float, float]]:
    """For each age but the last, the mean Euler error and the mass that it covers.

    The error is a share of consumption, midway between the grid's saving levels, where it is
    largest. The next age is solved again at those levels, so no interpolant checks itself.
    Households at the borrowing limit or at a jump in saving obey no Euler equation.
    """
    for now, following in pairwise(cross_sections(cohort, traced=True)):
        stage, age = now.stage, now.stage.age
        middle = (age.closing[1:] + age.closing[:-1]) / 2
        expected = following.stage.age.expect(following.stage.decide(middle).values)
        later, total, covered = continuation(stage.life, age, expected, middle), 0.0, 0.0
        for k, (step, budget) in enumerate(zip(now.decisions.steps, stage.budgets, strict=True)):
            knots, mass = step.trace.knots, now.closing[:, k, 1:]
            exact = stage.save(k, age.opening[:2], later, middle, True).trace.knots
            smooth = np.diff(age.closing) < STEEPEST * np.diff(knots)
            states, j = np.nonzero(smooth & (mass > _NEGLIGIBLE))
            found, right = (
                budget.income[states] + age.gross * held[states, j] - middle[j]
                for held in ((knots[:, 1:] + knots[:, :-1]) / 2, exact)
            )
            if budget.curves is not curves.CRRA:
                found, right = (
                    curves.policies(budget.curves, states, x)[0] for x in (found, right)
                )
            total += np.sum(mass[states, j] * np.abs(found / right - 1))
            covered += mass[states, j].sum()
        yield total / (covered + 1e-300), covered
