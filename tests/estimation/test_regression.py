"""Regressions on sparse regressors, against dense least squares and a general optimiser."""

import numpy as np
import pytest
from scipy import optimize, stats

from hank_spouse.errors import SolverError
from hank_spouse.estimation.regression import Kinds, Regressions, Regressors, design, probit

ROWS = 300


@pytest.fixture
def sample():
    """Collinear dummies beside a linear control, and weights of which some are 0."""
    generator = np.random.default_rng(0)
    controls = [*generator.integers(4, size=(2, ROWS)), generator.normal(size=ROWS)]
    return generator, design(controls, ROWS), generator.poisson(1.0, ROWS).astype(float)


@pytest.mark.parametrize("extra", [0, 2])
def test_series_with_their_own_gaps_get_the_residuals_of_separate_regressions(sample, extra):
    generator, regressors, weights = sample
    series, more = generator.normal(size=(3, ROWS)), generator.normal(size=(extra, ROWS))
    series[generator.random(series.shape) < 0.2] = np.nan
    residuals, slopes = Regressions(list(series), regressors).residuals(
        weights, more if extra else None, range(3)
    )
    x = np.hstack([more.T, regressors.toarray()])
    for k, y in enumerate(series):
        root = np.sqrt(weights) * np.isfinite(y)
        expected = np.linalg.lstsq(root[:, None] * x, root * np.nan_to_num(y))[0]
        assert residuals[k] == pytest.approx(y - x @ expected, abs=1e-7, nan_ok=True)
        assert slopes[k] == pytest.approx(expected[:extra], abs=1e-7)


def test_reference_categories_leave_the_fitted_values_as_they_are(sample):
    generator, _, weights = sample
    y, school, age, income = generator.normal(size=(4, ROWS))
    income[:9] = np.nan
    controls = [np.where(school > 1, np.nan, school > 0), age.round(), income, np.ones(ROWS)]
    full, sparser = (design(controls, ROWS, reference=x) for x in (False, True))
    assert sparser.nnz < 0.6 * full.nnz
    residuals = [Regressions([y], x).residuals(weights + 1)[0] for x in (full, sparser)]
    assert residuals[0] == pytest.approx(residuals[1], abs=1e-7)


def test_probit_maximises_the_likelihood(sample):
    generator, regressors, weights = sample
    x = regressors.toarray()
    chosen = 1.0 * (x[:, -3] + generator.normal(size=ROWS) > 0)
    best = optimize.minimize(
        lambda b: -weights @ stats.norm.logcdf((2 * chosen - 1) * (x @ b)), np.zeros(x.shape[1])
    )
    slopes = probit(chosen, Regressors(regressors), weights)
    assert x @ slopes == pytest.approx(x @ best.x, abs=1e-4)


def test_regression_without_weight_is_refused(sample):
    with pytest.raises(SolverError, match="no data"):
        Regressors(sample[1]).slopes(np.zeros(ROWS), np.zeros(ROWS))


def test_kinds_join_equal_rows_and_follow_the_order():
    age, works = np.array([40, 30, 40, 40, 35]), np.array([np.nan, 1, np.nan, 0, 1])
    kinds = Kinds([age, works], order=age)
    assert age[kinds.examples].tolist() == [30, 35, 40, 40]
    assert kinds.sums(np.arange(5.0))[kinds.of_row].tolist() == [2, 1, 2, 3, 4]
