"""A reform's flat tax, guessed from those of the reforms that a sweep has solved before it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..funding import SLOPE, Funding

Reform = Mapping[str, Any]  # The labels of a point of the sweep, and any results.
_LEVELS = 3  # Of assistance, from which the next is extrapolated.


def needed(reforms: Sequence[Reform]) -> list[list[int]]:
    """For each reform, the earlier ones that its `guess` reads.

    They are the last few levels of assistance and its own, at its rate and at the rate before.
    """
    lines, positions = dict[tuple[str, str], dict[float, list[int]]](), []
    for k, reform in enumerate(reforms):
        by_rate = lines.setdefault((reform["society"], reform["education"]), {})
        own = by_rate.setdefault(reform["replacement_rate"], [])
        *_, before, _ = list[int](), *by_rate.values()
        positions.append([*before[: len(own) + 1][-_LEVELS - 1 :], *own[-_LEVELS:]])
        own.append(k)
    return positions


def _extrapolated(by_level: Mapping[float, float], level: float) -> float:
    """The polynomial through some points, in Lagrange's form."""
    weights = ([(level - b) / (a - b) for b in by_level if b != a] for a in by_level)
    return float(sum(np.prod(x) * y for x, y in zip(weights, by_level.values(), strict=True)))


def guess(assistance: float, rate: float, earlier: Sequence[Reform]) -> Funding | None:
    """The tax at the other rate, and the trend in the difference from it; or else its own trend."""
    funded = [x for x in earlier if SLOPE in x]
    own, other = (
        {x["assistance"]: x["flat_tax"] for x in funded if (x["replacement_rate"] == rate) == same}
        for same in (True, False)
    )
    if not funded:
        return None
    if assistance in other and own.keys() <= other.keys():
        differences = {level: tax - other[level] for level, tax in own.items()}
        tax = other[assistance] + _extrapolated(differences, assistance)
    else:
        tax = _extrapolated(own or other, assistance)
    # The slope varies far more with assistance than with the rate.
    nearest = min(reversed(funded), key=lambda x: abs(x["assistance"] - assistance))
    return Funding(tax, nearest[SLOPE])
