"""Comparative statics: how a steady state moves with lasting changes in its inputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import pandas as pd

from ..errors import InputError
from ..households.declaration.person import require
from ..households.horizons.stationary.nearby import nearby
from ..households.horizons.stationary.solution import Solution, Stationary, stationary

_STEP, _SMALL = 1e-5, 0.1  # The default step's share of an input, or of _SMALL if that is larger.


def comparative_statics(
    solution: Solution,
    inputs: Sequence[str] | Mapping[str, float],
    *,
    measure: Callable[[Solution], Mapping[str, float]] | None = None,
) -> pd.DataFrame:
    """The derivative of each steady-state output (rows) in each of the `inputs` (columns).

    It takes one Newton step on the values for all inputs together, and so is quicker than solving
    again for each. Like the outputs themselves, it counts whole points of the grid, so it misses
    those who cross a jump in an outcome unless the step is long.

    Args:
        solution: The solution of a `Household`.
        inputs: Their names, or a dict of each one's step. A longer step smooths over the ripples
            that a grid leaves, at the cost of an error in proportion to its length.
        measure: A function from a solution to figures by name, which take the place of its outputs.
    """
    solved = stationary(solution)
    name, levels = solved.declaration.name, solved.inputs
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
    longest = max(abs(step) / sizes[key] for key, step in steps.items())
    precision = min(max(longest / 10, 1e-6), 2e-3)
    changes = [{key: levels[key] + step} for key, step in steps.items()]
    normal, *moved = (
        pd.Series(dict(measure(x) if measure else x.outputs), dtype=float)
        for x in (
            Solution(Stationary(steady, math.inf))
            for steady in nearby(solved.steady, changes, precision)
        )
    )
    slopes = {key: (x - normal) / step for (key, step), x in zip(steps.items(), moved, strict=True)}
    return pd.DataFrame(slopes).rename_axis(index="output", columns="input")
