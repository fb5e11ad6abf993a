"""Means over the households of one age."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.compiled import Array
from .ages import Age
from .cohort import CrossSection
from .declaration import Life, Scope
from .stage import Stage


def mean_names(life: Life) -> dict[str, str]:
    """The block's name for the mean of each column of `by_age`."""
    own = {*life.family.outcomes, *life.family.flows}
    own |= {f"{p.name}_{key}" for p in life.family.members for key in ("income", "hours")}
    keys = (*life.columns, *life.family.flows, "constrained", "bequests")
    return {key: key if key in own else f"{life.name}_{key}" for key in keys}


def mean(values: Any, mass: Array) -> float:
    """The sum of `values`, which may be one number, under `mass`."""
    if np.size(values) == 1:
        return float(np.ravel(values)[0] * mass.sum())
    values, axes = np.asarray(values, dtype=float), "ij"[: mass.ndim]
    return float(np.einsum(f"{axes[-values.ndim :]},{axes}->", values, mass))


def level(age: Age, scope: Scope, column: str) -> Any:
    """A column that is no flow, or a part of utility, for each of the households in `scope`."""
    if column == "constrained":
        return scope["assets"] <= age.closing[0] + 1e-12
    if column == "bequests":
        return (1 - age.survival) * scope["assets"]
    if column == ".pooled":
        return scope.pooled_utility(age.gamma)
    return scope[f"{column[1:]}_utility" if column.startswith(".") else column]


def counted(stage: Stage, flow: str) -> Array:
    """The chance of each pair's access state, by last option, where the move is part of `flow`."""
    menu = stage.age.menu
    moves = np.ix_(np.array(menu.last), np.array(menu.options)[menu.pair_option])
    return stage.life.family.flows[flow][moves] * menu.entry[:, menu.pair_access]


def _summed(
    age: Age, points: Iterable[tuple[int, Scope, Array]], columns: list[str]
) -> dict[str, float]:
    found = dict.fromkeys(columns, 0.0)
    for _, scope, mass in points:
        for key in columns:
            found[key] += mean(level(age, scope, key), mass)
    return found


def means(section: CrossSection, columns: Collection[str]) -> dict[str, float]:
    stage, flows = section.stage, section.stage.life.family.flows
    life, age, plain = stage.life, stage.age, [key for key in columns if key not in flows]
    found = {"": np.nan}
    if not any(map(life.chosen_hours, age.menu.options)):
        with np.errstate(all="ignore"):
            found = _summed(age, section.tables(), plain)
    if not np.isfinite(sum(found.values())):  # An outcome may be undefined where nobody is.
        found = _summed(age, section.points(), plain)
    if bad := [key for key, x in found.items() if not np.isfinite(x)]:
        raise InputError(f"{life.name} at age {age.age}: {bad[0]} is infinite or NaN.")
    if wanted := [key for key in columns if key in flows]:
        pairs = np.einsum("son,spn->op", section.drawn, section.decisions.chance)
        found |= {name: float(np.sum(counted(stage, name) * pairs)) for name in wanted}
    return found


def age_means(section: CrossSection) -> dict[str, float]:
    """All means; and the parts of utility and the top's mass, whose names start with a dot."""
    life, menu, chance = section.stage.life, section.stage.age.menu, section.decisions.chance
    parts = [".pooled", *(f".{p.name}" for p in life.family.members)]
    found = means(section, [*mean_names(life), *parts]) | {".other": 0.0}
    if menu.scales.any():
        surprise = -chance * np.log(chance + 1e-300) * menu.scales[menu.pair_access, None]
        found[".other"] += float(np.sum(surprise * section.offered[:, menu.pair_access]))
    return found | {".top": float(section.closing[..., -1].sum())}
