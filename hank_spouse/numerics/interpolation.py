"""Shape-preserving interpolation of a function whose slope is known at the nodes.

The interpolant is the rational quadratic of Gregory and Delbourgo (1982). It is exact for
quadratics, and cannot overshoot at a kink or next to a nearly infinite slope, as a cubic does.
Where the two slopes lie on the same side of the secant it is the straight line.
"""

import numpy as np
from scipy import sparse

from .compiled import Array, inlined


@inlined
def left_share(place: float, left: float, right: float) -> float:
    """The weight w of the left slope at `place` in [0, 1]; the right slope has 1 - w.

    `left` is the left slope less the secant, and `right` the secant less the right slope.
    The interpolant's slope is w² left slope + 2w(1 - w) secant + (1 - w)² right slope.
    """
    return (1 - place) * right / (place * left + (1 - place) * right)


@inlined
def between(
    place: float, step: float, low: float, high: float, low_slope: float, high_slope: float
) -> float:
    """The interpolant at the fraction `place` of an interval of length `step`."""
    rise = high - low
    left, right = low_slope * step - rise, rise - high_slope * step
    bulge = left * left_share(place, left, right) if left * right > 0 else 0.0
    return low + place * (rise + bulge)


def local_polynomials(nodes: Array, points: Array, order: int) -> sparse.csr_array:
    """The matrix (point, node) that interpolates through the `order` nodes around each point."""
    order = min(order, len(nodes))
    first = np.clip(np.searchsorted(nodes, points) - order // 2, 0, len(nodes) - order)
    columns = first[:, None] + np.arange(order)
    near = nodes[columns]
    off_diagonal = ~np.eye(order, dtype=bool)
    above = np.where(off_diagonal, points[:, None, None] - near[:, None, :], 1.0)
    below = np.where(off_diagonal, near[:, :, None] - near[:, None, :], 1.0)
    weights = np.prod(above / below, axis=2)
    starts = order * np.arange(len(points) + 1)
    shape = (len(points), len(nodes))
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)
