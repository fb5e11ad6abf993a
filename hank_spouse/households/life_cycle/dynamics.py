"""From what happens to each cohort, to responses by age and to the block's outputs."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...errors import GridWarning, InputError
from ...numerics.compiled import Array
from ..base import TOP_MASS
from . import fake_news, transition
from .cohort import Cohort
from .fake_news import Effects
from .means import mean_names
from .transition import Lives, by_date


def _toeplitz(first_row: Array, horizon: int) -> Array:
    """J[t, s] = first_row[s - t], for an output of the cohort that is born at t."""
    lag = np.arange(horizon) - np.arange(horizon)[:, None]
    return np.append(first_row, 0.0)[np.where((lag >= 0) & (lag < len(first_row)), lag, -1)]


def _accumulated(weighted: Array, horizon: int) -> Array:
    """A Jacobian from F[m, a, k]: news at date 0 moves date a - m, and is of date k - m."""
    count = len(weighted)
    matrix = np.zeros((max(horizon, count),) * 2)
    for m in range(count):
        matrix[: count - m, : count - m] += weighted[m, m:, m:]
    for t in range(1, horizon):
        matrix[t, 1:] += matrix[t - 1, :-1]
    return matrix[:horizon, :horizon]


class Dynamics:
    """A solved life cycle's responses to its inputs. `table` has its steady state by age."""

    def __init__(self, cohort: Cohort, table: pd.DataFrame) -> None:
        life = cohort.life
        if life.received:
            raise InputError(
                f"{life.name} has an Inheritance, which is solved in the steady state only. For "
                f"dynamics, let a SimpleBlock turn {life.name}_bequests(-1) into an input that "
                "`initial_assets` names."
            )
        self._cohort, self._table = cohort, table
        self._columns = {name: column for column, name in mean_names(life).items()}
        self._effects: dict[str, Effects] = {}
        self._last: tuple[object, list[str], Lives] | None = None

    def _parsed(self, outputs: Iterable[str]) -> dict[str, tuple[str, bool]]:
        """Each output's column, and whether it is a present value. The value is left out."""
        return {
            name: (self._columns.get(name) or self._columns[name[:-3]], name not in self._columns)
            for name in outputs
            if name != f"{self._cohort.life.name}_value"
        }

    def _differentiate(self, inputs: Sequence[str], columns: Iterable[str]) -> None:
        known, columns = self._effects, list(dict.fromkeys(columns)) or ["assets"]
        missing = [
            (x, c) for x in inputs for c in columns if x not in known or c not in known[x].columns
        ]
        if missing:
            lanes, rows = (list(dict.fromkeys(names)) for names in zip(*missing, strict=True))
            for name, found in fake_news.effects(self._cohort, lanes, rows).items():
                known.setdefault(name, found).columns.update(found.columns)

    def jacobians(
        self, inputs: Sequence[str], outputs: Sequence[str], horizon: int
    ) -> dict[str, dict[str, Array]]:
        """J[output][input][t, s]."""
        parsed = self._parsed(outputs)
        self._differentiate(inputs, (column for column, _ in parsed.values()))
        return {
            o: {x: self._jacobian(self._effects[x], parsed.get(o), horizon) for x in inputs}
            for o in outputs
        }

    def _jacobian(self, effects: Effects, output: tuple[str, bool] | None, horizon: int) -> Array:
        if output is None:
            return _toeplitz(effects.value, horizon)
        column, present = output
        means, alive, price = (self._table[key].to_numpy() for key in (column, "alive", ".price"))
        if present:
            remaining = (price * means)[::-1].cumsum()[::-1]
            row = price @ effects.columns[column].sum(axis=0)
            row[:-1] += effects.survival[:-1] * remaining[1:]
            row[1:] -= effects.gross[1:] * remaining[1:]
            return _toeplitz(row, horizon)
        weights, ages = alive / alive.sum(), np.arange(len(alive))
        weighted = weights[:, None] * effects.columns[column]
        # More survivors at one age raise the weight of all later ones.
        excess = weights * (means - weights @ means) * (ages > ages[:, None])
        weighted[ages, :, ages] += effects.survival[:, None] * excess
        return _accumulated(weighted, horizon)

    def linear_by_age(
        self, shocks: Mapping[str, Array], horizon: int, columns: Sequence[str]
    ) -> Array:
        """First-order changes in means by (date, age, column). `shocks` are deviations."""
        self._differentiate(list(shocks), columns)
        count = len(self._table)
        found = np.zeros((horizon + count - 1, count, len(columns)))
        first = np.maximum(np.arange(count - 1, -horizon, -1), 0)
        for name, path in shocks.items():
            padded = np.pad(path, (count - 1, count + horizon))
            met = np.lib.stride_tricks.sliding_window_view(padded, count)[: len(found)]
            for c, column in enumerate(columns):
                since = self._effects[name].columns[column][::-1].cumsum(axis=0)[::-1]
                found[..., c] += np.einsum("cak,ck->ca", since[first], met)
        return by_date(found)

    def lives(
        self, paths: Mapping[str, Array], horizon: int, columns: Sequence[str],
        start: Cohort | None, *, to_the_end: bool = False,
    ) -> Lives:  # fmt: skip
        """`transition.follow`. The last answer is kept, as a solver's last step is asked twice."""
        start, life = start or self._cohort, self._cohort.life
        if start.life is not life:
            raise InputError(
                f"A transition of {life.name} must start from a solution of that block."
            )
        moving = {k: x.tobytes() for k, x in paths.items() if (x != self._cohort.inputs[k]).any()}
        key = (moving, horizon, start.inputs, to_the_end)
        if not (self._last and self._last[0] == key and set(columns) <= set(self._last[1])):
            found = transition.follow(
                self._cohort, start, paths, horizon, columns, to_the_end=to_the_end
            )
            self._last = key, list(columns), found
        _, known, found = self._last
        if (top := found.means[..., -1].max()) > TOP_MASS:
            message = (
                f"{life.name}: along the path, a share {top:.2g} of one age is at the top of the "
                "asset grid, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=2)
        return found._replace(means=found.means[..., [known.index(name) for name in columns]])

    def outputs(
        self, paths: Mapping[str, Array], horizon: int, outputs: Sequence[str],
        by_age: Sequence[str], start: Cohort | None,
    ) -> tuple[dict[str, Array], dict[str, Array]]:  # fmt: skip
        """The levels of `outputs` by date, and of the columns `by_age` by (date, age)."""
        parsed, newborn = self._parsed(outputs), slice(len(self._table) - 1, None)
        columns = list(dict.fromkeys([*(column for column, _ in parsed.values()), *by_age]))
        whole = any(present for _, present in parsed.values())
        lives = self.lives(paths, horizon, columns, start, to_the_end=whole)
        means = dict(zip(columns, np.moveaxis(lives.means, -1, 0), strict=True))
        price = lives.alive * lives.gross[:, :1] / lives.gross.cumprod(axis=1)
        found = dict.fromkeys(outputs, lives.value[newborn])
        for name, (column, present) in parsed.items():
            if present:
                found[name] = (price * means[column]).sum(axis=1)[newborn]
            else:
                found[name] = np.average(by_date(means[column]), 1, by_date(lives.alive))
        return found, {column: by_date(means[column]) for column in by_age}
