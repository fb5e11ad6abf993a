"""Evaluate the points of a sweep, and collect their summaries in one table."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .. import errors
from ..errors import InputError, SolverError
from ..progress import progress
from . import workers
from .checkpoint import Checkpoint, clear
from .schema import Scenario


def evaluate(
    points: list[dict[str, Any]],
    scenarios: Sequence[Scenario],
    task: Callable[..., Mapping[str, float]],
    out: Path | None,
    processes: int,
    scheduler: str,
    after: Sequence[Sequence[int]] | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each point, and notes. A point that fails leaves an empty row."""
    if after is not None and not (
        len(after) == len(points) and all(0 <= j < k for k, x in enumerate(after) for j in x)
    ):
        raise InputError("`after` must list, for each point, the positions of earlier points.")
    saved = Checkpoint(out, [scenario.flat() for scenario in scenarios])
    waiting = {k: x for k, x in enumerate(scenarios) if k not in saved.done}

    def task_for(k: int) -> workers.Task | None:
        if after is None:
            return task
        if not saved.done.keys() >= set(after[k]):
            return None
        solved = (j for j in after[k] if not saved.done[j].error)
        return partial(task, earlier=[points[j] | saved.done[j].summary for j in solved])

    with progress("Sweep", len(waiting)) as advance:
        for k, outcome in workers.finished(task_for, waiting, processes, scheduler):
            saved.keep(k, outcome)
            advance()
    outcomes = [(point_label(point), saved.done[k]) for k, point in enumerate(points)]
    notes = [f"Failed at {label}: {x.error}" for label, x in outcomes if x.error]
    if len(notes) == len(points):
        if out:
            clear(out)
        raise SolverError(f"Every point of the sweep failed. {notes[0]}")
    for text in dict.fromkeys(text for _, x in outcomes for text in x.warnings):
        kind, _, message = text.partition(": ")
        warnings.warn(message, getattr(errors, kind), stacklevel=2)
    if len(waiting) < len(points):
        notes.append(
            f"Resumed: {len(points) - len(waiting)} of {len(points)} points were finished."
        )
    labels = pd.DataFrame(points).map(lambda x: str(x) if isinstance(x, list | bool) else x)
    table = pd.DataFrame([x.summary for _, x in outcomes]).drop(
        columns=labels.columns, errors="ignore"
    )
    return labels.join(table).set_index(list(labels)), notes


def point_label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.items())
