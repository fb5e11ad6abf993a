"""The dispersion and skewness of growth rates."""

import numpy as np
import pandas as pd


def kelley_skewness(values: pd.Series) -> float:
    """(p90 + p10 - 2 p50) / (p90 - p10), which lies in [-1, 1]; 0 if there is no spread."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return float((high + low - 2 * middle) / (high - low)) if high > low else 0.0


def growth_moments(growth: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    """The `sd` and Kelley `skewness` of each column of `growth`, within each group of `by`."""
    groups = growth.groupby(by)
    found = {"sd": groups.std(ddof=0).stack(), "skewness": groups.agg(kelley_skewness).stack()}
    return pd.DataFrame(found)
