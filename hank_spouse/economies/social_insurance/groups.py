"""Employment and wealth by sex and marital status, from the exact distribution."""

from typing import NamedTuple

import pandas as pd

from . import labor
from .blocks import HOUSEHOLDS
from .persons import NAMES


class Group(NamedTuple):
    """The persons of one `role`, who live in the households of these `roles`."""

    role: int
    roles: tuple[int, ...]

    @property
    def household(self) -> str:
        return HOUSEHOLDS[self.roles]

    @property
    def member(self) -> str:
        return NAMES[self.roles][self.roles.index(self.role)]

    def mass(self, by_age: pd.DataFrame) -> pd.Series:
        """Their number at each of the blocks' ages, for each person born."""
        return by_age[f"{self.household}_mass"] * by_age["alive"]


GROUPS = {
    "single_men": Group(1, (1,)),
    "single_women": Group(0, (0,)),
    "married_men": Group(1, (0, 1)),
    "married_women": Group(0, (0, 1)),
}


def totals(by_age: pd.DataFrame) -> pd.DataFrame:
    """Sums over those who have left education and are under 65, by (group, own age)."""
    tables = {}
    for name, group in GROUPS.items():
        columns = {x: f"{group.member}_{x}" for x in ("active", "works", "educated")}
        columns |= {x: f"{group.household}_{x}" for x in ("assets", "claims")}
        table = by_age[list(columns.values())].mul(group.mass(by_age), axis=0)
        table = table.set_axis(list(columns), axis=1).set_axis(
            labor.own_age(group.role, table.index)
        )
        tables[name] = table[table["active"] > 0]
    return pd.concat(tables, names=["group", "age"])


def means(by_age: pd.DataFrame) -> pd.Series:
    """Each group's means over all ages, and the married shares by education."""
    table, by_name = totals(by_age), {}
    for name, rows in table.groupby("group", sort=False):
        whole, young = rows.sum(), rows[rows.index.get_level_values("age") < 50].sum()
        by_name[f"{name}.employment"] = whole["works"] / whole["active"]
        by_name[f"{name}.employment_under_50"] = young["works"] / young["active"]
        by_name[f"{name}.assets"] = whole["assets"] / whole["active"]
        by_name[f"{name}.on_assistance"] = whole["claims"] / whole["active"]
    married = table.index.get_level_values("group").str.startswith("married")
    high, low = table["educated"], table["active"] - table["educated"]
    for level, persons in {"high": high, "low": low}.items():
        if persons.sum() > 1e-9:
            by_name[f"married.{level}"] = persons[married].sum() / persons.sum()
    return pd.Series(by_name)


def profiles(by_age: pd.DataFrame) -> pd.DataFrame:
    """Employment and the household's assets, by group and year of age."""
    table = totals(by_age)
    years = table.groupby(["group", table.index.get_level_values("age") // 1]).sum()
    years = years[years["active"] > 0.003]  # A thinner group would only distract from the others.
    return (
        years[["works", "assets"]]
        .div(years["active"], axis=0)
        .rename(columns={"works": "employment"})
    )
