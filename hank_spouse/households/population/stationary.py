"""A population without an age: its Jacobians, and its paths."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Self

import numpy as np

from ...limits import check_memory
from ...numerics.compiled import Array
from ...numerics.threads import without_blas_threads
from ..horizons.fake_news import Direction, Impact
from ..horizons.stationary.news_chain import NewsChain, Step, in_pairs
from . import steady
from .calendar import Calendar
from .horizon import Paths, Solved, Stretch
from .moments import MOMENTS
from .ratios import Ratios
from .slopes import Input, Slopes, consistent
from .stage import Census


class _Chain(NewsChain[Input]):
    def __init__(self, slopes: Slopes, state: steady.Steady) -> None:
        self._slopes, self._census = slopes, slopes.census
        masses = [section.closing for section in self._census.sections]
        super().__init__(self._census.changes.where, masses, slopes.expect(self._census))
        self._marginal = slopes.joined(state.after.kinds)[:, 1]

    def _impacts(self, inputs: Sequence[Input], lagged: bool) -> Impact:
        return self._slopes.impacts(inputs, lagged)

    def _news(self, lagged: Impact, impact: Impact) -> Iterator[Step]:
        slopes, (news, closing, now, _) = self._slopes, impact
        if lagged.news.any():
            mixed = slopes.mixed(lagged.news)
            outputs, masses = slopes.forward(mixed)
            now, closing, news = now + outputs, closing + masses, news + slopes.backward(mixed)
        yield Step(np.empty(0), lambda: (now, closing))
        while True:
            mixed = slopes.mixed(news)
            yield Step(news, partial(slopes.forward, mixed))
            news = slopes.backward(mixed)

    def _entries(self, weights: Array) -> tuple[Array, Array]:
        """The spouses' gap comes last, with one entry for each point of the couples."""
        sections = self._census.sections
        pairs, levels = in_pairs(
            weights, self._marginal, max(sections, key=lambda x: x.chosen.sum())
        )
        gaps = pairs[::2][-sections[-1].closing.size :]
        return np.append(pairs, gaps), np.pad(levels, (0, len(gaps)))

    def _expectations(self, first: Array) -> Iterator[Array]:
        expected = first.T.copy()
        while True:
            yield (expected := self._slopes.expect(self._census, expected))


class Ageless(Solved):
    def __init__(self, calendar: Calendar, guess: "Ageless | None", tolerance: float) -> None:
        super().__init__(calendar)
        self.tolerance = tolerance
        self.steady: steady.Steady = steady.solve(
            calendar, guess.steady if guess else None, tolerance
        )

    def censuses(self) -> Iterator[Census]:
        yield self.steady.census

    def _differentiate(
        self, inputs: list[Direction], ratios: Ratios, horizon: int
    ) -> list[list[Array]]:
        state, census = self.steady, self.steady.census
        moments, count = (
            MOMENTS * bool(census.weddings and not self.society.beliefs),
            len(ratios.names),
        )
        label = f"The Jacobians of {self.society.name} at T = {horizon:,}"
        check_memory(label, 0, 32 * horizon**2 * (len(inputs) + moments) * (count + moments))
        slopes = Slopes(
            census,
            self.calendar,
            history=(census, census),
            before=state.before,
            after=state.after,
            totals=ratios.totals,
            weights=ratios.slopes(self.normal(ratios)[0]),
            jumpy=self.jumpy,
            moments=bool(moments),
        )
        with without_blas_threads():
            chain = _Chain(slopes, state)
            rows = chain.jacobians([*inputs, *range(moments)], horizon, 10 * chain.size)
        if not moments:
            return rows
        pool: Array = np.block(rows[count:])
        width = len(inputs) * horizon
        del rows[count:]
        expected = consistent(pool[:, :width], pool[:, width:])
        closed = (np.hstack(x[:-moments]) + np.hstack(x[-moments:]) @ expected for x in rows)
        return [np.hsplit(x, len(inputs)) for x in closed]

    def _solve(self, paths: Paths, horizon: int, start: Self) -> list[Stretch]:
        normal, last = self.steady.census, start.steady.census
        check_memory(
            f"A path of {self.society.name} over {horizon:,} periods",
            0,
            60 * horizon * sum(x.size for x in normal.closing),
        )
        dates = self.calendar.along(paths, range(horizon + 1), last.changes, 0)
        # One more date takes households back to the usual grids, if they are on others.
        usual = all(x is y for x, y in zip(dates[-1].kinds, normal.changes.kinds, strict=True))
        dates = dates[: -1 if usual else None]
        entering, like = last.passed_to(dates[0]), [normal.stage] * len(dates)
        return [self._stretch(0, dates, entering, self.steady.after, like)]
