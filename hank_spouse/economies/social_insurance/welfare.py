"""Money-metric welfare (eq. 29 and 30 of the paper), from the exact distribution.

The distribution does not remember when someone left education. So each age is discounted to the
mean entry of those of that sex who have entered by then, in place of each person's own.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import interpolate, optimize

from hank_spouse import PopulationSolution, SolverError
from hank_spouse.toolkit import Array

from . import labor, system
from .accounts import Accounts, Home
from .blocks import Rule, of_home
from .groups import GROUPS, Group
from .parameters import Parameters
from .persons import educations, entry_ages, for_all_options

_GIFTS = np.array([-0.6, -0.25, 0.0, 0.3, 1.2, 6.0])  # In each half-year, as shares of a floor.
_LOWEST_FLOOR, _USUAL_FLOOR = 1500.0, 3600.0


def _gifts(p: Parameters) -> Array:
    """What is taken away must leave those on the baseline's floor something to live on."""
    floor = np.clip(
        system.MONTHS * p.system.floor * p.baseline.assistance, _LOWEST_FLOOR, _USUAL_FLOOR
    )
    return _GIFTS * np.where(_GIFTS < 0, floor, _USUAL_FLOOR)


def outcomes(accounts: Accounts) -> dict[str, Rule]:
    """For each member: 1 - ρ times their utility with each gift, and that of a cut in the tax."""

    def enjoyed(k: int, gift: float, home: Home, consumption: Array) -> Any:
        role, acts = home.members[k].role, [x.act for x in home.members]
        needs = accounts.needs(home.age, role, acts[:: 1 - 2 * k], home.children)
        # In single precision this takes a quarter of the time, and errors of 1e-7 average out.
        ratio = np.add(
            consumption, gift * accounts.lump(home.age), out=np.empty(consumption.shape, np.float32)
        )
        np.maximum(ratio, 1.0, out=ratio)
        ratio *= np.asarray(1 / needs, np.float32)
        np.log(ratio, out=ratio)
        ratio *= 1 - accounts.sex(role).risk_aversion
        np.exp(ratio, out=ratio)
        return ratio * ~np.asarray(acts[k].student) if np.any(acts[k].student) else ratio

    def refund(k: int, home: Home, consumption: Array, net_income: Array) -> Any:
        return enjoyed(k, 0.0, home, consumption) / consumption * net_income

    rules, roles = {}, accounts.roles
    for k, role in enumerate(roles):
        for n, gift in enumerate(_gifts(accounts.p)):
            rules[f"gift_{role}_{n}"] = of_home(roles, partial(enjoyed, k, gift), "consumption")
        rules[f"refund_{role}"] = of_home(roles, partial(refund, k), "consumption", "net_income")
    return {name: for_all_options(rule) for name, rule in rules.items()}


def _discounts(p: Parameters, role: int) -> Array:
    """The weight of each of the blocks' ages in a person's life. Students' utility is 0."""
    own, weights, entered = labor.own_age(role, labor.ages())[:, None], 0.0, 1e-300
    levels = educations(p, role)
    for high, share in zip(levels.levels, levels.shares, strict=True):  # type: ignore[attr-defined]
        ages, shares = entry_ages(p, high > 0)
        weights += (own >= ages) * p.beta ** (own - ages) @ (share * shares)
        entered += (own >= ages) @ (share * shares)
    return np.asarray(weights / entered)


def _lifetime(p: Parameters, by_age: pd.DataFrame, group: Group, means: Any) -> float:
    """The discounted sum of a group's `means` by age, for each person of its sex."""
    return 2 * float(np.nansum(_discounts(p, group.role) * group.mass(by_age) * means))


def utilities(p: Parameters, solution: PopulationSolution) -> Array:
    """The lifetime utility that women and men get, whatever they expected of marriage."""
    flows, by_age, sums = solution.values["utility"], solution.by_age, np.zeros(2)
    for group in GROUPS.values():
        own = flows.xs((group.household, group.member), level=["household", "member"])
        sums[group.role] += _lifetime(p, by_age, group, own)
    return sums


class Yardstick:
    """Women's and men's lifetime utility in the baseline, as a function of extra money.

    The `solution` has the `outcomes`. Between their gifts, it interpolates the constant consumption
    that is as good, which is nearly a straight line.

    Attributes:
        refund: By sex, the utility of a flat tax that is lower by 1, to first order.
        durations: By sex, the discounted number of half-years in a life.
        consumption: The present value of a person's consumption.
    """

    def __init__(self, p: Parameters, solution: PopulationSolution) -> None:
        by_age, self._utilities, self._gifts = solution.by_age, utilities(p, solution), _gifts(p)
        self.refund, self.durations, spending = np.zeros((3, 2))
        self._curves = []
        for group in (x for x in GROUPS.values() if x.mass(by_age).any()):
            accounts, role, total = (
                Accounts(p, group.roles),
                group.role,
                partial(_lifetime, p, by_age, group),
            )
            periods = np.array([accounts.periods(x, role, accounts.beta) for x in by_age.index])
            adults = by_age[f"{group.member}_active"].where(
                labor.own_age(role, by_age.index) < labor.RETIREMENT, 1.0
            )
            half_year = by_age[f"{group.household}_consumption"] / by_age.index.map(accounts.lump)
            self.durations[role] += total(periods * adults)
            spending[role] += total(periods * half_year / len(group.roles))
            self.refund[role] += total(by_age[f"{group.household}_refund_{role}"])
            power = 1 - accounts.sex(role).risk_aversion
            names = [f"{group.household}_gift_{role}_{n}" for n in range(len(_GIFTS))]
            enjoyed = np.array([total(by_age[x]) for x in names])
            (usual,) = enjoyed[_GIFTS == 0]
            curve = interpolate.PchipInterpolator(self._gifts, (enjoyed / usual) ** (1 / power))
            self._curves.append((group, usual, power, curve))
        self.consumption = float(spending.mean())

    def _received(self, extra: Array) -> list[float]:
        """Consumption is public, so the married enjoy both sexes' `extra`."""
        return [extra[list(group.roles)].sum() for group, *_ in self._curves]

    def __call__(self, extra: Array) -> Array:
        sums = self._utilities.copy()
        for (group, usual, power, curve), gift in zip(
            self._curves, self._received(extra), strict=True
        ):
            sums[group.role] += usual * (max(curve(gift), 1e-9) ** power - 1) / power
        return sums

    def gain(self, other: Array) -> dict[str, float]:
        """The euros a person, over a life, that make the baseline as good as `other` utilities."""
        root = optimize.root(
            lambda x: self(100 * x) - other, np.zeros(2), options={"factor": 1, "eps": 1e-8}
        )
        (least, *_, most), gifts = self._gifts, self._received(100 * root.x)
        if np.abs(root.fun).max() > 1e-6 or min(gifts) < least or max(gifts) > most:
            raise SolverError(
                f"No sum of money from {least:,.0f} to {most:,.0f} euros a half-year makes the "
                "baseline as good, or as bad, as this policy."
            )
        lifetime = 100 * root.x * self.durations
        return {
            "gain": lifetime.mean(),
            "share": lifetime.mean() / self.consumption,
            "women": lifetime[0],
            "men": lifetime[1],
        }
