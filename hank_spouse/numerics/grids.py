"""Asset grids and Markov chains."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .compiled import Array


class Chain(NamedTuple):
    """A Markov chain: its `levels`, and `transition[i, j]`, the chance of moving from i to j."""

    levels: Array
    transition: Array


def asset_grid(lowest: float, highest: float, points: int) -> Array:
    """A double-exponential grid, dense near the borrowing limit `lowest`."""
    if not (math.isfinite(highest - lowest) and lowest < highest and points >= 3):
        raise InputError(
            f"An asset grid from {lowest} to {highest} with {points} points is impossible. "
            "Use a finite top above the bottom, and at least 3 points."
        )
    even = np.linspace(0, np.log1p(np.log1p(highest - lowest)), points)
    return lowest + np.expm1(np.expm1(even))


def binomial(trials: int, chance: float) -> Array:
    """The probabilities of 0 to `trials` successes."""
    weights = np.ones(1)
    for _ in range(trials):
        weights = np.convolve(weights, [1 - chance, chance])
    return weights


def rouwenhorst_transition(persistence: float, points: int) -> Array:
    """The transition matrix of a sum of `points - 1` symmetric two-state chains."""
    stay = (1 + persistence) / 2
    rows = [
        np.convolve(binomial(i, stay), binomial(points - 1 - i, 1 - stay)) for i in range(points)
    ]
    return np.array(rows)


def rouwenhorst(persistence: float, log_sd: float, points: int, *, mean: float = 1.0) -> Chain:
    """A chain whose log is an AR(1) with cross-sectional standard deviation `log_sd`."""
    if not (abs(persistence) < 1 and log_sd >= 0 and points >= 1):
        raise InputError(
            f"No chain has persistence {persistence}, log_sd {log_sd} and {points} points. "
            "Use a persistence inside (-1, 1), log_sd >= 0 and at least 1 point."
        )
    levels = np.exp(np.linspace(-1, 1, points) * log_sd * math.sqrt(points - 1))
    levels *= mean / (binomial(points - 1, 0.5) @ levels)
    return Chain(levels, rouwenhorst_transition(persistence, points))


def stationary(transition: Array) -> Array:
    """The long-run distribution of a chain; the flattest one, where there are several."""
    n = len(transition)
    system = np.vstack([transition.T - np.eye(n), np.ones(n)])
    weights = np.linalg.lstsq(system, np.append(np.zeros(n), 1.0), rcond=1e-13)[0].clip(min=0)
    return weights / weights.sum()
