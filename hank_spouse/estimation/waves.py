"""A household panel in long form: its lags, its resamples and its weighted means."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..numerics.compiled import Array


class Waves:
    """Rows in any order, with gaps. `household` counts from 0, and `time` is in whole years.

    `step` is the years from one wave to the next; by default the commonest gap.
    """

    def __init__(self, household: Array, time: Array, step: int = 0) -> None:
        self.household, self.time = pd.factorize(household, sort=True)[0], time.astype(np.int64)
        self.households = int(self.household.max(initial=-1)) + 1
        span = int(np.ptp(self.time)) + 1
        keys = self.household * 3 * span + self.time - self.time.min()
        gaps = np.diff(np.sort(keys))
        self.step = step or int(np.bincount(gaps[gaps < span], minlength=2)[1:].argmax()) + 1
        self.previous = pd.Index(keys).get_indexer(keys - min(self.step, span))

    def lag(self, x: Array) -> Array:
        return np.where(self.previous >= 0, x[self.previous], np.nan)

    def growth(self, x: Array) -> Array:
        return x - self.lag(x)

    def resampled(self, generator: np.random.Generator) -> Array:
        """How often each row is in a bootstrap sample of whole households."""
        drawn = generator.integers(self.households, size=self.households)
        return np.bincount(drawn, minlength=self.households)[self.household].astype(float)

    def reversals(self, x: Array, share: float) -> Array:
        """Marks the `share` of values that stand furthest out from the waves on both sides."""
        change = self.growth(x)
        product, marked = change * self.lag(change), np.zeros(len(x), bool)
        if share and np.isfinite(product).any():
            marked[self.previous[product < min(np.nanquantile(product, share), 0)]] = True
        return marked


def mean(x: Array, weights: Array) -> float:
    """Over the values that are not missing; NaN if there are none."""
    known = np.isfinite(x)
    return float(np.where(known, x, 0) @ weights / ((weights @ known) or np.nan))


class Averages:
    """The `mean` of each of several series, under any weights."""

    def __init__(self, series: Sequence[Array]) -> None:
        self._table = np.zeros((2, len(series), len(series[0])))
        for x, values, known in zip(series, *self._table, strict=True):
            known[:] = finite = np.isfinite(x)
            np.copyto(values, x, where=finite)

    def __call__(self, weights: Array) -> Array:
        sums, totals = self._table @ weights
        return ratio(sums, totals)


def ratio(sums: Array, totals: Array) -> Array:
    """Means from weighted sums and total weights; NaN where there is no weight."""
    return sums / np.where(totals != 0, totals, np.nan)
