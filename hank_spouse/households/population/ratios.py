"""A population's outputs, each of which is one sum over another."""

from collections.abc import Sequence

import numpy as np

from ...numerics.compiled import Array
from .declaration import Society

_EMPTY = 1e-50  # A group with less mass has nobody in it, and its means are 0.


class Ratios:
    """Some outputs, as functions of the `totals` that they need, along a last axis."""

    def __init__(self, society: Society, names: Sequence[str]) -> None:
        self.names, ratios = list(names), [society.ratios[name] for name in names]
        self.totals = list(dict.fromkeys(x for ratio in ratios for part in ratio for x in part))
        self._over, self._under = (
            np.array([[ratio[k].get(x, 0.0) for ratio in ratios] for x in self.totals]).reshape(
                len(self.totals), len(ratios)
            )
            for k in (0, 1)
        )

    def _divisors(self, totals: Array) -> Array:
        under = totals @ self._under + ~self._under.any(axis=0)
        return np.where(under > _EMPTY, under, np.inf)

    def __call__(self, totals: Array) -> Array:
        return totals @ self._over / self._divisors(totals)

    def slopes(self, totals: Array) -> Array:
        """The derivatives, on axes (total, output)."""
        return (self._over - self(totals) * self._under) / self._divisors(totals)
