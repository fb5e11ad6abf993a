"""The backward step: a period's decisions, given the value of what households take to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, SolverError
from ...numerics.algebra.products import filled
from ...numerics.choice import logit, search
from ...numerics.compiled import Array, kernel
from ...numerics.consumption import claiming, curves, jets, off_grid, saving
from ..declaration.binding import Bound, Scope
from ..declaration.family import NOTHING, Values
from ..declaration.rules import TRANSFER
from . import asset_income, budgets
from .budgets import Group
from .terms import Terms

WORTHLESS = 1e-60  # The marginal value of assets that nobody will use; 0 has no inverse.


class Decisions(NamedTuple):
    """The saving `step`, whose rows are (state, option), and the choice between options.

    `chance` has axes (state, pair, assets). `values` holds the value before choosing and its slope
    in assets, on axes (2, state, access, assets). If the choice is nested, `gap` is what the first
    member gets from taste shocks and search less what the second does, by (state, access, assets).
    """

    step: saving.Saving
    chance: Array
    values: Array
    gap: Array

    def by_option(self, x: Array) -> Array:
        """One of the step's results, on axes (state, option, assets)."""
        return x.reshape(len(self.chance), -1, x.shape[-1])

    @property
    def saving(self) -> Array:
        return self.by_option(self.step.saving)


class SavingRule(NamedTuple):
    """What it takes to read saving at any assets: each row's knots, and its continuation."""

    knots: Array
    continuation: Array


def left_behind(rule: Bound, values: Values, quantities: Values, where: str) -> tuple[Array, Array]:
    """The utility of dying with the `assets` among the `quantities`, and its slope."""
    assets = quantities["assets"]
    with np.errstate(all="ignore"):  # The nudge keeps a logarithm finite at a bequest of nothing.
        left = jets.lifted(rule(values, {**quantities, "assets": jets.variable(0, assets + 1e-12)}))
    value, slope, _ = np.broadcast_arrays(left.value, left.first.get(0, 0.0), assets)
    if not (np.isfinite(value + slope).all() and (slope >= 0).all()):
        raise InputError(
            f"{where}: bequest must be finite and not fall with assets, from "
            f"{np.min(assets):.6g} to {np.max(assets):.6g}."
        )
    return value, slope


def bequest(terms: Terms, quantities: Values) -> tuple[Array, Array]:
    """The expected, discounted utility of dying with some `assets`, and its slope.

    `quantities` hold those, the states, `.beta` and `.survival`.
    """
    rule, assets = terms.declaration.bequest, quantities["assets"]
    weight = quantities[".beta"] * (1 - quantities[".survival"])
    if rule is None or not np.any(weight):
        return np.zeros(np.shape(assets)), np.zeros(np.shape(assets))
    value, slope = left_behind(rule, terms.values, quantities, terms.where)
    return weight * value, weight * slope


def continuation(
    terms: Terms, expected: Array | None, choices: Array | None = None, *, overwrite: bool = False
) -> Array:
    """The value of each saving level and its slope, on axes (2, *levels, option, saving).

    `expected` is from `Shocks.expect` of the next period, and is None if there is none.
    """
    grid = terms.closing if choices is None else choices
    if expected is None:
        expected = np.zeros((2, *[1] * len(terms.shocks.shape), len(terms.menu.options), len(grid)))
    discount = terms.spread(terms.discount)
    in_place = overwrite and not isinstance(discount, np.ndarray)
    future = np.multiply(discount, expected, out=expected if in_place else None)
    if isinstance(terms.survival, np.ndarray) or terms.survival < 1:
        rule, states = terms.declaration.bequest, terms.shocks.states
        read = {x: states[x] for x in rule.quantities.values() if x in states} if rule else {}
        by_state = {**read, ".beta": terms.beta, ".survival": terms.survival}
        known = {key: terms.spread(x) for key, x in by_state.items()}
        value, slope = bequest(terms, known | {"assets": grid})
        future = np.array([future[0] + (value + WORTHLESS * grid), future[1] + (slope + WORTHLESS)])
    for j in terms.grids(choices=choices).choice_breaks if terms.thresholds else ():
        # Across a break, a difference of values is rounding error unless income jumps there.
        smooth = (future[1, ..., j] + future[1, ..., j + 1]) / 2 * (grid[j + 1] - grid[j])
        rise = future[0, ..., j + 1] - future[0, ..., j]
        noise = 100 * smooth + 1e-12 * np.abs(future[0, ..., j])
        future[0, ..., j + 1] += np.where(np.abs(rise) < noise, smooth - rise, 0.0)
    return future


@kernel
def _rising(values: Array) -> bool:
    """Whether the levels in the first row and the slopes in the second are finite, and rise."""
    faults = 0
    for i in range(values.shape[1]):
        faults += not (abs(values[0, i] + values[1, i]) < np.inf) & (values[1, i] > 0)
    return not faults


@dataclass(frozen=True, eq=False)
class Period:
    """A period that is ready to solve. Decisions are quick to redo, so they are not kept."""

    terms: Terms
    continuation: Array
    groups: Sequence[Group]

    @classmethod
    def build(cls, terms: Terms, expected: Array | None, like: "Period | None" = None) -> "Period":
        """`like` is the same period at nearby inputs, whose tables are a head start."""
        future = continuation(terms, expected)
        if like and like.keeps_budgets_at(terms):
            return cls(terms, future, like.groups)
        # A stationary household's tables must serve every step on the way to its fixed point.
        slopes = future[1] if terms.declaration.ages else None
        if like and terms.has_rows_of(like.terms):
            same = like.terms.values == terms.values and like.terms.opening[0] == terms.opening[0]
            groups = budgets.build(terms, slopes, like.groups, same)
        else:
            groups = budgets.build(terms, slopes)
        budgets.check_repayable(terms, groups)
        return cls(terms, future, groups)

    def facing(self, expected: Array, *, overwrite: bool = False) -> "Period":
        """The same budgets, before a next period whose `expected` value is another."""
        future = continuation(self.terms, expected, overwrite=overwrite)
        return Period(self.terms, future, self.groups)

    def keeps_budgets_at(self, terms: Terms) -> bool:
        """Whether its budgets serve these other `terms`. A table may not cover their future."""
        return terms.has_budgets_of(self.terms) and not any(x.table for x in self.groups)

    def with_transfer(self, transfer: float) -> "Period":
        """The same period, if every household gets a surprise `transfer`."""
        terms = replace(self.terms, values={**self.terms.values, TRANSFER: transfer})
        if terms.any_hours:
            slopes = self.continuation[1] if terms.declaration.ages else None
            return Period(terms, self.continuation, budgets.build(terms, slopes, self.groups))
        richer = [x.budget._replace(income=x.budget.income + transfer) for x in self.groups]
        groups = [x._replace(budget=y) for x, y in zip(self.groups, richer, strict=True)]
        return Period(terms, self.continuation, groups)

    def by_row(self, future: Array | None = None) -> Array:
        """A continuation, by default this period's, on axes (2, state and option, saving)."""
        future = self.continuation if future is None else future
        shape = (2, *self.terms.shocks.shape, *future.shape[-2:])
        return filled(future, shape).reshape(2, -1, shape[-1])

    def allocate(self, grids: saving.Grids, *, traced: bool = False) -> Decisions:
        size, menu, points = self.terms.shocks.size, self.terms.menu, len(grids.held)
        jumps = 0 if self.groups[0].claims else len(grids.choices)
        step = saving.allocate(size * len(menu.options), points, jumps, traced=traced)
        chance, shape = np.empty((size, len(menu.pair_option), points)), (len(menu.access), points)
        gap = np.empty((size * bool(menu.nests), *shape))
        return Decisions(step, chance, np.empty((2, size, *shape)), gap)

    def for_values(self) -> Decisions:
        """Room for decisions of which only the values will be read."""
        room, menu = self.allocate(self.terms.grids()), self.terms.menu
        needs_chances = menu.nests or not menu.scales.all()
        return room if needs_chances else room._replace(chance=room.chance[:, :0].copy())

    def fits(self, room: Decisions, made_for: Terms) -> bool:
        """Whether `decide` can write into the `room` that other terms' decisions took."""
        terms = self.terms
        return (
            terms.menu is made_for.menu
            and len(terms.closing) == len(made_for.closing)
            and (terms.shocks.size, len(terms.opening)) == room.chance.shape[::2]
        )

    def save(self, future: Array, grids: saving.Grids, out: saving.Saving) -> saving.Saving:
        """Every option's saving, given the continuation `by_row` at the choices of `grids`."""
        for options, budget, _, extra, claims in self.groups:
            if grids.held is not self.terms.opening:
                extra = asset_income.extra_income(self.terms, options, grids.held)
            if claims:
                claiming.solve(future, budget, claims, grids.held, grids.choices, extra, out)
            else:
                saving.solve(future, budget, grids, out, extra)
        return out

    def choose(
        self,
        value: Array,
        marginal: Array,
        grid: Array | None,
        chance: Array,
        values: Array,
        gap: Array | None = None,
        states: Array | None = None,
    ) -> None:
        """From each option's value and slope, fill the pairs' `chance` and the `values` by access.

        With a `grid`, each point of a logit stands for a cell of households, and otherwise for one.
        A nested choice also fills the `gap`. If `states` are given, each point has its own.
        """
        terms, menu = self.terms, self.terms.menu
        if menu.nests:
            assert terms.efficiency is not None
            weights = np.array(terms.declaration.weights(terms.values))
            reach = terms.efficiency**2 / weights[:, None] + 1e-100
            reach = reach.T[..., None] if states is None else reach[None, :, states]
            factors = np.array([terms.declaration.family.own_shocks / weights, 1 / weights])
            gap = np.empty(values.shape[1:]) if gap is None else gap
            results = chance, values[0], values[1], gap
            search.choose(value, marginal, menu.nests, reach, factors, *results)
            return
        if value.shape[1] == len(menu.pair_option) == 1:
            chance[:], values[0], values[1] = 1.0, value, marginal
            return
        menus = menu.starts, menu.pair_option, menu.scales
        logit.choose(value, marginal, *menus, chance, values[0], values[1])
        if grid is not None and not menu.scales.all():
            logit.share_cells(value, marginal, *menus, grid, chance, values[1])

    def decide(
        self, held: Array | None = None, *, traced: bool = False, out: Decisions | None = None
    ) -> Decisions:
        """Saving and choices at the assets `held`, by default the opening grid."""
        grids = self.terms.grids(held)
        out = out or self.allocate(grids, traced=traced)
        step = self.save(self.by_row(), grids, out.step)
        self.choose(
            out.by_option(step.value),
            out.by_option(step.marginal),
            grids.held,
            out.chance,
            out.values,
            out.gap,
        )
        return out

    def expect(self, decisions: Decisions) -> Array:
        """The value of arriving in this period, and its slope, as the period before sees them."""
        expected = self.terms.shocks.expect(decisions.values)
        if not _rising(expected.reshape(2, -1)):
            raise SolverError(
                f"{self.terms.where}: the value is not finite, or does not rise with assets. Check "
                "the utility function, and the units of income and assets."
            )
        return expected

    def rule(self, future: Array | None = None, choices: Array | None = None) -> SavingRule:
        """The saving rule, by default for this period's own continuation."""
        grids, rows = self.terms.grids(self.terms.opening[:2], choices), self.by_row(future)
        if self.groups[0].claims:  # Each household then finds its own knots.
            return SavingRule(np.empty((0, 0)), rows)
        return SavingRule(
            self.save(rows, grids, self.allocate(grids, traced=True).step).trace.knots, rows
        )

    def budget(self, k: int, states: Array) -> tuple[saving.Budget, Array]:
        """The k-th option's budget, and the position in it of each of these joint `states`."""
        options, budget, *_ = next(group for group in self.groups if k in group.options)
        return budget, states * len(options) + options.index(k) if options[1:] else states

    def extra(self, k: int, states: Array, held: Array) -> Array | float:
        """What holding these assets adds to income, beyond holding the least."""
        if not self.terms.declaration.on_assets:
            return 0.0
        hours = dict.fromkeys(self.terms.chosen_hours(k), 1.0)
        here, least = (
            self.terms.scope([k], states, hours | {"assets_held": x})["income"]
            for x in (held, self.terms.opening[0])
        )
        return here - least

    def read(self, rule: SavingRule, k: int, states: Array, held: Array) -> Array:
        """The k-th option's saving, value and slope, as if income did not depend on `held`."""
        out, (budget, positions) = np.empty((3, len(held))), self.budget(k, states)
        if claims := self.groups[0].claims:
            choices = self.terms.closing
            claiming.read(rule.continuation, budget, claims, held, choices, positions, out)
        else:
            off_grid.read(*rule, budget, self.terms.grids()._replace(held=held), positions, out)
        return out

    def chances(self, value: Array, marginal: Array, states: Array) -> Array:
        """From values by (option, household), to chances by (pair, household)."""
        menu, count = self.terms.menu, value.shape[1]
        chance = np.empty((1, len(menu.pair_option), count))
        values = np.empty((2, 1, len(menu.access), count))
        self.choose(value[None], marginal[None], None, chance, values, states=states)
        return chance[0]

    def decide_at(self, rule: SavingRule, states: Array, held: Array) -> tuple[Array, Array, Array]:
        """Saving and value by (option, household), and chances by (pair, household)."""
        options, gross = range(len(self.terms.menu.options)), self.terms.gross
        read = [
            self.read(rule, k, states, held + self.extra(k, states, held) / gross) for k in options
        ]
        saved, value, marginal = np.stack(read, axis=1)
        return saved, value, self.chances(value, marginal, states)

    def scope(
        self, k: int, states: Array, held: Array, saved: Array, levels: Values = NOTHING
    ) -> Scope:
        """Everything about single households in these `states` that take the k-th option.

        `levels` are the states' true values, if those lie off the grid.
        """
        known = {**levels, "assets_held": held, "assets": saved}
        if hours := self.terms.chosen_hours(k):
            spent = self.terms.gross * held - saved + self.extra(k, states, held)
            known |= zip(
                hours,
                curves.policies(self.budget(k, states)[0].curves, states, spent)[1:],
                strict=True,
            )
        return self.terms.scope([k], states, known)
