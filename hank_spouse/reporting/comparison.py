"""Paper beside model, with a verdict under a tolerance that was fixed beforehand."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple

import pandas as pd

if TYPE_CHECKING:
    from .result import Result


class Row(NamedTuple):
    quantity: str
    paper: float
    model: float
    tolerance: float
    verdict: str
    note: str


def close(quantity: str, paper: float, model: float, tolerance: float, cause: str = "") -> Row:
    """A figure that must be within `tolerance` of the paper's. `cause` is shown for a miss."""
    matches = abs(model - paper) <= tolerance
    return Row(quantity, paper, model, tolerance, *(("match", "") if matches else ("miss", cause)))


def bounded(
    quantity: str, side: Literal["above", "below"], bound: float, model: float, claim: str
) -> Row:
    """A claim that the paper states as an inequality."""
    holds = model > bound if side == "above" else model < bound
    return Row(quantity, bound, model, math.nan, "match" if holds else "miss", f"Paper: {claim}")


def table(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=Row._fields).set_index("quantity")


def attach(result: "Result", rows: Iterable[Row]) -> "Result":
    """Make `rows` the result's first table, and put their model values first in its summary."""
    found = table(rows)
    result.tables = {"comparison": found, **result.tables}
    others = result.summary.drop(found.index, errors="ignore")
    result.summary = pd.concat([found["model"], others]).rename("value")
    return result
