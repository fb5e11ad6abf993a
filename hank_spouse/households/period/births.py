"""Estates, and the states and assets with which the newborn start.

*Estates* are a mass on axes (inherited states, amount that an heir receives).
"""

import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np

from ...errors import GridWarning, InputError
from ...numerics.chains.grids import lottery_onto, quantiles
from ...numerics.compiled import Array
from ..declaration.family import check_transition, setting
from .cross_section import TOP_MASS, CrossSection
from .terms import Terms

_STEP = 1e-7


def slopes(function: Callable[[Array], Array], estates: Array) -> Array:
    """The derivative of a cheap `function` of `estates`, with one row for each of their entries."""
    steps, here = _STEP * estates.sum() * np.eye(estates.size), function(estates)
    rows = [(function(estates + x.reshape(estates.shape)) - here).ravel() for x in steps]
    return np.array(rows) / steps[0, 0]


class Births:
    """How estates reach the newborn, in a steady state whose newborn face the terms `first`."""

    def __init__(self, first: Terms) -> None:
        self._declaration = declaration = first.declaration
        self._heirs = heirs = declaration.declared.inheritance
        self.amounts = first.opening - first.opening[0] if heirs else np.zeros(1)
        if heirs and heirs.equal and not heirs.percentiles:
            self.amounts = self.amounts[[0, -1]]  # These two keep the number and the total.
        self._axes = [k for k, x in enumerate(declaration.chains) if heirs and x in heirs.states]
        self._sizes = [first.shocks.shape[k] for k in self._axes]
        matrices: list[Array] = [np.ones((1, 1))]
        for axis, size in zip(self._axes, self._sizes, strict=True):
            assert heirs
            state = list(declaration.chains)[axis]
            matrices.append(np.array(heirs.states[state], dtype=float))
            if matrices[-1].shape != (size, size):
                raise InputError(
                    f"{declaration.name}: the inherited state '{state}' needs a matrix from parent "
                    f"to child of shape ({size}, {size})."
                )
            check_transition(
                matrices[-1], range(size), range(size), f"The inheritance of '{state}'"
            )
        self._children = reduce(np.kron, matrices).T
        self.none = np.zeros((len(self._children), len(self.amounts)))  # Estates of nothing.
        self.none[:, 0] = 1 / len(self.none)

    def kinds(self, terms: Terms) -> Array:
        """On axes (inherited states, joint state), whether the second has the first."""
        shape = terms.shocks.shape
        if [shape[k] for k in self._axes] != self._sizes:
            raise InputError(
                f"{terms.where}: an inherited state needs the same levels at every age."
            )
        indices = np.indices(shape).reshape(len(shape), terms.shocks.size)[self._axes]
        kind = (
            np.ravel_multi_index(indices, self._sizes)
            if self._axes
            else np.zeros(terms.shocks.size)
        )
        return 1.0 * (kind == np.arange(len(self._children))[:, None])

    def _received(self, terms: Terms) -> Array:
        rule = self._declaration.received
        return np.zeros(len(terms.closing)) + (
            rule(terms.values, {"assets": terms.closing}) if rule else 0.0
        )

    def warn_if_cut(self, section: CrossSection) -> None:
        """Warn of estates, or of newborns' assets, that the top of the grid cuts short."""
        terms, born = section.terms, section.arrival.born
        if self._heirs:
            left = np.reshape(1 - terms.survival, (-1, 1)) * section.closing.sum(axis=1)
            beyond = left[:, self._received(terms) > self.amounts[-1] * (1 + 1e-9)].sum()
            if beyond + (0.0 if born is None else born[:, -1].sum()) > TOP_MASS:
                message = (
                    f"{terms.where}: some inheritances exceed the asset grid. Extend the grid."
                )
                warnings.warn(message, GridWarning, stacklevel=4)

    def exits(self, terms: Terms) -> tuple[Array, Array]:
        """The chances of death by (inherited states, state), and of amounts by (saving, amount)."""
        amounts = self._received(terms)
        if not (np.isfinite(amounts).all() and amounts.min() >= 0):
            raise InputError(
                f"{terms.where}: an heir would receive {amounts.min():.6g}. Let Inheritance's "
                "`received` be at least 0, as with np.maximum(assets, 0)."
            )
        return self.kinds(terms) * (1 - terms.survival), lottery_onto(amounts, self.amounts)

    def estates(self, terms: Terms, closing: Array) -> Array:
        """What those who die leave, out of a period's `closing` mass."""
        dying, amounts = self.exits(terms)
        return dying @ closing.sum(axis=1) @ amounts

    def states(self, terms: Terms) -> Array:
        """The mass of the newborn, on axes (inherited states, joint state)."""
        assert terms.first
        everyone = np.ones([1] * (len(terms.shocks.shape) + 2))
        return self.kinds(terms) * terms.first.draw(everyone, access=False).ravel()

    def assets(self, terms: Terms, estates: Array) -> Array:
        """The chances of assets by (inherited states, assets), from the `estates` per birth."""
        start = setting(self._declaration.declared.initial_assets, terms.values)
        if not terms.opening[0] <= start <= terms.opening[-1]:
            raise InputError(
                f"{terms.where}: initial_assets = {start:.6g} must lie on the asset grid, from "
                f"{terms.opening[0]:.6g} to {terms.opening[-1]:.6g}."
            )
        if not self._heirs or self._heirs.equal:
            return lottery_onto(start + estates @ self.amounts, terms.opening)
        heirs = self._children @ estates + 1e-300 * self.none
        lottery = lottery_onto(start + estates.sum() * self.amounts, terms.opening)
        return heirs / heirs.sum(axis=1, keepdims=True) @ lottery

    def born(self, terms: Terms, estates: Array) -> Array:
        """The mass of the newborn by (state, assets), which sums to 1."""
        return self.states(terms).T @ self.assets(terms, estates)

    def outputs(self, terms: Terms, estates: Array) -> Array:
        """The mean inheritance of a newborn, and the declared percentiles of what estates give."""
        assert self._heirs
        amounts, mass = self.amounts, estates.sum(axis=0)
        if not self._heirs.equal:
            heirs = self._children @ estates + 1e-300 * self.none
            amounts = estates.sum() * amounts
            mass = self.states(terms).sum(axis=1) / heirs.sum(axis=1) @ heirs
        return np.append(
            amounts @ mass, quantiles(amounts, mass, np.array(self._heirs.percentiles) / 100)
        )
