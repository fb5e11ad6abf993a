"""The stationary household's steady state: values, decisions and distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ....errors import SolverError
from ....limits import check_memory, check_patience
from ....numerics import first_run
from ....numerics.algebra import fixed_point
from ....numerics.chains import grids
from ....numerics.compiled import Array
from ....numerics.consumption import crra, saving
from ....progress import progress
from ...declaration.family import Values
from ...declaration.rules import Declaration
from ...period import budgets
from ...period.births import Births
from ...period.cross_section import CrossSection, move
from ...period.decisions import WORTHLESS, Decisions, Period
from ...period.optimality import better_hours_exist
from ...period.terms import Terms, unfold
from .turnover import arrive

_LARGE = 50_000  # Values, above which an extrapolation costs much less than a step.
_RESTARTS = 20
_DAMPING = 0.85


@dataclass(frozen=True)
class Steady:
    """A steady state. `section` follows from the closing mass `before`, and from `expected`."""

    inputs: Values
    section: CrossSection
    expected: Array
    before: Array
    births: Births | None
    value_residual: float
    mass_residual: float
    value_steps: int

    @property
    def terms(self) -> Terms:
        return self.section.terms


def solve(
    declaration: Declaration, inputs: Values, guess: Steady | None, tolerance: float
) -> Steady:
    """Solve at `inputs`, starting from a nearby steady state if one is given."""
    (terms,) = unfold(declaration, inputs)
    size, options = terms.shocks.size, len(terms.menu.options)
    check_memory(
        f"The grid of {declaration.name}", size * options * len(terms.closing), 24 * size**2
    )
    period = Period.build(terms, None)
    require_impatience(period)
    first_run.prepare()
    if guess and (guess.terms.shocks.shape, len(guess.terms.closing)) != (
        terms.shocks.shape,
        len(terms.closing),
    ):
        guess = None
    # A distant guess can be worse than none. And where values are very steep at the limit, full
    # steps can overshoot for ever.
    for start, damping in [*[(guess, 0.0)] * bool(guess), (None, 0.0), (None, _DAMPING)]:
        try:
            return completed(period, _values(period, start, tolerance, damping), start, tolerance)
        except SolverError as error:
            failure = f"{error} {_remedy(period)}"
    raise SolverError(failure)


def require_impatience(period: Period) -> None:
    """Death bounds wealth. So may impatient spells, which the top of the grid then tests."""
    terms, beta = period.terms, period.terms.declaration.declared.beta
    label = beta if isinstance(beta, str) else f"{terms.declaration.name}'s beta"
    if terms.declaration.declared.has_births and (np.any(terms.survival < 1) or terms.growth):
        return check_patience(f"{label} times survival", np.max(terms.discount), 0.0)
    slope = min(x.extra[:, 1, -1].min() if len(x.extra) else 0.0 for x in period.groups)
    check_patience(label, np.min(terms.beta), terms.gross + slope)
    return check_patience(label, np.max(terms.beta), 0.0)


def _remedy(period: Period) -> str:
    terms = period.terms
    spare = budgets.spare(terms, period.groups).min(axis=(0, 2))
    if spare.min() > 0.2 * (first_step := terms.closing[1] - terms.closing[0]):
        return "Try more asset points or a larger taste scale."
    option = "/".join(terms.declaration.family.options[spare.argmin()])
    return (
        f"At the borrowing limit, option {option} leaves only {spare.min():.2g} to consume, which "
        f"is too little for an asset grid whose first step is {first_step:.2g}. Raise that income, "
        "or use more asset points near the limit."
    )


def completed(
    period: Period,
    values: fixed_point.FixedPoint,
    guess: Steady | None,
    tolerance: float,
    reduction: float = 0.0,
) -> Steady:
    """The decisions and the distribution that follow from these `values`.

    The distribution is good enough once its residual is the share `reduction` of the guess's.
    """
    terms = period.terms
    period = period.facing(expected := terms.shocks.expect(values.point))
    inputs = {name: terms.values[name] for name in terms.declaration.inputs}
    births = Births(terms) if terms.first else None
    decisions = period.decide(traced=True)
    better_hours_exist(period, decisions)
    mass = _distribution(period, decisions, births, guess, tolerance, reduction)
    section = CrossSection.build(period, arrive(births, terms, mass.point, terms), decisions)
    if births:
        births.warn_if_cut(section)
    residuals = values.residual, mass.residual, values.steps
    return Steady(inputs, section, expected, mass.point, births, *residuals)


def first_guess(period: Period) -> Array:
    """The value of consuming mean income plus a fixed share of wealth, or of a last period."""
    terms, grid = period.terms, period.terms.closing
    if any(x.budget.curves.shape[1] for x in period.groups) or np.ndim(terms.gamma):
        last = period.continuation + WORTHLESS * np.reshape(
            [0, 1], (2, *[1] * (period.continuation.ndim - 1))
        )
        return replace(period, continuation=last).decide().values
    share = 2 * (1 - np.mean(terms.discount))
    income = budgets.spare(terms, period.groups)[..., 0].mean(axis=1).clip(min=saving.LEAST)
    consumption = income[:, None, None] + share * (grid - grid[0])
    utility, marginal = crra.utility_and_marginal(consumption, float(terms.gamma))
    return np.repeat([utility / share, marginal], len(terms.menu.access), axis=2)


def _values(
    period: Period, guess: Steady | None, tolerance: float, damping: float
) -> fixed_point.FixedPoint:
    """Iterate on the value and its slope. Each step keeps a share `damping` of the last.

    A constant that changes no decision is the slowest thing to converge. It is removed at each
    step, and found at the end by one linear solve. Each state has its own, unless options move
    the states.
    """
    terms, shocks = period.terms, period.terms.shocks
    start = first_guess(period) if guess is None else guess.section.decisions.values.copy()
    exogenous, chain = not any(x.by_option for x in shocks.draws.values()), np.eye(shocks.size)
    if exogenous:
        chain = shocks.expect(chain[None, :, None], by_access=False)
        chain = np.broadcast_to(chain, (1, *shocks.shape, 1, shocks.size)).reshape(shocks.size, -1)
    room, half, removed = period.for_values(), start[0].size, np.zeros(shocks.size)

    def remove_constants(value: Array) -> None:
        removed[:] = (
            value[:, 0, -1] if exogenous else value[0, 0, -1] * (np.ndim(terms.discount) == 0)
        )
        value -= removed[:, None, None]

    def step(x: Array, out: Array) -> None:
        # A second large temporary would make the allocator return its memory at every step.
        expected = shocks.expect(x.reshape(start.shape))
        now = period.facing(expected, overwrite=not np.may_share_memory(expected, x))
        values = out.reshape(start.shape)
        now.decide(out=Decisions(room.step, room.chance, values, room.gap))
        remove_constants(values[0])
        if damping:
            out += damping * (x - out)
        advance()

    remove_constants(start[0])
    with progress(f"{terms.where}: values") as advance:
        solution = fixed_point.solve(
            step,
            start,
            what=f"The value function of {terms.where}",
            weigh=lambda x: np.concatenate([1 / (1 + np.abs(x[:half])), 1 / x[half:]]),
            tolerance=tolerance * (1 - damping),
            admissible=lambda x: bool(x[half:].min() > 0),
            memory=8,
            stride=3 if start.size > _LARGE else 5,
            polish=guess is not None,
            warm_up=4 if guess is None else 0,
        )
    lasting = np.eye(shocks.size) - np.reshape(terms.discount, (-1, 1)) * chain
    solution.point[0] += np.linalg.solve(lasting, removed)[:, None, None]
    return solution


def independent(shares: Sequence[Array]) -> Array:
    """The joint distribution of independent states."""
    return np.ravel(reduce(np.multiply.outer, shares, np.ones(1)))


def at_long_run_states(terms: Terms, mass: Array) -> Array:
    """`mass`, reweighted so that each ordinary chain has its long-run distribution."""
    draws = list(terms.shocks.draws.values())
    shares = [grids.stationary(x.transition[0], x.shares) if x.plain else np.ones(1) for x in draws]
    levels = mass.reshape(*terms.shocks.shape, -1)
    totals = levels.sum(axis=(*(k for k, x in enumerate(draws) if not x.plain), -1), keepdims=True)
    target = independent(shares).reshape(totals.shape)
    return (levels * (target / (totals + 1e-300))).reshape(mass.shape)


def _distribution(
    period: Period,
    decisions: Decisions,
    births: Births | None,
    guess: Steady | None,
    tolerance: float,
    reduction: float,
) -> fixed_point.FixedPoint:
    """Iterate on the closing mass, from one whose exogenous states are already stationary.

    Where moves between options are very rare, iteration stops long before their shares settle. The
    shares are then set to those that the moves imply, and it goes on from there.
    """
    terms, draws = period.terms, period.terms.shocks.draws.values()
    if guess is None or any(x.shares is not None for x in draws):
        states = [np.ones(len(x.levels)) if x.shares is None else x.shares for x in draws]
        start, guess = np.zeros(decisions.saving.shape), None
        start[..., 0] = independent(states)[:, None] + 1e-200
    else:
        start = guess.before + 1e-200

    def step(x: Array, out: Array) -> None:
        offered = arrive(births, terms, x.reshape(start.shape), terms).draw(terms.shocks)
        out[:] = move(terms, decisions.chance, decisions.step.lottery, offered)[1].ravel()
        advance()

    for attempt in range(_RESTARTS):
        start = at_long_run_states(terms, start)
        with progress(f"{terms.where}: distribution") as advance:
            mass = fixed_point.solve(
                step,
                start,
                what=f"The distribution of {terms.where}",
                weigh=np.ones_like,
                tolerance=tolerance * 1e-4,
                reduction=reduction,
                memory=8,
                stride=10,
                warm_up=1 if guess is None and not attempt else 0,
                max_rounds=18_000,
            )
        start = mass.point.clip(min=0)  # Extrapolation can leave an empty point just below 0.
        mass = mass._replace(point=start / start.sum())
        if births or len(terms.menu.options) == 1:
            return mass
        start, menu = mass.point + 1e-200, terms.menu
        shares = start.sum(axis=(0, 2))
        section = CrossSection.build(period, arrive(None, terms, start, terms), decisions)
        moves = section.moves.sum(axis=0) @ np.eye(len(shares))[menu.pair_option] / shares[:, None]
        implied = grids.stationary(moves)
        allowed = 100 * max(tolerance, 1e4 * mass.residual)
        if len(grids.closed_classes(moves)) > 1 or np.abs(implied - shares).max() < allowed:
            return mass
        start *= (implied / shares)[:, None] + 1e-200
    raise SolverError(
        f"The distribution of {terms.where} does not settle, because households move between "
        "options too rarely."
    )
