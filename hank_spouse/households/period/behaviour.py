"""What the households of a solved period do at each point, however many of them are there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...numerics.algebra.products import filled
from ...numerics.choice import logit
from ...numerics.compiled import Array
from ...numerics.consumption import lottery, powers
from ...numerics.consumption.saving import LEAST
from ..declaration.binding import Scope
from ..declaration.rules import TRANSFER
from . import budgets
from .decisions import Decisions, Period
from .terms import Terms


@dataclass(frozen=True, eq=False)
class Behaviour:
    """A period with its decisions."""

    period: Period
    decisions: Decisions

    @property
    def terms(self) -> Terms:
        return self.period.terms

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of states, options and levels of assets held."""
        return self.decisions.saving.shape

    def consumption(self) -> Array:
        """By (state, option, assets). Only with chosen hours does it call the user's functions."""
        if self.terms.any_hours:
            return self.tables(["consumption"])[0]
        spent, saved = budgets.cash(self.terms, self.period.groups), self.decisions.saving
        spent -= saved
        if claims := self.period.groups[0].claims:
            passed = saved <= self.terms.closing[claims.points - 1]
            np.add(spent, claims.benefit.reshape(len(spent), -1, 1), out=spent, where=passed)
        return np.maximum(spent, LEAST, out=spent)

    def own_utilities(self, first: float, second: float) -> Array:
        """The members' weighted utilities of consumption, summed with two further factors.

        It has axes (state, option, assets), and needs utilities of their own and no chosen hours.
        """
        groups, table = self.period.groups, self.consumption().reshape(-1, self.shape[2])
        for _, budget, *_ in groups:
            part = table[budget.rows] if groups[1:] else table
            powers.table(budget.curves, first, second, part, part)
            if groups[1:]:
                table[budget.rows] = part
        return table.reshape(self.shape)

    def euler_errors(self) -> tuple[Array, Array]:
        """The Euler equation's error as a share of consumption, and where that equation holds."""
        terms, step, grid = self.terms, self.decisions.step, self.terms.closing
        worth = terms.gross * lottery.expect(step.lottery, self.period.by_row()[1], self.shape[2])
        for _, budget, _, extra, _ in self.period.groups if terms.declaration.on_assets else ():
            worth[budget.rows] *= 1 + extra[:, 1] / terms.gross
        gamma = terms.gamma if terms.declaration.declared.crra else 1.0
        power = -1 / np.reshape(gamma, (-1, 1, 1))
        saved = self.decisions.saving
        free = (grid[0] < saved) & (saved < grid[-1])
        for j in terms.grids().choice_breaks:  # Those who bunch obey no Euler equation.
            free[(grid[j] <= saved) & (saved <= grid[j + 1])] = False
        if claims := self.period.groups[0].claims:
            free[saved == grid[claims.points - 1]] = False
        return np.abs(self.decisions.by_option(worth / step.marginal) ** power - 1), free

    def scopes(self, saved: Array | None = None) -> Iterator[tuple[slice | list[int], Scope]]:
        """For each group of options: their positions, and all points by (state, option, assets).

        A quantity that does not depend on assets is then computed once for each state.
        """
        terms, saved = self.terms, self.decisions.saving if saved is None else saved
        known_incomes = terms.declaration.on_assets and not terms.any_hours
        incomes = budgets.incomes(terms, self.period.groups) if known_incomes else None
        for group in terms.groups:
            at = (
                slice(group[0], group[-1] + 1) if group[-1] - group[0] < len(group) else list(group)
            )
            known = {"assets_held": terms.opening, "assets": saved[:, at]}
            if hours := terms.chosen_hours(group[0]):
                states, nodes = np.indices(saved[:, 0].shape).reshape(2, -1)
                flat = self.period.scope(
                    group[0], states, terms.opening[nodes], saved[:, at].ravel()
                )
                known |= {name: flat[name].reshape(saved[:, at].shape) for name in hours}
            scope = terms.scope(group, known=known)
            if incomes is not None:  # Taxes that depend on assets are dear to compute again.
                scope["income"] = income = np.ascontiguousarray(incomes[:, at])
                gross = scope[terms.declaration.gross_income] + terms.values[TRANSFER]
                scope["taxes"] = gross - income
            if claims := self.period.groups[0].claims:
                scope[".benefit"] = claims.benefit.reshape(*self.shape[:2], 1)[:, at].copy()
            yield at, scope

    def tables(self, keys: list[str], saved: Array | None = None) -> Array:
        """Some quantities on axes (key, state, option, assets), and 0 where they are undefined."""
        tables = np.empty((len(keys), *self.shape))
        with np.errstate(all="ignore"):
            for at, scope in self.scopes(saved) if keys else ():
                for table, key in zip(tables, keys, strict=True):
                    if isinstance(at, slice):
                        scope.fill(table[:, at], key)
                    else:
                        table[:, at] = scope.table(key, scope["assets"].shape)
        if not np.isfinite(tables.sum()):
            tables[~np.isfinite(tables)] = 0.0
        return tables

    def average(self, values: Array) -> Array:
        """From values by (lane, state, option, assets) to their means by access state."""
        if len(self.terms.menu.pair_option) == self.shape[1] == 1:
            return values
        menu, rows = self.terms.menu, np.ascontiguousarray(values).reshape(-1, *values.shape[-2:])
        out = np.empty((len(rows), len(menu.access), rows.shape[-1]))
        logit.average(rows, self.decisions.chance, menu.starts, menu.pair_option, out)
        return out.reshape(len(values), *self.decisions.values.shape[1:])

    def carry_back(self, expected: Array, weight: Array | float) -> Array:
        """From lanes of the next period's `Shocks.expect`, to their means by option in this."""
        shape = (len(expected), *self.terms.shocks.shape, self.shape[1], len(self.terms.closing))
        full = filled(self.terms.spread(weight) * expected, shape)
        means = lottery.expect(self.decisions.step.lottery, full, len(self.terms.opening))
        return means.reshape(len(expected), *self.shape)
