import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special

from hank_spouse import InputError, SolverError
from hank_spouse.numerics import elementary
from hank_spouse.numerics.algebra import fixed_point, products
from hank_spouse.numerics.algebra.product_kernels import MOST_LANES
from hank_spouse.numerics.chains import grids
from hank_spouse.numerics.choice import logit
from hank_spouse.numerics.consumption import crra, interpolation

seeds = st.integers(0, 10**6)
gammas = st.sampled_from([0.5, 0.999, 1.0, 2.0, 5.0])


@given(st.floats(-700, 700))
def test_exp_and_log_agree_with_numpy(x):
    assert elementary.exp(x) == pytest.approx(np.exp(x), rel=1e-14)
    assert elementary.log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=1e-14, abs=1e-16)


@given(st.floats(0.01, 20), st.floats(0.01, 5), gammas)
def test_indifferent_consumption_inverts_the_utility_gain(consumption, extra, gamma):
    utility, _ = crra.utility_and_marginal(np.array([consumption, consumption + extra]), gamma)
    found = crra.indifferent_consumption(extra, utility[1] - utility[0], gamma)
    assert found == pytest.approx(consumption, rel=1e-6)


@given(st.floats(0, 1), st.floats(-3, -0.1))
def test_interpolant_is_exact_for_a_quadratic(place, curvature):
    found = interpolation.between(place, 2.0, 0.0, 2 + 4 * curvature, 1.0, 1 + 4 * curvature)
    assert found == pytest.approx(2 * place + curvature * (2 * place) ** 2, abs=1e-12)


@given(seeds, st.floats(0.01, 3), st.sampled_from([0, -1000]))
def test_logit_agrees_with_scipy_at_any_level_of_values(seed, scale, level):
    value, marginal = np.random.default_rng(seed).normal(size=(2, 2, 3, 5))
    chance, best, worth = np.empty((2, 3, 5)), np.empty((2, 1, 5)), np.empty((2, 1, 5))
    menu = np.array([0, 3], np.int32), np.arange(3, dtype=np.int32)
    logit.choose(value + level, marginal, *menu, np.array([scale]), chance, best, worth)
    expected = special.softmax(value / scale, axis=1)
    assert chance == pytest.approx(expected, abs=1e-10)
    assert best[:, 0] == pytest.approx(level + scale * special.logsumexp(value / scale, axis=1))
    assert worth[:, 0] == pytest.approx((expected * marginal).sum(axis=1), abs=1e-9)


@given(seeds, st.tuples(*[st.integers(1, 4)] * 3), st.integers(1, 600), st.booleans())
def test_pair_of_mixers_agrees_with_their_dense_product(seed, sizes, length, overwrite):
    generator = np.random.default_rng(seed)
    factors = [generator.normal(size=(n, n)) for n in sizes[1:]]
    x = generator.normal(size=(*sizes, length))
    mixed = products.mix_pair(*map(products.Mixer, factors), x.copy(), 1, overwrite=overwrite)
    np.testing.assert_allclose(mixed, np.einsum("ij,kl,ajln->aikn", *factors, x), atol=1e-10)


@given(seeds, st.integers(0, 60))
def test_assembled_matrix_is_the_sum_of_its_entries(seed, count):
    generator = np.random.default_rng(seed)
    rows, columns = generator.integers(5, size=count), generator.integers(4, size=count)
    weights, dense = generator.integers(-2, 3, size=count) * 1.0, np.zeros((5, 4))
    np.add.at(dense, (rows, columns), weights)
    assert (products.assemble((5, 4), (rows, columns, weights)).toarray() == dense).all()


@pytest.mark.parametrize("lanes", [*range(1, MOST_LANES + 2), 45])
def test_pipeline_and_inner_product_agree_with_dense_algebra(lanes):
    generator = np.random.default_rng(lanes)
    mix, first, second = (generator.normal(size=s) for s in ((4, 2), (3, 7, 20), (3, 10, 7)))
    x = generator.normal(size=(3, 2, 5, lanes))
    pipeline = products.Pipeline(*(sparse.csr_array(sparse.block_diag(m)) for m in (first, second)))
    expected = second @ first @ np.einsum("ij,bjpl->bipl", mix, x).reshape(3, 20, lanes)
    np.testing.assert_allclose(pipeline(products.Mixer(mix), x, overwrite=True), expected)
    left, right = generator.normal(size=(2, 2500)), generator.normal(size=(2500, lanes))
    np.testing.assert_allclose(products.inner(left, right), left @ right)


@given(st.floats(-0.9, 0.99), st.floats(0.05, 1), st.integers(2, 12))
def test_rouwenhorst_chain_has_the_moments_it_was_given(persistence, log_sd, points):
    levels, transition = grids.rouwenhorst(persistence, log_sd, points, mean=0.8)
    weights = grids.stationary(transition)
    logs = np.log(levels) - weights @ np.log(levels)
    assert weights @ levels == pytest.approx(0.8)
    assert weights @ logs**2 == pytest.approx(log_sd**2)
    assert transition @ logs == pytest.approx(persistence * logs, abs=1e-9)


def test_impossible_grids_are_refused():
    with pytest.raises(InputError, match="asset grid from 5"):
        grids.asset_grid(5, 1, 10)
    with pytest.raises(InputError, match="persistence 1"):
        grids.rouwenhorst(1, 0.3, 5)


def iterate(function, **options):
    def step(x, out):
        out[:] = function(x)

    return fixed_point.solve(
        step, np.zeros(30), what="The test", weigh=np.ones_like, tolerance=1e-11, **options
    )


def test_acceleration_finds_a_linear_fixed_point_in_a_fraction_of_the_plain_steps():
    rates = np.linspace(0, 0.99, 30)
    found = iterate(lambda x: rates * x + 1)
    np.testing.assert_allclose(found.point, 1 / (1 - rates), rtol=1e-9)
    assert found.steps < np.log(1e-11) / np.log(0.99) / 5


def test_iteration_without_a_fixed_point_raises_with_its_residual():
    with pytest.raises(SolverError, match=r"did not converge.*residual is 1\.0e\+00"):
        iterate(lambda x: x + 1, max_rounds=50)
    with pytest.raises(SolverError, match="NaN"):
        iterate(lambda x: x * np.nan)


@given(st.integers(0, 10**6))
def test_shares_of_a_cell_are_those_of_households_spread_over_it(seed):
    value, marginal = np.random.default_rng(seed).normal(size=(2, 1, 3, 4))
    menu, grid = (np.array(x, np.int32) for x in ([0, 3], [0, 1, 2])), np.arange(4.0)
    chance, worth = np.empty((1, 3, 4)), np.empty((1, 1, 4))
    logit.share_cells(value, marginal, *menu, np.zeros(1), grid, chance, worth)
    for i in range(4):
        cell = np.linspace(max(i - 0.5, 0), min(i + 0.5, 3), 4001)
        best = np.argmax([np.interp(cell, grid, x) for x in value[0]], axis=0)
        assert chance[0, :, i] == pytest.approx(np.bincount(best, minlength=3) / 4001, abs=1e-3)
    assert worth[0, 0] == pytest.approx((chance * marginal)[0].sum(axis=0))
