"""Welfare in consumption equivalents. Its parts follow Wu and Krueger (2019, appendix B).

The distribution's lottery between grid points adds a little risk that households do not face. The
value function has none, so the utility of consumption is taken as the value less all other parts.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import HankSpouseWarning, InputError, SolverError
from ..households.base import padded
from ..households.blocks import behind
from ..households.declaration.own_utility import GAMMAS, NEEDS
from ..households.declaration.rules import Declaration
from ..households.horizons.life_cycle.cohort import cross_sections
from ..households.horizons.life_cycle.solution import LifeCycleSolution, by_age
from ..households.horizons.stationary import transition
from ..households.horizons.stationary.solution import Solution, Stationary, labelled, stationary
from ..households.period import budgets, outcomes
from ..households.period.cross_section import survivors
from ..households.period.terms import Terms
from ..numerics.compiled import Array
from ..numerics.consumption.crra import subtracted
from ..numerics.consumption.saving import SLACK
from . import utility
from .utility import Flows, Solved

_LOG_SCALES = np.linspace(-1.5, 1.5, 13)  # Of consumption, when utility has no closed form.
TIED = 1e-7  # A smaller gain is within the error of the value function.


class Welfare(NamedTuple):
    """What a transition is worth to the households that are alive when it is announced.

    Attributes:
        total: The rise in everyone's consumption that gives the same mean utility.
        winners: The share of households that gain.
        by_state: Each `gain` and `mass`, by the states, options and assets of the period before.
    """

    total: float
    winners: float
    by_state: pd.DataFrame


def _ages(solved: Solved) -> list[Terms]:
    return (
        [solved.steady.terms]
        if isinstance(solved, Stationary)
        else [x.terms for x in solved.cohort.periods]
    )


def _beyond() -> SolverError:
    return SolverError("No change in consumption within reach makes up for this change in welfare.")


def crra_factor(gamma: float, periods: ArrayLike, pooled: ArrayLike, gain: ArrayLike) -> Array:
    """The factor on consumption that adds `gain` to its utility `pooled` over so many `periods`."""
    gain, periods = np.asarray(gain), np.asarray(periods)
    if gamma == 1:
        return np.exp(gain / periods)
    ratio = 1 + (1 - gamma) * gain / (
        (1 - gamma) * np.asarray(pooled) + subtracted(gamma) * periods
    )
    if not (ratio > 0).all():
        raise _beyond()
    return ratio ** (1 / (1 - gamma))


def scaled_consumption(key: str = ".pooled") -> Flows:
    """The utility of consumption at each of the scales that `numerical_factor` needs."""
    return utility.rescaled([(key, {"consumption": np.exp(x)}) for x in _LOG_SCALES])


def numerical_factor(by_scale: Array, gain: Array) -> Array:
    """As `crra_factor`, from the utility of consumption at each of `_LOG_SCALES`, along axis 0."""
    from scipy.interpolate import CubicSpline

    goal, cases = by_scale[len(_LOG_SCALES) // 2] + gain, np.arange(len(gain))
    interval = (by_scale < goal).sum(axis=0) - 1
    if not ((interval >= 0) & (interval < len(_LOG_SCALES) - 1)).all():
        raise _beyond()
    cubic = CubicSpline(_LOG_SCALES, by_scale).c[:, interval, cases]
    place, step = np.zeros(len(gain)), _LOG_SCALES[1] - _LOG_SCALES[0]
    for _ in range(50):
        step /= 2
        place += step * (np.polyval(cubic, place + step) <= goal)
    return np.exp(_LOG_SCALES[interval] + place)


def _risk_aversion(solved: Solved) -> float | None:
    """That of CRRA utility, if everyone has the same."""
    gammas = np.unique(np.hstack([terms.gamma for terms in _ages(solved)]))
    return float(gammas[0]) if solved.declaration.declared.crra and len(gammas) == 1 else None


def _equivalent(before: Solved, sums: Callable[[Flows], Array], value: Array, gain: Array) -> Array:
    """The rise in consumption that adds `gain` to `value`. `sums` has the same cases."""
    if (gamma := _risk_aversion(before)) is None:
        return np.where(gain == 0, 0.0, numerical_factor(sums(scaled_consumption()), gain) - 1)
    _, *others, periods = sums(utility.parts)
    return crra_factor(gamma, periods, value - np.sum(others, axis=0), gain) - 1


def tastes(declaration: Declaration) -> list[str]:
    """The inputs that change how a given life is valued."""
    settings = [declaration.beta, declaration.risk_aversion, declaration.survival]
    rules = [*settings, declaration.bequest]
    rules += [declaration.chains[state] for x in settings for state in x.quantities.values()]
    rules += [
        declaration.rules[key]
        for key in ("utility", *(f"{p.name}_utility" for p in declaration.family.members))
    ]
    rules += [declaration.rules.get(key) for key in (*NEEDS, *GAMMAS, ".weight")]
    return [name for rule in rules if rule for name in rule.inputs.values()]


def _preferences(terms: Terms) -> dict[str, ArrayLike]:
    """The discount factor, the risk aversion of the first and of the last member, and survival."""
    members, scope = terms.declaration.family.members, terms.scope([0])
    own = terms.declaration.declared.own_utilities
    first, last = (scope[GAMMAS[k]] if own else terms.gamma for k in (0, min(len(members), 2) - 1))
    return {
        "beta": terms.beta,
        "gamma": first,
        "the spouse's gamma": last,
        "survival": terms.survival,
    }


def _require_comparable(before: Solved, after: Solved) -> None:
    before.stamp.require_current()
    after.stamp.require_current()
    if before.declaration.ages != after.declaration.ages:
        raise InputError(
            "A change in welfare needs the same ages in both solutions, but age differs."
        )
    pairs = list(zip(*(map(_preferences, _ages(x)) for x in (before, after)), strict=True))
    for field in pairs[0][0]:
        if not all(np.array_equal(np.unique(x[field]), np.unique(y[field])) for x, y in pairs):
            raise InputError(
                "A change in welfare needs the same ages, discount factor, risk aversion and "
                f"survival in both solutions, but {field} differs."
            )
    old, new = before.inputs, after.inputs
    if moved := [x for x in tastes(before.declaration) if x in old and new.get(x) != old[x]]:
        message = (
            f"The input {moved[0]} differs between the two solutions, and utility depends on it. "
            "The gain therefore includes a change in tastes, and not only in how people live."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=3)


def _starving(*solutions: Solved) -> bool:
    """Warn if mean utility is swamped by households who have nothing at all to consume."""
    for solved in solutions:
        periods = (
            [solved.steady.section.period]
            if isinstance(solved, Stationary)
            else solved.cohort.periods
        )
        if all(
            x.terms.any_hours or budgets.spare(x.terms, x.groups).min() > SLACK for x in periods
        ):
            continue
        lost = scale = 0.0
        for section in (
            [solved.steady.section]
            if isinstance(solved, Stationary)
            else cross_sections(solved.cohort)
        ):
            spent, pooled = section.tables(["consumption", ".pooled"])
            marginal = section.decisions.by_option(section.decisions.step.marginal)
            none = spent < SLACK
            lost += np.sum((section.chosen * np.abs(pooled))[none])
            scale += np.sum((section.chosen * marginal * spent)[~none])
        if lost > 1e-3 * scale:
            message = (
                f"{solved.declaration.name}: some households have nothing to consume, so mean "
                "utility has no finite value, and the mean gain is NaN. Give everyone a small "
                "income."
            )
            warnings.warn(message, HankSpouseWarning, stacklevel=3)
            return True
    return False


def _paths(
    solved: Solved, shocks: Mapping[str, ArrayLike], periods: int
) -> tuple[dict[str, Array], int]:
    declaration = solved.declaration
    solved.stamp.require_current()
    paths, horizon = padded(shocks, declaration.inputs, declaration.name, periods)
    if moved := [
        name for name, path in paths.items() if name in tastes(declaration) and path.any()
    ]:
        raise InputError(f"{moved[0]} changes how lives are valued, so gains cannot be compared.")
    return paths, horizon


def welfare_by_cohort(
    solution: LifeCycleSolution,
    shocks: Mapping[str, ArrayLike],
    *,
    periods: int,
    start: LifeCycleSolution | None = None,
) -> pd.Series:
    """Each cohort's gain from a transition, by its period of birth; those alive at 0 are below 0.

    The gain is the share by which all of a cohort's remaining consumption would have to rise, in
    the old steady state, to give it the same mean utility. The arguments are those of
    `LifeCycleSolution.respond`.
    """
    before, after = by_age(solution if start is None else start), by_age(solution)
    _require_comparable(before, after)
    born = pd.RangeIndex(1 - len(after.declaration.ages), periods, name="born")
    if _starving(before, after):
        return pd.Series(np.nan, born, name="welfare")
    ages = np.maximum(-born.to_numpy(), 0)
    new = after.lives(*_paths(after, shocks, periods), [], start).value[: len(born)]
    old = np.array([section.value for section in cross_sections(before.cohort)])[ages]
    gains = _equivalent(
        before, lambda flows: utility.remaining(before, flows)[ages].T, old, new - old
    )
    return pd.Series(gains, born, name="welfare")


def welfare_by_state(
    solution: Solution,
    shocks: Mapping[str, ArrayLike] | None = None,
    *,
    start: Solution | None = None,
) -> Welfare:
    """Who gains when inputs deviate by `shocks`, or the economy moves from `start` to `solution`.

    A gain is the share by which all of a household's future consumption would have to rise, in the
    old steady state, to be as good as the transition. It is measured just before the news and the
    draws of date 0. `start` may be of another block, with the same states and options.
    """
    before, after = stationary(solution if start is None else start), stationary(solution)
    _require_comparable(before, after)
    old, terms = before.steady.section, before.steady.terms
    layouts = [(list(x.declaration.chains), x.declaration.family.options) for x in (before, after)]
    if layouts[0] != layouts[1] or not terms.has_rows_of(after.steady.terms):
        raise InputError(
            "start must have the same options and states, in the same order and number."
        )
    paths, horizon = _paths(after, {} if shocks is None else shocks, 1)
    levels = {name: after.inputs[name] + path for name, path in paths.items()}
    new = next(transition.sections(after.steady, levels, horizon, before.steady))
    mass = survivors(terms, old.closing)

    def with_mean(expected: Array) -> Array:
        lanes = np.broadcast_to(expected, (len(expected), *mass.shape)).reshape(len(expected), -1)
        return np.column_stack([lanes, lanes @ mass.ravel()])

    value, changed = (with_mean(x.period.expect(x.decisions))[0] for x in (old, new))
    gains = _equivalent(
        before,
        lambda flows: with_mean(terms.shocks.expect(utility.by_point(before, flows))),
        value,
        changed - value,
    )
    table = labelled(terms, old.closing.shape, option=(1, before.declaration.family.options))
    table = table.assign(
        assets=np.resize(terms.closing, mass.size), mass=mass.ravel(), gain=gains[:-1]
    )
    total = np.nan if _starving(before, after) else float(gains[-1])
    return Welfare(total, float(mass.ravel() @ (gains[:-1] > TIED)), table)


def _level(solved: Solved, key: str) -> float:
    """The mean of a quantity over a life."""
    if isinstance(solved, Stationary):
        return outcomes.means(solved.steady.section, [key])[key]
    return (
        float(np.average(solved.table[key], weights=solved.table["alive"]))
        if key in solved.table
        else 0.0
    )


def welfare_change(
    before: Solution | LifeCycleSolution, after: Solution | LifeCycleSolution, *, parts: bool = True
) -> pd.Series:
    """The share by which consumption `before` must always rise, to be as good as `after`.

    It is that of a newborn in a `LifeCycle`, and of a household drawn at random in a `Household`.
    Both must have the same preferences. Beside the `total`, the `parts` are `consumption`, each
    member's hours and options in turn, and `other` (bequests and taste shocks). Their factors
    1 + x multiply to 1 + `total`. Each of the first splits in the same way into a `.level`, from
    scaling the old plan to the new mean, and a `.distribution`. A household with its own
    `utility` function, or whose members have `needs` or a `risk_aversion` of their own, has only
    `total` and `consumption.level`: the rest need one CRRA utility.
    A member has no such split if the scaled hours are impossible.
    """
    old, new = behind(before), behind(after)
    _require_comparable(old, new)
    names = [person.name for person in old.declaration.family.members]
    if names != [person.name for person in new.declaration.family.members]:
        raise InputError("welfare_change needs two households whose members have the same names.")
    if _starving(old, new):
        return pd.Series({"total": np.nan})
    value, changed = (
        x.value if isinstance(x, LifeCycleSolution) else stationary(x).steady.section.value
        for x in (before, after)
    )
    level, gamma = _level(new, "consumption") / _level(old, "consumption"), _risk_aversion(old)
    if gamma is None or not parts:
        (total,) = _equivalent(
            old,
            lambda flows: utility.remaining(old, flows)[:1].T,
            np.array([value]),
            np.array([changed - value]),
        )
        return pd.Series(
            {"total": round(total, 12) + 0.0} | ({"consumption.level": level - 1} if parts else {})
        )
    (_, *others, periods), (_, *new_others, _) = (
        utility.remaining(x, utility.parts)[0] for x in (old, new)
    )
    factor = partial(crra_factor, gamma, periods, value - sum(others))
    gain = changed - sum(new_others) - value + sum(others)
    factors = {
        "total": factor(changed - value),
        "consumption": factor(gain),
        "consumption.level": level,
    }
    factors["consumption.distribution"] = factor(gain) / level
    hours = {name: [_level(x, f"{name}_hours") for x in (old, new)] for name in names}
    cases = [
        (f"{name}_utility", {f"{name}_hours": b / a if a else 1.0})
        for name, (a, b) in hours.items()
    ]
    with np.errstate(all="ignore"):
        rescaled = utility.remaining(old, utility.rescaled(cases))[0]
    for name, was, scaled, becomes in zip(names, others, rescaled, new_others, strict=False):
        start, middle = factor(gain), factor(gain + scaled - was) if np.isfinite(scaled) else np.nan
        gain += becomes - was
        factors |= {name: factor(gain) / start, f"{name}.level": middle / start}
        factors[f"{name}.distribution"] = factor(gain) / middle
    factors["other"] = factors["total"] / factor(gain)
    return (pd.Series(factors, dtype=float).dropna() - 1).round(12) + 0.0
