"""Moments of residual growth, net of the wife's selection into work (appendix 4)."""

from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Array
from ..regression import Kinds, Regressions, Regressors, probit, surprise
from ..waves import ratio
from .couples import SERIES, WIFE, Assumptions, Couples


class Moment(NamedTuple):
    """E(Δx Δy), with Δy a wave earlier if it is `lagged`."""

    x: str
    y: str
    lagged: bool

    def __str__(self) -> str:
        return f"{self.x}.{self.y}" + "_lag" * self.lagged


def _moments(pairs: str, lagged: bool) -> list[Moment]:
    return [Moment(x, y, lagged) for x, y in map(str.split, pairs.split(","))]


# Those of the appendix's Table 1. Its five moments of hours are not fitted.
OF_WAGES = _moments("w1 w1, w2 w2, w1 w2", False) + _moments("w1 w1, w2 w2, w1 w2, w2 w1", True)
OTHERS = _moments(
    "c c, y1 y1, y2 y2, w1 c, w2 c, y1 c, y2 c, w1 y1, w1 y2, w2 y1, w2 y2, y1 y2", False
) + _moments(
    "c c, w1 c, w2 c, c w1, c w2, y1 c, y2 c, c y1, c y2, y1 y1, y2 y2, w1 y1, w2 y2, y1 w1, "
    "y2 w2, w1 y2, w2 y1, y2 w1, y1 w2",
    True,
)
MOMENTS = OF_WAGES + OTHERS
# For each of `MOMENTS`: whether it is lagged, and the places of x and y in `SERIES`.
LAGGED = np.array([m.lagged for m in MOMENTS])
FIRST, SECOND = np.array([[SERIES.index(m.x), SERIES.index(m.y)] for m in MOMENTS]).T
_SECOND_OF_TWO_WAVES = SECOND + len(SERIES) * LAGGED
_OF_WIFE = np.array([m.x in WIFE or m.y in WIFE for m in MOMENTS])


class Cells:
    """The sample's rows that follow a wave, sorted into cells by age group and by what is seen.

    Attributes:
        rows: Their places in the panel.
        kinds: The cell of each of `rows`.
        group: By cell, its age group.
        seen: On axes (moment, cell), 1 where both growth rates of a moment are known.
    """

    def __init__(self, data: Couples, assumptions: Assumptions, sample: Array) -> None:
        waves, edges = data.waves, assumptions.age_groups
        self.rows = np.flatnonzero(sample & (waves.previous >= 0))
        group = np.searchsorted(edges, data.age[self.rows], side="right") - 1
        known = sum(np.isfinite(waves.growth(data.logs[x])) << k for k, x in enumerate(SERIES))
        bits = np.take(known, self.rows) | np.take(known, waves.previous[self.rows]) << len(SERIES)
        self.kinds = Kinds([group, bits])
        self.group, bits = group[self.kinds.examples], bits[self.kinds.examples]
        self.seen = 1.0 * (bits >> FIRST[:, None] & bits >> _SECOND_OF_TWO_WAVES[:, None] & 1)
        self._in_group = self.group == np.arange(len(edges) - 1)[:, None]

    def sums(self, x: Array) -> Array:
        """On axes (age group, moment), the sum of the panel's `x` where the moment is seen."""
        return self._in_group * self.kinds.sums(x[self.rows]) @ self.seen.T


class Products(NamedTuple):
    """On axes (age group, moment): weighted sums of products, their weights, and counts of rows."""

    sums: Array
    weights: Array
    counts: Array

    def pooled(self) -> "Products":
        return Products(*(x.sum(axis=0) for x in self))

    def means(self) -> Array:
        return ratio(self.sums, self.weights)


class Growth:
    """Under any weights, the products of residual growth in the sample."""

    def __init__(self, data: Couples, assumptions: Assumptions, sample: Array) -> None:
        self._data, self.cells = data, Cells(data, assumptions, sample)
        rows, previous = self.cells.rows, data.waves.previous
        needed = sample.copy()
        needed[previous[rows]] = True
        growth = [np.where(needed, data.waves.growth(data.logs[x]), np.nan) for x in SERIES]
        sharing = Kinds([np.array([id(data.controls[x]) for x in SERIES])])
        self._regressions: list[tuple[Array, Regressions]] = []
        for kind, example in enumerate(sharing.examples):
            series, controls = (
                np.flatnonzero(sharing.of_row == kind),
                data.controls[SERIES[example]],
            )
            self._regressions.append(
                (series, Regressions([growth[k] for k in series], controls, 0.0))
            )
        self._participation = None if data.participation is None else Regressors(data.participation)
        group = self.cells.group[self.cells.kinds.of_row]
        self._by_group = [
            (rows[group == k], previous[rows[group == k]])
            for k in range(len(assumptions.age_groups) - 1)
        ]

    def products(self, weights: Array) -> Products:
        """A wife's growth is seen only if she works, which shifts and narrows her shocks.

        With normal shocks, the slopes of growth on this and the last wave's Mills ratio are the
        shocks' covariances with τ, from which the lost covariance follows (Tallis 1961).
        """
        data, lag, cells, mills = self._data, self._data.waves.lag, self.cells, None
        if self._participation is not None:
            index = self._participation.matrix @ probit(data.works, self._participation, weights)
            mills_now, lost = np.nan_to_num(surprise(index, data.works))
            mills = np.nan_to_num([mills_now, lag(mills_now)])
        residuals = np.empty((len(SERIES), len(weights)))
        slopes = np.empty((len(SERIES), 0 if mills is None else len(mills)))
        for series, regressions in self._regressions:
            hers = [place for place, k in enumerate(series) if SERIES[k] in WIFE]
            residuals[series], slopes[series] = regressions.residuals(weights, mills, hers)
        sums = self._sums(residuals, weights)
        if mills is not None:
            on_now, on_last = slopes.T
            earlier = on_last[FIRST] * np.where(LAGGED, on_now[SECOND], on_last[SECOND])
            later = on_now[FIRST] * on_now[SECOND] * ~LAGGED
            sums += _OF_WIFE * earlier * cells.sums(weights * lag(lost))
            sums += _OF_WIFE * later * cells.sums(weights * lost)
        return Products(sums, cells.sums(weights), cells.sums(weights > 0))

    def _sums(self, residuals: Array, weights: Array) -> Array:
        """`residuals` has axes (series, row), and is 0 where growth is not seen."""
        sums = []
        for rows, previous in self._by_group:
            now, before = residuals.take(rows, axis=1), residuals.take(previous, axis=1)
            weighted = now * weights[rows]
            square = np.hstack([weighted @ now.T, weighted @ before.T])
            sums.append(square[FIRST, _SECOND_OF_TWO_WAVES])
        return np.array(sums)
