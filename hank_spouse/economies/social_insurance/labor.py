"""Ages, hours and wages (eq. 4 to 7 of the paper).

A role is 0 for a woman and 1 for a man. The blocks' `age` is that of the women of a cohort, whose
men are older.
"""

from typing import Any

import numpy as np

from hank_spouse import Chain
from hank_spouse.toolkit import Array

from . import system
from .parameters import Wage

SEXES, ROLES = ("women", "men"), (0, 1)
OPTIONS = ("full_time", "part_time", "not_employed", "retired")
FULL, PART, IDLE, RETIRED = range(4)
HOURS = (system.FULL_TIME, system.FULL_TIME / 2, 0.0, 0.0)
ENTRY, RETIREMENT, LEAD = 17.0, 65.0, 2.5  # Husbands are LEAD years older.
SCHOOL_AGE = 7


def ages() -> Array:
    """From the first man's entry, to the period that stands for a woman's whole old age."""
    return np.arange(ENTRY - LEAD, RETIREMENT + 0.25, 0.5)


def own_age(role: int, age: Any) -> Any:
    return age + LEAD * role


def most_experience(own: float) -> float:
    """The years that the state `career` is a share of, at one's `own` age."""
    return max(own - ENTRY, 0.5)


def career_chain(points: int, own: float, hours: Array) -> Chain:
    """The share of adult life spent in full-time work, after options with these weekly `hours`.

    A share that falls between two of the points is a lottery over them.
    """
    shares = np.linspace(0, 1, points)
    years = shares * most_experience(own - 0.5) + hours[:, None] / system.FULL_TIME / 2
    place = np.minimum(years / most_experience(own), 1) * (points - 1)
    moves = np.maximum(1 - np.abs(place[..., None] - np.arange(points)), 0)
    return Chain(shares, moves).starting_from(np.eye(points)[0])


def wage(rule: Wage, high: Any, experience: Any, luck: Any) -> Any:
    """Euros an hour (eq. 4). `luck` is κ."""
    logs = rule.education * high + rule.loading * luck + rule.experience / 40 * experience
    return np.exp(rule.intercept + logs) / system.MARK


def lucky_share(rule: Wage) -> float:
    return rule.turns_high / (1 + rule.turns_high - rule.stays_high)


def luck_chain(rule: Wage) -> Chain:
    rises = np.array([rule.turns_high, rule.stays_high])
    return Chain(np.array([0.0, 1.0]), np.column_stack([1 - rises, rises]))
