"""Simulated persons, followed from household to household by the distribution's own lotteries.

A new spouse is drawn from the whole pool, and is not another person of the panel.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ...errors import InputError
from ...limits import check_memory
from ...numerics.choice import sampling
from ...numerics.compiled import Array
from ..declaration.person import require
from .declaration import COUPLES, EVENTS, SEXES, Society
from .stage import Census, newborn

_EVENTS = ("none", "birth", *EVENTS)
_FIXED = ("sex", "married", "event", "household")


def _columns(society: Society, kind: int, member: int) -> dict[str, str]:
    """The keys of a kind's quantities, by their names in the row of one of its members."""
    declaration, columns = society.kinds[kind], {}
    members = declaration.family.members
    keys = {f"{p.name}_option": f"{p.name}_option" for p in members}
    keys |= {key.rstrip("'"): key for key in declaration.chains}
    if not all(x.declared.basic for x in society.kinds):  # Then all kinds must report these.
        keys |= {x: x for x in (*(f"{p.name}_income" for p in members), "taxes")}
    keys |= declaration.columns
    longest = sorted(enumerate(members), key=lambda pair: -len(pair[1].name))
    for name, key in ({"assets_held": "assets_held"} | keys).items():
        for k, person in longest:
            if name.startswith(f"{person.name}_"):
                name = ("own" if k == member else "spouse") + name.removeprefix(person.name)
                break
        if name in _FIXED:
            raise InputError(
                f"{declaration.name} uses the name '{name}', which a population's panel needs for "
                "a column of its own. Rename that state or outcome."
            )
        columns[name] = key
    return columns


class _People:
    """Each person's kind of household, its row and point of assets, and what last happened."""

    def __init__(self, count: int, seed: int) -> None:
        self.random, self.sex = np.random.default_rng(seed), np.arange(count) % 2
        self.kind, self.row, self.node, self.event, self.household = np.zeros((5, count), int)
        self.new = np.zeros(count, bool)  # Whether they are dead, or yet to be born.

    def _draw(self, chances: Array | sparse.sparray, rows: Array) -> Array:
        """A column for each of some `rows` of a matrix of chances."""
        matrix = sparse.csr_array(chances)
        sums, (first, last) = np.append(0, matrix.data.cumsum()), matrix.indptr[[rows, rows + 1]]
        goal = sums[first] + self.random.random(len(rows)) * (sums[last] - sums[first])
        return matrix.indices[(sums.searchsorted(goal, "right") - 1).clip(first, last - 1)]

    def place(self, masses: Sequence[Array]) -> None:
        """Draw everyone from each kind's mass by (row, assets)."""
        for k in SEXES:
            who, single = np.flatnonzero(self.sex == k), masses[k].size
            points = self._draw(np.append(masses[k], masses[COUPLES])[None].clip(min=0), 0 * who)
            self.kind[who] = np.where(married := points >= single, COUPLES, k)
            sizes = np.where(married, masses[COUPLES].shape[1], masses[k].shape[1])
            self.row[who], self.node[who] = np.divmod(points - married * single, sizes)

    def _wed(self, census: Census, k: int, who: Array) -> None:
        assert census.weddings
        joining, weddings = census.changes.bridges.marriage, census.weddings
        own = self._draw(joining.types[k], self.row[who])
        spouse = self._draw(weddings.meetings[k], own)
        pair = own * len(weddings.meetings[1 - k]) + spouse
        self.row[who] = self._draw((joining.pairs, joining.swapped)[k], pair)
        dowries = weddings.dowries[1 - k]
        both = self._draw(joining.dowries[k], self.node[who]) * dowries.shape[1]
        pooled = (
            joining.pooled[k].toarray().reshape(joining.dowries[k].shape[1], -1, len(dowries.T))
        )
        pooled = pooled.swapaxes(1, 2).reshape(-1, pooled.shape[1])
        self.node[who] = self._draw(pooled, both + self._draw(dowries, spouse))
        self.kind[who], self.event[who] = COUPLES, _EVENTS.index("marriage")

    def change(self, census: Census) -> None:
        """Live through the end of the period of `census`."""
        changes, kind, living = census.changes, self.kind.copy(), ~self.new
        self.event[:], (own, spouse, change) = 0, self.random.random((3, len(kind)))
        for k in SEXES:
            who = np.flatnonzero(living & (kind == k))
            self.new[who] = own[who] >= changes.survival[k][0][self.row[who]]
            if census.weddings:
                chance = census.weddings.scales[k] * changes.marriage[k][self.row[who]]
                self._wed(census, k, who[~self.new[who] & (change[who] < chance)])
            who = np.flatnonzero(living & (kind == COUPLES) & (self.sex == k))
            self.new[who] = own[who] >= changes.survival[COUPLES][k][self.row[who]]
            who = who[~self.new[who]]
            widowed = spouse[who] >= changes.survival[COUPLES][1 - k][self.row[who]]
            divorced = ~widowed & (change[who] < changes.divorce[self.row[who]])
            for event, left in (("widowhood", who[widowed]), ("divorce", who[divorced])):
                if len(left):
                    way = getattr(changes.bridges, event)[k]
                    self.row[left] = self._draw(way.rows, self.row[left])
                    self.node[left] = self._draw(way.assets, self.node[left])
                    self.kind[left], self.event[left] = k, _EVENTS.index(event)
        self.household += self.event > 0

    def replace_the_dead(self, census: Census) -> None:
        for k in SEXES:
            if len(who := np.flatnonzero(self.new & (self.sex == k))):
                born = newborn(census.changes.kinds[k])
                points = self._draw(born.reshape(1, -1), 0 * who)
                self.row[who], self.node[who] = np.divmod(points, born.shape[1])
                self.kind[who], self.event[who], self.household[who] = k, 1, 0
        self.new[:] = False

    def decide(self, census: Census, last: Census | None, kind: int) -> tuple[Array, ...]:
        """Those of one kind, with their joint states, options, assets held and saving."""
        section, who = census.sections[kind], np.flatnonzero((self.kind == kind) & ~self.new)
        terms, menu = section.terms, section.terms.menu
        state, option, old = self.row[who], 0 * who, self.event[who] != _EVENTS.index("birth")
        if last and old.any():  # The newborn's rows are states that have been drawn already.
            before = last.changes.kinds[kind]
            shape = (*before.shocks.shape, len(before.menu.options))
            indices = np.array(np.unravel_index(state[old], shape))
            streams, option[old] = [self.random] * (len(shape) - 1), indices[-1]
            state[old] = terms.shocks.sample(indices[:-1], indices[-1], streams)[0]
        access, node = terms.shocks.sample_access(state, option, self.random), self.node[who]
        held, saved, draws = (
            terms.opening[node],
            np.empty(len(who)),
            self.random.random((len(who), 3)),
        )
        rules = (
            section.decisions.chance,
            menu.starts,
            menu.pair_option,
            section.decisions.step.lottery,
        )
        sampling.decide(
            *rules, len(terms.opening), terms.closing, draws, state, access, option, node, saved
        )
        self.row[who], self.node[who] = state * len(menu.options) + option, node
        return who, state, option, held, saved


def simulate(
    last: Census | None,
    dates: Iterable[Census],
    society: Society,
    shape: tuple[int, int],
    seed: int,
    columns: Sequence[str] | None,
) -> pd.DataFrame:
    """A panel of the `shape` (person, period), after the period `last` or else from birth."""
    names = {group: _columns(society, *group) for group in society.groups}
    known = [*_FIXED, *dict.fromkeys(name for x in names.values() for name in x)]
    require(columns or (), known, "column", "the panel")
    wanted = list(dict.fromkeys(columns or known))
    check_memory(
        f"A panel of {shape[0]:,} persons", 0, 16 * (len(wanted) + 5) * shape[0] * shape[1]
    )
    options = list(
        dict.fromkeys(x for p in society.kinds[COUPLES].family.members for x in p.options)
    )
    panel = defaultdict[str, Array](lambda: np.full(shape, np.nan))
    people, living = _People(shape[0], seed), np.empty(shape, bool)
    if last:
        people.place(last.closing)
    for t, census in enumerate(dates):
        if last:
            people.change(last)
        else:
            people.place([np.asarray(section.arrival.born) for section in census.sections])
            people.event[:] = _EVENTS.index("birth")
        if not society.ages:
            people.replace_the_dead(census)
        for kind, section in enumerate(census.sections):
            who, state, option, held, saved = people.decide(census, last, kind)
            family, member = society.kinds[kind].family, people.sex[who] * (kind == COUPLES)
            for k, m in np.ndindex(section.shape[1], len(family.members)):
                if not (at := (option == k) & (member == m)).any():
                    continue
                scope = section.period.scope(k, state[at], held[at], saved[at])
                taken = zip(
                    family.members, family.options[section.terms.menu.options[k]], strict=True
                )
                codes = {f"{person.name}_option": options.index(x) for person, x in taken}
                for name, key in names[kind, m].items():
                    if name in wanted:
                        panel[name][who[at], t] = codes[key] if key in codes else scope[key]
        fixed = people.sex, people.kind == COUPLES, people.event, people.household
        for name, values in zip(_FIXED, fixed, strict=True):
            panel[name][:, t] = values
        living[:, t], last = ~people.new, census

    labels = {"own_option": options, "spouse_option": options, "event": list(_EVENTS)}
    labels["sex"] = [society.kinds[k].name for k in SEXES]
    types = {"married": bool, "household": int}
    table = pd.DataFrame({x: panel[x][living].astype(types.get(x, float)) for x in wanted})
    for name in labels.keys() & set(wanted):
        table[name] = pd.Categorical.from_codes(table[name].fillna(-1).astype(int), labels[name])
    times = society.ages[: shape[1]] or range(shape[1])
    index = pd.MultiIndex.from_product(
        [range(shape[0]), times], names=["person", "age" if society.ages else "period"]
    )
    return table.set_axis(index[living.ravel()])
