"""Lifetime inequality and the risk of a year without work, in any panel by (unit, age)."""

import numpy as np
import pandas as pd

from ..errors import InputError
from .wide import Ages, Wide

_RATIOS = ((90, 10), (90, 50), (50, 10), (99, 10))


def lifetime_inequality(
    panel: pd.DataFrame, column: str = "earnings", *, ages: Ages = None, least: float = 0.0
) -> pd.Series:
    """The dispersion of each unit's undiscounted sum over `ages`, where that exceeds `least`.

    Units that lack one of those ages are left out.
    """
    wide = Wide(panel, [column], ages)
    totals = wide[column][wide.kept].sum(axis=0)
    totals = totals[totals > max(least, 0)]
    if not len(totals):
        raise InputError(f"No unit has '{column}' at all these ages, with a sum above {least:g}.")
    found = {f"p{a}_p{b}": np.divide(*np.percentile(totals, [a, b])) for a, b in _RATIOS}
    return pd.Series({"log_sd": np.log(totals).std(), **found}, name="value")


def nonemployment_risk(panel: pd.DataFrame, column: str, threshold: float, bins: int) -> pd.Series:
    """The chance of earnings below `threshold`, by the rank of the last five years' within an age.

    As in Guvenen, Karahan, Ozkan and Song (2021), a unit counts if it earned more than the
    threshold last year and in two of the four before.
    """
    earnings, counts = Wide(panel, [column], None)[column], np.zeros((2, bins))
    for t in range(5, len(earnings)):
        worked = earnings[t - 5 : t] > threshold
        kept = worked[-1] & (worked.sum(axis=0) >= 3) & np.isfinite(earnings[t])
        order = np.argsort(np.fmax(earnings[t - 5 : t, kept], threshold).sum(axis=0))
        rank = np.arange(len(order)) * bins // max(len(order), 1)
        idle = earnings[t, kept][order] <= threshold
        counts += [np.bincount(rank, idle, bins), np.bincount(rank, minlength=bins)]
    index = pd.Index((np.arange(bins) + 0.5) * 100 / bins, name="percentile")
    return pd.Series(counts[0] / np.where(counts[1] > 0, counts[1], np.nan), index)
