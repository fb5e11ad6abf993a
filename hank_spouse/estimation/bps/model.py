"""The model's moments of consumption and earnings, with their derivatives in the elasticities.

A household's response to a shock is m'z / d'z, where z holds the terms of its shares and only m and
d depend on the elasticities. The mean product of two responses, and its derivatives, therefore
need nothing of the households but the weighted sums of z ⊗ z ⊗ z / (d'z)³. Its entries are
products of the three shares, each to a power of at most 3.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Array, inlined, kernel
from . import coefficients as closed
from .coefficients import Ratio, Shares
from .growth import FIRST, LAGGED, OF_WAGES, SECOND

_SERIES, _LAGGED = (x[len(OF_WAGES) :] for x in (np.column_stack([FIRST, SECOND]), LAGGED))
_COVARIANCE = [0, 2, 2, 1]  # From (var, var, cov) to the flat covariance matrix of two spouses.
_STEP = 1e-30  # An imaginary step of this size gives derivatives that are exact to rounding.
# A product of terms has the sum of their places in a flat table of powers from 0 to 3.
_PLACES = closed.POWERS @ [16, 4, 1]


class Households(NamedTuple):
    """Those over whom the model's moments are averaged.

    Attributes:
        shares, weights, cell: By household.
        seen: On axes (moment of `OTHERS`, cell), 1 where a cell counts in a moment.
        variances: On axes (variance, cell). They are (var, var, cov) of u, and then of v.
    """

    shares: Shares
    weights: Array
    cell: Array
    seen: Array
    variances: Array


@inlined
def _add_powers(sums: Array, first: int, weight: float, q: float) -> None:
    sums[first] += weight
    sums[first + 1] += weight * q
    sums[first + 2] += weight * (q * q)
    sums[first + 3] += weight * (q * q * q)


@kernel
def _sum_powers(shares: Shares, weights: Array, cell: Array, divisor: Array, sums: Array) -> None:
    """Add (1 - π)^i s^j q^k / divisor³ to `sums`, on axes (cell, place). No term has j > i.

    Where `sums` has only four places, i and j are 0.
    """
    exposed, s, q = shares
    for row in range(len(weights)):
        of_cell, weight = sums[cell[row]], weights[row] / divisor[row] ** 3
        row_exposed, row_s, row_q = exposed[row], s[row], q[row]
        _add_powers(of_cell, 0, weight, row_q)
        if len(of_cell) > 4:
            # Loops of a fixed length are unrolled.
            for i in range(1, 4):
                weight *= row_exposed
                with_s = weight
                for j in range(4):
                    if j <= i:
                        _add_powers(of_cell, 16 * i + 4 * j, with_s, row_q)
                        with_s *= row_s


@kernel
def _add_moments(sums: Array, moments: Array, stepped: Ratio, slopes: Array, table: Array) -> None:
    """Add to some `moments` of `table`, whose columns are the value and then its derivatives.

    `sums` has axes (one of `moments`, spouse, spouse, place). `slopes` is scratch space for one
    moment's derivatives in the coefficients of x, of y and of the denominator.
    """
    numerator, denominator = stepped
    terms, on_x, on_y, on_denominator = denominator.shape[1], slopes[:2], slopes[2:4], slopes[4]
    for place, moment in enumerate(moments):
        x, y = numerator[:, _SERIES[moment, 0]], numerator[:, _SERIES[moment, 1]]
        slopes[:] = 0
        for i, j, a, b in np.ndindex(2, 2, terms, terms):
            of_x, of_y, square = x[0, i, a].real, y[0, j, b].real, 0.0
            for c in range(terms):
                cube = sums[place, i, j, _PLACES[a] + _PLACES[b] + _PLACES[c]]
                square += cube * denominator[0, c].real
                on_denominator[c] -= 2 * of_x * of_y * cube
            table[moment, 0] += of_x * of_y * square
            on_x[i, a] += square * of_y
            on_y[j, b] += square * of_x
        for parameter, a in np.ndindex(len(denominator), terms):
            change = on_denominator[a] * denominator[parameter, a].imag
            for i in range(2):
                change += on_x[i, a] * x[parameter, i, a].imag
                change += on_y[i, a] * y[parameter, i, a].imag
            table[moment, 1 + parameter] += change / _STEP


class _Shocks:
    """The part of the moments that is due to one kind of shock.

    Its responses have the given `terms`. It adds to each moment `times` its covariance, which by
    cell is the (var, var, cov) of `variances`.
    """

    def __init__(
        self, households: Households, terms: Array, variances: Array, times: Array
    ) -> None:
        self._households, self._terms, self._moments = households, terms, np.flatnonzero(times)
        seen, cells = households.seen[self._moments], households.seen.shape[1]
        self._by_cell = np.empty((cells, 3 * _PLACES[len(terms) - 1] + 1))
        self._slopes = np.empty((5, len(terms)))
        totals = seen @ np.bincount(households.cell, households.weights, cells)
        counted = (times[self._moments] / totals)[:, None] * seen
        self._covariances = (counted[:, None] * variances[_COVARIANCE]).reshape(-1, cells)

    def add(self, stepped: Ratio, table: Array) -> None:
        """`stepped` has the responses after an imaginary step in each parameter, on axis 0."""
        shares, weights, cell, *_ = self._households
        divisor = stepped.denominator[0].real.copy() @ self._terms
        self._by_cell.fill(0)
        _sum_powers(shares, weights, cell, divisor, self._by_cell)
        sums = (self._covariances @ self._by_cell).reshape(len(self._moments), 2, 2, -1)
        _add_moments(sums, self._moments, stepped, self._slopes, table)


class Model:
    """The moments `OTHERS`, as a function of the free elasticities and `beta` among `names`.

    Waves are `step` years apart, and `spending` is as for `symmetric`.
    """

    def __init__(
        self,
        households: Households,
        names: Sequence[str],
        *,
        spending: Array,
        progressivity: float,
        step: int,
    ) -> None:
        terms, variances = households.shares.terms(), households.variances
        self._shocks = (
            _Shocks(households, terms[:2], variances[:3], np.where(_LAGGED, -1, 2)),
            _Shocks(households, terms, variances[3:], np.where(_LAGGED, 0, step)),
        )
        self._to_eta = np.array([closed.symmetric({x: 1.0}, spending).ravel() for x in names])
        self._to_outside = np.array([float(x == "beta") for x in names])
        self._progressivity, self._steps = progressivity, 1j * _STEP * np.eye(len(names))
        self._last: tuple[bytes, Array] | None = None

    def _evaluate(self, free: Array) -> Array:
        # An optimiser asks for the Jacobian at the point whose moments it has just seen.
        if self._last is None or self._last[0] != free.tobytes():
            stepped = free + self._steps
            eta, outside = (stepped @ self._to_eta).reshape(-1, 3, 3), stepped @ self._to_outside
            table = np.zeros((len(_LAGGED), 1 + len(free)))
            ratios = closed.ratios(eta, self._progressivity, outside)
            for shocks, responses in zip(self._shocks, ratios, strict=True):
                shocks.add(responses, table)
            self._last = free.tobytes(), table
        return self._last[1]

    def moments(self, free: Array) -> Array:
        return self._evaluate(free)[:, 0]

    def jacobian(self, free: Array) -> Array:
        """On axes (moment, parameter)."""
        return self._evaluate(free)[:, 1:]
