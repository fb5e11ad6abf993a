"""Results beside the figures of Wu and Krueger (2019), which are keyed by the same names."""

from collections.abc import Mapping

import pandas as pd

from ...models.settings import flatten
from ...models.wage_risk.parameters import paper
from ...reporting import comparison


def keyed(prefix: str, table: pd.DataFrame | pd.Series) -> dict[str, float]:
    """A table's cells under dotted names, without those that are undefined."""
    cells = (table.stack() if isinstance(table, pd.DataFrame) else table).dropna()
    return {
        ".".join([prefix, *(key if isinstance(key, tuple) else [key])]).lstrip("."): float(x)
        for key, x in cells.items()
    }


def figures(table: str) -> dict[str, float]:
    """One of the paper's tables. With `columns`, its rows are lists with NaN for a blank."""
    cells = dict(paper()[table])
    columns = cells.pop("columns", None)
    for key in ("tolerance", "cause"):
        cells.pop(key, None)
    if not columns:
        return flatten(cells)
    return keyed("", pd.DataFrame(flatten(cells), index=columns).T)


def rows(table: str, found: Mapping[str, float], prefix: str = "") -> list[comparison.Row]:
    """The comparison with one table, for those of its cells that are `found` under `prefix`."""
    (absolute, relative), made = paper()[table]["tolerance"], []
    cause = f"Table {table.split('_')[1]}. {paper()[table].get('cause', 'Cause unknown')}"
    for key, value in figures(table).items():
        if (name := prefix + key) in found:
            tolerance = max(absolute, relative * abs(value))
            made.append(comparison.close(name, value, found[name], tolerance, cause))
    return made
