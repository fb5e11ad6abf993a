"""CRRA utility, u(c) = c^(1-γ) / (1 - γ), with γ = 1 as the logarithm.

Near γ = 1 the power has 1 subtracted, which keeps u small. Elsewhere that constant would swamp
the power when money comes in small units.
"""

import math

import numpy as np

from ..compiled import Array, inlined, kernel
from ..elementary import exp, log

NEAR_LOG = 0.01


def subtracted(gamma: float) -> float:
    """What is subtracted from the power in u."""
    return 1.0 * (abs(gamma - 1) < NEAR_LOG)


@inlined
def _power(x: float, exponent: float) -> float:
    return exp(min(max(exponent * log(x), -700.0), 700.0))


@kernel
def evaluate(consumption: Array, gamma: float, utility: Array, marginal: Array) -> None:
    """Fill `utility` and `marginal` at each consumption."""
    if gamma == 1:
        for i in range(len(consumption)):
            utility[i] = log(consumption[i])
            marginal[i] = 1 / consumption[i]
    elif gamma == 2:
        for i in range(len(consumption)):
            utility[i] = inverse = -1 / consumption[i]
            marginal[i] = inverse * inverse
    elif abs(gamma - 1) < NEAR_LOG:
        for i in range(len(consumption)):
            utility[i] = math.expm1((1 - gamma) * math.log(consumption[i])) / (1 - gamma)
            marginal[i] = consumption[i] ** -gamma
    else:
        for i in range(len(consumption)):
            marginal[i] = _power(consumption[i], -gamma)
            utility[i] = marginal[i] * consumption[i] / (1 - gamma)


@kernel
def invert_marginal(marginal: Array, gamma: float, consumption: Array) -> None:
    """Fill `consumption` so that u'(c) = `marginal`."""
    if gamma == 1:
        for i in range(len(marginal)):
            consumption[i] = 1 / marginal[i]
    elif gamma == 2:
        for i in range(len(marginal)):
            consumption[i] = 1 / math.sqrt(marginal[i])
    else:
        for i in range(len(marginal)):
            consumption[i] = _power(marginal[i], -1 / gamma)


@kernel
def indifferent_consumption(extra: float, gain: float, gamma: float) -> float:
    """The c at which consuming `extra` more is worth `gain`: u(c + extra) - u(c) = gain."""
    gain = max(gain, 1e-100)
    if gamma == 1:
        return extra / math.expm1(gain)
    if gain == math.inf or (gamma < 1 and extra ** (1 - gamma) / (1 - gamma) <= gain):
        return 0.0
    # The log of the left side is concave in log c, so after the first step Newton's method
    # falls towards the root. At `highest`, marginal utility equals the mean gain.
    highest = min((gain / extra) ** (-1 / gamma), 1e100)
    c = highest - extra / 2 if highest > extra else highest
    for _ in range(60):
        growth = math.log1p(extra / c)
        scaled = math.expm1((1 - gamma) * growth) / (1 - gamma)
        error = math.log(scaled / gain) + (1 - gamma) * math.log(c)
        step = -error * scaled / math.expm1(-gamma * growth)
        c = min(c * math.exp(step), highest)
        if abs(step) < 1e-8 or c < 1e-100:
            break
    return c


def utility_and_marginal(consumption: Array, gamma: float) -> tuple[Array, Array]:
    """u(c) and u'(c), for an array of any shape."""
    utility, marginal = np.empty(consumption.shape), np.empty(consumption.shape)
    evaluate(consumption.ravel(), gamma, utility.ravel(), marginal.ravel())
    return utility, marginal
