"""The functions of a life cycle, evaluated for all of an age's options in one call.

A life cycle calls each function once for each option, so that it may use Python's `if`. A couple
can have a hundred options, and those calls then take longer than solving does. A function whose
attribute `all_options` is true gets them together, on axis 1 of (state, option, assets).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...numerics.compiled import Array
from ...numerics.consumption import crra, powers, saving
from ...numerics.consumption import extra as kernels
from ...numerics.consumption.claiming import Claims
from ..declaration.binding import Scope, spread
from ..declaration.family import Values
from ..declaration.own_utility import GAMMAS, NEEDS, crra_utility
from ..declaration.rules import TRANSFER, Declaration
from ..period import asset_income, budgets
from ..period.budgets import Group
from ..period.cross_section import CrossSection
from ..period.terms import Terms
from . import claimants


def applies(kind: Declaration) -> bool:
    """Whether a kind's options are evaluated together. A tested benefit makes them one budget."""
    declared = kind.declared
    marked = getattr(declared.tested_benefit, "all_options", False)
    return bool(marked and kind.ages and declared.own_utilities and kind.on_assets)


class JointScope(Scope):
    """The quantities of all options. A user's function without the mark gets each in turn."""

    def __init__(self, terms: Terms, known: Values) -> None:
        everything = terms.scope(range(len(terms.menu.options)), known=known)
        super().__init__(terms.declaration.rules, terms.values, everything)
        self._terms = terms

    def _is_marked(self, key: str) -> bool:
        kind = self._terms.declaration
        utilities = {f"{p.name}_utility": p.utility for p in kind.family.members}
        if key not in {*kind.personal, *kind.outcomes, *NEEDS, "taxes"}:
            return True
        return getattr(utilities.get(key) or self._rules[key].function, "all_options", False)

    def __missing__(self, key: str) -> Any:
        rule, terms = self._rules[key], self._terms
        asked = {name: self[name] for name in rule.quantities.values()}
        by_option = [name for name, x in asked.items() if np.ndim(x) == 3 and x.shape[1] > 1]
        if not by_option or self._is_marked(key):
            return super().__missing__(key)
        points = len(self["assets_held"]) if terms.declaration.moves_with_saving(key) else 1
        table = np.empty((terms.shocks.size, len(terms.menu.options), points))
        for k, option in enumerate(terms.menu.options):
            own = {name: asked[name][:, k : k + 1] for name in by_option}
            own |= terms.declaration.family.choices((option,))
            spread(rule(terms.values, asked | own), table[:, k : k + 1], key)
        self[key] = table
        return table


def _curves(terms: Terms, scope: Scope, shape: tuple[int, ...]) -> Array | None:
    """The members' utilities by row, as in `powers`, unless some needs or risk aversion is bad."""
    rows, members = np.zeros((*shape, powers.WIDTH)), len(terms.declaration.family.members)
    for k, weight in enumerate(terms.declaration.weights(terms.values)[:members]):
        needs, gamma = scope.table(NEEDS[k], shape), scope[GAMMAS[k]]
        if not all(0 < np.min(x) <= np.max(x) < np.inf for x in (needs, gamma)):
            return None
        rows[..., 3 * k + 1] = rows[..., 4] = gamma
        rows[..., 3 * k] = weight * np.exp((gamma - 1) * np.log(needs))
        if np.any(near_log := crra.subtracted(gamma)):
            rows[..., 3 * k + 2] = weight * near_log * crra_utility(1 / needs, gamma)
    return rows.reshape(-1, 1, powers.WIDTH)


def group(terms: Terms) -> Group | None:
    """The one group of `budgets.build`. It is None if anything is amiss, which that will name."""
    options, reading = range(len(terms.menu.options)), asset_income.reading_at(terms, terms.opening)
    scope, shape = (
        JointScope(terms, {"assets_held": reading.points}),
        (terms.shocks.size, len(options), 1),
    )
    incomes = scope.table("income", (*shape[:2], len(reading.points))).reshape(
        -1, len(reading.points)
    )
    extra = np.empty((len(incomes), 2, len(terms.opening)))
    flattest = kernels.differences(np.ascontiguousarray(incomes, float), *reading[1:], extra)
    flow, gamma, benefit = (
        scope.fill(np.empty(shape), key).ravel() for key in (".members", ".gamma", ".benefit")
    )
    income, curves = incomes[:, 0].astype(float), _curves(terms, scope, shape)
    finite = np.isfinite(flow + gamma + benefit).all()
    if curves is None or not (finite and flattest > -terms.gross and benefit.min() >= 0):
        return None
    rows = np.arange(len(income), dtype=np.int32)
    points = np.searchsorted(terms.closing, terms.declaration.asset_limit(terms.values), "right")
    budget = saving.Budget(rows, income, flow, gamma, terms.gross, curves)
    joint = Group(tuple(options), budget, None, extra, Claims(benefit, int(points)))
    if terms.declaration.declared.thresholds is not None:
        asset_income.refuse_unlisted_jump(terms, [(joint.options, extra)])
    # Cash rises with assets, so that those who hold the least are the first to fall short.
    if (income + benefit).min() < terms.closing[0] - terms.gross * terms.opening[0]:
        budgets.check_repayable(terms, [joint])
    return joint


class JointSection(CrossSection):
    """A cross-section whose outcomes are evaluated for all options at once."""

    def scopes(self, saved: Array | None = None) -> Iterator[tuple[slice | list[int], Scope]]:
        terms, (joint,) = self.terms, self.period.groups
        assert joint.claims
        known = {
            "assets_held": terms.opening,
            "assets": self.decisions.saving if saved is None else saved,
            "income": budgets.incomes(terms, [joint]),
            ".benefit": joint.claims.benefit.reshape(*self.shape[:2], 1),
        }
        scope = JointScope(terms, known)
        gross = scope[terms.declaration.gross_income] + terms.values[TRANSFER]
        scope["taxes"] = gross - known["income"]
        if saved is None:
            scope["consumption"] = self.consumption()
        yield slice(None), scope

    def totals(self, keys: Sequence[str]) -> Array | None:
        """Those of `outcomes.totals`, unless one is a flow or is undefined at some point."""
        if not self.terms.declaration.family.flows.keys().isdisjoint(keys):
            return None
        ((_, scope),), mass = self.scopes(), self.chosen
        by_row, sums = np.einsum("soa->so", mass)[..., None], []
        with np.errstate(all="ignore"):
            for key in keys:
                weights = mass if self.terms.declaration.moves_with_saving(key) else by_row
                sums.append(np.vdot(scope.table(key, weights.shape), weights))
        return np.array(sums) if np.isfinite(sums).all() else None

    def consumption(self) -> Array:
        return claimants.consumption(self)
