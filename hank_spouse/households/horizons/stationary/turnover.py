"""Who enters a stationary household's period: the survivors of the last, and the newborn."""

from collections.abc import Sequence

import numpy as np

from ....errors import InputError
from ....numerics.algebra.products import filled
from ....numerics.compiled import Array
from ...period.births import Births, slopes
from ...period.cross_section import Arrival, CrossSection, survivors
from ...period.terms import Terms


def require_same_shares(last: Terms, terms: Terms) -> None:
    for (state, new), old in zip(
        terms.shocks.draws.items(), last.shocks.draws.values(), strict=True
    ):
        if new.shares is not None and not np.array_equal(new.shares, np.asarray(old.shares)):
            raise InputError(
                f"{terms.where}: the shares of '{state}' cannot change along a path, because "
                "nobody is born. Give a survival below 1."
            )


def arrive(births: Births | None, last: Terms, closing: Array, terms: Terms) -> Arrival:
    """From the `last` period's closing mass. The newborn replace the dead, and add the growth."""
    staying = survivors(last, closing, 1 + terms.growth)
    if births is None:
        if last.shocks is not terms.shocks:
            require_same_shares(last, terms)
        return Arrival(staying)
    estates = births.estates(last, closing)
    if (count := terms.growth * closing.sum() + estates.sum()) < 0:
        raise InputError(
            f"{terms.where}: population_growth = {terms.growth:g} shrinks the population faster "
            f"than deaths do, which take {estates.sum():.4g} of it."
        )
    estates /= count + 1e-300
    return Arrival(staying, count / (1 + terms.growth) * births.born(terms, estates), estates)


class Turnover:
    """The derivative of `arrive` in a steady state, with that of the `outputs` on inheritances."""

    def __init__(
        self, births: Births | None, terms: Terms, closing: Array, outputs: Sequence[str]
    ) -> None:
        self._births, self._terms, self._closing = births, terms, closing
        # On axes (output, output on inheritances), whether they are the same.
        self._wanted = np.array(outputs)[:, None] == np.array(terms.declaration.inherited, str)
        self._by_estates = None
        if births is None or not (estates := births.estates(terms, closing)).any():
            return

        def newborn(estates: Array) -> Array:
            count = terms.growth + estates.sum()
            mass = count / (1 + terms.growth) * births.assets(terms, estates / count)
            return np.append(mass, self._outputs(terms, estates / count))

        self._by_estates = slopes(newborn, estates)
        self._exits, self._states = births.exits(terms), births.states(terms)

    def _outputs(self, terms: Terms, estates: Array | None) -> Array:
        if self._births is None or estates is None or not self._wanted.any():
            return np.zeros(len(self._wanted))
        return self._wanted @ self._births.outputs(terms, estates)

    def arrive(self, last: Terms | None, terms: Terms) -> Arrival:
        return arrive(self._births, last or self._terms, self._closing, terms)

    def inheritances(self, section: CrossSection) -> Array:
        """Each output if it is one on inheritances, and otherwise 0."""
        return self._outputs(section.terms, section.arrival.estates)

    def by_closing(self, staying: Array, born: Array, *, outputs: bool = False) -> Array:
        """From the lanes of `Derivative.arriving`, to lanes of the last period's closing points.

        If the lanes are the `outputs` themselves, those on inheritances are added.
        """
        terms, width = self._terms, born.shape[-1]
        staying = np.asarray(terms.spread(terms.survival) / (1 + terms.growth))[..., None] * staying
        lanes = filled(staying, (*terms.shocks.shape, *staying.shape[-3:]))
        lanes = lanes.reshape(*self._closing.shape, width)
        if self._by_estates is not None:
            worth = (self._states @ born.reshape(len(born), -1)).reshape(-1, width)
            by_estates = self._by_estates[:, : len(worth)] @ worth
            by_estates += self._by_estates[:, len(worth) :] if outputs else 0.0
            dying, amounts = self._exits
            by_saving = amounts @ by_estates.reshape(len(dying), -1, width)
            lanes += np.tensordot(dying, by_saving, (0, 0))[:, None]
        return lanes
