"""Two Markov chains whose moves are driven by correlated normal shocks."""

import numpy as np
from scipy import special

from ..compiled import Array

STRONGEST = 0.99  # Beyond this correlation, the integral below would need more nodes.


def joint_moves(first: Array, second: Array, correlation: float) -> Array:
    """The chances on axes (first's last level, second's, first's level, second's).

    Each chain moves to a higher level when its shock is higher, and keeps its own transition
    matrix. The excess of the joint distribution over independence is Plackett's (1954) integral.
    """
    x, y = (
        special.ndtri(m.cumsum(axis=1)[:, :-1].clip(1e-300, 1 - 1e-16)) for m in (first, second)
    )
    x, y = x[:, None, :, None, None], y[None, :, None, :, None]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    angle = np.arcsin(correlation) / 2
    sine = np.sin(angle * (nodes + 1))
    excess = np.exp((2 * sine * x * y - x**2 - y**2) / (2 - 2 * sine**2)) @ weights
    excess = np.pad(excess * angle / (2 * np.pi), ((0, 0), (0, 0), (1, 1), (1, 1)))
    independent = np.einsum("ik,jm->ijkm", first, second)
    return (independent + np.diff(np.diff(excess, axis=2), axis=3)).clip(min=0) * (independent > 0)
