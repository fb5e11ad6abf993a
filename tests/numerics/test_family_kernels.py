"""The kernels for couples, against brute force and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hank_spouse.numerics.chains import copula
from hank_spouse.numerics.choice import search
from hank_spouse.numerics.consumption import powers

GAINS, POSITIVE = st.floats(-3, 3), st.floats(0.02, 20)
AVERSIONS = st.sampled_from([1.0, 1.004, 2.0]) | st.floats(0.3, 10)
ROWS = st.tuples(POSITIVE, AVERSIONS, st.just(0.0) | POSITIVE, AVERSIONS).map(
    lambda x: np.array([x[0], x[1], 0.3, x[2], x[3] if x[2] else x[1], -0.1])
)
SPENT = np.geomspace(0.01, 100, 9)


@given(GAINS, GAINS, GAINS, POSITIVE, POSITIVE)
def test_no_pair_of_chances_on_a_grid_beats_a_couples_search(hers, his, both, first, second):
    def worth(p, q):
        return p * hers + q * his + p * q * both - p**2 / (2 * first) - q**2 / (2 * second)

    chances, grid = search.together(hers, his, both, first, second), np.linspace(0, 1, 201)
    assert 0 <= min(chances) <= max(chances) <= 1
    assert worth(*chances) >= worth(grid[:, None], grid).max() - 1e-12


def _utility(row, spent):
    total = row[2] + row[5]
    for factor, gamma in (row[:2], row[3:5]):
        near_log = special.exprel((1 - gamma) * np.log(spent)) * np.log(spent)
        total += factor * (
            near_log if abs(gamma - 1) < 0.01 else spent ** (1 - gamma) / (1 - gamma)
        )
    return total


def _marginal(row, spent):
    return row[0] * spent ** -row[1] + row[3] * spent ** -row[4]


@given(ROWS)
def test_sum_of_two_powers_is_its_formula_and_its_slope_inverts(row):
    utility, marginal, spent = np.empty((3, len(SPENT)))
    powers.evaluate(SPENT, row, utility, marginal)
    assert utility == pytest.approx(_utility(row, SPENT), rel=1e-10, abs=1e-10)
    assert marginal == pytest.approx(_marginal(row, SPENT), rel=1e-10)
    powers.invert_marginal(marginal, row, spent)
    assert spent == pytest.approx(SPENT, rel=2e-9)
    levels, slopes = np.transpose([powers.spending(row, x) for x in marginal])
    curvature = row[1] * row[0] * SPENT ** -row[1] + row[4] * row[3] * SPENT ** -row[4]
    assert levels == pytest.approx(SPENT, rel=2e-9)
    assert slopes == pytest.approx(-SPENT * marginal / curvature, rel=1e-7)


@pytest.mark.parametrize("gamma", [0.2, 0.5, 1.0, 2.146, 6.0])
@pytest.mark.parametrize("ratio", [0.801, 1.0, 1.09, 1.249])
def test_spouses_of_like_risk_aversion_invert_their_slope_in_one_step(gamma, ratio):
    spent, inverted = np.geomspace(1e-30, 1e30, 20_001), np.empty(20_001)
    row = np.array([0.4, gamma, 0.0, 0.7, gamma * ratio, 0.0])
    powers.invert_marginal(_marginal(row, spent), row, inverted)
    assert np.abs(inverted / spent - 1).max() < 1e-9


@given(ROWS, st.floats(0.05, 3), st.floats(0.01, 5))
def test_indifferent_consumption_is_that_at_which_more_is_worth_the_gain(row, spent, extra):
    gain = _utility(row, spent + extra) - _utility(row, spent)
    assert powers.indifferent_consumption(extra, gain, row) == pytest.approx(spent, rel=1e-5)


@given(st.integers(0, 10**6), st.floats(-copula.STRONGEST, copula.STRONGEST))
def test_correlated_chains_keep_their_own_transitions(seed, correlation):
    random = np.random.default_rng(seed)
    first, second = (random.dirichlet([0.3] * n, n) * (1 - np.eye(n, k=1)) for n in (3, 5))
    first, second = (x / x.sum(axis=1, keepdims=True) for x in (first, second))
    moves = copula.joint_moves(first, second, correlation)
    assert moves.min() >= 0
    assert np.abs(moves.sum(axis=3) - first[:, None]).max() < 1e-12
    assert np.abs(moves.sum(axis=2) - second).max() < 1e-12


@pytest.mark.parametrize("correlation", [-0.99, -0.4, 0.25, 0.99])
def test_correlated_moves_are_rectangles_of_the_bivariate_normal(correlation):
    first, second = np.array([[0.1, 0.6, 0.3]]), np.array([[0.02, 0.5, 0.28, 0.2]])
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    x, y = (special.ndtri(np.append(0, m.cumsum()).clip(1e-15, 1 - 1e-15)) for m in (first, second))
    expected = np.diff(np.diff([[normal.cdf([a, b]) for b in y] for a in x], axis=0))
    assert copula.joint_moves(first, second, correlation)[0, 0] == pytest.approx(
        expected, abs=1e-12
    )
