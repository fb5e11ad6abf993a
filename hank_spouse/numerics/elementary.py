"""Logarithm and exponential without library calls, so that loops over them vectorise.

Both are accurate to a few units in the last place, on the domains stated.
"""

import numpy as np

from .compiled import inlined

_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(np.sqrt(0.5)).view(np.int64))
_EXP_TERMS = tuple(1 / float(np.prod(np.arange(1.0, k + 1))) for k in range(13, -1, -1))
_ATANH_TERMS = tuple(2 / k for k in range(19, 0, -2))


@inlined
def exp(x: float) -> float:
    """e^x for -700 <= x <= 700."""
    shifted = x * 1.4426950408889634 + _ROUNDER
    power = shifted - _ROUNDER
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    square, (odd, even) = rest * rest, _EXP_TERMS[:2]  # Two chains of products run side by side.
    for k in range(2, len(_EXP_TERMS), 2):
        odd, even = odd * square + _EXP_TERMS[k], even * square + _EXP_TERMS[k + 1]
    series = even + odd * rest
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inlined
def log(x: float) -> float:
    """ln x for positive, finite, normal x."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _SQRT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    square, (odd, even) = ratio * ratio, _ATANH_TERMS[:2]
    fourth = square * square
    for k in range(2, len(_ATANH_TERMS), 2):
        odd, even = odd * fourth + _ATANH_TERMS[k], even * fourth + _ATANH_TERMS[k + 1]
    # AVX2 cannot convert 64-bit integers to floats, so the rounder does that too.
    whole = np.int64(power + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return whole * _LN2_HIGH + ((even + odd * square) * ratio + whole * _LN2_LOW)
