"""What each option gives a household within the period: its income, and the utility of spending.

With chosen hours or a utility function of the user's own, that utility is a table for each state.
Otherwise it is CRRA, or the sum of the members' own CRRA utilities.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, SolverError
from ...numerics.compiled import Array, Indices
from ...numerics.consumption import crra, frisch, jets, powers, saving
from ...numerics.consumption.claiming import Claims
from ..declaration.binding import Scope
from ..declaration.own_utility import GAMMAS, NEEDS, crra_utility
from . import asset_income, nests
from .asset_income import joined
from .terms import Terms


class Group(NamedTuple):
    """Some options, as positions in the menu. `extra` is `extra_income` on the opening grid.

    Where a benefit has an asset test, one group has all the options, and their `claims`.
    """

    options: tuple[int, ...]
    budget: saving.Budget
    table: frisch.Table | None
    extra: Array
    claims: Claims | None = None


def _table(
    terms: Terms, k: int, spent: Array, slopes: Array | None, like: frisch.Table | None, same: bool
) -> frisch.Table:
    """The k-th option's table, for `spent` on axes (state, 2): the least and the most."""
    hours = terms.chosen_hours(k)

    def period(rows: Array, variables: Sequence[jets.Jet]) -> tuple[Any, Any]:
        known: dict[str, Any] = dict(zip(["consumption", *hours], variables, strict=True))
        scope = terms.scope([k], rows[:, None], known | {"assets_held": terms.opening[0]})
        return (
            (scope[".pooled"] + scope[".members"], scope["income"])
            if hours
            else (scope[".pooled"], 0.0)
        )

    least, most = spent.T
    if not hours:
        least = least.clip(min=1e-7 * np.ptp(terms.closing))
        most = most.clip(min=np.ptp(terms.closing))
    try:
        like = like if same or not like else frisch.retabulate(period, like)
    except SolverError:
        like = None
    try:
        if like and like.covers(least, slopes):
            return like
        return frisch.tabulate(period, len(hours), least, most, slopes)
    except SolverError as error:
        work = (
            " It must fall with hours; income must be concave and rise with them; and some hours "
            f"must repay the borrowing limit of {terms.opening[0]:.6g}."
        )
        raise SolverError(
            f"{terms.where_option(k)}: {error}. Utility must be strictly concave, and rise "
            f"with consumption up to {most.max():.4g}.{work * bool(hours)}"
        ) from None


@lru_cache(maxsize=64)
def _rows(states: int, count: int, options: tuple[int, ...]) -> Indices:
    """The rows of some of `count` options."""
    return np.add.outer(count * np.arange(states), options).astype(np.int32).ravel()


def _check_own_utilities(terms: Terms, k: int, scope: Scope) -> None:
    """Needs that move with chosen hours are left to the search for those hours."""
    for member, person in enumerate(terms.declaration.family.members):
        for label, key in (("needs", NEEDS[member]), ("risk_aversion", GAMMAS[member])):
            if terms.chosen_hours(k) and terms.declaration.moves_with_saving(key):
                continue
            x = np.asarray(scope[key], float)
            if not 0 < x.min() <= x.max() < np.inf:
                raise InputError(
                    f"{terms.where_option(k)}: {person.name}'s {label} must be positive and "
                    f"finite, not {x.min() if x.max() < np.inf else x.max():g}."
                )


def _powers(terms: Terms, options: tuple[int, ...], scope: Scope) -> Array:
    """The members' own utilities of consumption, as curves of one row."""
    rows = np.zeros((terms.shocks.size, len(options), 1, powers.WIDTH))
    weights = terms.declaration.weights(terms.values)[: len(terms.declaration.family.members)]
    for k, weight in enumerate(weights):
        needs, gamma = scope.table(NEEDS[k], rows.shape[:-1]), scope[GAMMAS[k]]
        # A single's second power repeats the first, with a factor of 0.
        rows[..., 3 * k + 1] = rows[..., 4] = gamma
        rows[..., 3 * k] = weight * needs ** (gamma - 1)
        if np.any(near_log := crra.subtracted(gamma)):
            rows[..., 3 * k + 2] = weight * near_log * crra_utility(1 / needs, gamma)
    return rows.reshape(-1, 1, powers.WIDTH)


def _budget(terms: Terms, options: tuple[int, ...], scope: Scope) -> saving.Budget:
    size, count = terms.shocks.size, len(terms.menu.options)
    income, flow, gamma = parts = np.zeros((3, size, len(options), 1))
    gamma[:] = scope[".gamma"]
    if not terms.chosen_hours(options[0]):
        scope.fill(income, "income")
        scope.fill(flow, ".members")
        if not np.isfinite(parts).all():
            k = options[np.argwhere(~np.isfinite(parts))[0, 2]]
            raise InputError(
                f"{terms.where_option(k)}: income or utility is infinite or NaN. Keep them "
                "finite, and rule options out through `access`."
            )
    rows = _rows(size, count, options)
    budget = saving.Budget(rows, income.ravel(), flow.ravel(), gamma.ravel(), terms.gross)
    if terms.declaration.declared.own_utilities:
        _check_own_utilities(terms, options[0], scope)
        if not terms.chosen_hours(options[0]):
            return budget._replace(curves=_powers(terms, options, scope))
    return budget


def _with_claims(terms: Terms, groups: Sequence[Group], benefits: Sequence[Array]) -> Group:
    """All the `groups` of one option each, as one."""
    options, benefit, first = tuple(range(len(groups))), joined(benefits), groups[0].budget
    if not (np.isfinite(benefit).all() and benefit.min() >= 0):
        raise InputError(f"{terms.where}: tested_benefit must be finite and not negative.")
    names = ["income", "flow", "gamma", *["curves"] * (first.curves.shape[1] > 0)]
    parts: dict[str, Any] = {x: joined([getattr(y.budget, x) for y in groups]) for x in names}
    budget = first._replace(rows=np.arange(len(benefit), dtype=np.int32), **parts)
    extra = joined([x.extra for x in groups]) if len(groups[0].extra) else saving.NO_EXTRA
    points = np.searchsorted(terms.closing, terms.declaration.asset_limit(terms.values), "right")
    return Group(options, budget, None, extra, Claims(benefit, int(points)))


def build(
    terms: Terms, slopes: Array | None, like: Sequence[Group] = (), same: bool = False
) -> list[Group]:
    """The budgets of all options.

    Tables cover the marginal values of saving `slopes` (*levels, option, saving), or else any.
    Those of `like` are a head start, and are kept if the inputs are the `same`.
    """
    groups, owed = [], terms.closing[0] - terms.gross * terms.opening[0]
    benefits, reading = (
        [],
        asset_income.reading_at(terms, terms.opening) if terms.declaration.on_assets else None,
    )
    for position, options in enumerate(terms.groups):
        scope = terms.scope(options, known={"assets_held": terms.opening[0]})
        extra, table, k = saving.NO_EXTRA, None, options[0]
        if reading:
            income, extra = asset_income.read(terms, options, reading)
            scope["income"] = income.reshape(terms.shocks.size, -1, 1)
        budget = _budget(terms, options, scope)
        if terms.declaration.declared.tested_benefit:
            benefits.append(scope.fill(np.empty((terms.shocks.size, 1, 1)), ".benefit").ravel())
        if terms.chosen_hours(k) or terms.declaration.declared.utility:
            spent = np.array([0, terms.gross * max(np.ptp(terms.opening), np.ptp(terms.closing))])
            if len(extra):
                gained = extra[:, 0] + terms.gross * (terms.opening - terms.opening[0])
                spent = np.column_stack([gained.min(axis=1), gained.max(axis=1).clip(min=spent[1])])
            full = (*terms.shocks.shape, len(terms.closing))
            rows = (
                None
                if slopes is None
                else np.broadcast_to(slopes[..., k, :], full).reshape(-1, full[-1])
            )
            old = like[position].table if like else None
            table = _table(terms, k, (budget.income - owed)[:, None] + spent, rows, old, same)
            budget = budget._replace(
                curves=table.curves, floor=-np.inf if terms.chosen_hours(k) else 0.0
            )
        groups.append(Group(options, budget, table, extra))
    groups = [_with_claims(terms, groups, benefits)] if benefits else groups
    if terms.declaration.declared.thresholds is not None:
        asset_income.refuse_unlisted_jump(terms, [(x.options, x.extra) for x in groups])
    return groups


def incomes(terms: Terms, groups: Sequence[Group]) -> Array:
    """Income by (state, option, assets held), without any pay for chosen hours."""
    table = np.empty((terms.shocks.size * len(terms.menu.options), len(terms.opening)))
    for _, budget, _, extra, _ in groups:
        parts = budget.income[:, None], extra[:, 0] if len(extra) else 0.0
        if groups[1:]:
            table[budget.rows] = np.add(*parts)
        else:
            np.add(*parts, out=table)
    return table.reshape(terms.shocks.size, -1, len(terms.opening))


def cash(terms: Terms, groups: Sequence[Group]) -> Array:
    """The `incomes`, with the assets held and their return."""
    table = incomes(terms, groups)
    table += terms.gross * terms.opening
    return table


def spare(terms: Terms, groups: Sequence[Group]) -> Array:
    """The most that can be consumed, by (state, option, assets held). Hours can earn any amount."""
    left = cash(terms, groups) - terms.closing[0]
    if claims := groups[0].claims:
        left += claims.benefit.reshape(len(left), -1, 1)
    left[:, [k for k in range(left.shape[1]) if terms.chosen_hours(k)]] = np.inf
    return left


def check_repayable(terms: Terms, groups: Sequence[Group]) -> None:
    """Refuse a borrowing limit that some household cannot meet under any open option."""
    menu, owed = terms.menu, terms.closing[0] - terms.gross * terms.opening[0]
    if not terms.declaration.on_assets and all(x.budget.income.min() >= owed for x in groups):
        return
    if (left := spare(terms, groups)).min() >= 0:
        return
    sure = ~nests.needs_offer(menu.nests) if menu.nests else np.ones(len(menu.pair_option), bool)
    starts = np.searchsorted(menu.pair_access[sure], np.arange(len(menu.access)))
    best = np.maximum.reduceat(left[:, menu.pair_option[sure]], starts, axis=1)
    if (worst := best.min()) < -saving.SLACK:
        age, held = terms.values.get("age"), terms.opening[best.min(axis=(0, 1)).argmin()]
        when = f"At age {age}, a" if terms.declaration.ages else "A"
        raise InputError(
            f"{terms.declaration.name}: the borrowing limit cannot be repaid. {when} household "
            f"that holds {held:.6g} must keep {terms.closing[0]:.6g}, and its income can fall "
            f"short by {-worst:.6g}. Tighten the limit{' before that age' * (when != 'A')}."
        )
