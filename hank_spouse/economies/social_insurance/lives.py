"""Simulated lives, and their panel in the layout of the paper's data."""

from typing import Any

import numpy as np
import pandas as pd

from hank_spouse import Population, PopulationSolution, simulate
from hank_spouse.toolkit import Array

from . import children, labor, system
from .careers import act, status
from .parameters import Parameters


def decoded(column: pd.Series, function: Any, missing: Any) -> Array:
    """A `function` of the names in a column of options or of access states."""
    return np.array([*map(function, column.cat.categories), missing])[column.cat.codes]


def draw(p: Parameters, block: Population, solution: PopulationSolution) -> pd.DataFrame:
    """The population's own panel, with all that it takes to resume a life."""
    own, spouses = (block.members[at] for at in (slice(None), slice(2, None)))
    columns = ["sex", "married", "assets_held", "assets", "consumption", "tested_benefit"]
    for prefix, members in (("own", own), ("spouse", spouses)):
        names = ["option", "access", "income", *(state for x in members for state in x.states)]
        columns += [f"{prefix}_{name}" for name in names]
    return simulate(solution, households=p.panel.people, seed=p.panel.seed, columns=columns)


def panel(p: Parameters, lives: pd.DataFrame) -> pd.DataFrame:
    """A panel from leaving education to age 64.5. Workers' wages are seen once a year."""
    woman, married = (lives["sex"].cat.codes == 0).to_numpy(), lives["married"].to_numpy()
    person, age = (lives.index.get_level_values(x).to_numpy() for x in ("person", "age"))
    code = lives["own_children"].where(woman, lives["spouse_children"]).fillna(0).astype(int)
    columns: dict[str, Any] = {
        "woman": woman,
        "married": married,
        "youngest_child": children.NEEDS.youngest[code],
        "spouse_age": np.where(married, labor.own_age(woman, age), np.nan),
    }
    errors = np.random.default_rng([p.panel.seed, 1]).standard_normal(
        (2, p.panel.people, len(labor.ages()))
    )
    for k, (prefix, whose) in enumerate((("", "own"), ("spouse_", "spouse"))):
        work = decoded(lives[f"{whose}_option"], lambda x: act(x).work, -1)
        hours = np.array([*labor.HOURS[: labor.IDLE], np.nan, np.nan, np.nan])[work]
        wage = lives[f"{whose}_income"].to_numpy() / (system.WEEKS * hours)
        deviation = np.where(woman != k, p.women.wage.error_sd, p.men.wage.error_sd)
        error = deviation * errors[k, person, lives.index.codes[1]]
        columns[f"{prefix}work"] = pd.Categorical.from_codes(work, labor.OPTIONS)
        columns[f"{prefix}high_education"] = lives[f"{whose}_education"].to_numpy() > 0
        columns[f"{prefix}log_wage"] = np.where(
            lives.index.codes[1] % 2, np.nan, np.log(wage) + error
        )
    option, access = lives["own_option"], lives["own_access"]
    worked = pd.Series(decoded(option, lambda x: act(x).hours / system.FULL_TIME / 2, 0.0))
    columns["experience"] = (worked.groupby(person).cumsum() - worked).to_numpy()
    had_job = decoded(access, lambda x: status(x).situation == "employed", False)
    columns["quit"] = had_job & (worked == 0).to_numpy()
    columns |= {name: lives[name].to_numpy() for name in ("assets", "consumption")}
    columns["assistance"] = lives["tested_benefit"].to_numpy()
    columns["insured_hours"] = decoded(option, lambda x: float(act(x).replaced), 0.0)
    columns["children"] = children.NEEDS.number[code].round()
    own = labor.own_age(~woman, age)
    kept = ~decoded(option, lambda x: act(x).student, False) & (own < labor.RETIREMENT)
    ages = np.arange(labor.ENTRY, labor.RETIREMENT, 0.5)
    codes = person[kept], np.searchsorted(ages, own[kept])
    index = pd.MultiIndex([range(p.panel.people), ages], codes, names=["person", "age"])
    # Each column is dropped as it is copied, so that the next can have its memory.
    table = {name: columns.pop(name)[kept] for name in list(columns)}
    return pd.DataFrame(table, index, copy=False)
