"""One age's decisions, given the value of what households take to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, SolverError
from ...numerics import curves, frisch, jets, logit, off_grid, saving
from ...numerics.compiled import Array
from ..family import Values
from .ages import Age
from .declaration import Life, Scope

_WORTHLESS = 1e-60  # The marginal value of assets that nobody will use; 0 has no inverse.


class Decisions(NamedTuple):
    """Each option's saving step, the pairs' `chance`, and the value and its slope by access."""

    steps: list[saving.Saving]
    chance: Array
    values: Array

    @property
    def lotteries(self) -> list[saving.Lottery]:
        return [step.lottery for step in self.steps]


def bequest(life: Life, age: Age, assets: Array) -> Array:
    """The expected, discounted utility of dying with `assets`, and its slope."""
    found = np.zeros((2, len(assets)))
    if life.bequest and age.survival < 1:
        # The nudge keeps a logarithm finite at a bequest of nothing.
        left = life.bequest({**age.values, "assets": jets.variable(0, assets + 1e-12)})
        found[0], found[1] = jets.lifted(left).value, jets.lifted(left).first.get(0, 0.0)
        if not (np.isfinite(found).all() and (found[1] >= 0).all()):
            raise InputError(
                f"{life.name} at age {age.age}: bequest must be finite and not fall with assets, "
                f"from {assets[0]:.6g} to {assets[-1]:.6g}."
            )
    return age.beta * (1 - age.survival) * found


def continuation(life: Life, age: Age, expected: Array | None, grid: Array) -> Array:
    """The value of saving each point of `grid`, and its slope, given what `Age.expect` found."""
    if expected is None:
        expected = np.zeros((2, *[1] * len(age.shape), len(age.menu.options), len(grid)))
    later = age.beta * age.survival * expected
    if age.survival < 1:
        with np.errstate(all="ignore"):
            left = bequest(life, age, grid) + _WORTHLESS * np.array([grid, np.ones(len(grid))])
        later += left.reshape(2, *[1] * (later.ndim - 2), -1)
    return later


def _by_state(age: Age, later: Array, k: int) -> Array:
    """The continuation of the k-th option, on axes (2, state, saving).

    If `later` holds several continuations along axis 1, each has its own run of states.
    """
    out = np.empty((*later.shape[: -2 - len(age.shape)], *age.shape, later.shape[-1]))
    out[:] = later[..., k, :]
    return out.reshape(2, -1, later.shape[-1])


def _where(life: Life, age: Age, option: int) -> str:
    return f"{life.name} at age {age.age}, option {'/'.join(life.family.options[option])}"


def _budget(
    life: Life, age: Age, k: int, later: Array, like: "Stage | None"
) -> tuple[saving.Budget, frisch.Table | None]:
    """The k-th option's income and utility. With hours or a custom utility, that is a table."""
    option = age.menu.options[k]
    hours, (income, flow) = life.chosen_hours(option), np.zeros((2, age.size))
    if not hours:
        scope = Scope(life, age.values, option, age.states)
        income[:], flow[:] = scope["income"], scope.members_utility()
        if not np.isfinite(income + flow).all():
            raise InputError(
                f"{_where(life, age, option)}: income or utility is infinite or NaN. Keep them "
                "finite, and rule options out through `access`."
            )
        if not life.given.utility:
            return saving.Budget(income, flow, age.gross, age.gamma), None

    def period(rows: Array, variables: Sequence[jets.Jet]) -> tuple[Any, Any]:
        arrays: dict[str, Any] = {name: levels[rows, None] for name, levels in age.states.items()}
        arrays |= zip(["consumption", *hours], variables, strict=True)
        scope = Scope(life, age.values, option, arrays)
        utility = scope.pooled_utility(age.gamma)
        return (utility + scope.members_utility(), scope["income"]) if hours else (utility, 0.0)

    least = income + age.gross * age.opening[0] - age.closing[0]
    most = least + age.gross * max(np.ptp(age.opening), np.ptp(age.closing))
    if not hours:
        least, most = least.clip(min=1e-7 * np.ptp(age.closing)), most.clip(min=np.ptp(age.closing))
    table, slopes = like.tables[k] if like else None, _by_state(age, later, k)[1]
    if like and table and like.age.values != age.values:
        try:
            table = frisch.retabulate(period, table)
        except SolverError:
            table = None
    try:
        if not (table and table.covers(least, slopes)):
            table = frisch.tabulate(period, len(hours), least, most, slopes)
    except SolverError as error:
        work = (
            " It must fall with hours; income must be concave and rise with them; and some hours "
            f"must repay the borrowing limit of {age.opening[0]:.6g}."
        )
        raise SolverError(
            f"{_where(life, age, option)}: {error}. Utility must be strictly concave, and rise "
            f"with consumption up to {most.max():.4g}.{work * bool(hours)}"
        ) from None
    floor = -np.inf if hours else 0.0
    return saving.Budget(income, flow, age.gross, age.gamma, table.curves, floor), table


@dataclass(frozen=True, eq=False)
class Stage:
    """A solved age. Only the continuation and budgets are kept; decisions are quick to redo."""

    life: Life
    age: Age
    later: Array
    budgets: Sequence[saving.Budget]
    tables: Sequence[frisch.Table | None]

    @classmethod
    def build(
        cls, life: Life, age: Age, expected: Array | None, like: "Stage | None" = None
    ) -> "Stage":
        """`like` is the same age at nearby inputs, whose tables are a head start."""
        later, menu = continuation(life, age, expected, age.closing), age.menu
        if like and (like.age.shape, like.age.menu.options) != (age.shape, menu.options):
            like = None
        found = (_budget(life, age, k, later, like) for k in range(len(menu.options)))
        budgets, tables = zip(*found, strict=True)
        owed = age.closing[0] - age.gross * age.opening[0]
        spare = np.array([budget.income - budget.floor - owed for budget in budgets])
        worst = np.maximum.reduceat(spare[menu.pair_option], menu.starts[:-1]).min()
        if worst < -saving.SLACK:
            raise InputError(
                f"{life.name}: the borrowing limit cannot be repaid. At age {age.age}, a household "
                f"that holds {age.opening[0]:.6g} must keep {age.closing[0]:.6g}, and its income "
                f"can fall short by {-worst:.6g}. Tighten the limit before that age."
            )
        return cls(life, age, later, budgets, tables)

    def save(
        self, k: int, grid: Array, later: Array, choices: Array, traced: bool
    ) -> saving.Saving:
        """The k-th option's saving at assets `grid`, given the continuation at `choices`."""
        value, slope = _by_state(self.age, later, k)
        room = saving.allocate(len(value), len(grid), len(choices), traced=traced)
        return saving.solve(value, slope, self.budgets[k], grid, choices, room)

    def choose(
        self, value: Sequence[Array], marginal: Sequence[Array], grid: Array | None = None
    ) -> tuple[Array, Array]:
        """From each option's value and slope, to the pairs' chances and the values by access.

        With a `grid`, each point stands for a cell of households, and otherwise for one.
        """
        menu, (rows, points) = self.age.menu, value[0].shape
        if len(menu.pair_option) == 1:
            return np.broadcast_to(1.0, (rows, 1, points)), np.array([value[0], marginal[0]])[
                :, :, None
            ]
        chance = np.empty((rows, len(menu.pair_option), points))
        values = np.empty((2, rows, len(menu.access), points))
        options = np.stack(value, axis=1), np.stack(marginal, axis=1)
        menus = menu.starts, menu.pair_option, menu.scales
        logit.choose(*options, *menus, chance, values[0], values[1])
        if grid is not None and not menu.scales.all():
            logit.share_cells(*options, *menus, grid, chance, values[1])
        return chance, values

    def decide(self, grid: Array | None = None, *, traced: bool = False) -> Decisions:
        """Saving and choices at the assets `grid`, by default the opening grid."""
        grid, closing = self.age.opening if grid is None else grid, self.age.closing
        steps = [self.save(k, grid, self.later, closing, traced) for k in range(len(self.budgets))]
        value, marginal = [s.value for s in steps], [s.marginal for s in steps]
        return Decisions(steps, *self.choose(value, marginal, grid))

    def expect(self, decisions: Decisions) -> Array:
        """The value of arriving at this age, and its slope, as the age before sees them."""
        expected = self.age.expect(decisions.values)
        if not (np.isfinite(expected).all() and expected[1].min() > 0):
            raise SolverError(
                f"{self.life.name} at age {self.age.age}: the value is not finite, or does not "
                "rise with assets. Check the utility function, and the units of income and assets."
            )
        return expected

    def rules(self) -> list[tuple[Array, Array]]:
        """Each option's saving rule, as its knots, and its continuation by state."""
        age = self.age
        return [
            (
                self.save(k, age.opening[:2], self.later, age.closing, True).trace.knots,
                _by_state(age, self.later, k),
            )
            for k in range(len(self.budgets))
        ]

    def decide_at(
        self, rules: list[tuple[Array, Array]], states: Array, held: Array
    ) -> tuple[Array, Array, Array]:
        """Saving and value by (option, household), and chances by (pair, household)."""
        found = [
            off_grid.read(*rule, self.age.closing, budget, states, held)
            for rule, budget in zip(rules, self.budgets, strict=True)
        ]
        saved, value, marginal = np.stack(found, axis=1)
        return saved, value, self.choose(list(value[:, None]), list(marginal[:, None]))[0][0]

    def scope(
        self, k: int, states: Array, held: Array, saved: Array, levels: Values | None = None
    ) -> Scope:
        """Everything about households in these `states` that take the k-th option.

        `levels` are the states' true values, if those lie off the grid.
        """
        age, budget, option = self.age, self.budgets[k], self.age.menu.options[k]
        arrays = dict(levels or {name: x[states] for name, x in age.states.items()})
        arrays |= {"assets_held": held, "assets": saved}
        spent = age.gross * held - saved
        if hours := self.life.chosen_hours(option):
            arrays |= zip(hours, curves.policies(budget.curves, states, spent)[1:], strict=True)
        scope = Scope(self.life, age.values, option, arrays)
        scope["consumption"] = np.maximum(spent + scope["income"], saving.LEAST)
        return scope
