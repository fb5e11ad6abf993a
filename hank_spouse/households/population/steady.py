"""The steady state of a population without an age: values, masses, and the pool of spouses."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import HankSpouseWarning, SolverError
from ...limits import check_memory, check_patience
from ...numerics.algebra import fixed_point
from ...numerics.compiled import Array
from ...numerics.threads import without_blas_threads
from ...progress import progress
from ..horizons.stationary import steady as alone
from ..period.behaviour import Behaviour
from ..period.cross_section import move
from ..period.decisions import Period
from ..period.optimality import better_hours_exist
from .calendar import Calendar
from .changes import Changes, Outlook
from .declaration import COUPLES, SEXES
from .path import FORESEEN, unsettled
from .stage import Census, Pool, Stage, Values, arrivals, flat, split

_ROUNDS = 60
_ROUGH = 1e-3  # The tolerance of the first round, when the pool is only a guess.
_DAMPING = 0.85


@dataclass(frozen=True)
class Steady:
    """A steady state. Its `census` follows from the closing masses `before`, and from `after`."""

    census: Census
    before: Sequence[Array]
    after: Outlook
    value_residual: float
    mass_residual: float


def _check_patience(changes: Changes, periods: Sequence[Period]) -> None:
    """Those who must leave a kind may save without limit in it. The top of the grid tests that."""
    patient = all(np.min(x.terms.beta) * x.terms.gross >= 1 for x in periods)
    closed = patient and not changes.society.mortal and changes.bridges.pooling == 1
    for k, period in enumerate(periods):
        staying = changes.staying[k] * (1 if k == COUPLES else 1 - changes.marriage[k])
        if closed or staying.min() == 1:
            alone.require_impatience(period)
        else:
            living = np.max(period.terms.beta) * (1 - changes.dying[k].min())
            check_patience(f"{period.terms.where}'s beta times survival", living, 0.0)


def _values(like: Stage, pool: Pool, start: Values, tolerance: float) -> tuple[Values, float]:
    changes, unpacked = like.changes, start.unpacked
    weddings, damping = changes.weddings(pool), 0.0

    def weigh(x: Array) -> Array:
        kinds, gap = unpacked(x)
        levels = [1 / (1 + np.abs(y[0] - y[0, :, :1, -1:])) for y in (*kinds, gap)]
        both = (z for level, y in zip(levels, kinds, strict=False) for z in (level, 1 / y[1]))
        return flat([*both, levels[-1]])

    def step(x: Array, out: Array) -> None:
        stage = Stage.build(changes, pool, unpacked(x).outlook(changes, changes), like, weddings)
        stage.values(stage.decide()).packed(out)
        if damping:
            out += damping * (x - out)
        advance()

    def solve() -> tuple[Values, float]:
        solution = fixed_point.solve(
            step,
            start.packed(),
            what=f"The value function of {changes.where}",
            weigh=weigh,
            tolerance=tolerance * (1 - damping),
            admissible=lambda x: all(y[1].min() > 0 for y in unpacked(x).kinds),
            stride=3,
            warm_up=5 * (tolerance == _ROUGH),
            max_rounds=2_000,
        )
        return unpacked(solution.point), solution.residual

    with progress(f"{changes.where}: values") as advance:
        try:
            return solve()
        except SolverError:  # Where values are very steep at the limit, full steps can overshoot.
            damping = _DAMPING
        try:
            return solve()
        except SolverError as error:
            raise SolverError(f"{error} Try more asset points or a larger taste scale.") from None


def _first_masses(calendar: Calendar) -> list[Array]:
    """Everyone at the borrowing limit, with about the long-run share married."""
    (changes,), masses = calendar.normal, []
    for terms in changes.kinds:
        draws = terms.shocks.draws.values()
        states = [np.ones(len(x.levels)) if x.shares is None else x.shares for x in draws]
        mass = np.zeros((terms.shocks.size, len(terms.menu.options), len(terms.closing)))
        mass[..., 0] = alone.independent(states)[:, None] + 1e-200
        by_row = alone.at_long_run_states(terms, mass).reshape(-1, len(terms.closing))
        masses.append(by_row / by_row.sum() / 2)
    married, weddings = calendar.married(calendar.inputs), changes.weddings(masses)
    ending = 1 - changes.staying[COUPLES].mean()
    if married and (weddings or ending):
        message = (
            f"{changes.where}: initial_married = {married:g} has no effect, because marriages "
            "form or end, and those flows decide who is married."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=5)
    if (
        weddings
    ):  # Couples are then made of the singles, so that each permanent type keeps its share.
        married = 2 * weddings.count / (2 * weddings.count + ending)
        masses[COUPLES] = weddings.couples() / weddings.count / 2
        uniform = [np.ptp(changes.wanting[k]) == 0 for k in SEXES]
        married *= all(uniform)
    elif ending:
        married = 0.0
    return [x * share for x, share in zip(masses, (1 - married, 1 - married, married), strict=True)]


def _masses(
    changes: Changes, kinds: Sequence[Behaviour], start: Sequence[Array], tolerance: float
) -> tuple[list[Array], float]:
    def step(x: Array, out: Array) -> None:
        closing = split(x, start)
        entering = arrivals(changes, changes.carry(closing, changes.weddings(closing)), changes)
        moved = (
            move(y.terms, y.decisions.chance, y.decisions.step.lottery, z.draw(y.terms.shocks))[1]
            for y, z in zip(kinds, entering, strict=True)
        )
        flat(list(moved), out)
        advance()

    with progress(f"{changes.where}: distribution") as advance:
        solution = fixed_point.solve(
            step,
            flat(start),
            what=f"The distribution of {changes.where}",
            weigh=np.ones_like,
            tolerance=tolerance * 1e-4,
            admissible=lambda x: all(y.sum() >= 0 for y in split(x, start)),
            memory=20,
            stride=6,
            warm_up=2 * (tolerance == _ROUGH),
            max_rounds=10_000,
        )
    # Extrapolation can leave an empty point just below 0, and a sex just off half of the people.
    first, second, couples = split(solution.point.clip(min=0), start)
    couples *= min(1.0, 0.5 / (couples.sum() + 1e-300))
    singles = [x * (0.5 - couples.sum()) / (x.sum() + 1e-300) for x in (first, second)]
    return [*singles, couples], solution.residual


@without_blas_threads()
def solve(calendar: Calendar, guess: Steady | None, tolerance: float) -> Steady:
    """Values given the pool, and then the pool given decisions, until the two agree."""
    (changes,) = calendar.normal
    periods = [Period.build(terms, None) for terms in changes.kinds]
    _check_patience(changes, periods)
    points = sum(len(x) * len(y) for x, y in zip(changes.dying, changes.bequests, strict=True))
    check_memory(f"The grid of {changes.where}", 2 * points)
    masses, values = _first_masses(calendar), [alone.first_guess(x) for x in periods]
    start, pool, accuracy = Values(values, 0 * values[COUPLES][:1]), masses[:COUPLES], _ROUGH
    if guess and [x.shape for x in guess.before] == [x.shape for x in masses]:
        start, pool = guess.census.values, list(guess.before[:COUPLES])
        # Flows never change the shares of permanent types, so a start must have the right ones.
        draws = (x for terms in changes.kinds for x in terms.shocks.draws.values())
        if (
            guess.census.weddings
            and changes.weddings(pool)
            and all(x.shares is None for x in draws)
        ):
            masses = list(guess.before)
    like, step, surprise = Stage(changes, pool, periods, np.empty(0)), 1.0, np.inf
    for _ in range(_ROUNDS):
        start, value_residual = _values(like, pool, start, accuracy)
        after = start.outlook(changes, changes)
        stage = Stage.build(changes, pool, after, like)
        kinds = stage.decide(traced=True)
        masses, mass_residual = _masses(changes, kinds, masses, accuracy)
        entering = arrivals(changes, changes.carry(masses, changes.weddings(masses)), changes)
        census = Census.build(stage, entering, kinds)
        if accuracy <= tolerance and census.surprise < max(FORESEEN, tolerance / 100):
            any(better_hours_exist(x.period, x.decisions) for x in kinds)
            return Steady(census, masses, after, value_residual, mass_residual)
        step = step / 2 if census.surprise > surprise and accuracy <= tolerance else step
        pool = [x + step * (y - x) for x, y in zip(pool, census.closing, strict=False)]
        surprise = census.surprise
        accuracy = max(tolerance, min(accuracy / 3, surprise / 10))
    raise unsettled(changes, surprise)
