"""Wage variances and then Frisch elasticities, each by GMM with identity weights."""

from collections.abc import Iterator, Mapping
from copy import copy
from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from ...errors import InputError, SolverError
from ...numerics.compiled import Array
from ..waves import Averages
from . import coefficients as closed
from . import implications
from .coefficients import Shares
from .couples import Assumptions, Couples
from .growth import MOMENTS, OF_WAGES, Growth, Products
from .implications import Means, Responses
from .measurement import MeasurementError
from .model import Households, Model
from .wealth import Wealth

VARIANCES = ("var_u1", "var_u2", "cov_u1u2", "var_v1", "var_v2", "cov_v1v2")
_FEWEST = 10  # Observations of a moment, for it to count.
_MOST = 30_000  # Rows over which the model's moments are averaged. More would only cost time.
_NORMAL_QUARTILES = 1.349  # The interquartile range of a standard normal.
_TOLERANCES = {"xtol": 1e-7, "ftol": 1e-9, "gtol": 1e-8, "maxfev": 800}
_CONVERGED = (1, 2, 3, 4)  # MINPACK's codes for a tolerance that is met.
_WAGES = len(OF_WAGES)
_NAMES = {"w1": "his wage", "w2": "her wage", "y1": "his earnings", "y2": "her earnings"}


class Fit(NamedTuple):
    """`values` has every estimate by name. `data`, `model` and `observations` are by moment."""

    values: dict[str, float]
    converged: bool
    responses: Responses
    data: Array
    model: Array
    observations: Array

    @property
    def moments(self) -> pd.DataFrame:
        table = {"data": self.data, "model": self.model, "observations": self.observations}
        return pd.DataFrame(table, pd.Index(map(str, MOMENTS), name="moment"))

    def identification(self) -> pd.DataFrame:
        return implications.identification(self.responses.thinned(_MOST))


def wage_variances(products: Products, errors: Array, step: int) -> Array:
    """`VARIANCES` on the last axis, from the moments `OF_WAGES`. Permanent ones are for one year.

    They are NaN if a moment has too few observations.
    """
    moments = (products.means() - errors).T
    transitory = -np.array([moments[3], moments[4], (moments[5] + moments[6]) / 2])
    variances = np.concatenate([transitory, (moments[:3] - 2 * transitory) / step])
    return np.where(products.counts[..., :_WAGES].min(axis=-1) < _FEWEST, np.nan, variances).T


def standard_errors(draws: pd.DataFrame, spread: Literal["sd", "interquartile"]) -> pd.Series:
    """From bootstrap estimates, one sample a row; NaN where there are fewer than two.

    The spreads agree for normal estimates. A few wild samples move only the standard deviation.
    """
    if spread == "sd":
        return draws.std()
    quartiles = draws.quantile(0.75) - draws.quantile(0.25)
    return (quartiles / _NORMAL_QUARTILES).where(draws.count() > 1)


class Estimator:
    def __init__(self, data: Couples, assumptions: Assumptions) -> None:
        self._data, self._assumptions, edges = data, assumptions, assumptions.age_groups
        self.sample = (data.age >= edges[0]) & (data.age < edges[-1])
        if not self.sample.any():
            raise InputError(
                f"No husband is aged {edges[0]} to {edges[-1] - 1}. Set age_groups and last_age."
            )
        self.groups = [f"age{low}_{high - 1}" for low, high in pairwise(edges)]
        self._growth = Growth(data, assumptions, self.sample)
        self._errors = MeasurementError(data, assumptions, self.sample)
        self._wealth = Wealth(data, assumptions)
        self._means = Averages([np.exp(data.logs[x]) for x in Means._fields])
        self._rows = np.flatnonzero(self.sample)

    def under(self, assumptions: Assumptions) -> "Estimator":
        """The estimator under `assumptions` that differ only in wealth or in what is free."""
        other = copy(self)
        other._assumptions, other._wealth = assumptions, Wealth(self._data, assumptions)
        return other

    @property
    def _free(self) -> list[str]:
        return [
            *closed.OWN,
            *closed.CROSS * (not self._assumptions.separable),
            *["beta"] * self._assumptions.outside_insurance,
        ]

    def _require_observations(self, counts: Array) -> None:
        for moment, count in zip(MOMENTS, counts, strict=True):
            if count < _FEWEST:
                x, y = (_NAMES.get(name, "consumption") for name in moment[:2])
                raise InputError(
                    f"Too few waves: {count} rows have the growth of {x} and of {y}"
                    f"{' a wave earlier' * moment.lagged}. The estimator needs three waves in a "
                    f"row, {self._data.waves.step} years apart, of at least {_FEWEST} couples."
                )

    def _households(self, shares: Shares, weights: Array, variances: Array) -> Households:
        """The rows behind the model's moments. `variances` has axes (age group, variance)."""
        cells = self._growth.cells
        chosen = np.flatnonzero(weights[cells.rows] > 0)
        if len(chosen) > _MOST:
            chosen = np.random.default_rng(0).choice(chosen, _MOST, replace=False)
        rows = cells.rows[chosen]
        return Households(
            shares.at(rows),
            weights[rows],
            cells.kinds.of_row[chosen],
            cells.seen[_WAGES:],
            variances[cells.group].T,
        )

    def _elasticities(
        self, model: Model, targets: Array, start: Mapping[str, float]
    ) -> tuple[Array, bool]:
        """The free parameters by Levenberg-Marquardt, and whether the search converged."""

        def gaps(free: Array) -> Array:
            return model.moments(free) - targets

        first = np.array([start.get(name, 0.5 * (name in closed.OWN)) for name in self._free])
        if not np.isfinite(gaps(first)).all():
            raise SolverError("The moments are undefined. Check that assets and hours have values.")
        free, *_, status = optimize.leastsq(
            gaps, first, Dfun=model.jacobian, full_output=True, **_TOLERANCES
        )
        return free, status in _CONVERGED

    def fit(self, counts: Array | float = 1.0, start: Mapping[str, float] | None = None) -> Fit:
        """The estimates when each row is counted `counts` times."""
        assumptions, step = self._assumptions, self._data.waves.step
        weights = self._data.weights * counts
        by_group = self._growth.products(weights)
        products = by_group.pooled()
        data, observations = products.means(), products.counts.astype(int)
        self._require_observations(observations)
        errors = self._errors(data, weights)
        pooled, by_age = (wage_variances(x, errors, step) for x in (products, by_group))
        variances = np.where(np.isfinite(by_age) & assumptions.variances_by_age, by_age, pooled)
        within = weights * self.sample / (weights @ self.sample)
        shares, pi, spending = self._wealth(weights, within)
        model = Model(
            self._households(shares, weights, variances),
            self._free,
            spending=spending,
            progressivity=assumptions.progressivity,
            step=step,
        )
        optimum, converged = self._elasticities(model, (data - errors)[_WAGES:], start or {})
        free, rows = dict(zip(self._free, optimum, strict=True)), self._rows
        eta, outside = closed.symmetric(free, spending), free.get("beta", 0.0)
        responses = Responses(
            eta, assumptions.progressivity, outside, shares.at(rows), within[rows]
        )
        values = dict(zip(VARIANCES, pooled, strict=True))
        values["E_pi"] = pi[rows] @ responses.weights
        values["E_s"] = responses.shares.human_wealth @ responses.weights
        values |= dict(zip(closed.NAMES, eta.ravel(), strict=True)) | free
        cells = (f"transmission.{x}.{s}" for x, s in product(closed.VARIABLES, closed.SHOCKS))
        values |= zip(cells, responses.transmission().ravel(), strict=True)
        cells = (f"{name}.{group}" for group, name in product(self.groups, VARIANCES))
        values |= zip(cells, by_age.ravel(), strict=True)
        values["largest_eigenvalue"] = closed.substitution_eigenvalues(eta, spending).max()
        values |= self._implications(responses, within)
        u, v = pooled[:3], pooled[3:]
        of_wages = np.concatenate([2 * u + step * v, -u, -u[2:]])
        fitted = np.append(of_wages, model.moments(optimum)) + errors
        return Fit(values, converged, responses, data, fitted, observations)

    def _implications(self, responses: Responses, weights: Array) -> dict[str, float]:
        tables = {
            "marshallian": implications.marshallian(responses),
            "substitution": implications.substitution(responses.eta, Means(*self._means(weights))),
        }
        return {f"{name}.{key}": x for name, cells in tables.items() for key, x in cells.items()}

    def bootstrap(self, fit: Fit, draws: int, seed: int) -> Iterator[dict[str, float]]:
        """Every step again, on samples of whole households. A sample that fails gives nothing."""
        generator = np.random.default_rng(seed)
        for _ in range(draws):
            try:
                again = self.fit(self._data.waves.resampled(generator), fit.values)
                yield again.values if again.converged else {}
            except (InputError, SolverError):
                yield {}
