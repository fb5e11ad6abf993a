"""A household's steady state as its users see it: labelled, with its accuracy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....errors import InputError
from ....numerics.compiled import Array
from ...base import path_levels
from ...declaration import statistics
from ...declaration.fingerprint import Stamp
from ...period import outcomes
from ...period.cross_section import CrossSection
from ...period.terms import Terms
from ..fake_news import Direction
from . import jacobians, transition
from .steady import Steady

ARRAYS = ("consumption", "assets", "value", "mass")


def arrays(section: CrossSection) -> dict[str, Array]:
    """Copies of one period's `ARRAYS`, on axes (state, option, assets)."""
    value = section.decisions.by_option(section.decisions.step.value).copy()
    parts = section.consumption(), section.decisions.saving.copy(), value, section.chosen.copy()
    return dict(zip(ARRAYS, parts, strict=True))


def labelled(
    terms: Terms, shape: Sequence[int], **axes: tuple[int, Sequence[Sequence[str]]]
) -> pd.DataFrame:
    """A row for each entry of an array whose first axis is the state, with the states' levels.

    Each of `axes` is the position of an axis and the members' names along it.
    """
    indices = np.indices(shape, np.int32, sparse=True)
    columns: dict[str, Any] = {}

    def along(axis: int) -> Array:
        return np.broadcast_to(indices[axis], shape).ravel()

    for key, levels in terms.shocks.states.items():
        columns[key.rstrip("'")] = levels[along(0)]
    for label, (axis, joint) in axes.items():
        for member, names in zip(
            terms.declaration.family.members, zip(*joint, strict=True), strict=True
        ):
            columns[f"{member.name}_{label}"] = pd.Categorical(names)[along(axis)]
    return pd.DataFrame(columns, copy=False)


class Stationary:
    """A steady state, with the responses that have been found so far."""

    def __init__(self, steady: Steady, tolerance: float) -> None:
        self.steady, self.tolerance, self.inputs = steady, tolerance, steady.inputs
        self.declaration = declaration = steady.terms.declaration
        self.names = [*declaration.means, *declaration.parts, *declaration.inherited]
        self._jacobians: dict[tuple[str, Direction, int], Array] = {}
        # Outcomes are evaluated at once, before anything that their functions read can change.
        with suppress(InputError):  # An undefined outcome is refused only when it is asked for.
            _ = self.outputs
        self.stamp = Stamp(declaration.name, declaration.declared)

    def _measured(
        self, section: CrossSection, names: Sequence[str], jumpy: set[str]
    ) -> dict[str, float]:
        declaration, births = self.declaration, self.steady.births
        means = [name for name in names if name in declaration.means]
        totals = outcomes.totals(section, [declaration.means[name] for name in means], jumpy)
        values = dict(zip(means, totals.tolist(), strict=True))
        samples = outcomes.samples(section, declaration.statistics_of(names), jumpy)
        values |= {
            name: x.value
            for name, x in statistics.evaluate(declaration.statistics, samples).items()
        }
        if births and declaration.inherited and section.arrival.estates is not None:
            values |= zip(
                declaration.inherited,
                births.outputs(section.terms, section.arrival.estates).tolist(),
                strict=True,
            )
        return {name: values[name] for name in names}

    @cached_property
    def outputs(self) -> dict[str, float]:
        return self._measured(self.steady.section, self.names, set())

    @cached_property
    def jumpy(self) -> set[str]:
        keys = outcomes.read_by(self.declaration.statistics)
        return outcomes.jumping(self.steady.section, [*self.declaration.means.values(), *keys])

    @cached_property
    def _smooth(self) -> dict[str, float]:
        return (
            self._measured(self.steady.section, self.names, self.jumpy)
            if self.jumpy
            else self.outputs
        )

    def changes(self, section: CrossSection, names: Sequence[str]) -> dict[str, float]:
        """How outputs differ at one date of a path, counting the households that cross a jump."""
        return {
            name: x - self._smooth[name]
            for name, x in self._measured(section, names, self.jumpy).items()
        }

    def jacobians(
        self, directions: Sequence[Direction], outputs: Sequence[str], horizon: int
    ) -> dict[str, dict[Direction, Array]]:
        """Jacobians by output and direction, each computed once or summed from its inputs'."""
        known, missing = self._jacobians, []
        for o, d in product(outputs, directions):
            parts = [(o, ((name, 1.0),), horizon) for name, _ in d]
            if (o, d, horizon) in known:
                continue
            if all(part in known for part in parts):
                known[o, d, horizon] = np.tensordot([w for _, w in d], [known[x] for x in parts], 1)
            else:
                missing.append((o, d))
        if missing:
            rows, columns = (list(dict.fromkeys(names)) for names in zip(*missing, strict=True))
            for o, row in jacobians.jacobians(
                self.steady, columns, rows, horizon, self.jumpy
            ).items():
                known.update({(o, d, horizon): matrix for d, matrix in row.items()})
        return {o: {d: known[o, d, horizon].copy() for d in directions} for o in outputs}


class Solution(Mapping[str, Array]):
    """The steady state of a `Household`, found in `ss.internals[name]`.

    It maps `consumption`, `assets`, `value` and `mass` to arrays with axes (state, option,
    assets held). `to_frame` and `choices` give the same with labels.
    """

    def __init__(self, solved: Stationary) -> None:
        self._solved, self._section = solved, solved.steady.section

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        if self._section.terms.any_hours:
            self._solved.stamp.require_current()
        return arrays(self._section)

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(ARRAYS)

    def __len__(self) -> int:
        return len(ARRAYS)

    def __deepcopy__(self, memo: object) -> "Solution":
        # The library deep-copies the steady state whenever it passes one to a block.
        return self

    def __repr__(self) -> str:
        return f"<Solution of '{self._solved.declaration.name}'>"

    @property
    def outputs(self) -> dict[str, float]:
        """The block's outputs: means over households, and any statistics."""
        return self._solved.outputs

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """Solver residuals, the mean Euler error as a share of consumption, and the top's mass."""
        section, steady = self._section, self._solved.steady
        errors, free = section.euler_errors()
        mass = section.chosen * free
        return {
            "value_residual": steady.value_residual,
            "distribution_residual": steady.mass_residual,
            "euler_error": float(np.sum(mass * errors) / (mass.sum() + 1e-300)),
            "top_mass": section.top,
        }

    def _pairs(self, axis: int) -> dict[str, tuple[int, list[tuple[str, ...]]]]:
        family = self._solved.declaration.family
        access, options = (
            [x[k] for k in pairs]
            for x, pairs in (
                (family.access, family.pair_access),
                (family.options, family.pair_option),
            )
        )
        return {"access": (axis, access), "option": (axis, options)}

    def to_frame(self) -> pd.DataFrame:
        """Consumption, saving, value and mass at each state, option and level of assets.

        It also has hours, incomes, taxes and outcomes, if the block's outputs have taxes.
        """
        section, declaration = self._section, self._solved.declaration
        frame = labelled(
            section.terms, section.chosen.shape, option=(1, declaration.family.options)
        )
        frame["assets_held"] = np.resize(section.terms.opening, section.chosen.size)
        columns = {} if declaration.declared.basic else declaration.columns
        if columns:
            self._solved.stamp.require_current()
        tables = dict(zip(columns, section.tables(list(columns.values())), strict=True)) | dict(
            self
        )
        return frame.assign(**{name: array.ravel() for name, array in tables.items()})

    def choices(self, paths: Mapping[str, ArrayLike] | None = None) -> pd.DataFrame:
        """The probability of each open option at each state, access state and level of assets.

        With `paths` of inputs, as in `follow`, they are those of the period when the news arrives.
        """
        section, steady = self._section, self._solved.steady
        if paths is not None:
            self._solved.stamp.require_current()
            section = next(
                transition.sections(
                    steady, *path_levels(paths, steady.inputs, steady.terms.where, 1)
                )
            )
        chance = section.decisions.chance
        frame = labelled(section.terms, chance.shape, **self._pairs(1))
        return frame.assign(
            assets_held=np.resize(section.terms.opening, chance.size), probability=chance.ravel()
        )

    def moves(self) -> pd.DataFrame:
        """The `mass` that goes from each last option to each access state and option, by state.

        `probability` is that of the option given all the rest, as a mean over assets.
        """
        section, family = self._section, self._solved.declaration.family
        drawn = section.drawn + 1e-200
        chance = drawn @ section.decisions.chance.swapaxes(1, 2) / drawn.sum(axis=2, keepdims=True)
        frame = labelled(
            section.terms, chance.shape, last_option=(1, family.options), **self._pairs(2)
        )
        return frame.assign(mass=section.moves.ravel(), probability=chance.ravel())


def stationary(solution: object) -> Stationary:
    """What lies behind a solution, for the package's own measures."""
    if not isinstance(solution, Solution):
        raise InputError(f"This needs the Solution of a stationary Household, not {solution!r}.")
    return solution._solved
