"""A whole simulation, as a panel by (person, age) and as the government's accounts."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from hank_spouse.toolkit import Array, check_memory, progress

from . import children, labor
from .marriage.values import Values
from .population import Population
from .society import Society


class Lives:
    """Simulated lives. Arrays in `record` have axes (period, person) or (period, role, person).

    Attributes:
        snapshots: The population at the start of the periods that were asked for.
    """

    def __init__(self, values: Values, snapshots: Iterable[int] = ()) -> None:
        self.society = cast(Society, values.society)
        size, periods = self.society.p.panel.people, len(values.periods)
        check_memory(f"A panel of {size} people", 0, 500 * size * periods)
        people, wanted = Population(self.society), set(snapshots)
        self.snapshots, self.record = dict[int, Population](), dict[str, Array]()
        with progress("Simulating", periods) as advance:
            for t in range(periods):
                if t in wanted:
                    self.snapshots[t] = people.copied(np.arange(size))
                for name, x in people.live(values).items():
                    if not t:
                        self.record[name] = np.empty((periods, *x.shape), x.dtype)
                    self.record[name][t] = x
                advance()
        self.role, self.years = people.role, people.years

    def by_person(self, name: str, *, spouse: bool = False) -> Array:
        x = self.record[name]
        return x if x.ndim == 2 else np.where(self.role == spouse, x[:, 0], x[:, 1])

    @cached_property
    def married(self) -> Any:
        return self.record["present"].all(axis=1)

    def by_life(self, name: str) -> Array:
        """Euros in each person's whole life, undiscounted. Spouses have half each."""
        return np.sum(self.record["periods"] / (1 + self.married) * self.record[name], axis=0)

    def total(self, name: str) -> float:
        """Euros in one person's whole life, undiscounted: the cross-section of equal cohorts."""
        shares = self.record["periods"] / (1 + self.married)
        return float(np.sum(shares * self.record[name]) / len(self.role))

    def panel(self) -> pd.DataFrame:
        """A panel from leaving education to age 64.5. Workers' wages are seen once a year."""
        t = np.arange(len(self.married))[:, None]
        age, other = (np.where(self.role == k, labor.age(0, t), labor.age(1, t)) for k in (0, 1))
        code = self.record["children"]
        columns = {
            "woman": np.broadcast_to(self.role == 0, age.shape),
            "married": self.married,
            "youngest_child": np.where(code > 0, (code - 1 - 6 * (code > 6)) / 2, np.nan),
            "spouse_age": np.where(self.married, other, np.nan),
        }
        for prefix, known in (("", np.True_), ("spouse_", self.married)):
            option, high, wage = (
                self.by_person(x, spouse=bool(prefix)) for x in ("option", "education", "log_wage")
            )
            columns[f"{prefix}work"] = np.where(known, option, -1).astype(np.int8)
            columns[f"{prefix}high_education"] = known & (high > 0)
            seen = known & (option < labor.IDLE) & (t % 2 == 0)
            columns[f"{prefix}log_wage"] = np.where(seen, wage, np.nan)
        for name in ("experience", "quit", "assets", "consumption", "assistance", "insured_hours"):
            columns[name] = self.by_person(name)
        columns["children"] = children.NEEDS.number[code]
        kept = (self.by_person("present") & (age < labor.RETIREMENT)).T
        table: dict[str, Any] = {name: x.T[kept] for name, x in columns.items()}
        for name in ("work", "spouse_work"):
            table[name] = pd.Categorical.from_codes(table[name], labor.OPTIONS)
        ages = np.arange(labor.ENTRY, labor.RETIREMENT, 0.5)
        codes = np.nonzero(kept)[0], labor.period(1, age.T[kept])
        index = pd.MultiIndex([range(len(kept)), ages], codes, names=["person", "age"])
        return pd.DataFrame(table, index, copy=False)
