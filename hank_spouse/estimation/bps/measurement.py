"""What measurement error adds to the moments of growth (appendix 3)."""

import numpy as np

from ...numerics.compiled import Array
from ..waves import Averages
from .couples import Assumptions, Couples
from .growth import LAGGED, MOMENTS, Moment

_PAIRS = [(min(m.x, m.y), max(m.x, m.y)) for m in MOMENTS]
_OF_CONSUMPTION = MOMENTS.index(Moment("c", "c", True))


class MeasurementError:
    """Errors are shares of the variances of logs, among those who are seen in both waves."""

    def __init__(self, data: Couples, assumptions: Assumptions, sample: Array) -> None:
        self._assumptions, self._powers = assumptions, dict[str, Averages]()
        for spouse in "12" if any(assumptions.errors) else "":
            seen = sample & np.isfinite(data.waves.growth(data.logs[f"w{spouse}"]))
            logs = [np.where(seen, data.logs[kind + spouse], np.nan) for kind in "wyh"]
            self._powers[spouse] = Averages([*logs, *(x**2 for x in logs)])

    def __call__(self, moments: Array, weights: Array) -> Array:
        """The part of each of the `MOMENTS` that is due to error."""
        covariances: dict[tuple[str, str], float] = {}
        for j, powers in self._powers.items():
            means, squares = powers(weights).reshape(2, -1)
            w, y, h = (
                share and share * variance
                for share, variance in zip(
                    self._assumptions.errors, squares - means**2, strict=True
                )
            )
            # A wage is earnings over hours, so their errors are tied.
            covariances |= {(f"w{j}", f"w{j}"): w, (f"y{j}", f"y{j}"): y}
            covariances[f"w{j}", f"y{j}"] = (w + y - h) / 2 if h else min(w, y)
        if self._assumptions.consumption_error:
            covariances["c", "c"] = -moments[_OF_CONSUMPTION]
        return np.where(LAGGED, -1, 2) * [covariances.get(pair, 0.0) for pair in _PAIRS]
