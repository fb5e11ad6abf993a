"""The shares π, s and q, from the data (Wu and Krueger 2019, appendix D.2.2)."""

import numpy as np

from ...numerics.compiled import Array
from ..waves import Averages, mean
from .coefficients import Shares
from .couples import Assumptions, Couples
from .forecast import Incomes, InLevels, InLogs


class Wealth:
    """Under any weights, each household's split of wealth into assets and two spouses' earnings."""

    def __init__(self, data: Couples, assumptions: Assumptions) -> None:
        self._data, self._assumptions = data, assumptions
        self._forecast = (
            InLogs(data, assumptions)
            if assumptions.forecast == "logs"
            else InLevels(data, assumptions)
        )
        growth, retired = (
            1 + assumptions.interest_rate,
            range(assumptions.last_working_age, assumptions.last_age),
        )
        at_last_working_age = sum(growth ** -(k + 1) for k in range(len(retired)))
        self._annuity = at_last_working_age * growth ** (data.age - assumptions.last_working_age)
        self._his, self._hers = data.earnings()
        self._total = self._his + self._hers
        self._net = (1 - assumptions.tax_level) * self._total ** (1 - assumptions.progressivity)
        wedge = self._total / ((1 - assumptions.progressivity) * self._net)
        q, previous = self._his / self._total, data.waves.previous
        spending = (np.exp(data.logs[x]) for x in ("c", "y1", "y2"))
        self._means = Averages([q, wedge, *spending])
        self._last_q = np.where(previous >= 0, q[previous], q)

    def __call__(self, weights: Array, within: Array) -> tuple[Shares, Array, Array]:
        """The shares; π; and mean spending and earnings at the margin, for `symmetric`.

        Means are under the weights `within`, and the forecast is fitted under `weights`.
        """
        assumptions = self._assumptions
        mean_q, wedge, consumption, his_mean, her_mean = self._means(within)
        unit = assumptions.unit or his_mean
        taxed = self._net * unit ** (assumptions.progressivity - 1)
        if assumptions.pension:
            taxed -= assumptions.payroll_tax / unit * self._total
        incomes = Incomes(taxed, self._his / unit, self._hers / unit)
        human, his_share = self._forecast(incomes, weights)
        total = human + assumptions.pension * self._annuity + 1e-12
        assets = np.maximum(self._data.assets / unit, -total / 2)
        pi = assets / (assets + total)
        pi = np.where(np.isfinite(pi), pi, mean(pi, within))
        q = np.where(np.isfinite(self._last_q), self._last_q, mean_q)
        spending = np.array(
            [consumption * wedge / unit**assumptions.progressivity, his_mean, her_mean]
        )
        return Shares((1 - pi) * human / total, his_share, q), pi, spending / unit
