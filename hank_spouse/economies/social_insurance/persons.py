"""The four persons: a woman and a man, each when single and when married."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import special, stats

from hank_spouse import Chain, InputError, Person, permanent_types
from hank_spouse.toolkit import Array

from . import careers, children, labor, system
from .accounts import POCKET_MONEY, Accounts
from .careers import act, acts
from .parameters import Parameters

NAMES = {(0,): ["single_woman"], (1,): ["single_man"], (0, 1): ["wife", "husband"]}
_GUMBEL = math.sqrt(6) / math.pi  # The scale of a logit shock whose standard deviation is 1.
_RAREST = 1e-12  # Of job losses. If none could happen, no experiment could force one.
_NODES = 32  # Of the normal shocks.


def asking(names: Sequence[str], function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that asks a block for `names`, and passes them in that order to `function`."""

    def rule(**asked: Any) -> Any:
        return function(*(asked[name] for name in names))

    kind = inspect.Parameter.KEYWORD_ONLY
    rule.__signature__ = inspect.Signature([inspect.Parameter(x, kind) for x in names])  # type: ignore[attr-defined]
    return rule


def for_all_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Tell a `Population` that `function` may get all of an age's options in one array."""
    function.all_options = True  # type: ignore[attr-defined]
    return function


def hazard(p: Parameters, name: str, age: float, education: Array) -> Array:
    """The named hazard at this age, for low or high `education`."""
    table = p.hazards
    low, high = (np.interp(age, table.age, getattr(table, f"{name}_{x}")) for x in ("low", "high"))
    return np.where(education > 0, high, low)


def entry_ages(p: Parameters, high: bool) -> tuple[Array, Array]:
    """The ages at which people leave education, and their shares."""
    years, shares = (p.society.years[1:], p.society.shares) if high else (p.society.years[:1], [1])
    return np.array(years) + labor.SCHOOL_AGE, np.array(shares) / sum(shares)


def educations(p: Parameters, role: int) -> Chain:
    high = (p.women, p.men)[role].high_education
    if p.society.education == "both":
        return permanent_types([0, 1], [1 - high, high])
    return permanent_types([p.society.education == "high"], [1])


def _normal_nodes() -> Array:
    """Antithetic Sobol points with exactly the normal's covariance, on axes (option, node)."""
    half = special.ndtri(stats.qmc.Sobol(len(labor.OPTIONS), seed=0).random(_NODES // 2)).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / (_NODES // 2)), half)
    return np.hstack([half, -half])


def _states(p: Parameters, role: int, married: bool, hours: Array) -> dict[str, Any]:
    sex, exact = (p.women, p.men)[role], p.grid.exact_children
    # Lotteries between the points act like risk to pensions, so singles get all that are cheap.
    between = 1 if married else 2 if p.society.marriage else 8
    points = between * (p.grid.experience - 1) + 1

    def family(age: float, education: Array) -> Chain:
        fertile = children.FERTILE[0] <= age < children.FERTILE[1]
        born = fertile * hazard(p, ("birth_single", "birth_married")[married], age, education)
        none, one = children.moves(age, exact)
        return Chain(children.stages(age, exact), none + born * (one - none))

    states: dict[str, Any] = {"education": educations(p, role)}
    states |= {} if role else {"children": family}
    states["career"] = lambda age: labor.career_chain(points, labor.own_age(role, age), hours)
    # The spouses' luck is drawn together, which is quickest if the two states are neighbours.
    luck = {"luck": labor.luck_chain(sex.wage)}
    return luck | states if role else states | luck


def _transition(p: Parameters, role: int, married: bool, options: list[str]) -> Callable[..., Any]:
    sex, declared = (p.women, p.men)[role], p.policy.extra_periods
    name_of = cache(attrgetter("name"))

    def transition(
        age: float, education: float, replacement_rate: float, extra_periods: float
    ) -> dict[str, dict[str, float]]:
        if extra_periods not in (declared, declared + 1):
            raise InputError(f"For extra_periods = {extra_periods:g}, set policy.extra_periods.")
        own, extra = labor.own_age(role, age), int(extra_periods) if replacement_rate else None
        losses = sex.married_job_loss if married else sex.single_job_loss
        loss, (leaving, shares) = (
            losses[2 * (own >= 50) + int(education)],
            entry_ages(p, education > 0),
        )
        left = shares[leaving >= own].sum()
        stays = shares[leaving > own].sum() / left if left else 0.0
        rows = {}
        for option in options:
            first = stays if act(option).student else 1 - max(loss, _RAREST)
            reached = list(
                map(name_of, careers.statuses(act(option), own, sex.early_retirement, extra))
            )
            rows[option] = dict(
                zip(reached, [first, 1 - first] if reached[1:] else [1.0], strict=True)
            )
        return rows

    return transition


def person(p: Parameters, roles: tuple[int, ...], role: int) -> Person:
    """The member with this `role`, in the household of these `roles`."""
    accounts, married, names = Accounts(p, roles), len(roles) > 1, NAMES[roles]
    sex, extra = accounts.sex(role), p.policy.extra_periods
    fields: dict[str, Any] = careers.worker(
        names[roles.index(role)], role, sex.early_retirement, (extra, extra + 1)
    )
    reachable = _transition(p, role, married, fields["options"])

    def transition(
        age: float, education: float, replacement_rate: float, extra_periods: float
    ) -> dict[str, dict[str, float]]:
        """An option that nobody can have taken last may lead nowhere, and then stays retired."""
        rows = reachable(age, education, replacement_rate, extra_periods)
        known = fields["access"].keys()
        return {x: row if row.keys() <= known else {"retired": 1.0} for x, row in rows.items()}

    @for_all_options
    def income(age: float, option: Array, education: Array, career: Array, luck: Array) -> Any:
        taken, wage = acts(option), accounts.wage(age, role, education, career, luck)
        return system.WEEKS * taken.hours * wage + POCKET_MONEY * taken.student

    def efficiency(age: float, education: Array) -> Array:
        x, old = sex.search, labor.own_age(role, age) >= 50
        return np.exp(x.intercept + x.over_50 * old + x.education * education + x.married * married)

    def needs(age: float, *rest: Array) -> Any:
        taken = [acts(option) for option in rest[: len(roles)]]
        return accounts.needs(age, role, taken, rest[-1].astype(int) if 0 in roles else 0)

    def active(age: float, option: Array) -> Array:
        return (labor.own_age(role, age) < labor.RETIREMENT) & ~acts(option).student

    outcomes: dict[str, Callable[..., Any]] = {
        "active": active,
        "works": lambda option: acts(option).hours > 0,
        "educated": lambda age, option, education: active(age, option) * education,
    }
    asked = ["age", "option", *(f"{x}_option" for x in names if x != fields["name"])]
    asked += [f"{names[0]}_children"] * (0 in roles)
    states = _states(p, role, married, np.array(list(fields["hours"].values())))
    deviation = sex.married_shock_sd if married else sex.single_shock_sd
    if p.singles_shocks == "normal" and not married:
        nodes = deviation * _normal_nodes()
        states = {"taste": Chain(np.arange(_NODES), np.full(_NODES, 1 / _NODES))} | states
        fields["utility"] = for_all_options(
            lambda option, taste: nodes[acts(option).work, taste.astype(int)]
        )
    else:
        fields["taste_scale"] = _GUMBEL * deviation
    return Person(
        **fields,
        states=states,
        transition=transition,
        income=income,
        search_efficiency=efficiency,
        needs=for_all_options(asking(asked, needs)),
        risk_aversion=sex.risk_aversion,
        outcomes={name: for_all_options(x) for name, x in outcomes.items()},
    )


def absent(person: Person) -> dict[str, Any]:
    """The fields with which a spouse costs nothing to solve, where nobody marries."""
    one = Chain(np.zeros(1), np.ones((1, 1)))
    return {
        "states": dict.fromkeys(person.states, one),
        "transition": lambda: {option: {"student": 1.0} for option in person.options},
    }
