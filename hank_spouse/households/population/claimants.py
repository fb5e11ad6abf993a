"""What households with a tested benefit consume and enjoy, each in one pass over their points."""

import numpy as np

from ...numerics.compiled import Array
from ...numerics.consumption import claiming, powers
from ..period.behaviour import Behaviour
from ..period.cross_section import CrossSection


def consumption(kind: Behaviour) -> Array:
    """By (state, option, assets)."""
    terms, ((_, budget, _, extra, claims),) = kind.terms, kind.period.groups
    assert claims
    spent = np.empty(kind.decisions.step.saving.shape)
    grids = terms.opening, terms.closing
    claiming.spending(budget, claims, *grids, extra, kind.decisions.step.saving, spent)
    return spent.reshape(kind.shape)


def own_utilities(kind: Behaviour, first: float, second: float) -> Array:
    """`Behaviour.own_utilities`, for any kind of household."""
    if not (group := kind.period.groups[0]).claims:
        return kind.own_utilities(first, second)
    table = consumption(kind).reshape(-1, kind.shape[2])
    powers.table(group.budget.curves, first, second, table, table)
    return table.reshape(kind.shape)


def total_utilities(section: CrossSection) -> Array:
    """Each member's weighted utility of consumption, summed over the households."""
    curves, shape = section.period.groups[0].budget.curves, (-1, section.shape[2])
    by_row = np.empty((2, len(curves)))
    powers.totals(
        curves, consumption(section).reshape(shape), section.chosen.reshape(shape), by_row
    )
    return by_row.sum(axis=1)
