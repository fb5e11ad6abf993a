"""One period's marriage market.

Each sex would like some number of weddings, and their harmonic mean takes place. Types meet in
proportion to exp(affinity), times a factor for each type that scales the chances of all singles of
one sex alike. Those factors come from iterative proportional fitting. Given their types, spouses'
assets are independent. Lanes are on a last axis.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ...errors import SolverError
from ...numerics.algebra import sparse_rows
from ...numerics.compiled import Array
from .bridges import Joining
from .declaration import SEXES

_FEW_LANES = 4  # Up to so many, one product for each lane is quicker than one for each type.
_TINY = 1e-100  # Keeps an empty pool's shares defined.


def across(rows: sparse.sparray | None, assets: sparse.sparray, x: Array) -> Array:
    """Two matrices, applied along the first two axes of `x`, in the order that is quicker."""
    if rows is not None and rows.shape[0] < rows.shape[1]:
        x, rows = (rows @ x.reshape(len(x), -1)).reshape(-1, *x.shape[1:]), None
    moved = assets @ x.swapaxes(0, 1).reshape(x.shape[1], -1)
    moved = moved.reshape(-1, len(x), *x.shape[2:]).swapaxes(0, 1)
    if rows is None:
        return moved
    return (rows @ moved.reshape(len(x), -1)).reshape(-1, *moved.shape[1:])


def add_product(rows: sparse.csr_array, x: Array, out: Array) -> None:
    """Add to `out` the matrix `rows`, applied along the first axis of `x`."""
    x = np.ascontiguousarray(x).reshape(len(x), -1)
    if out.flags.c_contiguous:
        sparse_rows.add(rows.indptr, rows.indices, rows.data, x, out.reshape(len(out), -1))
    else:
        out += (rows @ x).reshape(out.shape)


def _meetings(odds: Array | None, shares: Sequence[Array], where: str) -> list[Array]:
    """For each sex, the chances of a spouse's type by one's own. The types have these `shares`."""
    first, second = shares
    if odds is None:
        return [np.tile(second, (len(first), 1)), np.tile(first, (len(second), 1))]
    right = second
    for _ in range(20_000):
        left = first / (odds @ right)
        right, last = second / (left @ odds), right
        if np.abs(right / last - 1) @ second < 1e-14:
            both = odds * right, odds.T * left
            return [x / x.sum(axis=1, keepdims=True) for x in both]
    raise SolverError(
        f"{where}: no pattern of weddings gives every type its share. Use a weaker affinity."
    )


class Weddings:
    """The weddings that follow if the masses `wanting`, by (row, assets), would like to marry.

    Attributes:
        count: The number of weddings.
        scales: For each sex, the factor on its chances to marry.
        meetings: For each sex, the chances of a spouse's type, by one's own type.
        dowries: For each sex, the chances of a dowry by type.
    """

    def __init__(
        self, joining: Joining, wanting: Sequence[Array], odds: Array | None, where: str
    ) -> None:
        self._joining, self._wanting = joining, wanting
        pools = [
            (joining.types[k].T @ wanting[k] @ joining.dowries[k]).clip(min=0) + _TINY
            for k in SEXES
        ]
        self._totals = first, second = [x.sum() for x in pools]
        self.scales = 2 * second / (first + second), 2 * first / (first + second)
        self.count = first * self.scales[0]
        self._shares = [x.sum(axis=1) / x.sum() for x in pools]
        self.dowries = [x / x.sum(axis=1, keepdims=True) for x in pools]
        self.meetings = _meetings(odds, self._shares, where)
        self._sides: dict[int, tuple[sparse.csr_array, Array]] = {}

    def _joint_assets(self, k: int) -> Array:
        """The chances of the couple's assets, on axes (own dowry, spouse's type and assets)."""
        spouse, own = self.dowries[1 - k], self.dowries[k].shape[1]
        chances = (self._joining.pooled[k] @ spouse.T).reshape(own, -1, len(spouse))
        return chances.swapaxes(1, 2).reshape(own, -1)

    def couples(self) -> Array:
        """The newly married, by (row, assets)."""
        pairs = self.count * self._shares[0][:, None] * self.meetings[0]
        assets = (self.dowries[0] @ self._joint_assets(0)).reshape(pairs.size, -1)
        return self._joining.pairs.T @ (pairs.reshape(-1, 1) * assets)

    def _by_dowry(self, k: int, values: Array) -> Array:
        """From a couple's `values` by (row, assets, ...), to a single's by (type, dowry, lane)."""
        if k not in self._sides:
            pairs = (self._joining.pairs, self._joining.swapped)[k]
            weights = np.repeat(self.meetings[k].ravel(), np.diff(pairs.indptr)) * pairs.data
            met = sparse.csr_array((weights, pairs.indices, pairs.indptr), pairs.shape)
            self._sides[k] = met, self._joint_assets(k)
        met, assets = self._sides[k]
        by_pair = met @ values.reshape(len(values), -1)
        by_pair = by_pair.reshape(len(self.meetings[k]), assets.shape[1], -1)
        if by_pair.shape[-1] > _FEW_LANES:
            return assets @ by_pair
        return np.stack([by_pair[..., i].copy() @ assets.T for i in range(by_pair.shape[-1])], -1)

    def _by_point(self, k: int, by_dowry: Array) -> Array:
        return across(self._joining.types[k], self._joining.dowries[k], by_dowry)

    def expect(self, k: int, values: Array) -> Array:
        """What a single of sex k expects of a couple's `values`, by (row, assets, ...)."""
        expected = self._by_point(k, self._by_dowry(k, values))
        return expected.reshape(*expected.shape[:2], *values.shape[2:])

    @cached_property
    def _additive(self) -> Array:
        """From mean values by own type, to the parts of a couple's value that are due to each."""
        (first, second), (rows, columns) = self.meetings, self.meetings[0].shape
        system = np.block([[np.eye(rows), first], [second, np.eye(columns)]])
        return np.linalg.pinv(system, 1e-11)

    def gradient(self, singles: Sequence[Array], couples: Array) -> list[Array]:
        """How what the weddings add to a total moves with each point of `wanting`.

        The total has the values `singles` and `couples`, each by (row, assets, lane).
        """
        married = [self._by_dowry(k, couples) for k in SEXES]
        means = [np.einsum("id,idl->il", self.dowries[k], married[k]) for k in SEXES]
        parts = np.split(self._additive @ np.concatenate(means), [len(means[0])])
        given_up = [np.tensordot(self._wanting[k], singles[k], 2) / self._totals[k] for k in SEXES]
        surplus, gradients = self._shares[0] @ means[0] - sum(given_up), []
        for k, scale in enumerate(self.scales):
            by_type = parts[k] - self._shares[k] @ parts[k] - means[k] + given_up[k]
            gained = self._by_point(k, married[k] + by_type[:, None]) - singles[k]
            gradients.append(scale * gained + scale**2 / 2 * surplus)
        return gradients
