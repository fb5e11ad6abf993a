"""A population of life cycles. People marry within their cohort, so each is solved alone."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ...limits import check_memory, is_ample
from ...numerics.compiled import Array
from ...numerics.threads import without_blas_threads
from ...progress import progress
from ..horizons.fake_news import Direction
from ..horizons.life_cycle.dynamics import accumulated
from ..period.optimality import better_hours_exist
from . import all_options, path, recall
from .calendar import Calendar
from .declaration import COUPLES
from .horizon import Paths, Solved, Stretch
from .moments import MOMENTS
from .ratios import Ratios
from .slopes import Input, Slopes, consistent
from .stage import Census, Stage

_LANES = 24  # That are moved together.
# Bytes for each point: to keep its age solved, to keep that age's outlook, and to work on that age.
_KEPT, _OUTLOOK, _WORKING = 45, 24, 300
_RECALLED = 28  # And to keep only its decisions.


def _chunks(lanes: Array) -> list[Array]:
    return [lanes[:, k : k + _LANES].copy() for k in range(0, lanes.shape[1], _LANES)]


class Cohorts(Solved):
    @without_blas_threads()
    def __init__(self, calendar: Calendar, guess: Sequence[path.Pool] | None) -> None:
        """`guess` has the pools of a nearby solution."""
        super().__init__(calendar)
        ages = calendar.normal
        for kind, terms in zip(self.society.kinds, ages[0].kinds, strict=True):
            kind.doubt(np.max(terms.beta))
        shapes = [list(zip(map(len, x.dying), map(len, x.bequests), strict=True)) for x in ages]
        self._points = np.prod(shapes, axis=2).sum(axis=1)
        self._lean = not is_ample(_KEPT * self._points.sum())
        joint = all(map(all_options.applies, self.society.kinds)) and not path.is_foreseen(ages)
        lean = not is_ample(size := (_RECALLED if joint else _KEPT) * self._points.sum())
        size = 2 * _OUTLOOK * len(ages) ** 0.5 * self._points.mean() if lean else size
        size += _WORKING * self._points.max()
        check_memory(f"The grid of {self.society.name}", 0, size)
        pools: list[path.Pool] = [
            [np.broadcast_to(np.eye(1, n) / rows, (rows, n)) for rows, n in x[:COUPLES]]
            for x in shapes
        ]
        if guess and [[x.shape for x in y] for y in guess] == [x[:COUPLES] for x in shapes]:
            pools = list(guess)
        self.born = calendar.born(ages[0])
        self._first_pools = pools
        self._recalled = recall.solve(ages, pools) if joint and not lean else None
        self.pools = None if lean or joint else [stage.pool for stage in self.stages]
        if any(terms.any_hours for changes in ages for terms in changes.kinds):
            kinds = (x for stage in self.stages for x in stage.decide())
            any(better_hours_exist(x.period, x.decisions) for x in kinds)

    @cached_property
    @without_blas_threads()
    def stages(self) -> Sequence[Stage]:
        ages, pools = self.calendar.normal, self._first_pools
        return path.solve(ages, self.born, None, pools, [None] * len(ages), lean=self._lean)

    def _masses(self) -> Iterator[Census] | None:
        return recall.masses(self._recalled, self.born) if self._recalled else None

    def recalled(self) -> Iterator[Census]:
        return path.censuses(self._recalled or self.stages, self.born)

    def censuses(self) -> Iterator[Census]:
        return path.censuses(self.stages, self.born)

    def _solve(self, paths: Paths, horizon: int, start: Self) -> list[Stretch]:
        count, stretches = len(self.stages), []
        size = 30 * self._points.sum() * (horizon + count)
        check_memory(f"A path of {self.society.name} over {horizon:,} periods", 0, size)
        past, stages = list(start.censuses()), list(self.stages)
        with progress(f"{self.society.name}: cohorts", horizon + count - 1) as advance:
            for born in range(1 - count, horizon):
                first = max(-born, 0)
                last, normal = past[first - 1] if first else None, stages[first:]
                dates = range(born + first, born + count)
                ages = self.calendar.along(paths, dates, last.changes if last else None, first)
                moved = any(x is not y.changes for x, y in zip(ages, normal, strict=True))
                if moved or (first and start is not self):
                    entering = last.passed_to(ages[0]) if last else self.calendar.born(ages[0])
                    stretches.append(self._stretch(born, ages, entering, None, normal))
                advance()
        return stretches

    @without_blas_threads()
    def _differentiate(
        self, inputs: list[Direction], ratios: Ratios, horizon: int
    ) -> list[list[Array]]:
        """One sweep down the ages, as for a `LifeCycle`, in which expectations are made consistent.

        `effects` has axes (output, age, input, age at which it changes), for a cohort that learns
        of the change at the current age.
        """
        marrying = any(all(x.any() for x in y.wanting) for y in self.calendar.normal)
        count, moments = len(self.stages), MOMENTS * (marrying and not self.society.beliefs)
        lanes: list[Input] = [*inputs, *range(moments)]
        rows, columns = len(ratios.names), len(inputs)
        size = 48 * self._points.max() * count * (len(lanes) + rows + moments)
        size += 200 * self._points.sum() + 8 * count**3 * rows * columns
        check_memory(f"The Jacobians of {self.society.name}", 0, size)
        ages = list(path.censuses(self.stages, self.born, traced=True))
        effects = np.zeros((rows + moments, count, len(lanes), count))
        fake_news = np.zeros((rows, columns, count + 1, count, count))
        weights, after = ratios.slopes(self.normal(ratios).sum(axis=0)), None
        labels, news, expectations = np.empty((0, 2), int), list[Array](), np.empty(0)

        def record(m: int, at: Array, now: Array, closing: Array) -> None:
            later = expectations.T @ closing if expectations.size else np.empty((0, len(at)))
            by_age = np.concatenate([now, later]).reshape(count - m, len(now), -1).swapaxes(0, 1)
            np.add.at(effects[:, m:].transpose(2, 3, 0, 1), tuple(at.T), by_age.transpose(2, 0, 1))

        with progress(f"{self.society.name}: Jacobians", count) as advance:
            for m, census in reversed(list(enumerate(ages))):
                earlier, last = (ages[k] if k >= 0 else None for k in (m - 2, m - 1))
                slopes = Slopes(
                    census,
                    self.calendar,
                    history=(earlier, last),
                    before=last.closing if last else None,
                    after=after,
                    totals=ratios.totals,
                    weights=weights,
                    jumpy=self.jumpy,
                    moments=bool(moments),
                )
                passed, new_labels = [], [labels]
                for k, chunk in enumerate(_chunks(np.hstack(news)) if news else ()):
                    mixed = slopes.mixed(chunk)
                    record(m, labels[k * _LANES : (k + 1) * _LANES], *slopes.forward(mixed))
                    passed += [slopes.backward(mixed)] if last else []
                for lane, lag in np.ndindex(len(lanes), 2):
                    if impact := slopes.impact(lanes[lane], bool(lag)):
                        label = np.array([[lane, m - lag]])
                        record(m, label, impact.outputs[:, None], impact.closing[:, None])
                        if impact.news.any():
                            new_labels.append(label)
                            passed.append(impact.news[:, None])
                labels, news = np.concatenate(new_labels), passed
                fake_news[:, :, m, m:] = _closed(effects[:, m:], rows, columns).swapaxes(1, 2)
                if last:
                    later = _chunks(expectations) if expectations.size else []
                    expectations = np.hstack([slopes.expect(last, x) for x in (None, *later)])
                    after = census.values.outlook(census.changes, last.changes)
                advance()
        return [list(row) for row in accumulated(-np.diff(fake_news, axis=2), horizon)]


def _closed(effects: Array, rows: int, columns: int) -> Array:
    """The `effects` on the first outputs of the first inputs, when singles foresee the moments."""
    direct, ages = effects[:rows, :, :columns], effects.shape[1]
    if not (size := (len(effects) - rows) * ages):
        return direct
    feedback = effects[rows:, :, columns:, -ages:].reshape(size, size)
    expected = consistent(effects[rows:, :, :columns].reshape(size, -1), feedback)
    indirect = effects[:rows, :, columns:, -ages:].reshape(-1, size) @ expected
    return direct + indirect.reshape(direct.shape)
