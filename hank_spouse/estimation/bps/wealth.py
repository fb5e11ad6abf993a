"""The shares π, s and q, from the data (Wu and Krueger 2019, appendix D.2.2)."""

import numpy as np

from ...numerics.compiled import Array
from ..waves import mean, solve_normal
from .coefficients import Shares
from .couples import Assumptions, Couples


class Wealth:
    """Expected earnings are a quartic in age, plus a line for each trait.

    Beyond the oldest age in the data, they stay at that age's.
    """

    def __init__(self, data: Couples, given: Assumptions) -> None:
        self._data, self._given = data, given
        self._working = data.age <= given.last_working_age
        low, high = np.nanmin(data.age[self._working]), np.nanmax(data.age[self._working])

        def powers(age: Array) -> Array:
            return np.vander(2 * (age.clip(low, high) - low) / max(high - low, 1) - 1, 5, True)

        self._place = (np.where(self._working, data.age, high) - low).astype(int)
        ages = np.arange(low, given.last_working_age + 1)
        ahead = ages - ages[:, None]
        discount = (ahead > 0) * (1 + given.interest_rate) ** -np.maximum(ahead, 0)
        self._now, self._ahead = powers(ages)[self._place], (discount @ powers(ages))[self._place]
        retired = np.arange(given.last_working_age + 1, given.last_age + 1) - ages[:, None]
        self._annuity = ((1 + given.interest_rate) ** -retired).sum(axis=1)[self._place]

    def _regressors(self, powers: Array) -> Array:
        traits = self._data.traits[:, 1:].toarray()
        return np.hstack([powers, traits * powers[:, :1], traits * powers[:, 1:2]])

    def _present_values(self, incomes: list[Array], weights: Array) -> list[Array]:
        now, ahead, found = self._regressors(self._now), self._regressors(self._ahead), []
        for y in incomes:
            left = now.T * (weights * self._working * np.isfinite(y))
            slopes = solve_normal(left @ now, left @ np.nan_to_num(y))
            found.append(np.maximum(np.where(np.isfinite(y), y, now @ slopes) + ahead @ slopes, 0))
        return found

    def __call__(self, weights: Array, sample: Array) -> tuple[Shares, Array, Array]:
        """The shares; π; and mean spending and earnings at the margin, for `symmetric`."""
        data, given, within = self._data, self._given, weights * sample
        unit = given.unit or mean(data.earnings()[0], within)
        his, hers = (y / unit for y in data.earnings())
        net = (1 - given.tax_level) * (his + hers) ** (1 - given.progressivity)
        taxed = net - bool(given.pension) * given.payroll_tax * (his + hers)
        human, *each = self._present_values([taxed, his, hers], weights)
        total = human + given.pension * self._annuity + 1e-12
        assets = np.maximum(data.assets / unit, -total / 2)
        pi, q = assets / (assets + total), his / (his + hers)
        pi = np.where(np.isfinite(pi), pi, mean(pi, within))
        q = np.where(np.isfinite(q), q, mean(q, within))
        q = np.where(data.waves.previous >= 0, q[data.waves.previous], q)
        wedge = mean((his + hers) / ((1 - given.progressivity) * net), within)
        spending = [mean(np.exp(data.logs[x]), within) / unit for x in ("c", "y1", "y2")]
        shares = Shares((1 - pi) * human / total, each[0] / (sum(each) + 1e-12), q)
        return shares, pi, np.array(spending) * [wedge, 1, 1]
