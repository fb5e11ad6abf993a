"""The numbers that define one period, from a declaration and the values of its inputs."""

import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ...errors import InputError
from ...limits import check_positive
from ...numerics.chains import grids
from ...numerics.compiled import Array
from ...numerics.consumption import jets
from ...numerics.consumption.saving import Grids
from ..declaration.binding import Scope, spread
from ..declaration.family import NOTHING, Values, number, setting
from ..declaration.rules import TRANSFER, Declaration
from . import draws as drawing
from . import shocks as shocking
from . import thresholds as breaking
from .draws import Draw
from .mesh import Mesh, MeshScope
from .shocks import Menu, Shocks

Made = TypeVar("Made")
ByState = float | Array  # One number for everyone, or one for each joint state.


@dataclass(frozen=True, eq=False)
class Terms:
    """One period. Households bring assets on the grid `opening`, and save onto `closing`.

    `first` draws the states of the newborn, if any are born into this period. `thresholds` are
    the levels of assets at which income jumps or bends. `efficiency` is that of each member's
    search, on axes (member, state), if the choice is nested.
    """

    declaration: Declaration
    values: Values
    shocks: Shocks
    first: Shocks | None
    opening: Array
    closing: Array
    thresholds: Sequence[float]
    gross: float
    growth: float
    beta: ByState
    gamma: ByState
    survival: ByState
    efficiency: Array | None

    @property
    def menu(self) -> Menu:
        return self.shocks.menu

    @property
    def discount(self) -> ByState:
        return self.beta * self.survival

    @property
    def where(self) -> str:
        """The start of a message about this period."""
        return _where(self.declaration, self.values)

    def where_option(self, k: int) -> str:
        """The same, about the k-th option of the menu."""
        names = self.declaration.family.options[self.menu.options[k]]
        return f"{self.where}, option {'/'.join(names)}"

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """The positions in the menu of the options that are evaluated together.

        In a life cycle each is alone, so a function may use Python's `if` on it.
        """
        declaration, options = self.declaration, range(len(self.menu.options))
        if declaration.ages or declaration.declared.utility:
            return [(k,) for k in options]
        plain = tuple(k for k in options if not self.chosen_hours(k))
        return [plain] * bool(plain) + [(k,) for k in options if k not in plain]

    @property
    def any_hours(self) -> bool:
        """Whether hours are chosen under some option."""
        return any(map(self.chosen_hours, range(len(self.menu.options))))

    def chosen_hours(self, k: int) -> list[str]:
        return self.declaration.family.chosen_hours[self.menu.options[k]]

    def grids(self, held: Array | None = None, choices: Array | None = None) -> Grids:
        """The grids of the saving step, by default `opening` and `closing`."""
        held = self.opening if held is None else held
        if not self.thresholds:
            return Grids(held, self.closing if choices is None else choices)
        breaks = partial(breaking.breaks, self.thresholds)
        if choices is None:
            return Grids(held, self.closing, breaks(held), breaks(self.closing))
        return Grids(held, choices, breaks(held))

    def spread(self, x: ByState) -> Any:
        """`x`, ready to multiply an array with axes (*levels, option, assets)."""
        return x.reshape(*self.shocks.shape, 1, 1) if isinstance(x, np.ndarray) else x

    def has_rows_of(self, other: "Terms") -> bool:
        """Whether both have the same options, and as many levels of each state."""
        return self.menu.options == other.menu.options and self.shocks.shape == other.shocks.shape

    def with_values(self, values: Values) -> "Terms":
        """`replace(self, values=values)`, which takes several times as long."""
        vars(terms := object.__new__(Terms)).update(vars(self), values=values)
        vars(terms).pop("_mesh", None)
        return terms

    def has_budgets_of(self, other: "Terms") -> bool:
        """Whether both have the same settings, and give income and utility the same inputs."""
        mine, theirs = self.values, other.values
        if not all(map(operator.is_, _settings(self), _settings(other))):
            return False
        names = self.declaration.budget_inputs
        return [*map(mine.get, names)] == [*map(theirs.get, names)]

    def leads_to(self, other: "Terms") -> bool:
        """Whether households leave this period on the same grids as they leave `other`."""
        return self is other or (
            self.has_rows_of(other) and np.array_equal(self.closing, other.closing)
        )

    def scope(
        self, group: Sequence[int], states: Array | None = None, known: Values = NOTHING
    ) -> Scope:
        """The quantities of households in these joint `states`, under a `group` of options.

        By default they have axes (state, option, assets).
        """
        at: Any = (slice(None), None, None) if states is None else states
        by_state = {name: x[at] for name, x in self.shocks.states.items()}
        for name, x in ((".beta", self.beta), (".gamma", self.gamma), (".survival", self.survival)):
            by_state[name] = x[at] if isinstance(x, np.ndarray) else x
        shared = {".gross": self.gross, ".limit": self.closing[0], TRANSFER: self.values[TRANSFER]}
        choices = self.declaration.family.choices(tuple(self.menu.options[k] for k in group))
        if self.declaration.declared.basic:
            return MeshScope(self._mesh, group, states, shared, by_state, choices, known)
        return Scope(self.declaration.rules, self.values, shared, by_state, choices, known)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.declaration, self.values, self.shocks)

    def income(self, group: Sequence[int], held: Array, hours: float = 1.0) -> Array:
        """Income by (state, option, assets `held`), at these `hours` wherever they are chosen."""
        known = dict.fromkeys(self.chosen_hours(group[0]), hours) | {"assets_held": held}
        shape = self.shocks.size, len(group), len(held)
        return self.scope(group, known=known).table("income", shape)

    def _exact_slope(self, group: Sequence[int], held: Array) -> Array:
        """The slope of `income` just to the right of the assets `held`."""
        nudged = jets.variable(0, held + breaking.width(self.closing) / 10)
        known = {**dict.fromkeys(self.chosen_hours(group[0]), 1.0), "assets_held": nudged}
        scope = self.scope(group, known=known)
        slope = jets.lifted(scope["income"]).first.get(0, 0.0)
        return np.broadcast_to(slope, (self.shocks.size, len(group), len(held)))

    def find_thresholds(self) -> tuple[list[float], list[float]]:
        """Where else than at the known `thresholds` income jumps, and where else it bends."""

        def stacked(function: Callable[[Sequence[int], Array], Array], held: Array) -> Array:
            return np.concatenate([function(x, held).reshape(-1, len(held)) for x in self.groups])

        functions = partial(stacked, self.income), partial(stacked, self._exact_slope)
        return breaking.find(functions, self.opening, self.thresholds, breaking.width(self.closing))


_settings = operator.attrgetter(*(x.name for x in fields(Terms) if x.name != "values"))


def _where(declaration: Declaration, values: Values) -> str:
    return f"{declaration.name} at age {values['age']}" if declaration.ages else declaration.name


def _by_state(x: Any, size: int) -> ByState:
    return (
        np.broadcast_to(x, size).astype(float) if isinstance(x, np.ndarray) and x.ndim else float(x)
    )


def _least(x: ByState) -> float:
    return x.min() if isinstance(x, np.ndarray) else x


def _efficiency(declaration: Declaration, values: Values, shocks: Shocks) -> Array | None:
    if not declaration.family.nested:
        return None
    table = np.ones((2, shocks.size))
    for row, rule in zip(table, declaration.efficiencies, strict=False):
        spread(rule(values, shocks.states), row, "search_efficiency")
    if not (np.isfinite(table).all() and table.min() >= 0):
        raise InputError(f"search_efficiency = {table.min():g} must be finite and not negative.")
    return table


def _with_limit(grid: Array, limit: float) -> Array:
    """`grid`, with a point at the `limit` of an asset test."""
    if not grid[0] < limit < grid[-1]:
        raise InputError(
            f"asset_limit = {limit:.6g} must lie inside the asset grid, from {grid[0]:.6g} to "
            f"{grid[-1]:.6g}."
        )
    return np.sort(np.append(grid[np.abs(grid - limit) > 1e-9 * (limit - grid[0])], limit))


class Evaluator:
    """Makes the `Terms` of any period, and refuses what makes no economic sense.

    Menus, draws, grids and settings are built once for all the ages and dates that have the same.
    """

    def __init__(self, declaration: Declaration, thresholds: Sequence[float] = ()) -> None:
        self._declaration, self._thresholds = declaration, thresholds
        self._made: dict[Hashable, Any] = {}

    def _once(self, make: Callable[[], Made], *key: Hashable) -> Made:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def at(self, inputs: Values, before: Terms | None, position: int = 0) -> Terms:
        """The period after `before`, at `inputs`. In a life cycle it has the age at `position`."""
        declaration, values = self._declaration, {TRANSFER: 0.0, **inputs}
        if declaration.ages:
            values |= {name: x[position] for name, x in declaration.profiles.items()}
            values["age"] = declaration.ages[position]
        last = bool(declaration.ages) and position in (-1, len(declaration.ages) - 1)
        entry = before and (before.shocks.shape, before.menu.options, id(before.closing))
        key = (entry, last, *map(values.__getitem__, declaration.setting_inputs))
        if made := self._made.get(key):
            return made.with_values(values)
        try:
            self._made[key] = made = self._build(values, before, last)
            return made
        except InputError as error:
            raise InputError(f"{_where(declaration, values)}: {error}") from None

    def on_path(self, inputs: Values, before: Terms | None, position: int = 0) -> Terms:
        """As `at`, away from the steady state whose thresholds the grid has."""
        terms = self.at(inputs, before, position)
        jumps, bends = terms.find_thresholds() if self._declaration.on_assets else ([], [])
        near = 1e6 * breaking.width(terms.closing)
        if jumps and self._declaration.declared.thresholds is not None:
            raise InputError(
                f"{terms.where}: income jumps at assets of {jumps[0]:.9g}, which is not among the "
                "thresholds. Paths and Jacobians need every jump to be listed, and to stay put."
            )
        if jumps := jumps + [x for x in bends if any(abs(x - y) < near for y in self._thresholds)]:
            raise InputError(
                f"{terms.where}: income has a threshold at assets of {jumps[0]:.9g}, but not "
                "in the steady state. A threshold cannot move along a path. For a lasting change, "
                "solve the new steady state and start the transition from the old one."
            )
        return terms

    def newborn(self, values: Values) -> Shocks:
        """The draws of those who are born into a period with these `values`."""
        return self._shocks(values, [0] * len(self._declaration.chains), (0,))

    def _shocks(self, values: Values, sizes: Sequence[int | None], last: tuple[int, ...]) -> Shocks:
        declaration, draws = self._declaration, dict[str, Draw]()
        for (state, rule), size in zip(declaration.chains.items(), sizes, strict=True):
            key = [values[x] for x in rule.inputs.values()]
            key += [draws[x].levels.tobytes() for x in rule.quantities.values()]
            make = partial(drawing.build, declaration, state, values, draws, size, last)
            draw = self._once(make, state, size, last, *key)
            if state in declaration.coupled and size != 0:  # The newborn draw independently.
                first, name = declaration.coupled[state]
                make = partial(drawing.coupled, draws, draw, first, name, values[name])
                draw = self._once(make, id(draws[first]), id(draw), values[name])
            draws[state] = draw
        key = [values[name] for name in declaration.menu_inputs]
        if any(rule and rule.quantities for rule in declaration.transitions):
            key += map(id, draws.values())
        menu = self._once(partial(shocking.menu, declaration, values, draws, last), last, *key)
        return self._once(partial(Shocks, draws, menu), id(menu), *map(id, draws.values()))

    def _grid(self, values: Values, last: bool, limit: float | None) -> Array:
        grid = grids.checked(self._declaration.grid(values))
        if last:  # Nobody lends to one who will not live to repay.
            grid = grid - min(grid[0], 0.0)
        grid = breaking.inserted(grid, self._thresholds)
        return grid if limit is None else _with_limit(grid, limit)

    def _build(self, values: Values, before: Terms | None, last: bool) -> Terms:
        declaration, declared = self._declaration, self._declaration.declared
        ages, count = declaration.ages, len(declaration.chains)
        if not ages:
            everything = tuple(range(len(declaration.family.options)))
            shocks = self._shocks(values, [None] * count, everything)
            first = self.newborn(values) if declared.has_births else None
        elif before:
            shocks, first = self._shocks(values, before.shocks.shape, before.menu.options), None
        else:
            shocks = first = self.newborn(values)
        settings = declaration.beta, declaration.risk_aversion, declaration.survival
        beta, gamma, survival = (_by_state(x(values, shocks.states), shocks.size) for x in settings)
        if not (_least(survival) >= 0 and _least(1 - survival) >= 0):
            worst = np.ravel(survival)[np.abs(np.ravel(survival) - 0.5).argmax()]
            raise InputError(f"survival = {worst:g} must lie in [0, 1].")
        gross, growth = 1 + setting(declared.r, values), setting(declared.population_growth, values)
        check_positive(_least(beta), gross, _least(gamma))
        if not -1 < growth < (10 if ages else 1):  # An age may stand for a whole generation.
            raise InputError(f"population_growth = {growth:g} must be a rate, such as 0.01.")
        declaration.weights(values)
        limit = declaration.asset_limit(values) if declared.tested_benefit else None
        key = map(values.__getitem__, declaration.grid.inputs.values())
        closing = self._once(partial(self._grid, values, last, limit), "grid", last, limit, *key)
        opening = before.closing if before else closing
        if ages and not before:
            start = setting(declared.initial_assets, values)
            opening = start + np.array([0, 1e-9 * (1 + abs(start))])
            opening = start + (closing - closing[0]) if declaration.received else opening
        return Terms(
            declaration=declaration,
            values=values,
            shocks=shocks,
            first=first,
            opening=opening,
            closing=closing,
            thresholds=self._thresholds,
            gross=gross,
            growth=growth,
            beta=beta,
            gamma=gamma,
            survival=0.0 if last else survival,
            efficiency=_efficiency(declaration, values, shocks),
        )


def _fixed(terms: Terms, bends: list[float]) -> list[float]:
    """Those of the `bends` that no input moves. The others are rounded off over a cell."""
    nudged = {
        name: terms.values[name] + 1e-4 * (abs(terms.values[name]) + 0.01) * (k + 2) ** 0.5
        for k, name in enumerate(terms.declaration.inputs)
    }
    moved = replace(terms, values={**terms.values, **nudged}).find_thresholds()[1] if bends else []
    return [x for x in bends if any(abs(x - y) <= 2 * breaking.width(terms.closing) for y in moved)]


def _check_idle(declaration: Declaration, periods: Sequence[Terms]) -> None:
    """Refuse a listed threshold, or a correlation, that has no effect in any period."""
    listed = declaration.declared.thresholds
    for level in () if listed is None else listed:
        if not any(x.closing[0] <= level < x.closing[-1] for x in periods):
            raise InputError(f"{declaration.name}: the threshold {level:g} is off the asset grid.")
    for second, (first, name) in declaration.coupled.items():
        drawn = [x.shocks.draws for x in periods[bool(declaration.ages) :]]
        if all(x[first].permanent or x[second].permanent for x in drawn):
            raise InputError(
                f"{declaration.name}: the correlation '{name}' would have no effect, because "
                f"'{second}' never moves after birth. Make the pair of types one state of the "
                "household."
            )


def _refuse_jumps(terms: Terms) -> None:
    """The rule for claimants lets nobody bunch at a jump in income."""
    half, levels = breaking.width(terms.closing), np.array(terms.thresholds)
    for group in terms.groups:
        below, above = (terms.income(group, levels + x) for x in (-half, half))
        if (jumps := (np.abs(above - below) > 1e3 * half).any(axis=(0, 1))).any():
            raise InputError(
                f"{terms.where}: income jumps at assets_held of {levels[jumps][0]:.9g}, which "
                "cannot go with a tested_benefit. Phase that payment out gradually."
            )


def unfold(declaration: Declaration, inputs: Values) -> list[Terms]:
    """The terms of every age, or of the one stationary period, at constant `inputs`."""
    inputs = {name: number(name, inputs[name]) for name in declaration.inputs}
    listed = declaration.declared.thresholds
    thresholds = [] if listed is None else sorted(set(map(float, listed)))
    while True:
        evaluator = Evaluator(declaration, thresholds)
        periods = list[Terms]()
        known = len(thresholds)
        for position in range(len(declaration.ages) or 1):
            periods.append(evaluator.at(inputs, periods[-1] if position else None, position))
        _check_idle(declaration, periods)
        for terms in periods if declaration.on_assets and listed is None else ():
            jumps, bends = terms.find_thresholds()
            # Each of `periods` shares this list, and so skips what is in it already.
            thresholds += jumps + _fixed(terms, bends)
        if len(thresholds) == known:
            for terms in periods if thresholds and declaration.declared.tested_benefit else ():
                _refuse_jumps(terms)
            return periods
        if len(thresholds) > breaking.MOST:
            raise InputError(
                f"{declaration.name}: income jumps or bends at more than {breaking.MOST} levels of "
                "assets. Use fewer thresholds, or a smooth schedule."
            )
