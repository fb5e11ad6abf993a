"""A solved life cycle as its users see it: tables by age, with their accuracy."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....errors import GridWarning, InputError
from ....numerics.compiled import Array
from ...base import doubt_linear, padded
from ...declaration import statistics
from ...declaration.binding import Scope
from ...declaration.person import require
from ...declaration.rules import Declaration
from ...period import outcomes
from ...period.births import Births
from ...period.cross_section import TOP_MASS, CrossSection, mean_survival
from ...period.decisions import Period
from ...period.terms import Terms
from .cohort import Cohort, cross_sections, euler_errors
from .dynamics import Dynamics
from .pooling import pooled
from .transition import Lives, by_date


def output_names(declaration: Declaration) -> list[str]:
    present = [f"{name}_pv" for name in declaration.means]
    return [
        *declaration.means,
        *present,
        f"{declaration.name}_value",
        *declaration.inherited,
        *declaration.parts,
    ]


def _age_means(births: Births, section: CrossSection) -> dict[str, float]:
    """All means, the parts of utility, the mass at the top of the grid, and survival."""
    terms, declaration = section.terms, section.terms.declaration
    births.warn_if_cut(section)
    parts = [".pooled", *(f"{p.name}_utility" for p in declaration.family.members)]
    shocks = (
        np.sum(outcomes.taste_surplus(section) * section.offered)
        if terms.menu.scales.any() or terms.menu.nests
        else 0.0
    )
    hidden = {
        ".shocks": shocks,
        ".top": section.top,
        ".survival": mean_survival(terms, section.closing),
    }
    return outcomes.means(section, [*declaration.means.values(), *parts]) | hidden


def _frame(terms: Terms, k: int, scope: Scope, **more: Any) -> pd.DataFrame:
    declaration, size = terms.declaration, len(scope["assets"])
    options = zip(
        declaration.family.members, declaration.family.options[terms.menu.options[k]], strict=True
    )
    columns = {"age": terms.values["age"], **{name: scope[name] for name in declaration.chains}}
    columns |= {f"{person.name}_option": option for person, option in options}
    columns |= {name: scope[name] for name in declaration.columns} | more
    return pd.DataFrame({name: np.broadcast_to(x, size) for name, x in columns.items()})


class ByAge:
    """A solved cohort, with its means by age and the responses that have been found so far."""

    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.declaration = cohort, cohort.declaration
        self.inputs, self.stamp = cohort.inputs, cohort.stamp

    @cached_property
    def table(self) -> pd.DataFrame:
        """`_age_means`, with each age's `.share` of the population and its `.price` at birth."""
        declaration, ages = self.declaration, [period.terms for period in self.cohort.periods]
        table = pd.DataFrame(
            map(partial(_age_means, self.cohort.births), cross_sections(self.cohort)),
            pd.Index(declaration.ages, name="age"),
        )
        table["alive"] = alive = np.cumprod([1, *table[".survival"].iloc[:-1]])
        table[".price"] = alive / np.cumprod([1, *(terms.gross for terms in ages[1:])])
        sizes = alive / (1 + ages[0].growth) ** np.arange(len(ages))
        table[".share"] = sizes / sizes.sum()
        if (top := table[".top"].max()) > TOP_MASS:
            message = (
                f"{declaration.name}: at age {table['.top'].idxmax()}, a share {top:.2g} of "
                "households is at the top of the asset grid, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=3)
        return table

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.cohort, self.table)

    def positions(self, ages: float | Iterable[float]) -> Sequence[int]:
        known = self.declaration.ages
        wanted = list(ages) if isinstance(ages, Iterable) else [ages]
        if not wanted or set(wanted) - set(known):
            raise InputError(f"{ages!r} must be among the ages, {known[0]} to {known[-1]}.")
        return [known.index(age) for age in wanted]

    def lives(
        self, shocks: Mapping[str, Array], horizon: int, columns: Sequence[str], start: object
    ) -> Lives:
        """The cohorts' lives when inputs deviate by `shocks`, from the solution `start` if any."""
        if not isinstance(start, LifeCycleSolution | None):
            raise InputError(f"start must be the solution of a LifeCycle, not {start!r}.")
        paths = {name: self.inputs[name] + path for name, path in shocks.items()}
        return self.dynamics.lives(paths, horizon, columns, by_age(start).cohort if start else None)


class LifeCycleSolution:
    """A solved `LifeCycle`, found in `ss.internals[name]`. `simulate` draws panels from it."""

    def __init__(self, solved: ByAge) -> None:
        self._solved, self._cohort, self._declaration = solved, solved.cohort, solved.declaration

    def __deepcopy__(self, memo: object) -> "LifeCycleSolution":
        return self

    def __repr__(self) -> str:
        return f"<LifeCycleSolution of '{self._declaration.name}'>"

    @property
    def by_age(self) -> pd.DataFrame:
        """Exact means among the survivors at each age, and the share of the cohort `alive`."""
        return self._solved.table[[*self._declaration.means.values(), "alive"]].rename(
            columns=lambda key: key.rstrip("'")
        )

    @cached_property
    def value(self) -> float:
        """A newborn's expected lifetime utility."""
        first = self._cohort.periods[0]
        return CrossSection.build(first, self._cohort.arrival(first.terms)).value

    @cached_property
    def outputs(self) -> dict[str, float]:
        """Means over all ages; present values for a newborn, ending in `_pv`; and the value."""
        cohort, declaration, table = self._cohort, self._declaration, self._solved.table
        means = table[list(declaration.means.values())].set_axis(list(declaration.means), axis=1)
        outputs = dict((table[".share"] @ means).items()) | dict(
            (table[".price"] @ means).add_suffix("_pv").items()
        )
        if declaration.inherited:
            amounts = cohort.births.outputs(cohort.periods[0].terms, cohort.estates)
            outputs |= zip(declaration.inherited, amounts.tolist(), strict=True)
        if wanted := declaration.statistics:
            samples = pooled(
                [outcomes.samples(x, wanted, ()) for x in cross_sections(cohort)],
                table[".share"].to_numpy(),
            )
            outputs |= {name: x.value for name, x in statistics.evaluate(wanted, samples).items()}
        return outputs | {f"{declaration.name}_value": self.value}

    @cached_property
    def _euler(self) -> pd.DataFrame:
        index = pd.Index(self._declaration.ages[:-1], name="age")
        return pd.DataFrame(euler_errors(self._cohort), index, ["euler_error", "mass"])

    def euler_errors(self) -> pd.Series:
        """By age, the mean error of the Euler equation as a share of consumption."""
        return self._euler["euler_error"].copy()

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """The mean Euler error over all ages, and the largest mass at the top of the grid."""
        table = self._solved.table
        weights = self._euler["mass"] * table["alive"]
        error = (weights * self._euler["euler_error"]).sum() / (weights.sum() + 1e-300)
        return {"euler_error": float(error), "top_mass": float(table[".top"].max())}

    def distribution(
        self, ages: float | Iterable[float], columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The exact distribution at some `ages`. At each, the points' `mass` sums to 1."""
        wanted, frames = self._solved.positions(ages), []
        for t, section in zip(range(max(wanted) + 1), cross_sections(self._cohort), strict=False):
            for k, scope, mass in section.points() if t in wanted else ():
                frame = _frame(section.terms, k, scope, mass=mass)
                require(columns or (), frame.columns, "column", "the distribution")
                frames.append(frame[list({"age": 0, **dict.fromkeys(columns or frame), "mass": 0})])
        return pd.concat(frames, ignore_index=True)

    def _period_for(self, position: int, held: Array) -> Period:
        """An age's period. That of newborns is solved again for assets below their own."""
        self._cohort.stamp.require_current()
        period, *older = self._cohort.periods[position:]
        if held.min() >= (lowest := period.terms.opening[0]):
            return period
        if position:
            raise InputError(
                f"At age {period.terms.values['age']}, assets must be at least {lowest:.6g}."
            )
        terms = replace(period.terms, opening=np.append(held.min(), period.terms.opening))
        return Period.build(terms, older[0].expect(older[0].decide()) if older else None)

    def policy(self, age: float, assets: ArrayLike) -> pd.DataFrame:
        """Each open option's decisions, `value` and `probability`, at any `assets` held."""
        levels = np.array(assets, float).ravel()
        if not (len(levels) and np.isfinite(levels).all()):
            raise InputError(f"assets = {assets!r:.60} must be one or more finite numbers.")
        period = self._period_for(self._solved.positions(age)[0], levels)
        terms, menu, family = period.terms, period.terms.menu, self._declaration.family
        states = np.repeat(np.arange(terms.shocks.size), len(levels))
        held = np.tile(levels, terms.shocks.size)
        saved, value, chance = period.decide_at(period.rule(), states, held)
        if (beyond := (saved >= terms.closing[-1]).any(axis=0)).any():
            message = (
                f"{terms.where}: with assets of {held[beyond].min():.6g} or more, some households "
                f"would save beyond the top of the asset grid, {terms.closing[-1]:.6g}, so their "
                "consumption is overstated. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=2)
        frames = []
        for pair, (x, k) in enumerate(zip(menu.pair_access, menu.pair_option, strict=True)):
            access = zip(family.members, family.access[menu.access[x]], strict=True)
            more = {f"{person.name}_access": name for person, name in access}
            scope = period.scope(k, states, held, saved[k])
            frames.append(_frame(terms, k, scope, **more, value=value[k], probability=chance[pair]))
        return pd.concat(frames, ignore_index=True)

    def respond(
        self,
        shocks: Mapping[str, ArrayLike],
        *,
        periods: int,
        columns: Sequence[str] | None = None,
        nonlinear: bool = False,
        start: "LifeCycleSolution | None" = None,
    ) -> pd.DataFrame:
        """How `by_age` deviates at each (period, age), when inputs deviate by `shocks`.

        Households learn of the paths at period 0. The response is first-order unless `nonlinear`.
        With `start`, the same block's solution at other inputs, it is the nonlinear transition
        from there to here.
        """
        self._cohort.stamp.require_current()
        declaration, table = self._declaration, self._solved.table
        keys = {key.rstrip("'"): key for key in declaration.means.values()}
        labels = list(keys) if columns is None else columns
        require(labels, keys, "column", f"{declaration.name}'s means by age")
        columns = [keys[label] for label in labels]
        paths, horizon = padded(shocks, declaration.inputs, declaration.name, periods)
        if nonlinear or start is not None:
            means = self._solved.lives(paths, horizon, columns, start).means
            changes = (
                by_date(np.stack([means[x] for x in columns], axis=-1))
                - table[list(columns)].to_numpy()
            )
        else:
            changes = self._solved.dynamics.linear_by_age(paths, horizon, columns)
            if "consumption" in columns:
                spent = changes[..., list(columns).index("consumption")]
                doubt_linear(
                    declaration.name, np.abs(spent / table["consumption"].to_numpy()).max()
                )
        index = pd.MultiIndex.from_product(
            [range(periods), declaration.ages], names=["period", "age"]
        )
        return pd.DataFrame(changes[:periods].reshape(len(index), -1), index, list(labels))


def by_age(solution: object) -> ByAge:
    """What lies behind a solution, for the package's own measures."""
    if not isinstance(solution, LifeCycleSolution):
        raise InputError(f"This needs the solution of a LifeCycle, not {solution!r}.")
    return solution._solved
