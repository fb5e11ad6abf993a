"""Simulated persons, who move from household to household by the distribution's own lotteries.

A new spouse is drawn from the whole pool, and is not another of these persons. Each person has one
draw for each purpose in each period, so that two economies with one seed share their luck.
"""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...numerics.choice import sampling
from ...numerics.compiled import Array
from .declaration import COUPLES, EVENTS, SEXES
from .stage import Census, newborn

HAPPENINGS = ("none", "birth", *EVENTS)
_BIRTH = HAPPENINGS.index("birth")


class Luck(NamedTuple):
    """Some persons' uniform draws, which stand in for a random generator."""

    draws: Array

    def random(self, _: int) -> Array:
        return self.draws


class Choices(NamedTuple):
    """The persons `who` are in one kind of household, with what they faced and did."""

    who: Array
    state: Array
    access: Array
    option: Array
    held: Array
    saved: Array


class People:
    """Each person's kind of household, its row and point of assets, and what last happened.

    For those with a given `access` state, and for the newborn, the row is a joint state that has
    been drawn already. The `absent` are dead, or yet to enter.
    """

    def __init__(self, count: int, seed: int) -> None:
        if not isinstance(seed, int | np.integer):  # Like other panels, it takes any NumPy seed.
            seed = int(np.random.default_rng(seed).integers(2**63))
        self.sex, self._seed, self.period = np.arange(count) % 2, seed, 0
        self.kind, self.row, self.node, self.event, self.household = np.zeros((5, count), int)
        self.absent, self.access = np.zeros(count, bool), np.full(count, -1)
        self._drawn: tuple[int, dict[str, Array]] = 0, {}

    def uniform(self, purpose: str) -> Array:
        if self._drawn[0] != self.period:
            self._drawn = self.period, {}
        if purpose not in (drawn := self._drawn[1]):
            stream = np.random.default_rng([self._seed, self.period, zlib.crc32(purpose.encode())])
            drawn[purpose] = stream.random(len(self.sex))
        return drawn[purpose]

    def _draw(
        self, purpose: str, who: Array, chances: Array | sparse.sparray, rows: Array
    ) -> Array:
        """A column for each of some `rows` of a matrix of chances."""
        matrix = sparse.csr_array(chances)
        sums, (first, last) = np.append(0, matrix.data.cumsum()), matrix.indptr[[rows, rows + 1]]
        goal = sums[first] + self.uniform(purpose)[who] * (sums[last] - sums[first])
        return matrix.indices[(sums.searchsorted(goal, "right") - 1).clip(first, last - 1)]

    def place(self, masses: Sequence[Array]) -> None:
        """Draw everyone from each kind's mass by (row, assets)."""
        for k in SEXES:
            who, single = np.flatnonzero(self.sex == k), masses[k].size
            chances = np.append(masses[k], masses[COUPLES])[None].clip(min=0)
            points = self._draw("start", who, chances, 0 * who)
            self.kind[who] = np.where(married := points >= single, COUPLES, k)
            sizes = np.where(married, masses[COUPLES].shape[1], masses[k].shape[1])
            self.row[who], self.node[who] = np.divmod(points - married * single, sizes)

    def be_born(self, census: Census) -> None:
        self.place([np.asarray(section.arrival.born) for section in census.sections])
        self.event[:] = _BIRTH

    def _wed(self, census: Census, k: int, who: Array) -> None:
        assert census.weddings
        joining, weddings = census.changes.bridges.marriage, census.weddings
        own = self._draw("own type", who, joining.types[k], self.row[who])
        spouse = self._draw("spouse's type", who, weddings.meetings[k], own)
        pair = own * len(weddings.meetings[1 - k]) + spouse
        self.row[who] = self._draw("row", who, (joining.pairs, joining.swapped)[k], pair)
        dowries = weddings.dowries[1 - k]
        both = self._draw("own dowry", who, joining.dowries[k], self.node[who]) * dowries.shape[1]
        both += self._draw("spouse's dowry", who, dowries, spouse)
        pooled = (
            joining.pooled[k].toarray().reshape(joining.dowries[k].shape[1], -1, len(dowries.T))
        )
        pooled = pooled.swapaxes(1, 2).reshape(-1, pooled.shape[1])
        self.node[who] = self._draw("assets", who, pooled, both)
        self.kind[who], self.event[who] = COUPLES, HAPPENINGS.index("marriage")

    def change(self, census: Census) -> None:
        """Live through the end of the period of `census`."""
        changes, kind, living = census.changes, self.kind.copy(), ~self.absent
        own, spouse, change = map(self.uniform, ("death", "spouse's death", "change"))
        self.event[:] = 0
        for k in SEXES:
            who = np.flatnonzero(living & (kind == k))
            self.absent[who] = own[who] >= changes.survival[k][0][self.row[who]]
            if census.weddings:
                chance = census.weddings.scales[k] * changes.marriage[k][self.row[who]]
                self._wed(census, k, who[~self.absent[who] & (change[who] < chance)])
            who = np.flatnonzero(living & (kind == COUPLES) & (self.sex == k))
            self.absent[who] = own[who] >= changes.survival[COUPLES][k][self.row[who]]
            who = who[~self.absent[who]]
            widowed = spouse[who] >= changes.survival[COUPLES][1 - k][self.row[who]]
            divorced = ~widowed & (change[who] < changes.divorce[self.row[who]])
            for event, left in (("widowhood", who[widowed]), ("divorce", who[divorced])):
                if len(left):
                    way = getattr(changes.bridges, event)[k]
                    self.row[left] = self._draw("row", left, way.rows, self.row[left])
                    self.node[left] = self._draw("assets", left, way.assets, self.node[left])
                    self.kind[left], self.event[left] = k, HAPPENINGS.index(event)
        self.household += self.event > 0

    def replace_the_dead(self, census: Census) -> None:
        for k in SEXES:
            if len(who := np.flatnonzero(self.absent & (self.sex == k))):
                born = newborn(census.changes.kinds[k])
                points = self._draw("birth", who, born.reshape(1, -1), 0 * who)
                self.row[who], self.node[who] = np.divmod(points, born.shape[1])
                self.kind[who], self.event[who], self.household[who] = k, _BIRTH, 0
        self.absent[:] = False

    def _luck(self, purpose: str, who: Array) -> Any:
        return Luck(self.uniform(purpose)[who])

    def decide(self, census: Census, last: Census | None, kind: int) -> Choices:
        """Draw the states of those in one kind of household, and then what they do."""
        section, who = census.sections[kind], np.flatnonzero((self.kind == kind) & ~self.absent)
        terms, menu = section.terms, section.terms.menu
        state, option, given = self.row[who], 0 * who, self.access[who] >= 0
        if last and (old := (self.event[who] != _BIRTH) & ~given).any():
            before = last.changes.kinds[kind]
            shape = (*before.shocks.shape, len(before.menu.options))
            indices = np.array(np.unravel_index(state[old], shape))
            streams = [self._luck(f"state {name}", who[old]) for name in terms.shocks.draws]
            option[old] = indices[-1]
            state[old] = terms.shocks.sample(indices[:-1], indices[-1], streams)[0]
        access = terms.shocks.sample_access(state, option, self._luck("access", who))
        access[given], node = self.access[who[given]], self.node[who]
        held, saved = terms.opening[node], np.empty(len(who))
        draws = np.column_stack([self.uniform(x)[who] for x in ("option", "branch", "saving")])
        decisions = section.decisions
        rules = decisions.chance, menu.starts, menu.pair_option, decisions.step.lottery
        sampling.decide(
            *rules, len(terms.opening), terms.closing, draws, state, access, option, node, saved
        )
        self.row[who], self.node[who] = state * len(menu.options) + option, node
        self.access[who] = -1
        return Choices(who, state, access, option, held, saved)
