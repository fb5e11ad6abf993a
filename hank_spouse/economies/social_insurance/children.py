"""Two children, three years apart, who leave at 18 (appendix A.3 of the paper).

A family's code is 0 without children at home, and else 1 + the first's age in half-years. The
solver may pool codes into stages, each with the mean needs of its codes and a code of its own.
"""

from typing import NamedTuple

import numpy as np

from hank_spouse.toolkit import Array

from .system import equivalence_scale

LAST, FERTILE = 42, (18.0, 38.0)
_STAGES = (0, 1, 7, 13, 19)  # Their first codes.


class Needs(NamedTuple):
    """What a family's children need, as arrays indexed by the code of their ages.

    `scale` has a leading axis for marriage. `infant` and `toddler` describe the youngest child,
    whose age in years is `youngest`.
    """

    number: Array
    infants: Array
    toddlers: Array
    scale: Array
    infant: Array
    toddler: Array
    youngest: Array


def _needs() -> Needs:
    first = (np.arange(LAST + 1) - 1) / 2

    def aged(low: float, high: float) -> Array:
        return sum(((low <= x) & (x < high)).astype(float) for x in (first, first - 3)) + 0 * first

    groups, infants, toddlers = (aged(0, 7), aged(7, 14), aged(14, 18)), aged(0, 3), aged(3, 6)
    scale = np.array([equivalence_scale(married, *groups) for married in (False, True)])
    exact: tuple[Array, ...]
    exact = aged(0, 18), infants, toddlers, scale, infants > 0, (toddlers > 0) & (infants == 0)
    exact = *exact, np.where(first < 0, np.nan, np.where(first < 3, first, first - 3))
    sizes = np.diff([*_STAGES, LAST + 1])
    pooled = (np.add.reduceat(x.astype(float), _STAGES, axis=-1) / sizes for x in exact)
    return Needs(*(np.concatenate(pair, axis=-1) for pair in zip(exact, pooled, strict=True)))


NEEDS = _needs()


def stage(code: Array | int, exact: bool) -> Array:
    return np.asarray(code) if exact else LAST + np.searchsorted(_STAGES, code, side="right")


def possible(age: float) -> Array:
    """The codes that a woman of this age can have."""
    codes = np.arange(LAST + 1)
    birth = age - (codes - 1) / 2
    return codes[(codes == 0) | ((FERTILE[0] <= birth) & (birth < FERTILE[1]))]


def stages(age: float, exact: bool) -> Array:
    return np.unique(stage(possible(age), exact))


def older(code: Array, born: Array) -> Array:
    return np.where(code > 0, (code + 1) % (LAST + 1), born)


def moves(age: float, exact: bool) -> Array:
    """Transition chances between the children's stages, on axes (birth, last stage, stage).

    The codes within a stage are taken as equally likely.
    """
    codes = possible(age - 0.5)
    before, now = stages(age - 0.5, exact), stages(age, exact)
    transitions = np.zeros((2, len(before), len(now)))
    for born in (0, 1):
        next_stage = stage(older(codes, np.array(born * (FERTILE[0] <= age < FERTILE[1]))), exact)
        at = np.searchsorted(before, stage(codes, exact)), np.searchsorted(now, next_stage)
        np.add.at(transitions[born], at, 1)
    return transitions / transitions.sum(axis=-1, keepdims=True)
