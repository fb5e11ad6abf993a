"""The forward step: the distribution of households within one period."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.choice import logit
from ...numerics.compiled import Array
from ...numerics.consumption import lottery
from ...numerics.consumption.saving import Lottery
from ..declaration.binding import Scope
from .behaviour import Behaviour
from .decisions import Decisions, Period
from .shocks import Shocks
from .terms import Terms

NEGLIGIBLE = 1e-14  # Points with less mass are left out of lists of households.
TOP_MASS = 1e-6  # More mass than this at the last point of the asset grid draws a warning.


class Arrival(NamedTuple):
    """Who enters a period, before its draws.

    `survivors` has axes (*last levels, last option, assets), and `born` has (state, assets). The
    newborn count as having taken the first option. `estates` are those left for each of them.
    """

    survivors: Array | None
    born: Array | None = None
    estates: Array | None = None

    def draw(self, shocks: Shocks, *, access: bool = True) -> Array:
        """The mass by (state, access, assets), or without `access` by last option."""
        mass = 0.0 if self.survivors is None else shocks.draw(self.survivors, access=access)
        if self.born is None:
            return np.asarray(mass)
        first = shocks.menu.entry[:, 0] if access else np.eye(1, len(shocks.menu.last))
        return mass + first[..., None] * self.born[:, None]


def move(terms: Terms, chance: Array, branches: Lottery, offered: Array) -> tuple[Array, Array]:
    """From the mass by access state, to the mass by option before saving and after it."""
    menu, chosen = terms.menu, offered
    if len(menu.pair_option) > 1 or len(menu.options) > 1:
        chosen = np.empty((len(offered), len(menu.options), offered.shape[-1]))
        logit.distribute(offered, chance, menu.starts, menu.pair_option, chosen)
    return chosen, lottery.forward(branches, chosen, len(terms.closing))


def mean_survival(terms: Terms, closing: Array) -> float:
    if isinstance(terms.survival, np.ndarray):
        return float(np.average(terms.survival, weights=closing.sum(axis=(1, 2))))
    return terms.survival


def survivors(terms: Terms, closing: Array, divisor: float | None = None) -> Array:
    """The `closing` mass that lives on, over `divisor`. By default it keeps its total."""
    mass = closing.reshape(*terms.shocks.shape, *closing.shape[1:])
    weight = relative_survival(terms, mean_survival(terms, closing) if divisor is None else divisor)
    return mass if isinstance(weight, float) and weight == 1 else weight * mass


def relative_survival(terms: Terms, divisor: float) -> Array | float:
    """Survival over `divisor`. If nobody survives, later ages are shown as if everyone did."""
    return terms.spread(terms.survival) / divisor if divisor else 1.0


@dataclass(frozen=True, eq=False)
class CrossSection(Behaviour):
    """A solved period with its households. Masses have axes (state, ..., assets), and sum to 1.

    `offered` is by access state. `chosen` and `closing` are by option, before and after saving.
    """

    arrival: Arrival
    offered: Array
    chosen: Array
    closing: Array

    @classmethod
    def build(
        cls, period: Period, arrival: Arrival, decisions: Decisions | None = None
    ) -> "CrossSection":
        decisions, offered = decisions or period.decide(), arrival.draw(period.terms.shocks)
        masses = move(period.terms, decisions.chance, decisions.step.lottery, offered)
        return cls(period, decisions, arrival, offered, *masses)

    @cached_property
    def drawn(self) -> Array:
        """The mass by (state, last option, assets)."""
        return self.arrival.draw(self.terms.shocks, access=False)

    @cached_property
    def moves(self) -> Array:
        """The mass by (state, last option, pair of access and option)."""
        menu = self.terms.menu
        return self.drawn @ self.decisions.chance.swapaxes(1, 2) * menu.entry[..., menu.pair_access]

    @property
    def value(self) -> float:
        """The mean utility of the rest of life."""
        return float(np.sum(self.offered * self.decisions.values[0]))

    @property
    def top(self) -> float:
        """The mass that saves up to the last point of the grid."""
        return float(self.closing[..., -1].sum())

    def points(self) -> Iterator[tuple[int, Scope, Array]]:
        """For each option: its position, the households that take it, and their masses."""
        for k in range(self.chosen.shape[1]):
            states, nodes = np.nonzero(kept := self.chosen[:, k] > NEGLIGIBLE)
            saved = self.decisions.saving[:, k][kept]
            yield (
                k,
                self.period.scope(k, states, self.terms.opening[nodes], saved),
                self.chosen[:, k][kept],
            )
