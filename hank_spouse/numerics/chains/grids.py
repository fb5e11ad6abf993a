"""Asset grids and Markov chains."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import HankSpouseWarning, InputError
from ...limits import check_memory
from ..compiled import Array

_MOST_TRIALS = 1029  # Beyond this, binomial coefficients overflow.
_MOST_NODES = 370  # Beyond this, the weights of Gaussian quadrature do.


class Chain(NamedTuple):
    """A Markov chain: its `levels`, and `transition[i, j]`, the chance of moving from i to j.

    A single row is a draw that ignores the past, and a person's chain may have a leading axis for
    last period's option. In a life cycle, i is a level of the age before. Newborns draw from the
    chain's long-run distribution, unless it is given another by `starting_from`.
    """

    levels: Array
    transition: Array

    def starting_from(self, shares: ArrayLike) -> "Chain":
        """The same chain, in which newborns have these `shares` of its levels."""
        chain = Started(*self)
        chain.shares = shares = np.array(shares, dtype=float)
        if not (shares.shape == np.shape(self.levels) and (shares >= 0).all()) or not (
            abs(shares.sum() - 1) < 1e-9
        ):
            raise InputError(
                f"shares = {shares.tolist()} must be {np.size(self.levels)} fractions, one for "
                "each level, that sum to 1."
            )
        return chain


class Started(Chain):
    """A chain whose newborns have given `shares` of its levels."""

    shares: Array


def permanent_types(levels: ArrayLike, shares: ArrayLike) -> Chain:
    """A state that never changes. Households have its `levels` in these `shares`."""
    return Chain(np.array(levels, dtype=float), np.eye(np.size(levels))).starting_from(shares)


class Discretised(Chain):
    """A chain that stands for a continuous process. `with_points` makes it in another size."""

    with_points: Callable[[int], Chain] | None = None

    def __repr__(self) -> str:
        return repr(Chain(*self))


def discretised(levels: Array, transition: Array, with_points: Callable[[int], Chain]) -> Chain:
    chain = Discretised(levels, transition)
    chain.with_points = with_points
    return chain


def asset_grid(lowest: float, highest: float, points: int) -> Array:
    """A double-exponential grid, dense near the limit `lowest`. It suits incomes of about 1."""
    if not (math.isfinite(highest - lowest) and lowest < highest and points >= 3):
        raise InputError(
            f"An asset grid from {lowest} to {highest} with {points} points is impossible. "
            "Use a finite top above the bottom, and at least 3 points."
        )
    if not isinstance(points, Integral):
        raise InputError(f"An asset grid's points must be a whole number, not {points!r}.")
    if points > 10**6:  # Life cycles build many small grids, for which the check is not free.
        check_memory(f"An asset grid of {points:,} points", 0, 32 * points)
    if highest - lowest > 1e5:
        message = (
            f"An asset grid up to {highest:g} has most of its points below 1,000. If incomes are "
            "far above 1, use income * asset_grid(0, top / income, points)."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=2)
    even = np.linspace(0, np.log1p(np.log1p(highest - lowest)), points)
    return lowest + np.expm1(np.expm1(even))


def checked(assets: ArrayLike) -> Array:
    """A user's asset grid as an array."""
    grid = np.array(assets, dtype=float)
    if not (grid.ndim == 1 and len(grid) >= 3 and (grid[1:] > grid[:-1]).all()) or not (
        math.isfinite(grid[-1] - grid[0])
    ):
        raise InputError("assets must be at least 3 finite, increasing numbers.")
    return grid


def binomial(trials: int, chance: float) -> Array:
    """The probabilities of 0 to `trials` successes."""
    ways = np.array([math.comb(trials, k) for k in range(trials + 1)], dtype=float)
    successes = np.arange(trials + 1)
    return ways * chance**successes * (1 - chance) ** successes[::-1]


def rouwenhorst_transition(persistence: float, points: int) -> Array:
    """The transition matrix of a sum of `points - 1` symmetric two-state chains."""
    stay = (1 + persistence) / 2
    rows = [
        np.convolve(binomial(i, stay), binomial(points - 1 - i, 1 - stay)) for i in range(points)
    ]
    return np.array(rows)


def check_process(persistence: float, log_sd: float, points: int) -> None:
    """Refuse an AR(1) that is not stationary, or that has no states."""
    if not isinstance(points, Integral):
        raise InputError(f"A chain's number of points must be a whole number, not {points!r}.")
    if not (abs(persistence) < 1 and log_sd >= 0 and points >= 1):
        raise InputError(
            f"No chain has persistence {persistence}, log_sd {log_sd} and {points} points. "
            "Use a persistence inside (-1, 1), log_sd >= 0 and at least 1 point."
        )
    if log_sd >= 10:
        message = f"log_sd = {log_sd:g} looks like a percentage. Write {log_sd / 100:g}."
        warnings.warn(message, HankSpouseWarning, stacklevel=3)
    if points > 100:
        check_memory(f"A chain of {points:,} points", 0, 100 * int(points) ** 2)


def _check_rouwenhorst(points: int) -> None:
    if points - 1 > _MOST_TRIALS:
        raise InputError(
            f"Rouwenhorst's chain has at most {_MOST_TRIALS + 1} points, not {points}."
        )


def rouwenhorst(persistence: float, log_sd: float, points: int, *, mean: float = 1.0) -> Chain:
    """A chain whose log is an AR(1) with cross-sectional standard deviation `log_sd`."""
    check_process(persistence, log_sd, points)
    _check_rouwenhorst(points)
    levels = np.exp(np.linspace(-1, 1, points) * log_sd * math.sqrt(points - 1))
    levels *= mean / (binomial(points - 1, 0.5) @ levels)
    again = partial(rouwenhorst, persistence, log_sd, mean=mean)
    return discretised(levels, rouwenhorst_transition(persistence, points), again)


def _check_shock(variance: float, points: int) -> None:
    if not (0 <= variance < math.inf and points >= 1 + (variance > 0)):
        raise InputError(
            f"No shock has variance {variance} on {points} points. Use a finite variance of at "
            "least 0, and at least 2 points."
        )


def normal_shock(variance: float, points: int) -> Chain:
    """A normal draw with mean 0 that ignores the past, by Gaussian quadrature."""
    _check_shock(variance, points)
    if variance and points > _MOST_NODES:
        raise InputError(f"A normal shock has at most {_MOST_NODES} points, not {points}.")
    nodes, weights = np.polynomial.hermite_e.hermegauss(points if variance else 1)
    again = partial(normal_shock, variance)
    return discretised(math.sqrt(variance) * nodes, weights / weights.sum(), again)


def random_walk(variance: float, steps: int, points: int) -> Chain:
    """For a life cycle: a random walk from 0, after `steps` innovations of this `variance`.

    It is a Rouwenhorst chain whose grid widens with age, so that each innovation has mean 0 and
    exactly this variance from every level.
    """
    _check_shock(variance, points)
    if steps <= 0 or not variance:
        return Chain(np.zeros(1), np.ones(1))
    _check_rouwenhorst(points)
    levels = np.linspace(-1, 1, points) * math.sqrt((points - 1) * steps * variance)
    transition = rouwenhorst_transition(math.sqrt(1 - 1 / steps), points)
    again = partial(random_walk, variance, steps)
    return discretised(levels, transition if steps > 1 else transition[0], again)


def closed_classes(transition: Array) -> list[Array]:
    """The sets of states that reach each other, and that nobody leaves."""
    reach = (transition > 0) | np.eye(len(transition), dtype=bool)
    while not reach.all() and ((wider := reach @ reach.astype(float) > 0) != reach).any():
        reach = wider
    recurrent = ~(reach & ~reach.T).any(axis=1)
    return [np.flatnonzero(reach[first]) for first in np.unique(reach[recurrent].argmax(axis=1))]


def _irreducible_shares(transition: Array) -> Array:
    """By the elimination of Grassmann, Taksar and Heyman (1985).

    It never subtracts, so it is accurate however rare the moves between states are.
    """
    moves = transition.clip(min=0)
    for last in range(len(moves) - 1, 0, -1):
        moves[last, last] = leaving = max(moves[last, :last].sum(), 1e-300)
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last] / leaving)
    shares = np.ones(len(moves))
    for state in range(1, len(moves)):
        entering, leaving = shares[:state] @ moves[:state, state], moves[state, state]
        shares[:state] *= leaving / (entering + leaving)
        shares[state] = entering / (entering + leaving)
    return shares / shares.sum()


def stationary(transition: Array, start: Array | None = None) -> Array:
    """The long-run distribution of a chain.

    Where there are several, it is the one that follows from `start`, or else the flattest.
    """
    classes, weights = closed_classes(transition), np.zeros(len(transition))
    if start is not None:  # Move the mass of the states that everyone leaves to where it ends.
        left = np.setdiff1d(np.arange(len(start)), np.concatenate(classes))
        staying = np.eye(len(left)) - transition[np.ix_(left, left)]
        start = start + np.linalg.solve(staying.T, start[left]) @ transition[left]
    for states in classes:
        shares = _irreducible_shares(transition[np.ix_(states, states)])
        weights[states] = shares * (1 / (shares @ shares) if start is None else start[states].sum())
    return weights / weights.sum()


def lottery_onto(levels: Array, grid: Array) -> Array:
    """The chances, on axes (level, point), that take each of `levels` to its two neighbours."""
    position = np.interp(levels, grid, np.arange(len(grid)))
    return np.maximum(1 - np.abs(position[:, None] - np.arange(len(grid))), 0)


def quantiles(levels: Array, mass: Array, shares: ArrayLike) -> Array:
    """Quantiles of increasing `levels`, with each point's `mass` spread evenly around it."""
    return np.interp(np.asarray(shares), (mass.cumsum() - mass / 2) / mass.sum(), levels)
