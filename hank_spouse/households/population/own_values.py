"""The mean value and utility of singles of each sex, and of each spouse."""

import numpy as np

from ...numerics.compiled import Array
from ..period import outcomes
from ..period.cross_section import CrossSection
from . import claimants
from .declaration import COUPLES
from .stage import Census, utility_gap

COLUMNS = ("mass", "value", "utility")


def _utility(section: CrossSection) -> float:
    """The households' total utility in the period, with taste shocks and costs of search."""
    terms, decisions = section.terms, section.decisions
    quick = terms.declaration.declared.own_utilities and not terms.any_hours
    personal = any(person.utility for person in terms.declaration.family.members)
    total = sum(
        outcomes.means(section, [".pooled"] * (not quick) + [".members"] * personal).values()
    )
    total += np.vdot(claimants.own_utilities(section, 1.0, 1.0), section.chosen) if quick else 0.0
    if not terms.menu.nests:
        return float(total + np.vdot(outcomes.taste_surplus(section), section.offered))
    before = np.vdot(decisions.values[0], section.offered)
    return float(total + before - np.vdot(decisions.step.value, section.chosen))


def means(census: Census) -> Array:
    """The `COLUMNS`, for each of the society's groups."""
    weight, couples = census.changes.weight, census.sections[COUPLES]
    totals = [
        np.array([x.offered.sum(), np.vdot(x.offered, x.decisions.values[0]), _utility(x)])
        for x in census.sections
    ]
    shocks = np.vdot(couples.decisions.gap, couples.offered) if couples.terms.menu.nests else 0.0
    gaps = census.stage.gaps(couples), utility_gap(couples, weight)
    gap = np.array(
        [0.0, *(np.vdot(np.broadcast_to(x, couples.shape), couples.chosen) + shocks for x in gaps)]
    )
    both = totals.pop()
    table = np.array([*totals, both + (1 - weight) * gap, both - weight * gap])
    table[:, 1:] /= np.where(table[:, :1] > 1e-50, table[:, :1], np.nan)
    return table
