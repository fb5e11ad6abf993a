"""The elasticity of a monthly rate to detrended GDP (Bardóczy 2021, section 2.2).

Series are indexed by months or quarters since year 0.
"""

import numpy as np
import pandas as pd

FEWEST = 12  # Quarters.


def quarterly(monthly: pd.Series) -> pd.Series:
    """Means of the quarters that have all three months; NaN for those between that do not."""
    quarters = monthly.dropna().groupby(lambda month: month // 3)
    means = quarters.mean()[quarters.size() == 3]
    return means.reindex(range(means.index.min(), means.index.max() + 1)) if len(means) else means


def seasonally_adjusted(logs: pd.Series) -> pd.Series:
    """By STL (Cleveland et al. 1990), with seasons that change slowly. Gaps stay gaps."""
    from statsmodels.tsa.seasonal import STL

    # A gap is filled from the same season of other years, which leaves the pattern as it is.
    filled = logs.groupby(logs.index % 4).transform(lambda x: x.interpolate(limit_direction="both"))
    return logs - STL(filled.fillna(logs.mean()).to_numpy(), 4, seasonal=15).fit().seasonal


def output_gap(gdp: pd.Series, smoothing: float) -> pd.Series:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    return pd.Series(hpfilter(np.log(gdp.to_numpy()), smoothing)[0], gdp.index)


def elasticity(logs: pd.Series, gap: pd.Series, lags: int | None) -> tuple[float, float]:
    """The slope and its Newey-West error, by default with their (1994) rule for the lags."""
    from statsmodels.regression.linear_model import OLS

    gap = gap.reindex(logs.index)
    known = (logs + gap).notna().to_numpy()
    lags = int(4 * (known.sum() / 100) ** (2 / 9)) if lags is None else lags
    # Missing quarters are rows of zeros, so that the others keep their distance in time.
    x = np.where(known[:, None], np.c_[np.ones(len(gap)), gap], 0)
    options = {"maxlags": min(lags, len(gap) - 1), "use_correction": False}
    fit = OLS(np.where(known, logs, 0), x).fit(cov_type="HAC", cov_kwds=options)
    return float(fit.params[1]), float(fit.bse[1])
