"""Consumption-equivalent welfare of a newborn, and its parts (Wu and Krueger 2019, appendix B)."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, SolverError
from ..households.life_cycle.cohort import cross_sections
from ..households.life_cycle.declaration import DECISIONS, Scope
from ..households.life_cycle.solution import LifeCycleSolution, mean
from ..households.life_cycle.stage import bequest
from ..numerics.crra import subtracted

_LOG_SCALES = np.linspace(-1.5, 1.5, 13)  # Of consumption, when utility has no closed form.


def _summed(solution: LifeCycleSolution) -> pd.Series:
    """Lifetime utility over the distribution: from consumption, each member, and all else."""
    table, life = solution._table, solution._cohort.life
    columns = [".pooled", *(f".{p.name}" for p in life.family.members), ".other"]
    parts = table[".patience"] @ table[columns]
    sections = cross_sections(solution._cohort) if life.bequest else ()
    for weight, section in zip(table[".patience"], sections, strict=False):
        for _, scope, mass in section.points():
            parts[".other"] += weight * mean(
                bequest(life, section.stage.age, scope["assets"])[0], mass
            )
    return parts


def _lifetime(solution: LifeCycleSolution) -> pd.Series:
    """The parts of expected lifetime utility.

    The distribution's lottery between grid points adds a little risk that households do not
    face. The value function has none, so its excess over the parts is returned to consumption.
    """
    parts = _summed(solution)
    parts[".pooled"] += solution.value - parts.sum()
    return parts


def _level(solution: LifeCycleSolution, column: str) -> float:
    table = solution._table
    return float(np.average(table[column], weights=table["alive"])) if column in table else 0.0


def _rescaled(
    solution: LifeCycleSolution, cases: Sequence[tuple[str, Mapping[str, float]]]
) -> list[float]:
    """For each (part, factors): that part's lifetime utility, if decisions grow by the factors."""
    life, totals = solution._cohort.life, [0.0] * len(cases)
    given = [*life.chains, *DECISIONS, *(f"{p.name}_hours" for p in life.family.members)]
    sections = cross_sections(solution._cohort)
    for weight, section in zip(solution._table[".patience"], sections, strict=True):
        age = section.stage.age
        for k, scope, mass in section.points():
            for case, (part, factors) in enumerate(cases):
                arrays = {key: scope[key] for key in given}
                arrays |= {key: factor * scope[key] for key, factor in factors.items()}
                other = Scope(life, age.values, age.menu.options[k], arrays)
                utility = other[f"{part}_utility"] if part else other.pooled_utility(age.gamma)
                totals[case] += weight * mean(utility, mass)
    return totals


def _beyond() -> SolverError:
    return SolverError("No change in consumption within reach makes up for this change in welfare.")


def _numerical(before: LifeCycleSolution, gain: float) -> float:
    from scipy.interpolate import CubicSpline

    utility = _rescaled(before, [("", {"consumption": math.exp(x)}) for x in _LOG_SCALES])
    goal = utility[len(utility) // 2] + gain
    roots = CubicSpline(_LOG_SCALES, utility).solve(goal, extrapolate=False)
    if len(roots) != 1:
        raise _beyond()
    return math.expm1(roots[0])


def welfare_change(
    before: LifeCycleSolution, after: LifeCycleSolution, *, parts: bool = True
) -> pd.Series:
    """The share by which consumption `before` must rise, at every age, to be as good as `after`.

    Both must have the same preferences. Beside the `total`, the `parts` are `consumption`, each
    member's hours and options in turn, and `other` (bequests and taste shocks). Their factors
    1 + x multiply to 1 + `total`. Each of the first splits in the same way into a `.level`, from
    scaling the old plan to the new mean, and a `.distribution`. A household with its own
    `utility` function has only `total` and `consumption.level`: the rest need separability.
    A member has no such split if the scaled hours are impossible.
    """
    if not (isinstance(before, LifeCycleSolution) and isinstance(after, LifeCycleSolution)):
        raise InputError("welfare_change compares two solutions of a LifeCycle.")
    for field in ("age", "beta", "gamma", "survival"):
        one, other = ([getattr(s.age, field) for s in x._cohort.stages] for x in (before, after))
        if one != other:
            raise InputError(
                "welfare_change needs the same ages, discount factor, risk aversion and survival "
                f"in both solutions, but {field} differs."
            )
    old, new = _lifetime(before), _lifetime(after)
    if list(old.index) != list(new.index):
        raise InputError("welfare_change needs two households whose members have the same names.")
    life, gammas = before._cohort.life, {stage.age.gamma for stage in before._cohort.stages}
    level = _level(after, "consumption") / _level(before, "consumption")
    if life.given.utility or len(gammas) > 1:
        found = {"total": _numerical(before, (new - old).sum())}
        return pd.Series(found | ({"consumption.level": level - 1} if parts else {}))
    gamma, years = gammas.pop(), before._table[".patience"].sum()

    def factor(gain: float) -> float:
        if gamma == 1:
            return math.exp(gain / years)
        ratio = 1 + (1 - gamma) * gain / ((1 - gamma) * old[".pooled"] + subtracted(gamma) * years)
        if ratio <= 0:
            raise _beyond()
        return ratio ** (1 / (1 - gamma))

    factors = {"total": factor((new - old).sum())}
    if parts:
        gain, names = (new - old)[".pooled"], [p.name for p in life.family.members]
        factors |= {"consumption": factor(gain), "consumption.level": level}
        factors["consumption.distribution"] = factor(gain) / level
        hours = {n: [_level(s, f"{n}_hours") for s in (before, after)] for n in names}
        cases = [(n, {f"{n}_hours": b / a if a else 1.0}) for n, (a, b) in hours.items()]
        with np.errstate(all="ignore"):
            rescaled = _rescaled(before, cases)
        for name, scaled in zip(names, rescaled, strict=True):
            start, middle = factor(gain), factor(gain + scaled - old[f".{name}"])
            gain += (new - old)[f".{name}"]
            factors |= {name: factor(gain) / start, f"{name}.level": middle / start}
            factors[f"{name}.distribution"] = factor(gain) / middle
        factors["other"] = factors["total"] / factor(gain)
    return (pd.Series(factors).dropna() - 1).round(12) + 0.0
