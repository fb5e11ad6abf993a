"""The fake-news algorithm (Auclert, Bardóczy, Rognlie and Straub 2021), for any horizon.

Entry (t, s) of the fake-news matrix F is the effect at date t of news at date 0, withdrawn at
date 1, that an input will change at date s. It is built from three things:

1. The input's `Impact` on the period in which it changes, by a finite difference.
2. News of that impact, which `Derivative.backward` passes to earlier periods, and which
   `Derivative.forward` turns into a change in each one's closing distribution.
3. Expectation vectors, from `Derivative.expect`, which value such a change at each later date.

A horizon only says which periods follow which. Survival, estates and the asset grid also act on
the period after their own, so F has a column for s = -1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...numerics.algebra.product_kernels import add_diagonals
from ...numerics.compiled import Array
from ..declaration.family import Values
from ..period import outcomes
from ..period.cross_section import Arrival, CrossSection
from ..period.decisions import Period
from ..period.derivative import Derivative
from ..period.terms import Evaluator, Terms

Direction = tuple[tuple[str, float], ...]  # Inputs that move together, with weights of at most 1.

Solved = TypeVar("Solved")
_STEP = 1.5e-7  # For an input of size 1: ten times the square root of the rounding error.
_FAINT = 1e-10  # A step whose relative effect is smaller is lengthened, to stay above rounding.


class Impact(NamedTuple):
    """What an input does to one period.

    `news` is the change in the value that the period before expects, with its two parts
    interleaved. `outputs` has the derivative's columns, and `extra` what the horizon asked for.
    """

    news: Array
    closing: Array
    outputs: Array
    extra: Array


def accumulate(fake_news: Array) -> Array:
    """From F, whose last two axes are t and s + 1, to the Jacobian. It overwrites F."""
    fake_news = np.ascontiguousarray(fake_news)
    add_diagonals(fake_news.reshape(-1, *fake_news.shape[-2:]))
    return fake_news[..., 1:]


def structure(terms: Terms) -> tuple[object, ...]:
    """What must not change, for a difference to be a derivative."""
    shocked, alive = (terms.menu.scales > 0).tolist(), bool(np.any(terms.survival))
    return terms.menu.options, terms.shocks.shape, len(terms.closing), shocked, alive


def utility_unit(section: CrossSection) -> float:
    """Mean consumption times a typical marginal utility. It is about 1 under log utility."""
    mass = section.chosen / section.chosen.sum()
    typical = np.exp(np.sum(np.log(section.decisions.step.marginal).ravel() * mass.ravel()))
    return float(typical * np.sum(section.consumption() * mass)) or 1.0


def _moved(new: CrossSection, old: CrossSection) -> float:
    """The largest relative change in a value's slope or in the grid, or change in a mass."""
    slopes, grid = new.decisions.values[1] / old.decisions.values[1] - 1, old.terms.closing
    shift = (new.terms.closing - grid)[1:] / np.diff(grid)
    return max(float(np.abs(x).max()) for x in (slopes, shift, new.chosen - old.chosen))


def _sides(stepped: Callable[[float], Solved], step: float, central: bool) -> dict[float, Solved]:
    """The period after a step up, a step down, or both. An input may be at its range's end."""
    sides, refusals = dict[float, Solved](), []
    for signed in (step, -step):
        try:
            if central or not sides:
                sides[signed] = stepped(signed)
        except InputError as error:
            refusals.append(error)
    if not sides:
        raise refusals[0]
    return sides


def difference(
    stepped: Callable[[float], Solved],
    observed: Callable[[Solved], Impact],
    normal: Impact,
    level: float,
    *,
    moved: Callable[[Solved], list[tuple[CrossSection, CrossSection]]],
    central: bool,
) -> Impact:
    """The derivative of what is `observed` in a period, in an input of the size `level`.

    `moved` pairs the sections of a `stepped` period with the normal ones. Rounding adds an error
    of about 1 / step whatever the input's level, and curvature one of about step / level. For a
    small input, their sum is least at a step in proportion to √level.
    """
    step = (level + _STEP * max(level, max(level, 0.01) ** 0.5)) - level
    periods = _sides(stepped, step, central)
    if 0 < (size := max(_moved(*pair) for pair in moved(next(iter(periods.values()))))) < _FAINT:
        periods = _sides(stepped, step * min(_STEP / size, 1e4), central)
    sides = {step: observed(period) for step, period in periods.items()}
    (far, one), (near, other) = (sides if len(sides) == 2 else sides | {0.0: normal}).items()
    return Impact(*((x - y) / (far - near) for x, y in zip(one, other, strict=True)))


@dataclass(frozen=True)
class Place:
    """One period of a steady state, with all that it takes to solve it again at other inputs.

    Attributes:
        history: The terms of the period before last and of the last, where there are any.
        expected: The next period's expected value.
        arrive: From the last period's terms and this one's, to the households that enter.
        extra: Further numbers about a section, whose changes are wanted.
        central: Whether to step both ways, which takes twice as long.
    """

    derivative: Derivative
    evaluator: Evaluator
    inputs: Values
    position: int
    history: tuple[Terms | None, Terms | None]
    expected: Array | None
    arrive: Callable[[Terms | None, Terms], Arrival]
    extra: Callable[[CrossSection], Array]
    central: bool

    def _observed(self, section: CrossSection) -> Impact:
        news = np.stack(tuple(section.terms.shocks.expect(section.decisions.values)), axis=-1)
        totals = outcomes.totals(section, self.derivative.columns, self.derivative.jumpy)
        return Impact(
            news.reshape(*news.shape[:-2], -1), section.closing, totals, self.extra(section)
        )

    @cached_property
    def normal(self) -> Impact:
        return self._observed(self.derivative.section)

    def _stepped(self, direction: Direction, step: float, lagged: bool) -> CrossSection:
        normal, (earlier, last) = self.derivative.section.period, self.history
        inputs = {**self.inputs, **{x: self.inputs.get(x, 0.0) + w * step for x, w in direction}}
        if lagged:
            new, old = self.evaluator.on_path(inputs, earlier, self.position - 1), last
            terms, last = self.evaluator.at(self.inputs, new, self.position), new
        else:
            terms = self.evaluator.on_path(inputs, last, self.position)
            new, old = terms, normal.terms
        if old is None or structure(new) != structure(old):
            name = direction[0][0]
            raise InputError(
                f"{new.where}: a small change in {name} = {self.inputs[name]:g} changes which "
                "options, states, taste shocks or ages exist. Start from a value inside its range."
            )
        return CrossSection.build(
            Period.build(terms, self.expected, normal), self.arrive(last, terms)
        )

    def impact(self, direction: Direction, *, lagged: bool = False) -> Impact | None:
        """The effect of a unit step in `direction`, made in this period or else in the last."""
        lasting = self.derivative.section.terms.declaration.lasting
        if lagged and not (self.history[1] and any(name in lasting for name, _ in direction)):
            return None
        normal = self.derivative.section
        return difference(
            lambda step: self._stepped(direction, step, lagged),
            self._observed,
            self.normal,
            min(abs(self.inputs.get(name, 0.0)) for name, _ in direction),
            moved=lambda new: [(new, normal)],
            central=self.central,
        )
