"""Overlapping cohorts along a foreseen path of inputs, without linearising.

No cohort's decisions depend on another's, so each is followed alone, from date 0 or from birth.
The oldest goes first, so the estates that a cohort inherits are known when its turn comes.
Where nobody inherits, several processes share the cohorts.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....limits import check_memory
from ....numerics import processes
from ....numerics.compiled import Array
from ....progress import progress
from ...declaration import statistics
from ...declaration.family import setting
from ...declaration.statistics import Sample
from ...period import outcomes
from ...period.cross_section import Arrival, CrossSection, mean_survival, survivors
from ...period.terms import Terms
from .cohort import Cohort, cross_sections
from .pooling import pooled
from .solver import Solver

_WORTH_A_PROCESS = 300  # Periods to solve.


class Lives(NamedTuple):
    """What each cohort goes through, on axes (cohort, age). The oldest cohort is first.

    Cohort A - 1 is born at date 0, where A is the number of ages. `means` also has `.top` and
    `.survival`. `size` is each cohort's at birth, and `value` its mean utility of the rest of
    life, from date 0 or from birth. `changes` has those in statistics and inheritances, by date.
    """

    means: dict[str, Array]
    gross: Array
    size: Array
    value: Array
    changes: dict[str, Array]

    @property
    def alive(self) -> Array:
        return _alive(self.means[".survival"])


def _alive(survival: Array) -> Array:
    return np.cumprod(np.insert(survival[..., :-1], 0, 1.0, axis=-1), axis=-1)


def by_date(table: Array) -> Array:
    """From axes (cohort, age, ...) to (date, age, ...)."""
    count = table.shape[1]
    dates, ages = np.ogrid[: len(table) - count + 1, :count]
    return table[dates - ages + count - 1, ages]


class _Transition:
    """Fills `rows`, on axes (cohort, age, entry), which start as those of the steady states.

    A row has the means of the `keys`, the mass at the top of the grid, survival, and the estates.
    """

    def __init__(
        self,
        terminal: Cohort,
        start: Cohort,
        paths: Mapping[str, Array],
        horizon: int,
        names: Sequence[str],
    ) -> None:
        self.terminal, self.start, self.horizon = terminal, start, horizon
        declaration, self.count = terminal.declaration, len(terminal.periods)
        self.keys = [name for name in names if name not in declaration.parts]
        self.statistics = declaration.statistics_of(names)
        self.solver = Solver(terminal, paths, horizon)
        normal_rows, samples, values = self._read_terminal()
        points = sum(len(sample.mass) for by_name in samples for sample in by_name.values())
        check_memory(f"The statistics of {declaration.name} on a path", 0, 20 * points * self.count)
        past_rows = normal_rows
        if start is not terminal:
            past = [(self._row(x, ()), x.closing) for x in cross_sections(start)]
            past_rows, self.closings = np.array([x for x, _ in past]), [x for _, x in past]

        dates = np.add.outer(np.arange(1 - self.count, horizon), np.arange(self.count))
        self.rows = np.where(dates[..., None] < 0, past_rows, normal_rows)
        self.gross = np.tile([period.terms.gross for period in start.periods], (len(dates), 1))
        self.values = np.array([*values[:0:-1], *[values[0]] * horizon])
        at_birth = [*[start.inputs] * (self.count - 1), *self.solver.dates[:horizon]]
        rate = declaration.declared.population_growth
        self.growth = 1 + np.array([setting(rate, inputs) for inputs in at_birth])
        self.sizes = np.cumprod(self.growth)
        self.samples = [list(samples) for _ in range(horizon)]

        first, sizes = terminal.periods[0].terms, self._steady_sizes(terminal, normal_rows)
        self.normal = self._measured(samples, sizes, first, terminal.estates)
        self.changes = {name: np.zeros(horizon) for name in self.normal}
        self.normal_estates = self._left(normal_rows, sizes) / (1 + first.growth)
        self.left = self._left(past_rows, self._steady_sizes(start, past_rows))

    def _read_terminal(self) -> tuple[Array, list[dict[str, Sample]], list[float]]:
        """Each age's row, samples and value in the steady state.

        Levels stay those of the grid's points. Only changes count those who cross a jump, so
        `offsets` has what counting them adds to the steady state.
        """
        self.jumpy, self.offsets, self.closings = set[str](), list[Array | float](), list[Array]()
        rows, samples, values = [], [], []
        for section in cross_sections(self.terminal):
            jumpy = outcomes.jumping(section, [*self.keys, *outcomes.read_by(self.statistics)])
            rows.append(self._row(section, ()))
            samples.append(outcomes.samples(section, self.statistics, jumpy))
            values.append(section.value)
            self.offsets.append(self._row(section, jumpy) - rows[-1] if jumpy else 0.0)
            self.closings.append(section.closing)
            self.jumpy |= jumpy
        return np.array(rows), samples, values

    def _row(self, section: CrossSection, jumpy: Collection[str]) -> Array:
        terms, closing, births = section.terms, section.closing, self.terminal.births
        estates = births.estates(terms, closing).ravel() if terms.declaration.received else ()
        totals = outcomes.totals(section, self.keys, jumpy)
        return np.concatenate([totals, [section.top, mean_survival(terms, closing)], estates])

    def _steady_sizes(self, cohort: Cohort, rows: Array) -> Array:
        growth = 1 + cohort.periods[0].terms.growth
        return _alive(rows[:, len(self.keys) + 1]) / growth ** np.arange(self.count)

    def _left(self, rows: Array, sizes: Array) -> Array:
        """The estates of one date, from each age's row and its size relative to the newborn."""
        return sizes @ rows[:, len(self.keys) + 2 :]

    def _measured(
        self, samples: Sequence[Mapping[str, Sample]], sizes: Array, first: Terms, estates: Array
    ) -> dict[str, float]:
        """One date's statistics, and the inheritances of those who are born into `first`."""
        linear = statistics.evaluate(self.statistics, pooled(samples, sizes))
        values = {name: x.value for name, x in linear.items()}
        if names := first.declaration.inherited:
            values |= zip(names, self.terminal.births.outputs(first, estates), strict=True)
        return values

    def parts(self) -> list[slice]:
        """Runs of cohorts with about as much work each, one for each process that is worth it.

        Inheritances and statistics tie all cohorts together.
        """
        moves = [inputs is not self.terminal.inputs for inputs in self.solver.dates]
        born, end = np.arange(1 - self.count, self.horizon), np.flatnonzero([True, *moves])[-1]
        work = (np.minimum(born + self.count, end) - born.clip(min=0)).clip(min=0).cumsum()
        count = 1 if self.normal else np.clip(work[-1] // _WORTH_A_PROCESS, 1, processes.count())
        ends = np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist()
        return [slice(*pair) for pair in pairwise([0, *ends, len(born)])]

    def live(self, born: int, to_the_end: bool) -> None:
        """Follow the cohort that is `born` at this date."""
        terminal, c, first = self.terminal, born + self.count - 1, max(-born, 0)
        last = self.start.periods[first - 1].terms if first else None
        life, estates = self.solver.unfold(born, last), terminal.estates
        self.gross[c, first:] = [terms.gross for terms in life]
        if last:
            arrival = Arrival(survivors(last, self.closings[first - 1]))
            changed = self.start is not terminal
        else:
            if changed := bool(terminal.declaration.received):
                # The steady state's estates have settled only roughly, so the change is added.
                change = self.left / self.growth[c] - self.normal_estates
                estates = estates + change.reshape(estates.shape)
            arrival = terminal.arrival(life[0], estates)
        normal = (period.terms for period in terminal.periods[first:])
        if changed or any(x is not y for x, y in zip(life, normal, strict=True)):
            end = self.count if to_the_end and born >= 0 else self.horizon - born
            solved = self.solver.solve(life, born)
            for a, (period, decisions) in zip(range(first, end), solved, strict=False):
                section = CrossSection.build(period, arrival, decisions)
                self._record(born, a, section)
                arrival = Arrival(survivors(period.terms, section.closing))
        if born >= 0 and self.normal:
            self._close(born, life[0], estates)

    def _record(self, born: int, a: int, section: CrossSection) -> None:
        c = born + self.count - 1
        self.rows[c, a] = self._row(section, self.jumpy) - self.offsets[a]
        if a == max(-born, 0):
            self.values[c] = section.value
        if born + a < self.horizon:
            self.samples[born + a][a] = outcomes.samples(section, self.statistics, self.jumpy)

    def _close(self, date: int, first: Terms, estates: Array) -> None:
        """Add up a date at which everyone who is alive has now been followed."""
        ages = np.arange(self.count)
        cohorts = date + self.count - 1 - ages
        alive = _alive(self.rows[cohorts, :, len(self.keys) + 1])[ages, ages]
        sizes = self.sizes[cohorts] / self.sizes[cohorts[0]] * alive
        for name, value in self._measured(self.samples[date], sizes, first, estates).items():
            self.changes[name][date] = value - self.normal[name]
        self.left, self.samples[date] = self._left(self.rows[cohorts, ages], sizes), []


def follow(
    terminal: Cohort,
    start: Cohort,
    paths: Mapping[str, Array],
    horizon: int,
    names: Sequence[str],
    to_the_end: bool,
) -> Lives:
    """The cohorts alive before `horizon`, when inputs take the levels `paths`.

    `names` are keys, and outputs of statistics. Before date 0 the economy was at `start`, and
    after the paths it is at `terminal`. Means after the horizon are the steady state's, unless
    they are followed `to_the_end`.
    """
    path = _Transition(terminal, start, paths, horizon, names)
    parts, tables = path.parts(), (path.rows, path.gross, path.values)
    with progress(f"{terminal.declaration.name}: cohorts", parts[0].stop) as advance:

        def live(part: slice) -> list[Array]:
            for c in range(part.start, part.stop):
                path.live(c + 1 - path.count, to_the_end)
                advance()
            return [table[part] for table in tables]

        for part, filled in zip(parts, processes.each(live, parts), strict=True):
            for table, rows in zip(tables, filled, strict=True):
                table[part] = rows
    entries = np.moveaxis(path.rows, -1, 0)
    means = dict(zip([*path.keys, ".top", ".survival"], entries, strict=False))
    return Lives(means, path.gross, path.sizes, path.values, path.changes)
