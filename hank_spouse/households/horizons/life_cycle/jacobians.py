"""Fake news on a finite life (the idea is Bardóczy and Velásquez-Giraldo's).

An input that changes at one date meets each cohort at one age, k. F[m, a, k] is the effect on a
cohort's total at age a of what it does differently at age m, when it knows of that change. The
whole of F comes from one sweep down the ages, whatever the horizon. The sweep carries news of
every later age, and the expectations of every later total, as lanes.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....errors import HankSpouseWarning
from ....limits import check_memory
from ....numerics.algebra.products import inner
from ....numerics.compiled import Array
from ....numerics.threads import without_blas_threads
from ....progress import progress
from ...declaration import statistics
from ...period import births, outcomes
from ...period.cross_section import (
    Arrival,
    CrossSection,
    mean_survival,
    relative_survival,
    survivors,
)
from ...period.derivative import Derivative
from ...period.terms import Evaluator, Terms
from ..fake_news import Place
from .cohort import Cohort, cross_sections
from .pooling import pooled

_FEW_CELLS = 25  # The noise from n equal cells is about 1 / √n of the switchers' effect.
_CHUNK = 2_000_000  # Points times lanes that are moved together.


class Effects(NamedTuple):
    """What a sweep finds. Totals are per survivor, and the columns end with the estates, if any.

    Attributes:
        fake_news: F, on axes (input, column, m, a, k).
        at_birth: On axes (input, the newborn's value and inheritances, k).
        means: The steady state, on axes (column, age).
        by_estates: A cohort's response to what it inherits, on axes (column, age, estate).
    """

    fake_news: Array
    at_birth: Array
    means: Array
    by_estates: Array


def effects(
    cohort: Cohort, inputs: Sequence[str], columns: Sequence[str], shares: Array
) -> Effects:
    """`columns` are keys, or outputs of statistics. The ages have `shares` of the population."""
    count, name = len(cohort.periods), cohort.declaration.name
    width = len(columns) + cohort.estates.size * bool(cohort.declaration.received)
    points = max(x.continuation.size for x in cohort.periods) * count * (len(inputs) + width)
    label = f"The Jacobians of {name}, for {len(inputs)} inputs and {width} means"
    check_memory(label, 0, 24 * points + 8 * count**3 * len(inputs) * width)
    sweep = _Sweep(cohort, list(inputs), list(columns), width, shares)
    with without_blas_threads(), progress(f"{name}: Jacobians", count) as advance:
        for m in reversed(range(count)):
            sweep.step(m)
            advance()
    return sweep.effects


def _dot(expectations: Array, masses: Array) -> Array:
    """From lanes of expectations and of masses, to their products by (mass, expectation)."""
    ignored = tuple(k for k, n in enumerate(expectations.shape[:-1]) if n == 1)
    flat = masses.sum(axis=ignored).reshape(-1, masses.shape[-1])
    return flat.T @ expectations.reshape(len(flat), -1)


def _switching(section: CrossSection) -> Array:
    """The mass in each cell that a choice without taste shocks divides between options."""
    menu, chance = section.terms.menu, section.decisions.chance
    if len(menu.pair_option) == len(menu.access) or menu.scales.all() or menu.nests:
        return np.empty(0)
    divided = (chance > 0) & (chance < 1) & (menu.scales[menu.pair_access] == 0)[:, None]
    return section.offered[np.logical_or.reduceat(divided, menu.starts[:-1], axis=1)]


def _warn_of_few_switchers(name: str, mass: Array) -> None:
    if mass.any() and (cells := mass.sum() ** 2 / (mass @ mass)) < _FEW_CELLS:
        message = (
            f"{name} has no taste shocks, and those who would switch options lie in about "
            f"{cells:.0f} cells of the grid, so its Jacobians are noisy. Use more states or a "
            "small positive taste_scale."
        )
        warnings.warn(message, HankSpouseWarning, stacklevel=2)


class _Sweep:
    def __init__(
        self, cohort: Cohort, inputs: list[str], names: list[str], width: int, shares: Array
    ) -> None:
        self.cohort, self.inputs, self.names = cohort, inputs, names
        self.declaration = declaration = cohort.declaration
        self.evaluator = Evaluator(declaration, cohort.periods[0].terms.thresholds)
        count = len(shares)
        wanted = declaration.statistics_of(names)
        keys, switching = {*names, *outcomes.read_by(wanted)}, []
        self.closings, self.jumpy = list[Array](), set[str]()
        for section in cross_sections(cohort):
            self.closings.append(section.closing)
            self.jumpy |= outcomes.jumping(section, keys - self.jumpy)
            switching.append(_switching(section))
        _warn_of_few_switchers(declaration.name, np.concatenate(switching))
        sections = cross_sections(cohort) if wanted else ()
        by_age = [outcomes.samples(section, wanted, self.jumpy) for section in sections]
        self.samples = pooled(by_age, shares)
        self.linear = statistics.evaluate(declaration.statistics, self.samples)
        self.stop = max((len(x.mass) for x in self.samples.values()), default=0)
        self.effects = Effects(
            np.zeros((len(inputs), width, count, count, count)),
            np.zeros((len(inputs), 1 + len(declaration.inherited), count)),
            np.zeros((width, count)),
            np.zeros((width, count, cohort.estates.size * bool(declaration.received))),
        )
        # The input and the age k of each lane of news; the lanes; and those of expectations.
        self.labels, self.news = np.empty((0, 2), int), np.empty(0)
        self.expectations = np.empty(0)
        self.expected: Array | None = None

    def _columns(self, section: CrossSection) -> Iterator[outcomes.Column]:
        """The next younger age's columns. Its points lie before `stop` in the pooled samples."""
        at = slice(self.stop - section.chosen.size, self.stop)
        self.stop = at.start
        for name in self.names:
            if (
                name in self.jumpy
            ):  # Its level is that of the grid's points, as in the steady state.
                (smooth,), (level,) = (outcomes.totals(section, [name], x) for x in ([name], ()))
                yield outcomes.Influence(np.array(level - smooth), [(name, np.ones(1))])
            elif (key := self.declaration.parts.get(name)) is None:
                yield name
            else:
                parts = self.declaration.statistics[key], self.linear[name], self.samples[key]
                yield outcomes.influence(*parts, at, section.chosen.shape)

    def _extra(self, section: CrossSection) -> Array:
        """The estates that an age leaves; and at the first age, the value and the inheritances."""
        heirs, estates, first = self.cohort.births, self.cohort.estates, section.terms.first
        left = heirs.estates(section.terms, section.closing) if self.declaration.received else ()
        received = heirs.outputs(section.terms, estates) if first and np.size(left) else ()
        return np.concatenate([np.ravel(left), [section.value] if first else [], received])

    def _exits(self, section: CrossSection) -> Array:
        """The estates that each closing point leaves, on axes (state, 1, saving, estate)."""
        states, _, points = section.closing.shape
        if not self.declaration.received:
            return np.empty((states, 1, points, 0))
        dying, amounts = self.cohort.births.exits(section.terms)
        return np.einsum("hs,ma->smha", dying, amounts).reshape(states, 1, points, -1)

    def step(self, m: int) -> None:
        cohort, period = self.cohort, self.cohort.periods[m]
        earlier, last = (cohort.periods[k].terms if k >= 0 else None for k in (m - 2, m - 1))
        surviving = mean_survival(last, self.closings[m - 1]) if last else 1.0

        def arrive(last: Terms | None, terms: Terms) -> Arrival:
            if last is None:
                return cohort.arrival(terms)
            return Arrival(survivors(last, self.closings[m - 1], surviving))

        section = CrossSection.build(period, arrive(last, period.terms), period.decide(traced=True))
        derivative = Derivative(section, list(self._columns(section)), self.jumpy)
        exits = self._exits(section)
        place = Place(
            derivative=derivative,
            evaluator=self.evaluator,
            inputs=cohort.inputs,
            position=m,
            history=(earlier, last),
            expected=self.expected,
            arrive=arrive,
            extra=self._extra,
            central=False,
        )
        estates, labels = exits.shape[-1], [self.labels]
        self.effects.means[:, m] = np.append(place.normal.outputs, place.normal.extra[:estates])
        news = [self._foreseen(m, derivative, exits, at) for at in self._chunks(section, self.news)]
        for lane, lag in np.ndindex(len(self.inputs), 2):
            if impact := place.impact(((self.inputs[lane], 1.0),), lagged=bool(lag)):
                label = np.array([[lane, m - lag]])
                now = np.append(impact.outputs, impact.extra[:estates])
                self._record(m, label, now[:, None], impact.closing[..., None])
                if m == 0:
                    self.effects.at_birth[lane, :, 0] += impact.extra[estates:]
                if impact.news.any():
                    labels.append(label)
                    news.append(impact.news[..., None])
        self.labels = np.concatenate(labels)
        self.news = np.concatenate(news, axis=-1) if news else np.empty(0)
        self.expected = period.expect(section.decisions)
        if last:
            weights = np.asarray(relative_survival(last, surviving))
            lanes = self._expected(derivative, exits, born=False)
            self.expectations = weights[..., None] * lanes if weights.ndim else lanes
        elif estates:
            self._inherit(period.terms, self._expected(derivative, exits, born=True))

    def _chunks(self, section: CrossSection, lanes: Array) -> list[slice]:
        size = 8 * max(_CHUNK // (8 * section.closing.size), 1)
        return [slice(first, first + size) for first in range(0, lanes.shape[-1], size)]

    def _record(self, m: int, labels: Array, now: Array, closing: Array) -> None:
        """Enter lanes of changes in this age's totals, and in its closing mass."""
        (lane, k), fake_news = labels.T, self.effects.fake_news
        entries = np.zeros((len(lane), fake_news.shape[1], len(self.closings) - m))
        entries[..., 0] = now.T
        if self.expectations.size:
            shape = (*self.cohort.periods[m].terms.shocks.shape, *self.closings[m].shape[1:], -1)
            products = _dot(self.expectations, closing.reshape(shape))
            entries[..., 1:] = products.reshape(len(lane), -1, len(now)).swapaxes(1, 2)
        if self.declaration.lasting:  # Two lanes may then have the same label.
            for i, at, entry in zip(lane, k, entries, strict=True):
                fake_news[i, :, m, m:, at] += entry
        else:
            fake_news[lane, :, m, m:, k] = entries

    def _foreseen(self, m: int, derivative: Derivative, exits: Array, at: slice) -> Array:
        """Record what age m does on some lanes of news, and pass that news on."""
        section, news = derivative.section, derivative.widened(self.news[..., at])
        mixer, width, labels = derivative.unmixed, news.shape[-1], self.labels[at]
        closing = derivative.forward(mixer, news).reshape(*section.closing.shape, width)
        now = inner(derivative.by_news, news)
        if exits.size:
            now = np.vstack([now, _dot(exits, closing).T])
        self._record(m, labels, now, closing)
        values = derivative.backward(mixer, news).reshape(*section.offered.shape, 2, width)
        if m == 0:
            gains = np.tensordot(section.offered, values[..., 0, :], 3)
            np.add.at(self.effects.at_birth[:, 0], tuple(labels.T), gains)
        values = values.reshape(1, *section.offered.shape[:2], -1)
        (expected,) = section.terms.shocks.expect(values, overwrite=True)
        return expected.reshape(*expected.shape[:-1], -1, width)

    def _expected(self, derivative: Derivative, exits: Array, *, born: bool) -> Array:
        """The totals at this age and each later one, for those who survive or are born."""
        section, parts = derivative.section, [derivative.arriving()[born]]
        exits = np.broadcast_to(exits, (*section.closing.shape, exits.shape[-1]))
        exits = exits.reshape(*section.terms.shocks.shape, *exits.shape[1:])
        for lanes in (exits, self.expectations):
            for at in self._chunks(section, lanes):
                means = derivative.expect(derivative.unmixed, derivative.widened(lanes[..., at]))
                parts.append(derivative.arriving(means)[born])
        return np.concatenate(parts, axis=-1)

    def _inherit(self, first: Terms, lanes: Array) -> None:
        """From the newborns' expectations, to their response to the estates that they inherit."""
        heirs, by_estates = self.cohort.births, self.effects.by_estates
        worth = (heirs.states(first) @ lanes.reshape(len(lanes), -1)).reshape(-1, lanes.shape[-1])
        slopes = births.slopes(lambda x: heirs.assets(first, x), self.cohort.estates) @ worth
        by_estates[:] = slopes.reshape(len(slopes), -1, len(by_estates)).T
