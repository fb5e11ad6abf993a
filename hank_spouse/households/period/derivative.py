"""One period, linearised: how news of the next period moves values, outputs and the distribution.

Arrays have axes (state, option or access, assets and part, lane). The two parts of a value are its
level and its slope in assets. A lane is one of several vectors that are moved together.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...numerics.algebra.products import Entries, Mixer, Pipeline, assemble, filled
from ...numerics.compiled import Array
from ...numerics.consumption.saving_slopes import SavingSlopes
from . import outcomes
from .choice_slopes import ChoiceSlopes
from .cross_section import CrossSection
from .outcomes import Column


class Passive(NamedTuple):
    """A value that decisions move but do not maximise, such as one spouse's.

    Its `table` by (state, option, assets) is a flow plus the mean of `future` at the saving levels.
    `by_saving` is the slope of that flow in saving.
    """

    table: Array
    future: Array
    by_saving: Array | None


class Derivative:
    """The matrices of the fake-news algorithm, for a section whose decisions were traced.

    *News* is a change in the next period's expected value. Each pipeline starts with a `Mixer`
    along axis 1, which lets a caller leave the draw of access to it. Without any `columns`, it has
    only `backward`.

    Attributes:
        backward: From news to the change in this period's values, by access state.
        forward: From news to the change in the closing mass.
        expect: From a function of the closing point to its mean by access state.
        by_news: How each of the `columns` moves with news, on axes (column, point of news).
        passive: From news to the change that decisions make in a `Passive` value, if one is given.
        unmixed: The mixer that does nothing.
    """

    def __init__(
        self,
        section: CrossSection,
        columns: Sequence[Column],
        jumpy: Collection[str],
        passive: Passive | None = None,
    ) -> None:
        self.section, self.columns, self.jumpy = section, columns, jumpy
        terms = section.terms
        if section.period.groups[0].claims:
            raise InputError(
                f"{terms.declaration.name} has no Jacobians, because they would miss those who "
                "start or stop claiming its tested_benefit. Use nonlinear paths, or let `taxes` "
                "test assets_held."
            )
        discounts = np.broadcast_to(terms.discount, terms.shocks.size)
        self._discount = np.repeat(discounts, 2 * section.closing[0].size)
        self.unmixed = Mixer(np.eye(len(terms.menu.options)))
        saving, choice = self._saving(), ChoiceSlopes(section)
        self.backward = self._of_pairs(saving, saving.marginal, choice.values)
        if not columns:
            return
        decided = self._forward(saving, choice)
        self.by_news, self._arriving = self._outputs(saving, choice, decided)
        if passive:
            moves, flow = [saving.of_lottery(passive.future)], passive.by_saving
            moves += [] if flow is None else [(i, j, x * flow.flat[i]) for i, j, x in saving.saving]
            self.passive = self._of_pairs(saving, moves, choice.of_average(passive.table))

    def _saving(self) -> SavingSlopes:
        period, step = self.section.period, self.section.decisions.step
        budgets, extras = [x.budget for x in period.groups], [x.extra for x in period.groups]
        with np.errstate(all="ignore"):
            return SavingSlopes(period.by_row(), budgets, extras, period.terms.grids(), step)

    def _of_pairs(
        self, saving: SavingSlopes, seconds: Sequence[Entries], by_access: sparse.csr_array
    ) -> Pipeline:
        """From news to each option's value and a second number, and from those to access states."""
        options = [(2 * i, j, x) for i, j, x in saving.value]
        options += [(2 * i + 1, j, x) for i, j, x in seconds]
        return Pipeline(self._of_news(2 * self.section.chosen.size, options), by_access)

    def _forward(self, saving: SavingSlopes, choice: ChoiceSlopes) -> sparse.csr_array:
        """Make `expect` and `forward`, and return the first matrix of `forward`."""
        section = self.section
        (rows, n), m = section.decisions.step.saving.shape, len(section.terms.closing)
        lottery = assemble((rows * n, rows * m), *saving.lottery)
        self.expect = Pipeline(lottery, choice.average)

        # Between its two matrices, `forward` holds each row's n values and then its m masses.
        self._value_at = value_at = np.arange(rows * n) + np.repeat(np.arange(rows) * m, n)
        mass_at = np.arange(rows * m) + np.repeat(np.arange(1, rows + 1) * n, m)
        with np.errstate(all="ignore"):
            decisions = [(mass_at[i], j, x) for i, j, x in saving.closing(section.chosen)]
        shape = rows * m, rows * (n + m)
        closing = sparse.csr_array((np.ones(rows * m), mass_at, np.arange(rows * m + 1)), shape)
        if choice.chosen is not None:
            decisions += [(value_at[i], j, x) for i, j, x in saving.value]
            moved = lottery.T.tocsr() @ choice.chosen
            closing += sparse.csr_array((moved.data, value_at[moved.indices], moved.indptr), shape)
        decided = self._of_news(rows * (n + m), decisions)
        self.forward = Pipeline(decided, closing)
        return decided

    def _of_news(self, height: int, entries: Sequence[Entries]) -> sparse.csr_array:
        """From entries in the continuation, which is discounted, to a matrix in news."""
        matrix = assemble((height, len(self._discount)), *entries)
        matrix.data *= self._discount[matrix.indices]
        return matrix

    def _outputs(
        self, saving: SavingSlopes, choice: ChoiceSlopes, decided: sparse.csr_array
    ) -> tuple[Array, Array]:
        """The columns' derivatives in news; their means by (state, last option, assets, column)."""
        section, terms, menu = self.section, self.section.terms, self.section.terms.menu
        by_saving = outcomes.by_saving(section, self.columns, self.jumpy)
        by_news, arriving = np.zeros((len(self.columns), len(self._discount))), []
        by_decisions = np.zeros(decided.shape[0])
        for c, column in enumerate(self.columns):
            if isinstance(column, str) and column in terms.declaration.family.flows:
                moves = outcomes.counted(terms, column) * menu.entry[..., menu.pair_access]
                by_decisions[self._value_at] = choice.by_value(moves.swapaxes(1, 2) @ section.drawn)
                arriving.append(moves @ section.decisions.chance)
            else:
                table = outcomes.levels(section, column, self.jumpy)
                if choice.chosen is not None:
                    by_decisions[self._value_at] = choice.chosen.T @ table.ravel()
                (mean,) = section.average(table[None])
                arriving.append(menu.entry @ mean if menu.entry.size > 1 else mean)
            if choice.chosen is not None:
                by_news[c] = decided.T @ by_decisions
            for node, point, weight in saving.saving if c in by_saving else ():
                effects = np.where(np.isfinite(weight), weight, 0.0) * by_saving[c].ravel()[node]
                by_news[c] += self._discount * np.bincount(point, effects, len(self._discount))
        return by_news, np.stack(arriving, axis=-1)

    def arriving(self, lanes: Array | None = None) -> tuple[Array, Array]:
        """Some `lanes` by (state, access, assets, lane), or else the columns, for those who arrive.

        The survivors' have axes (*last levels, last option, assets, lane), and those of the
        newborn (state, assets, lane).
        """
        terms, shocks = self.section.terms, self.section.terms.shocks
        x = self._arriving if lanes is None else lanes
        tail = len(terms.opening), x.shape[-1]
        x = x.reshape(shocks.size, -1, tail[0] * tail[1])
        born = shocks.menu.entry[:, :1] @ x if lanes is not None and terms.first else x[:, 0]
        survivors = shocks.expect(x[None], by_access=lanes is not None)[0]
        return survivors.reshape(*survivors.shape[:-1], *tail), born.reshape(shocks.size, *tail)

    def widened(self, lanes: Array) -> Array:
        """From axes (*levels, option, point, lane), to one full axis for the joint state."""
        shocks, shape = self.section.terms.shocks, lanes.shape[-3:]
        return filled(lanes, (*shocks.shape, *shape)).reshape(shocks.size, *shape)
