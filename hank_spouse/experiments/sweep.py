"""One scenario at many settings."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ..errors import InputError, SolverError
from ..progress import progress
from ..reporting.plots import Plot, lines, panels, words
from ..reporting.result import Figures, Result
from .schema import Scenario


def combinations(over: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    if not over:
        raise InputError("A sweep needs a key and its values, such as couples.beta=0.985,0.988.")
    lists = {key: getattr(values, "tolist", lambda v=values: v)() for key, values in over.items()}
    for key, values in lists.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"{key} = {values!r} must be a list of the values to sweep over.")
    return [dict(zip(lists, point, strict=True)) for point in itertools.product(*lists.values())]


def _label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def _draw(table: pd.DataFrame) -> Plot:
    first, *others = table.index.names
    figure, axes = panels([words(name) for name in table], first, "Value (shares as fractions)")
    for panel, name in zip(axes, table, strict=True):
        groups = table[name].groupby(level=others, sort=False) if others else [((), table[name])]
        curves = {
            _label(dict(zip(others, rest, strict=True))): part.droplevel(others)
            for rest, part in groups
        }
        lines(panel, curves, legend=bool(others) and panel is axes[0], zero=False, marker="o")
        if not pd.api.types.is_numeric_dtype(table.index.get_level_values(first)):
            panel.set_xticks(table.index.unique(first))
    return figure


def sweep(
    points: list[dict[str, Any]], scenarios: list[Scenario], headline: Sequence[str],
    run: Callable[[Scenario], Result],
) -> Result:  # fmt: skip
    """Run every scenario. One at which the solver fails leaves an empty row and a note."""
    rows, notes = [], []
    with progress("Sweep", len(points)) as advance:
        for point, scenario in zip(points, scenarios, strict=True):
            try:
                rows.append(run(scenario).summary.to_dict())
            except SolverError as error:
                rows.append({})
                notes.append(f"Failed at {_label(point)}: {error}")
            advance()
    if not any(rows):
        raise SolverError(f"Every point of the sweep failed. {notes[0]}")
    labels = pd.DataFrame(points).map(lambda x: str(x) if isinstance(x, list | bool) else x)
    table = pd.DataFrame(rows).drop(columns=labels.columns, errors="ignore")
    table = labels.join(table).set_index(list(labels))
    main = table[[name for name in headline if name in table] or list(table)[:3]]
    return Result(
        title=f"A sweep of {scenarios[0].experiment}",
        summary={"points": len(rows), "failed": len(notes)},
        tables={"headline": main, "sweep": table},
        figures=Figures({"sweep": partial(_draw, main)}),
        captions={"headline": "The main results.", "sweep": "Results at each point of the sweep."},
        notes=notes,
    )
