"""Comparative statics: how a steady state moves with lasting changes in its inputs."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real

import pandas as pd

from ..errors import InputError
from ..households.declaration.person import require
from ..households.horizons.stationary.nearby import nearby
from ..households.horizons.stationary.solution import Solution, Stationary, stationary

Measure = Callable[[Solution], Mapping[str, float]]
_STEP, _SMALL = 1e-5, 0.1  # The default step's share of an input, or of _SMALL if that is larger.


def _figures(solution: Solution, measure: Measure | None) -> pd.Series:
    figures = solution.outputs if measure is None else measure(solution)
    if not hasattr(figures, "keys"):
        raise InputError(
            f"measure must return figures by name, not {figures!r:.60}. For one figure, write "
            "for example `lambda x: {'mpc': hs.mpc(x)}`."
        )
    return pd.Series(dict(figures), dtype=float)


def comparative_statics(
    solution: Solution,
    inputs: Sequence[str] | Mapping[str, float],
    *,
    measure: Measure | None = None,
) -> pd.DataFrame:
    """The derivative of each steady-state output (rows) in each of the `inputs` (columns).

    It takes one Newton step on the values for all inputs together, and so is quicker than solving
    again for each. Like the outputs themselves, it counts whole points of the grid, so it misses
    those who cross a jump in an outcome unless the step is long.

    Args:
        solution: The solution of a `Household`.
        inputs: Their names, or a dict of each one's step. A longer step smooths over the ripples
            that a grid leaves, at the cost of an error in proportion to its length. If it exceeds
            0.04% of the input, iteration also stops earlier, at an error of about 1%.
        measure: A function from a solution to figures by name, which take the place of its outputs.
    """
    solved = stationary(solution)
    name, levels = solved.declaration.name, solved.inputs
    if not isinstance(inputs, Collection):
        raise InputError(f"inputs must be a list of names or a dict of steps, not {inputs!r:.60}.")
    if not (measure is None or callable(measure)):
        raise InputError(f"measure must be a function of a solution, not {measure!r:.60}.")
    require(inputs, levels, "input", name)
    sizes = {key: max(abs(levels[key]), _SMALL) for key in inputs}
    steps = (
        dict(inputs) if isinstance(inputs, Mapping) else {k: _STEP * x for k, x in sizes.items()}
    )
    if not steps:
        raise InputError(f"Name at least one input of {name}: {', '.join(levels)}.")
    for key, step in steps.items():
        if not (isinstance(step, Real) and 1e-9 * sizes[key] <= abs(step) < math.inf):
            raise InputError(
                f"The step of {key} is {step!r}. Use a finite number of at least "
                f"{1e-9 * sizes[key]:.1g} in size."
            )
    solved.stamp.require_current()
    # Iterating further would gain little beside the error of a long step.
    lengths = (abs(step) / sizes[key] / _STEP for key, step in steps.items())
    precisions = [min(max(length, 1.0) ** 2 * 1e-6, 2e-3) for length in lengths]
    changes = [{key: levels[key] + step} for key, step in steps.items()]
    normal, *moved = (
        _figures(Solution(Stationary(steady, math.inf)), measure)
        for steady in nearby(solved.steady, changes, precisions)
    )
    slopes = {key: (x - normal) / step for (key, step), x in zip(steps.items(), moved, strict=True)}
    return pd.DataFrame(slopes).rename_axis(index="output", columns="input")
