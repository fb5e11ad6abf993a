"""Persons who take up their lives from the rows of an earlier panel."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...errors import InputError
from ...numerics.compiled import Array
from ..declaration.person import require
from ..period.terms import Terms
from .declaration import COUPLES, SEXES, Society
from .people import People
from .stage import Census

Names = Mapping[tuple[int, int], Mapping[str, str]]  # By kind and member, each column's key.


class Resumed:
    """The `rows`, checked, with the position of the period at which each `enters`."""

    def __init__(self, rows: pd.DataFrame, society: Society, names: Names) -> None:
        self._rows, self._names = rows.reset_index(), names
        sexes = pd.Index([society.kinds[k].name for k in SEXES])
        require(pd.unique(self._column("sex").astype(str)), sexes, "sex", "`resume`")
        self.sex = sexes.get_indexer(self._column("sex").astype(str))
        if not np.isin(married := self._column("married"), (0, 1)).all():
            raise InputError("In `resume`, the column 'married' must be true or false.")
        self._kind, self.enters = np.where(married, COUPLES, self.sex), 0 * self.sex
        if society.ages:
            self.enters = pd.Index(society.ages).get_indexer(self._column("age"))
            if self.enters.min() < 0:
                age = self._column("age")[self.enters.argmin()]
                raise InputError(f"`resume` has the age {age}, which {society.name} does not.")

    def _column(self, name: str) -> Array:
        if name not in self._rows:
            raise InputError(
                f"`resume` needs the column '{name}'. Take whole rows of a panel, with their index."
            )
        return self._rows[name].to_numpy()

    def _numbers(self, name: str, who: Array) -> Array:
        return pd.to_numeric(self._column(name)[who], errors="coerce")

    def _state(self, terms: Terms, columns: Mapping[str, str], who: Array) -> Array:
        state = 0 * who
        for key, draw in terms.shocks.draws.items():
            levels = self._numbers(columns[key], who)
            near = np.isclose(levels[:, None], draw.levels, rtol=1e-9, atol=1e-12)
            if not (found := near.any(axis=1)).all():
                raise InputError(
                    f"{terms.where}: in `resume`, {columns[key]} = {levels[~found][0]:g} must be "
                    f"one of the levels {np.round(draw.levels, 6).tolist()}."
                )
            state = state * len(draw.levels) + near.argmax(axis=1)
        return state

    def _access(self, terms: Terms, columns: Mapping[str, str], who: Array) -> Array:
        family = terms.declaration.family
        given = [self._column(columns[f".{p.name}_access"])[who] for p in family.members]
        positions = {family.access[x]: k for k, x in enumerate(terms.menu.access)}
        joint = list(zip(*given, strict=True))
        if odd := [x for x in joint if x not in positions]:
            raise InputError(
                f"{terms.where}: `resume` has the access state {'/'.join(map(str, odd[0]))}, which "
                "nobody can be in then."
            )
        return np.array([positions[x] for x in joint])

    def enter(self, people: People, census: Census, position: int) -> None:
        """Add those whose rows are of this period. Their assets go to a neighbouring point."""
        for (kind, member), names in self._names.items():
            ready = (self.enters == position) & (self._kind == kind)
            if not len(who := np.flatnonzero(ready & (self.sex * (kind == COUPLES) == member))):
                continue
            terms, columns = census.changes.kinds[kind], {key: x for x, key in names.items()}
            grid, held = terms.opening, self._numbers("assets_held", who)
            if not (inside := (grid[0] <= held) & (held <= grid[-1])).all():
                raise InputError(
                    f"{terms.where}: in `resume`, assets_held = {held[~inside][0]:g} must lie on "
                    f"the asset grid, from {grid[0]:.6g} to {grid[-1]:.6g}."
                )
            place = np.interp(held, grid, np.arange(len(grid)))
            people.node[who] = place + people.uniform("start")[who] * (place % 1 > 0)
            people.row[who] = self._state(terms, columns, who)
            people.access[who] = self._access(terms, columns, who)
            people.kind[who], people.absent[who] = kind, False
