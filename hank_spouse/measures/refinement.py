"""Numerical error, measured by solving again with one grid at a time made finer."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, wraps
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GridWarning, HankSpouseError, HankSpouseWarning, InputError
from ..households.base import last_inputs
from ..households.blocks import Household, LifeCycle
from ..households.declaration.person import Rule, require
from ..households.population.block import Population
from ..numerics.chains.grids import Chain
from ..numerics.compiled import Array
from ..progress import progress

Figures = Mapping[str, Any]  # Each is a number or a path.
Solve = Callable[[], Figures]


def half_as_many_again(points: int) -> int:
    return math.ceil(1.5 * points)


def _arrays(figures: Figures) -> dict[str, Array]:
    try:
        arrays = {name: np.asarray(value, dtype=float) for name, value in figures.items()}
    except (AttributeError, TypeError, ValueError):
        arrays = {}
    if not arrays or any(x.ndim > 1 or not x.size for x in arrays.values()):
        raise InputError(
            "The figures must be a dict, a Series or a DataFrame of numbers or of paths, such as "
            f"{{'assets': 2.5}}, not {figures!r:.80}."
        )
    return arrays


def _peak(path: Array) -> float:
    return float(path.ravel()[np.abs(path).argmax()])


def _change(coarse: Array, fine: Array) -> float:
    """The change in a number, or the largest change over the dates that two paths share."""
    dates = min(coarse.size, fine.size)
    return _peak(fine.ravel()[:dates] - coarse.ravel()[:dates])


def changes(figures: Figures, finer: Mapping[str, Solve]) -> pd.DataFrame:
    """Each figure's `value`, its change under each of the `finer` solutions, and their `error`."""
    coarse = _arrays(figures)
    table = pd.DataFrame({"value": {name: _peak(x) for name, x in coarse.items()}})
    with progress("Finer grids", len(finer)) as advance:
        for dimension, solve in finer.items():
            try:
                with warnings.catch_warnings():  # The first solution has declared these already.
                    warnings.simplefilter("ignore", HankSpouseWarning)
                    fine = _arrays(solve())
            except HankSpouseError as error:
                message = f"The numerical error in {dimension} is unknown. {error}"
                warnings.warn(message, GridWarning, stacklevel=4)
                fine = {}
            shared = {name: _change(x, fine[name]) for name, x in coarse.items() if name in fine}
            table[dimension] = pd.Series(shared, dtype=float)
            advance()
    table["error"] = table[list(finer)].abs().sum(axis=1, skipna=False)
    return table.rename_axis("quantity")


def of_function(solve: Callable[..., Figures], sizes: Mapping[str, int] | None) -> pd.DataFrame:
    """The error of `solve(**sizes)`, with each size raised by half in turn."""
    if not (isinstance(sizes, Mapping) and sizes):
        raise InputError("Give the function's grid sizes too, such as {'points': 200}.")
    for name, size in sizes.items():
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise InputError(f"{name} = {size!r} must be a grid size: a positive whole number.")
    try:
        inspect.signature(solve).bind(**sizes)
    except TypeError as error:
        raise InputError(f"The function cannot take the sizes {list(sizes)}: {error}.") from None
    raised = {name: half_as_many_again(size) for name, size in sizes.items()}
    finer = {
        f"{name} = {size}": partial(solve, **{**sizes, name: size}) for name, size in raised.items()
    }
    return changes(solve(**sizes), finer)


def _altered(declared: Any, alter: Callable[[Any], Any]) -> Any:
    """`alter` applied to a declared value, or to whatever a declared function returns."""
    if not callable(declared):
        return alter(declared)

    @wraps(declared)
    def rule(**arguments: Any) -> Any:
        return alter(declared(**arguments))

    return rule


def _with_midpoints(grid: Array) -> Array:
    return np.interp(np.arange(2 * len(grid) - 1) / 2, np.arange(len(grid)), grid)


class _FinerStates:
    """Adds points to the chains that know their process, and notes whether any did."""

    def __init__(self) -> None:
        self.refined = self.fixed = self.exact = False

    def __call__(self, chain: Chain) -> Chain:
        points, remake = np.size(chain[0]), getattr(chain, "with_points", None)
        self.refined |= remake is not None
        self.fixed |= remake is None and points > 1 and not hasattr(chain, "shares")
        self.exact |= hasattr(chain, "shares")
        return remake(half_as_many_again(points)) if remake else chain

    def of(self, states: Mapping[str, Chain | Rule], name: str) -> dict[str, Chain | Rule]:
        return {**states, name: _altered(states[name], self)}


def _finer_states(
    arguments: Mapping[str, Any], names: Sequence[str]
) -> Iterator[tuple[str, _FinerStates, dict]]:
    """For each state: its name, and the block's arguments that make it finer.

    A member's states take their prefix from `names`.
    """
    for name in arguments.get("states", ()):
        finer = _FinerStates()
        yield name, finer, {"states": finer.of(arguments["states"], name)}
    for person, prefix in zip(arguments["members"], names, strict=True):
        for name in person.states:
            finer = _FinerStates()
            other = replace(person, states=finer.of(person.states, name))
            members = [other if x is person else x for x in arguments["members"]]
            yield f"{prefix}_{name}", finer, {"members": members}


def of_household(
    household: Household | LifeCycle | Population, inputs: Mapping[str, float] | None
) -> pd.DataFrame:
    """The error of a block's steady-state outputs, in its asset grid and in each state.

    In a population, all asset grids are made finer together, as is a state that people keep.
    """
    inputs, arguments = last_inputs(household) if inputs is None else inputs, household.arguments
    if type(inputs) is dict:  # A whole steady state also has the variables of other blocks.
        require(inputs, household.inputs, "input", household.name)
    whole = isinstance(household, Population)
    kinds = [*arguments["singles"], arguments["couples"]] if whole else [household]

    def outputs(block: Household | LifeCycle | Population) -> Figures:
        steady_state = block.steady_state(inputs)
        return {name: steady_state[name] for name in block.outputs}

    def finer(changed: Mapping[str, dict]) -> Figures:
        *singles, last = (kind.replace(**changed.get(kind.name, {})) for kind in kinds)
        return outputs(household.replace(singles=singles, couples=last) if whole else last)

    grids = {x.name: {"assets": _altered(x.arguments["assets"], _with_midpoints)} for x in kinds}
    by_dimension, states = {"assets": grids}, []
    # A single and the spouse that they become are refined together, under the spouse's name.
    spouses = [person.name for person in kinds[-1].arguments["members"]]
    by_kind = [spouses[:1], spouses[1:], spouses] if whole else [spouses]
    for kind, names in zip(kinds, by_kind, strict=True):
        for name, chain, changed in _finer_states(kind.arguments, names):
            by_dimension.setdefault(name, {})[kind.name] = changed
            states.append((name, chain))
    table = changes(outputs(household), {k: partial(finer, x) for k, x in by_dimension.items()})
    if fixed := list({name: 0 for name, chain in states if chain.fixed and not chain.refined}):
        message = (
            f"The numerical error leaves out {', '.join(fixed)}: a chain of your own making cannot "
            "be made finer. If it stands for a continuous shock, give numerical_error a function "
            "that builds the household from its number of points."
        )
        warnings.warn(message, GridWarning, stacklevel=3)
    return table.drop(columns=list({*fixed, *(name for name, chain in states if chain.exact)}))
