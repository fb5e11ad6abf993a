"""The Jacobians of a stationary household: the steps of its chains of news and expectations."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ....numerics.algebra.products import inner
from ....numerics.compiled import Array
from ...declaration import statistics
from ...period import outcomes
from ...period.cross_section import CrossSection
from ...period.derivative import Derivative
from ...period.terms import Evaluator
from ..fake_news import Direction, Impact, Place
from .carrying import Carrier
from .news_chain import NewsChain, Step, in_pairs
from .steady import Steady
from .turnover import Turnover


def jacobians(
    steady: Steady,
    inputs: Sequence[Direction],
    outputs: Sequence[str],
    horizon: int,
    jumpy: Collection[str] = (),
    *,
    every_date: bool = False,
) -> dict[str, dict[Direction, Array]]:
    """J[output][input][t, s], the derivative of the output at date t in the input at date s."""
    chain = _Chain(steady, list(outputs), jumpy)
    rows = chain.jacobians(inputs, horizon, steady.section.offered.size * (not every_date))
    return {
        name: dict(zip(inputs, row, strict=True)) for name, row in zip(outputs, rows, strict=True)
    }


def _columns(
    section: CrossSection, outputs: Sequence[str], jumpy: Collection[str]
) -> list[outcomes.Column]:
    """The outputs as means. An inheritance is fixed before the period, and gets a constant."""
    declaration = section.terms.declaration
    samples = outcomes.samples(section, declaration.statistics_of(outputs), jumpy)
    influences, shape = {}, section.chosen.shape
    for name, linear in statistics.evaluate(declaration.statistics, samples).items():
        key = declaration.parts[name]
        statistic, sample = declaration.statistics[key], samples[key]
        influences[name] = outcomes.influence(statistic, linear, sample, slice(None), shape)
    return [influences.get(name) or declaration.means.get(name, ".alive") for name in outputs]


class _Chain(NewsChain[Direction]):
    """The chains of news and of expectations."""

    def __init__(self, steady: Steady, outputs: list[str], jumpy: Collection[str]) -> None:
        section, terms, self.births = steady.section, steady.terms, steady.births
        self.derivative = derivative = Derivative(section, _columns(section, outputs, jumpy), jumpy)
        self.shape = section.closing.shape
        self.chooses = len(terms.menu.pair_option) > len(terms.menu.access)
        self.carrier = Carrier(derivative, deferring=not steady.births)
        self.turnover = turnover = Turnover(steady.births, terms, steady.before, outputs)
        by_closing = turnover.by_closing(*derivative.arriving(), outputs=True)
        mass = self.carrier.draw(section.closing, 1)
        super().__init__(terms.where, [mass], by_closing.reshape(-1, len(outputs)))
        self.place = Place(
            derivative=derivative,
            evaluator=Evaluator(terms.declaration, terms.thresholds),
            inputs=steady.inputs,
            position=0,
            history=(terms, terms),
            expected=steady.expected,
            arrive=turnover.arrive,
            extra=turnover.inheritances,
            central=True,
        )

        by_option = derivative.widened(steady.expected[1][..., None])
        slopes = section.decisions.values[1] if self.carrier.deferred else by_option
        self._slopes = slopes.ravel()

    def _drawn(self, closing: Array) -> Array:
        return self.carrier.draw(closing.reshape(*self.shape, -1), 1).reshape(self.size, -1)

    def _impacts(self, inputs: Sequence[Direction], lagged: bool) -> Impact:
        """The inputs' impacts as lanes, with the inheritances among the outputs."""
        shapes = (*self.shape[:2], 2 * self.shape[2]), self.shape, (len(self.by_closing),)
        news, closing, outputs = (np.zeros((*shape, len(inputs))) for shape in shapes)
        for lane, direction in enumerate(inputs):
            if impact := self.place.impact(direction, lagged=lagged):
                news[..., lane] = self.derivative.widened(impact.news[..., None])[..., 0]
                closing[..., lane], outputs[:, lane] = impact.closing, impact.outputs + impact.extra
        return Impact(news, closing, outputs, np.empty(0))

    def _news(self, lagged: Impact, impact: Impact) -> Iterator[Step]:
        derivative, mixer = self.derivative, self.derivative.unmixed
        by_news, lanes = derivative.by_news, impact.news.shape[-1]
        now, closing, news = impact.outputs, impact.closing, impact.news.copy()
        if lagged.news.any():
            now = now + inner(by_news, lagged.news)
            closing = closing + derivative.forward(mixer, lagged.news).reshape(closing.shape)
            news += self.carrier.carried(derivative.backward(mixer, lagged.news), whole=True)

        def changes() -> tuple[Array, Array]:
            return inner(by_news, news), derivative.forward(mixer, news)

        yield Step(np.empty(0), lambda: (now, closing))
        yield Step(np.empty(0), changes)
        by_news = self.carrier.draw(by_news.reshape(-1, self.shape[1], 2 * self.shape[2]), 1)
        by_news = by_news.reshape(len(now), -1)
        while True:
            values, mixer = derivative.backward(mixer, news, overwrite=True), self.carrier.mixer
            news = self.carrier.carried(values)
            yield Step(news.reshape(-1, lanes), changes)

    def _entries(self, weights: Array) -> tuple[Array, Array]:
        return in_pairs(weights, self._slopes, self.derivative.section)

    def _expectations(self, first: Array) -> Iterator[Array]:
        derivative, mixer, lanes = self.derivative, self.derivative.unmixed, len(first)
        expected = first.T.copy().reshape(*self.shape, lanes)
        while True:
            expected, mixer = derivative.expect(mixer, expected, overwrite=True), self.carrier.mixer
            if self.births:
                expected = self.turnover.by_closing(*derivative.arriving(expected))
            else:
                expected = self.carrier.carried(expected)
            yield expected.reshape(self.size, lanes)
