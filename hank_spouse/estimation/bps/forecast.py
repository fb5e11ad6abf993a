"""Two forecasts of a couple's earnings, from which its human wealth and the share s follow."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ...numerics.compiled import Array
from ..regression import Kinds, Regressors, design, probit, solve_normal
from .couples import Assumptions, Couples

_DEGREE = 3
_REACH = 1 / 3  # Of the range of ages in the data: how far beyond it a cubic is followed.
_WIVES_COHORT = 5  # Years. In a narrower cohort there may be no wife who works.


class Incomes(NamedTuple):
    """By row: the couple's earnings after tax, and each spouse's before it."""

    net: Array
    husband: Array
    wife: Array


class HumanWealth(NamedTuple):
    """By row: the present value of earnings after tax, and the husband's share s of it."""

    value: Array
    husband_share: Array


def _columns(traits: sparse.csr_array) -> Iterator[Array]:
    """Each trait in turn, without the constant."""
    by_column = traits.tocsc()
    return (by_column[:, [k]].toarray()[:, 0] for k in range(1, traits.shape[1]))


class InLevels:
    """A forecast of earnings in levels (Wu and Krueger 2019, appendix D.2.2).

    This year's earnings are the couple's own. Later ones are a quartic in his age, plus a line for
    each trait of either spouse. Beyond the oldest age in the data, they stay at that age's.
    """

    def __init__(self, data: Couples, assumptions: Assumptions) -> None:
        traits = sparse.hstack([data.traits, data.wife_traits[:, 1:]], format="csr")
        self._working = data.age <= assumptions.last_working_age
        low, high = np.nanmin(data.age[self._working]), np.nanmax(data.age[self._working])
        ages = np.arange(low, assumptions.last_working_age + 1)
        powers = np.vander(2 * (ages.clip(low, high) - low) / max(high - low, 1) - 1, 5, True)
        place = (np.where(self._working, data.age, high) - low).astype(int)
        ahead = ages - ages[:, None]
        discount = (ahead > 0) * (1 + assumptions.interest_rate) ** -np.maximum(ahead, 0)
        self._kinds = Kinds(chain([place], _columns(traits)))
        place, traits = place[self._kinds.examples], traits[self._kinds.examples, 1:].toarray()
        self._now, self._ahead = (
            np.hstack([x, traits * x[:, :1], traits * x[:, 1:2]])
            for x in (powers[place], (discount @ powers)[place])
        )

    def __call__(self, incomes: Incomes, weights: Array) -> HumanWealth:
        now, kinds, weights = self._now, self._kinds, weights * self._working

        def present_value(y: Array) -> Array:
            gaps = np.flatnonzero(~np.isfinite(y))
            y, counted = y.copy(), weights.copy()
            y[gaps] = counted[gaps] = 0
            slopes = solve_normal(now.T * kinds.sums(counted) @ now, kinds.sums(counted * y) @ now)
            y[gaps] = (now @ slopes)[kinds.of_row[gaps]]
            return np.maximum(y + (self._ahead @ slopes)[kinds.of_row], 0)

        net, his, hers = map(present_value, incomes)
        return HumanWealth(net, his / (his + hers + 1e-12))


class _Profile:
    """One spouse's regressors: a cubic in age for each trait, and a level for each cohort.

    They have one row for each of the `kinds` of spouse. Forecasts are for `years` from now.
    """

    def __init__(self, age: Array, traits: sparse.csr_array, cohort: Array, years: Array) -> None:
        self.kinds = Kinds(chain([age, cohort], _columns(traits)))
        examples, half_range = self.kinds.examples, max(np.ptp(age), 1) / 2
        self._traits, self._cohorts = traits[examples], design([cohort], len(age))[examples]
        scaled = (age[examples] - age.min()) / half_range - 1
        cubics = [self._traits * scaled[:, None] ** power for power in range(_DEGREE + 1)]
        self.regressors = Regressors(sparse.hstack([*cubics, self._cohorts], format="csr"))
        edge = 1 + 2 * _REACH
        self._ages = (scaled + years[:, None] / half_range).clip(-edge, edge)

    def fitted(self, slopes: Array) -> Array:
        """On axes (year, kind)."""
        on_cubics, on_cohorts = np.split(slopes, [(_DEGREE + 1) * self._traits.shape[1]])
        cubic = (self._traits @ on_cubics.reshape(_DEGREE + 1, -1).T).T.copy()
        cubic[0] += self._cohorts @ on_cohorts
        values = np.zeros_like(self._ages)
        for coefficient in cubic[:0:-1]:
            values += coefficient
            values *= self._ages
        values += cubic[0]
        return values


class _LogIncome(NamedTuple):
    """A regression's slopes, and the range of log income in the data.

    No forecast leaves that range, although the cubic of a trait that few couples have might.
    """

    slopes: Array
    range: Array


def _regress(income: Array, kinds: Kinds, regressors: Regressors, weights: Array) -> _LogIncome:
    """Regress log income around its mean, so that a group without data gets the mean."""
    rows = np.flatnonzero(income > 0)
    logs, kind, count = np.log(income[rows]), kinds.of_row[rows], len(kinds.examples)
    totals, sums = (np.bincount(kind, x, count) for x in (weights[rows], weights[rows] * logs))
    level = sums.sum() / totals.sum()
    slopes = regressors.slopes(totals, sums - level * totals)
    slopes[0] += level
    return _LogIncome(slopes, np.array([logs.min(), logs.max()]))


class InLogs:
    """The authors' forecast: the exponential of fitted log earnings, from this year on.

    The couple's earnings depend on both spouses' profiles, and each spouse's on their own. s is
    the mean of his expected share of last year's earnings, weighted by each year's part of human
    wealth (appendix 1). Her expected earnings allow for the probit chance that she works.
    """

    def __init__(self, data: Couples, assumptions: Assumptions) -> None:
        self._working = data.age <= assumptions.last_working_age
        age = np.where(self._working, data.age, np.nanmax(data.age[self._working]))
        her_age = np.where(self._working & np.isfinite(data.wife_age), data.wife_age, age)
        her_cohort = np.ceil((data.waves.time - her_age) / _WIVES_COHORT)
        years = np.arange(-1, int(assumptions.last_working_age - age.min()) + 1)
        self._husband = husband = _Profile(age, data.traits, data.waves.time - age, years)
        self._wife = wife = _Profile(her_age, data.wife_traits, her_cohort, years)
        self._discounts = (1.0 + assumptions.interest_rate) ** -years[1:]
        # From the youngest, so that the couples who still work in any year come first.
        self._couples = Kinds([husband.kinds.of_row, wife.kinds.of_row], order=age)
        examples = self._couples.examples
        self._spouses = [x.kinds.of_row[examples] for x in (husband, wife)]
        self._still_working = np.searchsorted(
            age[examples], assumptions.last_working_age - years[1:], side="right"
        )
        both = [
            husband.regressors.matrix[self._spouses[0]],
            wife.regressors.matrix[self._spouses[1]],
        ]
        self._both = Regressors(sparse.hstack(both, format="csr"))
        self._choices = Kinds([wife.kinds.of_row, data.works])
        examples = self._choices.examples
        self._works = data.works[examples]
        self._of_choices = Regressors(wife.regressors.matrix[wife.kinds.of_row[examples]])

    def _last_pay(self, incomes: Incomes, weights: Array) -> list[Array]:
        """His and her expected earnings in the year before each year, on axes (year, kind)."""
        pay = []
        for income, spouse in ((incomes.husband, self._husband), (incomes.wife, self._wife)):
            slopes, bounds = _regress(income, spouse.kinds, spouse.regressors, weights)
            pay.append(np.exp(spouse.fitted(slopes)[:-1].clip(*bounds)))
        slopes = probit(self._works, self._of_choices, self._choices.sums(weights))
        return [pay[0], pay[1] * special.ndtr(self._wife.fitted(slopes)[:-1])]

    def __call__(self, incomes: Incomes, weights: Array) -> HumanWealth:
        weights = weights * self._working
        slopes, bounds = _regress(incomes.net, self._couples, self._both, weights)
        on_his, on_hers = np.split(slopes, [self._husband.regressors.matrix.shape[1]])
        his_part, her_part = self._husband.fitted(on_his)[1:], self._wife.fitted(on_hers)[1:]
        his_pay, her_pay = self._last_pay(incomes, weights)
        value, his_value = np.zeros((2, len(self._couples.examples)))
        for year, count in enumerate(self._still_working):
            him, her = (kind[:count] for kind in self._spouses)
            net = np.exp((his_part[year][him] + her_part[year][her]).clip(*bounds))
            net *= self._discounts[year]
            his = his_pay[year][him]
            value[:count] += net
            his_value[:count] += net * his / (his + her_pay[year][her])
        return HumanWealth(value[self._couples.of_row], (his_value / value)[self._couples.of_row])
