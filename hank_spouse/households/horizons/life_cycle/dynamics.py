"""From what happens to each cohort, to responses by age and to the block's outputs."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ....errors import GridWarning, InputError
from ....numerics.compiled import Array
from ...period import births
from ...period.cross_section import TOP_MASS
from ..fake_news import accumulate
from . import jacobians, transition
from .cohort import Cohort
from .transition import Lives, by_date


def _toeplitz(first_row: Array, horizon: int) -> Array:
    """J[..., t, s] = first_row[..., s - t], for an output of the cohort that is born at t."""
    lag, count = np.arange(horizon) - np.arange(horizon)[:, None], first_row.shape[-1]
    return np.insert(first_row, count, 0.0, axis=-1)[
        ..., np.where((lag >= 0) & (lag < count), lag, -1)
    ]


def _tails(x: Array) -> Array:
    """Sums from each age on, along the last axis."""
    return x[..., ::-1].cumsum(axis=-1)[..., ::-1]


def accumulated(weighted: Array, horizon: int) -> Array:
    """A Jacobian from F[..., m, a, k]: news at date 0 moves date a - m, and is of date k - m."""
    count = weighted.shape[-1]
    fake_news = np.zeros((*weighted.shape[:-3], size := max(horizon, count), size + 1))
    for m in range(count):
        fake_news[..., : count - m, int(m == 0) : count - m + 1] += weighted[
            ..., m, m:, max(m - 1, 0) :
        ]
    return accumulate(fake_news)[..., :horizon, :horizon]


class Dynamics:
    """A solved life cycle's responses to its inputs. `table` has its steady state by age."""

    def __init__(self, cohort: Cohort, table: pd.DataFrame) -> None:
        self._cohort = cohort
        self._declaration = cohort.declaration
        self._first = cohort.periods[0].terms
        self._alive, self._price, self._shares = (
            table[key].to_numpy() for key in ("alive", ".price", ".share")
        )
        # By (input, column): the sweep that has it, and its positions there.
        self._known: dict[tuple[str, str], tuple[jacobians.Effects, int, int]] = {}
        self._inherited: dict[tuple[str, int], Array] = {}
        self._last: tuple[object, set[str], Lives] | None = None

    def _column(self, output: str) -> str:
        """The column behind an output. The value and the inheritances get a constant."""
        means, parts = self._declaration.means, self._declaration.parts
        if output in parts or output in means:
            return means.get(output, output)
        return means.get(output.removesuffix("_pv"), ".alive")

    def _differentiate(self, inputs: Iterable[str], columns: Iterable[str]) -> None:
        survival, lasting = self._declaration.survival, self._declaration.lasting
        deaths_move = survival.quantities or lasting.intersection(survival.inputs.values())
        columns = list(dict.fromkeys([*columns, *[".alive"] * bool(deaths_move)]))
        if missing := [(x, c) for x in inputs for c in columns if (x, c) not in self._known]:
            lanes, rows = (list(dict.fromkeys(names)) for names in zip(*missing, strict=True))
            effects = jacobians.effects(self._cohort, lanes, rows, self._shares)
            self._known |= {
                (x, c): (effects, i, k) for i, x in enumerate(lanes) for k, c in enumerate(rows)
            }

    def _centred(self, name: str, column: str, centre: Array | float) -> tuple[Array, Array]:
        """F and the response to estates, for a column less a `centre`, which may vary by age."""
        effects, i, k = self._known[name, column]
        fake_news, by_estates = effects.fake_news[i, k], effects.by_estates[k]
        if (name, ".alive") in self._known:
            (effects, i, k), centre = self._known[name, ".alive"], np.reshape(centre, (-1, 1))
            fake_news = fake_news - centre * effects.fake_news[i, k]
            by_estates = by_estates - centre * effects.by_estates[k]
        return fake_news, by_estates

    def _estates(self, name: str, column: str, horizon: int) -> Array:
        """The change in what each cohort inherits, on axes (date of birth, estate, date s)."""
        (effects, i, _), growth = self._known[name, column], 1 + self._first.growth
        if not (count := effects.by_estates.shape[-1]):
            return np.empty((horizon, 0, horizon))
        if (name, horizon) not in self._inherited:
            sizes = self._alive / growth ** np.arange(1, len(self._alive) + 1)
            changes = np.zeros((horizon, count, horizon))
            left = accumulated(sizes[:, None] * effects.fake_news[i, -count:], horizon)
            changes[1:] = left.swapaxes(0, 1)[:-1]
            if name == self._declaration.declared.population_growth:
                diluted = _toeplitz(_tails(sizes * effects.means[-count:]), horizon)
                changes -= diluted.transpose(2, 0, 1) / growth
            passed = sizes[:, None] * effects.by_estates[-count:]
            for t in range(1, horizon):
                parents = changes[max(t - len(sizes), 0) : t][::-1]
                changes[t] += np.tensordot(passed[:, : len(parents)], parents, 2)
            self._inherited[name, horizon] = changes
        return self._inherited[name, horizon]

    def jacobians(
        self, inputs: Sequence[str], outputs: Sequence[str], horizon: int
    ) -> dict[str, dict[str, Array]]:
        """J[output][input][t, s]."""
        columns = {output: self._column(output) for output in outputs}
        if len(set(columns.values())) > 1:  # Any column serves the outputs that have none.
            other = next(x for x in columns.values() if x != ".alive")
            columns = {output: other if x == ".alive" else x for output, x in columns.items()}
        self._differentiate(inputs, columns.values())
        return {
            o: {x: self._jacobian(x, o, c, horizon) for x in inputs} for o, c in columns.items()
        }

    def _jacobian(self, name: str, output: str, column: str, horizon: int) -> Array:
        declaration, (effects, i, k) = self._declaration, self._known[name, column]
        inherited = self._estates(name, column, horizon)
        if output in (at_birth := [f"{declaration.name}_value", *declaration.inherited]):
            matrix = _toeplitz(effects.at_birth[i, row := at_birth.index(output)], horizon)
            return (
                matrix + self._newborn_by_estates[:, row] @ inherited if inherited.size else matrix
            )
        if output in declaration.means or output in declaration.parts:
            return self._of_mean(name, column, effects.means[k], inherited)
        fake_news, by_estates = self._centred(name, column, 0.0)
        present = self._price @ fake_news.sum(axis=0)
        if name == declaration.declared.r:
            present[1:] -= _tails(self._price * effects.means[k])[1:] / self._first.gross
        return _toeplitz(present, horizon) + self._price @ by_estates @ inherited

    def _of_mean(self, name: str, column: str, means: Array, inherited: Array) -> Array:
        """The Jacobian of a mean over all ages, whose steady state by age is `means`."""
        mean, shares, horizon = self._shares @ means, self._shares[:, None], len(inherited)
        fake_news, by_estates = self._centred(name, column, mean)
        matrix = accumulated(shares * fake_news, horizon)
        if name == self._declaration.declared.population_growth:
            # A larger cohort lowers the weight of all older ones.
            older = _tails(self._shares * (means - mean))[1:]
            matrix -= _toeplitz(older, horizon).T / (1 + self._first.growth)
        for age, weights in enumerate(shares * by_estates if inherited.size else ()):
            matrix[age:] += weights @ inherited[: max(horizon - age, 0)]
        return matrix

    @cached_property
    def _newborn_by_estates(self) -> Array:
        """On axes (estate, the newborn's value and inheritances), their derivative."""
        heirs, first = self._cohort.births, self._first
        values = (first.menu.entry[:, :1] @ self._cohort.periods[0].decide().values[0])[:, 0]

        def newborn(estates: Array) -> Array:
            value = np.sum(heirs.born(first, estates) * values)
            return np.append(value, heirs.outputs(first, estates))

        return births.slopes(newborn, self._cohort.estates)

    def linear_by_age(
        self, shocks: Mapping[str, Array], horizon: int, columns: Sequence[str]
    ) -> Array:
        """First-order changes in means by (date, age, column). `shocks` are deviations."""
        self._differentiate(shocks, columns)
        count = len(self._alive)
        changes = np.zeros((horizon + count - 1, count, len(columns)))
        first = np.maximum(np.arange(count - 1, -horizon, -1), 0)
        for name, path in shocks.items():
            padded = np.pad(path, (count - 1, count + horizon))
            met = np.lib.stride_tricks.sliding_window_view(padded, count)[: len(changes)]
            for c, column in enumerate(columns):
                effects, _, k = self._known[name, column]
                fake_news, by_estates = self._centred(name, column, effects.means[k])
                changes[..., c] += np.einsum("cak,ck->ca", _tails(fake_news.T).T[first], met)
                changes[count - 1 :, :, c] += (
                    self._estates(name, column, horizon) @ path @ by_estates.T
                )
        return by_date(changes)

    def lives(
        self,
        paths: Mapping[str, Array],
        horizon: int,
        names: Sequence[str],
        start: Cohort | None,
        *,
        to_the_end: bool = False,
    ) -> Lives:
        """`transition.follow`. The last answer is kept, as a solver's last step is asked twice."""
        start, name = start or self._cohort, self._declaration.name
        if start.declaration is not self._declaration:
            raise InputError(f"A transition of {name} must start from a solution of that block.")
        moving = {k: x.tobytes() for k, x in paths.items() if (x != self._cohort.inputs[k]).any()}
        key = (moving, horizon, start.inputs, to_the_end)
        if not (self._last and self._last[0] == key and set(names) <= self._last[1]):
            self._last = (
                key,
                set(names),
                transition.follow(self._cohort, start, paths, horizon, names, to_the_end),
            )
        if (top := self._last[2].means[".top"].max()) > TOP_MASS:
            message = (
                f"{name}: along the path, a share {top:.2g} of one age is at the top of the asset "
                "grid, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=2)
        return self._last[2]

    def outputs(
        self,
        paths: Mapping[str, Array],
        horizon: int,
        normal: Mapping[str, float],
        by_age: Sequence[str],
        start: Cohort | None,
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The changes by date in outputs from their `normal` levels; and means by (date, age)."""
        declaration, newborn = self._declaration, slice(len(self._alive) - 1, None)
        columns = {output: self._column(output) for output in normal}
        present = [
            x
            for x, c in columns.items()
            if c != ".alive" and x not in (*declaration.means, *declaration.parts)
        ]
        names = [x for x in dict.fromkeys([*columns.values(), *by_age]) if x != ".alive"]
        lives = self.lives(paths, horizon, names, start, to_the_end=bool(present))
        price, changes = lives.alive * lives.gross[:, :1] / lives.gross.cumprod(axis=1), {}
        for output, column in columns.items():
            if output in present:
                level = (price * lives.means[column]).sum(axis=1)[newborn]
            elif output in declaration.means:
                level = np.average(
                    by_date(lives.means[column]), 1, by_date(lives.size[:, None] * lives.alive)
                )
            else:
                level = (
                    lives.changes[output] + normal[output]
                    if output in lives.changes
                    else lives.value[newborn]
                )
            changes[output] = level - normal[output]
        return changes, {column: by_date(lives.means[column]) for column in by_age}
