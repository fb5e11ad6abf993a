"""How income, taxes and benefits vary with the assets that a household holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...numerics.compiled import Array
from ...numerics.consumption import extra as kernels
from ...numerics.consumption import saving
from . import thresholds
from .terms import Terms

_SLIGHT = 1e-3  # A jump of no more than this share of cash on hand may be rounded off.


def joined(by_option: Sequence[Array]) -> Array:
    """From each option's array by state, to one array by row."""
    return np.stack(by_option, axis=1).reshape(-1, *by_option[0].shape[1:])


def extra_income(terms: Terms, options: Sequence[int], held: Array) -> Array:
    """How much income exceeds that of the least assets, and its slope, on axes (row, 2, `held`)."""
    if not terms.declaration.on_assets:
        return saving.NO_EXTRA
    if options[1:] and terms.declaration.ages:
        return joined([extra_income(terms, (k,), held) for k in options])
    return read(terms, options, reading_at(terms, held))[1]


class Reading(NamedTuple):
    """The `points` at which income is read, and the positions of each node and its cell's ends."""

    points: Array
    at: Array
    low: Array
    high: Array
    per_width: Array


def reading_at(terms: Terms, held: Array) -> Reading:
    low, high = thresholds.windows(terms.thresholds, held, half := thresholds.width(terms.closing))
    points, index = np.unique([held, low, high], return_inverse=True)
    per_width = 1 / np.where(high - low > 100 * half, high - low, np.inf)
    at, below, above = 1 + index.reshape(3, -1)
    return Reading(np.append(terms.opening[0], points), at, below, above, per_width)


def read(terms: Terms, options: Sequence[int], reading: Reading) -> tuple[Array, Array]:
    """Income at the least assets by row, and `extra_income`."""

    def at(hours: float) -> tuple[Array, Array, bool]:
        income = terms.income(options, reading.points, hours).reshape(-1, len(reading.points))
        extra = np.empty((len(income), 2, len(reading.at)))
        least = kernels.differences(np.ascontiguousarray(income, float), *reading[1:], extra)
        return income[:, 0], extra, least > -terms.gross

    income, extra, rising = at(1.0)
    if not rising:
        raise InputError(
            f"{terms.where_option(options[0])}: income must be finite, and except at a jump it "
            "must fall by less than 1 + r for each unit of assets held."
            + " List every jump in `thresholds`."
            * (terms.declaration.declared.thresholds is not None)
        )
    if terms.chosen_hours(options[0]) and np.abs(at(0.3)[1] - extra).max() > 1e-9 * (
        1 + np.abs(extra).max()
    ):
        raise InputError(
            f"{terms.where_option(options[0])}: with chosen hours, income must be the sum of a "
            "part that depends on hours and a part that depends on assets_held. Tax the two apart, "
            "or make each level of hours an option."
        )
    return income, extra


def refuse_unlisted_jump(terms: Terms, groups: Sequence[tuple[tuple[int, ...], Array]]) -> None:
    """Look closely at the one cell of the period in which income is most likely to jump.

    `groups` has some options, with their `extra_income`.
    """
    held, skipped = terms.opening, np.zeros(len(terms.opening), bool)
    skipped[terms.grids().held_breaks] = True
    suspects = ((kernels.sharpest(extra, held, skipped), options) for options, extra in groups)
    (row, cell, size), options = max(suspects, key=lambda x: x[0][2])
    if not size:
        return
    (state, k), (low, high) = divmod(row, len(options)), held[cell : cell + 2]
    hours, states = dict.fromkeys(terms.chosen_hours(options[k]), 1.0), np.full(33, state)
    for _ in range(4):
        points = np.linspace(low, high, len(states))
        scope = terms.scope([options[k]], states, hours | {"assets_held": points})
        income = scope.table("income", states.shape)
        odd = np.abs((rises := np.diff(income)) - np.median(rises))
        (low, high), size = points[odd.argmax() :][:2], odd.max()
        if size <= _SLIGHT * (abs(income[0]) + abs(low)):
            return
    raise InputError(
        f"{terms.where}: income jumps at assets_held of about {low:.5g}, which is not among the "
        "thresholds. List that level exactly, or leave out `thresholds`."
    )
