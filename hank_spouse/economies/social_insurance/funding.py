"""The flat tax at which a policy's budget balances."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hank_spouse import SolverError

from .parameters import Policy

SLOPE = "slope_of_surplus"  # Its name in the steady state of a funded reform.
_FORESEEN = 2e-4  # The tax that households expect is this near to the one that they pay.
_LOWEST, _HIGHEST, _STEP = -1.0, 0.9, 0.15
_TELLING = 4e-4  # A shorter step tells too little of the slope to pass on to another policy.


class Funding(NamedTuple):
    """A flat tax, and the slope of the surplus in it."""

    tax: float
    slope: float = 0.9


def _search(surplus_at: Callable[[float], float], start: Funding, policy: Policy) -> Funding:
    """By secants that keep below the Laffer peak."""
    tax, tried = float(np.clip(start.tax, _LOWEST, _HIGHEST)), dict[float, float]()
    slope = known = start.slope
    for _ in range(20):
        tried[tax] = surplus = surplus_at(tax)
        short, spare = ([t for t, x in tried.items() if (x > 0) == side] for side in (0, 1))
        low, high = max(short, default=-np.inf), min(spare, default=np.inf)
        step = tax - list(tried)[-2] if len(tried) > 1 else 0.0
        slope = (surplus - tried[list(tried)[-2]]) / step if step else slope
        known = max(slope, 0.2) if abs(step) > _TELLING else known
        if abs(surplus) < _FORESEEN or abs(high - low) < _FORESEEN:
            return Funding(tax, known)
        if step:
            wide = abs(step) > 0.02  # Over a shorter step, a few switches can tilt the slope.
            if not spare and ((wide and slope <= 0) or tax == _HIGHEST):
                break
            slope = max(slope, 0.01 if wide else 0.2)
        tax = float(np.clip(tax - np.clip(surplus / slope, -_STEP, _STEP), _LOWEST, _HIGHEST))
        tax = tax if low < tax < high else (low + high) / 2
        if tax in tried:
            break
    best = min(tried, key=lambda t: abs(tried[t]))
    raise SolverError(
        f"No flat tax can fund policy.assistance = {policy.assistance:g} with "
        f"policy.replacement_rate = {policy.replacement_rate:g}. The best tried, {best:.1%}, "
        f"misses by {abs(tried[best]):.1%} of net income. Set policy.balance = false to see "
        "the policy unfunded."
    )


def fund(surplus_at: Callable[[float], float], policy: Policy, guess: Funding | None) -> Funding:
    """Search from a `guess`. If that lies beyond the Laffer peak, from the policy's own tax."""
    if guess:
        with suppress(SolverError):
            return _search(surplus_at, guess, policy)
    return _search(surplus_at, Funding(policy.flat_tax), policy)
