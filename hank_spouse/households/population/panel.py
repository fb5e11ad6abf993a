"""A panel of persons, followed from household to household."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ...errors import InputError
from ...limits import check_memory
from ...numerics.compiled import Array
from ..declaration.person import menus, require
from ..period.cross_section import CrossSection
from .all_options import JointSection
from .declaration import COUPLES, SEXES, Society
from .people import HAPPENINGS, Choices, People
from .resuming import Resumed
from .stage import Census

_FIXED = ("sex", "married", "event", "household")
_BLANKS = {"married": False, "household": 0}


def _columns(society: Society, kind: int, member: int) -> dict[str, str]:
    """The keys of a kind's quantities, by their names in the row of one of its members."""
    declaration, columns = society.kinds[kind], {}
    members = declaration.family.members
    keys = {f"{p.name}_option": f"{p.name}_option" for p in members}
    keys |= {f"{p.name}_access": f".{p.name}_access" for p in members}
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


class _Table:
    """The `wanted` columns, on axes (period, person), which are filled one period at a time."""

    def __init__(self, society: Society, columns: Sequence[str] | None) -> None:
        self.names = {group: _columns(society, *group) for group in society.groups}
        known = [*_FIXED, *dict.fromkeys(name for x in self.names.values() for name in x)]
        require(columns or (), known, "column", "the panel")
        self.wanted = list(dict.fromkeys(columns or known))
        persons = [p for kind in society.kinds[::-1] for p in kind.family.members]
        self._options = list(dict.fromkeys(x for p in persons for x in p.options))
        self._access = list(dict.fromkeys(x for p in persons for x in menus(p)))
        self._labels = {"event": list(HAPPENINGS), "sex": [society.kinds[k].name for k in SEXES]}
        for names in self.names.values():
            for name in names.keys() & {"own_option", "spouse_option"}:
                self._labels[name] = self._options
            self._labels |= {x: self._access for x, key in names.items() if key.startswith(".")}

    def allocate(self, shape: tuple[int, int]) -> None:
        size = 16 * (len(self.wanted) + 5) * shape[0] * shape[1]
        check_memory(f"A panel of {shape[0]:,} persons", 0, size)
        self._shape, self._panel = shape[::-1], dict[str, Array]()
        self._living = np.zeros(self._shape, bool)

    def _column(self, name: str) -> Array:
        """One column, flat. A label's code is -1 where it is missing."""
        if name not in self._panel:
            blank = np.int32(-1) if name in self._labels else _BLANKS.get(name, np.nan)
            self._panel[name] = np.full(self._living.size, blank)
        return self._panel[name]

    def _known(self, section: CrossSection, choices: Choices) -> dict[str, Array]:
        """What needs none of the user's functions. Options and access states are codes."""
        terms, family = section.terms, section.terms.declaration.family
        known = {key: x[choices.state] for key, x in terms.shocks.states.items()}
        for k, person in enumerate(family.members):
            options = [self._options.index(family.options[x][k]) for x in terms.menu.options]
            access = [self._access.index(family.access[x][k]) for x in terms.menu.access]
            known[f"{person.name}_option"] = np.array(options)[choices.option]
            known[f".{person.name}_access"] = np.array(access)[choices.access]
        return known | {"assets_held": choices.held, "assets": choices.saved}

    def record(
        self, section: CrossSection, kind: int, choices: Choices, sex: Array, dates: Array
    ) -> None:
        """Enter the `choices` of one kind. Each person has a `sex`, and is at one of `dates`."""
        who, state, _, option, held, saved = choices
        members = range(len(section.terms.declaration.family.members))
        names = [
            {x: key for x, key in self.names[kind, m].items() if x in self.wanted} for m in members
        ]
        known = self._known(section, choices)
        computed = {
            key: np.empty(len(who)) for x in names for key in x.values() if key not in known
        }
        if computed and isinstance(section, JointSection):
            ((_, scope),), node = section.scopes(), section.terms.opening.searchsorted(held)
            for key in computed:
                with np.errstate(all="ignore"):  # It may be undefined where nobody is.
                    known[key] = np.broadcast_to(scope[key], section.shape)[state, option, node]
            computed = {}
        for k in np.unique(option).tolist() if computed else ():
            at = np.flatnonzero(option == k)
            scope = section.period.scope(k, state[at], held[at], saved[at])
            for key, column in computed.items():
                column[at] = scope[key]
        places, known = dates[who] * self._shape[1] + who, known | computed
        for m, own in enumerate(names):
            whose = np.flatnonzero(sex[who] == m) if kind == COUPLES else slice(None)
            for name, key in own.items():
                self._column(name)[places[whose]] = known[key][whose]

    def record_persons(self, people: People, dates: Array) -> None:
        who = np.flatnonzero(~people.absent)
        fixed = people.sex, people.kind == COUPLES, people.event, people.household
        places = dates[who] * self._shape[1] + who
        for name, values in zip(_FIXED, fixed, strict=True):
            if name in self.wanted:
                self._column(name)[places] = values[who]
        self._living.ravel()[places] = True

    def frame(self, ages: Sequence[float], enters: Array) -> pd.DataFrame:
        (periods, persons), (person, date) = self._shape, np.nonzero(self._living.T)
        places, table = date * persons + person, {}
        for name in self.wanted:
            column = self._column(name).take(places)
            del self._panel[name]
            labels = self._labels.get(name)
            table[name] = pd.Categorical.from_codes(column, labels) if labels else column
        frame = pd.DataFrame(table, copy=False)
        index = pd.MultiIndex(
            [range(persons), ages[: enters.max() + periods] or range(periods)],
            [person, date + enters[person]],
            names=["person", "age" if ages else "period"],
        )
        frame.index = index
        return frame


def simulate(
    last: Census | None,
    dates: Iterable[Census],
    society: Society,
    persons: int | pd.DataFrame,
    periods: int,
    seed: int,
    columns: Sequence[str] | None,
) -> pd.DataFrame:
    """A panel that follows each of the `persons` for so many `periods`.

    They are rows to resume, or else a number to draw after the period `last` or at birth.
    """
    table = _Table(society, columns)
    resumed = None if isinstance(persons, int) else Resumed(persons, society, table.names)
    table.allocate((count := persons if isinstance(persons, int) else len(persons), periods))
    people, enters = People(count, seed), resumed.enters if resumed else np.zeros(count, int)
    if resumed:
        people.sex, people.absent[:] = resumed.sex, True
    elif last:
        people.place(last.closing)
    for t, census in enumerate(islice(dates, enters.max() + periods)):
        people.period = t
        if last and not people.absent.all():
            people.change(last)
            if not society.ages:
                people.replace_the_dead(census)
        elif not (resumed or t):
            people.be_born(census)
        people.absent |= t - enters >= periods
        if resumed:
            resumed.enter(people, census, t)
        for kind, section in enumerate(census.sections):
            if ((people.kind == kind) & ~people.absent).any():
                choices = people.decide(census, last, kind)
                table.record(section, kind, choices, people.sex, t - enters)
        table.record_persons(people, t - enters)
        last = census
    return table.frame(society.ages, enters)
