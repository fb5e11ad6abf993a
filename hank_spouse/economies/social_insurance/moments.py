"""The auxiliary model: the 109 moments of Tables 8 to 13, from any panel by (person, age)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from hank_spouse.toolkit import Array

from .labor import FULL, IDLE, PART

_CENSORED = 250_000  # Euros for each adult, as in the paper's data.
GROUPS = {
    "single_men": (False, False),
    "single_women": (True, False),
    "married_men": (False, True),
    "married_women": (True, True),
}
# A moment's name, its rows, and one variable for a mean or two for a covariance.
Term = tuple[str, Array, tuple[Array, ...]]


class _Columns:
    """A panel's arrays, with lags that are missing wherever a half-year is."""

    def __init__(self, panel: pd.DataFrame) -> None:
        self._panel = panel
        self.person = panel.index.codes[0]
        self.age = panel.index.get_level_values(1).to_numpy(float)
        self.work, self.spouse = (panel[x].cat.codes.to_numpy() for x in ("work", "spouse_work"))

    def __getitem__(self, name: str) -> Array:
        return self._panel[name].to_numpy()

    def group(self, name: str) -> Array:
        return (self["woman"] == GROUPS[name][0]) & (self["married"] == GROUPS[name][1])

    def lag(self, values: Array, periods: int, missing: float) -> Array:
        lagged = np.full_like(values, missing)
        for k in range(1, periods + 1):
            same = (self.person[k:] == self.person[:-k]) & (
                np.abs(self.age[k:] - self.age[:-k] - periods / 2) < 0.01
            )
            lagged[k:] = np.where(same, values[:-k], lagged[k:])
        return lagged


def _young(x: _Columns) -> dict[str, Array]:
    child = x["youngest_child"]
    return {"infant": child < 3, "toddler": (child >= 3) & (child < 6)}


def _labor(x: _Columns) -> Iterator[Term]:
    works, high = (x.work == FULL) | (x.work == PART), x["high_education"]
    long, short = x["experience"] >= 20, x["experience"] < 20
    cells = {
        "under_50": x.age < 50,
        "over_50": x.age >= 50,
        "educated_experienced": high & long,
        "experienced": ~high & long,
        "educated": high & short,
    }
    worked, hours = (
        x.lag(works, 1, False),
        {"full_time": x.work == FULL, "part_time": x.work == PART},
    )
    tenured = cells | {"tenured": x.lag(works, 2, False)}
    for group, (woman, _) in GROUPS.items():
        in_group = x.group(group) & (x.work >= 0)
        mothers = {name: rows & cells["under_50"] for name, rows in _young(x).items() if woman}
        for name, rows in (cells | mothers).items():
            for kind in list(hours)[: 1 + woman]:
                yield f"{group}.{kind}.{name}", in_group & rows, (hours[kind],)
        for name, rows in tenured.items():
            yield f"{group}.quits.{name}", in_group & rows & worked, (x["quit"],)
            if woman:
                yield (
                    f"{group}.stays_full_time.{name}",
                    in_group & rows & worked,
                    (hours["full_time"],),
                )
    wives = x.group("married_women") & (np.fmin(x.age, x["spouse_age"]) < 50)
    wives &= (x.work >= 0) & (x.spouse >= 0)
    names = {IDLE: "idle", PART: "part_time", FULL: "full_time"}
    for hers, his in ((IDLE, IDLE), (PART, IDLE), (FULL, IDLE), (IDLE, FULL), (PART, FULL)):
        both = (np.minimum(x.work, IDLE) == hers) & ((x.spouse >= IDLE) == (his == IDLE))
        yield f"couples.work.{names[hers]}_and_{names[his]}", wives, (both,)


def _wealth(x: _Columns) -> Iterator[Term]:
    wealth = np.minimum(x["assets"], _CENSORED * (1 + x["married"]))
    cells = {"under_50": x.age < 50, "over_50": x.age >= 50, "educated": x["high_education"]}
    for label, group in {"single_men": "", "single_women": "", "couples": "married_men"}.items():
        for name, rows in cells.items():
            yield (
                f"{label}.wealth.{name}",
                x.group(group or label) & rows & np.isfinite(wealth),
                (wealth,),
            )


def _wages(x: _Columns) -> Iterator[Term]:
    wage = x["log_wage"]
    before, seen = x.lag(wage, 2, np.nan), np.isfinite(wage)
    cells = {
        "educated": x["high_education"],
        "experienced": x["experience"] >= 20,
        "spouse_educated": x["spouse_high_education"],
        **_young(x),
    }
    for sex, woman in {"women": True, "men": False}.items():
        of_sex = seen & (x["woman"] == woman)
        yield f"{sex}.mean_log_wage", of_sex, (wage,)
        for name, rows in cells.items():
            yield f"{sex}.log_wage.{name}", of_sex & rows, (wage,)
        yield f"{sex}.wage_variance", of_sex, (wage, wage)
        yield f"{sex}.wage_autocovariance", of_sex & np.isfinite(before), (wage, before)
        yield f"{sex}.low_wage_rises", of_sex & (before < 2.5), (wage > before,)
        yield f"{sex}.high_wage_falls", of_sex & (before >= 2.5), (wage < before,)
    other = x["spouse_log_wage"]
    yield "couples.wage_covariance", seen & x["woman"] & np.isfinite(other), (wage, other)


class Moments:
    """A panel's moments, kept as sums by cluster so that the bootstrap can reweight them.

    `panel` is sorted, and has the columns of `Economy.simulate`. A cluster is a `household`, if
    there is such a column, and else a person.
    """

    def __init__(self, panel: pd.DataFrame) -> None:
        x, self._sums, self._shares = _Columns(panel), dict[str, Array](), set[str]()
        cluster = pd.factorize(x["household"] if "household" in panel else x.person)[0]
        self.rows, self.clusters = len(panel), int(cluster.max()) + 1
        for name, rows, variables in (
            term for part in (_labor, _wealth, _wages) for term in part(x)
        ):
            at = np.flatnonzero(rows)
            clusters, terms = cluster[at], [v[at].astype(float) for v in variables]
            terms += [terms[0] * terms[1]] if len(terms) > 1 else []
            self._sums[name] = np.array(
                [np.bincount(clusters, v, self.clusters) for v in (None, *terms)]
            )
            self._shares |= {name} if variables[0].dtype == bool else set()

    def _weighted(self, weights: Array, log_odds: bool) -> pd.DataFrame:
        by_name = {}
        for name, sums in self._sums.items():
            count, first, *rest = sums @ weights
            count = np.where(count > 0, count, np.nan)
            by_name[name] = rest[1] / count - first * rest[0] / count**2 if rest else first / count
            if log_odds and name in self._shares:  # Half a case keeps an empty cell finite.
                by_name[name] = special.logit((first + 0.5) / (count + 1))
        return pd.DataFrame(by_name)

    def means(self, *, log_odds: bool = False) -> pd.Series:
        """NaN where the panel has no such rows. Estimation uses shares as `log_odds`."""
        return self._weighted(np.ones((self.clusters, 1)), log_odds).iloc[0]

    def resampled(self, draws: int, seed: int) -> pd.DataFrame:
        """A row of moments, with shares as log odds, for each bootstrap sample of clusters."""
        chances = np.full(self.clusters, 1 / self.clusters)
        counts = np.random.default_rng(seed).multinomial(self.clusters, chances, draws)
        return self._weighted(counts.T.astype(float), True)

    def as_log_odds(self, values: pd.Series) -> pd.Series:
        return values.mask(values.index.isin(self._shares), special.logit(values.clip(0, 1)))
