import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hank_spouse as hs
from hank_spouse.numerics.quadrature import Mixture, correlated, gauss, on_lattice

mixtures = st.builds(
    lambda p, mean, a, b: Mixture(
        np.array([p, 1 - p]), np.array([mean, -p * mean / (1 - p)]), np.array([a, b])
    ),
    st.floats(0.05, 0.7), st.floats(-0.5, 0.5), st.floats(0.1, 0.5), st.floats(0.06, 0.2),
)  # fmt: skip


def closed_form(shock):
    w, m, s = shock
    return [
        0,
        w @ (m**2 + s**2),
        w @ (m**3 + 3 * m * s**2),
        w @ (m**4 + 6 * (m * s) ** 2 + 3 * s**4),
    ]


@given(mixtures)
def test_three_gaussian_nodes_keep_a_mixtures_four_moments(shock):
    levels, chances = gauss(*shock.fine(), 3)
    assert [chances @ levels**k for k in (1, 2, 3, 4)] == pytest.approx(
        closed_form(shock), abs=1e-10
    )


@given(mixtures, st.floats(-2, 2))
def test_a_lattice_keeps_them_from_any_centre(shock, centre):
    multiples, chances, _ = on_lattice(shock, np.array([centre]), 0.05)
    moves = 0.05 * multiples[0] - centre
    assert [chances[0] @ moves**k for k in (1, 2, 3, 4)] == pytest.approx(
        closed_form(shock), abs=1e-8
    )


@pytest.mark.parametrize("points", [3, 5])
def test_correlated_types_keep_their_distribution(points):
    levels, weights = types = hs.normal_shock(1.0, points)
    matrix = correlated(types, 0.5)
    assert weights @ matrix == pytest.approx(weights)
    assert (weights * levels) @ matrix @ levels == pytest.approx(0.5)
