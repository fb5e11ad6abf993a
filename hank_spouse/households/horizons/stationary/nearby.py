"""Steady states at nearby inputs, each by one Newton step from a solved one.

The derivative of the step from next period's values to this period's is the linearised period. All
inputs share it, so their linear systems are solved together, as lanes.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ....errors import InputError, SolverError
from ....numerics.algebra import fixed_point
from ....numerics.compiled import Array
from ...declaration.family import Values
from ...period.decisions import Period
from ...period.derivative import Derivative
from ...period.terms import unfold
from ..fake_news import structure, utility_unit
from .carrying import Carrier
from .steady import Steady, completed, require_impatience


def _period(steady: Steady, changes: Values) -> Period:
    (terms,) = unfold(steady.terms.declaration, {**steady.inputs, **changes})
    if structure(terms) != structure(steady.terms):
        raise InputError(
            f"{terms.where}: a small change in {', '.join(changes)} changes which options, states "
            "or taste shocks exist. Start from a value inside its range."
        )
    require_impatience(period := Period.build(terms, None, steady.section.period))
    return period


def _image(period: Period, values: Array) -> Array:
    """This period's values, if the next has these."""
    return period.facing(period.terms.shocks.expect(values)).decide(out=period.for_values()).values


def _newton_steps(steady: Steady, first: Array, precisions: Sequence[float]) -> Array:
    """Solve x = `first` + the linearised period of x, on axes (state, access, assets, 2, lane)."""
    derivative = Derivative(steady.section, (), ())
    carrier, slopes = Carrier(derivative, deferring=True), steady.section.decisions.values[1]
    worth = utility_unit(steady.section)
    weights = 1 / np.stack([np.full(slopes.shape, worth), slopes], axis=-1)[..., None]
    peaks = np.abs(first * weights).max(axis=(0, 1, 2, 3))
    weights = (weights / (np.where(peaks > 0, peaks, 1.0) * precisions)).ravel()

    def step(x: Array, out: Array) -> None:
        news = carrier.carried(x.reshape(first.shape), overwrite=False)
        np.add(derivative.backward(carrier.mixer, news).ravel(), first.ravel(), out=out)

    return fixed_point.solve(
        step,
        first,
        what=f"The derivative of the value function of {steady.terms.where}",
        weigh=lambda _: weights,
        tolerance=1.0,
        memory=8,
        stride=5,
        max_rounds=1000,
    ).point


def nearby(
    steady: Steady, changes: Sequence[Values], precisions: Sequence[float]
) -> Iterator[Steady]:
    """The steady state without any change, and then with each of the `changes` to its inputs.

    Values are right to first order in the change. The distribution is the one that they imply.
    Iterations end when the residual that a change leaves has shrunk to its share in `precisions`.
    """
    periods = [steady.section.period, *(_period(steady, x) for x in changes)]
    values = steady.section.decisions.values
    normal, *moved = (_image(period, values) for period in periods)
    first = np.stack([np.moveaxis(x - normal, 0, -1) for x in moved], axis=-1)
    steps = [0.0, *np.moveaxis(_newton_steps(steady, first, precisions), (-1, -2), (0, 1))]
    del first, moved
    for period, step, reduction in zip(periods, steps, [0.0, *precisions], strict=True):
        if not (values + step)[1].min() > 0:
            raise SolverError(f"{period.terms.where}: the steps are too long. Use shorter ones.")
        point = fixed_point.FixedPoint(values + step, np.nan, 0)
        yield (solved := completed(period, point, steady, 1e-4 * min(precisions), reduction))
        steady = steady if reduction else solved
