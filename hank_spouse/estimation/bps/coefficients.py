"""From Frisch elasticities to the transmission of wage shocks (appendices 1 and 5)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Array, kernel

VARIABLES, SHOCKS = ("c", "y1", "y2"), ("u1", "u2", "v1", "v2")
OWN, CROSS = ("eta_c_p", "eta_h1_w1", "eta_h2_w2"), ("eta_c_w1", "eta_c_w2", "eta_h1_w2")
NAMES = [f"eta_{x}_{price}" for x in ("c", "h1", "h2") for price in ("p", "w1", "w2")]
# Each κ is a ratio of sums of six terms. These are their powers of the three `Shares`.
POWERS = np.array([[0, 0, 0], [0, 0, 1], [1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]])
_SIGNS = np.array([[-1, 1, 1], [1, 1, 1], [1, 1, 1]])
# The effects of (λ, w1, w2, total earnings) on (w1, w2, c, y1, y2) if no one responds.
_MECHANICAL = np.eye(4)[[1, 2, 0, 1, 2]] * np.array([[1], [1], [0], [1], [1]])
# The weights of (c, y1, y2) in the terms 1 and q of total earnings, and then in the terms 1, 1 - π
# and (1 - π) s of the lifetime budget.
_EQUATIONS = np.array([[0, 0, 1], [0, 1, -1], [1, 0, 0], [0, 0, -1], [0, -1, 1]], complex)


class Shares(NamedTuple):
    """By household: the `exposed` share of wealth, 1 - π, and the husband's shares s and q."""

    exposed: Array
    human_wealth: Array
    earnings: Array

    def at(self, rows: Array) -> "Shares":
        return Shares(*(x[rows] for x in self))

    def terms(self) -> Array:
        """The products of `POWERS`, on axes (term, household)."""
        exposed, s, q = self
        his = exposed * s
        return np.array([np.ones(len(q)), q, exposed, exposed * q, his, his * q])


class Ratio(NamedTuple):
    """Responses to one kind of shock, as coefficients on the first few of `Shares.terms`.

    Attributes:
        numerator: On axes (case, series, spouse, term). The series are w1, w2, c, y1 and y2.
        denominator: On axes (case, term).
    """

    numerator: Array
    denominator: Array


def symmetric(free: Mapping[str, float], spending: Array) -> Array:
    """The nine elasticities, given consumption and each one's earnings at the marginal tax rate.

    Rows are (c, h1, h2) and columns (p, w1, w2). As in the paper, η_c,p is positive.
    """
    eta = np.array([free.get(name, 0.0) for name in NAMES]).reshape(3, 3)
    eta[1:, 0] = -eta[0, 1:] * spending[0] / spending[1:]
    eta[2, 1] = eta[1, 2] * spending[1] / spending[2]
    return eta


def signed(eta: Array) -> Array:
    """The elasticities with η_c,p negative, as the derivative of consumption in its price is."""
    return eta * _SIGNS


def substitution_eigenvalues(eta: Array, spending: Array) -> Array:
    """Those of eq. A5.1, in shares of spending. Utility is concave if all are negative."""
    return np.linalg.eigvalsh((spending * [1, -1, -1] / spending.sum())[:, None] * signed(eta))


@kernel
def _solve(effects: Array, equations: Array, transitory: Ratio, permanent: Ratio) -> None:
    """Cramer's rule. Both inputs have the causes (λ, w1, w2, total earnings) on their last axis."""
    for case, a, b in np.ndindex(len(effects), 2, 3):
        earnings, budget, term = equations[case, a], equations[case, 2 + b], 2 * b + a
        determinant = earnings[0] * budget[3] - earnings[3] * budget[0]
        transitory.denominator[case, a] = earnings[3]
        permanent.denominator[case, term] = determinant
        for wage in (1, 2):
            wealth = earnings[3] * budget[wage] - earnings[wage] * budget[3]
            total = earnings[wage] * budget[0] - earnings[0] * budget[wage]
            for series, effect in enumerate(effects[case]):
                transitory.numerator[case, series, wage - 1, a] = (
                    effect[wage] * earnings[3] - effect[3] * earnings[wage]
                )
                permanent.numerator[case, series, wage - 1, term] = (
                    effect[wage] * determinant + effect[0] * wealth + effect[3] * total
                )


def ratios(eta: Array, progressivity: float, outside: Array) -> tuple[Ratio, Ratio]:
    """The responses to transitory and to permanent shocks, as complex numbers.

    `eta` and `outside`, which is β, have cases on axis 0. Total earnings move the marginal tax rate
    (eq. A1.5), and after a permanent shock λ moves until the lifetime budget holds again
    (eq. A1.12). Both equations are linear in terms of the shares.
    """
    cases = len(eta)
    prices = np.array([[1, 0, 0, 0], [1, 1, 0, -progressivity], [1, 0, 1, -progressivity]], complex)
    effects = np.empty((cases, *_MECHANICAL.shape), complex)
    effects[:] = _MECHANICAL
    effects[:, 2:] += signed(eta) @ prices
    equations = _EQUATIONS @ effects[:, 2:]
    equations[:, 0, 3] -= 1  # The spouses' earnings add up to the total.
    equations[:, 3:] *= (1 - progressivity) * (1 - outside[:, None, None])
    transitory, permanent = (
        Ratio(np.empty((cases, 5, 2, terms), complex), np.empty((cases, terms), complex))
        for terms in (2, len(POWERS))
    )
    _solve(effects, equations, transitory, permanent)
    return transitory, permanent


def transmission(
    eta: Array, shares: Shares, progressivity: float, outside: float, weights: Array
) -> Array:
    """The sum of households' κ under `weights`, on axes (variable, shock). `outside` is β."""
    all_terms, sums = shares.terms(), []
    for responses in ratios(eta[None], progressivity, np.array([outside])):
        numerator, denominator = (x[0].real.copy() for x in responses)
        terms = all_terms[: len(denominator)]
        sums.append(numerator[2:] @ (terms @ (weights / (denominator @ terms))))
    return np.hstack(sums)
