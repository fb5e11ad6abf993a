"""Least squares and probits on sparse regressors, to be repeated under many sets of weights."""

from collections.abc import Container, Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.linalg import lapack

from ..errors import SolverError
from ..numerics.compiled import Array, kernel
from .waves import mean

CATEGORIES = 100  # A control with more distinct values than this enters linearly.
SURE = 6  # The probit's index at which a choice counts as certain.


def _dummies(codes: Array, reference: bool) -> sparse.csr_array:
    if not reference:
        return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
    counts = np.bincount(codes)
    counts[counts.argmax()] = 0
    marked, column = (counts > 0)[codes], np.cumsum(counts > 0) - 1
    entries = np.ones(marked.sum()), column[codes[marked]], np.append(0, marked.cumsum())
    return sparse.csr_array(entries, (len(codes), column[-1] + 1))


def design(controls: Sequence[Array], rows: int, *, reference: bool = False) -> sparse.csr_array:
    """A constant, and a dummy for each value of each control. A missing value has its own.

    With a `reference`, each control's commonest value has none. That leaves fitted values as they
    are and makes the matrix sparser, but a value without data is then predicted as the reference.
    """
    blocks = [sparse.csr_array(np.ones((rows, 1)))]
    for control in controls:
        codes, values = pd.factorize(control, sort=True)
        if len(values) > CATEGORIES and control.dtype.kind == "f":
            scaled = np.nan_to_num((control - np.nanmean(control)) / np.nanstd(control))
            blocks.append(sparse.csr_array(scaled[:, None]))
            codes = np.minimum(codes, 0)
        blocks.append(_dummies(codes + 1, reference))
    return sparse.hstack(blocks, format="csr")


class Kinds:
    """Groups of rows that agree in every one of some columns, ranked by the rows' `order`.

    Attributes:
        of_row: Each row's kind, counted from 0.
        examples: One row of each kind.
    """

    def __init__(self, columns: Iterable[Array], order: Array | None = None) -> None:
        self.of_row: Array = np.zeros(1, np.int64)
        for column in columns:
            codes, values = pd.factorize(column, use_na_sentinel=False)
            self.of_row = pd.factorize(self.of_row * len(values) + codes)[0]
        self.examples = np.empty(self.of_row.max(initial=-1) + 1, np.int64)
        self.examples[self.of_row] = np.arange(len(self.of_row))
        if order is not None:
            ranked = order[self.examples].argsort()
            self.examples, self.of_row = self.examples[ranked], ranked.argsort()[self.of_row]

    def sums(self, by_row: Array) -> Array:
        return np.bincount(self.of_row, by_row, len(self.examples))


def solve_normal(square: Array, right: Array) -> Array:
    """A slight ridge lets dummies be collinear, and leaves fitted values as they are."""
    ridged = square.copy()
    ridged.flat[:: len(square) + 1] += 1e-10 * (square.diagonal() + square[0, 0] * 1e-3)
    # SciPy's own checks would take longer than a small solution.
    _, solution, failed = lapack.dposv(ridged.T, right, lower=True, overwrite_a=True)
    if failed or not np.isfinite(solution).all():
        raise SolverError("A regression has no data. Check the weights and the missing values.")
    return solution


@kernel
def _add_half_square(
    starts: Array, columns: Array, values: Array, weights: Array, half: Array
) -> None:
    """Add to `half` a matrix whose sum with its transpose is X'WX, for X in compressed rows."""
    for row in range(len(weights)):
        if weights[row] == 0:
            continue
        end = starts[row + 1]
        for first in range(starts[row], end):
            weighted, line = weights[row] * values[first], half[columns[first]]
            line[columns[first]] += weighted * values[first] / 2
            for second in range(first + np.uint64(1), end):
                line[columns[second]] += weighted * values[second]


class Regressors:
    """A sparse matrix X on axes (row, regressor), whose first column is a constant."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self._transposed = matrix, matrix.T
        # Unsigned indices spare the kernel a test for negative ones.
        self._pattern = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)

    def square(self, weights: Array) -> Array:
        """X'WX."""
        half = np.zeros((self.matrix.shape[1],) * 2)
        _add_half_square(*self._pattern, self.matrix.data, weights, half)
        return half + half.T

    def sums(self, weighted: Array) -> Array:
        """X'Wy, given `weighted` = Wy on axes (row,) or (row, variable)."""
        return self._transposed @ weighted

    def slopes(self, weights: Array, weighted: Array) -> Array:
        """Least squares of y, given Wy as for `sums`."""
        return solve_normal(self.square(weights), self.sums(weighted))


class Regressions:
    """Least squares of several series on the same regressors, each where it is not missing.

    The residual of a missing value is `missing`.
    """

    def __init__(
        self, series: Sequence[Array], regressors: sparse.csr_array, missing: float = np.nan
    ) -> None:
        self._size, self._missing = regressors.shape[0], missing
        self._rows = np.flatnonzero(np.any([np.isfinite(y) for y in series], axis=0))
        values = np.array([y[self._rows] for y in series])
        known, self._x = np.isfinite(values), Regressors(regressors[self._rows])
        self._y, self._known = np.where(known, values, 0), known
        self._complete, self._gaps = known.all(axis=0), [self._rows[~x] for x in known]

    def residuals(
        self, weights: Array, more: Array | None = None, removed: Container[int] = ()
    ) -> tuple[Array, Array]:
        """The residuals on axes (series, row), and the slopes on the rows of `more`.

        A series keeps the part that `more` explains, unless its number is among the `removed`.
        """
        x, weights = self._x, weights[self._rows]
        residuals = np.full((len(self._y), self._size), self._missing)
        slopes = np.zeros((len(self._y), 0 if more is None else len(more)))
        # The complete rows add the same to X'WX for every series.
        shared, incomplete = x.square(weights * self._complete), 1.0 - self._complete
        for k, (y, known) in enumerate(zip(self._y, self._known, strict=True)):
            if not (w := weights * known).any():
                continue
            square = shared + x.square(w * incomplete)
            if more is None:
                rest = y - x.matrix @ solve_normal(square, x.sums(w * y))
            else:
                both = np.column_stack([y, *more[:, self._rows]])
                both -= x.matrix @ solve_normal(square, x.sums(w[:, None] * both))
                scaled = np.sqrt(w)[:, None] * both
                slopes[k] = np.linalg.lstsq(scaled[:, 1:], scaled[:, 0], rcond=1e-6)[0]
                rest = both[:, 0] - (k in removed) * (both[:, 1:] @ slopes[k])
            residuals[k][self._rows] = rest
            residuals[k][self._gaps[k]] = self._missing
        return residuals, slopes


def surprise(index: Array, chosen: Array) -> tuple[Array, Array]:
    """The mean of a probit's standard normal τ given the choice, and the fall in its variance."""
    sign, index = 2 * chosen - 1, index.clip(-SURE, SURE)
    mills = sign * np.exp(-(index**2) / 2) / (np.sqrt(2 * np.pi) * special.ndtr(sign * index))
    return mills, mills * (mills + index)


def probit(chosen: Array, regressors: Regressors, weights: Array) -> Array:
    """The slopes, by Newton's method. A dummy that predicts perfectly stops pulling at `SURE`."""
    weights, chosen = weights * np.isfinite(chosen), np.nan_to_num(chosen)
    slopes, index = np.zeros(regressors.matrix.shape[1]), np.zeros(len(chosen))
    for _ in range(30):
        score, curvature = surprise(index, chosen)
        step = regressors.slopes(weights * curvature, weights * score)
        change = regressors.matrix @ step
        slopes += step
        index += change
        if mean(curvature * change**2, weights) < 1e-7:
            break
    return slopes
