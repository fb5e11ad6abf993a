"""How families change as a period ends: first deaths, and then divorces and weddings.

Masses have axes (row, assets), where a row is a state and an option.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...numerics.compiled import Array
from ..declaration.family import Values
from ..period.terms import Terms
from .beliefs import Belief
from .bridges import Bridges, Parting
from .declaration import COUPLES, SEXES, Society
from .weddings import Weddings, across, add_product


class Outlook(NamedTuple):
    """Values by (row, assets, part, lane). The parts are a level, and maybe its slope in assets.

    A couple's is the weighted mean of the spouses' own. `gap` is the first spouse's less the
    second's, and has only a level and no axis for parts.
    """

    kinds: Sequence[Array]
    gap: Array


class Carried(NamedTuple):
    """Each kind's `masses` after the changes, and the persons of each sex who have died."""

    masses: list[Array]
    deaths: list[float]


def _rows_of(rows: sparse.csr_array, x: Array) -> Array:
    return (rows @ x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])


@dataclass(frozen=True, eq=False)
class Changes:
    """The terms of one period's three kinds, and the chances with which it ends, by row.

    Attributes:
        survival: For each kind, the chance to live on of each member.
        marriage, divorce: The chances for those who live on, before the market scales the first.
        odds: exp(affinity) by the spouses' types, if there is an affinity and anybody marries.
        beliefs: For each sex, the couple that it expects, if it does so by a rule of thumb.
        bequests: For each kind, the utility of dying and its slope, on axes (assets, 2).
    """

    society: Society
    values: Values
    kinds: Sequence[Terms]
    bridges: Bridges
    weight: float
    survival: Sequence[Sequence[Array]]
    marriage: Sequence[Array]
    divorce: Array
    odds: Array | None
    beliefs: Sequence[Belief]
    bequests: Sequence[Array]

    @property
    def where(self) -> str:
        name = self.society.name
        return f"{name} at age {self.values['age']}" if self.society.ages else name

    @property
    def position(self) -> int:
        """That of the age, or 0."""
        return self.society.ages.index(self.values["age"]) if self.society.ages else 0

    @cached_property
    def wanting(self) -> list[Array]:
        """For each sex, the chance to live on and to look for a spouse, by (row, 1)."""
        return [(self.survival[k][0] * self.marriage[k])[:, None] for k in SEXES]

    @cached_property
    def dying(self) -> list[Array]:
        """For each kind, the chance that no member lives on."""
        return [np.prod(1 - np.array(members), axis=0) for members in self.survival]

    @cached_property
    def ending(self) -> tuple[Array, list[Array]]:
        """A couple's chance of a divorce, and that of each spouse to be widowed."""
        first, second = self.survival[COUPLES]
        return first * second * self.divorce, [first * (1 - second), second * (1 - first)]

    @cached_property
    def staying(self) -> list[Array]:
        """For each kind, the chance to live on and not to divorce."""
        first, second = self.survival[COUPLES]
        return [self.survival[0][0], self.survival[1][0], first * second * (1 - self.divorce)]

    @cached_property
    def partings(self) -> list[tuple[int, Parting]]:
        """Each way for a spouse to become single: the sex, and the map times its chance."""

        def ways() -> Iterator[tuple[int, Array, Parting]]:
            divorce, widowhood = self.ending
            for k in SEXES:
                if divorce.any():
                    yield k, divorce, self.bridges.divorce[k]
                if widowhood[k].any():
                    yield k, widowhood[k], self.bridges.widowhood[k]

        def times(chance: Array, rows: sparse.csr_array) -> sparse.csr_array:
            data = np.repeat(chance, np.diff(rows.indptr)) * rows.data
            return sparse.csr_array((data, rows.indices, rows.indptr), rows.shape)

        return [(k, way._replace(rows=times(chance, way.rows))) for k, chance, way in ways()]

    def weddings(self, singles: Sequence[Array]) -> Weddings | None:
        """The marriage market of these closing masses. There is none if a sex never marries."""
        if not all(x.any() for x in self.wanting):
            return None
        wanting = [self.wanting[k] * singles[k] for k in SEXES]
        weddings = Weddings(self.bridges.marriage, wanting, self.odds, self.where)
        for k, scale in enumerate(weddings.scales):
            if scale * self.marriage[k].max() > 1 + 1e-9:
                raise InputError(
                    f"{self.where}: {self.kinds[k].declaration.name} are so scarce that their "
                    f"chance to marry would be {scale * self.marriage[k].max():.6g}. Use rates of "
                    "at most 0.5."
                )
        return weddings

    def carry(self, closing: Sequence[Array], weddings: Weddings | None) -> Carried:
        """Move each kind's `closing` mass through the changes."""
        masses = [stay[:, None] * x for stay, x in zip(self.staying, closing, strict=True)]
        for k, way in self.partings:
            masses[k] += way.rows.T @ closing[COUPLES] @ way.assets
        if weddings:
            masses[COUPLES] += weddings.couples()
            for k in SEXES:
                masses[k] -= weddings.scales[k] * self.wanting[k] * closing[k]
        by_row = [x @ np.ones(x.shape[1]) for x in closing]
        deaths = [
            self.dying[k] @ by_row[k] + (1 - self.survival[COUPLES][k]) @ by_row[COUPLES]
            for k in SEXES
        ]
        return Carried(masses, deaths)

    def carry_back(
        self, lanes: Sequence[Array], by_death: Sequence[Array | float], weddings: Weddings | None
    ) -> list[Array]:
        """The derivative of `carry`: from `lanes` of carried points to lanes of closing points.

        `by_death` has the lanes' values for a death of each sex.
        """
        out = [stay[:, None, None] * x for stay, x in zip(self.staying, lanes, strict=True)]
        for k, way in self.partings:
            out[COUPLES] += across(way.rows, way.assets, lanes[k])
        for k in SEXES if self.society.mortal else ():
            out[k] += self.dying[k][:, None, None] * by_death[k]
            out[COUPLES] += (1 - self.survival[COUPLES][k])[:, None, None] * by_death[k]
        gradients = weddings.gradient(lanes[:COUPLES], lanes[COUPLES]) if weddings else ()
        for k, gradient in enumerate(gradients):
            out[k] += self.wanting[k][..., None] * gradient
        return out

    def _with_slope(self, gap: Array, couples: Array) -> Array:
        """The `gap` with the parts that `couples` have. No envelope theorem gives its slope."""
        gap = gap[:, :, None]
        if couples.shape[2] == 1:
            return gap
        return np.concatenate([gap, self.bridges.slope(gap, 1)], axis=2)

    def from_marriage(self, after: Outlook, weddings: Weddings | None) -> list[Array | float]:
        """What the chance of a wedding adds to the value of each sex's singles."""
        if weddings is None and not self.beliefs:
            return [0.0, 0.0]
        couples, gains = after.kinds[COUPLES], list[Array | float]()
        gap = after.gap if self.beliefs else self._with_slope(after.gap, couples)
        for k, part in zip(SEXES, (1 - self.weight, -self.weight), strict=True):
            chance = self.wanting[k][..., None, None]
            if self.beliefs:
                rows, assets, slope = self.beliefs[k]
                married = part * self._with_slope(_rows_of(rows, gap), couples)
                for p in range(couples.shape[2]):
                    married[:, :, p] += _rows_of(rows, couples[:, :, p])
                married = across(None, assets, married)
                married[:, :, 1:] *= slope[:, None, None]
            elif weddings:
                married = weddings.expect(k, couples + part * gap)
                married[:, :, 1:] *= self.bridges.pooling
                chance = weddings.scales[k] * chance
            gains.append(chance * (married - after.kinds[k]))
        return gains

    def expect(self, after: Outlook, weddings: Weddings | None) -> Outlook:
        """From values after the changes to those before them. It is linear, and has no bequests."""
        pairs = zip(self.staying, after.kinds, strict=True)
        kinds = [
            np.multiply(stay[:, None, None, None], x, out=np.empty_like(x)) for stay, x in pairs
        ]
        gap = self.staying[COUPLES][:, None, None] * after.gap
        for k, way in self.partings:
            weight = (self.weight, 1 - self.weight)[k]
            factors = weight * np.array([[1], [way.share]])[: kinds[k].shape[2]]
            alone = across(None, way.assets, factors * after.kinds[k])
            for p in range(alone.shape[2]):
                add_product(way.rows, alone[:, :, p], kinds[COUPLES][:, :, p])
            add_product(way.rows, (1, -1)[k] / weight * alone[:, :, 0], gap)
        for k, gain in enumerate(self.from_marriage(after, weddings)):
            kinds[k] += gain
        return Outlook(kinds, gap)
