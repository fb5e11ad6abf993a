"""A cohort's whole life: values from the last age back, and the distribution from the first on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....errors import SolverError
from ....limits import check_memory
from ....numerics import first_run
from ....numerics.compiled import Array
from ....numerics.consumption import curves
from ....numerics.consumption.envelope import STEEPEST
from ....numerics.consumption.saving import Lottery
from ....numerics.threads import without_blas_threads
from ....progress import progress
from ...declaration.family import Values
from ...declaration.fingerprint import Stamp
from ...declaration.rules import Declaration
from ...period.births import Births
from ...period.cross_section import (
    NEGLIGIBLE,
    Arrival,
    CrossSection,
    mean_survival,
    move,
    survivors,
)
from ...period.decisions import Decisions, Period, continuation
from ...period.optimality import better_hours_exist
from ...period.terms import Terms, unfold

_SETTLED = 1e-4  # The mass that may still move from one generation to the next.


class Cohort(NamedTuple):
    """A solved life. `estates` are those that the dead leave for each newborn."""

    declaration: Declaration
    inputs: Values
    periods: list[Period]
    births: Births
    estates: Array
    stamp: Stamp

    @property
    def born(self) -> Array:
        """The newborns' mass by (state, assets)."""
        return self.births.born(self.periods[0].terms, self.estates)

    def arrival(self, terms: Terms, estates: Array | None = None) -> Arrival:
        """The newborn, if they face `terms` and inherit `estates`."""
        estates = self.estates if estates is None else estates
        return Arrival(None, self.births.born(terms, estates), estates)


def _compact(decisions: Decisions) -> tuple[Array, Lottery]:
    """Chances and lotteries in a quarter of the room, as all ages are kept while estates settle."""
    used, *parts = decisions.step.lottery
    whole = np.int16 if parts[0].shape[1] < 2**15 else np.int32
    pairs = zip(parts, (whole, np.float32, whole, np.float32), strict=True)
    with np.errstate(all="ignore"):  # Entries beyond a row's `used` hold anything.
        lottery = Lottery._make([used, *(x[:, : used.max()].astype(kind) for x, kind in pairs)])
    return decisions.chance if decisions.chance.shape[1] > 1 else np.empty(0), lottery


def solve(declaration: Declaration, inputs: Values) -> Cohort:
    ages, periods, expected = unfold(declaration, inputs), list[Period](), None
    moves: list[tuple[Array, Lottery]] = []
    declaration.doubt(np.max(ages[0].beta))
    points = [x.shocks.size * len(x.menu.options) * len(x.closing) for x in ages]
    check_memory(f"The grid of {declaration.name}", 0, 30 * sum(points) + 400 * max(points))
    first_run.prepare()
    warned = False
    room: Decisions | None = None  # The last age's decisions, whose memory is used again.
    with progress(f"{declaration.name}: ages", len(ages)) as advance:
        for terms in reversed(ages):
            older = periods[-1] if periods else None
            if older and older.keeps_budgets_at(terms):
                period = Period(terms, continuation(terms, expected), older.groups)
            else:
                period = Period.build(terms, expected)
            periods.append(period)
            reused = room and older and not moves and period.fits(room, older.terms)
            room = decisions = period.decide(out=room if reused else None)
            warned = warned or better_hours_exist(period, decisions)
            moves += [_compact(decisions)] if declaration.received else []
            expected = period.expect(decisions)
            advance()
    births, stamp = Births(ages[0]), Stamp(declaration.name, declaration.declared)
    estates = births.none
    if declaration.received:
        with without_blas_threads():
            estates = _settle(births, ages, moves[::-1])
    inputs = {name: float(inputs[name]) for name in declaration.inputs}
    return Cohort(declaration, inputs, periods[::-1], births, estates, stamp)


def _settle(births: Births, ages: Sequence[Terms], moves: Sequence[tuple[Array, Lottery]]) -> Array:
    """The estates that reproduce themselves. Decisions do not depend on them."""
    exits, born = [births.exits(terms) for terms in ages], births.born(ages[0], births.none)
    for _ in range(200):
        arrival, estates, size = Arrival(None, born), 0 * births.none, 1.0
        for terms, decided, (dying, amounts) in zip(ages, moves, exits, strict=True):
            closing = move(terms, *decided, arrival.draw(terms.shocks))[1]
            size /= 1 + terms.growth
            estates += size * np.tensordot(dying, closing, 1).sum(axis=1) @ amounts
            arrival, size = Arrival(survivors(terms, closing)), size * mean_survival(terms, closing)
        before, born = born, births.born(ages[0], estates)
        if (moved := np.abs(born - before).sum()) < _SETTLED:
            return estates
    raise SolverError(
        f"{ages[0].declaration.name}: inheritances do not settle; a mass of {moved:.2g} still "
        "moves after 200 generations. Let heirs receive less, or weaken the bequest motive."
    )


def cross_sections(cohort: Cohort, *, traced: bool = False) -> Iterator[CrossSection]:
    """The survivors at each age in turn."""
    cohort.stamp.require_current()
    arrival = cohort.arrival(cohort.periods[0].terms)
    with progress(f"{cohort.declaration.name}: distribution", len(cohort.periods)) as advance:
        for period in cohort.periods:
            yield (section := CrossSection.build(period, arrival, period.decide(traced=traced)))
            arrival = Arrival(survivors(period.terms, section.closing))
            advance()


def euler_errors(cohort: Cohort) -> Iterator[tuple[float, float]]:
    """For each age but the last, the mean Euler error and the mass that it covers.

    The error is a share of consumption, midway between the grid's saving levels, where it is
    largest. The next age is solved again at those levels, so no interpolant checks itself.
    Households at the borrowing limit, at a threshold or at a jump in saving obey no Euler equation.
    """
    for now, following in pairwise(cross_sections(cohort, traced=True)):
        period, terms, knots = now.period, now.terms, now.decisions.step.trace.knots
        if period.groups[0].claims:  # The rule has no knots, so it is tested at the nodes.
            errors, free = now.euler_errors()
            covered = float(np.sum(now.chosen, where=free))
            yield np.sum(errors * now.chosen, where=free) / (covered + 1e-300), covered
            continue
        middle, total, covered = (terms.closing[1:] + terms.closing[:-1]) / 2, 0.0, 0.0
        expected = following.terms.shocks.expect(following.period.decide(middle).values)
        exact = period.rule(continuation(terms, expected, middle), middle).knots
        mass = now.closing.reshape(len(knots), -1)[:, 1:] * (
            np.diff(terms.closing) < STEEPEST * np.diff(knots)
        )
        for j in terms.grids().choice_breaks:
            mass[:, max(j - 1, 0) : j + 2] = 0.0
        for _, budget, table, *_ in period.groups:
            k, j = np.nonzero(mass[budget.rows] > NEGLIGIBLE)
            row = budget.rows[k]
            held = (knots[row, j + 1] + knots[row, j]) / 2, exact[row, j]
            spent = [budget.income[k] + terms.gross * x - middle[j] for x in held]
            rough, right = (
                (curves.policies(budget.curves, k, x)[0] for x in spent) if table else spent
            )
            total += np.sum(mass[row, j] * np.abs(rough / right - 1))
            covered += mass[row, j].sum()
        yield total / (covered + 1e-300), covered
