"""The model's moments and their Jacobian, against a sum over households that are solved singly."""

import numpy as np
import pytest

from hank_spouse.estimation.bps import coefficients as closed
from hank_spouse.estimation.bps.couples import SERIES
from hank_spouse.estimation.bps.growth import OTHERS
from hank_spouse.estimation.bps.model import Households, Model

NAMES = [*closed.OWN, *closed.CROSS, "beta"]
FREE = np.array([0.5, 0.6, 0.9, -0.1, -0.05, 0.1, 0.3])
SPENDING, MU, STEP, CELLS = np.array([1.0, 0.7, 0.3]), 0.2, 2, 4


@pytest.fixture(scope="module")
def households():
    generator, size = np.random.default_rng(0), 20
    seen = 1.0 * (generator.random((len(OTHERS), CELLS)) < 0.6)
    seen[:, 0] = 1
    return Households(
        closed.Shares(*generator.uniform(0.1, 1, (3, size))),
        generator.uniform(0.5, 2, size),
        np.arange(size) % CELLS,
        seen,
        generator.uniform(0.01, 0.05, (6, CELLS)),
    )


def responses(eta, beta, exposed, s, q):
    """Of `SERIES` to u and to v, by solving for (c, y1, y2, λ) as one linear system."""
    eta = closed.signed(eta)
    to_tax = MU * eta[:, 1:].sum(axis=1)
    demands = np.column_stack([np.eye(3) + np.outer(to_tax, [0, q, 1 - q]), -eta.sum(axis=1)])
    wages = np.vstack([eta[:, 1:] + np.eye(3, 2, -1), np.zeros(2)])
    kept = (1 - MU) * (1 - beta) * exposed
    return [
        np.vstack([np.eye(2), np.linalg.solve(np.vstack([demands, closure]), wages)[:3]])
        for closure in ([0, 0, 0, 1], [1, -kept * s, -kept * (1 - s), 0])
    ]


def moments(households, names, free):
    named = dict(zip(names, free, strict=True))
    eta, products = closed.symmetric(named, SPENDING), []
    for shares, cell in zip(np.transpose(households.shares), households.cell, strict=True):
        u, v = (
            kappa @ np.array([[a, c], [c, b]]) @ kappa.T
            for kappa, (a, b, c) in zip(
                responses(eta, named.get("beta", 0.0), *shares),
                households.variances[:, cell].reshape(2, 3),
                strict=True,
            )
        )
        by_lag = [2 * u + STEP * v, -u]
        products.append([by_lag[lag][SERIES.index(x), SERIES.index(y)] for x, y, lag in OTHERS])
    weights = households.seen[:, households.cell].T * households.weights[:, None]
    return np.average(products, axis=0, weights=weights)


@pytest.mark.parametrize("count", [3, 6, 7])
def test_moments_and_jacobian_equal_those_of_households_solved_singly(households, count):
    names, free = NAMES[:count], FREE[:count]
    model = Model(households, names, spending=SPENDING, progressivity=MU, step=STEP)
    model.moments(free + 0.1)
    differences = [
        (moments(households, names, free + h) - moments(households, names, free - h)) / 2e-5
        for h in 1e-5 * np.eye(count)
    ]
    assert model.jacobian(free) == pytest.approx(np.transpose(differences), abs=1e-9)
    assert model.moments(free) == pytest.approx(moments(households, names, free), abs=1e-14)
