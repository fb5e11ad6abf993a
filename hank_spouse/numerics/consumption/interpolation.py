"""Shape-preserving interpolation of a function whose slope is known at the nodes.

The interpolant is a ratio of a quadratic to a line. It is exact for quadratics, and
cannot overshoot at a kink or next to a nearly infinite slope, as a cubic does.
Where the two slopes lie on the same side of the secant it is the straight line.
"""

from ..compiled import inlined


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
    share = left_share(place, left, right)
    from_left = low + place * (rise + (left * share if left * right > 0 else 0.0))
    from_right = high - (1 - place) * (high_slope * step + right * share)
    # They are the same curve. It is measured from the end that is not nearly infinite.
    return from_right if (left > 1e6 * right) & (right > 0) else from_left
