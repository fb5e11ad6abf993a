"""Simulated people, each with a spouse while married.

A new spouse is a copy of a simulated single of the other sex, so a couple counts as half a
household. Draws depend only on the seed and the period: two economies share their luck.
"""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import special

from hank_spouse.toolkit import Array

from . import children, labor
from .marriage.decisions import DRAWS, decide
from .marriage.declaration import COUPLE, Kind, Member
from .marriage.values import Values
from .society import EDUCATION, LUCK, Society

# By (role, person), and then by person.
_OWN = ("present", "education", "luck", "status", "experience", "option")
_SHARED = ("role", "years", "assets", "children")


def _cells(roles: Kind, who: Array) -> tuple[Array, Array]:
    return np.array(roles)[:, None], who[None]


class Population:
    """Everyone's state at the start of period `t`. `role` is that of the person followed."""

    def __init__(self, society: Society) -> None:
        p, size = society.p, society.p.panel.people
        self.seed, self.t, self.role = [p.panel.seed], 0, (np.arange(size) >= size / 2).astype(int)
        draws = np.random.default_rng(self.seed).random((3, size))
        shares = np.array([sex.high_education for sex in society.sexes])[self.role]
        high = draws[0] < {"both": shares, "low": 0, "high": 1}[p.society.education]
        longer = np.searchsorted(np.cumsum(p.society.shares), draws[1] * sum(p.society.shares))
        self.years = np.array(p.society.years)[high * (1 + longer)]
        lucky = np.array([[labor.lucky_share(sex.wage)] for sex in society.sexes])
        self.education, self.luck = np.array([high, high], int), (draws[2] < lucky).astype(int)
        self.present, self.status = np.zeros((2, size), bool), np.zeros((2, size), int)
        self.experience, self.option = np.zeros((2, size)), np.full((2, size), labor.IDLE)
        self.assets, self.children = np.zeros(size), np.zeros(size, int)

    def copied(self, who: Array) -> Self:
        """Some people, who may repeat, and who get new draws."""
        other = copy.copy(self)
        other.seed = [*self.seed, 1]
        for name in (*_OWN, *_SHARED):
            setattr(other, name, getattr(self, name)[..., who])
        return other

    @property
    def married(self) -> Array:
        return self.present[0] & self.present[1]

    def _of(self, kind: Kind) -> Array:
        return np.flatnonzero((self.present[0] == (0 in kind)) & (self.present[1] == (1 in kind)))

    def _traits(self, society: Society, kind: Kind, who: Any) -> dict[str, Array]:
        traits = {EDUCATION[k]: self.education[k, who] for k in kind}
        traits |= {LUCK[k]: self.luck[k, who] for k in kind}
        code = self.children[who]
        return traits | {
            "children": code,
            "stage": children.stage(code, society.p.grid.exact_children),
        }

    def _wed(self, society: Society, k: int, who: Array, pool: Array, draws: Array) -> None:
        """Give `who` spouses from the `pool`, with the education that eq. 32 draws."""
        (level, slope), couples = society.sexes[k].spouse_education, society.p.couples
        mean = level + slope * (self.years[who] + couples.education_offset)
        high = draws[0] < special.ndtr(
            (mean - couples.education_offset - 12) / couples.education_variance**0.5
        )
        spouse = np.empty(len(who), int)
        for wanted in (False, True):
            alike = pool[self.education[1 - k, pool] == wanted]
            alike = alike if len(alike) else pool
            spouse[high == wanted] = alike[(draws[1, high == wanted] * len(alike)).astype(int)]
        for name in _OWN:
            getattr(self, name)[1 - k, who] = getattr(self, name)[1 - k, spouse]
        if couples.same_luck_at_marriage:
            self.luck[1 - k, who] = self.luck[k, who]
        self._dowries[who], self.children[who] = (
            self.assets[spouse],
            self.children[spouse if k else who],
        )

    def _families(self, society: Society, random: np.random.Generator) -> None:
        """Marriage and divorce, then births and wages, then those who leave education."""
        t, draws, self._dowries = (
            self.t,
            random.random((4, len(self.role))),
            np.zeros(len(self.role)),
        )
        groups = {kind: self._of(kind) for kind in society.kinds}
        for kind, who in groups.items():
            who = who[draws[0, who] < society.changes(kind, t, self._traits(society, kind, who))]
            if kind == COUPLE:
                self.present[1 - self.role[who], who] = False
                self.assets[who] /= 2
                self.children[who] *= self.role[who] == 0
            elif len(who) and len(pool := groups[1 - kind[0],]):
                self._wed(society, kind[0], who, pool, draws[1:3, who])
        self.assets += self._dowries
        married, shocks = self.married, random.standard_normal(self.luck.shape)
        births = np.array([society.births(x, t) for x in (False, True)])
        born = self.present[0] & (draws[3] < births[married.astype(int), self.education[0]])
        self.children = children.older(self.children, born)
        shared = society.p.couples.wage_correlation * married
        shocks[1] = shared * shocks[0] + np.sqrt(1 - shared**2) * shocks[1]
        for k, sex in enumerate(society.sexes):
            rises = shocks[k] < special.ndtri(labor.luck_moves(sex.wage)[:, 1])[self.luck[k]]
            self.luck[k] = np.where(self.present[k], rises, self.luck[k])
            self.present[k] |= (self.role == k) & (
                labor.period(k, self.years + labor.SCHOOL_AGE) == t
            )

    def live(self, values: Values, losses: Mapping[int, Any] | None = None) -> dict[str, Array]:
        """Live through a period, and return its record by (role, person) or by person.

        `losses` says, for a role, who loses a job (1), keeps it (0), or is left to chance (NaN).
        """
        society: Any = values.society
        t, size, random = self.t, len(self.role), np.random.default_rng([*self.seed, 0, 1 + self.t])
        self._families(society, random)
        draws, errors = random.random((2, DRAWS, size)), random.standard_normal((2, size))
        for k, forced in (losses or {}).items():
            draws[k, 0] = np.where(np.isnan(forced), draws[k, 0], forced)
        record = {
            name: getattr(self, name).copy()
            for name in ("present", "education", "experience", "children")
        }
        record |= {
            x: np.zeros(size)
            for x in (
                "consumption",
                "revenue",
                "net_income",
                "gross_income",
                "assistance",
                "child_care",
            )
        }
        record |= {
            x: np.zeros((2, size)) for x in ("taste", "other_utility", "log_wage", "insured_hours")
        }
        record |= {"quit": np.zeros((2, size), bool), "periods": np.ones(size)}
        for kind, period in values.periods[t].items():
            if not len(who := self._of(kind)):
                continue
            traits, at, held = self._traits(society, kind, who), _cells(kind, who), self.assets[who]
            if period.last:
                self._grow_old(society, kind, who, record)
                continue
            rows = _cells((kind[0], 1 - kind[0]), who)
            status = self.status[rows] * np.array([[1], [len(kind) - 1]])
            decisions = decide(
                period,
                values.next_values(t)[kind],
                traits,
                status,
                self.experience[rows],
                held,
                draws[..., who][rows[0].ravel()],
            )
            members = [
                Member(k, self.experience[k, who], decisions.option[i], decisions.benefit[i])
                for i, k in enumerate(kind)
            ]
            x, n = society.accounts(traits, members, held), len(kind)
            taxed = (1 - society.p.policy.flat_tax) * x.net + x.pensions
            claimed = x.assistance * (decisions.assets <= society.asset_limit)
            household = {
                "consumption": decisions.consumption,
                "net_income": x.net,
                "assistance": claimed,
                "revenue": x.gross + x.contributions - taxed - claimed,
                "gross_income": x.gross + x.contributions,
                "child_care": x.child_care,
            }
            for name, column in household.items():
                record[name][who] = column
            record["taste"][at] = society.tastes(t, traits, members)
            record["other_utility"][at], record["insured_hours"][at] = (
                decisions.other_utility[:n],
                decisions.benefit[:n],
            )
            record["log_wage"][at] = np.log([society.wage(traits, member) for member in members])
            record["quit"][at] = (self.option[at] < labor.IDLE) & (
                decisions.has_job & (decisions.option >= labor.IDLE)
            )[:n]
            self.assets[who] = decisions.assets
            for name in ("status", "experience", "option"):
                getattr(self, name)[at] = getattr(decisions, name)[:n]
        record["log_wage"] += errors * np.array([[sex.wage.error_sd] for sex in society.sexes])
        self.t += 1
        return record | {"option": self.option.copy(), "assets": self.assets.copy()}

    def _grow_old(self, society: Society, kind: Kind, who: Array, record: dict[str, Array]) -> None:
        """One record stands for all the remaining `periods`."""
        members = [Member(k, self.experience[k, who], labor.RETIRED, 0.0) for k in kind]
        state = self._traits(society, kind, who), members, self.assets[who]
        record["consumption"][who], paid = society.old_age_income(*state)
        record["revenue"][who], record["periods"][who] = (
            -paid,
            society.remaining(kind, kind[0], 1.0),
        )
        record["taste"][_cells(kind, who)] = np.array(society.old_age(*state)[1]).reshape(-1, 1)
        self.option[:, who], self.present[:, who] = labor.RETIRED, False
