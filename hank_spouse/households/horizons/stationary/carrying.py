"""Lanes of one period's values or outputs, carried to the pipelines of the period before."""

import numpy as np

from ....numerics.algebra.products import Mixer
from ....numerics.compiled import Array
from ...period.derivative import Derivative


class Carrier:
    """Takes expectations over a period's draws.

    If it is `deferring` and can, it leaves the draw of access to the next pipeline's `mixer`,
    because vectors by access state are shorter than those by option. `draw` is that for mass.
    """

    def __init__(self, derivative: Derivative, *, deferring: bool) -> None:
        self._derivative, self._shocks = derivative, derivative.section.terms.shocks
        menu, self.deferred = self._shocks.menu, deferring and self._shocks.separate
        entry = menu.entry[0] if self.deferred else np.eye(len(menu.options))
        self.mixer, self.draw = Mixer(entry), Mixer(entry.T)

    def carried(self, lanes: Array, *, whole: bool = False, overwrite: bool = True) -> Array:
        """From (state, access and point, lane) to their expectations: `whole`, or for `mixer`."""
        shocks = self._shocks
        x = lanes.reshape(1, shocks.size, len(shocks.menu.access), -1)
        x = shocks.expect(x, by_access=whole or not self.deferred, overwrite=overwrite)[0]
        return self._derivative.widened(x.reshape(*x.shape[:-1], -1, lanes.shape[-1]))
