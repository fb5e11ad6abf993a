"""What the Frisch elasticities imply: Marshallian ones, and the substitution matrix."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.compiled import Array
from .coefficients import Shares, signed, transmission

QUANTITIES, WAGES = ("c", "h1", "h2"), ("w1", "w2")
GOODS, PRICES = ("c", "l1", "l2"), ("p", "w1", "w2")
EIGENVALUES = ("eigenvalue.1", "eigenvalue.2", "eigenvalue.3")
_OWN_WAGE = np.eye(3, 2, -1)  # Earnings move one for one more than hours with their own wage.
_TRIED = np.linspace(0, 1, 41)  # The values of η_c,p and of β in the appendix's Figure 1.


class Means(NamedTuple):
    """Consumption, and each spouse's earnings and hours when at work, in the file's units."""

    c: float
    y1: float
    y2: float
    h1: float
    h2: float


class Responses(NamedTuple):
    """An estimated model: Frisch elasticities, the tax's μ, outside insurance β, and households.

    `weights` sum to 1 over the households of `shares`.
    """

    eta: Array
    progressivity: float
    outside: float
    shares: Shares
    weights: Array

    def transmission(self) -> Array:
        """The mean κ, on axes (variable, shock)."""
        return transmission(self.eta, self.shares, self.progressivity, self.outside, self.weights)

    def marshallian(self, *, after_tax: bool) -> Array:
        """Mean elasticities of `QUANTITIES` to permanent changes in the two `WAGES`.

        A wage after tax is net of the marginal rate. Households respond to it as they would to a
        gross wage under a flat tax, at the same π and s (appendix 1).
        """
        model = self._replace(progressivity=0.0) if after_tax else self
        return model.transmission()[:, 2:] - _OWN_WAGE

    def thinned(self, most: int) -> "Responses":
        """The same responses, for a random sample of at most `most` households."""
        rows = np.random.default_rng(0).permutation(np.flatnonzero(self.weights))[:most]
        shares, weights = self.shares.at(rows), self.weights[rows]
        return self._replace(shares=shares, weights=weights / weights.sum())


def marshallian(model: Responses) -> dict[str, float]:
    """By names such as `before_tax.h2.w1`."""
    names = map(".".join, product(("before_tax", "after_tax"), QUANTITIES, WAGES))
    tables = [model.marshallian(after_tax=after_tax) for after_tax in (False, True)]
    return dict(zip(names, np.ravel(tables), strict=True))


def substitution(eta: Array, means: Means) -> dict[str, float]:
    """The matrix of eq. A5.1 by names such as `l1.w2`, and its rising `EIGENVALUES`.

    It has the derivatives of consumption and of each spouse's leisure in their prices, at a fixed
    marginal utility of wealth. As in the appendix, wages are before tax. That scales two columns
    of a symmetric matrix by one less the marginal tax rate, so the eigenvalues stay real and keep
    their signs: utility is concave if all are negative. Without mean hours, there is no matrix.
    """
    if not np.isfinite(means).all():
        return {}
    prices = [1, means.y1 / means.h1, means.y2 / means.h2]
    matrix = signed(eta) * np.array([[means.c], [-means.h1], [-means.h2]]) / prices + 0.0
    cells = dict(zip(map(".".join, product(GOODS, PRICES)), matrix.ravel(), strict=True))
    return cells | dict(zip(EIGENVALUES, np.sort(np.linalg.eigvals(matrix).real), strict=True))


def identification(model: Responses) -> pd.DataFrame:
    """The appendix's Figure 1: responses to his permanent shock, as η_c,p or β alone changes."""
    rows = {}
    for value in _TRIED:
        eta = model.eta.copy()
        eta[0, 0] = value
        rows["eta_c_p", value] = model._replace(eta=eta).marshallian(after_tax=False)[:2, 0]
        rows["beta", value] = model._replace(outside=value).marshallian(after_tax=False)[:2, 0]
    index = pd.MultiIndex.from_tuples(rows, names=["parameter", "value"])
    return pd.DataFrame(list(rows.values()), index, ["consumption", "husband_hours"]).sort_index()
