"""A household's budget and its members' tastes (eq. 2, 3, 12 and 15), and its old age.

One last period stands for the whole of old age, in which people live on pensions and on the annuity
value of their wealth (eq. 16, 20 and 21). What they consume in it is the present value of all that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from . import labor, system
from .careers import Act, Acts
from .children import NEEDS
from .labor import RETIRED
from .parameters import Parameters, Sex
from .system import Amount

_SHED = 1e-3  # What shed wealth is still worth. At 0, the Euler equation would have no solution.
_CAREFREE = 1e-12  # Students' needs, with which their utility is 0 whatever their pocket money.
POCKET_MONEY = 1e-3


class Member(NamedTuple):
    """One spouse in many households. The arrays broadcast against each other."""

    role: int
    act: Act | Acts
    earnings: Any
    education: Any
    career: Any
    luck: Any


class Home(NamedTuple):
    """Households at the blocks' `age`. `children` are the codes of their children's ages."""

    age: float
    members: Sequence[Member]
    children: Any

    @property
    def independent(self) -> Any:
        """Whether every member has left education. Until then, no tax or benefit applies."""
        return np.equal(sum(x.act.student for x in self.members), 0)

    @property
    def pay(self) -> list[Amount]:
        """Each member's earnings from work."""
        return [x.earnings * (x.act.hours > 0) for x in self.members]


class Benefits(NamedTuple):
    """The inputs of the blocks that set the level of benefits."""

    assistance: float
    replacement_rate: float
    parents_premium: float


@dataclass(frozen=True)
class Accounts:
    """The budgets and tastes of the households in which these `roles` live."""

    p: Parameters
    roles: tuple[int, ...]

    @property
    def r(self) -> float:
        return (1 + self.p.interest_rate) ** 0.5 - 1

    @property
    def beta(self) -> float:
        return self.p.beta**0.5

    @property
    def old_age(self) -> float:
        """The blocks' age at which the last choice has been made."""
        return labor.RETIREMENT - labor.LEAD * self.roles[0]

    def sex(self, role: int) -> Sex:
        return (self.p.women, self.p.men)[role]

    def periods(self, age: float, role: int, discount: float) -> float:
        """The discounted number of a member's half-years for which the period at `age` stands."""
        if age < self.old_age:
            return 1.0
        years = self.sex(role).life_expectancy - labor.own_age(role, self.old_age)
        return float(np.sum(discount ** np.arange(round(2 * years) + 1)))

    def lump(self, age: float) -> float:
        """The consumption at `age`, for each euro that is consumed in a half-year."""
        return self.periods(age, self.roles[0], 1 / (1 + self.r))

    def wage(self, age: float, role: int, education: Any, career: Any, luck: Any) -> Amount:
        years = career * labor.most_experience(labor.own_age(role, age))
        return labor.wage(self.sex(role).wage, education, years, luck)

    def pensions(self, home: Home) -> Amount:
        total: Amount = 0.0
        for role, act, _, education, career, _ in home.members:
            if np.any(retired := act.work == RETIRED):
                rule = self.sex(role).wage
                years = career * labor.most_experience(labor.own_age(role, home.age))
                mean_wage = labor.wage(rule, education, years / 2, labor.lucky_share(rule))
                total = total + retired * system.pension(years, mean_wage, self.p.system)
        return total

    def contributions(self, home: Home) -> Amount:
        """Those of the members. Their employers pay as much again."""
        return sum(system.contributions(x, self.p.system) for x in home.pay)

    def child_care(self, home: Home) -> Amount:
        away = reduce(np.minimum, (x.act.hours for x in home.members))
        young = NEEDS.infants[home.children], NEEDS.toddlers[home.children]
        return system.child_care(away, *young, self.p.system)

    def _transfers(self, home: Home, benefits: Benefits) -> Amount:
        """Child benefit and unemployment insurance."""
        rules, number = self.p.system, NEEDS.number[home.children]
        total = system.MONTHS * rules.child_benefit * number
        rate = benefits.replacement_rate * (1 + benefits.parents_premium * (number > 0))
        for role, act, _, *traits in home.members:
            for hours in set(np.ravel(act.replaced).tolist()) - {0}:
                pay = system.WEEKS * hours * self.wage(home.age, role, *traits)
                benefit = system.unemployment_insurance(pay, rate, rules)
                total = total + benefit * (act.replaced == hours)
        return total

    def _top_up(self, home: Home, income: Amount, generosity: float) -> Amount:
        scale = NEEDS.scale[len(self.roles) - 1][home.children]
        return system.assistance(income, scale, generosity, self.p.system)

    def assistance(self, home: Home, benefits: Benefits) -> Amount:
        """What those get who pass the asset test, before old age."""
        if home.age >= self.old_age:
            return 0.0
        income = sum(x.earnings for x in home.members) + self._transfers(home, benefits)
        extra = self._top_up(home, income + self.pensions(home), benefits.assistance)
        return extra * home.independent

    def retired(self, home: Home, assets: Amount, generosity: float) -> tuple[Amount, Amount]:
        """Consumption in each half-year of old age, and what the government pays of it.

        Wealth that would fail the asset test may be shed.
        """
        rules, pensions = self.p.system, self.pensions(home)
        annuity, extra = (
            (1 + self.r) / self.lump(home.age),
            self._top_up(home, pensions, generosity),
        )
        shed = np.maximum(assets - rules.asset_limit, 0) * rules.retirement_asset_test
        claimed, unaided = extra + annuity * (assets - (1 - _SHED) * shed), annuity * assets
        return pensions + np.maximum(claimed, unaided), pensions + extra * (claimed > unaided)

    def taxes(self, home: Home, assets: Amount, benefits: Benefits, flat_tax: float) -> Amount:
        """All that parts earnings and interest from spending and saving, apart from assistance."""
        rules, interest = self.p.system, self.r * assets
        if home.age >= self.old_age:
            consumption = self.retired(home, assets, benefits.assistance)[0]
            return assets + interest - self.lump(home.age) * consumption
        pay, liable = home.pay, home.independent
        earned, taxable = sum(pay), sum(system.taxable_earnings(x, rules) for x in pay)
        net = earned - self.contributions(home) + self._transfers(home, benefits)
        fixed = earned - (1 - flat_tax) * net - self.pensions(home) + self.child_care(home)
        taxes = system.income_tax(taxable, interest, len(self.roles), rules, flat_tax, fixed)
        return taxes if np.all(liable) else taxes * liable

    def net_income(self, home: Home, assets: Amount, taxes: Amount, flat_tax: float) -> Amount:
        """The base of the flat tax."""
        if home.age >= self.old_age:
            return 0.0
        untaxed = self.pensions(home) - self.child_care(home)
        return (sum(home.pay) - untaxed - taxes + self.r * assets) * (1 / (1 - flat_tax))

    def revenue(
        self, home: Home, assets: Amount, taxes: Amount, claimed: Amount, generosity: float
    ) -> Amount:
        """Taxes and contributions less benefits. In old age they are summed undiscounted."""
        if home.age >= self.old_age:
            periods = self.periods(home.age, self.roles[0], 1.0)
            return -periods * self.retired(home, assets, generosity)[1]
        return taxes - claimed + (self.contributions(home) - self.child_care(home))

    def needs(self, age: float, role: int, acts: Sequence[Act | Acts], children: Any) -> Amount:
        """The consumption that counts as 1 in a member's utility. `acts` start with their own."""
        (own, *spouse), sex, married = acts, self.sex(role), len(acts) - 1
        old, young = (
            labor.own_age(role, age) >= 50,
            (NEEDS.infant[children], NEEDS.toddler[children]),
        )
        logs: Amount = 0.0
        if married:
            together = self.p.couples.complementarity * (1 - spouse[0].hours / system.FULL_TIME)
            logs = together * (own.hours == 0)
        for work in (labor.FULL, labor.PART)[: 2 - role]:
            x = getattr(sex, labor.OPTIONS[work])
            taste = x.infant * young[0] + x.toddler * young[1] + x.intercept
            logs = np.where(
                own.work == work, taste + old * (x.over_50 + married * x.married_over_50), logs
            )
        lasting = self.periods(age, role, self.beta) ** (1 / (sex.risk_aversion - 1))
        unit = self.p.consumption_unit * self.lump(age) * lasting
        return np.where(
            own.student, _CAREFREE, unit * NEEDS.scale[married][children] * np.exp(-logs)
        )
