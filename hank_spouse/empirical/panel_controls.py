"""A panel's regressors, from terms such as `educ*year`, `change(kids)` and `kids>0`."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..estimation.regression import CATEGORIES, design
from ..limits import check_memory
from ..numerics.compiled import Array
from .panels import UserPanel

_RELATIONS = {
    "==": np.equal,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "<": np.less,
    ">": np.greater,
}
_TEST = re.compile(
    rf"[\s(]*(?P<column>.+?)\s*(?P<relation>{'|'.join(_RELATIONS)})"
    r"\s*(?P<number>-?\d*\.?\d+)[\s)]*"
)
_REMEDY = "It is among the controls."
_ROWS_PER_DUMMY = 5  # With fewer, dummies absorb the shocks that are to be measured.


def _distinct(values: Array) -> int:
    return int(pd.Series(values).nunique())


def _is_linear(values: Array) -> bool:
    return values.dtype.kind == "f" and _distinct(values) > CATEGORIES


def _column(panel: UserPanel, name: str, *, differenced: bool) -> Array:
    """Numbers as floats, or else integer codes for the column's labels."""
    name = panel.table.first([name], _REMEDY)
    try:
        values = panel.column(name)
    except InputError as error:
        labels = panel.table.labels(name)
        numbers = sum(not any(map(str.isalpha, label)) for label in labels.categories)
        # Labels such as 3+ and 13-15 have no letter either, and are categories.
        mostly_numbers = len(labels.categories) / 2 < numbers < len(labels.categories)
        if numbers == len(labels.categories) > CATEGORIES:
            raise
        # A word among a few numbers is one more dummy, unless the numbers' sizes matter.
        if numbers > CATEGORIES or (differenced and mostly_numbers):
            raise InputError(
                f"{error} The rest of this control is mostly numbers. Correct the cell, or leave "
                "it empty if the value is missing."
            ) from None
        panel.record("control", name, f"dummies for {len(labels.categories)} labels")
        return labels.codes[panel.rows].astype(np.int64)
    linear = _is_linear(values)
    if linear or differenced:
        panel.doubt_codes(name, values)
    how = "a number, linearly" if linear else f"dummies for {_distinct(values)} values"
    panel.record("control", name, "its change" if differenced else how, values)
    return values


def _column_or_test(panel: UserPanel, term: str, *, differenced: bool = False) -> Array:
    """A test such as `kids>0` is 1 where it holds, 0 where it fails, and NaN where unknown."""
    test = _TEST.fullmatch(term)
    if not test or (term in panel.table and test["column"] not in panel.table):
        return _column(panel, term, differenced=differenced)
    column = panel.column(name := panel.table.first([test["column"]], _REMEDY))
    panel.doubt_codes(name, column)
    panel.record("control", name, "a number, in a test", column)
    holds = _RELATIONS[test["relation"]](column, float(test["number"]))
    return np.where(np.isnan(column), np.nan, holds)


def _cells(parts: Iterable[Array]) -> Array:
    """A code for each combination of the parts' values."""
    frame = pd.DataFrame(dict(enumerate(parts)))
    return frame.groupby(list(frame), dropna=False).ngroup().to_numpy()


def _change(panel: UserPanel, values: Array) -> Array:
    """The change since the last wave. For labels, each move between two of them is a category."""
    change = panel.waves.growth(values)
    if values.dtype.kind == "f":
        return change
    return _cells([np.where(change == 0, 0, x) for x in (change, values)])


def _term(panel: UserPanel, term: str) -> Array:
    if "*" in term:
        return _cells(_term(panel, part) for part in term.split("*"))
    if inner := re.fullmatch(r"\s*change\((.*)\)\s*", term):
        return _change(panel, _column_or_test(panel, inner[1], differenced=True))
    return _column_or_test(panel, term)


def _check_dummies(panel: UserPanel, controls: dict[str, Array]) -> None:
    counts = {term: _distinct(x) for term, x in controls.items() if not _is_linear(x)}
    if not counts:
        return
    largest, total, rows = max(counts, key=counts.__getitem__), sum(counts.values()), len(panel)
    message = (
        f"The controls make {total:,} dummies for {rows:,} rows, and '{largest}' makes "
        f"{counts[largest]:,} of them. They would absorb the shocks. Group its values, as in "
        "'kids>0', or leave it out. Each part of a product counts as dummies."
    )
    if total * _ROWS_PER_DUMMY > rows:
        if counts[largest] > CATEGORIES:
            raise InputError(message)
        panel.doubt(message)
    check_memory(f"The control '{largest}', with {total:,} dummies,", 0, 40 * total**2)


def regressors(
    panel: UserPanel, terms: Iterable[str], *, dated: bool = True, aged: bool = True
) -> sparse.csr_array:
    """The design matrix of `terms`, with dummies for the year if `dated` and age if also `aged`."""
    named = {term: _term(panel, term) for term in dict.fromkeys(terms)}
    _check_dummies(panel, named)
    controls = list(named.values())
    if dated:
        aged = aged and panel.has("age") and panel.name("age") != panel.name("year")
        controls += [panel.waves.time, *([np.floor(panel.ages("age"))] if aged else [])]
    # Only undated regressors serve for forecasts, where a value without data gets the mean.
    return design(controls, len(panel), reference=dated)
