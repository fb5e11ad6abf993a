"""The DAG: the population, and a government whose flat tax has one target. Prices are constants."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hank_spouse import LifeCycle, Population
from hank_spouse.toolkit import Array, Series

from sequence_jacobian import simple

from . import families, labor, persons
from .accounts import Accounts, Benefits, Home, Member
from .careers import acts
from .parameters import Parameters
from .persons import NAMES, asking, for_all_options

INPUTS = ["flat_tax", "assistance", "replacement_rate", "parents_premium", "extra_periods"]
HOUSEHOLDS = {(0,): "single_women", (1,): "single_men", (0, 1): "couples"}
_TRAITS = ("option", "income", "education", "career", "luck")
_USUAL_WEALTH = 75_000.0  # Of one adult. It only places the points of the grid.
Rule = Callable[..., Any]


def of_home(roles: tuple[int, ...], function: Rule, *others: str) -> Rule:
    """A household's rule, from a `function` of a `Home` and of some `others` that it asks for."""
    own = [f"{name}_{x}" for name in NAMES[roles] for x in _TRAITS]
    family, width = [f"{NAMES[roles][0]}_children"] * (0 in roles), len(_TRAITS)

    def rule(age: float, *rest: Any) -> Any:
        members = [
            Member(role, acts(rest[k * width]), *rest[k * width + 1 : (k + 1) * width])
            for k, role in enumerate(roles)
        ]
        home = Home(age, members, rest[len(own)].astype(int) if family else 0)
        return function(home, *rest[len(own) + len(family) :])

    return asking(["age", *own, *family, *others], rule)


def assets(p: Parameters, adults: int) -> Array:
    """A point at the asset test. Above it, points are even in the quantiles of a Weibull law.

    Lotteries between points act like risk, so the points must be close where households are.
    """
    points, limit = p.grid.assets * (1 if adults > 1 else 4), p.system.asset_limit
    below, scale = max(points // 5, 2), _USUAL_WEALTH * adults
    first, last = (np.exp(-np.sqrt(x / scale)) for x in (limit, p.grid.top))
    above = scale * np.log(np.linspace(first, last, points - below)[1:]) ** 2
    return np.append(limit * np.linspace(0, 1, below + 1) ** 1.5, above)


def household(p: Parameters, roles: tuple[int, ...], outcomes: Mapping[str, Rule]) -> LifeCycle:
    """The block of the singles of one sex, or of the couples, with any further `outcomes`."""
    accounts, members = Accounts(p, roles), [persons.person(p, roles, role) for role in roles]
    couple: dict[str, Any] = {}
    if len(roles) > 1:
        couple = {"weight": p.couples.weight, "joint_taste_scale": "own"}
        if p.society.marriage:
            couple["correlation"] = {"wage_correlation": "luck"}
        else:
            members = [replace(x, **persons.absent(x)) for x in members]

    def taxes(home: Home, held: Array, flat_tax: float, *benefits: float) -> Any:
        return accounts.taxes(home, held, Benefits(*benefits), flat_tax)

    def assistance(home: Home, *benefits: float) -> Any:
        return accounts.assistance(home, Benefits(*benefits))

    quantities, first = ("assets_held", "taxes"), labor.ages()[0]
    budget: dict[str, Rule] = {
        "revenue": of_home(roles, accounts.revenue, *quantities, "tested_benefit", "assistance"),
        "net_income": of_home(roles, accounts.net_income, *quantities, "flat_tax"),
        "claims": lambda tested_benefit: tested_benefit > 0,
        "born": lambda age: len(roles) * (age == first),
    }
    return LifeCycle(
        HOUSEHOLDS[roles],
        members,
        labor.ages(),
        assets(p, len(roles)),
        beta=accounts.beta,
        r=accounts.r,
        taxes=for_all_options(of_home(roles, taxes, "assets_held", "flat_tax", *Benefits._fields)),
        thresholds=[],  # The tax on interest bends at other assets in each state.
        tested_benefit=for_all_options(of_home(roles, assistance, *Benefits._fields)),
        asset_limit=p.system.asset_limit,
        outcomes={name: for_all_options(x) for name, x in budget.items()} | dict(outcomes),
        **couple,
    )


def people(p: Parameters, outcomes: Callable[[Accounts], Mapping[str, Rule]] | None) -> Population:
    """The population. `outcomes` gives each kind of household further ones."""
    *singles, couples = (
        household(p, roles, outcomes(Accounts(p, roles)) if outcomes else {})
        for roles in HOUSEHOLDS
    )
    names, last = [x.name for x in singles], Accounts(p, (1,)).old_age
    flows: dict[str, Any] = {}
    if p.society.marriage:
        flows = {
            "marriage": {x: families.marriage(p, role) for role, x in enumerate(names)},
            "divorce": families.divorce(p),
            "affinity": families.affinity(p),
            "expected_spouse": {
                x: families.expected_spouse(p, role) for role, x in enumerate(names)
            },
        }
    # A single man's last period, which stands for his old age, comes before a couple's.
    flows["survival"] = {names[0]: 1, names[1]: lambda age, married: 1.0 * (married or age < last)}
    return Population("people", singles, couples, **flows)


@simple
def lifetimes(people_revenue: Series, people_net_income: Series, people_born: Series) -> Series:
    """Euros over one person's life, undiscounted: the cross-section of equal cohorts."""
    revenue = people_revenue / people_born
    net_income = people_net_income / people_born
    return revenue, net_income


@simple
def government(revenue: Series, required_revenue: Series, net_income: Series) -> Series:
    """Taxes and contributions less benefits, beyond the baseline's, over the flat tax's base."""
    surplus = (revenue - required_revenue) / net_income
    return surplus
