"""The mean value and utility of singles of each sex, and of each spouse."""

import numpy as np

from ...numerics.compiled import Array
from ..period import outcomes
from ..period.cross_section import CrossSection
from . import claimants
from .declaration import COUPLES
from .stage import Census, utility_gap

COLUMNS = ("mass", "value", "utility")


def _utility(section: CrossSection, weights: tuple[float, ...]) -> tuple[float, float]:
    """The total utility of consumption and of options, and for couples the gap in it."""
    terms = section.terms
    personal = any(person.utility for person in terms.declaration.family.members)
    quick = terms.declaration.declared.own_utilities and not terms.any_hours
    keys = [".pooled"] * (not quick) + [".members"] * personal
    total = sum(outcomes.means(section, keys).values())
    if quick and section.period.groups[0].claims and not (personal and weights):
        first, second = claimants.total_utilities(section)
        return total + first + second, first / weights[0] - second / weights[1] if weights else 0.0
    total += np.vdot(section.own_utilities(1.0, 1.0), section.chosen) if quick else 0.0
    return total, np.sum(utility_gap(section, weights[0]) * section.chosen) if weights else 0.0


def _surplus(section: CrossSection) -> float:
    """The total of taste shocks less costs of search."""
    if not section.terms.menu.nests:
        return float(np.vdot(outcomes.taste_surplus(section), section.offered))
    before = np.vdot(section.decisions.values[0], section.offered)
    return float(before - np.vdot(section.decisions.step.value, section.chosen))


def means(census: Census) -> Array:
    """The `COLUMNS`, for each of the society's groups."""
    weight, couples, totals = census.changes.weight, census.sections[COUPLES], []
    for section in census.sections:
        utility, gap = _utility(section, (weight, 1 - weight) if section is couples else ())
        value = np.vdot(section.offered, section.decisions.values[0])
        totals.append(np.array([section.offered.sum(), value, utility + _surplus(section)]))
    shocks = np.vdot(couples.decisions.gap, couples.offered) if couples.terms.menu.nests else 0.0
    gaps = np.array([0, np.vdot(census.stage.gaps(couples), couples.chosen) + shocks, gap + shocks])
    both = totals.pop()
    table = np.array([*totals, both + (1 - weight) * gaps, both - weight * gaps])
    table[:, 1:] /= np.where(table[:, :1] > 1e-50, table[:, :1], np.nan)
    return table
