"""Who marries whom and who divorces (appendix A), and whom singles expect (footnote 25)."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hank_spouse import HankSpouseWarning
from hank_spouse.toolkit import Array

from . import careers, children, labor
from .careers import STUDENT, act
from .labor import SEXES
from .parameters import Parameters
from .persons import entry_ages, hazard

LAST_WEDDING = 62.5  # The wife's age from which nobody marries or divorces.
_SAME_LUCK = 5.0  # The log odds for spouses of the same luck. Higher ones change little.
_UNMATCHED = 1.25  # The ratio of the sexes' weddings from which a warning says that they differ.
_EXPERIENCE, _WEALTH = 1.07, 1.05  # Those that people expect of a husband, over his wife's.


def _open(age: float) -> bool:
    """Whether families can change between `age` and the next."""
    return labor.ENTRY < age + 0.5 < LAST_WEDDING


def marriage(p: Parameters, role: int) -> Callable[..., Array]:
    def chance(age: float, option: Array, education: Array) -> Array:
        own = labor.own_age(role, age) + 0.5
        return (
            _open(age) * (option != STUDENT) * hazard(p, f"marriage_{SEXES[role]}", own, education)
        )

    return chance


def divorce(p: Parameters) -> Callable[..., Array]:
    return lambda age, wife_education: _open(age) * hazard(p, "divorce", age + 0.5, wife_education)


def warn_if_unmatched(p: Parameters, totals: pd.DataFrame) -> None:
    """Warn if the hazards would have many more of one sex marry. `totals` are from `groups`."""
    wanted = np.zeros(2)
    for role, sex in enumerate(SEXES):
        for own, row in totals.loc[f"single_{sex}"].iterrows():
            chances = marriage(p, role)(own - labor.own_age(role, 0), "", np.arange(2))
            wanted[role] += chances @ [row["active"] - row["educated"], row["educated"]]
    if wanted.max() > _UNMATCHED * wanted.min():
        message = (
            f"By the hazards of marriage, {wanted[0]:.2f} women and {wanted[1]:.2f} men would "
            "marry for each person born. As many men as women must, so each age's two numbers are "
            "replaced by their harmonic mean, and neither sex marries at its own hazard."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=2)


def sorting(p: Parameters) -> float:
    """The log odds ratio between spouses' high education in eq. 32, as the mean of both sexes'."""
    couples, log_odds = p.couples, np.empty((2, 2))
    for role, high in np.ndindex(2, 2):
        (level, slope), (ages, shares) = (
            (p.women, p.men)[role].spouse_education,
            entry_ages(p, high > 0),
        )
        mean = level + slope * (ages - labor.SCHOOL_AGE + couples.education_offset)
        margin = (mean - couples.education_offset - 12) / couples.education_variance**0.5
        log_odds[role, high] = special.logit(np.clip(shares @ special.ndtr(margin), 1e-4, 1 - 1e-4))
    return float(np.diff(log_odds).mean())


def affinity(p: Parameters) -> Callable[..., Array]:
    by_education, by_luck = sorting(p), _SAME_LUCK * p.couples.same_luck_at_marriage

    def log_odds(
        wife_education: Array, husband_education: Array, wife_luck: Array, husband_luck: Array
    ) -> Array:
        return (
            by_education * wife_education * husband_education + by_luck * wife_luck * husband_luck
        )

    return log_odds


@cache
def _nearest(option: str, role: int, possible: tuple[careers.Act, ...]) -> str:
    """The option that is most like one's own, among those `possible` for a spouse in `role`."""
    own = careers.like(act(option), role)

    def distance(other: careers.Act) -> tuple[float, ...]:
        return (
            other.student != own.student,
            (other.work == labor.RETIRED) != (own.work == labor.RETIRED),
            bool(other.hours) != bool(own.hours),
            abs(other.left - own.left),
            other.uninsured != own.uninsured,
            other.work != own.work,
            abs(other.replaced - own.replaced),
        )

    return min(possible, key=distance).name


def expected_spouse(p: Parameters, role: int) -> Callable[..., dict[str, Any]]:
    """A spouse like oneself. Men expect a wife without children."""
    other, sign = 1 - role, 1 - 2 * role
    none = children.stage(0, p.grid.exact_children)

    def spouse(
        age: float,
        option: Array,
        education: Array,
        career: Array,
        luck: Array,
        assets: Array,
        spouse_options: list[str],
    ) -> dict[str, Any]:
        possible = tuple(map(act, spouse_options))
        own, theirs = (labor.most_experience(labor.own_age(k, age)) for k in (role, other))
        return {
            "option": np.reshape([_nearest(x, other, possible) for x in option.flat], option.shape),
            "education": education,
            "career": career * own / theirs * _EXPERIENCE**sign,
            "luck": luck,
            "assets": assets * _WEALTH**sign,
        } | ({"children": none} if role else {})

    return spouse
