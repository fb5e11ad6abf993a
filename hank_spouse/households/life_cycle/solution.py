"""A solved life cycle as its users see it: tables by age, with their accuracy."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...errors import GridWarning, InputError
from ...numerics.compiled import Array
from ..base import TOP_MASS
from ..person import require
from .cohort import Cohort, CrossSection, cross_sections, euler_errors
from .declaration import Life, Scope
from .stage import Stage


def mean_names(life: Life) -> dict[str, str]:
    """The block's name for the mean of each column of `by_age`."""
    own = {*life.family.outcomes, *life.family.flows}
    own |= {f"{p.name}_{key}" for p in life.family.members for key in ("income", "hours")}
    keys = (*life.columns, *life.family.flows, "constrained", "bequests")
    return {key: key if key in own else f"{life.name}_{key}" for key in keys}


def output_names(life: Life) -> list[str]:
    means = list(mean_names(life).values())
    present = [f"{name}_pv" for name in means]
    return [*means, *present, f"{life.name}_value", *_inheritance_names(life)]


def _inheritance_names(life: Life) -> list[str]:
    rule, name = life.given.inheritance, f"{life.name}_inheritance"
    return [name, *(f"{name}_p{p}" for p in rule.percentiles)] if rule else []


def quantiles(levels: Array, mass: Array, shares: Array) -> Array:
    """Quantiles of increasing `levels`, with each point's `mass` spread evenly around it."""
    return np.interp(shares, (mass.cumsum() - mass / 2) / mass.sum(), levels)


def mean(values: Any, mass: Array) -> float:
    """The sum of `values`, which may be one number, under `mass`."""
    if np.size(values) == 1:
        return float(np.ravel(values)[0] * mass.sum())
    values, axes = np.asarray(values, dtype=float), "ij"[: mass.ndim]
    return float(np.einsum(f"{axes[-values.ndim :]},{axes}->", values, mass))


def _decided_means(stage: Stage, points: Iterable[tuple[int, Scope, Array]]) -> dict[str, float]:
    life, age, found = stage.life, stage.age, dict[str, float]()
    for _, scope, mass in points:
        values = {key: scope[key] for key in life.columns}
        values["constrained"] = scope["assets"] <= age.closing[0] + 1e-12
        values[".pooled"] = scope.pooled_utility(age.gamma)
        values |= {f".{p.name}": scope[f"{p.name}_utility"] for p in life.family.members}
        for key, x in values.items():
            found[key] = found.get(key, 0.0) + mean(x, mass)
    return found


def _means(section: CrossSection) -> dict[str, float]:
    """One age's means, and the parts of its utility, whose names start with a dot."""
    stage, chance = section.stage, section.decisions.chance
    life, age, menu = stage.life, stage.age, stage.age.menu
    found = {"": np.nan}
    if not any(map(life.chosen_hours, menu.options)):
        with np.errstate(all="ignore"):
            found = _decided_means(stage, section.tables())
    if not np.isfinite(sum(found.values())):  # An outcome may be undefined where nobody is.
        found = _decided_means(stage, section.points())
    found[".other"] = 0.0
    if bad := [key for key, x in found.items() if not np.isfinite(x)]:
        raise InputError(f"{life.name} at age {age.age}: {bad[0]} is infinite or NaN.")
    if menu.scales.any():
        surprise = -chance * np.log(chance + 1e-300) * menu.scales[menu.pair_access, None]
        found[".other"] += float(np.sum(surprise * section.offered[:, menu.pair_access]))
    if life.family.flows:
        pairs = np.einsum("son,spn->op", section.drawn, chance) * menu.entry[:, menu.pair_access]
        moves = np.ix_(np.array(menu.last), np.array(menu.options)[menu.pair_option])
        found |= {name: float(np.sum(x[moves] * pairs)) for name, x in life.family.flows.items()}
    found["bequests"] = (1 - age.survival) * found["assets"]
    return found | {".top": float(section.closing[..., -1].sum())}


def _frame(stage: Stage, k: int, scope: Scope, **more: Any) -> pd.DataFrame:
    life, size = stage.life, len(scope["assets"])
    options = zip(life.family.members, life.family.options[stage.age.menu.options[k]], strict=True)
    columns = {"age": stage.age.age, **{name: scope[name] for name in life.chains}}
    columns |= {f"{person.name}_option": own for person, own in options}
    columns |= {name: scope[name] for name in life.columns} | more
    return pd.DataFrame({name: np.broadcast_to(x, size) for name, x in columns.items()})


class LifeCycleSolution:
    """A solved `LifeCycle`, found in `ss.internals[name]`. `simulate` draws panels from it."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort

    def __deepcopy__(self, memo: object) -> "LifeCycleSolution":
        return self

    def __repr__(self) -> str:
        return f"<LifeCycleSolution of '{self._cohort.life.name}'>"

    @cached_property
    def _table(self) -> pd.DataFrame:
        life, ages = self._cohort.life, [stage.age for stage in self._cohort.stages]
        table = pd.DataFrame(
            map(_means, cross_sections(self._cohort)), pd.Index(life.ages, name="age")
        )
        table["alive"] = self._cohort.alive
        table[".patience"] = table["alive"] * np.cumprod([1, *(age.beta for age in ages[:-1])])
        table[".price"] = table["alive"] / np.cumprod([1, *(age.gross for age in ages[1:])])
        if (top := table[".top"].max()) > TOP_MASS:
            message = (
                f"{life.name}: at age {table['.top'].idxmax()}, a share {top:.2g} of households is "
                "at the top of the asset grid, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=3)
        return table

    @property
    def by_age(self) -> pd.DataFrame:
        """Exact means among the survivors at each age, and the share of the cohort `alive`."""
        return self._table[[*mean_names(self._cohort.life), "alive"]].copy()

    @cached_property
    def value(self) -> float:
        """A newborn's expected lifetime utility."""
        first, born = self._cohort.stages[0], self._cohort.born
        return float(np.sum(first.age.menu.entry @ first.decide().values[0] * born[:, None]))

    @cached_property
    def outputs(self) -> dict[str, float]:
        """Means over all ages; present values for a newborn, ending in `_pv`; and the value."""
        life, table = self._cohort.life, self._table
        names = mean_names(life)
        means = table[list(names)].rename(columns=names)
        found = dict((table["alive"] @ means / table["alive"].sum()).items())
        found |= (table[".price"] @ means).add_suffix("_pv").items()
        if rule := life.given.inheritance:
            grid, mass = self._cohort.stages[0].age.opening, self._cohort.born.sum(axis=0)
            ranked = quantiles(grid - grid[0], mass, np.array(rule.percentiles) / 100)
            amounts = [float((grid - grid[0]) @ mass), *ranked.tolist()]
            found |= zip(_inheritance_names(life), amounts, strict=True)
        return found | {f"{life.name}_value": self.value}

    @cached_property
    def _euler(self) -> pd.DataFrame:
        index = pd.Index(self._cohort.life.ages[:-1], name="age")
        return pd.DataFrame(euler_errors(self._cohort), index, ["euler_error", "mass"])

    def euler_errors(self) -> pd.Series:
        """By age, the mean error of the Euler equation as a share of consumption."""
        return self._euler["euler_error"].copy()

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """The mean Euler error over all ages, and the largest mass at the top of the grid."""
        weights = self._euler["mass"] * self._table["alive"]
        error = (weights * self._euler["euler_error"]).sum() / (weights.sum() + 1e-300)
        return {"euler_error": float(error), "top_mass": float(self._table[".top"].max())}

    def _positions(self, ages: float | Iterable[float]) -> Sequence[int]:
        known = self._cohort.life.ages
        wanted = list(ages) if isinstance(ages, Iterable) else [ages]
        if not wanted or set(wanted) - set(known):
            raise InputError(f"{ages!r} must be among the ages, {known[0]} to {known[-1]}.")
        return [known.index(age) for age in wanted]

    def distribution(
        self, ages: float | Iterable[float], columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The exact distribution at some `ages`. At each, the points' `mass` sums to 1."""
        wanted, frames = self._positions(ages), []
        for t, section in zip(range(max(wanted) + 1), cross_sections(self._cohort), strict=False):
            for k, scope, mass in section.points() if t in wanted else ():
                frame = _frame(section.stage, k, scope, mass=mass)
                require(columns or (), frame.columns, "column", "the distribution")
                frames.append(frame[list({"age": 0, **dict.fromkeys(columns or frame), "mass": 0})])
        return pd.concat(frames, ignore_index=True)

    def policy(self, age: float, assets: ArrayLike) -> pd.DataFrame:
        """Each open option's decisions, `value` and `probability`, at any `assets` held."""
        stage = self._cohort.stages[self._positions(age)[0]]
        levels, menu, family = np.array(assets, float).ravel(), stage.age.menu, stage.life.family
        if not (np.isfinite(levels) & (levels >= stage.age.opening[0])).all():
            raise InputError(f"At age {age}, assets must be at least {stage.age.opening[0]:.6g}.")
        states, held = (
            np.repeat(np.arange(stage.age.size), len(levels)),
            np.tile(levels, stage.age.size),
        )
        saved, value, chance = stage.decide_at(stage.rules(), states, held)
        frames = []
        for pair, (x, k) in enumerate(zip(menu.pair_access, menu.pair_option, strict=True)):
            access = zip(family.members, family.access[menu.access[x]], strict=True)
            more = {f"{person.name}_access": own for person, own in access}
            scope = stage.scope(k, states, held, saved[k])
            frames.append(_frame(stage, k, scope, **more, value=value[k], probability=chance[pair]))
        return pd.concat(frames, ignore_index=True)
