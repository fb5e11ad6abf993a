"""The estimator's data and its assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from ...numerics.compiled import Array
from ..waves import Waves

SERIES = ("w1", "w2", "c", "y1", "y2")
WIFE = ("w2", "y2")


@dataclass(frozen=True, kw_only=True)
class Couples:
    """One entry for each household and wave, with NaN for a gap.

    Attributes:
        logs: Real wages, consumption and earnings by their names in `SERIES`, and hours `h1`, `h2`.
        works: 1 where the wife works, and 0 where she does not.
        assets: Real wealth at the start of the year.
        controls: For each of `SERIES`, the regressors that explain its growth. Series that hold
            the same object share the work on it.
        wife_age: Only the forecast in logs uses it. Where it is NaN, she is taken to be his age.
        traits: Regressors, fixed over a life, on which his expected earnings depend.
        wife_traits: The same for hers. The couple's earnings depend on both.
        participation: The regressors of the wife's probit; None for no selection correction.
    """

    waves: Waves
    age: Array
    wife_age: Array
    logs: Mapping[str, Array]
    works: Array
    assets: Array
    weights: Array
    controls: Mapping[str, sparse.csr_array]
    traits: sparse.csr_array
    wife_traits: sparse.csr_array
    participation: sparse.csr_array | None = None

    def earnings(self) -> tuple[Array, Array]:
        return np.exp(self.logs["y1"]), np.where(self.works == 0, 0.0, np.exp(self.logs["y2"]))


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """Money is in units of `unit`, or else of husbands' mean earnings.

    Attributes:
        age_groups: The first age of each group, and then the first age beyond the sample.
        forecast: The scale on which earnings are forecast, for human wealth.
        errors: The shares of error in the variance of log wages, earnings and hours.
        pension: A couple's, from the end of work to `last_age`. With 0, there is no payroll tax.
    """

    age_groups: Sequence[int]
    progressivity: float
    tax_level: float
    interest_rate: float
    last_working_age: int
    forecast: Literal["levels", "logs"] = "levels"
    unit: float = 0.0
    errors: Sequence[float] = (0.0, 0.0, 0.0)
    consumption_error: bool = False
    variances_by_age: bool = False
    separable: bool = False
    outside_insurance: bool = False
    pension: float = 0.0
    payroll_tax: float = 0.0
    last_age: int = 0
