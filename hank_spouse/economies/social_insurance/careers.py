"""Options and access states that keep the record for unemployment insurance (eq. 13 and 14).

What someone may claim follows from last period's option, so it needs no state of its own. That
makes the problem several times smaller. An option such as `not_employed.40.1` draws a benefit for
40 hours, with 1 period of it left afterwards. An access state such as `searching.40.1` has that
period still to draw.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hank_spouse import InputError
from hank_spouse.toolkit import Array

from . import labor, system
from .labor import FULL, HOURS, IDLE, OPTIONS, PART, RETIRED

STUDENT = "in_education"
_NAMED = "uninsured", "may_retire"


class Act(NamedTuple):
    """An option: one of `labor.OPTIONS`, the hours that a benefit replaces, and the periods `left`.

    A job is `uninsured` if losing it next period would give no benefit.
    """

    work: int
    replaced: int = 0
    left: int = 0
    uninsured: bool = False
    student: bool = False

    @property
    def name(self) -> str:
        if self.student:
            return STUDENT
        claim = f".{self.replaced}.{self.left}" * bool(self.replaced)
        return OPTIONS[self.work] + claim + ".uninsured" * self.uninsured

    @property
    def hours(self) -> float:
        return HOURS[self.work]


class Acts(NamedTuple):
    """What budgets and tastes need of each `Act`, for an array of options."""

    work: Array
    replaced: Array
    student: Array
    hours: Array


class Status(NamedTuple):
    """An access state: a `situation`, and the hours and `periods` that could be claimed from now.

    The situation is `student`, `employed`, `laid_off`, `searching` or `retired`.
    """

    situation: str
    replaced: int = 0
    periods: int = 0
    uninsured: bool = False
    may_retire: bool = False

    @property
    def name(self) -> str:
        claim = f".{self.replaced}.{self.periods}" * bool(self.replaced)
        return self.situation + claim + "".join(f".{x}" for x in _NAMED if getattr(self, x))

    def jobs(self, role: int) -> list[Act]:
        return [Act(work, uninsured=self.uninsured) for work in (FULL, PART)[: 2 - role]]

    def menu(self, role: int) -> list[Act]:
        """What is open without an offer."""
        if self.situation in ("student", "retired"):
            return [Act(IDLE, student=True) if self.situation == "student" else Act(RETIRED)]
        idle = [
            Act(IDLE, self.replaced, max(self.periods - 1, 0)),
            *[Act(RETIRED)] * self.may_retire,
        ]
        return self.jobs(role) * (self.situation == "employed") + idle


def _claim(name: str) -> tuple[str, tuple[int, int], list[str]]:
    """The parts of a name: its start, two numbers or else zeros, and the words after them."""
    start, *rest = name.split(".")
    hours, periods, *_ = *(int(x) for x in rest if x.isdigit()), 0, 0
    return start, (hours, periods), rest


@cache
def act(option: str) -> Act:
    start, numbers, words = _claim(option)
    if start not in (STUDENT, *OPTIONS):
        raise InputError(f"The German system has no rules for the option '{option}'.")
    if start == STUDENT:
        return Act(IDLE, student=True)
    return Act(OPTIONS.index(start), *numbers, "uninsured" in words)


@lru_cache(maxsize=256)
def _acts(names: tuple[str, ...], shape: tuple[int, ...]) -> Acts:
    return Acts(
        *(np.reshape([getattr(act(x), part) for x in names], shape) for part in Acts._fields)
    )


def acts(options: Array) -> Acts:
    return _acts(tuple(options.ravel().tolist()), options.shape)


@cache
def status(access: str) -> Status:
    start, numbers, words = _claim(access)
    return Status(start, *numbers, "uninsured" in words, "may_retire" in words)


def statuses(last: Act, age: float, early: float, extra: int | None) -> list[Status]:
    """Where the `last` option can lead at one's own `age`: two statuses, or one that is sure.

    The first of two is that of keeping a job or a place in education. Retirement opens at the age
    `early`. With no `extra` periods of entitlement, there is no insurance.
    """
    if last.work == RETIRED or age >= labor.RETIREMENT:
        return [Status("retired")]
    if last.work != IDLE:
        claim = (0, 0)
        if extra is not None and not last.uninsured:
            claim = int(last.hours), system.entitlement(age) + extra
        return [Status(x, *claim, extra is None, age >= early) for x in ("employed", "laid_off")]
    claim = (last.replaced, last.left) if last.left else (0, 0)
    searching = Status("searching", *claim, not last.left, age >= early)
    return [Status("student"), searching] if last.student else [searching]


def _reached(role: int, early: float, extra: int | None) -> list[Status]:
    """The statuses that someone can come to have."""
    taken, menus = {Act(IDLE, student=True): 0}, dict[Status, list[Act]]()
    for age in labor.own_age(role, labor.ages()).tolist():
        now = {x: 0 for last in taken for x in statuses(last, age, early, extra)}
        for x in (x for x in now if x not in menus):
            menus[x] = x.menu(role) + x.jobs(role) * (x.situation == "searching")
        taken = {option: 0 for x in now for option in menus[x]}
    return list(menus)


def worker(name: str, role: int, early: float, extras: tuple[int, ...]) -> dict[str, object]:
    """The fields of a `Person` that say what is open, for each of some `extras` or no insurance."""
    reached = {x: 0 for extra in (*extras, None) for x in _reached(role, early, extra)}
    access = {x.name: [a.name for a in x.menu(role)] for x in reached}
    search = {x.name: [a.name for a in x.jobs(role)] for x in reached if x.situation == "searching"}
    options = list(dict.fromkeys(x for menu in (*access.values(), *search.values()) for x in menu))
    # In one order for all menus, a simulated person's draw picks the same work under any policy.
    options.sort(key=lambda x: (x != STUDENT, act(x)))
    hours = {x: act(x).hours for x in options}
    return {"name": name, "options": options, "access": access, "search": search, "hours": hours}


def like(last: Act, role: int) -> Act:
    """The same for someone of this `role`: a man works full-time if at all (footnote 25)."""
    if role == 0:
        return last
    return last._replace(
        work=FULL if last.work == PART else last.work, replaced=40 * (last.replaced > 0)
    )
