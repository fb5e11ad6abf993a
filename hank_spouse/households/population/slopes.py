"""One period of a population, linearised for the fake-news algorithm of either horizon.

What singles expect of the pool enters as a few more inputs, which tilt it. The pool's own moments
are as many more outputs, and `consistent` then makes the two agree. Vectors hold the points of the
three kinds one after another, with lanes on a last axis.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from ...errors import InputError
from ...numerics.algebra.products import filled, inner
from ...numerics.compiled import Array
from ..horizons.fake_news import Direction, Impact, difference, structure
from ..period.derivative import Derivative, Passive
from ..period.terms import Terms
from .calendar import Calendar
from .changes import Changes, Outlook
from .declaration import COUPLES, SEXES, Total
from .moments import MOMENTS, TILT, Moments, select, tilted
from .stage import Census, Pool, Stage, arrivals, newborn, utility_gap

Input = Direction | int  # Inputs that move together, or the index of one of the `MOMENTS`.


def consistent(moved: Array, feedback: Array) -> Array:
    """The expected moments that come true, if inputs `moved` them and expectations feed back."""
    feedback = np.negative(feedback)
    feedback.flat[:: len(feedback) + 1] += 1
    return linalg.solve(feedback, moved, overwrite_a=True, check_finite=False, assume_a="general")


def _full(terms: Terms, lanes: Array) -> Array:
    """From axes (*levels, option, point, ...) of any lengths, to (row, point, lane)."""
    shape = (*terms.shocks.shape, len(terms.menu.options))
    return filled(lanes, (*shape, *lanes.shape[len(shape) :])).reshape(-1, *lanes.shape[-2:])


class Slopes:
    """The derivatives of a `census` whose decisions were traced.

    Its outputs are the `totals` times some `weights`, and then the `MOMENTS` if those are wanted.

    Args:
        history: The period before last and the last, where there are any.
        before: The last period's closing masses, from which this one's follow exactly.
        after: What the next period is worth.
    """

    def __init__(
        self,
        census: Census,
        calendar: Calendar,
        history: tuple[Census | None, Census | None],
        before: Sequence[Array] | None,
        after: Outlook | None,
        totals: Sequence[Total],
        weights: Array,
        jumpy: Sequence[Collection[str]],
        moments: bool,
    ) -> None:
        self.census, self._calendar = census, calendar
        self._history = [x.changes if x else None for x in history]
        self._before, self._after, self._jumpy = before, after, jumpy
        self._totals, self._weights = totals, np.pad(weights, ((0, 0), (0, MOMENTS * moments)))
        self._shapes = [x.shape for x in census.closing]
        self._ends = np.cumsum([x.size for x in census.closing])[:-1]
        self._derivatives, self._columns = [], []
        for k, section in enumerate(census.sections):
            at = [i for i, (kind, _) in enumerate(totals) if kind == k]
            keys = [*(totals[i][1] for i in at), ".alive"]
            passive = self._passive() if k == COUPLES else None
            self._derivatives.append(Derivative(section, keys, jumpy[k], passive))
            self._columns.append(np.pad(self._weights[at], ((0, 1), (0, 0))))
        self._by_news = [
            x.T @ y.by_news for x, y in zip(self._columns, self._derivatives, strict=True)
        ]

        # The outputs that are counted on closing points, on axes (point, output).
        measured = [np.zeros((*shape, self._weights.shape[1])) for shape in self._shapes]
        self._shifts, by_pool = select(census, after) if moments else Moments((), ())
        for table, x in zip(measured, by_pool, strict=False):
            table[..., -MOMENTS:] = x
        self._moments = self.joined(measured)
        self._by_closing = self._moments.copy()
        for (kind, name), row in zip(totals, self._weights, strict=True):
            if kind is None:
                self._by_closing += np.outer(self.joined(census.tally_weights(name)), row)

    def _passive(self) -> Passive:
        stage, couples = self.census.stage, self.census.sections[COUPLES]
        terms, saved, slope = couples.terms, couples.decisions.saving, None
        if terms.any_hours or terms.declaration.declared.own_utilities:
            step = 1e-5 * couples.consumption()
            more, less = (
                utility_gap(couples, stage.changes.weight, saved + x) for x in (step, -step)
            )
            slope = (more - less) / (2 * step + 1e-300)
        return Passive(stage.gaps(couples), terms.spread(terms.discount) * stage.gap[0], slope)

    @staticmethod
    def joined(kinds: Sequence[Array]) -> Array:
        """From each kind's (row, assets, ...) to one axis of points."""
        return np.concatenate([x.reshape(-1, *x.shape[2:]) for x in kinds])

    def parted(self, lanes: Array) -> list[Array]:
        """The inverse of `joined`, for this period's closing points."""
        parts = zip(np.split(lanes, self._ends), self._shapes, strict=True)
        return [x.reshape(*shape, -1) for x, shape in parts]

    def _observed(self, census: Census) -> Impact:
        last, closing = self._history[1], self.joined(census.closing)
        news = np.empty((0, 1))
        if last:
            outlook = census.values.outlook(census.changes, last)
            news = np.concatenate([x.reshape(-1, 1) for x in (*outlook.kinds, outlook.gap)])
        outputs = census.totals(self._totals, self._jumpy) @ self._weights + closing @ self._moments
        return Impact(news[:, 0], closing, outputs, np.empty(0))

    @cached_property
    def _normal(self) -> Impact:
        return self._observed(self.census)

    def _redone(self, changes: Changes, last: Changes | None, pool: Pool) -> Census:
        stage = Stage.build(changes, pool, self._after, self.census.stage)
        if last is None or self._before is None:
            return Census.build(stage, self._calendar.born(changes))
        carried = last.carry(self._before, last.weddings(self._before))
        return Census.build(stage, arrivals(last, carried, changes))

    def _stepped(self, direction: Direction, step: float, lagged: bool) -> Census:
        calendar, (earlier, last), normal = self._calendar, self._history, self.census.changes
        (name, _), position = direction[0], normal.position
        inputs = calendar.inputs | {x: calendar.inputs[x] + w * step for x, w in direction}
        if lagged and last:
            new, old = calendar.at(inputs, earlier, last.position), last
            changes, last = calendar.at(calendar.inputs, new, position), new
        else:
            changes = new = calendar.at(inputs, last, position)
            old = normal
        if list(map(structure, new.kinds)) != list(map(structure, old.kinds)):
            raise InputError(
                f"{new.where}: a small change in {name} = {calendar.inputs[name]:g} changes which "
                "options, states or taste shocks exist. Start from a value inside its range."
            )
        # Where nobody marries, the pool that singles expect was never needed, and is a mere guess.
        pool = self.census.stage.pool if self.census.weddings else self.census.closing[:COUPLES]
        return self._redone(changes, last, pool)

    def impact(self, name: Input, lagged: bool) -> Impact | None:
        """The effect of a unit step in an input, made in this period or else in the last."""
        census, last = self.census, self._history[1]
        moving = [] if isinstance(name, int) else [x for x, _ in name]
        if lagged and not (last and census.changes.society.lasting.intersection(moving)):
            return None
        if not isinstance(name, int):
            level = min(abs(self._calendar.inputs[x]) for x in moving)
            return difference(
                lambda step: self._stepped(name, step, lagged),
                self._observed,
                self._normal,
                level,
                moved=lambda new: list(zip(new.sections, census.sections, strict=True)),
                central=True,
            )
        if not any(x[..., name].any() for x in self._shifts):
            return None
        pool = tilted(census.stage.pool, self._shifts, name)
        moved = self._observed(self._redone(census.changes, last, pool))
        return Impact(*((x - y) / TILT for x, y in zip(moved, self._normal, strict=True)))

    def impacts(self, inputs: Sequence[Input], lagged: bool) -> Impact:
        """Each input's `impact`, as lanes."""
        parts = [np.zeros((len(x), len(inputs))) for x in self._normal]
        for lane, name in enumerate(inputs):
            for part, effect in zip(parts, self.impact(name, lagged) or (), strict=False):
                part[:, lane] = effect
        return Impact(*parts)

    def mixed(self, news: Array) -> Outlook:
        """From lanes of news about the next period, to news about each way to end this one."""
        *kinds, gap = np.split(news, 2 * np.append(self._ends, len(self._by_closing)))
        after = Outlook(
            [x.reshape(*shape, 2, -1) for x, shape in zip(kinds, self._shapes, strict=True)],
            gap.reshape(*self._shapes[COUPLES], -1),
        )
        return self.census.changes.expect(after, self.census.weddings)

    def _each(self, mixed: Outlook) -> list[tuple[Derivative, Array]]:
        return [
            (derivative, x.reshape(*derivative.section.shape[:2], -1, x.shape[-1]))
            for derivative, x in zip(self._derivatives, mixed.kinds, strict=True)
        ]

    def forward(self, mixed: Outlook) -> tuple[Array, Array]:
        """The changes in the outputs and in the closing mass."""
        each = self._each(mixed)
        closing = self.joined([x.forward(x.unmixed, news) for x, news in each])
        now = sum(inner(x, news) for x, (_, news) in zip(self._by_news, each, strict=True))
        return now + self._by_closing.T @ closing, closing

    def backward(self, mixed: Outlook) -> Array:
        """The news that the period before gets."""
        each, last, parts = self._each(mixed), self._history[1], []
        assert last
        values = [x.backward(x.unmixed, news) for x, news in each]
        couples, news = each[COUPLES]
        terms, gap = couples.section.terms, mixed.gap.reshape(*news.shape[:2], -1, news.shape[-1])
        later = couples.expect(couples.unmixed, np.reshape(terms.discount, (-1, 1, 1, 1)) * gap)
        values.append(couples.passive(couples.unmixed, news) + later)
        for k, x in zip((*SEXES, COUPLES, COUPLES), values, strict=True):
            shocks, lanes = self.census.changes.kinds[k].shocks, x.shape[-1]
            x = x.reshape(1, shocks.size, len(shocks.menu.access), -1)
            (expected,) = shocks.expect(x, overwrite=True)
            parts.append(_full(last.kinds[k], expected.reshape(*expected.shape[:-1], -1, lanes)))
        return self.joined(parts)

    def _arriving(self, lanes: Array | None) -> list[tuple[Array, Array]]:
        """Lanes of closing points, or else the outputs, for the survivors and the newborn."""
        arriving = []
        for k, x in enumerate(self.parted(self._by_closing if lanes is None else lanes)):
            derivative = self._derivatives[k]
            x = x.reshape(*derivative.section.closing.shape, -1)
            parts = derivative.arriving(derivative.expect(derivative.unmixed, x))
            if lanes is None:
                own = (y @ self._columns[k] for y in derivative.arriving())
                parts = (parts[0] + next(own), parts[1] + next(own))
            arriving.append(parts)
        return arriving

    def expect(self, last: Census, lanes: Array | None = None) -> Array:
        """Lanes of this period's closing points, or else its outputs, at those of the `last`."""
        arriving, society = self._arriving(lanes), last.changes.society
        carried = [_full(x, y) for x, (y, _) in zip(last.changes.kinds, arriving, strict=True)]
        by_death: list[Array | float] = [0.0, 0.0]
        if society.mortal and not society.ages:
            by_death = [np.tensordot(self._newborn[k], arriving[k][1], 2) for k in SEXES]
        return self.joined(last.changes.carry_back(carried, by_death, last.weddings))

    @cached_property
    def _newborn(self) -> list[Array]:
        return [newborn(self.census.changes.kinds[k]) for k in SEXES]
