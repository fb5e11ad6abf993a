"""What a solved population offers with either horizon."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...errors import InputError
from ...numerics.compiled import Array
from ...numerics.threads import without_blas_threads
from ..declaration.fingerprint import Stamp
from ..horizons.fake_news import Direction
from ..period.cross_section import Arrival
from . import own_values, path
from .calendar import Calendar
from .changes import Changes, Outlook
from .declaration import COUPLES
from .ratios import Ratios
from .stage import Census, Pool, Stage

Paths = Mapping[str, Array]
_FADED, _LONGEST = 1e-3, 600  # The discount factor, or else the periods, at which a path may end.


class Stretch(NamedTuple):
    """Solved periods in a row, the first of them at date `begins` and with the age at `position`.

    It is one cohort's remaining life, or the whole path of a population without an age.
    """

    begins: int
    position: int
    stages: Sequence[Stage]
    entering: Sequence[Arrival]


class Solved(ABC):
    """A steady state, with the responses that have been found so far."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self.society, self.inputs = calendar, calendar.society, calendar.inputs
        self.ratios = Ratios(self.society, list(self.society.ratios))
        self.stamp = Stamp(self.society.name, self.society.declared)
        self._known: dict[tuple[str, Direction, int], Array] = {}
        self._last: tuple[object, list[Stretch]] = None, []
        self._met: dict[int, list[Pool]] = {}  # The pools of the last path, by date of birth.
        self._own_means: list[Array] = []

    @abstractmethod
    def censuses(self) -> Iterator[Census]:
        """Each age of the steady state, or its one period."""

    def recalled(self) -> Iterator[Census]:
        """The `censuses`, for a reader who needs no marginal value and no continuation."""
        return self.censuses()

    def _masses(self) -> Iterator[Census] | None:
        """The `recalled` censuses without the chances of options, if there are such."""
        return None

    @without_blas_threads()
    def own_means(self) -> list[Array]:
        """Each age's `own_values.means`."""
        return self._own_means or [own_values.means(census) for census in self.recalled()]

    @abstractmethod
    def _differentiate(
        self, inputs: list[Direction], ratios: Ratios, horizon: int
    ) -> list[list[Array]]:
        """J[output][input][t, s]."""

    @abstractmethod
    def _solve(self, paths: Paths, horizon: int, start: Self) -> list[Stretch]:
        """What differs from the steady state before `horizon`."""

    @cached_property
    @without_blas_threads()
    def by_age(self) -> Array:
        """The steady state's totals, on axes (age, total of `ratios`)."""
        warned, rows, means, masses = False, [], [], self._masses()
        for census in masses or self.censuses():
            warned = warned or path.warn_of_grids(census)
            rows.append(census.totals(self.ratios.totals, [()] * 3))
            if masses:  # They cost little now, and a whole pass later.
                means.append(own_values.means(census))
        self._own_means = means
        return np.array(rows)

    @cached_property
    def outputs(self) -> dict[str, float]:
        values = self.ratios(self.by_age.sum(axis=0))
        return dict(zip(self.ratios.names, values.tolist(), strict=True))

    @cached_property
    def jumpy(self) -> list[set[str]]:
        by_age = [census.jumping(self.ratios.totals) for census in self.censuses()]
        return [set().union(*keys) for keys in zip(*by_age, strict=True)]

    def normal(self, ratios: Ratios) -> Array:
        """The steady state's totals of some `ratios`, by age."""
        return self.by_age[:, [self.ratios.totals.index(x) for x in ratios.totals]]

    def jacobians(
        self, inputs: Sequence[Direction], outputs: Sequence[str], horizon: int
    ) -> dict[str, dict[Direction, Array]]:
        known = self._known
        if missing := [(o, x) for o in outputs for x in inputs if (o, x, horizon) not in known]:
            rows = list(dict.fromkeys(o for o, _ in missing))
            columns = list(dict.fromkeys(x for _, x in missing))
            matrices = self._differentiate(columns, Ratios(self.society, rows), horizon)
            for o, row in zip(rows, matrices, strict=True):
                known |= {(o, x, horizon): y for x, y in zip(columns, row, strict=True)}
        return {o: {x: known[o, x, horizon].copy() for x in inputs} for o in outputs}

    def settled(self, horizon: int, periods: int) -> int:
        """At least `horizon`, and so late that the pool then matters to nobody in the `periods`.

        A cohort is always followed to the end of its life.
        """
        changes = self.calendar.normal[0]
        if self.society.ages:
            return horizon
        pairs = zip(changes.kinds, changes.dying, strict=True)
        discount = max(np.max(terms.beta) * (1 - dying.min()) for terms, dying in pairs)
        fading = min(np.log(_FADED) / np.log(discount + 1e-300), _LONGEST)
        return max(horizon, periods + int(fading))

    def _stretch(
        self,
        born: int,
        dates: Sequence[Changes],
        entering: Sequence[Arrival],
        after: Outlook | None,
        normal: Sequence[Stage],
    ) -> Stretch:
        """Solve some `dates`, from the last path's pools or else from the `normal` ones."""
        pools = self._met.get(born, [])[: len(dates)]
        pools = [*pools, *(stage.pool for stage in normal[len(pools) :])]
        stages = path.solve(dates, entering, after, pools, normal, rough=path.is_rough())
        return Stretch(max(born, 0), max(-born, 0), stages, entering)

    @without_blas_threads()
    def stretches(self, paths: Paths, horizon: int, start: Self | None) -> list[Stretch]:
        """The path when inputs take the levels `paths`, after the steady state `start`.

        The last answer is kept, both as a head start and because it is often asked for twice.
        """
        start = start or self
        if start.society is not self.society:
            raise InputError(
                f"A transition of {self.society.name} must start from a solution of that block."
            )
        moving = {name: x for name, x in sorted(paths.items()) if (x != self.inputs[name]).any()}
        key = (
            {name: x.tobytes() for name, x in moving.items()},
            horizon,
            start.inputs,
            path.is_rough(),
        )
        if self._last[0] != key:
            self._last = None, []  # Frees its memory before the next is built.
            self._last = key, self._solve(moving, horizon, start)
        return self._last[1]

    @without_blas_threads()
    def follow(
        self, paths: Paths, horizon: int, outputs: Sequence[str], start: Self | None, periods: int
    ) -> dict[str, Array]:
        """Some outputs' deviations in the first `periods`, counting those who cross a jump."""
        ratios = Ratios(self.society, outputs)
        normal, rough = self.normal(ratios), path.is_rough()
        warned = rough  # A trial path need not stay on the grid.
        jumpy = [{key for key in x if (k, key) in ratios.totals} for k, x in enumerate(self.jumpy)]
        smooth = normal
        if any(jumpy):
            smooth = np.array([x.totals(ratios.totals, jumpy) for x in self.censuses()])
        totals = np.tile(normal.sum(axis=0), (periods, 1))
        for begins, position, stages, entering in self.stretches(paths, horizon, start):
            wanted, pools = max(periods - begins, 0), [stage.pool for stage in stages]
            self._met[begins - position] = pools
            for n, census in enumerate(
                path.censuses(stages[: None if rough else wanted], entering)
            ):
                pools[n] = census.closing[:COUPLES]
                if n >= wanted:
                    continue
                warned = warned or path.warn_of_grids(census, f"at date {begins + n}, ")
                usual = smooth[position + n if self.society.ages else 0]
                totals[begins + n] += census.totals(ratios.totals, jumpy) - usual
        changes = ratios(totals) - ratios(normal.sum(axis=0))
        return dict(zip(outputs, changes.T, strict=True))
